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
