#include "solvers/stepping/march.h"
#include "support/reference.h"

#include <gtest/gtest.h>

namespace fracdeal::test
{
  namespace
  {
    /// A window solver from outside the library: it inverts the dense matrix of each window.
    class DenseWindows : public internal::WindowSolver
    {
    public:
      DenseWindows(const Space &space, const std::size_t size)
        : size(size)
        , free(free_dofs(space))
        , k(restricted(dense(space.stiffness), free))
        , m(restricted(dense(space.mass), free))
      {
      }

      std::size_t window_size() const override { return size; }
      std::size_t n_coordinates() const override { return free.size(); }

      unsigned int solve(const internal::Window &window) override
      {
        const std::size_t count = window.steps.size();
        const std::size_t n = free.size();
        Matrix time(count);
        Matrix b(count * n, 1);
        for (std::size_t step = 0; step < count; ++step)
        {
          for (std::size_t earlier = 0; earlier <= step; ++earlier)
            time(step, earlier) = window.time[step][earlier];
          for (std::size_t i = 0; i < n; ++i)
          {
            b(step * n + i, 0) = window.values[step][free[i]];
            for (std::size_t j = 0; j < n; ++j)
              b(step * n + i, 0) -= m(i, j) * window.memory[step][j];
          }
        }

        const Matrix u =
          product(inverse(sum(kronecker(identity(count), k), kronecker(time, m))), b);
        for (std::size_t step = 0; step < count; ++step)
          for (std::size_t i = 0; i < n; ++i)
            window.values[step][free[i]] = window.memory[step][i] = u(step * n + i, 0);
        return 1;
      }

    private:
      std::size_t size;
      std::vector<std::size_t> free;
      Matrix k;
      Matrix m;
    };
  } // namespace

  TEST(March, TakesAnyWindowSolver)
  {
    Spec spec = {2, {3, 3}, "DNND"};
    spec.diffusion = {rough(1, 1000)};
    Problem<2> problem(spec);
    const Data data = general_data();
    for (const Scheme &scheme : all_schemes(0.7, 37))
      for (const unsigned int size : {1, 2, 4, 8})
      {
        const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                       scheme.make());
        DenseWindows solver(problem, size);
        Matrix u(scheme.n_steps, problem.n_dofs());
        unsigned int n_calls = 0;
        const auto keep = [&](const unsigned int step, const dealii::Vector<double> &values)
        {
          EXPECT_EQ(step, n_calls++);
          std::copy(values.begin(), values.end(), &u(step, 0));
        };
        const internal::MarchReport report = internal::march(
          system.system(),
          source_of(system.system(), problem.right_hand_side(system, data).implementation()),
          solver, true, sink_of(system.system(), keep));
        EXPECT_LT(distance(u, step_by_step(problem, scheme, data)), 1e-11)
          << scheme << ", windows of " << size;
        EXPECT_EQ(report.iterations, (scheme.n_steps + size - 1) / size);
        EXPECT_LT(report.relative_residual.value(), 1e-11);
      }
  }
} // namespace fracdeal::test
