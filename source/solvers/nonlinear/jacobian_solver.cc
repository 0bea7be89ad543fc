#include "solvers/nonlinear/jacobian_solver.h"

#include "base/available_memory.h"
#include "base/require.h"
#include "space/matrix_rows.h"

#include <cmath>
#include <numeric>

namespace fracdeal::internal
{
  using kernels::simd;

  JacobianSolver::JacobianSolver(ShiftedSolver &linear)
    : linear(linear)
    , space(linear.system->space)
    , gmres(linear.row_sizes, space.ranks())
    , work(space.n_dofs())
  {
    hierarchy = linear.hierarchy();
    if (hierarchy)
      cycles.emplace(space, *hierarchy);
  }

  void JacobianSolver::prefer_factorization()
  {
    const SpatialSettings &settings = linear.given_settings();
    prefers_factorization =
      settings.spatial_solver == SpatialSolver::automatic && linear.kind() != SpatialSolver::own;
    if (prefers_factorization)
      cycles.reset();
  }

  void JacobianSolver::set(std::vector<std::unique_ptr<const Linearization>> given)
  {
    derivatives = std::move(given);
    growth = {};
    for (const auto &derivative : derivatives)
      growth.add(derivative->growth);

    // The transforms tabulate their inverse for each new shift.
    if (growth.is_empty())
      return;
    const double slack = 0.05 * (std::abs(growth.least) + std::abs(growth.largest));
    if (!(std::abs(growth.least - settled_growth.least) +
            std::abs(growth.largest - settled_growth.largest) <=
          slack))
      settled_growth = growth;
  }

  double JacobianSolver::shift(const std::size_t k) const
  {
    // The geometric mean is as many times too large at one end as it is too small at the other.
    const double diagonal = window->shift(k);
    const auto root = [&](const double rate)
    { return std::sqrt(std::max(diagonal - rate, 0.25 * diagonal)); };
    return settled_growth.is_empty() ? diagonal
                                     : root(settled_growth.least) * root(settled_growth.largest);
  }

  void JacobianSolver::cycle(const VectorBlock dst, const ConstVectorBlock src)
  {
    // A window without a past. load() only reads the values.
    Window problem = *window;
    for (std::size_t k = 0; k < dst.count; ++k)
      problem.time[k][k] += shift(k) - window->shift(k);
    std::fill_n(dst.data, dst.count * dst.stride, 0.);
    problem.memory = dst;
    problem.values = {const_cast<double *>(src.data), src.stride, src.count};
    cycles->load(problem);
    hierarchy->set_time(multigrid::time_of(problem));
    cycles->start_from({});

    // One cycle would cost less than the residual that follows it.
    cycles->cycle(1, false);
    cycles->cycle(1, true);
    problem.values = dst;
    cycles->store(problem);
  }

  void JacobianSolver::precondition(const VectorBlock dst, const ConstVectorBlock src)
  {
    n_iterations += dst.count;
    if (cycles)
      cycle(dst, src);
    else if (band)
      band->apply(*window->stages, dst, src);
    else if (inverse && window->stages)
      precondition_stages(
        *window->stages, shift_of_inverse,
        [&](double *x, const double *b)
        {
          inverse(x, b);
          space.constraints.set_zero(x);
        },
        [&](double *image, const double *x) { space.mass().multiply(image, 0, 1, x); }, dst, src);
    else if (inverse)
      inverse(dst.data, src.data);
    else if (window->stages)
      linear.precondition(window->stages->shifted(shift(0) - window->shift(0)), dst, src);
    else
      linear.precondition(shift(0), dst.data, src.data);
    for (std::size_t k = 0; k < dst.count; ++k)
      space.constraints.set_zero(dst[k]);
  }

  void JacobianSolver::precondition_with_rates(const VectorBlock dst, const ConstVectorBlock src)
  {
    precondition(dst, src);
    const double *rates =
      uses_rates() && !derivatives.empty() ? derivatives[0]->nodal_rates() : nullptr;
    if (rates == nullptr || window->stages)
      return;

    // The result y has (K + s M) y = src. If K acts on it like kappa M, then J needs
    // (s + kappa) / (T's diagonal - dg/du + kappa) times y, and y' src / y' M y is s + kappa.
    const std::size_t n = space.n_dofs();
    const double *volumes = space.mass().row_sums();
    double *y = dst.data;
    std::vector<double> energies(divide_up(n, rows_per_task));
    const double weight =
      sum_chunks(n, rows_per_task,
                 [&](const std::size_t i, const std::size_t end)
                 {
                   energies[i / rows_per_task] = simd().dot(y + i, src.data + i, end - i);
                   double weighted[rows_per_task];
                   simd().multiply(weighted, y + i, volumes + i, nullptr, end - i);
                   return simd().dot(y + i, weighted, end - i);
                 });
    const double s = shift(0);
    const double whole = space.ranks().sum(std::accumulate(energies.begin(), energies.end(), 0.)) /
                         space.ranks().sum(weight);
    if (!std::isfinite(whole))
      return;
    const double above = std::max(whole, s);
    const double diagonal = window->time[0][0];
    for_chunks(n, rows_per_task,
               [=](const std::size_t begin, const std::size_t end)
               {
                 for (std::size_t i = begin; i < end; ++i)
                   y[i] *= above / (above - s + std::max(diagonal - rates[i], 0.25 * diagonal));
               });
  }

