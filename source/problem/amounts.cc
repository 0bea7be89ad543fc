#include "problem/amounts.h"

#include "base/parallel.h"
#include "discretization/fine_rule.h"
#include "inputs/expression/formula_on_points.h"
#include "space/nonlinear/nodal_source.h"

#include <numeric>

namespace fracdeal::internal::front
{
  namespace
  {
    /// Adds a patch's points to another with the same unknowns, but for those without a value.
    void append_points(
      Patch &to, const Patch &from, const double factor, const Expression &data, const double time)
    {
      const std::size_t n = from.dofs.size();
      for (std::size_t q = 0; q < from.points.size(); ++q)
        if (succeeds([&] { data(from.points[q], time, from.label); }))
        {
          to.points.push_back(from.points[q]);
          to.weights.push_back(factor * from.weights[q]);
          to.shapes.insert(to.shapes.end(), &from.shapes[q * n], &from.shapes[q * n] + n);
        }
    }

    /// The integrals of f(point) against each shape function.
    template <typename F>
    std::vector<double> moments_of(const Patch &patch, const F &f)
    {
      const std::size_t n = patch.dofs.size();
      std::vector<double> sums(n);
      for (std::size_t q = 0; q < patch.points.size(); ++q)
      {
        const double value = patch.weights[q] * f(patch.points[q]);
        for (std::size_t i = 0; i < n; ++i)
          sums[i] += value * patch.shapes[q * n + i];
      }
      return sums;
    }

    /// Whether a rule gives the data no amount at any of some times, though it sees some.
    bool adds_nothing(const Patch &patch, const Expression &data, const std::vector<double> &times)
    {
      bool sees_data = false;
      for (const double time : times)
      {
        double sum = 0;
        double size = 0;
        for (std::size_t q = 0; q < patch.points.size(); ++q)
          succeeds(
            [&]
            {
              const double term = patch.weights[q] * data(patch.points[q], time, patch.label);
              sum += term;
              size += std::abs(term);
            });
        if (std::abs(sum) > 1e-11 * size)
          return false;
        sees_data = sees_data || size > 0;
      }
      return sees_data;
    }

    /// Data that differs between the ends of a periodic direction jumps there. This gives its
    /// formula a comparison that shows that, and adds nothing.
    Expression with_seams(const Parameters &p, const Expression &data)
    {
      FormulaBuilder parts;
      std::size_t sum = parts.add_all(data.formula()).back();
      for (int d = 0; d < p.dim; ++d)
      {
        Extent values;
        double jump = 0;
        for (std::size_t k = 1; k <= 32 && p.periodic[d] && !data.is_noise(); ++k)
        {
          Place x = p.spread_place(k);
          values.add(data(x));
          x[d] = p.lower[d];
          const double at_lower = data(x);
          x[d] = p.upper[d];
          jump = std::max(jump, std::abs(data(x) - at_lower));
        }
        if (jump > 1e-6 * values.width() + 1e-13 * values.magnitude())
          sum = parts.apply(
            Operation::add,
            {sum, parts.apply(Operation::less, {parts.number(p.upper[d]), parts.variable(d)})});
      }
      return data.with_formula(parts.up_to(sum));
    }

