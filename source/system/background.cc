#include "system/background.h"

#include "base/extent.h"

namespace fracdeal::internal
{
  namespace
  {
    double level_of(const System &system, const double *f)
    {
      const SpatialOperator &space = system.space;
      std::vector<double> values;
      for (const Index dof : space.constraints.dofs)
        if (dof < space.partition().n_owned() && !space.constraints.is_linked(dof) &&
            std::isfinite(f[dof]))
          values.push_back(f[dof]);
      if (const double count = space.ranks().sum(static_cast<double>(values.size())); count > 0)
        return nth_value(std::move(values), static_cast<std::size_t>(count - 1) / 2, space.ranks());

      // The rows of (K + T_00 M) u = f add up to the sum of u with the weights (K + T_00 M) 1. A
      // stage has its row sum in the place of T_00.
      const double *stiffness = space.stiffness().row_sums();
      const double *mass = space.mass().row_sums();
      const double diagonal = system.time_matrix().weights.row_sums[0];
      double sum = 0;
      double weight = 0;
      for (std::size_t i = 0; i < space.n_dofs(); ++i)
        if (space.constraints.is_free(i))
        {
          sum += f[i];
          weight += stiffness[i] + diagonal * mass[i];
        }
      sum = space.ranks().sum(sum);
      weight = space.ranks().sum(weight);
      return weight > 0 && std::isfinite(sum / weight) ? sum / weight : 0;
    }
  } // namespace

  Background::Background(const System &system, const double *first_step)
  {
    set_level(system, level_of(system, first_step));
  }

  Background::Background(const System &system, const SpaceTimeVector &rhs)
  {
    const VectorStorage &f = rhs.implementation();
    const double mine = !f.is_zero && f.steps.contains(0) ? level_of(system, f.read()[0]) : 0;
    const double level = system.communicator.sum(mine);
    system.communicator.run_and_share_errors([&] { set_level(system, level); });
  }

  void Background::set_level(const System &system, const double level)
  {
    value = level;
    if (level == 0)
      return;
    const SpatialOperator &space = system.space;
    const auto times_level = [&](const double *sums)
    {
      std::vector<double> result(space.n_dofs());
      kernels::simd().combine(result.data(), -level, sums, 0, nullptr, result.size());
      return result;
    };

    // A 1 = (K 1) (x) 1 + (M 1) (x) (T 1) in the free rows, and the z of u = 1 in the others.
    terms = {{times_level(space.stiffness().row_sums()), std::vector<double>(system.n_steps(), 1.)},
             {times_level(space.mass().row_sums()), system.time_matrix().weights.row_sums}};
    if (system.memory_field)
      terms.pop_back();
    const std::vector<double> z = space.constraints.of_ones();
    for (std::size_t c = 0; c < z.size(); ++c)
      terms[0].space[space.constraints.dofs[c]] = -level * z[c];
  }

  void Background::remove(const VectorBlock f, const std::size_t first_step) const
  {
    if (value != 0)
      expand_products(terms, f, true, first_step, 0, terms[0].space.size());
  }

  void Background::remove(SpaceTimeVector &rhs) const
  {
    if (value != 0)
      remove(rhs.implementation().modify(), rhs.implementation().steps.begin);
  }

  void Background::remove(std::vector<Product> &products) const
  {
    constexpr double rounding = 8 * std::numeric_limits<double>::epsilon();
    for (const Product &term : terms)
    {
      // These are what the term is meant to cancel: initial and boundary values, and steady loads.
      const auto alike = std::stable_partition(
        products.begin(), products.end(), [&](const Product &p) { return p.time != term.time; });
      Product sum = term;
      for (std::size_t i = 0; i < sum.space.size(); ++i)
      {
        for (auto product = alike; product != products.end(); ++product)
          sum.space[i] += product->space[i];
        if (std::abs(sum.space[i]) <= rounding * std::abs(term.space[i]))
          sum.space[i] = 0;
      }
      products.erase(alike, products.end());
      products.push_back(std::move(sum));
    }
  }

  void Background::restore(const VectorBlock v) const
  {
    if (value != 0)
      add_constant(v, terms[0].space.size(), value);
  }

  double level_at_start(const ProblemData &data)
  {
    const std::vector<double> start = data.initial_state(true);
    const Extent values = Extent::of(start.data(), start.size()).over(data.system->space.ranks());
    return std::clamp(0., values.least, values.largest);
  }

  std::optional<ProblemData> lowered_for_waves(const ProblemData &data)
  {
    const System &system = *data.system;
    const TimeMatrix &time = system.time_matrix();
    std::optional<ProblemData> lowered;
    if (time.radau() != nullptr && time.weights.wave_order > 0 && !system.memory_field)
      system.communicator.run_and_share_errors(
        [&]
        {
          if (const double level = level_at_start(data); level != 0)
            lowered.emplace(data).level = level;
        });
    return lowered;
  }

  double compute_defect(const System &system,
                        SpaceTimeVector &dst,
                        SpaceTimeVector &solution,
                        const SpaceTimeVector &rhs)
  {
    const Background background(system, rhs);
    solution.add(-background.level());
    system.initialize(dst);
    system.multiply(dst.implementation().overwrite(), solution.implementation().modify(), false);
    dst.sadd(-1, rhs);
    background.remove(dst);
    return background.level();
  }
} // namespace fracdeal::internal
