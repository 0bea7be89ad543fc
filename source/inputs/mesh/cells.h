#pragma once

// The geometry of single cells, and the search for cells, faces or edges with the same vertices.

#include "inputs/mesh/file_mesh.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace fracdeal::internal::front::cells
{
  inline Place operator+(const Place &a, const Place &b)
  {
    return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
  }

  inline Place operator-(const Place &a, const Place &b)
  {
    return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
  }

  inline Place operator*(const double factor, const Place &a)
  {
    return {factor * a[0], factor * a[1], factor * a[2]};
  }

  inline double dot(const Place &a, const Place &b)
  {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  }

  inline double norm(const Place &a)
  {
    return std::sqrt(dot(a, a));
  }

  inline Place cross(const Place &a, const Place &b)
  {
    return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
  }

  /// The faces of a shape whose vertices are in deal.II's order. They are numbered as in Abaqus.
  struct Faces
  {
    unsigned int count;
    unsigned int n_vertices;

    /// Anticlockwise as seen from outside. In 2D the cell lies to the left of each.
    std::array<std::array<unsigned int, 4>, 6> vertices;
  };

  inline const Faces &faces_of(const Shape shape)
  {
    static constexpr std::array<Faces, 6> faces = {
      {{0, 0, {}},
       {2, 1, {{{0}, {1}}}},
       {3, 2, {{{0, 1}, {1, 2}, {2, 0}}}},
       {4, 2, {{{0, 1}, {1, 3}, {3, 2}, {2, 0}}}},
       {4, 3, {{{0, 2, 1}, {0, 1, 3}, {1, 2, 3}, {0, 3, 2}}}},
       {6,
        4,
        {{{0, 2, 3, 1}, {4, 5, 7, 6}, {0, 1, 5, 4}, {1, 3, 7, 5}, {2, 6, 7, 3}, {0, 4, 6, 2}}}}}};
    return faces[static_cast<std::size_t>(shape)];
  }

  /// Of the cells of a checked mesh.
  inline Shape shape_of(const CheckedMesh &mesh)
  {
    return mesh.dim == 1   ? Shape::line
           : mesh.dim == 2 ? (mesh.has_simplices ? Shape::triangle : Shape::quadrilateral)
                           : (mesh.has_simplices ? Shape::tetrahedron : Shape::hexahedron);
  }

  /// One cell. Its places count from its first vertex, so that a small cell at large map
  /// coordinates keeps its digits.
  struct Cell
  {
    /// `indices` are in deal.II's order.
    Cell(const Shape shape, const unsigned int *indices, const std::vector<Place> &vertices)
      : shape(shape)
      , origin(vertices[indices[0]])
    {
      for (unsigned int v = 0; v < n_corners(shape); ++v)
        corners[v] = vertices[indices[v]] - origin;
    }

    Cell(const CheckedMesh &mesh, const std::size_t index)
      : Cell(shape_of(mesh), &mesh.corners[index * n_corners(shape_of(mesh))], mesh.vertices)
    {
    }

    Place centre() const;
    Place face_centre(unsigned int face) const;

    /// Points outwards, and is as long as the face is large.
    Place face_normal(unsigned int face) const;

    /// Negative if the vertices go round the wrong way.
    double measure() const;

    /// Whether the edges at each corner span a positive volume, beyond what rounding can make.
    bool is_convex() const;

    Shape shape;
    Place origin;
    std::array<Place, 8> corners = {};
  };

  /// Ascending, and filled up with no_index.
  template <std::size_t size, typename Vertex>
  std::array<unsigned int, size> sorted_vertices(const unsigned int n, const Vertex &vertex)
  {
    std::array<unsigned int, size> key;
    key.fill(no_index);
    for (std::size_t v = 0; v < n && v < size; ++v)
    {
      key[v] = vertex(v);
      for (std::size_t k = v; k > 0 && key[k] < key[k - 1]; --k)
        std::swap(key[k], key[k - 1]);
    }
    return key;
  }

  /// Calls visit(key, items) for each value of key_of(item), which gives sorted vertices. Keys and
  /// items ascend. Items are first dealt out by their lowest vertex, which leaves only a few at a
  /// time to be sorted.
  template <typename KeyOf, typename Visit>
  void for_equal_vertices(const std::size_t n_items,
                          const std::size_t n_vertices,
                          const KeyOf &key_of,
                          const Visit &visit)
  {
    std::vector<unsigned int> ends(n_vertices + 1);
    std::vector<unsigned int> dealt(n_items);
    {
      std::vector<unsigned int> lowest(n_items);
      for (unsigned int item = 0; item < n_items; ++item)
        ++ends[(lowest[item] = key_of(item)[0]) + 1];
      std::partial_sum(ends.begin(), ends.end(), ends.begin());
      for (unsigned int item = 0; item < n_items; ++item)
        dealt[ends[lowest[item]]++] = item;
    }
    std::vector<std::pair<decltype(key_of(0)), unsigned int>> few;
    std::vector<unsigned int> items;
    for (std::size_t vertex = 0, next = 0; vertex < n_vertices; ++vertex)
    {
      few.clear();
      for (; next < ends[vertex]; ++next)
        few.emplace_back(key_of(dealt[next]), dealt[next]);
      std::sort(few.begin(), few.end());
      for (std::size_t k = 0; k < few.size(); ++k)
      {
        items.push_back(few[k].second);
        if (k + 1 == few.size() || few[k].first < few[k + 1].first)
        {
          visit(few[k].first, items);
          items.clear();
        }
      }
    }
  }

  /// Turns quadrilaterals or hexahedra until neighbours agree on the direction of each edge, as
  /// deal.II needs in 2D. In 3D that can be impossible, and then nothing changes.
  void align_edges(CheckedMesh &mesh);

  struct CellFace
  {
    unsigned int cell;
    unsigned int face;
  };

  /// Throws if cells overlap, and warns if cells touch without sharing a face. `boundary` lists the
  /// faces that have one cell. All others must have a cell on either side.
  void check_overlaps_and_seams(CheckedMesh &mesh, const std::vector<CellFace> &boundary);
} // namespace fracdeal::internal::front::cells
