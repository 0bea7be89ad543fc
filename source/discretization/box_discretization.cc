// The Discretization of a box with Q1 elements or differences. It builds no mesh: everything
// follows from the grid lines along each axis.

#include "base/parallel.h"
#include "discretization/discretization.h"
#include "space/stencil/box_sampler.h"
#include "space/stencil/stencil_operator.h"

namespace fracdeal::internal::front
{
  using Node = BoxNodes::Node;

  namespace
  {
    Axis make_axis(const Geometry &g, const int d)
    {
      Axis axis = {g.lines_along(d, g.refinements), {0, 1}};
      axis.has_equal_cells = g.lines[d].empty();
      axis.periodic = g.periodic[d];
      for (unsigned int side = 0; side < 2; ++side)
        axis.fixed[side] = g.is_dirichlet(2 * d + side);
      return axis;
    }

    std::shared_ptr<const BoxNodes> make_nodes(const Geometry &g)
    {
      std::vector<Axis> axes;
      axes.reserve(g.dim);
      for (int d = 0; d < g.dim; ++d)
        axes.push_back(make_axis(g, d));
      return std::make_shared<const BoxNodes>(std::move(axes), g.rule);
    }

    BoxCoefficients coefficients_of(const Geometry &g, const Coefficients &c)
    {
      BoxCoefficients coefficients;
      coefficients.diffusion.fill(c.diffusion[0].field());
      for (std::size_t d = 1; d < c.diffusion.size(); ++d)
        coefficients.diffusion[d] = c.diffusion[d].field();
      coefficients.mass = c.capacity.field();
      if (!c.reaction.is_zero())
        coefficients.reaction = c.reaction.field();
      for (const Label id : g.neumann_ids)
        if (!c.robin.is_zero())
          coefficients.robin[id / 2][id % 2] = c.robin.with_label(id).field();

      // Values that change in time are set by the right-hand side.
      if (!c.dirichlet_value.depends_on_time())
        coefficients.dirichlet_value = c.dirichlet_value.field();
      return coefficients;
    }

    std::size_t product_of(const Node &sizes)
    {
      return sizes[0] * sizes[1] * sizes[2];
    }

    /// All indices of a block, with x running fastest.
    std::vector<Node> indices_in(const Node &sizes)
    {
      std::vector<Node> indices(product_of(sizes));
      for (std::size_t k = 0; k < indices.size(); ++k)
        indices[k] = split_index(k, sizes);
      return indices;
    }

    /// The groups of a rule as patches. All have the same shape functions. With differences, a
    /// patch is a node or an edge.
    class GroupPatches
    {
    public:
      GroupPatches(const BoxNodes &nodes, const TensorRule &rule, const PatchRequest &request)
        : nodes(nodes)
        , rule(rule)
        , request(request)
      {
        for (const Node &q : stops)
          for (const Node &a : corners)
          {
            double &shape = patch.shapes.emplace_back(1);
            for (unsigned int d = 0; d < 3; ++d)
              shape *= request.has_slopes() && d == request.direction
                         ? (a[d] == 0 ? -1 : 1) / rule.along[d].cell_size
                         : rule.along[d].hat(a[d], q[d]);
          }
      }

      void for_each(const Label label, const PatchVisitor &visit)
      {
        patch.label = label;

        // Along how many axes a patch must touch a Dirichlet face.
        using Kind = PatchRequest::Kind;
        const int n_wanted = request.kind == Kind::neumann_faces ? 0
                             : request.kind == Kind::junctions   ? 2
                                                                 : 1;
        for (std::size_t k = 0; k < z.n_groups; ++k)
          for (std::size_t j = 0; j < y.n_groups; ++j)
          {
            const int lacking = n_wanted - touches(1, j) - touches(2, k);
            const std::size_t stride = lacking <= 0 || x.n_groups == 1 ? 1 : x.n_groups - 1;
            for (std::size_t i = 0; i < x.n_groups; i += stride)
              if (touches(0, i) >= lacking)
                visit(patch_of({i, j, k}));
          }
      }

