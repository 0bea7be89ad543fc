// Costs are in nanoseconds per spatial unknown on two cores, as the method benchmark measures them.
// Only their ratios matter. Evaluating the data costs all methods alike and is left out.

#include "solve/method_choice.h"

#include "base/require.h"
#include "solvers/low_rank/compression.h"

namespace fracdeal::internal
{
  namespace
  {
    double bytes_of_steps(const double n_dofs, const double n_points, const unsigned int n_ranks)
    {
      return 8 * std::ceil(n_dofs / 8) * 8 * std::ceil(n_points / n_ranks);
    }

    /// What each method takes for the whole problem.
    class MethodCosts
    {
    public:
      MethodCosts(const System &system,
                  const SolveSettings &settings,
                  const SpatialCosts &in_space,
                  const bool is_scaled)
        : n_own_dofs(in_space.n_dofs / system.space.ranks().size())
        , n_steps(in_space.n_steps)
        , n_ranks(system.communicator.size())
        , restart(settings.restart)
        , per_iteration(is_scaled ? 12 : 8)
        , march(in_space.price())
      {
        SpatialCosts for_basis = in_space;
        for_basis.is_march = false;
        rough = for_basis.price();
      }

      double direct() const { return n_steps * 8 / n_ranks; }

      double gmres(const double count) const
      {
        // Each vector of its basis is fresh memory.
        const double n_vectors = std::min(count, restart);
        return n_steps * (10 + 5 * n_vectors + count * (per_iteration + 0.3 * n_vectors)) / n_ranks;
      }

      /// The tables of a march are fresh memory too, which counts if there are few steps.
      double stepping() const { return 60 + march.setup + n_steps * march.solve; }

      /// The basis is orthogonalised in space, and the residual formed in time. Ranks that divide
      /// space all repeat the latter.
      double low_rank(const double rank) const
      {
        return rough.setup +
               rank * (rough.solve + 40 + rank * (2.5 + (20 + 0.15 * rank) * n_steps / n_own_dofs));
      }

      const double n_own_dofs;

    private:
      double n_steps;
      double n_ranks;
      double restart;
      double per_iteration;
      SpatialCosts::Price march;
      SpatialCosts::Price rough = {};
    };

    double expected_rank(const ProblemData &data, const double tolerance)
    {
      double terms =
        (data.initial_value.empty() ? 0 : 2) + (data.loads.empty() && !data.boundary ? 0 : 6);
      for (const Product &product : data.products)
        terms += Extent::of(product.time.data(), product.time.size()).width() > 0 ? 1 : 0;

      // Stages come with short first steps, whose rates add to the rank.
      return (data.system->time_matrix().n_stages() > 1 ? 2.5 : 1) * (8 + 2 * terms) *
             std::max(0.5, std::log10(tolerance) / -7);
    }

    /// The rank of the values at up to so many points and as many steps.
    std::size_t rank_of_sample(const Signal &signal,
                               const TimeMesh &mesh,
                               const std::size_t size,
                               const double tolerance)
    {
      const std::size_t n_steps = std::min<std::size_t>(size, mesh.n_steps());
      Compression sample(signal.name, n_steps, tolerance, size);
      for (std::size_t k = 1; k <= n_steps; ++k)
      {
        const double time =
          mesh.time_of_step(static_cast<unsigned int>(k * mesh.n_steps() / n_steps - 1));
        Column values;
        for (std::size_t i = 0; i < size; ++i)
        {
          // A value that is not finite, or would overflow, is left to the solver.
          const double place = golden(i) * static_cast<double>(signal.n_points);
          const double value = signal.value_or_nan(time, static_cast<std::size_t>(place));
          values.push_back(std::abs(value) < 1e300 ? value : 0);
        }
        sample.add_step(std::move(values));
      }
      return sample.finish().space.size();
    }

    /// Whether a small sample of some data has a rank above the limit. A trial of the low-rank
    /// solver would then fail, unless the sample has missed a far larger part of that data.
    bool shows_rank_above(const ProblemData &data, const std::size_t limit, const double tolerance)
    {
      const TimeMesh &mesh = data.system->time_matrix().mesh;
      const std::size_t largest_sample = limit + limit / 4 + 8;
      for (const Signal &signal : data.signals)
      {
        if (signal.is_selection || std::min<std::size_t>(signal.n_points, mesh.n_steps()) <= limit)
          continue;

        // The sample grows for as long as its rank keeps up with it.
        for (std::size_t size = 16;; size = std::min(2 * size, largest_sample))
        {
          const std::size_t rank = rank_of_sample(signal, mesh, size, tolerance);
          if (rank > limit)
            return true;
          if (4 * rank < 3 * size || size >= largest_sample)
            break;
        }
      }
      return false;
    }
  } // namespace

