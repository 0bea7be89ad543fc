#include "solvers/low_rank/reduced_problem.h"

#include "base/extent.h"
#include "kernels/eliminate.h"
#include "system/time_exchange.h"
#include "time/history.h"

namespace fracdeal::internal
{
  using kernels::DenseMatrix;

  namespace
  {
    DenseMatrix transposed(const DenseMatrix &a)
    {
      DenseMatrix result(a.columns, a.rows);
      for (std::size_t i = 0; i < a.rows; ++i)
        for (std::size_t j = 0; j < a.columns; ++j)
          result(j, i) = a(i, j);
      return result;
    }
  } // namespace

  TallMatrix apply_to_columns(const TimeAction &action, TallMatrix columns)
  {
    const std::size_t n = columns.size();

    // A TimeAction wants the values of one step side by side.
    Array<double> table(n * action.n_steps());
    const auto copy = [&](const bool back)
    {
      for_chunks(action.n_steps(), 256,
                 [&](const std::size_t begin, const std::size_t end)
                 {
                   for (std::size_t j = 0; j < n; ++j)
                     for (std::size_t step = begin; step < end; ++step)
                       if (back)
                         columns[j][step] = table[step * n + j];
                       else
                         table[step * n + j] = columns[j][step];
                 });
    };
    copy(false);
    apply_in_time(action, {table.data(), n, action.n_steps()}, n, nullptr, false, Communicator());
    copy(true);
    return columns;
  }

  ReducedProblem::ReducedProblem(const TimeMatrix &time, DenseMatrix h, const bool is_symmetric)
    : time(time)
  {
    if (is_symmetric)
    {
      q = transposed(h);
      diagonal = kernels::symmetric_eigenpairs(q);
    }
    else
    {
      triangle = std::move(h);
      q = kernels::schur_form(triangle);
      for (std::size_t j = 0; j < q.rows; ++j)
        diagonal.push_back(triangle(j, j));
    }

    // Rounding moves each eigenvalue by about this much.
    const Extent extent = Extent::of(diagonal.data(), diagonal.size());
    const double doubt = std::numeric_limits<double>::epsilon() * std::abs(extent.largest);
    FRACDEAL_REQUIRE(!is_symmetric || extent.least >= -1e4 * doubt - 0.5 * time.lowest_rate(),
                     ExcNotSupported, "The stiffness matrix has an eigenvalue below ", extent.least,
                     ", but must be positive semidefinite.");

    // The slowest mode is divided by about lambda + T's lowest rate.
    relative_rounding = doubt / std::max(extent.least, time.lowest_rate());
  }

  void ReducedProblem::substitute(const double shift, double *y) const
  {
    const DenseMatrix &u = triangle;
    for (std::size_t end = u.rows; end > 0;)
    {
      const std::size_t j = end - 1;
      const std::size_t i = first_of_pair(j);
      if (i == j)
        y[j] /= u(j, j) + shift;
      else
      {
        // Cramer's rule. The entries off the diagonal have opposite signs, so nothing cancels.
        const double a = u(i, i) + shift;
        const double d = u(j, j) + shift;
        const double determinant = a * d - u(i, j) * u(j, i);
        const double first = (d * y[i] - u(i, j) * y[j]) / determinant;
        y[j] = (a * y[j] - u(j, i) * y[i]) / determinant;
        y[i] = first;
      }
      for (std::size_t k = i; k <= j; ++k)
        kernels::simd().combine(y, 1, y, -y[k], &u.values[k * u.rows], i);
      end = i;
    }
  }

  void ReducedProblem::substitute(const StageBlock &stages, const VectorBlock y) const
  {
    const std::size_t p = stages.size;
    for (std::size_t end = triangle.rows; end > 0;)
    {
      // The unknown r is stage r % p of the row first + r / p.
      const std::size_t first = first_of_pair(end - 1);
      const std::size_t n = (end - first) * p;
      double rows[2 * kernels::block_steps][2 * kernels::block_steps + 1] = {};
      for (std::size_t r = 0; r < n; ++r)
      {
        for (std::size_t j = 0; j < p; ++j)
          rows[r][r / p * p + j] = stages.block.current[j][r % p];
        for (std::size_t k = first; k < end; ++k)
          rows[r][(k - first) * p + r % p] += triangle(first + r / p, k);
        rows[r][n] = y[r % p][first + r / p];
      }
      kernels::eliminate(rows, n, n + 1);
      for (std::size_t r = 0; r < n; ++r)
      {
        const std::size_t k = first + r / p;
        y[r % p][k] = rows[r][n];
        kernels::simd().combine(y[r % p], 1, y[r % p], -rows[r][n],
                                &triangle.values[k * triangle.rows], first);
      }
      end = first;
    }
  }

  TallMatrix ReducedProblem::solve_by_steps(TallMatrix columns) const
  {
    History history(time, columns.size());
    const unsigned int n_stages = time.n_stages();
    for (unsigned int step = 0; step < time.n_steps(); step += n_stages)
    {
      history.open({step, step + n_stages});
      const VectorBlock y = {history.values(step), history.stride(), n_stages};
      for (std::size_t k = 0; k < n_stages; ++k)
        for (std::size_t j = 0; j < columns.size(); ++j)
          y[k][j] = columns[j][step + k] - y[k][j];
      if (time.radau() != nullptr)
        substitute(time.radau()->block(step / n_stages), y);
      else
        substitute(time.entry(step, step), y.data);
      for (std::size_t k = 0; k < n_stages; ++k)
        for (std::size_t j = 0; j < columns.size(); ++j)
          columns[j][step + k] = y[k][j];

      // A flow that enters by an open boundary can give H a mode that grows, where K has none.
      FRACDEAL_REQUIRE(kernels::simd().all_within(y[n_stages - 1], -1e150, 1e150, columns.size()),
                       ExcNotSupported,
                       "The low-rank solver is unstable for this velocity. Use time stepping.");
    }
    return columns;
  }

  TallMatrix ReducedProblem::solve(const TallMatrix &rhs) const
  {
    AssertDimension(rhs.size(), diagonal.size());
    TallMatrix z = tall_product(rhs, q, time.n_steps());
    z = triangle.rows > 0
          ? solve_by_steps(std::move(z))
          : apply_to_columns(TimeAction(time, diagonal.data(), diagonal.size()), std::move(z));
    return tall_product(z, transposed(q), time.n_steps());
  }
} // namespace fracdeal::internal
