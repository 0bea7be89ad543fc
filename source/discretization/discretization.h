#pragma once

#include <fracdeal/discretization/picture.h>

#include "base/lazy.h"
#include "discretization/piece.h"
#include "inputs/parameters.h"
#include "space/box/coefficient_bounds.h"
#include "space/nonlinear/cell_terms.h"
#include "space/spatial_operator.h"

namespace fracdeal::internal::front
{
  /// The quadrature of one cell or face, exactly as the matrices and the loads take it.
  struct Patch
  {
    /// Its material or boundary id.
    Label label = 0;

    std::vector<Index> dofs;
    std::vector<Place> points;
    std::vector<double> weights;

    /// The shape functions or their slopes, by point and unknown.
    std::vector<double> shapes;

    /// The slopes along PatchRequest::across, if it has one.
    std::vector<double> across = {};

    /// A node that several Dirichlet parts share, on a face of this patch that belongs to one.
    struct Junction
    {
      Index dof;
      Label id;

      /// The integral over the face of the node's shape function times the outward normal's
      /// component in the direction of the slopes, over the volume of the patch.
      double normal;

      /// Above degree 1, the same integrand at the face's own points, not over the volume, and the
      /// slopes there.
      std::vector<Place> points = {};
      std::vector<double> weights = {};
      std::vector<double> slopes = {};
    };
    std::vector<Junction> junctions = {};
  };

  /// The patches along the boundary that one integral needs.
  struct PatchRequest
  {
    enum class Kind
    {
      /// The cells that have a Dirichlet node, or one that follows such a node.
      cells,

      /// The same, with the slopes of the shape functions in `direction`.
      slopes,

      /// The same for at least the cells that have junctions, which only this kind lists.
      junctions,

      neumann_faces
    };

    bool has_slopes() const { return kind == Kind::slopes || kind == Kind::junctions; }

    Kind kind;
    unsigned int direction = 0;

    /// For a cross diffusion: the direction of the test functions' slopes, and of the normals.
    std::optional<unsigned int> across = {};
  };

  using PatchVisitor = std::function<void(const Patch &)>;

  /// This rank's cells or some of its boundary faces, in any dimension.
  struct MeshPart
  {
    enum class Kind
    {
      cells,
      neumann_faces,
      dirichlet_faces
    };

    /// Appends the values of a patch's shape functions at a point of its piece's unit cube.
    using AppendShapes = std::function<void(const Place &unit, std::vector<double> &shapes)>;
    using Visitor = std::function<void(const Piece &, const Patch &, const AppendShapes &)>;

    bool has_faces = false;
    std::size_t n_pieces = 0;

    /// Any thread may call these.
    std::function<Piece(std::size_t number)> piece = {};

    /// Visits the pieces with these numbers, each with the rule of its loads.
    std::function<void(const std::vector<std::size_t> &numbers, const Visitor &)> for_rules = {};

    /// Around several pieces. It is empty unless that is quickly found.
    std::function<Zone(Range numbers)> zone = {};
  };

  /// What the balance needs of K and M beside the integrals over the patches.
  struct FurtherTerms
  {
    /// What the flow and the lumping add to the rows whose equations give the fluxes.
    std::vector<MatrixEntry> stiffness_rows;
    std::vector<MatrixEntry> mass_rows;

    /// The integrals of (v . n) phi_j over the boundary, with the id as the row and j as the
    /// column.
    std::vector<MatrixEntry> carried;
  };

  /// What a Discretization makes of some coefficients. It must outlive them.
  struct Operators
  {
    std::shared_ptr<const SpatialOperator> space;
    std::unique_ptr<const Sampler> sampler;
    FurtherTerms further = {};

    /// The largest of the cells.
    double peclet = 0;

    /// The part of the time that came after the assembly of the matrices.
    double setup_seconds = 0;
  };

  /// A stiffness with all rows of this rank's cells, and none of the constraints worked in.
  struct AssembledStiffness
  {
    CsrMatrix matrix;

    /// As AssembledOperator::Origin::reaction_sums.
    std::vector<double> row_sums;

    /// As FurtherTerms::carried, with the Robin terms too.
    std::vector<MatrixEntry> outflow;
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

    /// K alone. A stencil has none.
    virtual AssembledStiffness assemble_stiffness(const Coefficients & /*coefficients*/) const
    {
      return {};
    }

    /// For the local unknowns of an operator, which may have more ghosts than these cells. With the
    /// slopes of the shape functions or without, and likewise the rules on edges. A stencil has
    /// none.
    virtual CellRules
    cell_rules(std::size_t /*n_dofs*/, bool /*has_slopes*/, bool /*has_edges*/) const
    {
      return {};
    }

    virtual MeshPart part(MeshPart::Kind kind) const = 0;

    /// For each cell of a mesh, about the largest error in it of any of these fields.
    virtual std::vector<double> cell_errors(const std::vector<std::vector<double>> & /*fields*/,
                                            const Coefficients & /*coefficients*/) const
    {
      return {};
    }

    /// The shape functions at each point. There are none for one outside this rank's cells.
    virtual std::vector<PointValues> locate(const std::vector<Place> &places) const = 0;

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

    /// The weights by which hanging nodes off those faces follow them.
    std::vector<MatrixEntry> followers;

    /// One for each of the geometry's points. Only one of the ranks has values for a point.
    std::vector<PointValues> probes;
    std::vector<PointValues> point_sources;

    /// Where the probes are taken, and a warning if some points had to move onto the mesh.
    std::vector<Place> probe_places;
    std::vector<std::string> warnings;

    /// For SpatialOperator::earlier_ordering.
    mutable std::shared_ptr<const Ordering> ordering;

  protected:
    Discretization(Geometry geometry, const Communicator &ranks)
      : geometry(std::move(geometry))
      , ranks(ranks)
    {
    }

  private:
    virtual Picture make_picture() const = 0;

    /// As locate(), but a point counts on one rank only, and must lie in the domain. One just
    /// outside a mesh is moved onto it.
    std::vector<PointValues> find(std::vector<Place> &places, const std::string &origin);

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
