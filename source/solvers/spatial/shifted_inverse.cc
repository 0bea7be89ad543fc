#include "solvers/spatial/shifted_inverse.h"

#include "base/available_memory.h"
#include "base/norm.h"
#include "solvers/error_budget.h"
#include "solvers/multigrid/hierarchy.h"
#include "system/user_vectors.h"

#include <deal.II/lac/vector.h>

namespace fracdeal::internal
{
  ShiftedInverse::ShiftedInverse(std::shared_ptr<const System> given_system,
                                 SpatialSettings given_settings,
                                 std::vector<double> given_shifts,
                                 const GridSource &grid,
                                 DistributedSolver given_solver)
    : system(std::move(given_system))
    , space(system->space)
    , settings(std::move(given_settings))
    , shifts(std::move(given_shifts))
    , own(std::move(given_solver))
    , chosen(settings.own_solver || own.solution ? SpatialSolver::own : settings.spatial_solver)
    , costs(*system, chosen, settings.tolerance, shifts.empty())
    , shared(system->shared_or_new<Shared>())
  {
    const Communicator &ranks = system->communicator;
    ranks.run_and_share_errors(
      [&]
      {
        require_tolerance(settings.tolerance);
        FRACDEAL_REQUIRE(chosen != SpatialSolver::own || settings.own_solver || own.solution,
                         ExcBadInput, "SpatialSolver::own needs a function in own_solver.");
        FRACDEAL_REQUIRE(!settings.own_solver || !own.solution, ExcBadInput,
                         "Give either own_solver or distributed_solver.");
        FRACDEAL_REQUIRE(chosen != SpatialSolver::amg || !has_epetra || has_amg(), ExcBadInput,
                         "Trilinos AMG needs MPI to be initialised, also on one rank.");
        FRACDEAL_REQUIRE(space.is_symmetric() || space.mass().is_symmetric(), ExcNotSupported,
                         "Time stepping and the low-rank solver need a symmetric mass matrix.");
      });
    ranks.require_equal(static_cast<int>(chosen), "the spatial solver");
    ranks.require_equal(own.solution ? 1 : 0, "whether there is a distributed_solver");
    if (chosen == SpatialSolver::transforms)
      set_up_transforms(grid, largest_dense);
    if (chosen == SpatialSolver::multigrid)
      set_up_multigrid(system->whole_space()->box(grid, ranks));
    if (chosen == SpatialSolver::automatic && !system->is_divided())
      try_box_solvers(grid);
    if (chosen == SpatialSolver::automatic)
      ranks.run_and_share_errors([&] { choose_without_multigrid(); });
  }

  void ShiftedInverse::set_up_transforms(const GridSource &grid, const std::size_t dense_limit)
  {
    model = system->whole_space()->on_box({system->time_matrix().lowest_rate(), dense_limit, grid},
                                          system->communicator);
  }

  void ShiftedInverse::set_up_multigrid(const Box &box)
  {
    system->communicator.run_and_share_errors(
      [&]
      {
        FRACDEAL_REQUIRE(box.axes[0].degree() == 1, ExcNotSupported,
                         "Multigrid needs differences or elements of degree 1, but the degree is ",
                         box.axes[0].degree(), ".");
        FRACDEAL_REQUIRE(
          space.is_symmetric(), ExcNotSupported,
          "Multigrid needs a symmetric stiffness matrix, and so takes no velocity or drift.");
        const double spread =
          system->time_matrix().highest_rate() / system->time_matrix().lowest_rate();
        FRACDEAL_REQUIRE(spread <= multigrid::Hierarchy::widest_ratio, ExcNotSupported,
                         "Multigrid works in single precision, and the weights of this time mesh "
                         "span a factor of ",
                         spread, ". Use a milder grading or another spatial solver.");
        if (!shared->hierarchy && box.n_free > 0)
          shared->hierarchy = std::make_shared<multigrid::Hierarchy>(
            *system->whole_space(), box, system->time_matrix().lowest_rate(),
            system->memory_field.get());
      });
    chosen = box.n_free > 0 ? SpatialSolver::multigrid : SpatialSolver::factorization;
  }

  void ShiftedInverse::try_box_solvers(const GridSource &grid)
  {
    // A long direction may rule out the transforms, but not multigrid.
    const Communicator &ranks = system->communicator;
    std::optional<Box> without_model;
    if ((system->memory_field ||
         !is_supported([&] { set_up_transforms(grid, cheap_dense(costs.n_dofs)); })) &&
        !is_supported([&] { without_model = space.box(grid, ranks); }))
      return;
    costs.is_exact = model && model->is_exact();
    if (costs.is_exact)
      return;

    const Box &box = model ? model->basis.box : *without_model;
    costs.dim = box.dim();
    costs.degree = box.axes[0].degree();
    costs.n_dofs = static_cast<double>(box.n_free);
    costs.has_differences = model && model->basis.stiffness.lumped;
    costs.allows_multigrid = space.is_symmetric();
    ranks.run_and_share_errors(
      [&]
      {
        costs.contrast =
          ranks.max(model && !model->mass_mismatch ? model->contrast() : costs.contrast);
      });

    // A hierarchy that is kept from another time mesh needs no more memory.
    costs.memory =
      ranks.min(shared->hierarchy || box.dim() == 1 ? costs.memory : memory_left(ranks));
    if (costs.choose([] { return true; }) == SpatialSolver::multigrid)
      is_supported([&] { set_up_multigrid(box); });
    if (!costs.transforms_pay())
      model.reset();
  }

