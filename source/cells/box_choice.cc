// The choice for a box. Along each axis, the leading coefficients of the solution in two
// neighbouring cells give its next derivative, and so the error of their polynomials.

#include "base/parallel.h"
#include "cells/cell_choice.h"
#include "cells/first_plan.h"

#include <deal.II/base/quadrature_lib.h>

#include <numeric>

namespace fracdeal::internal::front
{
  namespace
  {
    /// Some fields at the nodes of a box, with x running fastest.
    struct GridFields
    {
      GridFields(const Problem &problem, const std::vector<std::vector<double>> &fields)
        : unit_rule(problem.parameters.degree + 1)
      {
        const Parameters &p = problem.parameters;
        for (int d = 0; d < p.dim; ++d)
        {
          const std::vector<double> lines = p.lines_along(d, 0);
          coordinates[d] = {lines[0]};
          for (std::size_t k = 1; k < lines.size(); ++k)
            for (unsigned int i = 1; i <= p.degree; ++i)
              coordinates[d].push_back(lines[k - 1] +
                                       unit_rule.point(i)[0] * (lines[k] - lines[k - 1]));
          sizes[d] = coordinates[d].size();
        }
        const Picture &picture = *problem.discretization.picture();
        std::vector<std::size_t> nodes(picture.n_points);
        for (std::size_t k = 0; k < nodes.size(); ++k)
          for (int d = p.dim - 1; d >= 0; --d)
            nodes[k] = nodes[k] * sizes[d] + nearest(coordinates[d], picture.place(k)[d]);

        std::vector<Extent> extents(nodes.size());
        for (const std::vector<double> &field : fields)
        {
          const std::vector<double> at_points = problem.discretization.at_points(field);
          std::vector<double> &ordered = values.emplace_back(nodes.size());
          for (std::size_t k = 0; k < nodes.size(); ++k)
            extents[nodes[k]].add(ordered[nodes[k]] = at_points[k]);
        }
        for (const Extent &extent : extents)
          swings.push_back(extent.width());
      }

      static std::size_t nearest(const std::vector<double> &sorted, const double x)
      {
        const auto above = std::lower_bound(sorted.begin() + 1, sorted.end() - 1, x);
        return above - sorted.begin() - (x - above[-1] < *above - x ? 1 : 0);
      }

      Place place(const std::array<std::size_t, 3> &node) const
      {
        return {coordinates[0][node[0]], coordinates[1][node[1]], coordinates[2][node[2]]};
      }

      /// The part of an axis that a node stands for.
      double share(const int d, const std::size_t i) const
      {
        const std::vector<double> &x = coordinates[d];
        return x.size() == 1 ? 1
                             : (x[std::min(i + 1, x.size() - 1)] - x[i > 0 ? i - 1 : 0]) /
                                 (2 * (x.back() - x.front()));
      }

      const dealii::QGaussLobatto<1> unit_rule;
      std::array<std::vector<double>, 3> coordinates = {{{0}, {0}, {0}}};
      std::array<std::size_t, 3> sizes = {1, 1, 1};

      /// The first is the initial one.
      std::vector<std::vector<double>> values;

      /// By how much each node moves among them.
      std::vector<double> swings;
    };

    /// The weights of the nodes of two cells, in the error of a cell of their mean size.
    std::vector<double>
    error_weights(const dealii::Quadrature<1> &unit_rule, const double lower, const double upper)
    {
      const unsigned int degree = unit_rule.size() - 1;
      const double ratio = std::pow(lower / upper, degree / 2.);
      const double factor =
        2 * std::sqrt(lower * upper) / ((lower + upper) * (degree + 1) * std::pow(4, degree));
      std::vector<double> weights(2 * degree + 1);
      for (unsigned int i = 0; i <= degree; ++i)
      {
        double leading = factor;
        for (unsigned int j = 0; j <= degree; ++j)
          leading /= j != i ? unit_rule.point(i)[0] - unit_rule.point(j)[0] : 1;
        weights[i] -= leading / ratio;
        weights[degree + i] += leading * ratio;
      }
      return weights;
    }

