#include "app/nonlinear_terms.h"

#include "app/state_expression.h"
#include "space/nonlinear/cell_terms.h"
#include "space/nonlinear/nodal_source.h"

namespace fracdeal::app
{
  namespace
  {
    std::vector<double> values_at(const Expression &expression, const internal::PointSet &points)
    {
      std::vector<double> values(points.size());
      const internal::FieldPointer field = expression.field();
      const internal::Field::OnPoints on_points = field->on(points, false);
      on_points(0)(0, {0, values.size()}, values.data());
      return values;
    }

    std::shared_ptr<const internal::NonlinearTerm>
    at_nodes(const Parameters &p,
             const internal::PointSet &nodes,
             const internal::PartitionPointer &partition)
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

    std::shared_ptr<const internal::NonlinearTerm>
    on_cells(const Parameters &p, const CellRules &rules, const internal::Communicator &ranks)
    {
      std::vector<internal::CellIntegral> integrals;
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

  std::shared_ptr<const internal::NonlinearTerm> make_nonlinear_term(
    const Parameters &p, const Domain &domain, const internal::PartitionPointer &partition)
  {
    return p.needs_cell_terms()
             ? on_cells(p, domain.cell_rules, domain.ranks)
             : at_nodes(p, node_points(domain.sampler(), partition->n_local(), p.dim), partition);
  }
} // namespace fracdeal::app
