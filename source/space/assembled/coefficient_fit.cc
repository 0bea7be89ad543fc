#include "space/assembled/coefficient_fit.h"

#include "kernels/lapack.h"

#include <map>

namespace fracdeal::internal
{
  namespace
  {
    using Triple = std::array<std::size_t, 3>;
    using Choices = std::array<std::vector<std::size_t>, 3>;
    constexpr double epsilon = std::numeric_limits<double>::epsilon();
    constexpr double infinity = std::numeric_limits<double>::infinity();

    /// At most `count` of the numbers in [begin, end), the first and the last among them.
    std::vector<std::size_t>
    spread(const std::size_t begin, const std::size_t end, std::size_t count)
    {
      count = std::min(count, std::max(begin, end) - begin);
      std::vector<std::size_t> result(count, begin);
      for (std::size_t k = 1; k < count; ++k)
        result[k] += k * (end - 1 - begin) / (count - 1);
      return result;
    }

    /// The positions of all combinations of these unknowns along the axes.
    std::vector<std::size_t> positions_of(const Box &box, const Choices &choices)
    {
      std::vector<std::size_t> positions;
      for (const std::size_t k : choices[2])
        for (const std::size_t j : choices[1])
          for (const std::size_t i : choices[0])
            positions.push_back((k * box.sizes[1] + j) * box.sizes[0] + i);
      return positions;
    }

    std::vector<std::size_t> spread_over(const Box &box, const std::size_t count)
    {
      return positions_of(box, {spread(0, box.sizes[0], count), spread(0, box.sizes[1], count),
                                spread(0, box.sizes[2], count)});
    }

    std::size_t samples_per_axis(const Box &box)
    {
      return box.dim() == 1 ? 4096 : box.dim() == 2 ? 64 : 16;
    }

    /// Whether some sampled row couples unknowns that differ along `count` or more axes.
    bool couples_across(const Box &box, const CsrMatrix &matrix, const unsigned int count)
    {
      bool found = false;
      for (const std::size_t position : spread_over(box, 8))
      {
        const Triple at = box.split(position);
        const double diagonal = matrix(box.dof_at[position], box.dof_at[position]);
        matrix.for_row(box.dof_at[position],
                       [&](const Index dof, const double value)
                       {
                         const Triple other = box.split(box.position_of[dof]);
                         unsigned int n = 0;
                         for (unsigned int d = 0; d < 3; ++d)
                           n += other[d] != at[d] ? 1 : 0;
                         found = found || (n >= count && std::abs(value) > 1e-12 * diagonal);
                       });
      }
      return found;
    }

    /// The range of a coefficient, from values with known rounding errors.
    class Bounds
    {
    public:
      void add(const double value, const double error)
      {
        least = std::min(least, value + error);
        largest = std::max(largest, value - error);
        if (value > error)
          least_positive = std::min(least_positive, value);
        if (error < best_error)
        {
          best = std::abs(value) > error ? value : 0;
          best_error = error;
        }
      }

      bool is_constant() const { return largest <= least; }
      double upper() const { return std::max(is_constant() ? best : largest, 0.); }

      /// The x for which offset + x is the geometric mean of offset + the bounds.
      double mean(const double offset = 0) const
      {
        if (is_constant() || largest <= 0)
          return upper();
        return geometric_mean(offset > 0 ? std::max(least, 0.) : least_positive, largest, offset);
      }

    private:
      double least = infinity;
      double least_positive = infinity;
      double largest = -infinity;
      double best = 0;
      double best_error = infinity;
    };

    /// Reads coefficients from the rows of vertices whose neighbours are all free. Such a row
    /// times 1 gives the reaction; times a ramp that starts at the vertex and rises along one
    /// axis, it gives that direction's diffusion on the ramp's side.
    class RowReader
    {
    public:
      RowReader(const ConstantProblem &problem, const CsrMatrix &matrix, const bool lumped)
        : box(problem.box)
        , lines(problem.lines)
        , matrix(matrix)
        , lumped(lumped)
      {
        for (std::size_t d = 0; d < box.dim(); ++d)
        {
          const Axis &axis = box.axes[d];
          inner[d] =
            spread(axis.fixed[0] ? 2 : 1, axis.n_cells() - (axis.fixed[1] || axis.periodic ? 1 : 0),
                   samples_per_axis(box));
          for (std::size_t &vertex : inner[d])
            vertex = axis.unknown_at(vertex * axis.degree());
          rounding = std::max(rounding, axis.rounding());
        }
      }

      bool has_rows() const { return !inner[0].empty() && !inner[1].empty() && !inner[2].empty(); }

