#include "solvers/shifted_inverse.h"

#include "base/available_memory.h"
#include "base/norm.h"
#include "solvers/error_budget.h"
#include "solvers/multigrid/hierarchy.h"
#include "space/matrix_rows.h"
#include "system/user_vectors.h"

#include <deal.II/lac/vector.h>

namespace fracdeal::internal
{
  ShiftedInverse::ShiftedInverse(const System &system,
                                 const SpatialSettings &settings,
                                 const Workload &workload,
                                 const GridSource &grid,
                                 DistributedSolver given)
    : system(system)
    , settings(settings)
    , own(std::move(given))
    , workload(workload)
    , chosen(settings.own_solver || own.solution ? SpatialSolver::own : settings.spatial_solver)
    , shared(system.shared_or_new<Shared>())
  {
    const Communicator &ranks = system.communicator;
    ranks.run_and_share_errors(
      [&]
      {
        require_tolerance(settings.tolerance);
        FRACDEAL_REQUIRE(chosen != SpatialSolver::own || settings.own_solver || own.solution,
                         ExcBadInput, "SpatialSolver::own needs a function in own_solver.");
        FRACDEAL_REQUIRE(!settings.own_solver || !own.solution, ExcBadInput,
                         "Give either own_solver or distributed_solver.");
        FRACDEAL_REQUIRE(system.space.is_symmetric() || system.space.mass().is_symmetric(),
                         ExcNotSupported,
                         "Time stepping and the low-rank solver need a symmetric mass matrix.");
      });
    ranks.require_equal(static_cast<int>(chosen), "the spatial solver");
    ranks.require_equal(own.solution ? 1 : 0, "whether there is a distributed_solver");
    if (chosen == SpatialSolver::transforms)
      set_up_transforms(grid, largest_dense);
    if (chosen == SpatialSolver::multigrid)
      set_up_multigrid(system.whole_space()->box(grid, ranks));
    if (chosen == SpatialSolver::automatic && !system.is_divided())
      try_box_solvers(grid);
    if (chosen == SpatialSolver::automatic)
      ranks.run_and_share_errors([&] { choose_automatically(); });
  }

  void ShiftedInverse::set_up_transforms(const GridSource &grid, const std::size_t dense_limit)
  {
    model = system.whole_space()->on_box({system.time_matrix().lowest_rate(), dense_limit, grid},
                                         system.communicator);
  }

  void ShiftedInverse::set_up_multigrid(const Box &box)
  {
    system.communicator.run_and_share_errors(
      [&]
      {
        FRACDEAL_REQUIRE(box.axes[0].degree() == 1, ExcNotSupported,
                         "Multigrid needs differences or elements of degree 1, but the degree is ",
                         box.axes[0].degree(), ".");
        FRACDEAL_REQUIRE(system.space.is_symmetric(), ExcNotSupported,
                         "Multigrid needs a symmetric stiffness matrix, and so takes no velocity.");
        const double spread =
          system.time_matrix().highest_rate() / system.time_matrix().lowest_rate();
        FRACDEAL_REQUIRE(spread <= multigrid::Hierarchy::widest_ratio, ExcNotSupported,
                         "Multigrid works in single precision, and the weights of this time mesh "
                         "span a factor of ",
                         spread, ". Use a milder grading or another spatial solver.");
        if (!shared->hierarchy && box.n_free > 0)
          shared->hierarchy = std::make_shared<multigrid::Hierarchy>(
            *system.whole_space(), box, system.time_matrix().lowest_rate());
      });
    chosen = box.n_free > 0 ? SpatialSolver::multigrid : SpatialSolver::factorization;
  }

  void ShiftedInverse::try_box_solvers(const GridSource &grid)
  {
    const auto succeeds = [](const std::function<void()> &set_up)
    {
      try
      {
        set_up();
        return true;
      }
      catch (const ExcNotSupported &)
      {
        return false;
      }
    };

    // A long direction may rule out the transforms, but not multigrid.
    std::optional<Box> without_model;
    if (!succeeds(
          [&] { set_up_transforms(grid, cheap_dense(static_cast<double>(system.n_dofs()))); }) &&
        !succeeds([&] { without_model = system.space.box(grid, system.communicator); }))
      return;
    if (model && model->is_exact())
      return;

    const Box &box = model ? model->basis.box : *without_model;
    double contrast = std::numeric_limits<double>::infinity();
    system.communicator.run_and_share_errors(
      [&] { contrast = model && !model->mass_mismatch ? model->contrast() : contrast; });

    // A hierarchy that is kept from another time mesh needs no more memory.
    const double memory = shared->hierarchy ? std::numeric_limits<double>::infinity()
                                            : memory_left(system.communicator);
    costs = SpatialCosts{box.dim(),
                         box.axes[0].degree(),
                         model && model->basis.stiffness.lumped,
                         static_cast<double>(box.n_free),
                         system.communicator.max(contrast),
                         settings.tolerance,
                         workload.is_march,
                         static_cast<double>(system.n_steps()),
                         system.communicator.min(memory),
                         workload.is_march && system.time_matrix().n_stages() > 1};
    if (costs->multigrid_pays())
      succeeds([&] { set_up_multigrid(box); });
    if (!costs->transforms_pay())
      model.reset();
  }