    private:
      /// 1 if the groups with this index along an axis have a node on one of its Dirichlet faces.
      int touches(const std::size_t d, const std::size_t group) const
      {
        const Range own = rule.along[d].nodes_of({group, group + 1});
        return own.begin < nodes.not_fixed(d).begin || own.end > nodes.not_fixed(d).end ? 1 : 0;
      }

      const Patch &patch_of(const Node &group)
      {
        patch.junctions.clear();
        for (std::size_t k = 0; k < corners.size(); ++k)
        {
          const Node node = {x.first_node + group[0] + corners[k][0],
                             y.first_node + group[1] + corners[k][1],
                             z.first_node + group[2] + corners[k][2]};
          patch.dofs[k] = nodes.dof(node);
          if (request.kind == PatchRequest::Kind::junctions)
            add_if_junction(node);
        }
        for (std::size_t q = 0; q < stops.size(); ++q)
        {
          const std::size_t i = x.point(stops[q][0], group[0]);
          const std::size_t j = y.point(stops[q][1], group[1]);
          const std::size_t k = z.point(stops[q][2], group[2]);
          patch.points[q] = {x.coordinates[i], y.coordinates[j], z.coordinates[k]};
          patch.weights[q] = x.weights[i] * y.weights[j] * z.weights[k];
        }
        return patch;
      }

      /// Only the faces across the direction of the slopes have a normal in it.
      void add_if_junction(const Node &node)
      {
        const auto is_fixed = [&](const std::size_t d)
        { return !nodes.not_fixed(d).contains(node[d]); };
        const unsigned int d = request.direction;
        if (!is_fixed(d) || !(is_fixed((d + 1) % 3) || is_fixed((d + 2) % 3)))
          return;

        // Half of the patch's nodes lie on the face, and have equal shares of it.
        const unsigned int side = node[d] > 0 ? 1 : 0;
        patch.junctions.push_back(
          {nodes.dof(node), 2 * d + side,
           (side == 1 ? 2 : -2) / rule.along[d].cell_size / static_cast<double>(corners.size())});
      }

      const BoxNodes &nodes;
      const TensorRule &rule;
      const PatchRequest &request;
      const AxisRule &x = rule.along[0];
      const AxisRule &y = rule.along[1];
      const AxisRule &z = rule.along[2];

      /// The nodes and the points of a group, by their indices along each axis.
      const std::vector<Node> corners =
        indices_in({x.nodes_per_group, y.nodes_per_group, z.nodes_per_group});
      const std::vector<Node> stops =
        indices_in({x.points_per_group, y.points_per_group, z.points_per_group});
      Patch patch = {0,
                     std::vector<Index>(corners.size()),
                     std::vector<Place>(stops.size()),
                     std::vector<double>(stops.size()),
                     {}};
    };

    class BoxDiscretization : public Discretization
    {
    public:
      explicit BoxDiscretization(const Geometry &geometry)
        : Discretization(geometry, Communicator())
        , nodes(make_nodes(g))
      {
        for (int d = 0; d < g.dim; ++d)
          n_cells[d] = nodes->count(d) - 1;
        nodes->for_constrained(
          [&](const Node &node)
          {
            if (nodes->is_dirichlet(node))
              dirichlet_nodes.emplace_back(nodes->dof(node), nodes->dirichlet_id(node));
          });
      }

      Operators assemble(const Coefficients &c) const override
      {
        return {std::make_shared<StencilOperator>(nodes, coefficients_of(g, c)),
                std::make_unique<BoxSampler>(nodes)};
      }

