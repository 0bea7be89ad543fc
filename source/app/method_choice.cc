// Costs are in nanoseconds per spatial unknown on two cores, as the method benchmark measures them.
// Only their ratios matter. Evaluating the data costs all methods alike and is left out.

#include "app/method_choice.h"

#include "app/mesh/division.h"
#include "base/available_memory.h"
#include "base/require.h"
#include "kernels/node_kernels.h"
#include "solvers/spatial_costs.h"
#include "space/line_basis.h"

namespace fracdeal::app
{
  using internal::message;

  namespace
  {
    /// With an accuracy there are two time meshes at least. Only the low-rank solver hands its work
    /// on from one to the next.
    double expected_steps(const Parameters &p)
    {
      return p.accuracy > 0 ? 2. * kernels::block_steps * p.n_steps : p.n_points();
    }

    internal::SpatialCosts spatial_costs(const Parameters &p,
                                         const Footprint &footprint,
                                         const double contrast,
                                         const bool is_march,
                                         const double memory)
    {
      return {static_cast<std::size_t>(p.dim),
              p.degree,
              p.discretization == Discretization::finite_differences,
              footprint.n_dofs,
              contrast,
              p.tolerance,
              is_march,
              expected_steps(p),
              memory,
              is_march && p.n_stages > 1};
    }

    /// What the spatial solver of a method takes once, and for each solve.
    struct InSpace
    {
      InSpace(const Parameters &p,
              const Footprint &footprint,
              const std::optional<BoxFacts> &box,
              const bool is_march,
              const double memory)
      {
        const internal::SpatialCosts costs =
          spatial_costs(p, footprint, box ? box->contrast : std::numeric_limits<double>::infinity(),
                        is_march, memory);
        const auto takes = [&](const SpatialSolver solver, const bool pays) {
          return p.spatial_solver == SpatialSolver::automatic ? pays : p.spatial_solver == solver;
        };
        if (box && box->is_exact && takes(SpatialSolver::transforms, true))
          solve = 10;
        else if (takes(SpatialSolver::multigrid, (box || p.mesh_file.empty()) &&
                                                   p.velocity.empty() && costs.multigrid_pays()))
        {
          setup = costs.multigrid_setup();
          solve = costs.multigrid_solve();
        }
        else if (box && takes(SpatialSolver::transforms, costs.transforms_pay()))
          solve = costs.transforms_solve();
        else if (is_march && p.n_stages > 1)
        {
          // Stages take a band on a line, and else a dozen solves each, and a set-up for each step.
          const double one = footprint.is_divided ? costs.amg_solve() : costs.sparse_solve();
          setup =
            p.dim == 1 ? 0 : costs.sparse_setup() * (p.is_graded() ? expected_steps(p) / 16 : 1);
          solve = p.dim == 1 ? 2 * one : 12 * one;
        }
        else
        {
          // Each shift needs a set-up of its own, and between them a solve needs CG.
          const bool has_many_shifts = is_march && p.is_graded();
          setup =
            (footprint.is_divided ? costs.amg_setup() : costs.sparse_setup()) * (has_many_shifts ? 8
                                                                                 : is_march      ? 1
                                                                                            : 2.5);
          solve = 15 + (footprint.is_divided ? costs.amg_solve()
                                             : costs.sparse_solve() * (has_many_shifts ? 4 : 1));
        }
      }

      double setup = 0;
      double solve = 0;
    };

    class CostModel
    {
    public:
      CostModel(const Parameters &p,
                const Footprint &footprint,
                const std::optional<BoxFacts> &box,
                const double memory,
                const unsigned int n_ranks)
        : p(p)
        , n_steps(expected_steps(p))
        , n_dofs(footprint.n_own_dofs)
        , sharing(n_ranks)
        , per_iteration(box && box->is_scaled ? 12 : 8)
        , march(p, footprint, box, true, memory)
        , rough(p, footprint, box, false, memory)
      {
        iterations =
          box && !box->is_exact ? internal::expected_iterations(box->condition, p.tolerance) : 0;
      }

      double direct() const { return n_steps * 8 / sharing; }

      double gmres(const double count) const
      {
        // Each vector of its basis is fresh memory.
        const double n_vectors = std::min<double>(count, p.restart);
        return n_steps * (10 + 5 * n_vectors + count * (per_iteration + 0.3 * n_vectors)) / sharing;
      }

      /// The tables of a march are fresh memory too, which counts if there are few steps.
      double stepping() const { return 60 + march.setup + n_steps * march.solve; }

      /// The basis is orthogonalised in space, and the residual formed in time. Ranks that divide
      /// space all repeat the latter.
      double low_rank(const double rank) const
      {
        return rough.setup +
               rank * (rough.solve + 40 + rank * (2.5 + (20 + 0.15 * rank) * n_steps / n_dofs));
      }

