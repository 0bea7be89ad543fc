// The Discretization of a box with Q1 elements or differences. It builds no mesh: everything
// follows from the grid lines along each axis.

#include "base/parallel.h"
#include "discretization/box_patches.h"
#include "discretization/discretization.h"
#include "space/stencil/box_sampler.h"
#include "space/stencil/stencil_operator.h"

namespace fracdeal::internal::front
{
  using Node = BoxNodes::Node;

  namespace
  {
    /// The lines are rounded as the edges of deal.II's mesh are, which a box of higher degree has.
    /// So a coefficient that jumps on a line does so on the same side of it.
    Axis make_axis(const Geometry &g, const unsigned int d)
    {
      const double coarse_size = (g.upper[d] - g.lower[d]) / g.cells[d];
      const std::size_t split = std::size_t{1} << g.refinements;
      Axis axis = {std::vector<double>(g.cells[d] * split + 1), {0, 1}};
      for (unsigned int i = 0; i <= g.cells[d]; ++i)
        axis.lines[i * split] = i < g.cells[d] ? g.lower[d] + i * coarse_size : g.upper[d];
      for (std::size_t half = split / 2; half > 0; half /= 2)
        for (std::size_t i = half; i < axis.lines.size(); i += 2 * half)
          axis.lines[i] = (axis.lines[i - half] + axis.lines[i + half]) / 2;

      axis.has_equal_cells = true;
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
      return std::make_shared<const BoxNodes>(std::move(axes));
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
        return {std::make_shared<StencilOperator>(nodes, g.rule, coefficients_of(g, c)),
                std::make_unique<BoxSampler>(nodes, g.rule)};
      }

      MeshPart part(MeshPart::Use use) const override;

      void for_patches(const PatchRequest &request, const PatchVisitor &visit) const override
      {
        for_box_patches(*nodes, g.rule, g.neumann_ids, request, visit);
      }

      std::vector<double> at_points(const std::vector<double> values) const override
      {
        std::vector<double> ordered(values.size());
        for_chunks(values.size(), 1 << 16,
                   [&](const std::size_t begin, const std::size_t end)
                   {
                     for (std::size_t k = begin; k < end; ++k)
                       ordered[k] = values[nodes->dof(split_index(k, n_nodes))];
                   });
        return ordered;
      }

    private:
      Picture make_picture() const override;

      std::vector<PointValues> locate(const std::vector<Place> &places) const override
      {
        std::vector<PointValues> found(places.size());
        std::transform(places.begin(), places.end(), found.begin(),
                       [this](const Place &place) { return values_at(place); });
        return found;
      }

      PointValues values_at(const Place &place) const;

      /// Those of the cell or face with this lowest node. A face has no extent along `flat`.
      MeshPart::Corners corners_from(const Node &lowest, int flat) const;

      const Geometry &g = geometry;
      const std::shared_ptr<const BoxNodes> nodes;
      const Node n_nodes = {nodes->count(0), nodes->count(1), nodes->count(2)};
      Node n_cells = {1, 1, 1};
    };

    PointValues BoxDiscretization::values_at(const Place &place) const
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

    MeshPart::Corners BoxDiscretization::corners_from(const Node &lowest, const int flat) const
    {
      MeshPart::Corners corners = {};
      for (unsigned int corner = 0; corner < (1U << (flat < g.dim ? g.dim - 1 : g.dim)); ++corner)
      {
        Node node = lowest;
        for (int d = 0, bit = 0; d < g.dim; ++d)
          node[d] += d != flat ? corner >> bit++ & 1 : 0;
        corners[corner] = nodes->place(node);
      }
      return corners;
    }

    MeshPart BoxDiscretization::part(const MeshPart::Use use) const
    {
      MeshPart part(g, use, false);
      if (!part.is_boundary())
      {
        part.n_pieces = product_of(n_cells);
        part.corners = [this](const std::size_t k)
        { return corners_from(split_index(k, n_cells), g.dim); };
        part.label = [](std::size_t) { return 0U; };
        return part;
      }

      // For each wanted side of the box: its id, and its cells.
      std::vector<std::pair<int, Node>> sides;
      for (int id = 0; id < 2 * g.dim && g.dim > 1; ++id)
        if (MeshPart::has_face(g, use, id))
        {
          sides.emplace_back(id, n_cells).second[id / 2] = 1;
          part.n_pieces += product_of(sides.back().second);
        }

      // The id of a piece, and its cell within that side.
      const auto find = [sides](std::size_t k)
      {
        auto side = sides.begin();
        for (; k >= product_of(side->second); ++side)
          k -= product_of(side->second);
        return std::pair(side->first, split_index(k, side->second));
      };
      part.label = [find](const std::size_t k) { return static_cast<Label>(find(k).first); };
      part.corners = [this, find](const std::size_t k)
      {
        auto [id, lowest] = find(k);
        const int flat = id / 2;
        lowest[flat] = id % 2 * n_cells[flat];
        return corners_from(lowest, flat);
      };
      return part;
    }

    Picture BoxDiscretization::make_picture() const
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
  } // namespace

  CoefficientBounds bounds_on_box(const Geometry &g, const Coefficients &c)
  {
    CoefficientBounds bounds = coefficients_of(g, c).bounds(*make_nodes(g), g.rule, g.degree);
    bounds.has_velocity = !c.velocity.empty();
    return bounds;
  }

  std::shared_ptr<Discretization> discretize_box(const Geometry &geometry)
  {
    return std::make_shared<BoxDiscretization>(geometry);
  }
} // namespace fracdeal::internal::front
