#include "system/window_streams.h"

#include <deal.II/lac/vector.h>

namespace fracdeal::internal
{
  namespace
  {
    /// Writes the right-hand side for one window after the other.
    class DataStream
    {
    public:
      DataStream(const ProblemData &data, const bool with_products)
        : data(data)
        , system(*data.system)
        , with_products(with_products)
        , factors(with_products ? data.factors() : std::vector<Product>())
        , start(data.boundary ? data.boundary_values(0) : std::vector<double>())
        , history(system.time_matrix(), start.size())
      {
      }

      void write(const unsigned int first_step, const VectorBlock dst)
      {
        for (unsigned int k = 0; k < dst.count && !data.loads.empty(); ++k)
        {
          data.general_load(first_step + k, {0, data.loads.size()}, dst[k]);
          data.undo_averaging(dst[k], previous_load);
        }
        expand_products(factors, dst, !data.loads.empty(), first_step, 0, system.n_dofs());
        if (with_products)
          data.points.add_to(dst, first_step, {0, system.n_dofs()});
        const unsigned int n_stages = system.time_matrix().n_stages();
        for (unsigned int k = 0; k < dst.count && data.boundary; k += n_stages)
          add_boundary(first_step + k, dst.part(k, n_stages));
      }

    private:
      void add_boundary(const unsigned int first_step, const VectorBlock stages)
      {
        std::vector<double> room(2 * stages.count * start.size());
        const VectorBlock change = {room.data(), start.size(), stages.count};
        const VectorBlock derivative = change.part(stages.count, stages.count);
        for (unsigned int k = 0; k < stages.count; ++k)
          data.boundary_change(first_step + k, start, change[k]);
        history.derivative({first_step, first_step + stages.count}, derivative.data, change.data,
                           change.stride);
        for (unsigned int k = 0; k < stages.count; ++k)
          add_boundary_change(system.space, stages[k], change[k],
                              system.memory_field ? nullptr : derivative[k], {0, system.n_dofs()});
      }

      const ProblemData &data;
      const System &system;
      bool with_products;
      std::vector<Product> factors;
      std::vector<double> previous_load;
      std::vector<double> start;
      History history;
    };
  } // namespace

  WindowSource source_of(const System &system, const ProblemData &data, const bool with_products)
  {
    data.require_system(system);
    std::shared_ptr<DataStream> stream;
    system.communicator.run_and_share_errors(
      [&] { stream = std::make_shared<DataStream>(data, with_products); });
    return [&system, stream](const unsigned int first_step, const VectorBlock dst)
    {
      system.communicator.run_and_share_errors([&] { stream->write(first_step, dst); });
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
    return [&system, &ranks, &f, is_zero = f.is_zero](const unsigned int first_step,
                                                      const VectorBlock dst)
    {
      if (is_zero)
        expand_products({}, dst, false, 0, 0, system.n_dofs());
      for (std::size_t k = 0, step = first_step; k < dst.count && !is_zero; ++k, ++step)
      {
        const double *own = f.steps.contains(step) ? f.read()[step - f.steps.begin] : nullptr;
        if (system.is_divided())
        {
          system.space.partition().scatter(dst[k], own, ranks.owner(f.n_steps, step));
          continue;
        }
        if (own != nullptr)
          copy_block(dst.part(k, 1), {own, 0, 1}, f.n_dofs);
        ranks.broadcast(dst[k], f.n_dofs * sizeof(double), ranks.owner(f.n_steps, step));
      }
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
    const auto whole = std::make_shared<dealii::Vector<double>>();
    const LocalCallback local =
      [&system, callback, whole](const unsigned int step, const double *values)
    {
      const std::vector<double> gathered =
        system.is_divided() ? system.space.partition().gather(values) : std::vector<double>();
      whole->reinit(static_cast<Index>(system.n_global_dofs()), true);
      copy_block({whole->begin(), 0, 1}, {system.is_divided() ? gathered.data() : values, 0, 1},
                 whole->size());
      callback(step, *whole);
    };
    return sink_of(system, local);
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
    const LocalCallback store =
      [&system, &u, steps = u.overwrite()](const unsigned int step, const double *values)
    {
      double *own = u.steps.contains(step) ? steps[step - u.steps.begin] : nullptr;
      if (system.is_divided())
        system.space.partition().gather(own, values, system.communicator.owner(u.n_steps, step));
      else if (own != nullptr && own != values)
        copy_block({own, 0, 1}, {values, 0, 1}, u.n_dofs);
    };
    return sink_of(system, store);
  }
} // namespace fracdeal::internal