  CsrMatrix ShiftedInverse::whole_matrix(const double shift) const
  {
    return internal::whole_matrix(system.space.shifted_matrix(shift), system.space.partition());
  }

  const Cholesky &ShiftedInverse::cholesky()
  {
    if (!shared->cholesky)
      shared->cholesky.emplace(whole_matrix(1));
    return *shared->cholesky;
  }

  bool ShiftedInverse::can_factorize(const double n_solves)
  {
    if (!may_factorize(system.space.partition()))
      return false;
    const Cholesky &factor = cholesky();
    const double n_triangles = system.space.is_symmetric() ? 1 : 2;
    return factor.beats_amg(n_solves) &&
           n_triangles * factor.bytes() * static_cast<double>(workload.n_shifts + 1) <=
             system.space.ranks().min(memory_left(system.communicator)) / 2;
  }

  void ShiftedInverse::choose_automatically()
  {
    // A factor serves ten solves at least.
    chosen = model ? SpatialSolver::transforms
             : system.is_divided() || (has_amg() && !can_factorize(10))
               ? SpatialSolver::amg
               : SpatialSolver::factorization;
  }

  bool ShiftedInverse::is_on_trial() const
  {
    return settings.spatial_solver == SpatialSolver::automatic &&
           chosen != SpatialSolver::factorization && chosen != SpatialSolver::own;
  }

  unsigned int ShiftedInverse::most_cycles() const
  {
    // Where multigrid was asked for, CG with it is all that can take over.
    const unsigned int most = costs && workload.is_march ? costs->most_cycles() : 60;
    return std::min(most, settings.max_spatial_iterations);
  }

  unsigned int ShiftedInverse::patience()
  {
    // The transforms know nothing of a velocity, and may need many more iterations than the
    // contrast shows. A solve with a cheap factor takes as long as a few of them.
    if (chosen == SpatialSolver::transforms && !system.space.is_symmetric() && can_factorize(10))
      return 12;

    // The other preconditioners need a few dozen iterations where they fit.
    return chosen == SpatialSolver::multigrid ? most_cycles() : 200;
  }

  void ShiftedInverse::reconsider(const bool may_change)
  {
    if (may_change && chosen == SpatialSolver::multigrid)
    {
      shared->hierarchy.reset();
      return choose_automatically();
    }
    if (may_change && can_factorize(1000))
    {
      chosen = SpatialSolver::factorization;
      model.reset();
    }
    settings.spatial_solver = chosen;
  }

  const ModalBasis *ShiftedInverse::exact_basis() const
  {
    return box() != nullptr && !system.is_divided() && model->is_exact() &&
               is_negligible(model->relative_rounding(), settings.tolerance)
             ? &model->basis
             : nullptr;
  }

  bool ShiftedInverse::is_exact(const double shift)
  {
    return exact_basis() != nullptr ||
           (chosen == SpatialSolver::factorization && shift == level_for(shift).shift);
  }

  ShiftedInverse::Level &ShiftedInverse::level_for(const double shift)
  {
    std::list<Level> &levels = shared->levels;
    if (std::exchange(shared->kind, chosen) != chosen)
      levels.clear();
    for (Level &level : levels)
      if (shift <= 2 * level.shift && level.shift <= 2 * shift)
        return level;
    while (levels.size() >= workload.n_shifts)
      levels.pop_front();

    Level level = {shift};
    if (chosen == SpatialSolver::factorization)
      level.inverse =
        on_whole_vectors(system.space.is_symmetric() ? cholesky().factorize(whole_matrix(shift))
                                                     : make_lu(whole_matrix(shift)),
                         system.space.partition());
    if (chosen == SpatialSolver::amg)
      level.inverse = make_amg(system.space.shifted_matrix(shift), system.space.is_symmetric(),
                               system.space.partition());
    return levels.emplace_back(std::move(level));
  }