    class BoxChoice : public CellChoice
    {
    public:
      BoxChoice(const Parameters &p, const double settling_time, const unsigned int most_degree)
        : p(p)
        , plan(p, settling_time, most_degree)
      {
        // The part of the coarse space's error that is left in the fine one. No order above 2 is
        // relied on, and at a singular line the fine cells are a sixteenth of the coarse ones.
        const double left =
          std::max(std::pow(0.5, std::min(plan.order, 2.)), std::pow(16, -plan.singular_order));
        trust = (plan.degree == 1 && p.dim == 3 ? 1.2 : 1.5) * left / (1 - left);
        order = plan.order;
        has_reviews = !plan.has_free_boundary;
        node_limit = most_nodes(p, plan.degree);
        make_lines();
      }

      Cells cells(const bool is_fine) const override
      {
        // On a line it costs next to nothing to expect a singular slope at every jump.
        const auto steep = p.dim == 1 ? AxisPlan::Line::jump : AxisPlan::Line::singular;
        Cells made;
        made.degree = plan.degree;
        for (int d = 0; d < p.dim; ++d)
        {
          made.lines[d] = is_fine ? plan.axes[d].halved(lines[d], steep) : lines[d];
          made.cells[d] = static_cast<unsigned int>(made.lines[d].size() - 1);
        }
        return made;
      }

      double review(const Problem &coarse, const Reading &reading) override
      {
        const GridFields fields(coarse, reading.fields);
        double largest = 0;
        for (int d = 0; d < p.dim; ++d)
        {
          errors[d].assign(lines[d].size(), 0.);
          for_indices(lines[d].size() - 2, 1 + 4096 * fields.sizes[d] / fields.swings.size(),
                      [&](const std::size_t k)
                      { errors[d][k + 1] = error_at(fields, reading, d, k + 1); });
          coarse.system.system().communicator.max(errors[d].data(), errors[d].size());
          largest = std::max(largest, *std::max_element(errors[d].begin(), errors[d].end()));
        }
        return largest;
      }

      void refine(const double goal, const double excess) override
      {
        if (excess > 1)
          refine_everywhere(excess,
                            std::isfinite(goal) && plan.degree > 1 ? 1.5 * plan.order : plan.order);
        if (std::isfinite(goal))
          refine_to(goal);
        make_lines();
      }

    private:
      void refine_to(const double goal)
      {
        for (int d = 0; d < p.dim; ++d)
          for (std::size_t k = 1; k + 1 < lines[d].size(); ++k)
          {
            AxisPlan &axis = plan.axes[d];
            const double *x = &lines[d][k];
            const double excess = (plan.degree > 1 ? 3 : 1.5) * errors[d][k] / goal;
            const double size = std::sqrt((x[0] - x[-1]) * (x[1] - x[0]));
            const double factor = std::min(std::pow(excess, 1 / std::max<double>(plan.order, 2)),
                                           plan.degree > 1 ? 4. : 8.);
            if (excess > 0.1)
              axis.limit({(x[-1] + x[0]) / 2, (x[0] + x[1]) / 2}, size / factor);

            // Toward a jump the solution may be steeper than any derivative shows.
            for (const int side : {-1, 1})
              if (const double own = std::abs(x[side] - x[0]);
                  excess > 1 && axis.kind_at(x[side]) >= AxisPlan::Line::kink)
                axis.limit_beside(x[side], -side,
                                  std::min(own, size) / (errors[d][k] > 3 * errors[d][k - side]
                                                           ? std::min(std::sqrt(excess), 16.)
                                                           : factor));
          }
      }

      void refine_everywhere(const double excess, const double power)
      {
        const double factor = std::clamp(std::pow(excess, 1 / power), 1.15, 3.);
        for (int d = 0; d < p.dim; ++d)
        {
          AxisPlan &axis = plan.axes[d];
          axis.shrink(factor);
          for (std::size_t k = 1; k < lines[d].size(); ++k)
            for (const double direction : {1., -1.})
            {
              const double x = lines[d][direction > 0 ? k - 1 : k];
              const double own =
                axis.kind_at(x) == AxisPlan::Line::singular ? plan.singular_order : 2;
              if (axis.kind_at(x) >= AxisPlan::Line::jump)
                axis.limit_beside(x, direction,
                                  (lines[d][k] - lines[d][k - 1]) /
                                    std::min(std::pow(excess, 1 / own), own < 2 ? 1e3 : 4.));
            }
        }
      }

