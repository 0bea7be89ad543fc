#include "problem/nonlinear_terms.h"

#include "problem/state_expression.h"
#include "space/nonlinear/cell_terms.h"
#include "space/nonlinear/nodal_source.h"

namespace fracdeal::internal::front
{
  namespace
  {
    std::vector<double> values_at(const Expression &expression, const PointSet &points)
    {
      std::vector<double> values(points.size());
      const FieldPointer field = expression.field();
      const Field::OnPoints on_points = field->on(points, false);
      on_points(0)(0, {0, values.size()}, values.data());
      return values;
    }

    std::shared_ptr<const NonlinearTerm>
    at_nodes(const Parameters &p, const PointSet &nodes, const PartitionPointer &partition)
    {
      // M has the capacity as its weight, and the source must not.
      std::vector<double> factors = p.capacity.is_constant()
                                      ? std::vector{p.capacity()}
                                      : values_at(p.capacity.or_zero(), nodes);
      for (double &factor : factors)
        factor = factor > 0 ? 1 / factor : 0;
      if (factors == std::vector{1.})
        factors.clear();
      return nodal_source(state_field(*p.nonlinear_source, p.dim), nodes, partition,
                          std::move(factors));
    }

    std::shared_ptr<const NonlinearTerm>
    on_cells(const Parameters &p, const CellRules &rules, const Communicator &ranks)
    {
      std::vector<CellIntegral> integrals;
      if (p.nonlinear_source)
        integrals.push_back({rules.volume, state_field(*p.nonlinear_source, p.dim)});
      const bool is_isotropic = p.varying_diffusion.size() == 1;
      for (int d = 0; d < p.dim && !p.varying_diffusion.empty(); ++d)
      {
        // One coefficient at the same points serves all directions at once.
        if (d == 0 || !is_isotropic || !rules.edges.empty())
        {
          const std::size_t k = is_isotropic ? 0 : d;
          const auto &rule = rules.edges.empty() ? rules.volume : rules.edges[d];
          integrals.push_back({rule,
                               state_field(p.varying_diffusion[k], p.dim, p.end_time),
                               {},
                               values_at(p.diffusion[k], rule->points)});
        }
        integrals.back().directions.push_back(d);
      }
      return cell_terms(std::move(integrals), ranks);
    }
  } // namespace

  std::shared_ptr<const NonlinearTerm> make_nonlinear_term(const Problem &problem)
  {
    const Parameters &p = problem.parameters;
    if (p.needs_cell_terms())
      return on_cells(p, problem.cell_rules, problem.discretization.ranks);
    return at_nodes(p, node_points(*problem.operators.sampler, problem.space().n_dofs(), p.dim),
                    problem.space().constraints.partition);
  }
} // namespace fracdeal::internal::front
