// The members of ProblemData that form the right-hand side of all steps, whole or piece by piece.

#include "system/window_streams.h"

namespace fracdeal::internal
{
  namespace
  {
    /// Hands the stages of one step after the other from a source to a sink.
    template <typename Sink>
    void pass_on(const System &system, const WindowSource &source, const Sink &sink)
    {
      const unsigned int n_stages = system.time_matrix().n_stages();
      std::vector<double> room(n_stages * system.n_dofs());
      for (unsigned int step = 0; step < system.n_steps(); step += n_stages)
        sink(step, source(step, {room.data(), system.n_dofs(), n_stages}));
    }

    /// The right-hand side for the steps of this rank and all unknowns, from which any columns can
    /// be had without communicating.
    class Assembly
    {
    public:
      explicit Assembly(const ProblemData &data)
        : system(*data.system)
        , steps(system.communicator.share(system.n_steps()))
        , points(data.points)
      {
        system.communicator.run_and_share_errors(
          [&]
          {
            factors = data.factors();
            if (system.is_divided())
              return gather(data);
            if (data.boundary)
              evaluate_boundary(data);
            if (!data.loads.empty())
              evaluate_loads(data);
          });
      }

      /// Writes or adds all but the `rest`, from the step `from` of this rank on.
      void write(const VectorBlock dst,
                 const bool add,
                 const std::size_t from,
                 const Range columns) const
      {
        expand_products(factors, dst, add, steps.begin + from, columns.begin, columns.end);
        points.add_to(dst, steps.begin + from, columns);
        if (change.size() > 0)
          for_steps(dst,
                    [&](const std::size_t k)
                    {
                      const std::size_t at = (from + k) * system.space.constraints.dofs.size();
                      add_boundary_change(system.space, dst[k], &change[at], &derivative[at],
                                          columns);
                    });
      }

      /// What has no smaller form. It may be empty.
      SpaceTimeVector rest;

    private:
      void evaluate_boundary(const ProblemData &data)
      {
        const std::size_t n = system.space.constraints.dofs.size();
        change = Array<double>(steps.size() * n);
        derivative = Array<double>(change.size());
        const std::vector<double> start = data.boundary_values(0);
        for (std::size_t k = 0; k < steps.size(); ++k)
          data.boundary_change(static_cast<unsigned int>(steps.begin + k), start,
                               change.data() + k * n);
        apply_in_time(system.time_product(),
                      {derivative.data(), change.data(), nullptr, static_cast<std::ptrdiff_t>(n), n,
                       nullptr, nullptr},
                      false, system.communicator);
      }

      void evaluate_loads(const ProblemData &data)
      {
        const Communicator &ranks = system.communicator;
        system.initialize(rest);
        const VectorBlock f = rest.implementation().overwrite();
        for (std::size_t k = 0; k < f.count; ++k)
        {
          data.general_load(static_cast<unsigned int>(steps.begin + k), {0, data.loads.size()},
                            f[k]);
          if (data.progress)
            data.progress(k + 1, f.count);
        }
        if (system.time_matrix().weights.sigma == 1)
          return;

        // Each rank continues the recurrence from the last step of the one before.
        std::vector<double> previous(system.n_dofs());
        for (unsigned int rank = 0; rank < ranks.size(); ++rank)
        {
          for (std::size_t k = 0; k < f.count && rank == ranks.rank(); ++k)
            data.undo_averaging(f[k], previous);
          ranks.broadcast(previous.data(), previous.size() * sizeof(double), rank);
        }
      }

      /// Products become whole on every rank. All else is evaluated by the ranks together.
      void gather(const ProblemData &data)
      {
        const Partition &partition = system.space.partition();
        for (Product &product : factors)
          product.space = partition.gather(product.space.data());
        for (MatrixEntry &entry : points.loads)
          entry.row = partition.global(entry.row);
        points.loads = partition.ranks.concatenate(std::move(points.loads));
        sort_entries(points.loads);
        if (data.loads.empty() && !data.boundary)
          return;
        system.initialize(rest);
        pass_on(system, source_of(system, data, false), sink_of(system, rest));
      }

      const System &system;
      Range steps;
      std::vector<Product> factors;
      PointSources points;

      /// z - z(0) in each step, and its product with T.
      Array<double> change;
      Array<double> derivative;
    };
  } // namespace

  void ProblemData::assemble(SpaceTimeVector &rhs) const
  {
    system->require_current();
    require_linear("An assembled right-hand side");

    // This is all that can fail, so that `rhs` is never left half written.
    Assembly assembly(*this);
    const bool has_rest = assembly.rest.size() > 0;
    if (has_rest)
      rhs.swap(assembly.rest);
    else
      system->initialize(rhs);
    assembly.write(rhs.implementation().overwrite(), has_rest, 0, {0, system->n_global_dofs()});
  }

  double ProblemData::relative_residual(const SpaceTimeVector &solution) const
  {
    system->require_current();
    require_linear("The residual of all steps");
    const VectorStorage &u = solution.implementation();
    if (!loads.empty() && system->communicator.size() == 1 && !u.is_zero &&
        system->time_matrix().blocks(false) != nullptr)
    {
      // Step by step, the loads need no vector of their own.
      u.require_shape(system->n_dofs(), system->n_steps(), system->communicator);
      ResidualMeter meter(*system);
      pass_on(*system, source_of(*system, *this),
              [&](const unsigned int step, const VectorBlock f)
              {
                meter.add_steps(step, u.read().part(step, f.count), f);
                if (progress)
                  progress(step + f.count, system->n_steps());
              });
      return meter.result();
    }

    const Assembly assembly(*this);
    const auto write = [&](const VectorBlock dst, const bool add, const std::size_t from,
                           const Range columns) { assembly.write(dst, add, from, columns); };
    return System::whole(system)->relative_residual(solution, assembly.rest, write);
  }
} // namespace fracdeal::internal