      MeshPart part(const MeshPart::Kind kind) const override
      {
        using Kind = MeshPart::Kind;
        MeshPart part = {kind != Kind::cells};
        std::vector<Block> blocks;
        if (kind == Kind::cells)
        {
          blocks.push_back({3, 0, n_cells});
          part.zone = [this](const Range numbers) { return zone_of(numbers); };
        }
        else
          for (const Label id : kind == Kind::neumann_faces ? g.neumann_ids : g.dirichlet_ids)
            blocks.emplace_back(Block{id / 2, id, n_cells}).sizes[id / 2] = 1;
        for (const Block &block : blocks)
          part.n_pieces += product_of(block.sizes);

        const auto find = [this, blocks](std::size_t k)
        {
          auto block = blocks.begin();
          for (; k >= product_of(block->sizes); ++block)
            k -= product_of(block->sizes);
          return piece_of(*block, k);
        };
        part.piece = [find](const std::size_t k) { return find(k).first; };
        part.for_rules =
          [this, find](const std::vector<std::size_t> &numbers, const MeshPart::Visitor &visit)
        {
          for (const std::size_t k : numbers)
            visit_rule(find(k), visit);
        };
        return part;
      }

      void for_patches(const PatchRequest &request, const PatchVisitor &visit) const override
      {
        // The rules of differences leave out the Dirichlet nodes, so these come from a box without.
        std::vector<Axis> axes = nodes->box.axes;
        for (Axis &axis : axes)
          axis.fixed[0] = axis.fixed[1] = false;
        const BoxNodes all(std::move(axes), g.rule);
        const auto walk = [&](const TensorRule &rule, const Label label)
        { GroupPatches(*nodes, rule, request).for_each(label, visit); };
        if (request.kind == PatchRequest::Kind::neumann_faces)
          for (const Label id : g.neumann_ids)
            walk(TensorRule::face(all, id / 2, id % 2), id);
        else if (request.has_slopes())
          walk(TensorRule::diffusion(all, request.direction), 0);
        else
          walk(TensorRule::volume(all), 0);
      }

      std::vector<double> at_points(const std::vector<double> values) const override
      {
        std::vector<double> ordered(values.size());
        for_indices(values.size(), 1 << 16,
                    [&](const std::size_t k)
                    { ordered[k] = values[nodes->dof(split_index(k, n_nodes))]; });
        return ordered;
      }

    private:
      Picture make_picture() const override
      {
        Picture picture;
        picture.set_cubes(g.dim);
        picture.n_points = product_of(n_nodes);
        picture.n_cells = product_of(n_cells);
        for (int d = 0; d < g.dim; ++d)
          picture.see_cells(std::max(-g.lower[d], g.upper[d]), nodes->box.axes[d].mean_cell_size());

        // The picture may outlive this object.
        picture.place = [nodes = nodes, n_nodes = n_nodes](const std::size_t k)
        { return nodes->place(split_index(k, n_nodes)); };
        picture.points_of = [n_cells = n_cells, n_nodes = n_nodes,
                             n = picture.points_per_cell](const std::size_t cell, Index *points)
        {
          const auto [i, j, k] = split_index(cell, n_cells);
          for (unsigned int corner = 0; corner < n; ++corner)
            points[corner] = static_cast<Index>(
              ((k + corner_offset(corner, 2)) * n_nodes[1] + j + corner_offset(corner, 1)) *
                n_nodes[0] +
              i + corner_offset(corner, 0));
        };
        return picture;
      }

      std::vector<PointValues> locate(const std::vector<Place> &places) const override
      {
        std::vector<PointValues> found(places.size());
        std::transform(places.begin(), places.end(), found.begin(),
                       [this](const Place &place) { return values_at(place); });
        return found;
      }

      PointValues values_at(const Place &place) const
      {
        Node cell = {};
        Place unit = {};
        for (int d = 0; d < g.dim; ++d)
        {
          const std::vector<double> &lines = nodes->box.axes[d].lines;
          cell[d] =
            std::lower_bound(lines.begin() + 1, lines.end() - 1, place[d]) - lines.begin() - 1;
          unit[d] = (place[d] - lines[cell[d]]) / (lines[cell[d] + 1] - lines[cell[d]]);
          const double slack = slack_of_cell(std::abs(place[d]), lines[1] - lines[0]);
          if (unit[d] < -slack || unit[d] > 1 + slack)
            return {};
        }

        PointValues probe;
        for (unsigned int corner = 0; corner < (1U << g.dim); ++corner)
        {
          Node node = cell;
          double weight = 1;
          for (int d = 0; d < g.dim; ++d)
          {
            node[d] += corner >> d & 1;
            weight *= node[d] > cell[d] ? unit[d] : 1 - unit[d];
          }
          probe.emplace_back(nodes->dof(node), weight);
        }
        return probe;
      }

