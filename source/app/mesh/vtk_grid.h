#pragma once

// What VTK's legacy and XML formats have in common.

#include "app/mesh/scanner.h"

#include <map>

namespace fracdeal::app
{
  /// The type of the numbers in a binary array.
  struct VtkNumber
  {
    /// By the name that either format has for it, in any case.
    static std::optional<VtkNumber> named(std::string_view name);

    std::vector<double> decode(std::string_view bytes, bool is_big_endian) const;

    /// 'i', 'u' or 'f'.
    char kind;
    std::size_t size;
  };

  /// One piece of an unstructured grid. A double holds every index exactly.
  struct VtkGrid
  {
    static bool holds_ids(const std::string &array_name);

    /// The array that has the ids of the cells, or of the faces. Empty if there is none.
    std::string array_for(bool faces) const;

    /// Drops, with a warning, arrays that have such a name but other numbers than ids.
    void drop_non_ids(FileMesh &mesh);

    /// Appends nodes and elements. Those of a dimension below `dim` count as faces.
    void add_to(FileMesh &mesh, int dim) const;

    std::vector<double> points;
    std::vector<double> connectivity;

    /// Where in the connectivity each cell ends.
    std::vector<double> ends;
    std::vector<double> types;
    std::map<std::string, std::vector<double>> ids;
  };

  /// Empty for a type that the program cannot use.
  std::optional<Shape> vtk_shape(double type);
} // namespace fracdeal::app
