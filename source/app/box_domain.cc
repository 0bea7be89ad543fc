// The Domain of a box with Q1 elements or differences. It builds no mesh: everything follows from
// the grid lines along each axis.

#include "app/box_patches.h"
#include "app/domain.h"
#include "space/stencil/box_sampler.h"
#include "space/stencil/stencil_operator.h"

namespace fracdeal::app
{
  using internal::Axis;
  using internal::BoxNodes;
  using internal::split_index;
  using Node = BoxNodes::Node;

  namespace
  {
    /// The lines are rounded as the edges of deal.II's mesh are, which a box of higher degree has.
    /// So a coefficient that jumps on a line does so on the same side of it.
    Axis make_axis(const Parameters &p, const unsigned int d)
    {
      const double coarse_size = (p.upper[d] - p.lower[d]) / p.cells[d];
      const std::size_t split = std::size_t{1} << p.refinements;
      Axis axis = {std::vector<double>(p.cells[d] * split + 1), {0, 1}};
      for (unsigned int i = 0; i <= p.cells[d]; ++i)
        axis.lines[i * split] = i < p.cells[d] ? p.lower[d] + i * coarse_size : p.last_line(d);
      for (std::size_t half = split / 2; half > 0; half /= 2)
        for (std::size_t i = half; i < axis.lines.size(); i += 2 * half)
          axis.lines[i] = (axis.lines[i - half] + axis.lines[i + half]) / 2;

      axis.has_equal_cells = true;
      axis.periodic = p.periodic[d];
      for (unsigned int side = 0; side < 2; ++side)
        axis.fixed[side] = p.is_dirichlet(2 * d + side);
      return axis;
    }

    std::shared_ptr<const BoxNodes> make_nodes(const Parameters &p)
    {
      std::vector<Axis> axes;
      axes.reserve(p.dim);
      for (int d = 0; d < p.dim; ++d)
        axes.push_back(make_axis(p, d));
      return std::make_shared<const BoxNodes>(std::move(axes));
    }

    internal::BoxCoefficients coefficients_of(const Parameters &p)
    {
      internal::BoxCoefficients coefficients;
      coefficients.diffusion.fill(p.diffusion[0].field());
      for (std::size_t d = 1; d < p.diffusion.size(); ++d)
        coefficients.diffusion[d] = p.diffusion[d].field();
      coefficients.mass = p.capacity.field();
      if (!p.reaction.is_zero())
        coefficients.reaction = p.reaction.field();
      for (const dealii::types::boundary_id id : p.neumann_ids)
        if (!p.robin.is_zero())
          coefficients.robin[id / 2][id % 2] = p.robin.with_label(id).field();

      // Values that change in time are set by the right-hand side.
      if (!p.dirichlet_value.depends_on_time())
        coefficients.dirichlet_value = p.dirichlet_value.field();
      return coefficients;
    }

    std::size_t product_of(const Node &sizes)
    {
      return sizes[0] * sizes[1] * sizes[2];
    }

    class BoxDomain : public Domain
    {
    public:
      explicit BoxDomain(const Parameters &parameters)
        : p(parameters)
        , nodes(make_nodes(p))
        , box_sampler(nodes, p.discretization)

      {
        for (int d = 0; d < p.dim; ++d)
          n_cells[d] = nodes->count(d) - 1;
        find_points(p,
                    [this](const std::vector<Place> &places)
                    {
                      std::vector<internal::PointValues> found(places.size());
                      std::transform(places.begin(), places.end(), found.begin(),
                                     [this](const Place &place) { return locate(place); });
                      return found;
                    });
        stencil =
          std::make_shared<internal::StencilOperator>(nodes, p.discretization, coefficients_of(p));
      }

      std::shared_ptr<const internal::SpatialOperator> make_operator() override { return stencil; }
      const internal::Sampler &sampler() const override { return box_sampler; }

      MeshPart part(MeshPart::Use use) const override;
      Picture picture() const override;

      std::vector<std::pair<internal::Index, internal::Label>> dirichlet_nodes() const override
      {
        std::vector<std::pair<internal::Index, internal::Label>> found;
        nodes->for_constrained(
          [&](const Node &node)
          {
            if (nodes->is_dirichlet(node))
              found.emplace_back(nodes->dof(node), nodes->dirichlet_id(node));
          });
        return found;
      }

      void for_patches(const PatchRequest &request, const PatchVisitor &visit) const override
      {
        for_box_patches(*nodes, p.discretization, p.neumann_ids, request, visit);
      }

    private:
      internal::PointValues locate(const Place &place) const;

      /// Those of the cell or face with this lowest node. A face has no extent along `flat`.
      MeshPart::Corners corners_from(const Node &lowest, int flat) const;

