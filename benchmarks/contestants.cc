#include "contestants.h"

#include "rivals/rivals.h"
#include "solvers/all_at_once/two_sided.h"
#include "solvers/all_at_once/two_sided_solve.h"
#include "solvers/stepping/stepping.h"

namespace fracdeal::internal::front
{
  Contestant contestant_called(const std::string &name, const Problem &problem)
  {
    const Parameters &p = problem.parameters;
    const std::shared_ptr<const System> system = problem.system.shared_system();
    const SpatialSettings settings = {
      p.solver.tolerance, p.solver.spatial_solver, {}, p.solver.max_iterations};
    const Reassemble reassemble = [&problem](SpaceTimeVector &f) { problem.data->assemble(f); };
    if (name == "stepping")
      return [&problem, settings](SpaceTimeVector &u)
      { return Stepping(problem.system.shared_system(), settings).solve(u, u, false).iterations; };
    if (name == "gmres")
      return [=, &p](SpaceTimeVector &u)
      {
        TwoSided two_sided(system);
        two_sided.choose_scaling(p.solver.scaling);
        return iterate_to_tolerance(two_sided, u, u,
                                    {p.solver.tolerance, p.solver.max_iterations, p.solver.restart},
                                    reassemble)
          .iterations;
      };
    if (name == "direct")
      return [=, &p](SpaceTimeVector &u)
      {
        const TwoSided two_sided(system);
        require_exact(two_sided);
        invert_to_tolerance(two_sided, u, u, p.solver.tolerance, reassemble);
        return 0U;
      };
    if (name == "FAM-FPS")
      return [=](SpaceTimeVector &u)
      {
        rivals::fam_fps(*system, u);
        return 0U;
      };
    if (name == "FAM-MG")
      return [=, &p](SpaceTimeVector &u)
      {
        return rivals::fam_mg(
          system->space.box({}, system->communicator), *system,
          [&](const Place &x) { return p.diffusion[0](x); }, p.solver.tolerance, u);
      };
    if (name == "full-history")
      return [=](SpaceTimeVector &u) { return rivals::full_history(system, settings, u); };
    throw std::invalid_argument("There is no contestant called " + name + ".");
  }

  double distance_from_reference(SpaceTimeVector &u, const Problem &problem)
  {
    SpaceTimeVector reference;
    problem.data->assemble(reference);
    Stepping(problem.system.shared_system(), {1e-12}).solve(reference, reference, false);
    u -= reference;
    return u.linfty_norm() / extent_of(reference).width();
  }
} // namespace fracdeal::internal::front
