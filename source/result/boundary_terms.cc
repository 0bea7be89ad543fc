#include "result/boundary_terms.h"

#include "base/parallel.h"

namespace fracdeal::internal::front
{
  using PatchKind = PatchRequest::Kind;

  namespace
  {
    bool has_diffusion_in_time_alone(const Parameters &p)
    {
      const auto uses_u = [](const Expression &a) { return a.formula().uses(Formula::state_bits); };
      const std::vector<Expression> &all = p.varying_diffusion;
      return !all.empty() && std::none_of(all.begin(), all.end(), uses_u);
    }

    class TermsBuilder : public BoundaryTerms
    {
    public:
      explicit TermsBuilder(const Problem &problem)
        : p(problem.parameters)
        , domain(problem.discretization)
      {
        BoundaryIds all = p.dirichlet_ids;
        all.insert(p.neumann_ids.begin(), p.neumann_ids.end());
        ids.assign(all.begin(), all.end());
        const SpatialOperator &space = problem.space();
        shares.resize(1);
        for (Index part = 0; part < ids.size(); ++part)
          shares.push_back({{part, 1.}});
        share_index.resize(space.n_dofs());
        for (const auto &[dof, id] : domain.dirichlet_nodes)
          share_index[dof] = 1 + part_with(id);
        divide_junctions(space.partition());
        add_followers();

        add_matrix(mass, {PatchKind::cells}, p.capacity);
        add_matrix(stiffness, {PatchKind::cells}, p.reaction);
        add_matrix(stiffness, {PatchKind::neumann_faces}, p.robin);
        for_diffusion(p, PatchKind::slopes,
                      [&](const PatchRequest &request, const Expression &a)
                      { add_matrix(stiffness, request, a); });
        const FurtherTerms &further = problem.operators.further;
        add_rows(stiffness, further.stiffness_rows);
        add_rows(mass, further.mass_rows);
        for (const auto &[id, dof, value] : further.carried)
          stiffness.push_back({part_with(id), dof, -value});
        for (Index dof = 0; dof < share_index.size(); ++dof)
          for (const auto &[part, fraction] : shares_of(dof))
            nodes.push_back({part, dof, fraction});

        for (const Load &load : problem.loads)
          add_load(load);
        add_point_sources();
      }

      std::vector<Entry> change_of_junctions(const double time) const
      {
        Coefficients now = p.changing ? p.changing->at_time(time) : Coefficients(p);
        if (has_diffusion_in_time_alone(p))
          for (std::size_t d = 0; d < now.diffusion.size(); ++d)
            now.diffusion[d] = p.varying_diffusion[d].at_time(time);
        std::vector<Entry> entries;
        give_back(entries, 1, junctions_for(now));
        give_back(entries, -1, fixed_junctions);
        return entries;
      }

    private:
      /// The parts that a node's equation counts for, each with its fraction.
      using Shares = std::map<Index, double>;
      const Shares &shares_of(const std::size_t dof) const { return shares[share_index[dof]]; }

      /// Calls f(request, coefficient) for each entry of the diffusion tensor.
      template <typename F>
      void for_diffusion(const Coefficients &given, const PatchKind kind, const F &f) const
      {
        const auto dim = static_cast<unsigned int>(p.dim);
        for (unsigned int d = 0; d < dim; ++d)
          for (unsigned int e = 0; e < dim; ++e)
            if (d == e)
              f({kind, d}, given.diffusion_along(d));
            else if (!given.cross.empty())
              f({kind, d, e}, given.cross[d + e - 1]);
      }

      /// The equation of a hanging node is a part of its masters'.
      void add_followers()
      {
        for (const auto &[follower, master, weight] : domain.followers)
        {
          if (share_index[follower] == 0)
          {
            share_index[follower] = static_cast<Index>(shares.size());
            shares.emplace_back();
          }
          for (const auto &[part, fraction] : shares_of(master))
            shares[share_index[follower]][part] += weight * fraction;
        }
      }

