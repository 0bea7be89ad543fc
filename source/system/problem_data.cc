#include "system/problem_data.h"

#include "base/norm.h"
#include "system/step_stream.h"

namespace fracdeal::internal
{
  using kernels::simd;

  namespace
  {
    bool is_zero(const std::vector<double> &values)
    {
      return std::all_of(values.begin(), values.end(),
                         [](const double value) { return value == 0; });
    }

    /// The entries of a coupling, which is sorted by rows, that lie in [begin, end).
    Range entries_in(const std::vector<MatrixEntry> &coupling,
                     const std::size_t begin,
                     const std::size_t end)
    {
      const auto first_from = [&](const std::size_t row)
      {
        return static_cast<std::size_t>(std::partition_point(coupling.begin(), coupling.end(),
                                                             [&](const MatrixEntry &entry)
                                                             { return entry.row < row; }) -
                                        coupling.begin());
      };
      return {first_from(begin), first_from(end)};
    }
  } // namespace

  void expand_products(const std::vector<Product> &products,
                       const VectorBlock dst,
                       const bool add,
                       const std::size_t first_step,
                       const std::size_t begin,
                       const std::size_t end)
  {
    const std::size_t n = end - begin;
    const std::size_t n_across = divide_up(n, streaming_chunk);
    for_chunks(dst.count * n_across, divide_up(streaming_chunk, n),
               [&](const std::size_t first, const std::size_t last)
               {
                 for (std::size_t task = first; task < last; ++task)
                 {
                   const std::size_t k = task / n_across;
                   const std::size_t offset = task % n_across * streaming_chunk;
                   const std::size_t length = std::min(streaming_chunk, n - offset);
                   double *piece = dst[k] + offset;
                   bool keep = add;
                   for (const Product &product : products)
                   {
                     simd().combine(piece, product.time[first_step + k],
                                    product.space.data() + begin + offset, 1,
                                    keep ? piece : nullptr, length);
                     keep = true;
                   }
                   if (!keep)
                     std::fill_n(piece, length, 0.);
                 }
               });
  }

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
        [&](const ReducedMatrix &matrix, const Array<double> &z, const std::size_t k)
      {
        const Range entries = entries_in(matrix.coupling, begin, end);
        for (std::size_t e = entries.begin; e < entries.end; ++e)
          dst[k][matrix.coupling[e].row - begin] -=
            matrix.coupling[e].value * z[(from + k) * n_constrained + matrix.coupling[e].column];
      };
      for_chunks(dst.count, 16,
                 [&](const std::size_t first, const std::size_t last)
                 {
                   for (std::size_t k = first; k < last; ++k)
                   {
                     subtract(system.space.stiffness, change, k);
                     subtract(system.space.mass, derivative, k);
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

  void ProblemData::add_product(std::vector<double> load, const std::function<double(double)> &h)
  {
    std::vector<double> time;
    system->communicator.run_and_share_errors(
      [&]
      {
        FRACDEAL_REQUIRE(h != nullptr, ExcBadInput,
                         "The time factor of a source is an empty function.");
        system->space.constraints.condense(load.data());
        for (std::size_t i = 0; i < load.size(); ++i)
          FRACDEAL_REQUIRE(std::isfinite(load[i]), ExcBadInput, "A load is ", load[i],
                           " at unknown ", i, ".");
        time = in_steps(h);
      });
    products.push_back({std::move(load), std::move(time)});
    time_factors.push_back(h);
    signals.push_back({"time factor of a source", 1, [h](double t, std::size_t) { return h(t); }});
  }

  std::vector<double> ProblemData::in_steps(const std::function<double(double)> &h) const
  {
    return system->time_matrix().source_factors(
      [&](const double t)
      {
        const double value = h(t);
        FRACDEAL_REQUIRE(std::isfinite(value), ExcBadInput, "The time factor of a source is ",
                         value, " at t = ", t, ".");
        return value;
      });
  }

  void ProblemData::copy_from(const ProblemData &other)
  {
    products = other.products;
    time_factors = other.time_factors;
    for (std::size_t k = 0; k < products.size(); ++k)
      products[k].time = in_steps(time_factors[k]);
    loads = other.loads;
    initial_value = other.initial_value;
    boundary = other.boundary;
    signals = other.signals;
    progress = other.progress;
  }

  std::vector<double> ProblemData::boundary_values(const double time) const
  {
    const SpatialSystem &space = system->space;
    std::vector<double> z = space.constraints.inhomogeneities;
    if (boundary)
      boundary(time, z.data());
    for (std::size_t c = 0; c < z.size(); ++c)
      FRACDEAL_REQUIRE(z[c] == 0 || !space.eliminated[c], ExcNotSupported, "Unknown ",
                       space.constraints.dofs[c], " has the boundary value ", z[c],
                       " at t = ", time,
                       ", but the matrices have lost its couplings. Boundary values other than "
                       "zero need matrices assembled without constraints.");
    return z;
  }

  void ProblemData::boundary_change(const unsigned int step,
                                    const std::vector<double> &start,
                                    double *dst) const
  {
    const std::vector<double> z = boundary_values(system->time.mesh().time_of_step(step));
    simd().combine(dst, 1, z.data(), -1, start.data(), z.size());
  }

  std::vector<double> ProblemData::initial_state() const
  {
    const Constraints &constraints = system->space.constraints;
    std::vector<double> state = initial_value;
    state.resize(system->n_dofs());
    const std::vector<double> z = boundary_values(0);
    for (std::size_t c = 0; c < z.size(); ++c)
      state[constraints.dofs[c]] = z[c];
    constraints.add_weighted(state.data(), 1, state.data(), false);
    return state;
  }

  std::vector<Product> ProblemData::factors() const
  {
    const SpatialSystem &space = system->space;
    const std::size_t n = space.n_dofs();
    const std::vector<double> z = boundary_values(0);
    std::vector<Product> result = products;

    Product diffusion = {{}, system->time_matrix().initial_stiffness_factors()};
    const bool needs_diffusion = !is_zero(diffusion.time) && !(is_zero(z) && initial_value.empty());
    diffusion.space.resize(needs_diffusion ? n : 0);
    if (!initial_value.empty())
    {
      Product &storage = result.emplace_back(
        Product{std::vector<double>(n), system->time_matrix().weights.row_sums});
      space.mass.free.multiply(storage.space.data(), 0, 1, initial_value.data());
      if (needs_diffusion)
        space.multiply_stiffness(diffusion.space.data(), 0, -1, initial_value.data());
    }
    if (!is_zero(z))
    {
      Product &lifting = result.emplace_back(
        Product{std::vector<double>(n), std::vector<double>(system->n_steps(), 1.)});
      space.stiffness.add_coupling(lifting.space.data(), -1, z.data());
      for (std::size_t c = 0; c < z.size(); ++c)
        lifting.space[space.constraints.dofs[c]] = z[c];
    }
    if (needs_diffusion)
    {
      space.stiffness.add_coupling(diffusion.space.data(), -1, z.data());
      result.push_back(std::move(diffusion));
    }
    return result;
  }

  void ProblemData::general_load(const unsigned int step, const Range which, double *dst) const
  {
    const TimeMatrix &time = system->time_matrix();
    std::fill_n(dst, system->n_dofs(), 0.);
    if (step == 0 && time.weights.start != 0)
    {
      for (std::size_t k = which.begin; k < which.end; ++k)
        loads[k](0, dst);
      simd().combine(dst, time.weights.start, dst, 0, nullptr, system->n_dofs());
    }
    for (std::size_t k = which.begin; k < which.end; ++k)
      loads[k](time.source_time(step), dst);
    system->space.constraints.condense(dst);
  }

  void ProblemData::assemble_loads(VectorStorage &rhs) const
  {
    const Communicator &ranks = system->communicator;
    const VectorBlock rows = rhs.overwrite();
    ranks.run_and_share_errors(
      [&]
      {
        for (std::size_t k = 0; k < rows.count; ++k)
        {
          general_load(static_cast<unsigned int>(rhs.steps.begin + k), {0, loads.size()}, rows[k]);
          if (progress)
            progress(k + 1, rows.count);
        }
      });

    // B^-1 is a recurrence, which each rank continues from the last step of the one before.
    const double sigma = system->time_matrix().weights.sigma;
    std::vector<double> previous(sigma != 1 ? rhs.n_dofs : 0);
    for (unsigned int rank = 0; rank < ranks.size() && sigma != 1; ++rank)
    {
      for (std::size_t k = 0; k < rows.count && rank == ranks.rank(); ++k)
      {
        simd().combine(rows[k], 1 / sigma, rows[k], 1 - 1 / sigma, previous.data(),
                       previous.size());
        std::copy_n(rows[k], previous.size(), previous.data());
      }
      ranks.broadcast(previous.data(), previous.size() * sizeof(double), rank);
    }
  }

  void ProblemData::assemble(SpaceTimeVector &rhs) const
  {
    system->require_current();
    const Columns columns(*this);

    // A general load can fail at any step, and must not leave `rhs` half written then.
    SpaceTimeVector fresh;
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
    const VectorStorage &u = solution.implementation();
    if (!loads.empty() && system->communicator.size() == 1 && !u.is_zero &&
        system->time_matrix().blocks(false) != nullptr)
    {
      u.require_shape(system->n_dofs(), system->n_steps(), system->communicator);
      const std::vector<Product> all = factors();
      StepStream stream(*this);
      ResidualMeter meter(*system);
      Array<double> f(system->n_dofs());
      for (unsigned int step = 0; step < system->n_steps(); ++step)
      {
        stream.next_steps(all, step, {f.data(), f.size(), 1});
        meter.add_step(step, u.read()[step], f.data());
        if (progress)
          progress(step + 1, system->n_steps());
      }
      return meter.result();
    }

    const Columns columns(*this);
    SpaceTimeVector general;
    if (!loads.empty())
    {
      system->initialize(general);
      assemble_loads(general.implementation());
    }
    return system->relative_residual(
      solution,
      [&](const VectorBlock dst, const std::size_t from, const std::size_t begin,
          const std::size_t end)
      {
        for (std::size_t k = 0; k < dst.count && !loads.empty(); ++k)
          std::copy_n(general.implementation().read()[from + k] + begin, end - begin, dst[k]);
        columns.write(dst, !loads.empty(), from, begin, end);
      });
  }
} // namespace fracdeal::internal
