// The members of ProblemData that form the right-hand side of all steps, whole or piece by piece.

#include "base/norm.h"
#include "system/problem_data.h"
#include "system/step_stream.h"

namespace fracdeal::internal
{
  using kernels::simd;

  /// Gives any columns of the right-hand side without its general loads.
  class ProblemData::Columns
  {
  public:
    explicit Columns(const ProblemData &data)
      : system(*data.system)
      , steps(system.communicator.share(system.n_steps()))
      , n_constrained(data.boundary ? system.space.constraints.dofs.size() : 0)
    {
      system.communicator.run_and_share_errors(
        [&]
        {
          factors = data.factors();
          change = Array<double>(steps.size() * n_constrained);
          derivative = Array<double>(change.size());
          const std::vector<double> start = data.boundary_values(0);
          for (std::size_t k = 0; k < steps.size() && n_constrained > 0; ++k)
            data.boundary_change(static_cast<unsigned int>(steps.begin + k), start,
                                 change.data() + k * n_constrained);
        });
      if (n_constrained > 0)
        apply_in_time(system.time_product(),
                      {derivative.data(), change.data(), nullptr,
                       static_cast<std::ptrdiff_t>(n_constrained), n_constrained, nullptr, nullptr},
                      false, system.communicator);
    }

    /// From the step `from` of this rank on.
    void write(const VectorBlock dst,
               const bool add,
               const std::size_t from,
               const std::size_t begin,
               const std::size_t end) const
    {
      expand_products(factors, dst, add, steps.begin + from, begin, end);
      if (n_constrained == 0)
        return;
      const Constraints &constraints = system.space.constraints;
      const auto subtract =
        [&](const SpatialMatrix &matrix, const Array<double> &z, const std::size_t k)
      {
        for (auto entry = first_from_row(matrix.coupling, begin);
             entry != matrix.coupling.end() && entry->row < end; ++entry)
          dst[k][entry->row - begin] -=
            entry->value * z[(from + k) * n_constrained + entry->column];
      };
      for_chunks(dst.count, 16,
                 [&](const std::size_t first, const std::size_t last)
                 {
                   for (std::size_t k = first; k < last; ++k)
                   {
                     subtract(system.space.stiffness(), change, k);
                     subtract(system.space.mass(), derivative, k);
                     for (std::size_t c = constraints.place_of(static_cast<Index>(begin));
                          c < n_constrained && constraints.dofs[c] < end; ++c)
                       dst[k][constraints.dofs[c] - begin] +=
                         change[(from + k) * n_constrained + c];
                   }
                 });
    }

  private:
    const System &system;
    Range steps;
    std::size_t n_constrained;
    std::vector<Product> factors;
    Array<double> change;
    Array<double> derivative;
  };

  void ProblemData::assemble_loads(VectorStorage &rhs) const
  {
    const Communicator &ranks = system->communicator;
    const VectorBlock steps = rhs.overwrite();
    ranks.run_and_share_errors(
      [&]
      {
        for (std::size_t k = 0; k < steps.count; ++k)
        {
          general_load(static_cast<unsigned int>(rhs.steps.begin + k), {0, loads.size()}, steps[k]);
          if (progress)
            progress(k + 1, steps.count);
        }
      });

    // B^-1 is a recurrence, which each rank continues from the last step of the one before.
    const double sigma = system->time_matrix().weights.sigma;
    std::vector<double> previous(sigma != 1 ? rhs.n_dofs : 0);
    for (unsigned int rank = 0; rank < ranks.size() && sigma != 1; ++rank)
    {
      for (std::size_t k = 0; k < steps.count && rank == ranks.rank(); ++k)
      {
        simd().combine(steps[k], 1 / sigma, steps[k], 1 - 1 / sigma, previous.data(),
                       previous.size());
        std::copy_n(steps[k], previous.size(), previous.data());
      }
      ranks.broadcast(previous.data(), previous.size() * sizeof(double), rank);
    }
  }

