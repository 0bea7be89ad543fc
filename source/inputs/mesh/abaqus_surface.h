#pragma once

// The surfaces of an input file of Abaqus, as sets of faces that can be combined.

#include "inputs/mesh/cells.h"

namespace fracdeal::internal::front
{
  struct AbaqusSurface
  {
    void add(const FileMesh::Element &face)
    {
      faces.emplace(cells::sorted_vertices<4>(n_corners(face.shape),
                                              [&](const std::size_t v) { return face.nodes[v]; }),
                    face);
    }

    /// The way is UNION, INTERSECTION or DIFFERENCE.
    void combine(const std::string_view way, const AbaqusSurface &other)
    {
      if (way == "UNION")
      {
        faces.insert(other.faces.begin(), other.faces.end());
        parts.insert(other.parts.begin(), other.parts.end());
        return;
      }
      for (auto face = faces.begin(); face != faces.end();)
        face = (other.faces.count(face->first) > 0) == (way == "DIFFERENCE") ? faces.erase(face)
                                                                             : std::next(face);
    }

    /// By their sorted vertices.
    std::map<std::array<unsigned int, 4>, FileMesh::Element> faces;

    /// The names of the groups that it is made of.
    std::set<std::string> parts;
  };
} // namespace fracdeal::internal::front
