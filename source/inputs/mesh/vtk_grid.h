#pragma once

// What VTK's legacy and XML formats have in common.

#include "inputs/mesh/scanner.h"

namespace fracdeal::internal::front
{
  /// The type of the numbers in a binary array.
  struct VtkNumber
  {
    /// By the name that either format has for it, in any case.
    static std::optional<VtkNumber> named(std::string_view name);

    std::vector<double> (*decode)(std::string_view bytes, bool is_big_endian);
    std::size_t size;
  };

  /// One piece of an unstructured grid. A double holds every index exactly.
  struct VtkGrid
  {
    /// Whether an array of cell data is worth reading.
    static bool may_be_ids(const std::string &array_name, std::string_view type);

    /// Appends nodes and elements. Those of a dimension below `dim` count as faces. Arrays that
    /// hold other numbers than ids are dropped, with a warning.
    void add_to(FileMesh &mesh, int dim);

    std::vector<double> points;
    std::vector<double> connectivity;

    /// Where in the connectivity each cell ends.
    std::vector<double> ends;
    std::vector<double> types;
    std::map<std::string, std::vector<double>> ids;
  };
} // namespace fracdeal::internal::front
