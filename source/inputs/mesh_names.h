#pragma once

// The ids and names of a mesh file, as the parameter file and the messages use them.

#include "inputs/parameters.h"

namespace fracdeal::internal::front
{
  /// Makes each name a constant with its tag, unless the name is taken. One that stands for two
  /// tags becomes an error wherever it is used.
  void add_names(Scope &scope, const CheckedMesh &mesh);

  /// The ids of the boundary parts with this name, as the file or an expression spells it. Throws
  /// ExcBadInput if only something else has that name.
  BoundaryIds boundaries_called(const CheckedMesh &mesh, const Value &name);

  /// Passes the mesh's warnings on, and warns of names that an expression
  /// never meets. Throws ExcBadInput if a Neumann id is not in the mesh or has two readings, or if
  /// a face or cell with two tags would get different conditions or data from them.
  void check_against_mesh(Parameters &p);

  /// Throws ExcBadInput if an expression uses `material` where there are none, or compares it with
  /// an id that no cell has.
  void check_materials(Parameters &p);

  /// As the file spells them.
  std::map<unsigned int, std::string> boundary_names(const CheckedMesh &mesh);

  /// The cells, and a line for each material and each part of the boundary.
  std::string describe_mesh(const CheckedMesh &mesh, const BoundaryIds &neumann_ids);
} // namespace fracdeal::internal::front