  double bytes_of_vector(const System &system)
  {
    return bytes_of_steps(static_cast<double>(system.n_global_dofs()),
                          static_cast<double>(system.n_steps()), system.communicator.size());
  }

  double least_memory(const Method method,
                      const double n_dofs,
                      const double n_own_dofs,
                      const double n_points,
                      const unsigned int n_ranks,
                      const bool is_divided,
                      const bool has_general_load)
  {
    const double vector = bytes_of_steps(n_dofs, n_points, n_ranks);
    const double stepping = 8 * n_own_dofs * (12 + 2 * std::min(40., n_points));
    switch (method)
    {
    case Method::direct:
      return 1.03 * vector;
    case Method::gmres:
      return (gmres_overhead(has_general_load, false) + 2) * vector;
    case Method::unpreconditioned:
      return 6 * vector;
    case Method::ncg:
      return (has_general_load ? 8 : 7) * vector;
    case Method::low_rank:
      return 8 * (60 * n_own_dofs + 200 * n_points);
    case Method::stepping:
      return stepping;
    default:
      return is_divided ? stepping : std::min(stepping, 1.03 * vector);
    }
  }

  Choice choose_method(const ProblemData &data,
                       const SolveSettings &settings,
                       const SpatialCosts &in_space,
                       const TwoSided *two_sided)
  {
    const System &system = *data.system;
    const bool is_scaled = two_sided != nullptr && two_sided->is_scaled();
    const bool is_exact = in_space.is_exact;
    const MethodCosts costs(system, settings, in_space, is_scaled);
    Choice choice = {Method::stepping, Method::stepping, settings.max_rank,
                     system.is_divided() ? "the mesh is divided among the ranks"
                     : in_space.is_box   ? "a long direction has no fast transform"
                                         : "the mesh is no box"};
    double cost = costs.stepping();

    // The contrast does not tell how many iterations GMRES takes with a flow or with waves.
    const bool has_waves = system.time_matrix().weights.wave_order > 0;
    if (two_sided != nullptr && !is_exact && (has_waves || !system.space.is_symmetric()))
      choice.reason =
        has_waves ? "an order above 1 slows GMRES down" : "a velocity slows GMRES down";
    else if (two_sided != nullptr)
    {
      const double iterations =
        is_exact ? 0 : expected_iterations(two_sided->condition(), settings.tolerance);
      const double n_vectors = is_exact ? 1.03
                                        : gmres_overhead(!data.loads.empty(), is_scaled) +
                                            std::min<double>(iterations + 2, settings.restart);
      const double at_once = is_exact ? costs.direct() : costs.gmres(iterations);
      choice.reason = is_exact ? "the coefficients are constant on a box"
                               : message("the contrast is about ",
                                         std::round(in_space.contrast * 10) / 10, " on a box");
      if (n_vectors * bytes_of_vector(system) > 0.9 * in_space.memory)
        choice.reason += ", but all steps do not fit in memory";
      else if (at_once <= cost && iterations <= settings.max_iterations)
      {
        choice.method = choice.fallback = is_exact ? Method::direct : Method::gmres;
        cost = at_once;
        choice.patience = 1.5 * iterations + 5;
        while (costs.gmres(choice.patience) < 1.5 * costs.stepping())
          choice.patience *= 1.1;
      }
      else
        choice.reason += ", at which GMRES would be slower than stepping";
    }

    // A trial of the low-rank solver may cost about as much as the other method would. Runs of a
    // few hundredths of a second are not worth one, and nor are waves, whose rank is high.
    const double bytes_per_rank =
      8 * (3 * costs.n_own_dofs + 10 * static_cast<double>(system.n_steps()));
    unsigned int rank = settings.max_rank;
    while (rank > 1 &&
           (costs.low_rank(rank) > cost || bytes_per_rank * rank > 0.45 * in_space.memory))
      --rank;
    if (has_waves || cost * in_space.n_dofs <= 2e7 ||
        rank < expected_rank(data, settings.tolerance))
      return choice;

    if (system.communicator.any(shows_rank_above(data, rank, settings.tolerance)))
      choice.reason = message("a sample of the data has a rank above ", rank);
    else
    {
      choice.method = Method::low_rank;
      choice.max_rank = rank;
      choice.reason = message("a few spatial solves may serve all ", system.n_steps(),
                              system.time_matrix().n_stages() > 1 ? " time points" : " steps");
    }
    return choice;
  }
} // namespace fracdeal::internal
