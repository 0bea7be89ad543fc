// With a cell on either side of each inner face, the number of cells that cover a point changes
// only at the boundary. So if cells overlap anywhere, they do so just inside some boundary face,
// and it is enough to look there. A cell just outside a boundary face means a seam.

#include "base/require.h"
#include "inputs/mesh/cells.h"
#include "inputs/text.h"

#include <boost/geometry/algorithms/intersects.hpp>
#include <boost/geometry/geometries/box.hpp>
#include <boost/geometry/geometries/point.hpp>
#include <boost/geometry/index/rtree.hpp>
#include <boost/geometry/strategies/strategies.hpp>

namespace fracdeal::internal::front::cells
{
  namespace
  {
    namespace geometry = boost::geometry;
    using Point = geometry::model::point<double, 3, geometry::cs::cartesian>;
    using Box = geometry::model::box<Point>;

    /// How far from a face we look, as a part of the way to the centre of its cell.
    constexpr double depth = 2e-3;

    template <std::size_t size>
    Box box_of(const Place &origin, const std::array<Place, size> &places, const unsigned int n)
    {
      Place low = places[0];
      Place high = low;
      for (unsigned int k = 1; k < n; ++k)
        for (unsigned int d = 0; d < 3; ++d)
        {
          low[d] = std::min(low[d], places[k][d]);
          high[d] = std::max(high[d], places[k][d]);
        }
      low = origin + low;
      high = origin + high;
      return {{low[0], low[1], low[2]}, {high[0], high[1], high[2]}};
    }

    /// A point, a line or a convex polygon. Each cut by a plane adds at most one corner.
    struct Polygon
    {
      void add(const Place &place)
      {
        if (n < corners.size())
          corners[n++] = place;
      }

      std::array<Place, 8> corners;
      unsigned int n = 0;
    };

    /// A simplex, as the places where none of its barycentric coordinates is negative.
    class Simplex
    {
    public:
      Simplex(const std::array<Place, 4> &corners, const unsigned int dim)
        : dim(dim)
        , apex(corners[0])
      {
        std::array<Place, 3> edges = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
        for (unsigned int d = 0; d < dim; ++d)
          edges[d] = corners[d + 1] - apex;
        const double volume = dot(edges[0], cross(edges[1], edges[2]));
        is_positive = volume > 0;
        for (unsigned int d = 0; is_positive && d < dim; ++d)
        {
          gradients[d + 1] = 1 / volume * cross(edges[(d + 1) % 3], edges[(d + 2) % 3]);
          gradients[0] = gradients[0] - gradients[d + 1];
        }
      }

      /// Whether all places lie beyond one face.
      bool keeps_clear_of(const Place *places, const unsigned int n) const
      {
        for (unsigned int k = 0; k <= dim; ++k)
          if (std::all_of(places, places + n,
                          [&](const Place &place) { return coordinate(k, place) < 0; }))
            return true;
        return false;
      }

      Polygon part_inside(Polygon polygon) const
      {
        for (unsigned int k = 0; k <= dim; ++k)
        {
          Polygon kept;
          for (unsigned int v = 0; v < polygon.n; ++v)
          {
            const Place &from = polygon.corners[v];
            const Place &to = polygon.corners[(v + 1) % polygon.n];
            const double a = coordinate(k, from);
            const double b = coordinate(k, to);
            if (a >= 0)
              kept.add(from);
            if ((a >= 0) != (b >= 0))
              kept.add(from + a / (a - b) * (to - from));
          }
          polygon = kept;
        }
        return polygon;
      }

      bool is_positive;

    private:
      /// A little more than that, so that rounding leaves no gap between two simplices.
      double coordinate(const unsigned int k, const Place &place) const
      {
        return (k == 0 ? 1 : 0) + dot(gradients[k], place - apex) + 1e-9;
      }

      unsigned int dim;
      Place apex;
      std::array<Place, 4> gradients = {};
    };

    /// A face of a hexahedron may be warped. Four triangles around its centre stand for it, which
    /// are the same from both sides. Gives nothing for a cell too twisted for that.
    void cut_into_simplices(const Cell &cell, std::vector<Simplex> &simplices)
    {
      const std::array<Place, 8> &at = cell.corners;
      const unsigned int dim = dimension_of(cell.shape);
      simplices.clear();
      if (cell.shape != Shape::hexahedron)
        simplices.push_back({{at[0], at[1], at[2], at[3]}, dim});
      if (cell.shape == Shape::quadrilateral)
        simplices.push_back({{at[3], at[2], at[1]}, dim});
      if (cell.shape == Shape::hexahedron)
        for (unsigned int face = 0; face < 6; ++face)
        {
          const std::array<unsigned int, 4> &round = faces_of(cell.shape).vertices[face];
          const Place centre = cell.centre();
          const Place middle = cell.face_centre(face);
          for (unsigned int v = 0; v < 4; ++v)
            simplices.push_back({{centre, middle, at[round[v]], at[round[(v + 1) % 4]]}, dim});
        }
      if (!std::all_of(simplices.begin(), simplices.end(),
                       [](const Simplex &simplex) { return simplex.is_positive; }))
        simplices.clear();
    }

