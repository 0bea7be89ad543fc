#include "solvers/shifted_solver.h"

#include "base/available_memory.h"
#include "base/norm.h"

#include <deal.II/lac/vector.h>

#include <random>

namespace fracdeal::internal
{
  namespace
  {
    void require_symmetric(const CsrMatrix &matrix, const char *name)
    {
      const std::size_t n = matrix.n_rows();
      std::mt19937 generator(1);
      std::vector<double> values(4 * n);
      std::generate_n(values.begin(), 2 * n,
                      [&] { return std::uniform_real_distribution<double>(-1, 1)(generator); });
      const VectorBlock v = {values.data(), n, 4};
      matrix.multiply_threaded(v.part(2, 2), 0, 1, v.part(0, 2), 0, n);
      const double skew = kernels::simd().dot(v[0], v[3], n) - kernels::simd().dot(v[1], v[2], n);
      FRACDEAL_REQUIRE(std::abs(skew) <= 1e-11 * norm_of(v[2], 2 * n), ExcNotSupported,
                       "Time stepping and the low-rank solver need a symmetric ", name, " matrix.");
    }

    std::vector<double> uneven_row_sizes(const System &system)
    {
      const SpatialSystem &space = system.space;
      const double rate = system.time_matrix().lowest_rate();
      std::vector<double> sizes(space.n_dofs());
      for_chunks(sizes.size(), CsrMatrix::rows_per_task,
                 [&](const std::size_t begin, const std::size_t end)
                 {
                   for (std::size_t i = begin; i < end; ++i)
                     sizes[i] = space.stiffness.free(i, i) + rate * space.mass.free(i, i);
                 });
      const double largest = *std::max_element(sizes.begin(), sizes.end());
      for (double &size : sizes)
        size = size > 0 ? size / largest : 1;
      return *std::min_element(sizes.begin(), sizes.end()) < 0.02 ? sizes : std::vector<double>();
    }

    /// K + shift M with sorted rows, and ones for the constrained unknowns.
    CsrMatrix shifted_matrix(const SpatialSystem &space, const double shift)
    {
      return {space.n_dofs(), [&](const std::size_t row, const auto &emit)
              {
                if (space.constraints.is_constrained(row))
                  return emit(static_cast<Index>(row), 1.);
                thread_local std::vector<std::pair<Index, double>> entries;
                entries.clear();
                space.stiffness.free.for_row(row, [&](const Index j, const double value)
                                             { entries.emplace_back(j, value); });
                space.mass.free.for_row(row, [&](const Index j, const double value)
                                        { entries.emplace_back(j, shift * value); });
                std::sort(entries.begin(), entries.end());
                for (std::size_t k = 0; k < entries.size(); ++k)
                  if (k + 1 < entries.size() && entries[k + 1].first == entries[k].first)
                    entries[k + 1].second += entries[k].second;
                  else
                    emit(entries[k].first, entries[k].second);
              }};
    }
  } // namespace

  ShiftedSolver::ShiftedSolver(std::shared_ptr<const System> given,
                               SpatialSettings given_settings,
                               const std::size_t n_kept)
    : system(std::move(given))
    , kind(given_settings.own_solver ? SpatialSolver::own : given_settings.spatial_solver)
    , settings(std::move(given_settings))
    , n_kept(n_kept)
    , inverses(system->shared_or_new<Inverses>())
    , bound(system->space)
    , cg(system->n_dofs())
  {
    require_tolerance(settings.tolerance);
    FRACDEAL_REQUIRE(kind != SpatialSolver::own || settings.own_solver, ExcBadInput,
                     "SpatialSolver::own needs a function in own_solver.");
    require_symmetric(system->space.stiffness.free, "stiffness");
    require_symmetric(system->space.mass.free, "mass");
    row_sizes = uneven_row_sizes(*system);
  }

  std::unique_ptr<ShiftedSolver> ShiftedSolver::create(const std::function<Grid()> &grid,
                                                       const std::shared_ptr<const System> &system,
                                                       const SpatialSettings &settings,
                                                       const std::size_t n_kept)
  {
    std::unique_ptr<ShiftedSolver> solver;
    const Communicator &ranks = system->communicator;
    ranks.run_and_share_errors([&] { solver.reset(new ShiftedSolver(system, settings, n_kept)); });
    ranks.require_equal(static_cast<int>(solver->kind), "the spatial solver");
    if (solver->kind == SpatialSolver::automatic || solver->kind == SpatialSolver::transforms)
      solver->try_transforms(grid);
    ranks.run_and_share_errors([&] { solver->choose_sparse_solver(); });
    return solver;
  }

