#pragma once

#include "app/footprint.h"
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

  /// All that the program needs of space, in any dimension. Every rank has the whole of it, and no
  /// member communicates.
  class Domain
  {
  public:
    /// It is called before anything large is allocated, and may throw.
    using SizeCheck = std::function<void(const Footprint &)>;

    virtual ~Domain() = default;

    /// It must be called once, and before sampler().
    virtual std::shared_ptr<const internal::SpatialOperator> make_operator() = 0;

    virtual const internal::Sampler &sampler() const = 0;

    /// The cells, or the Dirichlet or Neumann faces, with the points at which they see data.
    virtual MeshPart part(MeshPart::Use use) const = 0;

    virtual Picture picture() const = 0;

    /// The unknowns on Dirichlet faces, each with the lowest id among those.
    virtual std::vector<std::pair<internal::Index, internal::Label>> dirichlet_nodes() const = 0;

    virtual void for_patches(const PatchRequest &request, const PatchVisitor &visit) const = 0;

    /// One for each of the parameters' points.
    std::vector<internal::PointValues> probes;
    std::vector<internal::PointValues> point_sources;

    /// These are empty unless the parameters have a velocity, or need cell terms.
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
        for (std::size_t k = 0; k < places.size(); ++k)
          FRACDEAL_REQUIRE(!found[k].empty(), ExcBadInput, p.settings.origin(key), ": The point ",
                           describe(places[k], p.dim), " lies outside the domain.");
        return found;
      };
      probes = find(p.probes, "Output/Probes");
      point_sources = find(p.point_sources, "Equation/Point sources");
    }
  };

  /// A box with Q1 elements or differences, as a stencil. The parameters must outlive it.
  std::unique_ptr<Domain> make_box_domain(const Parameters &parameters,
                                          unsigned int n_ranks,
                                          const Domain::SizeCheck &check_size);

  /// Of the coefficients on the parameters' box, for any degree.
  internal::CoefficientBounds bounds_on_box(const Parameters &parameters);

  /// Any other mesh or degree, assembled by deal.II, likewise.
  std::unique_ptr<Domain> make_mesh_domain(const Parameters &parameters,
                                           unsigned int n_ranks,
                                           const Domain::SizeCheck &check_size);
} // namespace fracdeal::app