    /// Adds what the nodes of one cell lack of the data's amount.
    void add_lacking(double *lacking,
                     const Patch &own,
                     const Patch &fine,
                     const bool is_rough,
                     const Expression &capacity,
                     const Expression &data,
                     const double *u)
    {
      // An offset is taken off first, so that it leaves no rounding.
      const double offset = u[own.dofs[0]];
      const auto w = [&](const Place &x) { return capacity(x, 0, own.label); };
      const std::vector<double> seen = moments_of(own, w);
      const std::vector<double> masses = moments_of(fine, w);
      const std::vector<double> amounts =
        moments_of(fine, [&](const Place &x) { return w(x) * (data(x, 0, own.label) - offset); });

      // At a higher degree a node may have no mass, and leaves its amount to the others. On a
      // smooth cell all nodes move alike.
      const double mass = std::accumulate(seen.begin(), seen.end(), 0.);
      const double least = 1e-3 * mass / static_cast<double>(seen.size());
      double with_mass = 0;
      double left = 0;
      for (std::size_t i = 0; i < seen.size(); ++i)
      {
        const double value = u[own.dofs[i]] - offset;
        const bool has_mass = std::min(seen[i], masses[i]) > least;
        with_mass += has_mass ? seen[i] : 0;
        if (has_mass && is_rough)
          lacking[own.dofs[i]] += seen[i] * (amounts[i] / masses[i] - value);
        else
          left += amounts[i] - seen[i] * value;
      }
      for (std::size_t i = 0; i < seen.size(); ++i)
        if (std::min(seen[i], masses[i]) > least)
          lacking[own.dofs[i]] += left * seen[i] / with_mass;
    }
  } // namespace

  Load::Load(const Parameters &p,
             const Discretization &domain,
             const MeshPart::Kind kind,
             Expression given,
             const Expression *time_factor)
    : kind(kind)
    , density(std::move(given))
    , time_factor(time_factor)
  {
    // Differences keep their own loads where those have the amount, as beside a mere kink.
    const std::vector<double> times = density.telling_times(p.end_time);
    for_fine_rules(domain, kind, p.features_of(density), p.has_differences(), false,
                   [&](const Patch &own, const Patch &fine, bool)
                   {
                     corrections->push_back({own.label, own.dofs, {}, {}, {}});
                     append_points(corrections->back(), own, -1, density, p.end_time);
                     append_points(corrections->back(), fine, 1, density, p.end_time);
                     if (p.has_differences() && adds_nothing(corrections->back(), density, times))
                       corrections->pop_back();
                   });
  }

  Rule Load::rule(const Sampler &sampler, const BoundaryIds &neumann_ids) const
  {
    Rule all =
      kind == MeshPart::Kind::cells ? sampler.cell_load() : sampler.boundary_load(neumann_ids);
    if (corrections->empty())
      return all;
    const auto coordinates = std::make_shared<std::vector<double>>();
    std::vector<Label> labels;
    for (const Patch &patch : *corrections)
    {
      for (const Place &point : patch.points)
        coordinates->insert(coordinates->end(), point.begin(), point.end());
      labels.resize(labels.size() + patch.points.size(), patch.label);
    }
    const auto apply =
      [patches = corrections, n = labels.size()](const FieldReader &read, double *dst)
    {
      std::vector<double> values(n);
      for_chunks(n, 4096,
                 [&](const std::size_t begin, const std::size_t end) {
                   read(0, {begin, end}, &values[begin]);
                 });
      const double *next = values.data();
      for (const Patch &patch : *patches)
      {
        const std::vector<double> sums = moments_of(patch, [&](const Place &) { return *next++; });
        for (std::size_t i = 0; i < sums.size(); ++i)
          dst[patch.dofs[i]] += sums[i];
      }
    };
    all.push_back({PointSet::list(coordinates, coordinates->data(), 3, labels.size()), apply});
    all.back().points.set_labels(std::move(labels));
    return all;
  }

  std::vector<double>
  content_weights(const Discretization &domain, const SpatialOperator &space, const Expression &w)
  {
    // The weights are M times a vector of ones. The operator has the rows of the free unknowns,
    // and those of the Dirichlet nodes come from the cells around them.
    std::vector<double> weights(space.mass().row_sums(), space.mass().row_sums() + space.n_dofs());
    space.mass().add_coupling(weights.data(), 1, space.constraints.of_ones().data());
    space.constraints.set_zero(weights.data());
    std::vector<double> of_layer(weights.size());
    const Expression capacity = w.or_zero();
    domain.for_patches({PatchRequest::Kind::cells},
                       [&](const Patch &patch)
                       {
                         const std::vector<double> masses = moments_of(
                           patch, [&](const Place &x) { return capacity(x, 0, patch.label); });
                         for (std::size_t i = 0; i < masses.size(); ++i)
                           of_layer[patch.dofs[i]] += masses[i];
                       });
    for (const auto &node : domain.dirichlet_nodes)
      weights[node.first] = of_layer[node.first];
    for (const auto &[follower, master, weight] : domain.followers)
      weights[master] += weight * of_layer[follower];
    return weights;
  }

