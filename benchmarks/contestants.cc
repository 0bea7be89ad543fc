#include "contestants.h"

#include "rivals/rivals.h"
#include "solvers/stepping.h"
#include "solvers/two_sided.h"
#include "solvers/two_sided_solve.h"

namespace fracdeal::app
{
  Contestant contestant_called(const std::string &name, const Parameters &p, const Model &model)
  {
    const std::shared_ptr<const internal::System> system = model.system().shared_system();
    const SpatialSettings settings = {p.tolerance, p.spatial_solver, {}, p.max_iterations};
    const internal::Reassemble reassemble = [&model](SpaceTimeVector &f)
    { model.data().assemble(f); };
    if (name == "stepping")
      return [&model, settings](SpaceTimeVector &u)
      { return internal::Stepping(model.system(), settings).solve(u, u, false).iterations; };
    if (name == "gmres")
      return [=, &p](SpaceTimeVector &u)
      {
        internal::TwoSided two_sided(system);
        two_sided.choose_scaling(p.scaling);
        return internal::iterate_to_tolerance(
                 two_sided, u, u, {p.tolerance, p.max_iterations, p.restart}, reassemble)
          .iterations;
      };
    if (name == "direct")
      return [=, &p](SpaceTimeVector &u)
      {
        const internal::TwoSided two_sided(system);
        internal::require_exact(two_sided);
        internal::invert_to_tolerance(two_sided, u, u, p.tolerance, reassemble);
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
          [&](const Place &x) { return p.diffusion[0](x); }, p.tolerance, u);
      };
    if (name == "full-history")
      return [=](SpaceTimeVector &u) { return rivals::full_history(system, settings, u); };
    throw std::invalid_argument("There is no contestant called " + name + ".");
  }

  double distance_from_reference(SpaceTimeVector &u, const Model &model)
  {
    SpaceTimeVector reference;
    model.data().assemble(reference);
    internal::Stepping(model.system(), {1e-12}).solve(reference, reference, false);
    u -= reference;
    return u.linfty_norm() / internal::extent_of(reference).width();
  }
} // namespace fracdeal::app
