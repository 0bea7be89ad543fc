#include "support/precise.h"

#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_direct.h>

namespace fracdeal::test
{
  namespace
  {
    using Real = long double;
    using Values = std::vector<Real>;
    using Constraints = dealii::AffineConstraints<double>;
    constexpr double epsilon = std::numeric_limits<double>::epsilon();

    /// A matrix that multiplies the differences between neighbours, and so loses nothing to the
    /// size of the values.
    class ExactRows
    {
    public:
      explicit ExactRows(const dealii::SparseMatrix<double> &matrix,
                         const std::vector<double> *given_sums = nullptr)
        : sums(matrix.m())
      {
        Values sizes(matrix.m());
        for (const auto &entry : matrix)
        {
          entries.push_back({entry.row(), entry.column(), entry.value()});
          sums[entry.row()] += entry.value();
          sizes[entry.row()] += std::abs(entry.value());
        }
        for (std::size_t i = 0; i < sums.size(); ++i)
          sums[i] = std::abs(sums[i]) > 8 * epsilon * sizes[i] ? sums[i] : 0;
        if (given_sums != nullptr)
          sums.assign(given_sums->begin(), given_sums->end());
      }

      void add_product(Values &dst, const Real factor, const Values &src) const
      {
        for (const auto &[i, j, value] : entries)
          dst[i] += factor * value * (src[j] - src[i]);
        for (std::size_t i = 0; i < sums.size(); ++i)
          dst[i] += factor * sums[i] * src[i];
      }

    private:
      struct Entry
      {
        std::size_t row;
        std::size_t column;
        double value;
      };
      std::vector<Entry> entries;
      Values sums;
    };

    void distribute(const Constraints &constraints, Values &u)
    {
      for (const auto &line : constraints.get_lines())
      {
        u[line.index] = line.inhomogeneity;
        for (const auto &[master, weight] : line.entries)
          u[line.index] += weight * u[master];
      }
    }

    dealii::Vector<double> condensed(const Constraints &constraints, Values r)
    {
      for (const auto &line : constraints.get_lines())
      {
        for (const auto &[master, weight] : line.entries)
          r[master] += weight * r[line.index];
        r[line.index] = 0;
      }
      dealii::Vector<double> rounded(r.begin(), r.end());
      return rounded;
    }

    void factorize(dealii::SparseDirectUMFPACK &lu,
                   const Space &space,
                   const double of_stiffness,
                   const double of_mass)
    {
      dealii::DynamicSparsityPattern dynamic(space.n_dofs());
      for (const auto &entry : space.stiffness)
        dynamic.add(entry.row(), entry.column());
      space.constraints.condense(dynamic);
      dealii::SparsityPattern pattern;
      pattern.copy_from(dynamic);
      dealii::SparseMatrix<double> matrix(pattern);
      for (const auto &entry : space.stiffness)
        matrix.set(entry.row(), entry.column(),
                   of_stiffness * entry.value() +
                     of_mass * space.mass(entry.row(), entry.column()));
      space.constraints.condense(matrix);
      lu.initialize(matrix);
    }
  } // namespace

  Matrix
  precise_steps(const Space &space, const Scheme &scheme, const Data &data, const bool sums_apart)
  {
    const std::size_t n_dofs = space.n_dofs();
    const Matrix w = scheme.weights();
    const ExactRows k(space.stiffness, sums_apart ? &space.reaction_sums : nullptr);
    const ExactRows m(space.mass);
    const double sigma = scheme.sigma();

    Constraints constraints;
    std::vector<Values> u(1, Values(n_dofs));
    for (std::size_t i = 0; i < n_dofs && data.initial; ++i)
      u[0][i] = data.initial(space.points[i]);
    space.make_constraints(constraints, data, 0);
    distribute(constraints, u[0]);

    Matrix result(scheme.n_steps, n_dofs);
    dealii::SparseDirectUMFPACK lu;
    for (unsigned int n = 1; n <= scheme.n_steps; ++n)
    {
      const dealii::Vector<double> load = space.load(data, scheme.time(n - 1 + sigma));
      Values f(load.begin(), load.end());
      k.add_product(f, sigma - 1, u[n - 1]);
      if (scheme.name == "BDF2" && n == 1)
      {
        const dealii::Vector<double> first = space.load(data, 0);
        for (std::size_t i = 0; i < n_dofs; ++i)
          f[i] += first[i] / 2;
        k.add_product(f, -0.5, u[0]);
      }
      Values past(n_dofs);
      for (unsigned int j = 1; j < n; ++j)
        for (std::size_t i = 0; i < n_dofs; ++i)
          past[i] += w(n - 1, j) * (u[j][i] - u[0][i]);

      if (n <= 2 || scheme.grading != 1)
        factorize(lu, space, sigma, w(n - 1, n));
      space.make_constraints(constraints, data, scheme.time(n));
      Values next = u.back();
      distribute(constraints, next);
      for (unsigned int round = 0;; ++round)
      {
        Values r = f;
        Values derivative = past;
        for (std::size_t i = 0; i < n_dofs; ++i)
          derivative[i] += w(n - 1, n) * (next[i] - u[0][i]);
        k.add_product(r, -sigma, next);
        m.add_product(r, -1, derivative);
        dealii::Vector<double> change = condensed(constraints, r);
        lu.solve(change);
        Real size = 0;
        for (std::size_t i = 0; i < n_dofs; ++i)
          size = std::max({size, std::abs(next[i] += change[i]), std::abs(u.back()[i])});
        distribute(constraints, next);

        // At a high contrast, even long double leaves some noise.
        const auto [least, most] = std::minmax_element(next.begin(), next.end());
        if (change.linfty_norm() <=
            2 * epsilon * size + (round < 20 ? 0 : 1e-13 * (*most - *least)))
          break;
        AssertThrow(round < 100, dealii::ExcMessage("The reference does not converge."));
      }
      std::copy(next.begin(), next.end(), &result(n - 1, 0));
      u.push_back(std::move(next));
    }
    return result;
  }

  double share_of_allowed(const Matrix &found, const Matrix &exact, const double tolerance)
  {
    const double *values = &exact(0, 0);
    const auto [least, most] = std::minmax_element(values, values + exact.n_elements());
    const double size = std::max(-*least, *most);
    const double error = distance(found, exact) * (size > 0 ? size : 1);
    return error > 0 ? error / (100 * tolerance * (*most - *least) + 32 * epsilon * size) : error;
  }
} // namespace fracdeal::test
