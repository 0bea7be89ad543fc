#include "discretization/discretization.h"

namespace fracdeal::internal::front
{
  std::shared_ptr<const Discretization>
  Discretization::make(const Geometry &geometry, const Communicator &ranks, const Keys &keys)
  {
    const std::shared_ptr<Discretization> made =
      geometry.has_stencil ? discretize_box(geometry) : discretize_mesh(geometry, ranks);
    made->probe_places = geometry.probes;
    made->probes = made->find(made->probe_places, keys.origin("Output/Probes"));
    std::vector<Place> wells = geometry.point_sources;
    made->point_sources = made->find(wells, keys.origin("Equation/Point sources"));
    return made;
  }

  std::vector<PointValues> Discretization::find(std::vector<Place> &places,
                                                const std::string &origin)
  {
    std::vector<PointValues> found;
    std::vector<double> claims(places.size());
    const auto claim = [&]
    {
      found = locate(places);
      for (std::size_t k = 0; k < places.size(); ++k)
        claims[k] = found[k].empty() ? 0 : ranks.rank() + 1;
      ranks.max(claims.data(), claims.size());
    };
    claim();

    // Straight cells cut off a little of a curved domain.
    std::size_t n_moved = 0;
    for (std::size_t k = 0; k < places.size() && geometry.mesh; ++k)
      if (const auto near =
            claims[k] == 0 ? geometry.mesh->boundary_point_near(places[k]) : std::nullopt)
      {
        if (n_moved++ == 0)
          warnings.push_back(message(origin, ": The point ", describe(places[k], geometry.dim),
                                     " lies just outside the cells, and is taken at ",
                                     describe(*near, geometry.dim), "."));
        places[k] = *near;
      }
    if (n_moved > 1)
      warnings.back() += message(" So are ", n_moved - 1, " more.");
    if (n_moved > 0)
      claim();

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