      void add_rows(std::vector<Entry> &entries, const std::vector<MatrixEntry> &rows) const
      {
        for (const auto &[row, column, value] : rows)
          for (const auto &[part, fraction] : shares_of(row))
            entries.push_back({part, column, fraction * value});
      }

      struct Junction
      {
        /// What each part's faces take of the node's row of K.
        std::vector<Entry> through_faces;
        Shares conductances;
      };

      std::map<Index, Junction> junctions_for(const Coefficients &given) const
      {
        std::map<Index, Junction> junctions;
        const auto add_entry = [&](const PatchRequest &request, const Expression &a)
        {
          const Expression coefficient = a.or_zero();
          const bool has_drift = !request.across && !given.drift.empty();
          const Expression drift =
            has_drift ? given.drift[request.direction].or_zero() : Expression();
          const auto add = [&](const Patch &patch)
          {
            if (patch.junctions.empty())
              return;

            // The integrals of a times the slope of each shape function, and last that of a.
            const std::size_t n = patch.dofs.size();
            const auto integrals = [&](const auto &rule, const std::vector<double> &slopes,
                                       const Expression &coefficient)
            {
              std::vector<double> sums(n + 1);
              for (std::size_t q = 0; q < rule.points.size(); ++q)
              {
                const double weight = rule.weights[q] * coefficient(rule.points[q], 0, patch.label);
                sums[n] += weight;
                for (std::size_t j = 0; j < n; ++j)
                  sums[j] += weight * slopes[q * n + j];
              }
              return sums;
            };
            const std::vector<double> in_cell = integrals(patch, patch.shapes, coefficient);
            for (const Patch::Junction &node : patch.junctions)
            {
              Junction &junction = junctions[node.dof];
              junction.conductances[part_with(node.id)] +=
                request.across ? 0 : std::abs(node.normal) * in_cell[n];
              const std::vector<double> on_face = integrals(node, node.slopes, coefficient);
              if (has_drift)
                junction.through_faces.push_back(
                  {part_with(node.id), node.dof,
                   p.degree == 1 ? -node.normal * integrals(patch, patch.shapes, drift)[n]
                                 : -integrals(node, node.slopes, drift)[n]});
              for (std::size_t j = 0; j < n; ++j)
                junction.through_faces.push_back(
                  {part_with(node.id), patch.dofs[j],
                   p.degree == 1 ? node.normal * in_cell[j] : on_face[j]});
            }
          };
          domain.for_patches(request, add);
        };
        for_diffusion(given, PatchKind::junctions, add_entry);
        return junctions;
      }

      void divide_junctions(const Partition &partition)
      {
        std::map<Index, Junction> &junctions = fixed_junctions = junctions_for(p);

        // The faces around a node may belong to several ranks. Junctions are few, so all hear of
        // all.
        std::vector<MatrixEntry> conductances;
        for (auto &[dof, junction] : junctions)
          for (const auto &[part, conductance] : std::exchange(junction.conductances, {}))
            conductances.push_back({partition.global(dof), part, conductance});
        for (const auto &[node, part, conductance] :
             partition.ranks.concatenate(std::move(conductances)))
          if (const Index dof = partition.local(node); dof != Partition::absent)
            junctions[dof].conductances[part] += conductance;

        for (auto &[dof, junction] : junctions)
        {
          double total = 0;
          for (const auto &conductance : junction.conductances)
            total += conductance.second;
          share_index[dof] = static_cast<Index>(shares.size());
          Shares &own = shares.emplace_back();
          for (const auto &[part, conductance] : junction.conductances)
            own[part] = total > 0 ? conductance / total
                                  : 1 / static_cast<double>(junction.conductances.size());
        }
        give_back(stiffness, 1, junctions);
      }

