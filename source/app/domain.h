#pragma once

#include "app/footprint.h"
#include "app/mesh_part.h"
#include "app/vtu_writer.h"
#include "base/require.h"
#include "space/coefficient_bounds.h"
#include "space/sampler.h"
#include "space/spatial_operator.h"

namespace fracdeal::app
{
  /// A point's value is the sum of weight times u[dof].
  using Probe = std::vector<std::pair<std::size_t, double>>;

  /// By this fraction of a cell a probe may lie outside the domain.
  constexpr double probe_slack = 1e-9;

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

    /// One for each of the parameters' points.
    std::vector<Probe> probes;

  protected:
    /// Sets `probes`, before the assembly can delay the error. `locate` gives nothing for a point
    /// outside.
    template <typename Locate>
    void find_probes(const Parameters &p, const Locate &locate)
    {
      for (const Place &place : p.probes)
      {
        std::optional<Probe> probe = locate(place);
        FRACDEAL_REQUIRE(probe, ExcBadInput, p.settings.origin("Output/Probes"), ": The point ",
                         describe(place, p.dim), " lies outside the domain.");
        probes.push_back(std::move(*probe));
      }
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
