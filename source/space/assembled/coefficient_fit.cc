#include "space/assembled/coefficient_fit.h"

#include "kernels/lapack.h"

#include <algorithm>
#include <cmath>
#include <limits>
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

    /// Calls f(position, unknowns along the axes) for all combinations.
    template <typename F>
    void for_choices(const Box &box, const Choices &choices, const F &f)
    {
      for (const std::size_t k : choices[2])
        for (const std::size_t j : choices[1])
          for (const std::size_t i : choices[0])
            f((k * box.sizes[1] + j) * box.sizes[0] + i, Triple{i, j, k});
    }

    Choices spread_over(const Box &box, const std::size_t count)
    {
      return {spread(0, box.sizes[0], count), spread(0, box.sizes[1], count),
              spread(0, box.sizes[2], count)};
    }

    std::size_t samples_per_axis(const Box &box)
    {
      return box.dim() == 1 ? 4096 : box.dim() == 2 ? 64 : 16;
    }

    /// Whether some sampled row couples unknowns that differ along `count` or more axes.
    bool couples_across(const Box &box, const CsrMatrix &matrix, const unsigned int count)
    {
      bool found = false;
      for_choices(box, spread_over(box, 8),
                  [&](const std::size_t position, const Triple &at)
                  {
                    const double diagonal = matrix(box.dof_at[position], box.dof_at[position]);
                    matrix.for_row(box.dof_at[position],
                                   [&](const Index dof, const double value)
                                   {
                                     const Triple other = box.split(box.position_of[dof]);
                                     unsigned int n = 0;
                                     for (unsigned int d = 0; d < 3; ++d)
                                       n += other[d] != at[d] ? 1 : 0;
                                     found =
                                       found || (n >= count && std::abs(value) > 1e-12 * diagonal);
                                   });
                  });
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
      RowReader(const Box &box, const BoxLines &lines, const CsrMatrix &matrix, const bool lumped)
        : box(box)
        , lines(lines)
        , matrix(matrix)
        , lumped(lumped)
        , inner{{{0}, {0}, {0}}}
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
        for_choices(box, inner,
                    [&](const std::size_t position, const Triple &at)
                    {
                      const auto [c, error] = row_sum(position, at);
                      reaction.add(c, error);
                      for (std::size_t d = 0; d < box.dim(); ++d)
                        read_diffusion(diffusion[d], d, position, at, c);
                    });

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
      std::pair<double, double> row_sum(const std::size_t position, const Triple &at) const
      {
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
                          const Triple &at,
                          const double reaction) const
      {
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
        for_choices(box, face,
                    [&](const std::size_t position, const Triple &at)
                    {
                      const auto [c, error] = row_sum(position, at);
                      robin.add((c - reaction.upper()) * width, 2 * error * width);
                    });
        return reaction.is_constant() || robin.upper() > reaction.upper() * width
                 ? robin.mean(scale)
                 : 0;
      }

      const Box &box;
      const BoxLines &lines;
      const CsrMatrix &matrix;
      bool lumped;
      Choices inner;
      double rounding = 0;
    };

    /// For meshes too thin to have inner rows: fits the given terms to the entries by least
    /// squares, and returns the largest misfit relative to the diagonal.
    double fit_entries(TensorCoefficients &result,
                       const std::vector<double *> &terms,
                       const Box &box,
                       const BoxLines &lines,
                       const CsrMatrix &matrix)
    {
      std::vector<TensorRows> parts;
      for (double *term : terms)
      {
        *term = 1;
        parts.emplace_back(box, lines, result);
        *term = 0;
      }
      std::vector<std::vector<double>> equations;
      for_choices(box, spread_over(box, box.dim() == 3 ? 6 : 16),
                  [&](const std::size_t position, const Triple &)
                  {
                    const Index dof = box.dof_at[position];
                    const double diagonal = matrix(dof, dof);
                    std::map<std::size_t, std::vector<double>> row;
                    const auto add =
                      [&](const std::size_t column, const std::size_t term, const double value)
                    {
                      row.try_emplace(column, terms.size() + 1).first->second[term] +=
                        diagonal > 0 ? value / diagonal : 0;
                    };
                    for (std::size_t t = 0; t < terms.size(); ++t)
                      parts[t].for_row(position, [&](const std::size_t column, const double value)
                                       { add(column, t, value); });
                    matrix.for_row(dof, [&](const Index j, const double value)
                                   { add(box.position_of[j], terms.size(), value); });
                    for (auto &entry : row)
                      equations.push_back(std::move(entry.second));
                  });

      kernels::DenseMatrix a(equations.size(), terms.size());
      std::vector<double> b(a.rows);
      for (std::size_t i = 0; i < a.rows; ++i)
      {
        b[i] = equations[i].back();
        for (std::size_t t = 0; t < terms.size(); ++t)
          a(i, t) = equations[i][t];
      }
      const std::vector<double> x = kernels::least_squares(a, b, 1e-11);
      for (std::size_t t = 0; t < terms.size(); ++t)
      {
        double effect = 0;
        for (std::size_t i = 0; i < a.rows; ++i)
        {
          b[i] -= a(i, t) * x[t];
          effect = std::max(effect, std::abs(a(i, t) * x[t]));
        }
        *terms[t] = effect > 16 * epsilon ? x[t] : 0;
      }
      return std::abs(*std::max_element(b.begin(), b.end(),
                                        [](const double p, const double q)
                                        { return std::abs(p) < std::abs(q); }));
    }

    TensorCoefficients fit_thin(const Box &box,
                                const BoxLines &lines,
                                const CsrMatrix &matrix,
                                const bool lumped,
                                const bool lumped_known)
    {
      // The fewest terms that match exactly.
      TensorCoefficients result;
      std::vector<double *> terms;
      const auto matches = [&]
      {
        for (const bool kind : {lumped, !lumped})
        {
          result = {};
          result.lumped = kind;
          if ((kind == lumped || !lumped_known) &&
              fit_entries(result, terms, box, lines, matrix) < 1e-11)
            return true;
        }
        return false;
      };
      for (std::size_t d = 0; d < box.dim(); ++d)
        terms.push_back(&result.diffusion[d]);
      if (matches())
        return result;
      terms.push_back(&result.reaction);
      if (matches())
        return result;
      for (std::size_t d = 0; d < box.dim(); ++d)
        for (unsigned int side = 0; side < 2; ++side)
          if (!box.axes[d].fixed[side] && !box.axes[d].periodic)
            terms.push_back(&result.robin[d][side]);
      if (matches())
        return result;

      result = {};
      result.lumped = lumped;
      terms.resize(box.dim() + 1);
      const double misfit = fit_entries(result, terms, box, lines, matrix);

      // A reaction that explains little is the trace of a varying diffusion.
      const TensorCoefficients with_reaction = result;
      result = {};
      result.lumped = lumped;
      terms.pop_back();
      if (fit_entries(result, terms, box, lines, matrix) > 2 * misfit && with_reaction.reaction > 0)
        result = with_reaction;
      const double largest = *std::max_element(result.diffusion, result.diffusion + box.dim());
      for (std::size_t d = 0; d < box.dim(); ++d)
        if (result.diffusion[d] <= 0)
          result.diffusion[d] = std::max(largest, 0.);
      return result;
    }
  } // namespace

  TensorCoefficients
  fit_mass(const Box &box, const BoxLines &lines, const CsrMatrix &mass, Extent &ratios)
  {
    TensorCoefficients result;
    result.lumped = !couples_across(box, mass, 1);
    result.reaction = 1;
    TensorRows rows(box, lines, result);
    Bounds density;
    for_choices(box, spread_over(box, samples_per_axis(box)),
                [&](const std::size_t position, const Triple &)
                {
                  rows.for_row(position,
                               [&](const std::size_t column, const double value)
                               {
                                 if (column == position)
                                   density.add(
                                     mass(box.dof_at[position], box.dof_at[position]) / value, 0);
                               });
                });
    result.reaction = density.mean();
    ratios = {result.reaction / density.upper(), density.upper() / result.reaction};
    return result;
  }

  TensorCoefficients fit_stiffness(const Box &box,
                                   const BoxLines &lines,
                                   const CsrMatrix &stiffness,
                                   const bool lumped_mass,
                                   const double rate)
  {
    // Only a box with two directions of several unknowns shows how its stiffness was integrated.
    const bool visible = std::count_if(box.sizes.begin(), box.sizes.end(),
                                       [](const std::size_t n) { return n > 1; }) > 1;
    const bool lumped = visible ? !couples_across(box, stiffness, 2) : lumped_mass;
    const RowReader reader(box, lines, stiffness, lumped);
    return reader.has_rows() ? reader.fit(rate) : fit_thin(box, lines, stiffness, lumped, visible);
  }
} // namespace fracdeal::internal