  std::vector<Product> ProblemData::gather(SpaceTimeVector &rest) const
  {
    const Communicator &ranks = system->communicator;
    const Partition &partition = system->space.partition();
    const bool has_rest = !loads.empty() || boundary;
    if (has_rest)
      system->initialize(rest);
    std::vector<Product> all;
    ranks.run_and_share_errors(
      [&]
      {
        all = factors();
        for (Product &product : all)
          product.space = partition.gather(product.space.data());
        if (!has_rest)
          return;
        VectorStorage &storage = rest.implementation();
        const VectorBlock steps = storage.overwrite();
        StepStream stream(*this);
        const unsigned int n_stages = system->time_matrix().n_stages();
        std::vector<double> room(n_stages * system->n_dofs());
        const VectorBlock local = {room.data(), system->n_dofs(), n_stages};
        for (unsigned int step = 0; step < system->n_steps(); ++step)
        {
          if (step % n_stages == 0)
            stream.next_steps({}, step, local);
          partition.gather(storage.steps.contains(step) ? steps[step - storage.steps.begin]
                                                        : nullptr,
                           local[step % n_stages], ranks.owner(system->n_steps(), step));
        }
      });
    return all;
  }

  void ProblemData::assemble(SpaceTimeVector &rhs) const
  {
    system->require_current();
    require_linear("An assembled right-hand side");

    // A general load can fail at any step, and must not leave `rhs` half written then.
    SpaceTimeVector fresh;
    if (system->is_divided())
    {
      const std::vector<Product> all = gather(fresh);
      const bool has_rest = fresh.size() > 0;
      if (has_rest)
        rhs.swap(fresh);
      else
        system->initialize(rhs);
      VectorStorage &f = rhs.implementation();
      return expand_products(all, f.overwrite(), has_rest, f.steps.begin, 0, f.n_dofs);
    }
    const Columns columns(*this);
    SpaceTimeVector &target = loads.empty() ? rhs : fresh;
    system->initialize(target);
    if (!loads.empty())
      assemble_loads(target.implementation());
    columns.write(target.implementation().overwrite(), !loads.empty(), 0, 0, system->n_dofs());
    rhs.swap(target);
  }

  double ProblemData::relative_residual(const SpaceTimeVector &solution) const
  {
    system->require_current();
    require_linear("The residual of all steps");
    const VectorStorage &u = solution.implementation();
    if (!loads.empty() && system->communicator.size() == 1 && !u.is_zero &&
        system->time_matrix().blocks(false) != nullptr)
    {
      u.require_shape(system->n_dofs(), system->n_steps(), system->communicator);
      const std::vector<Product> all = factors();
      StepStream stream(*this);
      ResidualMeter meter(*system);
      const unsigned int n_stages = system->time_matrix().n_stages();
      Array<double> room(n_stages * system->n_dofs());
      const VectorBlock f = {room.data(), system->n_dofs(), n_stages};
      for (unsigned int step = 0; step < system->n_steps(); step += n_stages)
      {
        stream.next_steps(all, step, f);
        meter.add_steps(step, u.read().part(step, n_stages), f);
        if (progress)
          progress(step + n_stages, system->n_steps());
      }
      return meter.result();
    }

    SpaceTimeVector general;
    std::vector<Product> gathered;
    std::optional<Columns> columns;
    if (system->is_divided())
      gathered = gather(general);
    else
      columns.emplace(*this);
    if (columns && !loads.empty())
    {
      system->initialize(general);
      assemble_loads(general.implementation());
    }
    const bool add = general.size() > 0;
    return System::whole(system)->relative_residual(
      solution,
      [&](const VectorBlock dst, const std::size_t from, const std::size_t begin,
          const std::size_t end)
      {
        for (std::size_t k = 0; k < dst.count && add; ++k)
          std::copy_n(general.implementation().read()[from + k] + begin, end - begin, dst[k]);
        if (columns)
          columns->write(dst, add, from, begin, end);
        else
          expand_products(gathered, dst, add, u.steps.begin + from, begin, end);
      });
  }
} // namespace fracdeal::internal