      /// The shares apply to the whole row, so they must give back what goes through the faces.
      void give_back(std::vector<Entry> &entries,
                     const double sign,
                     const std::map<Index, Junction> &junctions) const
      {
        for (const auto &[dof, junction] : junctions)
          for (const auto &[part, fraction] : shares_of(dof))
            for (const Entry &entry : junction.through_faces)
              if (entry.weight != 0)
                entries.push_back(
                  {part, entry.index,
                   sign * ((entry.part == part ? 1 : 0) - fraction) * entry.weight});
      }

      /// Calls f(part, the sum of its shares of the shape functions at each point) for the
      /// Dirichlet parts with nodes in a patch, and for a Neumann face f(its part, -1 at each
      /// point).
      template <typename F>
      void for_parts(const Patch &patch, const bool is_face, const F &f) const
      {
        thread_local std::vector<double> sums;
        const std::size_t n = patch.dofs.size();
        if (is_face)
        {
          sums.assign(patch.points.size(), -1.);
          f(part_with(patch.label), sums);
        }
        thread_local std::vector<Index> parts;
        parts.clear();
        for (const Index dof : patch.dofs)
          for (const auto &share : shares_of(dof))
            if (std::count(parts.begin(), parts.end(), share.first) == 0)
              parts.push_back(share.first);
        for (const Index part : parts)
        {
          sums.assign(patch.points.size(), 0.);
          for (std::size_t i = 0; i < n; ++i)
            for (const auto &[owner, fraction] : shares_of(patch.dofs[i]))
              for (std::size_t q = 0; q < sums.size() && owner == part; ++q)
                sums[q] +=
                  fraction * (patch.across.empty() ? patch.shapes : patch.across)[q * n + i];
          f(part, sums);
        }
      }

      void add_matrix(std::vector<Entry> &entries,
                      const PatchRequest &request,
                      const Expression &integrand) const
      {
        if (integrand.is_zero())
          return;

        // An unknown keeps its latest entry for as long as the part stays the same.
        std::vector<Index> latest(share_index.size());
        for (std::size_t k = 0; k < entries.size(); ++k)
          latest[entries[k].index] = static_cast<Index>(k);
        const auto add = [&](const Index part, const Index dof, const double weight)
        {
          if (entries.empty() || entries[latest[dof]].index != dof ||
              entries[latest[dof]].part != part)
          {
            latest[dof] = static_cast<Index>(entries.size());
            entries.push_back({part, dof, 0});
          }
          entries[latest[dof]].weight += weight;
        };

        const Expression coefficient = integrand.or_zero();
        std::vector<double> weights;
        const auto add_patch = [&](const Patch &patch)
        {
          weights = patch.weights;
          for (std::size_t q = 0; q < weights.size(); ++q)
            weights[q] *= coefficient(patch.points[q], 0, patch.label);
          const std::size_t n = patch.dofs.size();
          for_parts(patch, request.kind == PatchKind::neumann_faces,
                    [&](const Index part, const std::vector<double> &tests)
                    {
                      for (std::size_t j = 0; j < n; ++j)
                      {
                        double sum = 0;
                        for (std::size_t q = 0; q < weights.size(); ++q)
                          sum += weights[q] * tests[q] * patch.shapes[q * n + j];
                        if (sum != 0)
                          add(part, patch.dofs[j], sum);
                      }
                    });
        };
        domain.for_patches(request, add_patch);
      }