  void ShiftedSolver::try_transforms(const std::function<Grid()> &grid)
  {
    try
    {
      Grid found = grid();
      system->communicator.run_and_share_errors(
        [&]
        {
          basis = std::make_unique<ModalBasis>(
            std::move(found), system->space, 0, system->time_matrix().lowest_rate(),
            kind == SpatialSolver::transforms ? largest_dense
                                              : cheap_dense(static_cast<double>(system->n_dofs())));
          // In 3D the alternatives cost more.
          if (!basis->mass_mismatch && basis->contrast() <= (basis->box.dim() == 3 ? 100 : 10))
            kind = SpatialSolver::transforms;
        });
    }
    catch (const ExcNotSupported &)
    {
      if (kind == SpatialSolver::transforms)
        throw;
    }
    if (kind != SpatialSolver::transforms)
      basis.reset();
  }

  bool ShiftedSolver::can_factorize(const double n_solves)
  {
    std::optional<Cholesky> &cholesky = inverses->cholesky;
    if (!cholesky)
    {
      const CsrMatrix matrix = shifted_matrix(system->space, 1);
      inverses->n_entries = matrix.n_entries();
      cholesky.emplace(matrix);
    }
    // A solve by AMG takes about as long as 2000 operations of a factorisation per entry of the
    // matrix.
    const AvailableMemory memory = AvailableMemory::query();
    const double room =
      std::min(memory.address_space, memory.shared / system->communicator.size_on_machine());
    return cholesky->flops() <= 2000 * n_solves * static_cast<double>(inverses->n_entries) &&
           cholesky->bytes() * static_cast<double>(n_kept + 1) <= room / 2;
  }

  void ShiftedSolver::choose_sparse_solver()
  {
    if (kind != SpatialSolver::automatic && kind != SpatialSolver::factorization)
      return;
    int has_mpi = 0;
    MPI_Initialized(&has_mpi);

    // A factor serves ten solves at least.
    kind = !can_factorize(10) && kind == SpatialSolver::automatic && has_mpi != 0
             ? SpatialSolver::amg
             : SpatialSolver::factorization;
  }

  void ShiftedSolver::require_fit(const ProblemData &data) const
  {
    system->require_current();
    system->communicator.run_and_share_errors(
      [&]
      {
        FRACDEAL_REQUIRE(data.system == system, ExcBadInput,
                         "The RightHandSide belongs to another AllAtOnceOperator than the solver.");
      });
  }

  const ModalBasis *ShiftedSolver::exact_basis() const
  {
    return basis && !basis->stiffness_mismatch && !basis->mass_mismatch &&
               is_negligible(basis->relative_rounding(), settings.tolerance)
             ? basis.get()
             : nullptr;
  }

  ShiftedSolver::Level &ShiftedSolver::level_for(const double shift)
  {
    std::list<Level> &levels = inverses->levels;
    if (std::exchange(inverses->kind, kind) != kind)
      levels.clear();
    const bool needs_matrix = exact_basis() == nullptr;
    for (Level &level : levels)
      if (shift <= 2 * level.shift && level.shift <= 2 * shift &&
          needs_matrix != level.row_sums.empty())
        return level;
    while (levels.size() >= n_kept)
      levels.pop_front();
    Level level = {shift, {}, {}, {}};
    if (needs_matrix)
    {
      const SpatialSystem &space = system->space;
      level.matrix = shifted_matrix(space, shift);
      level.row_sums.resize(space.n_dofs());
      kernels::simd().combine(level.row_sums.data(), 1, space.stiffness_sums(), shift,
                              space.mass_sums(), space.n_dofs());
    }
    if (kind == SpatialSolver::factorization)
      level.inverse = inverses->cholesky->factorize(level.matrix);
    if (kind == SpatialSolver::amg)
      level.inverse = make_amg(level.matrix, level.matrix.n_entries() > 27 * level.matrix.n_rows());
    return levels.emplace_back(std::move(level));
  }

  void ShiftedSolver::precondition(const Level &level,
                                   const double shift,
                                   double *dst,
                                   const double *src)
  {
    const std::size_t n = system->n_dofs();
    if (level.inverse)
      level.inverse(dst, src);
    else if (basis)
    {
      if (inverse_modes.first != shift)
        inverse_modes = {shift, basis->tabulate([&](const double lambda, const double s)
                                                { return s * s / (lambda + shift); })};
      basis->analyze({dst, n, 1}, {src, n, 1}, inverse_modes.second.data());
      basis->synthesize({dst, n, 1}, {dst, n, 1}, nullptr);
    }
    else
    {
      dealii::Vector<double> x(static_cast<Index>(n));
      settings.own_solver(shift, x, dealii::Vector<double>(src, src + n));
      FRACDEAL_REQUIRE(x.size() == n && std::isfinite(norm_of(x.begin(), n)), ExcBadInput,
                       "own_solver must give ", n, " finite values.");
      std::copy(x.begin(), x.end(), dst);
    }
    system->space.constraints.set_zero(dst);
  }

  bool ShiftedSolver::is_exact(const double shift)
  {
    return exact_basis() != nullptr ||
           (kind == SpatialSolver::factorization && shift == level_for(shift).shift);
  }
} // namespace fracdeal::internal
