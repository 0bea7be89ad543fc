#include "solvers/nonlinear/jacobian_solver.h"

#include <cmath>
#include <numeric>

namespace fracdeal::internal
{
  using kernels::simd;

  namespace
  {
    /// L and U, and as much again to work in.
    constexpr std::size_t n_triangles = 4;
  } // namespace

  JacobianSolver::JacobianSolver(ShiftedSolver &linear)
    : linear(linear)
    , space(linear.system->space)
    , gmres(linear.row_sizes, space.ranks())
    , work(space.n_dofs())
    , hierarchy(linear.hierarchy())
  {
    if (hierarchy)
      cycles.emplace(space, *hierarchy);
  }

  void JacobianSolver::open(const Window &given)
  {
    window = &given;
    if (given.local != nullptr && inverse && !local_inverse->moves_on_to(*given.local))
      inverse = nullptr;
  }

  void JacobianSolver::prefer_factorization()
  {
    prefers_factorization = linear.settings.spatial_solver == SpatialSolver::automatic &&
                            linear.kind() != SpatialSolver::own;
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
    else if (inverse)
      inverse(dst, src);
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
    if (window->local != nullptr)
    {
      space.stiffness().multiply(dst, 0, 1, src, {0, space.n_dofs()});
      window->local->history.add_product(dst, 1, src);
    }
    else if (window->stages)
      multiply_stages(space, *window->stages, dst, src);
    else
    {
      space.stiffness().multiply(dst, 0, 1, src, {0, space.n_dofs()});
      for (std::size_t k = 0; k < dst.count; ++k)
      {
        for (std::size_t j = 0; j <= k; ++j)
          simd().combine(work.data(), window->time[k][j], src[j], 1, j > 0 ? work.data() : nullptr,
                         work.size());
        space.mass().multiply(dst[k], 1, 1, work.data());
      }
    }
    for (std::size_t k = 0; k < dst.count; ++k)
      derivatives[k]->subtract_product(dst[k], src[k]);
  }

  SpatialSolver JacobianSolver::choose_inverse() const
  {
    // The solvers of a box know nothing of S'.
    SpatialCosts costs(*linear.system, linear.settings.spatial_solver, linear.tolerance(), true);
    if (costs.wanted != SpatialSolver::amg && costs.wanted != SpatialSolver::factorization)
      costs.wanted = SpatialSolver::automatic;

    // A divided matrix is gathered before AMG has failed only if it is preferred and small.
    costs.is_divided = costs.is_divided && !(prefers_factorization && costs.n_dofs <= 200'000);
    const double n_solves = prefers_factorization ? 1000 : 10;
    return costs.choose(
      [&] { return !has_amg() || can_factorize(*linear.system, n_solves, n_triangles); });
  }

  bool JacobianSolver::invert()
  {
    if (kind_of_inverse == SpatialSolver::automatic)
      kind_of_inverse = choose_inverse();
    cycles.reset();
    inverse = nullptr;

    if (window->local != nullptr)
    {
      const auto rows = [this](const std::size_t step, const std::size_t row, MatrixRow &entries)
      { derivatives[step]->append_row(row, entries); };
      if (!is_supported(
            [&] { local_inverse.emplace(space).open(*window->local, kind_of_inverse, rows); }))
        return false;
      is_banded = local_inverse->is_exact();
      inverse = [this](const VectorBlock dst, const ConstVectorBlock src)
      { local_inverse->apply(dst, src); };
      return true;
    }

    // Stages take S' at the one in the middle.
    const auto rows_of_source = [this](const std::size_t row, SpatialMatrix::Row &entries)
    { derivatives[derivatives.size() / 2]->append_row(row, entries); };
    std::optional<BandedStages> band;
    if (window->stages && kind_of_inverse == SpatialSolver::factorization)
      band = BandedStages::of(space, rows_of_source);
    is_banded = band.has_value();
    if (band)
    {
      inverse =
        [this, band = std::move(band)](const VectorBlock dst, const ConstVectorBlock src) mutable
      { band->apply(*window->stages, dst, src); };
      return true;
    }

    const double diagonal = window->shift(0);
    std::vector<SparseInverse> sparse;
    if (!is_supported(
          [&]
          { sparse = make_inverses(kind_of_inverse, space, {diagonal}, true, rows_of_source); }))
      return false;
    inverse = [this, diagonal, sparse = std::move(sparse[0])](const VectorBlock dst,
                                                              const ConstVectorBlock src)
    {
      if (window->stages)
        precondition_stages(*window->stages, diagonal, sparse, mass_product(space), dst, src);
      else
        sparse(dst.data, src.data);
    };
    return true;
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
                     std::min(limit, linear.settings.max_spatial_iterations));
      is_nearly_exact = iterations <= 2;
      return has_converged;
    };

    // A solver that the user has named is replaced only as a last resort.
    const SpatialSettings &settings = linear.settings;
    const bool is_named = linear.kind() == SpatialSolver::own ||
                          settings.spatial_solver == SpatialSolver::transforms ||
                          settings.spatial_solver == SpatialSolver::multigrid;
    if (dst.count > 1 && !window->stages)
      return run(10);

    // For stages, an iteration with a factorisation costs as much as dozens with the transforms.
    const unsigned int limit = kind() == SpatialSolver::factorization ? (window->stages ? 12 : 6)
                               : is_named && !inverse                 ? 300
                               : window->stages                       ? 50
                                                                      : 25;

    // A band costs less to factorise than one iteration.
    if (can_precondition() && !is_banded && run(limit))
      return true;

    // Stages that are too long for the growth of the solution would not be accepted anyway.
    if (window->stages && can_precondition() && !inverse && growth.largest > window->shift(0))
      return false;
    if (invert() && run(500))
      return true;

    // A divided space has started with AMG, however small it is.
    if (!space.partition().is_divided() || kind_of_inverse != SpatialSolver::amg ||
        settings.spatial_solver != SpatialSolver::automatic ||
        !can_factorize(*linear.system, 1000, n_triangles))
      return false;
    kind_of_inverse = SpatialSolver::factorization;
    return invert() && run(500);
  }
} // namespace fracdeal::internal