  std::vector<double> means_over_materials(const Parameters &p,
                                           const Discretization &domain,
                                           const Operators &operators,
                                           const Expression &data)
  {
    const std::size_t n = operators.space->n_dofs();
    const PointSet nodes = node_points(*operators.sampler, n, p.dim);
    const Expression capacity = p.capacity.or_zero();
    const MeshPart cells = domain.part(MeshPart::Kind::cells);
    std::vector<std::size_t> all(cells.n_pieces);
    std::iota(all.begin(), all.end(), 0);
    std::vector<double> amounts(n);
    std::vector<double> masses(n);
    const auto add_cell = [&](const Piece &, const Patch &patch, const auto &)
    {
      // A vertex of a quadratic simplex has no positive mass, but a share of the cell's.
      const std::vector<double> own =
        moments_of(patch, [&](const Place &x) { return capacity(x, 0, patch.label); });
      const double whole = std::accumulate(own.begin(), own.end(), 0.);
      for (std::size_t i = 0; i < own.size(); ++i)
      {
        const double mass = p.mesh->has_simplices ? whole : std::max(own[i], 1e-9 * whole);
        amounts[patch.dofs[i]] += mass * data(nodes.place(0, patch.dofs[i]), 0, patch.label);
        masses[patch.dofs[i]] += mass;
      }
    };
    domain.ranks.run_and_share_errors([&] { cells.for_rules(all, add_cell); });
    const Constraints &constraints = operators.space->constraints;
    for (std::vector<double> *sums : {&amounts, &masses})
      constraints.partition->send_to_owners(sums->data(), Partition::Combine::sum);
    for (std::size_t i = 0; i < n; ++i)
      amounts[i] = masses[i] > 0 ? amounts[i] / masses[i] : 0;
    constraints.partition->update_ghosts(amounts.data());
    return amounts;
  }

  std::vector<double> amount_correction(const Parameters &p,
                                        const Discretization &domain,
                                        const Constraints &constraints,
                                        const std::vector<double> &weights,
                                        const Expression &data,
                                        const std::function<std::vector<double>()> &values)
  {
    if (!data.depends_on_place())
      return {};
    const Features features = p.features_of(with_seams(p, data.or_zero()), true);

    // A content that hardly changes would else need many more cells of degree 1 than all the rest.
    const bool takes_all = p.space_accuracy > 0 && p.degree == 1;
    if (features.all.empty() && !takes_all)
      return {};
    const std::vector<double> u = values();
    const Expression capacity = p.capacity.or_zero();
    std::vector<double> lacking;
    for_fine_rules(domain, MeshPart::Kind::cells, features, true, takes_all,
                   [&](const Patch &own, const Patch &fine, const bool is_rough)
                   {
                     lacking.resize(u.size());
                     add_lacking(lacking.data(), own, fine, is_rough, capacity, features.expression,
                                 u.data());
                   });
    const Partition &partition = *constraints.partition;
    if (!partition.ranks.any(!lacking.empty()))
      return {};

    lacking.resize(u.size());
    std::vector<double> masses = weights;
    constraints.add_weighted(lacking.data(), 1, lacking.data(), true);
    for (const auto &[follower, master, weight] : domain.followers)
      lacking[master] += weight * lacking[follower];
    partition.send_to_owners(lacking.data(), Partition::Combine::sum);
    partition.send_to_owners(masses.data(), Partition::Combine::sum);
    for (std::size_t i = 0; i < lacking.size(); ++i)
      lacking[i] = masses[i] > 0 ? lacking[i] / masses[i] : 0;
    partition.update_ghosts(lacking.data());
    return lacking;
  }
} // namespace fracdeal::internal::front