      /// All cells, or the faces of one side, which have no extent along `flat`.
      struct Block
      {
        unsigned int flat;
        Label label;
        Node sizes;
      };

      /// With the unknown at each corner.
      using NumberedPiece = std::pair<Piece, std::array<Index, 8>>;

      NumberedPiece piece_of(const Block &block, const std::size_t number) const
      {
        const int dim = block.flat < 3 ? g.dim - 1 : g.dim;
        Piece::Corners corners = {};
        std::array<Index, 8> dofs = {};
        for (int corner = 0; corner < (1 << dim); ++corner)
        {
          Node node = split_index(number, block.sizes);
          for (unsigned int d = 0, bit = 0; d < nodes->box.dim(); ++d)
            node[d] += d != block.flat ? corner >> bit++ & 1 : block.label % 2 * n_cells[d];
          corners[corner] = nodes->place(node);
          dofs[corner] = nodes->dof(node);
        }
        return {{dim, false, corners, block.label}, dofs};
      }

      /// A run of cells has whole lines once it leaves its first, and likewise planes.
      Zone zone_of(const Range numbers) const
      {
        Node first = split_index(numbers.begin, n_cells);
        Node last = split_index(numbers.end - 1, n_cells);
        for (int d = 1; d >= 0; --d)
          if (first[d + 1] != last[d + 1] || first[2] != last[2])
            std::tie(first[d], last[d]) = std::pair(0, n_cells[d] - 1);
        Zone zone;
        zone.add(nodes->place(first));
        zone.add(nodes->place({last[0] + 1, last[1] + 1, last[2] + 1}));
        return zone;
      }

      void visit_rule(const NumberedPiece &numbered, const MeshPart::Visitor &visit) const
      {
        const Piece &piece = numbered.first;
        const int n = 1 << piece.dim;
        const auto append = [&](const Place &unit, std::vector<double> &shapes)
        {
          for (int corner = 0; corner < n; ++corner)
          {
            double &shape = shapes.emplace_back(1);
            for (int d = 0; d < piece.dim; ++d)
              shape *= (corner >> d & 1) != 0 ? unit[d] : 1 - unit[d];
          }
        };
        const double inset = g.has_differences() ? 0 : 0.5 - std::sqrt(1. / 12);
        Patch patch = {
          piece.label, {numbered.second.data(), numbered.second.data() + n}, {}, {}, {}};
        for (int q = 0; q < n; ++q)
        {
          Place unit = {};
          for (int d = 0; d < piece.dim; ++d)
            unit[d] = (q >> d & 1) != 0 ? 1 - inset : inset;
          patch.points.push_back(g.has_differences() ? piece.corners[q] : piece.at(unit));
          patch.weights.push_back(piece.jacobian(unit) / n);
          append(unit, patch.shapes);
        }
        visit(piece, patch, append);
      }

      const Geometry &g = geometry;
      const std::shared_ptr<const BoxNodes> nodes;
      const Node n_nodes = {nodes->count(0), nodes->count(1), nodes->count(2)};
      Node n_cells = {1, 1, 1};
    };
  } // namespace

  CoefficientBounds bounds_on_box(const Geometry &g, const Coefficients &c)
  {
    CoefficientBounds bounds = coefficients_of(g, c).bounds(*make_nodes(g), g.degree);
    bounds.has_velocity = !c.flow().empty();
    return bounds;
  }

  std::shared_ptr<Discretization> discretize_box(const Geometry &geometry)
  {
    return std::make_shared<BoxDiscretization>(geometry);
  }
} // namespace fracdeal::internal::front