    /// The places that we look at for a boundary face, counted from `origin`.
    struct Probe
    {
      Probe(const Cell &cell, const unsigned int face, const Place &origin)
        : n_vertices(faces_of(cell.shape).n_vertices)
      {
        const Place centre = cell.centre();
        const auto moved = [&](const Place &place, const double part)
        { return (cell.origin - origin) + (place + part * (centre - place)); };
        for (unsigned int v = 0; v < n_vertices; ++v)
          places[v] = moved(cell.corners[faces_of(cell.shape).vertices[face][v]], depth);
        places[n_vertices] = moved(cell.face_centre(face), depth);
        places[n_vertices + 1] = moved(cell.face_centre(face), -depth);
      }

      /// A place where the face, moved into its cell, is in the simplex.
      std::optional<Place> overlap_with(const Simplex &simplex) const
      {
        if (simplex.keeps_clear_of(places.data(), n_vertices))
          return std::nullopt;
        for (unsigned int v = 0; v < (n_vertices == 4 ? 4 : 1); ++v)
        {
          const Polygon part = simplex.part_inside(
            n_vertices == 4 ? Polygon{{places[4], places[v], places[(v + 1) % 4]}, 3}
                            : Polygon{{places[0], places[1], places[2]}, n_vertices});
          if (part.n > 0)
            return 0.5 * (part.corners[0] + part.corners[part.n / 2]);
        }
        return std::nullopt;
      }

      bool touches(const Simplex &simplex) const
      {
        return !simplex.keeps_clear_of(&places[n_vertices + 1], 1);
      }

      unsigned int n_vertices;

      /// The face's vertices and its centre, moved inwards, and then its centre moved outwards.
      std::array<Place, 6> places = {};
    };
  } // namespace

  void check_overlaps_and_seams(CheckedMesh &mesh, const std::vector<CellFace> &boundary)
  {
    using Entry = std::pair<Box, unsigned int>;
    std::vector<Simplex> simplices;
    std::vector<Entry> entries;
    for (unsigned int k = 0; k < boundary.size(); ++k)
    {
      const Cell cell(mesh, boundary[k].cell);
      const Probe probe(cell, boundary[k].face, cell.origin);
      cut_into_simplices(cell, simplices);
      if (!simplices.empty())
        entries.emplace_back(box_of(cell.origin, probe.places, probe.n_vertices + 2), k);
    }
    const geometry::index::rtree<Entry, geometry::index::linear<8>> tree(entries);

    std::set<unsigned int> seam;
    for (std::size_t index = 0; index < mesh.n_cells(); ++index)
    {
      const Cell cell(mesh, index);
      entries.clear();
      tree.query(
        geometry::index::intersects(box_of(cell.origin, cell.corners, n_corners(cell.shape))),
        std::back_inserter(entries));
      simplices.clear();
      for (const auto &[box, k] : entries)
      {
        if (boundary[k].cell == index)
          continue;
        if (simplices.empty())
          cut_into_simplices(cell, simplices);
        const Probe probe(Cell(mesh, boundary[k].cell), boundary[k].face, cell.origin);
        for (const Simplex &simplex : simplices)
        {
          const std::optional<Place> overlap = probe.overlap_with(simplex);
          FRACDEAL_REQUIRE(!overlap, ExcBadInput, "One of its cells overlaps another at ",
                           describe(cell.origin + *overlap, mesh.dim),
                           ". In Gmsh, BooleanFragments makes one domain of parts that overlap.");
          if (probe.touches(simplex))
            seam.insert(k);
        }
      }
    }

    if (seam.empty())
      return;
    const CellFace &first = boundary[*seam.begin()];
    const Cell cell(mesh, first.cell);
    mesh.warnings.push_back(message(
      "The mesh has a seam at ", describe(cell.origin + cell.face_centre(first.face), mesh.dim),
      ": cells touch there without sharing their nodes, so both sides count as boundary (",
      seam.size(), seam.size() == 1 ? " face" : " faces",
      " in all). Unless it is meant as a crack, join the parts, in Gmsh with Coherence or "
      "BooleanFragments."));
  }
} // namespace fracdeal::internal::front::cells