      double expected_rank() const
      {
        const double terms = static_cast<double>(p.space_factors.size() + p.point_rates.size()) +
                             (p.initial_value.is_zero() ? 0 : 2) +
                             (p.has_general_load() || p.dirichlet_value.depends_on_time() ? 6 : 0);

        // Stages come with short first steps, whose rates add to the rank.
        return (p.n_stages > 1 ? 2.5 : 1) * (8 + 2 * terms) *
               std::max(0.5, std::log10(p.tolerance) / -7);
      }

      double iterations;

    private:
      const Parameters &p;
      double n_steps;
      double n_dofs;
      double sharing;
      double per_iteration;
      InSpace march;
      InSpace rough;
    };
  } // namespace

  bool divides_space(const Parameters &p, const internal::Communicator &ranks)
  {
    const bool solves_in_space =
      p.method == Method::automatic || p.method == Method::stepping || p.method == Method::low_rank;
    if (!internal::has_epetra || !p.mesh || ranks.size() == 1 || !solves_in_space)
      return false;
    if (p.spatial_solver != SpatialSolver::automatic)
      return p.spatial_solver == SpatialSolver::amg;

    // A file that holds a box has far quicker solvers than AMG, for as long as it fits each rank.
    const Footprint whole(p, ranks.size(), false);
    return !is_box(*p.mesh) ||
           ranks.any(whole.base + whole.least(p.method) > 0.7 * memory_left(ranks));
  }

  bool transforms_are_cheap(const Parameters &p, const Footprint &footprint)
  {
    const auto limit = static_cast<double>(internal::cheap_dense(footprint.n_dofs));
    if (!p.mesh_file.empty())
      return !footprint.is_divided && std::pow(footprint.n_dofs, 1. / p.dim) <= limit;
    const double longest = std::ldexp(*std::max_element(p.cells.begin(), p.cells.end()),
                                      static_cast<int>(p.refinements));
    return (p.degree == 1 && p.robin.is_zero()) || longest * p.degree <= limit;
  }

  bool steps_by_multigrid(const Parameters &p,
                          const Footprint &footprint,
                          const double contrast,
                          const double memory)
  {
    return p.spatial_solver == SpatialSolver::multigrid ||
           (p.spatial_solver == SpatialSolver::automatic &&
            spatial_costs(p, footprint, contrast, true, memory).multigrid_pays());
  }

  Choice choose_method(const Parameters &p,
                       const Footprint &footprint,
                       const std::optional<BoxFacts> &box,
                       const double memory,
                       const unsigned int n_ranks)
  {
    const CostModel costs(p, footprint, box, memory, n_ranks);
    Choice choice = {Method::stepping, Method::stepping, p.max_rank,
                     footprint.is_divided ? "the mesh is divided among the ranks"
                     : transforms_are_cheap(p, footprint)
                       ? "the mesh is no box"
                       : "a long direction has no fast transform"};
    double cost = costs.stepping();

    // The contrast does not tell how many iterations GMRES takes with a flow or with waves.
    const bool has_waves = p.highest_order() > 1;
    if (box && !box->is_exact && (has_waves || !p.velocity.empty()))
      choice.reason =
        has_waves ? "an order above 1 slows GMRES down" : "a velocity slows GMRES down";
    else if (box)
    {
      const Method candidate = box->is_exact ? Method::direct : Method::gmres;
      const double needed =
        box->is_exact ? footprint.least(candidate)
                      : footprint.vector() * (footprint.gmres_overhead(box->is_scaled) +
                                              std::min<double>(costs.iterations + 2, p.restart));
      const double candidate_cost = box->is_exact ? costs.direct() : costs.gmres(costs.iterations);
      choice.reason = box->is_exact ? "the coefficients are constant on a box"
                                    : message("the contrast is about ",
                                              std::round(box->contrast * 10) / 10, " on a box");
      if (needed > 0.9 * memory)
        choice.reason += ", but all steps do not fit in memory";
      else if (candidate_cost <= cost && costs.iterations <= p.max_iterations)
      {
        choice.method = choice.fallback = candidate;
        cost = candidate_cost;
        for (choice.patience = 1.5 * costs.iterations + 5;
             costs.gmres(choice.patience) < 1.5 * costs.stepping();)
          choice.patience *= 1.1;
      }
      else
        choice.reason += ", at which GMRES would be slower than stepping";
    }

    // A trial of the low-rank solver may cost about as much as the other method would. Runs of a
    // few hundredths of a second are not worth one, and nor are waves, whose rank is high.
    unsigned int rank = p.max_rank;
    while (rank > 1 && (costs.low_rank(rank) > cost ||
                        8 * (3 * footprint.n_own_dofs + 10. * p.n_points()) * rank > 0.45 * memory))
      --rank;
    if (!has_waves && rank >= costs.expected_rank() && cost * footprint.n_dofs > 2e7)
    {
      choice.method = Method::low_rank;
      choice.max_rank = rank;
      choice.reason = message("a few spatial solves may serve all ", p.n_points(),
                              p.n_stages > 1 ? " time points" : " steps");
    }
    return choice;
  }
} // namespace fracdeal::app
