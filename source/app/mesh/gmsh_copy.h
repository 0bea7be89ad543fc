#pragma once

#include "app/mesh/file_mesh.h"

#include <functional>
#include <string_view>

namespace fracdeal::app
{
  /// The only form in which Gmsh's library sees a user's file.
  ///
  /// The library runs what it does not recognise as a script. It crashes on a false count or node
  /// number, and drops elements whose number repeats or that precede a second $Elements. So it gets
  /// a copy of the format, entities, nodes and elements alone, each in one section, after their
  /// counts and node numbers were checked. What they mean is left to the library.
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

    /// From version 3 on, physical tags belong to entities, and before to each element.
    bool has_entities = false;

    /// The dimension and tag of each entity with elements. A file need not declare them.
    std::set<std::pair<int, int>> entities;

    /// Gmsh can save each partition in a file of its own, which looks like a whole mesh.
    struct Partitions
    {
      /// How many the mesh has. Only version 4 tells.
      long long declared = 0;

      /// Those with cells in this file, and those that anything in it belongs to.
      std::set<long long> held;
      std::set<long long> named;
    } partitions;

    Numbering nodes;
    long long highest_node = 0;
    std::size_t n_elements = 0;
    bool has_higher_order = false;

    /// The library would keep only one of two tags with the same name. The dimension is -1 if the
    /// file does not give it, as in version 2.0.
    std::vector<CheckedMesh::Name> names;
  };
} // namespace fracdeal::app