  void ShiftedInverse::apply(const double shift, double *dst, const double *src)
  {
    if (chosen == SpatialSolver::factorization || chosen == SpatialSolver::amg)
      level_for(shift).inverse(dst, src);
    else if (own.solution)
      system.communicator.run_and_share_errors([&] { apply_distributed(shift, dst, src); });
    else
    {
      // GMRES catches NoConvergence, so a rank that throws it must tell the others first.
      const SparseInverse whole = [&](double *x, const double *b)
      { system.space.ranks().run_and_share_errors([&] { apply_to_whole(shift, x, b); }); };
      on_whole_vectors(whole, system.space.partition())(dst, src);
    }
    system.space.constraints.set_zero(dst);
  }

  BandedStages *ShiftedInverse::banded()
  {
    if (chosen != SpatialSolver::factorization)
      return nullptr;
    if (!std::exchange(shared->has_looked_for_band, true))
      shared->band = BandedStages::of(system.space);
    return shared->band ? &*shared->band : nullptr;
  }

  void
  ShiftedInverse::apply(const StageBlock &stages, const VectorBlock dst, const ConstVectorBlock src)
  {
    if (BandedStages *band = banded())
      return band->apply(stages, dst, src);
    if (chosen != SpatialSolver::transforms || system.is_divided())
    {
      const bool has_levels =
        chosen == SpatialSolver::factorization || chosen == SpatialSolver::amg;
      const double shift = has_levels ? level_for(stages.shift).shift : stages.shift;
      return precondition_stages(
        stages, shift, [&](double *x, const double *b) { apply(shift, x, b); },
        [&](double *image, const double *x) { system.space.mass().multiply(image, 0, 1, x); }, dst,
        src);
    }

    const ModalBasis &basis = model->basis;
    if (scale.size() == 0)
    {
      eigenvalues = basis.tabulate([](const double lambda, double) { return lambda; });
      scale = basis.tabulate([](double, const double s) { return s * s; });
    }
    basis.analyze(dst, src, scale.data());
    for_chunks(basis.n_modes(), rows_per_task,
               [&](const std::size_t i, const std::size_t end)
               { stages.apply(dst.data + i, dst.data + i, dst.stride, end - i, &eigenvalues[i]); });
    basis.synthesize(dst, dst, nullptr);
    for (std::size_t k = 0; k < dst.count; ++k)
      system.space.constraints.set_zero(dst[k]);
  }

  void ShiftedInverse::apply_distributed(const double shift, double *dst, const double *src) const
  {
    const Partition &partition = system.space.partition();
    const Communicator &ranks = system.communicator;
    fill_view(own.rhs(), partition, src);
    ranks.check_for_errors();
    const std::vector<double> x = local_values(own.solution(shift), partition, ranks);
    FRACDEAL_REQUIRE(std::isfinite(norm_of(x)), ExcBadInput,
                     "distributed_solver must give finite values.");
    std::copy(x.begin(), x.end(), dst);
  }

  void ShiftedInverse::apply_to_whole(const double shift, double *dst, const double *src)
  {
    const std::size_t n = system.n_global_dofs();
    if (chosen == SpatialSolver::multigrid)
      shared->hierarchy->apply(shift, dst, src);
    else if (chosen == SpatialSolver::transforms)
    {
      // (K0 + shift M0)^-1 = F' S^2 (Lambda + shift)^-1 F.
      const ModalBasis &basis = model->basis;
      if (inverse_modes.first != shift)
        inverse_modes = {shift, basis.tabulate([&](const double lambda, const double s)
                                               { return s * s / (lambda + shift); })};
      basis.analyze({dst, n, 1}, {src, n, 1}, inverse_modes.second.data());
      basis.synthesize({dst, n, 1}, {dst, n, 1}, nullptr);
    }
    else
    {
      dealii::Vector<double> x(static_cast<Index>(n));
      settings.own_solver(shift, x, dealii::Vector<double>(src, src + n));
      FRACDEAL_REQUIRE(x.size() == n && std::isfinite(norm_of(x.begin(), n)), ExcBadInput,
                       "own_solver must give ", n, " finite values.");
      std::copy(x.begin(), x.end(), dst);
    }
  }
} // namespace fracdeal::internal
