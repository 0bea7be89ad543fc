#pragma once

/// @file
/// Any equation with a Caputo derivative, from your own residual and Jacobian.

#include <fracdeal/base/compatibility.h>
#include <fracdeal/base/exceptions.h>
#include <fracdeal/time/time_operator.h>

#include <algorithm>
#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

namespace fracdeal
{
  namespace internal
  {
    /// NonlinearStepper's callbacks and data, on arrays of this rank's n values.
    struct ImplicitProblem
    {
      MPI_Comm communicator;
      std::size_t n;
      const double *initial_value;
      std::optional<std::vector<double>> initial_rate = {};

      std::function<void(double t, const double *u, const double *du, double *residual)> residual =
        {};
      std::function<void(double t, const double *u, const double *du, double shift)>
        setup_jacobian = {};
      std::function<void(const double *rhs, double *dst)> solve_with_jacobian = {};
      std::function<void(unsigned int step, const double *u)> take_step = {};
    };

    /// The ranks among which a vector is divided. Call it with 0, which prefers the first.
    template <typename VectorType>
    auto ranks_of_vector(const VectorType &vector, int)
      -> decltype(MPI_Comm(vector.get_mpi_communicator()))
    {
      AssertThrow(
        !vector.has_ghost_elements(),
        ExcBadInput("A vector has ghost entries. Pass one that holds only what this rank owns."));
      return vector.get_mpi_communicator();
    }

    template <typename VectorType>
    MPI_Comm ranks_of_vector(const VectorType &, long)
    {
      return MPI_COMM_SELF;
    }

    /// Returns the iterations of Newton's method.
    std::uint64_t solve_implicit(const ImplicitProblem &problem,
                                 const TimeOperator &time,
                                 double tolerance,
                                 unsigned int max_iterations);
  } // namespace internal

  /// Solves F(t, u, D u) = 0, where D is the derivative or the sum of derivatives that a
  /// TimeOperator stands for. You give F and solve with its Jacobian, as for deal.II's
  /// `SUNDIALS::IDA`. So any element will do, `FESystem` and hp included, and F need not depend on
  /// all of D u: the mass matrix may be singular. The history is that of TimeStepper.
  ///
  /// Each step is solved by a damped Newton iteration, which keeps a Jacobian for as long as it
  /// converges quickly. Corrections are added to u as they come. So hanging nodes stay right if the
  /// initial value and each correction meet their constraints, and a Dirichlet value is the row
  /// u_i - g(t) of F. The initial value must satisfy such rows, and all others without D u.
  ///
  /// `VectorType` is `dealii::Vector<double>` or `dealii::BlockVector<double>`. It may also be
  /// `TrilinosWrappers::MPI::Vector` or `LinearAlgebra::distributed::Vector<double>`, without ghost
  /// entries. Then each rank keeps the history of its own entries, and all call your functions
  /// together, so those may communicate. One may throw on one rank only after its last collective
  /// call.
  template <typename VectorType = dealii::Vector<double>>
  class NonlinearStepper
  {
  public:
    /// Settings for the constructor.
    struct AdditionalData
    {
      /// Newton's method adds an error of at most 100 tolerance times the range of u - u(0), over
      /// all unknowns and steps. An equation that amplifies small changes amplifies that too.
      double tolerance = 1e-7;

      /// Of Newton's method, in one step.
      unsigned int max_iterations = 100;
    };

    /// What a solve took, in all steps together.
    struct Report
    {
      /// Of Newton's method.
      std::uint64_t nonlinear_iterations = 0;

      /// Calls of setup_jacobian.
      std::uint64_t jacobians = 0;
    };

    /// Set the callbacks before solve().
    explicit NonlinearStepper(TimeOperator time, const AdditionalData &data = AdditionalData())
      : time(std::move(time))
      , data(data)
    {
    }

    /// Sets `residual`, which starts as zero, to F(t, u, du). For a u that F is not defined at,
    /// give it an entry that is not finite: Newton's method then takes a shorter correction.
    std::function<void(double t, const VectorType &u, const VectorType &du, VectorType &residual)>
      residual;

    /// Gets ready to solve with J = dF/du + shift dF/d(du).
    std::function<void(double t, const VectorType &u, const VectorType &du, double shift)>
      setup_jacobian;

    /// Sets `dst`, which starts as zero, to J^-1 rhs for the last J. Three digits are enough.
    std::function<void(const VectorType &rhs, VectorType &dst)> solve_with_jacobian;

    /// If it is set, it gets the solution of each step. It may throw to stop.
    std::function<void(unsigned int step, double t, const VectorType &u)> output_step;

    /// Replaces the initial value by the solution at the end time. If a step has no solution it
    /// throws ExcNewtonFailed. After any exception, u is as it was.
    Report solve(VectorType &u) const { return run(u, nullptr); }

    /// The same with du/dt at t = 0, for an order above 1.
    Report solve(VectorType &u, const VectorType &initial_rate) const
    {
      AssertThrow(initial_rate.size() == u.size(),
                  ExcBadInput("The initial rate must have the size of the initial value."));
      return run(u, &initial_rate);
    }

  private:
    Report run(VectorType &u, const VectorType *initial_rate) const
    {
      AssertThrow(residual && setup_jacobian && solve_with_jacobian,
                  ExcBadInput("NonlinearStepper needs the functions residual, setup_jacobian and "
                              "solve_with_jacobian."));
      const std::vector<double> initial(u.begin(), u.end());
      VectorType first = u;
      VectorType second = u;
      VectorType result = u;
      const auto filled = [&](VectorType &vector, const double *values) -> const VectorType &
      {
        std::copy_n(values, initial.size(), vector.begin());
        return vector;
      };
      const auto take_result = [&](double *dst)
      {
        AssertThrow(static_cast<std::size_t>(result.end() - result.begin()) == initial.size(),
                    ExcBadInput("A function of NonlinearStepper has changed a vector's size."));
        std::copy(result.begin(), result.end(), dst);
      };

      Report report;
      internal::ImplicitProblem problem = {internal::ranks_of_vector(u, 0), initial.size(),
                                           initial.data()};
      if (initial_rate != nullptr)
        problem.initial_rate.emplace(initial_rate->begin(), initial_rate->end());
      problem.residual = [&](const double t, const double *values, const double *du, double *dst)
      {
        residual(t, filled(first, values), filled(second, du), result = 0);
        take_result(dst);
      };
      problem.setup_jacobian =
        [&](const double t, const double *values, const double *du, const double shift)
      {
        ++report.jacobians;
        setup_jacobian(t, filled(first, values), filled(second, du), shift);
      };
      problem.solve_with_jacobian = [&](const double *rhs, double *dst)
      {
        solve_with_jacobian(filled(first, rhs), result = 0);
        take_result(dst);
      };
      problem.take_step = [&](const unsigned int step, const double *values)
      {
        filled(first, values);
        if (output_step)
          output_step(step, time.mesh().time_of_step(step), first);
      };
      report.nonlinear_iterations =
        internal::solve_implicit(problem, time, data.tolerance, data.max_iterations);
      u = first;
      return report;
    }

    TimeOperator time;
    AdditionalData data;
  };
} // namespace fracdeal