      void add_load(const Load &load)
      {
        const Expression &integrand = load.density;
        const bool is_face = load.kind == MeshPart::Kind::neumann_faces;
        const auto coordinates = std::make_shared<std::vector<double>>();
        std::vector<Label> labels;
        std::vector<Entry> entries;
        const auto add_patch = [&](const Patch &patch)
        {
          const std::size_t n_before = entries.size();
          for_parts(patch, is_face,
                    [&](const Index part, const std::vector<double> &tests)
                    {
                      for (std::size_t q = 0; q < tests.size(); ++q)
                        entries.push_back({part, static_cast<Index>(labels.size() + q),
                                           patch.weights[q] * tests[q]});
                    });
          if (entries.size() == n_before)
            return;
          for (const Place &point : patch.points)
            coordinates->insert(coordinates->end(), point.data(), point.data() + p.dim);
          labels.resize(labels.size() + patch.points.size(), patch.label);
        };
        domain.for_patches({is_face ? PatchKind::neumann_faces : PatchKind::cells}, add_patch);
        std::for_each(load.corrections->begin(), load.corrections->end(), add_patch);
        if (entries.empty())
          return;

        PointSet points = PointSet::list(coordinates, coordinates->data(), p.dim, labels.size());
        const auto apply = [entries = std::move(entries),
                            values = std::make_shared<std::vector<double>>(labels.size())](
                             const FieldReader &read, double *fluxes)
        {
          for_chunks(values->size(), 4096,
                     [&](const std::size_t begin, const std::size_t end) {
                       read(0, {begin, end}, values->data() + begin);
                     });
          add_sums(fluxes, 1, entries, values->data());
        };
        points.set_labels(std::move(labels));
        const bool changes = integrand.depends_on_time();
        const auto sampled = std::make_shared<const SampledField>(
          integrand.or_zero().field(), Rule{{std::move(points), apply}}, changes);
        if (changes)
          loads.emplace_back([sampled](const double time, double *fluxes)
                             { sampled->apply(time, fluxes); });
        else
        {
          std::vector<double> sums(ids.size());
          sampled->apply(0, sums.data());
          add_product(std::move(sums), load.time_factor);
        }
      }

      void add_point_sources()
      {
        for (std::size_t k = 0; k < p.point_rates.size(); ++k)
        {
          std::vector<double> sums(ids.size());
          for (const auto &[dof, value] : domain.point_sources[k])
            for (const auto &[part, fraction] : shares_of(dof))
              sums[part] += fraction * value;
          if (sums != std::vector<double>(ids.size()))
            add_product(std::move(sums), &p.point_rates[k]);
        }
      }

      const Parameters &p;
      const Discretization &domain;

      /// Each unknown has an index into `shares`. The first entry is empty, for a node on no
      /// Dirichlet part. Then come one for each part, and one for each junction and follower.
      std::vector<Index> share_index;
      std::vector<Shares> shares;

      /// For the coefficients that K is assembled with.
      std::map<Index, Junction> fixed_junctions;
    };
  } // namespace

  BoundaryTerms BoundaryTerms::of(const Problem &problem)
  {
    const Parameters &p = problem.parameters;
    if (p.dim == 1 || p.dirichlet_ids.size() < 2 || !(p.changing || has_diffusion_in_time_alone(p)))
      return TermsBuilder(problem);
    const auto builder = std::make_shared<const TermsBuilder>(problem);
    BoundaryTerms terms = static_cast<const BoundaryTerms &>(*builder);
    terms.junctions_at = [builder](const double time)
    { return builder->change_of_junctions(time); };
    return terms;
  }

  void BoundaryTerms::add_product(std::vector<double> sums, const Expression *time_factor)
  {
    loads.emplace_back(
      [sums = std::move(sums), h = time_factor ? std::optional(time_factor->or_zero())
                                               : std::nullopt](const double time, double *fluxes)
      {
        const double factor = h ? (*h)({}, time) : 1;
        for (std::size_t k = 0; k < sums.size(); ++k)
          fluxes[k] += factor * sums[k];
      });
  }

  void BoundaryTerms::add_sums(double *sums,
                               const double factor,
                               const std::vector<Entry> &entries,
                               const double *values)
  {
    for (auto entry = entries.begin(); entry != entries.end();)
    {
      const Index part = entry->part;
      double sum = 0;
      for (; entry != entries.end() && entry->part == part; ++entry)
        sum += entry->weight * values[entry->index];
      sums[part] += factor * sum;
    }
  }
} // namespace fracdeal::internal::front
