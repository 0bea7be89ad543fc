#include "discretization/discretization.h"

namespace fracdeal::internal::front
{
  std::shared_ptr<const Discretization>
  Discretization::make(const Geometry &geometry, const Communicator &ranks, const Keys &keys)
  {
    const std::shared_ptr<Discretization> made =
      geometry.has_stencil ? discretize_box(geometry) : discretize_mesh(geometry, ranks);
    made->probes = made->find(geometry.probes, keys.origin("Output/Probes"));
    made->point_sources = made->find(geometry.point_sources, keys.origin("Equation/Point sources"));
    return made;
  }

  std::vector<PointValues> Discretization::find(const std::vector<Place> &places,
                                                const std::string &origin) const
  {
    std::vector<PointValues> found = locate(places);
    std::vector<double> claims(places.size());
    for (std::size_t k = 0; k < places.size(); ++k)
      claims[k] = found[k].empty() ? 0 : ranks.rank() + 1;
    ranks.max(claims.data(), claims.size());
    for (std::size_t k = 0; k < places.size(); ++k)
    {
      if (claims[k] != ranks.rank() + 1)
        found[k].clear();
      FRACDEAL_REQUIRE(claims[k] > 0, ExcBadInput, origin, ": The point ",
                       describe(places[k], geometry.dim), " lies outside the domain.");
    }
    return found;
  }
} // namespace fracdeal::internal::front

namespace fracdeal
{
  void Picture::set_cubes(const int dim)
  {
    cell_type = dim == 1   ? CellType::line
                : dim == 2 ? CellType::quadrilateral
                           : CellType::hexahedron;
    points_per_cell = 1U << dim;
  }

  void Picture::see_cells(const double distance, const double extent)
  {
    needs_double = needs_double || is_beyond_single(distance, 1e-3 * extent);
  }

  bool Picture::is_beyond_single(const double magnitude, const double resolution)
  {
    return std::numeric_limits<float>::epsilon() / 2 * magnitude > resolution || magnitude > 1e30 ||
           (magnitude > 0 && magnitude < 1e-30);
  }
} // namespace fracdeal