  void JacobianSolver::multiply(const VectorBlock dst, const ConstVectorBlock src)
  {
    if (window->stages)
      multiply_stages(space, *window->stages, dst, src);
    else
      space.stiffness().multiply(dst, 0, 1, src, {0, space.n_dofs()});
    for (std::size_t k = 0; k < dst.count; ++k)
    {
      for (std::size_t j = 0; j <= k && !window->stages; ++j)
        simd().combine(work.data(), window->time[k][j], src[j], 1, j > 0 ? work.data() : nullptr,
                       work.size());
      if (!window->stages)
        space.mass().multiply(dst[k], 1, 1, work.data());
      derivatives[k]->subtract_product(dst[k], src[k]);
    }
  }

  SpatialOperator::AppendRow JacobianSolver::rows_of_source() const
  {
    return [this](const std::size_t row, SpatialMatrix::Row &entries)
    { derivatives[derivatives.size() / 2]->append_row(row, entries); };
  }

  CsrMatrix JacobianSolver::matrix() const
  {
    return space.shifted_matrix(window->shift(0), rows_of_source());
  }

  bool JacobianSolver::can_factorize(const double n_solves) const
  {
    if (!may_factorize(space.partition()))
      return false;
    const Cholesky estimate(whole_matrix(matrix(), space.partition()));
    return estimate.beats_amg(n_solves) &&
           8 * estimate.bytes() <= space.ranks().min(memory_left(linear.system->communicator));
  }

  SpatialSolver JacobianSolver::choose_inverse() const
  {
    const SpatialSolver wanted = linear.given_settings().spatial_solver;
    if (wanted == SpatialSolver::amg || wanted == SpatialSolver::factorization)
      return wanted;

    // A divided matrix is gathered before AMG has failed only if it is preferred and small.
    const Partition &partition = space.partition();
    const bool may_gather =
      !partition.is_divided() || (prefers_factorization && partition.n_global <= 200'000);
    const bool factorizes =
      !has_amg() || (may_gather && can_factorize(prefers_factorization ? 1000 : 10));
    return factorizes ? SpatialSolver::factorization : SpatialSolver::amg;
  }

  bool JacobianSolver::invert()
  {
    if (kind_of_inverse == SpatialSolver::automatic)
      kind_of_inverse = choose_inverse();

    cycles.reset();
    inverse = nullptr;
    shift_of_inverse = window->shift(0);
    if (window->stages && kind_of_inverse == SpatialSolver::factorization)
      band = BandedStages::of(space, rows_of_source());
    if (band)
      return true;
    const Partition &partition = space.partition();
    try
    {
      inverse = kind_of_inverse == SpatialSolver::amg
                  ? make_amg(matrix(), false, partition)
                  : on_whole_vectors(make_lu(whole_matrix(matrix(), partition)), partition);
      return true;
    }
    catch (const ExcNotSupported &)
    {
      return false;
    }
  }

  bool
  JacobianSolver::solve(const VectorBlock dst, const ConstVectorBlock src, const double reduction)
  {
    const std::size_t n = space.n_dofs();
    const SpatialGmres::Problem problem = {dst.count * n,
                                           [&](double *y, const double *x) {
                                             multiply({y, n, dst.count}, {x, n, dst.count});
                                           },
                                           [&](double *y, const double *x) {
                                             precondition({y, n, dst.count}, {x, n, dst.count});
                                           }};
    const auto run = [&](const unsigned int limit)
    {
      unsigned int iterations = 0;
      const bool has_converged =
        gmres.reduce(problem, dst.data, src.data, reduction, iterations,
                     std::min(limit, linear.given_settings().max_spatial_iterations));
      is_nearly_exact = iterations <= 2;
      return has_converged;
    };

    // A solver that the user has named is replaced only as a last resort.
    const SpatialSettings &settings = linear.given_settings();
    const bool is_named = linear.kind() == SpatialSolver::own ||
                          settings.spatial_solver == SpatialSolver::transforms ||
                          settings.spatial_solver == SpatialSolver::multigrid;
    if (dst.count > 1 && !window->stages)
      return run(10);

    // For stages, an iteration with a factorisation costs as much as dozens with the transforms.
    const unsigned int limit = kind() == SpatialSolver::factorization ? (window->stages ? 12 : 6)
                               : is_named && !has_inverse()           ? 300
                               : window->stages                       ? 50
                                                                      : 25;

    // A band costs less to factorise than one iteration.
    if (can_precondition() && !band && run(limit))
      return true;

    // Stages that are too long for the growth of the solution would not be accepted anyway.
    if (window->stages && can_precondition() && !has_inverse() && growth.largest > window->shift(0))
      return false;
    if (invert() && run(500))
      return true;

    // A divided space has started with AMG, however small it is.
    if (!space.partition().is_divided() || kind_of_inverse != SpatialSolver::amg ||
        settings.spatial_solver != SpatialSolver::automatic || !can_factorize(1000))
      return false;
    kind_of_inverse = SpatialSolver::factorization;
    return invert() && run(500);
  }
} // namespace fracdeal::internal
