#include "result/l2_error.h"

#include "base/norm.h"
#include "base/parallel.h"

#include <deal.II/base/quadrature_lib.h>

#include <numeric>

namespace fracdeal::internal::front
{
  double l2_error_of(const Problem &problem, const double *u, const double time)
  {
    // At the points of the elements' own rule, the error is smaller than elsewhere.
    const Parameters &p = problem.parameters;
    const dealii::QGauss<1> line(p.degree + 2);
    std::vector<std::pair<Place, double>> rule = {{{}, 1}};
    for (int d = 0; d < p.dim; ++d)
      for (auto [unit, weight] : std::exchange(rule, {}))
        for (unsigned int q = 0; q < line.size(); ++q)
        {
          unit[d] = line.point(q)[0];
          rule.emplace_back(unit, weight * line.weight(q));
        }

    const MeshPart part = problem.discretization.part(MeshPart::Kind::cells);
    const FieldPointer exact = p.exact_solution->or_zero().field();
    const auto in_cells = [&](const std::size_t begin, const std::size_t end)
    {
      std::vector<std::size_t> numbers(end - begin);
      std::iota(numbers.begin(), numbers.end(), begin);
      std::vector<double> shapes;
      std::vector<double> coordinates;
      std::vector<double> values;
      std::vector<double> weights;
      part.for_rules(
        numbers,
        [&](const Piece &cell, const Patch &patch, const MeshPart::AppendShapes &append)
        {
          const std::size_t n = patch.dofs.size();
          for (std::size_t q = 0; q < rule.size(); ++q)
          {
            if (shapes.size() == q * n)
              append(rule[q].first, shapes);
            const Place x = cell.at(rule[q].first);
            coordinates.insert(coordinates.end(), x.begin(), x.end());
            weights.push_back(rule[q].second * cell.jacobian(rule[q].first) * p.shell(x[0]));
            double &value = values.emplace_back();
            for (std::size_t i = 0; i < n; ++i)
              value += shapes[q * n + i] * u[patch.dofs[i]];
          }
        });
      std::vector<double> errors(values.size());
      const Field::OnPoints on_points =
        exact->on(PointSet::list(nullptr, coordinates.data(), 3, values.size()), false);
      on_points(time)(0, {0, errors.size()}, errors.data());
      for (std::size_t k = 0; k < errors.size(); ++k)
        errors[k] = (errors[k] - values[k]) * std::sqrt(weights[k]);
      return norm_of(errors);
    };
    return norm_of(map_chunks(part.n_pieces, 1024, in_cells));
  }
} // namespace fracdeal::internal::front