  bool ShiftedInverse::can_factorize(const double n_solves) const
  {
    const std::size_t n_factors = std::max<std::size_t>(shifts.size(), 1) + 1;
    return internal::can_factorize(*system, n_solves, (space.is_symmetric() ? 1 : 2) * n_factors);
  }

  void ShiftedInverse::choose_without_multigrid()
  {
    // A factor serves ten solves at least.
    costs.allows_multigrid = false;
    chosen = costs.choose([&] { return !has_amg() || can_factorize(10); });
  }

  unsigned int ShiftedInverse::most_cycles() const
  {
    // Where multigrid was asked for, CG with it is all that can take over.
    const bool has_rival = settings.spatial_solver == SpatialSolver::automatic && costs.is_march;
    return std::min(has_rival ? costs.most_cycles() : 60, settings.max_spatial_iterations);
  }

  unsigned int ShiftedInverse::patience() const
  {
    // The transforms know nothing of a velocity, and may need many more iterations than the
    // contrast shows. A solve with a cheap factor takes as long as a few of them.
    if (chosen == SpatialSolver::transforms && !space.is_symmetric())
      return has_cheap_factor.get([&] { return can_factorize(10); }) ? 12 : 200;

    // The other preconditioners need a few dozen iterations where they fit.
    return chosen == SpatialSolver::multigrid ? most_cycles() : 200;
  }

  void ShiftedInverse::give_up_multigrid()
  {
    if (chosen != SpatialSolver::multigrid || !is_on_trial())
      return;
    shared->hierarchy.reset();
    choose_without_multigrid();
  }

  void ShiftedInverse::reconsider(const bool may_change)
  {
    if (may_change && chosen == SpatialSolver::multigrid)
      return give_up_multigrid();
    if (may_change && can_factorize(1000))
    {
      chosen = SpatialSolver::factorization;
      model.reset();
    }
    costs.wanted = chosen;
  }

  const ModalBasis *ShiftedInverse::exact_basis() const
  {
    return chosen == SpatialSolver::transforms && !system->is_divided() && model->is_exact() &&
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
    const auto find = [&](const double wanted)
    {
      return std::find_if(levels.begin(), levels.end(),
                          [&](const Level &level) { return level.serves(wanted); });
    };
    if (const auto found = find(shift); found != levels.end())
      return *found;

    // Only levels that `shifts` need stay. Idle threads factorise for those that they lack.
    const bool has_idle_threads =
      chosen == SpatialSolver::factorization && !system->is_divided() && n_threads() > 1;
    std::list<Level> kept;
    std::vector<double> missing = {shift};
    for (const double other : shifts)
      if (const auto found = find(other); found != levels.end())
        kept.splice(kept.end(), levels, found);
      else if (has_idle_threads && !Level{shift}.serves(other))
        missing.push_back(other);
    levels = std::move(kept);

    std::vector<SparseInverse> inverses(missing.size());
    if (is_sparse())
      inverses = make_inverses(chosen, space, missing, shifts.empty());
    for (std::size_t k = 0; k < missing.size(); ++k)
      levels.push_back({missing[k], std::move(inverses[k])});
    return *find(shift);
  }

  void ShiftedInverse::precondition(const double shift, double *dst, const double *src)
  {
    if (is_sparse())
      return level_for(shift).inverse(dst, src);
    if (own.solution)
      system->communicator.run_and_share_errors(
        [&]
        {
          fill_view(own.rhs(), space.partition(), src);
          system->communicator.check_for_errors();
          const std::vector<double> x =
            local_values(own.solution(shift), space.partition(), system->communicator);
          FRACDEAL_REQUIRE(std::isfinite(norm_of(x)), ExcBadInput,
                           "distributed_solver must give finite values.");
          std::copy(x.begin(), x.end(), dst);
        });
    else
    {
      // GMRES catches NoConvergence, so a rank that throws it must tell the others first.
      const auto whole = [&](double *x, const double *b)
      { space.ranks().run_and_share_errors([&] { apply_to_whole(shift, x, b); }); };
      on_whole_vectors({whole}, space.partition())(dst, src);
    }
    space.constraints.set_zero(dst);
  }

  BandedStages *ShiftedInverse::banded()
  {
    if (chosen != SpatialSolver::factorization)
      return nullptr;
    if (!std::exchange(shared->has_looked_for_band, true))
      shared->band = BandedStages::of(space);
    return shared->band ? &*shared->band : nullptr;
  }

  void ShiftedInverse::precondition(const StageBlock &stages,
                                    const VectorBlock dst,
                                    const ConstVectorBlock src)
  {
    if (BandedStages *band = banded())
      return band->apply(stages, dst, src);
    if (chosen != SpatialSolver::transforms || system->is_divided())
    {
      if (!is_sparse())
        return precondition_stages(stages, stages.shift, {[&](double *x, const double *b) {
                                     precondition(stages.shift, x, b);
                                   }},
                                   mass_product(space), dst, src);
      const Level &level = level_for(stages.shift);
      return precondition_stages(stages, level.shift, level.inverse, mass_product(space), dst, src);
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
      space.constraints.set_zero(dst[k]);
  }

  void ShiftedInverse::apply_to_whole(const double shift, double *dst, const double *src)
  {
    const std::size_t n = system->n_global_dofs();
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
