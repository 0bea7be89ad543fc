#include "support/reference.h"

#include <deal.II/lac/lapack_full_matrix.h>

namespace fracdeal::test
{
  namespace
  {
    using Real = long double;

    /// The integrals of 1 and of s over [a, b] against the Caputo kernel (t - s)^-alpha / Gamma.
    std::array<Real, 2> moments(const Real alpha, const Real t, const Real a, const Real b)
    {
      const auto power = [&](const Real s, const Real p) { return s < t ? std::pow(t - s, p) : 0; };
      const Real zeroth = (power(a, 1 - alpha) - power(b, 1 - alpha)) / std::tgamma(2 - alpha);
      return {zeroth, t * zeroth - (1 - alpha) * (power(a, 2 - alpha) - power(b, 2 - alpha)) /
                                     std::tgamma(3 - alpha)};
    }

    /// The Caputo derivative of a piecewise polynomial interpolant: all three schemes of type L.
    Matrix interpolation_weights(const Scheme &scheme)
    {
      Matrix w(scheme.n_steps, scheme.n_steps + 1);
      for (unsigned int n = 1; n <= scheme.n_steps; ++n)
      {
        const Real t = scheme.time(n - 1 + scheme.sigma());
        for (unsigned int j = 1; j <= n; ++j)
        {
          const Real a = scheme.time(j - 1);
          const Real b = scheme.time(j);
          const auto [zeroth, first] = moments(scheme.alpha, t, a, std::min(b, t));
          w(n - 1, j) += static_cast<double>(zeroth / (b - a));
          w(n - 1, j - 1) -= static_cast<double>(zeroth / (b - a));

          // A parabola adds (s - midpoint) times a second difference to the slope.
          const unsigned int centre = scheme.name == "L1-2"                 ? j - 1
                                      : scheme.name == "L2-1sigma" && j < n ? j
                                                                            : 0;
          const auto bend =
            static_cast<double>((first - (a + b) / 2 * zeroth) / ((b - a) * (b - a)));
          if (centre == 0)
            continue;
          w(n - 1, centre - 1) += bend;
          w(n - 1, centre) -= 2 * bend;
          w(n - 1, centre + 1) += bend;
        }
      }
      return w;
    }

    /// The powers of a quadratic by Miller's recurrence, applied to u - u_0.
    Matrix convolution_weights(const Scheme &scheme, const std::array<Real, 3> &p)
    {
      const Real alpha = scheme.alpha;
      std::vector<Real> c = {std::pow(p[0] / scheme.time(1), alpha)};
      for (unsigned int k = 1; k < scheme.n_steps; ++k)
        c.push_back(((alpha - k + 1) * p[1] * c[k - 1] +
                     (k > 1 ? (2 * alpha - k + 2) * p[2] * c[k - 2] : 0)) /
                    (k * p[0]));
      Matrix w(scheme.n_steps, scheme.n_steps + 1);
      for (unsigned int n = 1; n <= scheme.n_steps; ++n)
        for (unsigned int j = 1; j <= n; ++j)
        {
          w(n - 1, j) = static_cast<double>(c[n - j]);
          w(n - 1, 0) -= w(n - 1, j);
        }
      return w;
    }

    /// C, with u = C u + z.
    Matrix prolongation(const dealii::AffineConstraints<double> &constraints, const std::size_t n)
    {
      Matrix c = identity(n);
      for (const auto &line : constraints.get_lines())
      {
        c(line.index, line.index) = 0;
        for (const auto &[master, weight] : line.entries)
          c(line.index, master) = weight;
      }
      return c;
    }
  } // namespace

  TimeOperator Scheme::make() const
  {
    const auto factory = name == "L1"          ? TimeOperator::l1
                         : name == "L1-2"      ? TimeOperator::l1_2
                         : name == "L2-1sigma" ? TimeOperator::l2_1sigma
                         : name == "BDF2"      ? TimeOperator::bdf2
                                               : TimeOperator::grunwald;
    return factory(alpha, TimeMesh::graded(end_time, n_steps, grading));
  }

  Matrix Scheme::weights() const
  {
    if (name == "Grunwald")
      return convolution_weights(*this, {1, -1, 0});
    return name == "BDF2" ? convolution_weights(*this, {1.5, -2, 0.5})
                          : interpolation_weights(*this);
  }

  std::ostream &operator<<(std::ostream &out, const Scheme &scheme)
  {
    return out << scheme.name << ", alpha " << scheme.alpha << ", " << scheme.n_steps
               << " steps, grading " << scheme.grading;
  }

  std::vector<Scheme> all_schemes(const double alpha, const unsigned int n_steps)
  {
    std::vector<Scheme> schemes = {{"L1", alpha, n_steps, 2.5}};
    for (const char *name : {"L1", "L1-2", "L2-1sigma", "Grunwald", "BDF2"})
      schemes.push_back({name, alpha, n_steps});
    return schemes;
  }

