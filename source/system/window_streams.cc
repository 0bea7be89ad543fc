#include "system/window_streams.h"

#include "system/step_stream.h"

#include <deal.II/lac/vector.h>

namespace fracdeal::internal
{
  namespace
  {
    /// The steps of a window that this rank holds of a vector.
    Range
    own_part(const VectorStorage &vector, const std::size_t first_step, const std::size_t count)
    {
      const auto inside = [&](const std::size_t step)
      { return std::clamp(step, vector.steps.begin, vector.steps.end); };
      return {inside(first_step), inside(first_step + count)};
    }
  } // namespace

  WindowSource source_of(const System &system, const ProblemData &data)
  {
    data.require_system(system);
    struct State
    {
      std::vector<Product> factors;
      StepStream stream;
    };
    std::shared_ptr<State> state;
    system.communicator.run_and_share_errors(
      [&] {
        state = std::make_shared<State>(State{data.factors(), StepStream(data)});
      });
    return [&system, state](const unsigned int first_step, const VectorBlock dst)
    {
      system.communicator.run_and_share_errors(
        [&] { state->stream.next_steps(state->factors, first_step, dst); });
      return dst;
    };
  }

  WindowSource source_of(const System &system, const SpaceTimeVector &rhs)
  {
    const Communicator &ranks = system.communicator;
    const VectorStorage &f = rhs.implementation();
    system.require_current();
    ranks.run_and_share_errors(
      [&] { f.require_shape(system.n_global_dofs(), system.n_steps(), ranks); });

    // This throws if an entry is not finite, while a vector that is solved in place is still whole.
    rhs.l2_norm();
    if (system.is_divided() && !f.is_zero)
      return [&ranks, &f, &partition = system.space.partition()](const unsigned int first_step,
                                                                 const VectorBlock dst)
      {
        for (std::size_t k = 0, step = first_step; k < dst.count; ++k, ++step)
          partition.scatter(dst[k],
                            f.steps.contains(step) ? f.read()[step - f.steps.begin] : nullptr,
                            ranks.owner(f.n_steps, step));
        return dst;
      };
    return [&ranks, &f, n = system.n_dofs(), is_zero = f.is_zero](const unsigned int first_step,
                                                                  const VectorBlock dst)
    {
      if (is_zero)
      {
        expand_products({}, dst, false, 0, 0, n);
        return dst;
      }
      if (const Range own = own_part(f, first_step, dst.count); own.size() > 0)
        copy_block(dst.part(own.begin - first_step, own.size()),
                   f.read().part(own.begin - f.steps.begin, own.size()), f.n_dofs);
      for (std::size_t k = 0; k < dst.count; ++k)
        ranks.broadcast(dst[k], f.n_dofs * sizeof(double), ranks.owner(f.n_steps, first_step + k));
      return dst;
    };
  }

  WindowSource source_in_place(const System &system, SpaceTimeVector &rhs)
  {
    WindowSource copying = source_of(system, rhs);
    if (system.communicator.size() > 1)
      return copying;
    return
      [steps = rhs.implementation().modify()](const unsigned int first_step, const VectorBlock room)
    { return steps.part(first_step, room.count); };
  }

  WindowSink sink_of(const System &system, const StepCallback &callback)
  {
    if (!callback)
      return sink_of(system, LocalCallback());
    std::shared_ptr<dealii::Vector<double>> whole;
    system.communicator.run_and_share_errors(
      [&] {
        whole =
          std::make_shared<dealii::Vector<double>>(static_cast<Index>(system.n_global_dofs()));
      });
    return sink_of(
      system, LocalCallback(
                [&system, callback, whole](const unsigned int step, const double *values)
                {
                  const std::vector<double> gathered = system.is_divided()
                                                         ? system.space.partition().gather(values)
                                                         : std::vector<double>();
                  copy_block({whole->begin(), 0, 1},
                             {system.is_divided() ? gathered.data() : values, 0, 1}, whole->size());
                  callback(step, *whole);
                }));
  }

  WindowSink sink_of(const System &system, const LocalCallback &callback)
  {
    return [&system, callback](const unsigned int first_step, const ConstVectorBlock solution)
    {
      for (unsigned int k = 0; k < solution.count && callback; ++k)
        system.communicator.run_and_share_errors([&] { callback(first_step + k, solution[k]); });
    };
  }

  WindowSink sink_of(const System &system, SpaceTimeVector &solution)
  {
    VectorStorage &u = solution.implementation();
    if (system.is_divided())
      return sink_of(system, LocalCallback(
                               [&system, &u, steps = u.overwrite()](const unsigned int step,
                                                                    const double *values)
                               {
                                 system.space.partition().gather(
                                   u.steps.contains(step) ? steps[step - u.steps.begin] : nullptr,
                                   values, system.communicator.owner(u.n_steps, step));
                               }));
    return [&u, steps = u.overwrite(), n = system.n_dofs()](const unsigned int first_step,
                                                            const ConstVectorBlock window)
    {
      if (const Range own = own_part(u, first_step, window.count);
          own.size() > 0 && window.data != steps[own.begin - u.steps.begin])
        copy_block(steps.part(own.begin - u.steps.begin, own.size()),
                   window.part(own.begin - first_step, own.size()), n);
    };
  }
} // namespace fracdeal::internal
