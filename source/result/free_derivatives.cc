#include "result/free_derivatives.h"

#include "base/norm.h"
#include "solvers/spatial/conjugate_gradients.h"

namespace fracdeal::internal::front
{
  namespace
  {
    using Entries = std::vector<BoundaryTerms::Entry>;

    std::vector<double> weights_of(const Entries &entries, const Index part, const std::size_t n)
    {
      std::vector<double> weights(n);
      for (const BoundaryTerms::Entry &entry : entries)
        weights[entry.index] += entry.part == part ? entry.weight : 0;
      return weights;
    }

    /// M^-1 b to rounding. Whatever the cells, the diagonal leaves a mass well conditioned.
    std::vector<double> solve_with_mass(const SpatialOperator &space,
                                        const ConjugateGradients::Map &mass,
                                        std::vector<double> inverse,
                                        const std::vector<double> &b)
    {
      const std::size_t n = space.n_dofs();
      if (norm_of(b.data(), n, space.ranks()) == 0)
        return {};
      for (std::size_t i = 0; i < n; ++i)
        inverse[i] = space.constraints.is_free(i) ? 1 / inverse[i] : 0;
      const double goal = 1e-15 * norm_of(b.data(), n, space.ranks());
      std::vector<double> x(n);
      unsigned int iterations = 0;
      const bool is_solved =
        ConjugateGradients(n, space.ranks())
          .solve(
            mass,
            [&](double *dst, const double *src)
            { kernels::simd().multiply(dst, src, inverse.data(), nullptr, n); },
            x.data(), b.data(),
            [&](const double *, double, const double norm) { return norm <= goal; }, iterations,
            2000);
      return is_solved ? x : std::vector<double>();
    }

    /// The mass with the weights of the highest order, whose rounding is by far the largest.
    class MassOfWaves
    {
    public:
      MassOfWaves(const MemoryField &field, const SpatialOperator &space)
        : field(field)
        , space(space)
        , roots(field.memory.n_kinds, 1.)
        , diagonal(space.n_dofs())
      {
        double highest = 0;
        for (const Order &order : field.memory.orders)
          highest = std::max(highest, order.alpha);
        for (const VaryingOrder &order : field.memory.varying)
          if (order.largest.alpha > highest)
          {
            highest = order.largest.alpha;
            for (std::size_t kind = 0; kind < roots.size(); ++kind)
              roots[kind] = std::sqrt(order.weights[kind] + 1e-6 * order.largest.weight);
          }
        for (Index site = 0; site < field.n_sites(); ++site)
          diagonal[field.nodes[site]] += root(site) * root(site) * field.mass(site, site);
        space.constraints.condense(diagonal.data());
      }

      /// The free values with which the product is that with these of the Dirichlet nodes.
      std::vector<double> stand_in_for(std::vector<double> values) const
      {
        const std::size_t n = space.n_dofs();
        std::vector<double> b(n);
        multiply(b.data(), values);
        const auto of_free = [&](double *dst, const double *src)
        {
          values.assign(src, src + n);
          space.constraints.distribute(values.data());
          multiply(dst, values);
        };
        return solve_with_mass(space, of_free, diagonal, b);
      }

    private:
      double root(const Index site) const { return roots[field.kinds[site]]; }

      void multiply(double *dst, const std::vector<double> &src) const
      {
        std::fill_n(dst, src.size(), 0.);
        for (Index site = 0; site < field.n_sites(); ++site)
          field.mass.for_row(site,
                             [&](const Index other, const double value) {
                               dst[field.nodes[site]] +=
                                 root(site) * value * root(other) * src[field.nodes[other]];
                             });
        space.constraints.condense(dst);
        space.constraints.set_zero(dst);
      }

      const MemoryField &field;
      const SpatialOperator &space;

      /// Of each kind's weight. Two of them in each entry keep the matrix symmetric.
      std::vector<double> roots;
      std::vector<double> diagonal;
    };

    /// Appends the negative weights, but for those that rounding would drown.
    void subtract(Entries &entries, const Index part, const std::vector<double> &weights)
    {
      const double negligible = 1e-18 * Extent::of(weights.data(), weights.size()).magnitude();
      for (Index dof = 0; dof < weights.size(); ++dof)
        if (std::abs(weights[dof]) > negligible)
          entries.push_back({part, dof, -weights[dof]});
    }