      TensorCoefficients fit(const double rate) const
      {
        Bounds reaction;
        Bounds diffusion[3];
        for (const std::size_t position : positions_of(box, inner))
        {
          const auto [c, error] = row_sum(position);
          reaction.add(c, error);
          for (std::size_t d = 0; d < box.dim(); ++d)
            read_diffusion(diffusion[d], d, position, c);
        }

        TensorCoefficients result;
        result.lumped = lumped;
        for (std::size_t d = 0; d < box.dim(); ++d)
          result.diffusion[d] = diffusion[d].mean();
        result.reaction = reaction.mean(rate + slowest_diffusion(box, result));
        for (std::size_t d = 0; d < box.dim(); ++d)
          for (unsigned int side = 0; side < 2; ++side)
            if (!box.axes[d].fixed[side] && !box.axes[d].periodic)
              result.robin[d][side] =
                read_robin(d, side, reaction, result.diffusion[d] / box.axes[d].length());
        return result;
      }

    private:
      double volume(const Triple &at) const
      {
        return lines[0].weights[at[0]] * lines[1].weights[at[1]] * lines[2].weights[at[2]];
      }

      /// Per volume, with its rounding error.
      std::pair<double, double> row_sum(const std::size_t position) const
      {
        const Triple at = box.split(position);
        double sum = 0;
        double size = 0;
        matrix.for_row(box.dof_at[position],
                       [&](Index, const double value)
                       {
                         sum += value;
                         size += std::abs(value);
                       });
        return {sum / volume(at),
                (16 * epsilon * size + 4 * rounding * std::abs(sum)) / volume(at)};
      }

      void read_diffusion(Bounds &bounds,
                          const std::size_t d,
                          const std::size_t position,
                          const double reaction) const
      {
        const Triple at = box.split(position);
        const Axis &axis = box.axes[d];
        const double here = axis.coordinate(at[d] + axis.first_node());
        const auto distance = [&](const std::size_t unknown)
        { return axis.coordinate(unknown + axis.first_node()) - here; };
        const double area = volume(at) / lines[d].weights[at[d]];

        // For the ramp r = |x - here| on one side, -(K r) at this vertex is the flux a times the
        // area, less what the reaction takes of r.
        double moments[2] = {};
        double sizes[2] = {};
        matrix.for_row(box.dof_at[position],
                       [&](const Index dof, const double value)
                       {
                         const double x = distance(box.split(box.position_of[dof])[d]);
                         moments[x > 0 ? 1 : 0] -= value * std::abs(x) / area;
                         sizes[x > 0 ? 1 : 0] += std::abs(value * x) / area;
                       });
        for (std::size_t k = lines[d].first[at[d]]; k < lines[d].first[at[d] + 1]; ++k)
        {
          const double x = distance(lines[d].entries[k].column);
          moments[x > 0 ? 1 : 0] +=
            reaction * lines[d].entries[k].mass[lumped ? 1 : 0] * std::abs(x);
        }
        for (unsigned int side = 0; side < 2; ++side)
          bounds.add(moments[side], (16 * epsilon + 4 * rounding) * sizes[side]);
      }

      /// What the row sums on a face have beyond the reaction. A Robin term costs the direction
      /// its fast transform, so one that a varying reaction could explain is left out.
      double read_robin(const std::size_t d,
                        const unsigned int side,
                        const Bounds &reaction,
                        const double scale) const
      {
        Choices face = inner;
        face[d] = {side == 0 ? 0 : box.sizes[d] - 1};
        const double width = lines[d].weights[face[d][0]];
        Bounds robin;
        for (const std::size_t position : positions_of(box, face))
        {
          const auto [c, error] = row_sum(position);
          robin.add((c - reaction.upper()) * width, 2 * error * width);
        }
        return reaction.is_constant() || robin.upper() > reaction.upper() * width
                 ? robin.mean(scale)
                 : 0;
      }

      const Box &box;
      const BoxLines &lines;
      const CsrMatrix &matrix;
      bool lumped;
      Choices inner = {{{0}, {0}, {0}}};
      double rounding = 0;
    };