      /// Of the two cells at a line: in the square mean across the axis against the field's range,
      /// and near a probe against that probe's. No cell can follow the solution at a well.
      double error_at(const GridFields &fields,
                      const Reading &reading,
                      const int d,
                      const std::size_t k) const
      {
        using namespace cells;
        const double lower = lines[d][k] - lines[d][k - 1];
        const double upper = lines[d][k + 1] - lines[d][k];
        if (plan.axes[d].kind_at(lines[d][k]) >= AxisPlan::Line::kink ||
            std::max(lower, upper) > 20 * std::min(lower, upper))
          return 0;
        const std::vector<double> weights = error_weights(fields.unit_rule, lower, upper);
        const double size = std::sqrt(lower * upper);
        const std::array<std::size_t, 3> strides = {1, fields.sizes[0],
                                                    fields.sizes[0] * fields.sizes[1]};
        std::array<std::size_t, 3> across = fields.sizes;
        across[d] = 1;

        double mean_square = 0;
        double at_probes = 0;
        for (std::size_t line = 0; line < across[0] * across[1] * across[2]; ++line)
        {
          std::array<std::size_t, 3> node = split_index(line, across);
          node[d] = k * plan.degree;
          const auto is_near = [&](const Well &well)
          {
            const Place away = fields.place(node) - well.place;
            const double reach = away[d] > 0 ? lower : upper;
            return (std::abs(away[d]) < 1.01 * reach && norm(away) < 2 * reach) ||
                   norm(away) < well.radius / 2;
          };
          if (std::any_of(wells.begin(), wells.end(), is_near))
            continue;
          const std::size_t middle =
            std::inner_product(node.begin(), node.end(), strides.begin(), std::size_t{0});
          double error = 0;
          for (std::size_t f = 1; f < fields.values.size(); ++f)
          {
            const double *u = &fields.values[f][middle - plan.degree * strides[d]];
            double sum = 0;
            for (std::size_t i = 1; i < weights.size(); ++i)
              sum += weights[i] * (u[i * strides[d]] - u[0]);
            error = std::max(error, std::abs(sum));
          }
          mean_square += error * error * fields.share((d + 1) % 3, node[(d + 1) % 3]) *
                         fields.share((d + 2) % 3, node[(d + 2) % 3]);
          for (const auto &[probe, scale] : reading.probes_to_watch)
          {
            const double closeness = size / (size + norm(probe - fields.place(node)));
            at_probes = std::max(at_probes, error / std::max(scale, fields.swings[middle]) *
                                              closeness * closeness * closeness);
          }
        }

        // Cells below the size of any layer lie at a singular point, and count for less.
        return std::max(at_probes, std::sqrt(mean_square) / reading.whole_range *
                                     std::min(1., size / plan.layer_sizes[d]));
      }

      /// At the limit of work, all cells are larger than they should be.
      void make_lines()
      {
        const double most_cells = node_limit / nodes_per_cell(p, plan.degree);
        double n_cells = 1;
        for (const AxisPlan &axis : plan.axes)
          n_cells *= axis.least_count();
        double scale = std::max(std::pow(n_cells / most_cells, 1. / p.dim), 1.);
        for (int attempt = 0; attempt < 30; ++attempt, scale *= 1.1)
        {
          n_cells = 1;
          for (int d = 0; d < p.dim; ++d)
            n_cells *= static_cast<double>((lines[d] = plan.axes[d].lines(scale)).size() - 1);
          if (n_cells <= most_cells)
            break;
        }
        is_at_limit = scale > 1;
      }

      const Parameters &p;
      const std::vector<Well> wells = wells_of(p);
      FirstPlan plan;

      /// Of the coarse cells, and what the last review has found at each.
      std::array<std::vector<double>, 3> lines;
      std::array<std::vector<double>, 3> errors;
    };
  } // namespace

  std::unique_ptr<CellChoice> CellChoice::of_box(const Parameters &p,
                                                 const double settling_time,
                                                 const unsigned int most_degree)
  {
    return std::make_unique<BoxChoice>(p, settling_time, most_degree);
  }
} // namespace fracdeal::internal::front
