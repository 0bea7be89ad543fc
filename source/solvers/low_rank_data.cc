#include "solvers/low_rank_data.h"

#include "base/norm.h"
#include "system/step_stream.h"

namespace fracdeal::internal
{
  namespace
  {
    /// Appends factors whose space vectors hold only these entries of n.
    void
    append_spread(Factors &dst, Factors src, const std::vector<Index> &entries, const std::size_t n)
    {
      for (std::size_t k = 0; k < src.space.size(); ++k)
      {
        Column &whole = dst.space.emplace_back(n);
        for (std::size_t i = 0; i < entries.size(); ++i)
          whole[entries[i]] = src.space[k][i];
        dst.time.push_back(std::move(src.time[k]));
      }
    }
  } // namespace

  LowRankData::LowRankData(const ProblemData &data,
                           const double tolerance,
                           const std::size_t max_rank)
  {
    const System &system = *data.system;
    const Constraints &constraints = system.space.constraints;
    for (Product &product : data.factors())
    {
      constraints.set_zero(product.space.data());
      free.space.push_back(std::move(product.space));
      free.time.push_back(std::move(product.time));
    }
    if (const Column start = data.boundary_values(0); norm_of(start) > 0)
      append_spread(constrained, {{start}, {Column(system.n_steps(), 1.)}}, constraints.dofs,
                    system.n_dofs());

    if (data.boundary)
      compress_boundary(data, tolerance, max_rank);
    if (data.loads.empty())
      return;
    StepStream stream(data);
    Compression loads("source", system.n_steps(), tolerance, max_rank);
    for (unsigned int step = 0; step < system.n_steps(); ++step)
    {
      Column load(system.n_dofs());
      stream.next_load(step, load.data());
      loads.add_step(std::move(load));
      if (data.progress)
        data.progress(step + 1, system.n_steps());
    }
    Factors factors = loads.finish();
    std::move(factors.space.begin(), factors.space.end(), std::back_inserter(free.space));
    std::move(factors.time.begin(), factors.time.end(), std::back_inserter(free.time));
    error += loads.error();
  }

  void LowRankData::compress_boundary(const ProblemData &data,
                                      const double tolerance,
                                      const std::size_t max_rank)
  {
    const System &system = *data.system;
    std::vector<Index> neighbours;
    for (const ReducedMatrix *matrix : {&system.space.stiffness, &system.space.mass})
      for (const MatrixEntry &entry : matrix->coupling)
        neighbours.push_back(entry.row);
    std::sort(neighbours.begin(), neighbours.end());
    neighbours.erase(std::unique(neighbours.begin(), neighbours.end()), neighbours.end());

    StepStream stream(data);
    Compression values("boundary value", system.n_steps(), tolerance, max_rank);
    Compression forces("boundary value", system.n_steps(), tolerance, max_rank);
    Column whole(system.n_dofs());
    for (unsigned int step = 0; step < system.n_steps(); ++step)
    {
      values.add_step(stream.next_boundary(step, whole.data()));
      Column force(neighbours.size());
      for (std::size_t i = 0; i < force.size(); ++i)
        std::swap(force[i], whole[neighbours[i]]);
      forces.add_step(std::move(force));
    }
    append_spread(constrained, values.finish(), system.space.constraints.dofs, system.n_dofs());
    append_spread(free, forces.finish(), neighbours, system.n_dofs());
    error += forces.error();
  }
} // namespace fracdeal::internal