    /// Fits the first `n_terms` of the diffusions, the reaction and the Robin terms to the entries,
    /// by least squares. Also gives the largest misfit, relative to the diagonal.
    std::pair<TensorCoefficients, double> fit_entries(const ConstantProblem &problem,
                                                      const CsrMatrix &matrix,
                                                      const bool lumped,
                                                      const std::size_t n_terms)
    {
      const Box &box = problem.box;
      TensorCoefficients result;
      result.lumped = lumped;
      std::vector<double *> terms = {&result.reaction};
      for (std::size_t d = 0; d < box.dim(); ++d)
      {
        terms.insert(terms.begin(), &result.diffusion[d]);
        for (unsigned int side = 0; side < 2; ++side)
          if (!box.axes[d].fixed[side] && !box.axes[d].periodic)
            terms.push_back(&result.robin[d][side]);
      }
      terms.resize(std::min(terms.size(), n_terms));

      // For each entry, the factors of the terms and then its value.
      std::map<std::pair<std::size_t, std::size_t>, std::vector<double>> equations;
      for (const std::size_t position : spread_over(box, box.dim() == 3 ? 6 : 16))
      {
        const double diagonal = matrix(box.dof_at[position], box.dof_at[position]);
        const auto add = [&](const std::size_t column, const std::size_t t, const double value)
        {
          equations.try_emplace({position, column}, terms.size() + 1).first->second[t] +=
            diagonal > 0 ? value / diagonal : 0;
        };
        for (std::size_t t = 0; t < terms.size(); ++t)
        {
          *terms[t] = 1;
          TensorRows(box, problem.lines, result)
            .for_row(position,
                     [&](const std::size_t column, const double value) { add(column, t, value); });
          *terms[t] = 0;
        }
        matrix.for_row(box.dof_at[position], [&](const Index j, const double value)
                       { add(box.position_of[j], terms.size(), value); });
      }

      kernels::DenseMatrix a(equations.size(), terms.size());
      std::vector<double> b;
      for (const auto &[entry, equation] : equations)
      {
        for (std::size_t t = 0; t < terms.size(); ++t)
          a(b.size(), t) = equation[t];
        b.push_back(equation.back());
      }
      const std::vector<double> x = kernels::least_squares(a, b, 1e-11);
      for (std::size_t t = 0; t < terms.size(); ++t)
      {
        kernels::simd().combine(b.data(), 1, b.data(), -x[t], &a(0, t), a.rows);
        const double effect = std::abs(x[t]) * Extent::of(&a(0, t), a.rows).magnitude();
        *terms[t] = effect > 16 * epsilon ? x[t] : 0;
      }
      return {result, Extent::of(b.data(), b.size()).magnitude()};
    }

    /// For meshes too thin to have inner rows. It takes the fewest terms that match exactly.
    TensorCoefficients fit_thin(const ConstantProblem &problem,
                                const CsrMatrix &matrix,
                                const bool lumped,
                                const bool lumped_known)
    {
      const std::size_t dim = problem.box.dim();
      for (const std::size_t n_terms : {dim, dim + 1, 3 * dim + 1})
        for (const bool kind : {lumped, !lumped})
          if (const auto [fit, misfit] = fit_entries(problem, matrix, kind, n_terms);
              (kind == lumped || !lumped_known) && misfit < 1e-11)
            return fit;

      // A reaction that explains little is the trace of a varying diffusion.
      auto [result, misfit] = fit_entries(problem, matrix, lumped, dim);
      if (const auto [fit, rest] = fit_entries(problem, matrix, lumped, dim + 1);
          misfit > 2 * rest && fit.reaction > 0)
        result = fit;
      const double largest = *std::max_element(result.diffusion, result.diffusion + dim);
      for (std::size_t d = 0; d < dim; ++d)
        if (result.diffusion[d] <= 0)
          result.diffusion[d] = std::max(largest, 0.);
      return result;
    }
  } // namespace

  FittedProblem
  fit_coefficients(Box given, const CsrMatrix &stiffness, const CsrMatrix &mass, const double rate)
  {
    ConstantProblem problem(std::move(given));
    const Box &box = problem.box;
    problem.mass.lumped = !couples_across(box, mass, 1);
    problem.mass.reaction = 1;
    TensorRows unit_mass(box, problem.lines, problem.mass);
    Bounds density;
    for (const std::size_t position : spread_over(box, samples_per_axis(box)))
      unit_mass.for_row(position,
                        [&](const std::size_t column, const double value)
                        {
                          if (column == position)
                            density.add(mass(box.dof_at[position], box.dof_at[position]) / value,
                                        0);
                        });
    problem.mass.reaction = density.mean();

    // Only a box with two directions of several unknowns shows how its stiffness was integrated.
    const bool visible = std::count_if(box.sizes.begin(), box.sizes.end(),
                                       [](const std::size_t n) { return n > 1; }) > 1;
    const bool lumped = visible ? !couples_across(box, stiffness, 2) : problem.mass.lumped;
    const RowReader reader(problem, stiffness, lumped);
    problem.stiffness = reader.has_rows() ? reader.fit(rate * density.mean())
                                          : fit_thin(problem, stiffness, lumped, visible);
    return {std::move(problem),
            {density.mean() / density.upper(), density.upper() / density.mean()}};
  }
} // namespace fracdeal::internal