    /// Adds c' times the columns of the constrained unknowns that have values of their own.
    void add_coupled(std::vector<double> &weights,
                     const SpatialMatrix &matrix,
                     const Constraints &constraints,
                     const std::vector<double> &c)
    {
      const std::vector<double> has_value = constraints.of_ones();
      for (const auto &[row, column, value] : matrix.coupling)
        weights[constraints.dofs[column]] += has_value[column] > 0.5 ? c[row] * value : 0;
    }

    /// Appends to the loads of the terms what these weights take of the problem's.
    void add_loads(BoundaryTerms &terms, const Problem &problem, const Entries &weights)
    {
      const Parameters &p = problem.parameters;
      const auto shared = std::make_shared<const Entries>(weights);
      const auto add_product = [&](const std::vector<double> &load, const Expression *time_factor)
      {
        std::vector<double> sums(terms.ids.size());
        BoundaryTerms::add_sums(sums.data(), 1, weights, load.data());
        terms.add_product(std::move(sums), time_factor);
      };
      for (const Load &load : problem.loads)
      {
        const bool changes = load.density.depends_on_time();
        const auto field = std::make_shared<const SampledField>(
          load.density.or_zero().field(), load.rule(*problem.operators.sampler, p.neumann_ids),
          changes);
        const auto load_at = [field, n = problem.space().n_dofs()](const double time)
        {
          std::vector<double> values(n);
          field->apply(time, values.data());
          return values;
        };
        if (changes)
          terms.loads.emplace_back(
            [shared, load_at](const double time, double *fluxes)
            { BoundaryTerms::add_sums(fluxes, 1, *shared, load_at(time).data()); });
        else
          add_product(load_at(0), load.time_factor);
      }
      for (std::size_t k = 0; k < p.point_rates.size(); ++k)
      {
        std::vector<double> load(problem.space().n_dofs());
        for (const auto &[dof, value] : problem.discretization.point_sources[k])
          load[dof] += value;
        add_product(load, &p.point_rates[k]);
      }
    }
  } // namespace

  BoundaryTerms without_free_derivatives(BoundaryTerms terms, const Problem &problem)
  {
    const SpatialOperator &space = problem.space();
    const Constraints &constraints = space.constraints;
    const std::size_t n = space.n_dofs();
    const std::vector<double> has_value = constraints.of_ones();
    std::optional<MassOfWaves> waves;
    if (const auto &field = problem.system.system().memory_field)
      waves.emplace(*field, space);
    const auto times_mass = [&](double *dst, const double *src)
    { space.mass().multiply(dst, 0, 1, src); };
    const Entries masses = std::exchange(terms.mass, {});
    Entries taken;
    for (Index part = 0; part < terms.ids.size(); ++part)
    {
      const std::vector<double> mass = weights_of(masses, part, n);
      std::vector<double> of_free = mass;
      constraints.condense(of_free.data());
      std::vector<double> c =
        waves ? waves->stand_in_for(weights_of(terms.nodes, part, n))
              : solve_with_mass(space, times_mass, space.mass().diagonal(), of_free);
      if (c.empty())
      {
        std::copy_if(masses.begin(), masses.end(), std::back_inserter(terms.mass),
                     [&](const auto &entry) { return entry.part == part; });
        continue;
      }

      // A nodal source still meets the plain mass.
      std::vector<double> weights(n);
      if (waves)
      {
        times_mass(weights.data(), c.data());
        kernels::simd().combine(weights.data(), 1, weights.data(), -1, of_free.data(), n);
        constraints.set_zero(weights.data());
      }
      for (std::size_t k = 0; k < has_value.size(); ++k)
        weights[constraints.dofs[k]] = has_value[k] > 0.5 ? -mass[constraints.dofs[k]] : 0;
      add_coupled(weights, space.mass(), constraints, c);
      subtract(terms.mass, part, weights);
      space.stiffness().multiply({weights.data(), n, 1}, 0, 1, {c.data(), n, 1}, {0, n}, true);
      add_coupled(weights, space.stiffness(), constraints, c);
      subtract(terms.stiffness, part, weights);
      constraints.distribute(c.data());
      subtract(taken, part, c);
    }
    terms.nodes.insert(terms.nodes.end(), taken.begin(), taken.end());
    if (space.ranks().any(!taken.empty()))
      add_loads(terms, problem, taken);
    return terms;
  }
} // namespace fracdeal::internal::front
