#pragma once

#include <array>
#include <string>
#include <vector>

namespace fracdeal::app
{
  /// The content of a Gmsh file in the ASCII format 2.2 or 4.1.
  ///
  /// deal.II's reader refuses lines inside the domain, which Gmsh saves by default. It also takes
  /// an unknown node for the first, and a cell in two physical groups for two cells.
  struct GmshFile
  {
    /// Throws ExcBadInput with the line.
    explicit GmshFile(const std::string &text);

    struct Element
    {
      /// Places in `nodes`, in deal.II's order.
      std::vector<unsigned int> nodes;

      /// The physical tag, or 0. An element with several is listed for each.
      unsigned int tag;
    };

    std::vector<std::array<double, 3>> nodes;

    /// By dimension.
    std::array<std::vector<Element>, 4> elements;
  };
} // namespace fracdeal::app
