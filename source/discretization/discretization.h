#pragma once

#include <fracdeal/result/picture.h>

#include "base/lazy.h"
#include "discretization/mesh_part.h"
#include "discretization/patch.h"
#include "space/box/coefficient_bounds.h"
#include "space/nonlinear/cell_rule.h"
#include "space/sampler.h"
#include "space/spatial_operator.h"

namespace fracdeal::internal::front
{
  /// What the balance and the warnings need to know of v . grad u.
  struct Advection
  {
    /// Its rows at the Dirichlet nodes.
    std::vector<MatrixEntry> rows;

    /// The integrals of (v . n) phi_j over the boundary, with the id as the row and j as the
    /// column.
    std::vector<MatrixEntry> carried;

    double peclet = 0;
  };

  /// What a Discretization makes of some coefficients. It must outlive them.
  struct Operators
  {
    std::shared_ptr<const SpatialOperator> space;
    std::unique_ptr<const Sampler> sampler;
    Advection advection = {};

    /// The part of the time that came after the assembly of the matrices.
    double setup_seconds = 0;
  };

  /// The quadrature of nonlinear terms.
  struct CellRules
  {
    std::shared_ptr<const CellRule> volume;

    /// For differences, that of the diffusion in each direction.
    std::vector<std::shared_ptr<const CellRule>> edges;
  };

  /// The second stage: cells, unknowns and sparsity, and the rules for points and boundaries. It
  /// keeps no coefficient and never changes, so it serves any number of solves, on any threads.
  ///
  /// Either every rank has the whole of it, and no member communicates. Or each of `ranks` has
  /// some of the cells and their unknowns, and the members are collective.
  class Discretization
  {
  public:
    /// Only a mesh file can be divided among ranks. `keys` give an error its origin.
    static std::shared_ptr<const Discretization>
    make(const Geometry &geometry, const Communicator &ranks, const Keys &keys);

    virtual ~Discretization() = default;

    virtual Operators assemble(const Coefficients &coefficients) const = 0;

    /// With the slopes of the shape functions or without, and likewise the rules on edges. A
    /// stencil has none.
    virtual CellRules cell_rules(bool /*has_slopes*/, bool /*has_edges*/) const { return {}; }

    /// The cells, or the Dirichlet or Neumann faces, with the points at which they see data.
    virtual MeshPart part(MeshPart::Use use) const = 0;

    virtual void for_patches(const PatchRequest &request, const PatchVisitor &visit) const = 0;

    /// Of the whole domain. Only the first of `ranks` gets its points and cells.
    const std::shared_ptr<const Picture> &picture() const
    {
      return made_picture.get([this] { return std::make_shared<const Picture>(make_picture()); });
    }

    /// Turns the values of all unknowns into those at the picture's points.
    virtual std::vector<double> at_points(std::vector<double> values) const { return values; }

    const Geometry geometry;
    const Communicator ranks;

    /// The unknowns on Dirichlet faces, each with the lowest id among those.
    std::vector<std::pair<Index, Label>> dirichlet_nodes;

    /// One for each of the geometry's points. Only one of the ranks has values for a point.
    std::vector<PointValues> probes;
    std::vector<PointValues> point_sources;

  protected:
    Discretization(Geometry geometry, const Communicator &ranks)
      : geometry(std::move(geometry))
      , ranks(ranks)
    {
    }

  private:
    virtual Picture make_picture() const = 0;

    /// No values for a point outside this rank's cells.
    virtual std::vector<PointValues> locate(const std::vector<Place> &places) const = 0;

    /// The same, but a point counts on one rank only, and must lie in the domain.
    std::vector<PointValues> find(const std::vector<Place> &places,
                                  const std::string &origin) const;

    Lazy<std::shared_ptr<const Picture>> made_picture;
  };

  /// A box with Q1 elements or differences, as a stencil.
  std::shared_ptr<Discretization> discretize_box(const Geometry &geometry);

  /// Any other mesh or degree, which deal.II assembles.
  std::shared_ptr<Discretization> discretize_mesh(const Geometry &geometry,
                                                  const Communicator &ranks);

  /// Of the coefficients on a box, for any degree.
  CoefficientBounds bounds_on_box(const Geometry &geometry, const Coefficients &coefficients);

  /// Where VTK's corner of a cube lies along an axis: at 0 or 1. It goes around each face, where
  /// deal.II goes line by line.
  constexpr unsigned int corner_offset(const unsigned int corner, const unsigned int axis)
  {
    return (axis == 0 ? corner ^ (corner >> 1) : corner >> axis) & 1;
  }
} // namespace fracdeal::internal::front