      const Parameters &p;
      std::shared_ptr<const BoxNodes> nodes;
      internal::BoxSampler box_sampler;
      std::shared_ptr<const internal::StencilOperator> stencil;
      Node n_cells = {1, 1, 1};
    };

    internal::PointValues BoxDomain::locate(const Place &place) const
    {
      Node cell = {};
      Place unit = {};
      for (int d = 0; d < p.dim; ++d)
      {
        const std::vector<double> &lines = nodes->box.axes[d].lines;
        cell[d] =
          std::lower_bound(lines.begin() + 1, lines.end() - 1, place[d]) - lines.begin() - 1;
        unit[d] = (place[d] - lines[cell[d]]) / (lines[cell[d] + 1] - lines[cell[d]]);
        const double slack = internal::slack_of_cell(std::abs(place[d]), lines[1] - lines[0]);
        if (unit[d] < -slack || unit[d] > 1 + slack)
          return {};
      }

      internal::PointValues probe;
      for (unsigned int corner = 0; corner < (1U << p.dim); ++corner)
      {
        Node node = cell;
        double weight = 1;
        for (int d = 0; d < p.dim; ++d)
        {
          node[d] += corner >> d & 1;
          weight *= node[d] > cell[d] ? unit[d] : 1 - unit[d];
        }
        probe.emplace_back(nodes->dof(node), weight);
      }
      return probe;
    }

    MeshPart::Corners BoxDomain::corners_from(const Node &lowest, const int flat) const
    {
      MeshPart::Corners corners = {};
      for (unsigned int corner = 0; corner < (1U << (flat < p.dim ? p.dim - 1 : p.dim)); ++corner)
      {
        Node node = lowest;
        for (int d = 0, bit = 0; d < p.dim; ++d)
          node[d] += d != flat ? corner >> bit++ & 1 : 0;
        corners[corner] = nodes->place(node);
      }
      return corners;
    }

    MeshPart BoxDomain::part(const MeshPart::Use use) const
    {
      MeshPart part(p, use, false);
      if (!part.is_boundary())
      {
        part.n_pieces = product_of(n_cells);
        part.corners = [this](const std::size_t k)
        { return corners_from(split_index(k, n_cells), p.dim); };
        part.label = [](std::size_t) { return 0U; };
        return part;
      }

      // For each wanted side of the box: its id, and its cells.
      std::vector<std::pair<int, Node>> sides;
      for (int id = 0; id < 2 * p.dim && p.dim > 1; ++id)
        if (MeshPart::has_face(p, use, id))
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
      part.label = [find](const std::size_t k)
      { return static_cast<internal::Label>(find(k).first); };
      part.corners = [this, find](const std::size_t k)
      {
        auto [id, lowest] = find(k);
        const int flat = id / 2;
        lowest[flat] = id % 2 * n_cells[flat];
        return corners_from(lowest, flat);
      };
      return part;
    }

    Picture BoxDomain::picture() const
    {
      const Node n_nodes = {nodes->count(0), nodes->count(1), nodes->count(2)};
      Picture picture;
      picture.set_cubes(p.dim);
      picture.n_points = product_of(n_nodes);
      picture.n_cells = product_of(n_cells);
      for (int d = 0; d < p.dim; ++d)
        picture.see_cells(std::max(-p.lower[d], p.upper[d]), nodes->box.axes[d].mean_cell_size());
      picture.place = [this, n_nodes](const std::size_t k)
      { return nodes->place(split_index(k, n_nodes)); };
      picture.dof = [this, n_nodes](const std::size_t k)
      { return nodes->dof(split_index(k, n_nodes)); };
      picture.points_of = [this, n_nodes](const std::size_t cell, internal::Index *points)
      {
        const auto [i, j, k] = split_index(cell, n_cells);
        for (unsigned int corner = 0; corner < (1U << p.dim); ++corner)
          points[corner] = static_cast<internal::Index>(
            ((k + corner_offset(corner, 2)) * n_nodes[1] + j + corner_offset(corner, 1)) *
              n_nodes[0] +
            i + corner_offset(corner, 0));
      };
      return picture;
    }
  } // namespace

  internal::CoefficientBounds bounds_on_box(const Parameters &parameters)
  {
    internal::CoefficientBounds bounds =
      coefficients_of(parameters)
        .bounds(*make_nodes(parameters), parameters.discretization, parameters.degree);
    bounds.has_velocity = !parameters.velocity.empty();
    return bounds;
  }

  std::unique_ptr<Domain> make_box_domain(const Parameters &parameters)
  {
    return std::make_unique<BoxDomain>(parameters);
  }
} // namespace fracdeal::app
