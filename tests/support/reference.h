#pragma once

// The schemes as their authors state them, and solving one step after the other.

#include "support/dense.h"
#include "support/problem.h"

namespace fracdeal::test
{
  struct Scheme
  {
    /// L1, L1-2, L2-1sigma, Grunwald or BDF2.
    std::string name = "L1";
    double alpha = 0.5;
    unsigned int n_steps = 5;
    double grading = 1;
    double end_time = 1;

    /// The library's version.
    TimeOperator make() const;

    /// Row n - 1 holds the factors of u_0, ..., u_N in the derivative of step n.
    Matrix weights() const;

    double time(const double n) const { return end_time * std::pow(n / n_steps, grading); }
    double sigma() const { return name == "L2-1sigma" ? 1 - alpha / 2 : 1; }
  };

  std::ostream &operator<<(std::ostream &out, const Scheme &scheme);

  /// Each scheme on a uniform mesh, and L1 on a graded one.
  std::vector<Scheme> all_schemes(double alpha, unsigned int n_steps);

  /// Steps by rows, by dense LU. `weights` replaces the scheme's, if given.
  Matrix step_by_step(const Space &space,
                      const Scheme &scheme,
                      const Data &data,
                      Matrix weights = Matrix());

  /// The unknowns that are not constrained.
  std::vector<std::size_t> free_dofs(const Space &space);

  /// A, with the constraints as its constrained rows.
  Matrix dense_system(const Space &space, const TimeOperator &time);

  struct Solved
  {
    SpaceTimeVector solution;
    unsigned int iterations;
  };

  /// The fused solve with a restart of 50.
  template <int dim>
  Solved solve_fused(const PreconditionTwoSided<dim> &preconditioner,
                     const SpaceTimeVector &rhs,
                     double tolerance);

  /// Sets up everything, and solves likewise.
  Solved solve_problem(const Spec &spec,
                       const TimeOperator &time,
                       const Data &data,
                       double tolerance = 1e-13,
                       MPI_Comm communicator = MPI_COMM_SELF,
                       Scaling scaling = Scaling::automatic);

  /// The largest error at the nodes in the steps from `first_step` on.
  double nodal_error(const Space &space,
                     const Scheme &scheme,
                     const SpaceTimeVector &solution,
                     const TimeField &exact,
                     unsigned int first_step = 0);

  /// The cause of the exception of this type that f throws, or "no exception".
  template <typename Type = ExcBadInput, typename F>
  std::string cause_of(const F &f)
  {
    try
    {
      f();
    }
    catch (const Type &error)
    {
      return error.cause();
    }
    return "no exception";
  }
} // namespace fracdeal::test

/// Expects a statement to throw this type, with a cause that holds the text.
#define EXPECT_REFUSED(Type, text, ...)                                                            \
  EXPECT_PRED_FORMAT2(::testing::IsSubstring, text,                                                \
                      ::fracdeal::test::cause_of<::fracdeal::Type>([&] { __VA_ARGS__; }))
