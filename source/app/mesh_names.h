#pragma once

// The ids and names of a mesh file, as the parameter file and the messages use them.

#include "app/parameters.h"

namespace fracdeal::app
{
  /// Makes each name a constant with its tag, unless the name is taken. One that stands for two
  /// tags becomes an error wherever it is used.
  void add_names(Scope &scope, const CheckedMesh &mesh);

  /// The ids of the boundary parts with this name, as the file or an expression spells it. Throws
  /// ExcBadInput if only something else has that name.
  internal::BoundaryIds boundaries_called(const CheckedMesh &mesh, const std::string &name);

  /// Warns of each name in an expression that its `material` or `boundary` never equals, such as
  /// that of a Dirichlet part in the Neumann flux. `hidden` are the user's own constants.
  void warn_of_idle_names(Parameters &p, const std::set<std::string> &hidden);

  /// Sets the Dirichlet and Neumann ids of a box or a mesh to those that its faces have. Throws
  /// ExcBadInput if a Neumann id is not in the mesh, or if a face or cell with two tags would get
  /// different conditions or data from them.
  void settle_ids(Parameters &p);

  /// As the file spells them.
  std::map<unsigned int, std::string> boundary_names(const CheckedMesh &mesh);

  /// The cells, and a line for each material and each part of the boundary.
  std::string describe_mesh(const Parameters &p);
} // namespace fracdeal::app
