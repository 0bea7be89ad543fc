#pragma once

#include "app/mesh/file_mesh.h"

#include <functional>
#include <string_view>

namespace fracdeal::app
{
  /// The only form in which Gmsh's library sees a user's file.
  ///
  /// The library runs what it does not recognise as a script. It also trusts counts and node
  /// numbers, and drops elements whose number repeats or that precede a second $Elements. So it
  /// gets a copy, in the binary format 4.1, of the entities, nodes and elements alone, each in one
  /// section, with counts that are true and numbers that run from 1 in the order of the file.
  struct GmshCopy
  {
    struct ElementType
    {
      Shape shape;
      unsigned int n_nodes;
    };

    /// Gives the type that has a number, or else nothing and sets `kind` to what it is.
    using TypeOf = std::function<std::optional<ElementType>(long long number, std::string &kind)>;

    /// Throws ExcBadInput with the line where the file is not what it declares.
    GmshCopy(std::string_view file, const TypeOf &type_of);

    /// The copy is these, one after the other.
    std::vector<std::string> pieces;

    std::size_t n_nodes = 0;
    std::size_t n_elements = 0;
    bool has_higher_order = false;

    /// The dimension is -1 in files of version 2.0, which do not give it.
    std::vector<CheckedMesh::Name> names;
  };
} // namespace fracdeal::app