  Matrix step_by_step(const Space &space, const Scheme &scheme, const Data &data, Matrix weights)
  {
    const std::size_t n_dofs = space.n_dofs();
    const Matrix w = weights.empty() ? scheme.weights() : std::move(weights);
    const Matrix c = prolongation(space.constraints, n_dofs);
    const Matrix k = product(transposed(c), dense(space.stiffness));
    const Matrix m = product(transposed(c), dense(space.mass));
    const double sigma = scheme.sigma();

    dealii::AffineConstraints<double> constraints;
    std::vector<dealii::Vector<double>> u(1, dealii::Vector<double>(n_dofs));
    for (std::size_t i = 0; i < n_dofs && data.initial; ++i)
      u[0][i] = data.initial(space.points[i]);
    space.make_constraints(constraints, data, 0);
    constraints.distribute(u[0]);

    Matrix result(scheme.n_steps, n_dofs);
    for (unsigned int n = 1; n <= scheme.n_steps; ++n)
    {
      dealii::Vector<double> load = space.load(data, scheme.time(n - 1 + sigma));
      dealii::Vector<double> past(n_dofs);
      dealii::Vector<double> diffusing(n_dofs);
      for (unsigned int j = 0; j < n; ++j)
        past.add(-w(n - 1, j), u[j]);
      diffusing.add(sigma - 1, u[n - 1]);
      if (scheme.name == "BDF2" && n == 1)
      {
        load.add(0.5, space.load(data, 0));
        diffusing.add(-0.5, u[0]);
      }
      dealii::Vector<double> &next = u.emplace_back(n_dofs);
      c.Tvmult(next, load);
      m.vmult_add(next, past);
      k.vmult_add(next, diffusing);

      // Constrained rows are scaled like the others, which keeps the pivoting accurate.
      const double scale =
        sigma * space.stiffness.linfty_norm() + w(n - 1, n) * space.mass.linfty_norm();
      Matrix a(n_dofs);
      a.add(sigma, k, w(n - 1, n), m);
      a.add(scale, sum(identity(n_dofs), c, -1));
      space.make_constraints(constraints, data, scheme.time(n));
      for (const auto &line : constraints.get_lines())
        next[line.index] = scale * line.inhomogeneity;
      dealii::LAPACKFullMatrix<double> lu(n_dofs);
      lu = a;
      lu.compute_lu_factorization();
      lu.solve(next);
      std::copy(next.begin(), next.end(), &result(n - 1, 0));
    }
    return result;
  }

  std::vector<std::size_t> free_dofs(const Space &space)
  {
    std::vector<std::size_t> dofs;
    for (std::size_t i = 0; i < space.n_dofs(); ++i)
      if (!space.constraints.is_constrained(i))
        dofs.push_back(i);
    return dofs;
  }

  Matrix dense_system(const Space &space, const TimeOperator &time)
  {
    const Matrix c = prolongation(space.constraints, space.n_dofs());
    const auto reduced = [&](const auto &matrix)
    { return product(transposed(c), product(dense(matrix), c)); };
    const Matrix k = sum(reduced(space.stiffness), sum(identity(space.n_dofs()), c, -1));
    return sum(kronecker(k, identity(time.n_steps())), kronecker(reduced(space.mass), dense(time)));
  }

  template <int dim>
  Solved solve_fused(const PreconditionTwoSided<dim> &preconditioner,
                     const SpaceTimeVector &rhs,
                     const double tolerance)
  {
    dealii::ReductionControl control(2000, 0, tolerance);
    dealii::SolverGMRES<SpaceTimeVector> gmres(control, gmres_settings());
    SpaceTimeVector solution;
    preconditioner.solve(gmres, solution, rhs);
    return {std::move(solution), control.last_step()};
  }

  template Solved solve_fused(const PreconditionTwoSided<1> &, const SpaceTimeVector &, double);
  template Solved solve_fused(const PreconditionTwoSided<2> &, const SpaceTimeVector &, double);
  template Solved solve_fused(const PreconditionTwoSided<3> &, const SpaceTimeVector &, double);

  Solved solve_problem(const Spec &spec,
                       const TimeOperator &time,
                       const Data &data,
                       const double tolerance,
                       MPI_Comm communicator,
                       const Scaling scaling)
  {
    Solved solved = {};
    with_problem(spec,
                 [&](auto &problem)
                 {
                   const AllAtOnceOperator system(problem.stiffness, problem.mass,
                                                  problem.constraints, time, communicator);
                   SpaceTimeVector rhs;
                   problem.right_hand_side(system, data).assemble(rhs);
                   PreconditionTwoSided<std::decay_t<decltype(problem)>::dim> preconditioner;
                   preconditioner.initialize(problem.dof_handler(), system,
                                             {0, 0, TimeSolver::shared_history, scaling});
                   solved = solve_fused(preconditioner, rhs, tolerance);
                 });
    return solved;
  }

  double nodal_error(const Space &space,
                     const Scheme &scheme,
                     const SpaceTimeVector &solution,
                     const TimeField &exact,
                     const unsigned int first_step)
  {
    double largest = 0;
    for (unsigned int step = first_step; step < scheme.n_steps; ++step)
      for (std::size_t i = 0; i < space.n_dofs(); ++i)
      {
        const double error =
          std::abs(solution(i, step) - exact(space.points[i], scheme.time(step + 1)));
        largest =
          std::isnan(error) ? std::numeric_limits<double>::infinity() : std::max(largest, error);
      }
    return largest;
  }
} // namespace fracdeal::test
