#pragma once

#include "app/mesh_part.h"
#include "app/patch.h"
#include "app/vtu_writer.h"
#include "base/require.h"
#include "space/coefficient_bounds.h"
#include "space/nonlinear/cell_rule.h"
#include "space/sampler.h"
#include "space/spatial_operator.h"

namespace fracdeal::app
{
  /// What the balance and the warnings need to know of v . grad u.
  struct Advection
  {
    /// Its rows at the Dirichlet nodes.
    std::vector<internal::MatrixEntry> rows;

    /// The integrals of (v . n) phi_j over the boundary, with the id as the row and j as the
    /// column.
    std::vector<internal::MatrixEntry> carried;

    double peclet = 0;
  };

  /// The quadrature of nonlinear terms.
  struct CellRules
  {
    std::shared_ptr<const internal::CellRule> volume;

    /// For differences, that of the diffusion in each direction.
    std::vector<std::shared_ptr<const internal::CellRule>> edges;
  };

  /// All that the program needs of space, in any dimension. Either every rank has the whole of it,
  /// and no member communicates. Or each of `ranks` has some of the cells and their unknowns, and
  /// the members are collective.
  class Domain
  {
  public:
    virtual ~Domain() = default;

    /// It must be called once, and before sampler().
    virtual std::shared_ptr<const internal::SpatialOperator> make_operator() = 0;

    virtual const internal::Sampler &sampler() const = 0;

    /// The cells, or the Dirichlet or Neumann faces, with the points at which they see data.
    virtual MeshPart part(MeshPart::Use use) const = 0;

    /// Of the whole domain. Only the first of `ranks` gets it.
    virtual Picture picture() const = 0;

    /// The unknowns on Dirichlet faces, each with the lowest id among those.
    virtual std::vector<std::pair<internal::Index, internal::Label>> dirichlet_nodes() const = 0;

    virtual void for_patches(const PatchRequest &request, const PatchVisitor &visit) const = 0;

    internal::Communicator ranks;

    /// One for each of the parameters' points. Only one of the ranks has values for a point.
    std::vector<internal::PointValues> probes;
    std::vector<internal::PointValues> point_sources;

    /// These are empty unless the parameters have a velocity, or need cell terms. They are complete
    /// after make_operator().
    Advection advection;
    CellRules cell_rules;

  protected:
    /// Sets those two, before the assembly can delay the error. `locate` takes a list of points,
    /// and gives no values for one outside.
    template <typename Locate>
    void find_points(const Parameters &p, const Locate &locate)
    {
      const auto find = [&](const std::vector<Place> &places, const char *key)
      {
        std::vector<internal::PointValues> found = locate(places);
        std::vector<double> claims(places.size());
        for (std::size_t k = 0; k < places.size(); ++k)
          claims[k] = found[k].empty() ? 0 : ranks.rank() + 1;
        ranks.max(claims.data(), claims.size());
        for (std::size_t k = 0; k < places.size(); ++k)
        {
          if (claims[k] != ranks.rank() + 1)
            found[k].clear();
          FRACDEAL_REQUIRE(claims[k] > 0, ExcBadInput, p.settings.origin(key), ": The point ",
                           describe(places[k], p.dim), " lies outside the domain.");
        }
        return found;
      };
      probes = find(p.probes, "Output/Probes");
      point_sources = find(p.point_sources, "Equation/Point sources");
    }
  };

  /// A box with Q1 elements or differences, as a stencil. The parameters must outlive it.
  std::unique_ptr<Domain> make_box_domain(const Parameters &parameters);

  /// Of the coefficients on the parameters' box, for any degree.
  internal::CoefficientBounds bounds_on_box(const Parameters &parameters);

  /// Any other mesh or degree, assembled by deal.II, likewise. A mesh file is divided among the
  /// ranks.
  std::unique_ptr<Domain> make_mesh_domain(const Parameters &parameters,
                                           const internal::Communicator &ranks);
} // namespace fracdeal::app
