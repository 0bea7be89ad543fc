// Each cell takes the memory at its nodes, as seen from inside it. Cells that see the same at a
// node share a site there, and sites that see the same are of one kind.

#include "problem/memory_sites.h"

#include "base/available_memory.h"
#include "base/parallel.h"
#include "inputs/expression/formula_on_points.h"

namespace fracdeal::internal::front
{
  namespace
  {
    /// The values that tell one memory from another.
    using Traits = std::vector<double>;

    class SiteFinder
    {
    public:
      explicit SiteFinder(const Parameters &p)
        : p(p)
      {
        for (const Expression &term : p.memory_in_cells())
          for (const Expression &part : parts_in_space(term))
            parts.push_back(part);
      }

      void get_traits(const Site &site, Traits &traits) const
      {
        traits.clear();
        for (const Expression &part : parts)
          traits.push_back(part(site.place, 0, site.label));
      }

      /// The node itself, unless the memory jumps or vanishes there. Else a point just inside the
      /// cell, whose centre has these traits. It sets those of the result.
      Site
      find(const Place &node, const Site &centre, const Traits &at_centre, Traits &traits) const
      {
        using namespace cells;
        const auto inward = [&](const double share) {
          return Site{node + share * (centre.place - node), centre.label};
        };
        get_traits(inward(0), traits);
        if (traits == at_centre)
          return centre;
        thread_local Traits near;
        thread_local Traits further;
        get_traits(inward(1e-3), near);
        get_traits(inward(2e-3), further);
        for (const double share : {0., 1e-9, 1e-6})
        {
          if (share > 0)
            get_traits(inward(share), traits);
          bool is_smooth = true;
          for (std::size_t k = 0; k < traits.size(); ++k)
            is_smooth =
              is_smooth && std::abs(traits[k] - near[k]) <=
                             3 * std::abs(further[k] - near[k]) + 1e-13 * std::abs(near[k]);
          if (is_smooth &&
              (std::count(traits.begin(), traits.end(), 0.) == 0 || has_memory(inward(share))))
            return inward(share);
        }
        traits = near;
        return inward(1e-3);
      }

      std::vector<Expression> parts;

    private:
      bool has_memory(const Site &site) const
      {
        const auto has_values = [&]
        {
          for (const Expression &term : p.memory_terms.of_derivatives())
            term(site.place, p.end_time, site.label);
        };
        return succeeds(has_values) && p.memory_terms.rate_after(p.end_time, site) > 0;
      }

      const Parameters &p;
    };

    /// For one cell after the other, and within it for each of its n nodes.
    struct CellsOfMemory
    {
      CellsOfMemory(const Parameters &p, const MeshPart &cells, const PointSet &nodes)
        : finder(p)
        , n_traits(finder.parts.size())
      {
        if (cells.n_pieces > 0)
          cells.for_rules({0}, [&](const Piece &, const Patch &patch, const auto &)
                          { n = patch.dofs.size(); });
        require_memory(static_cast<double>(cells.n_pieces * n * (20 * n + 8 * n_traits + 60)),
                       "The memory's mass");
        dofs.resize(cells.n_pieces * n);
        sites.resize(dofs.size());
        centres.resize(cells.n_pieces);
        traits.resize(dofs.size() * n_traits);
        masses.resize(dofs.size() * n);
        const Expression capacity = p.capacity.or_zero();
        const auto add_cells = [&](const std::size_t begin, const std::size_t end)
        {
          std::vector<std::size_t> numbers(end - begin);
          std::iota(numbers.begin(), numbers.end(), begin);
          std::size_t first = begin * n;
          Traits at_centre;
          Traits own;
          cells.for_rules(numbers,
                          [&](const Piece &cell, const Patch &patch, const auto &)
                          {
                            const Site &centre = centres[first / n] = {cell.centre(), patch.label};
                            finder.get_traits(centre, at_centre);
                            for (std::size_t i = 0; i < n; ++i)
                            {
                              dofs[first + i] = patch.dofs[i];
                              sites[first + i] =
                                finder.find(nodes.place(0, patch.dofs[i]), centre, at_centre, own);
                              std::copy(own.begin(), own.end(),
                                        traits.data() + (first + i) * n_traits);
                            }
                            add_mass(&masses[first * n], patch, capacity, p.is_lumped);
                            first += n;
                          });
        };
        for_chunks(cells.n_pieces, 1 + 16384 / (n * n), add_cells);
      }

      void add_mass(double *matrix,
                    const Patch &patch,
                    const Expression &capacity,
                    const bool is_lumped) const
      {
        for (std::size_t q = 0; q < patch.points.size(); ++q)
        {
          const double weight = patch.weights[q] * capacity(patch.points[q], 0, patch.label);
          const double *shapes = &patch.shapes[q * n];
          for (std::size_t i = 0; i < n; ++i)
            for (std::size_t j = 0; j < n; ++j)
              matrix[i * n + (is_lumped ? i : j)] += weight * shapes[i] * shapes[j];
        }
      }

      Traits traits_at(const std::size_t place) const
      {
        return {traits.data() + place * n_traits, traits.data() + (place + 1) * n_traits};
      }

      double mark_at(const std::size_t place) const
      {
        std::size_t hash = 0;
        for (std::size_t k = 0; k < n_traits; ++k)
          hash = 31 * hash + std::hash<double>()(traits[place * n_traits + k]);
        return static_cast<double>(hash);
      }

      bool are_alike(const std::size_t a, const std::size_t b) const
      {
        return std::equal(traits.data() + a * n_traits, traits.data() + (a + 1) * n_traits,
                          traits.data() + b * n_traits);
      }

      const SiteFinder finder;
      const std::size_t n_traits;
      std::size_t n = 1;
      std::vector<Index> dofs;
      std::vector<Site> sites;
      std::vector<Site> centres;
      std::vector<double> traits;

      /// The node's row of the cell's mass.
      std::vector<double> masses;
    };
  } // namespace

  MemorySites memory_sites(const Parameters &p, const Discretization &domain, const PointSet &nodes)
  {
    CellsOfMemory found(p, domain.part(MeshPart::Kind::cells), nodes);
    const std::size_t n = found.n;
    std::vector<Index> site_at(found.dofs.size());
    const CellDofs cell_dofs(std::move(found.dofs), n, nodes.size());

    MemorySites all = {std::make_shared<MemoryField>(), {}, {}};
    MemoryField &field = *all.field;
    std::vector<std::size_t> place_of_site;
    for (Index dof = 0; dof < nodes.size(); ++dof)
    {
      field.first_site.push_back(static_cast<Index>(field.n_sites()));
      cell_dofs.for_places(
        dof,
        [&](const std::size_t place)
        {
          Index &site = site_at[place] = field.first_site.back();
          while (site < field.n_sites() && !found.are_alike(place_of_site[site], place))
            ++site;
          field.nodes.resize(std::max<std::size_t>(field.n_sites(), site + 1), dof);
          place_of_site.resize(field.n_sites(), place);
        });
    }
    field.first_site.push_back(static_cast<Index>(field.n_sites()));

    std::map<Traits, Index> kinds;
    std::vector<Site> of_kinds;
    for (std::size_t site = 0; site < field.n_sites(); ++site)
    {
      const std::size_t place = place_of_site[site];
      const bool repeats = site > 0 && found.are_alike(place_of_site[site - 1], place);
      field.kinds.push_back(
        repeats ? field.kinds.back()
                : kinds.try_emplace(found.traits_at(place), kinds.size()).first->second);
      of_kinds.resize(kinds.size(), found.sites[place]);

      using namespace cells;
      const Place node = nodes.place(0, field.nodes[site]);
      const Site &centre = found.centres[place / n];
      all.insides.push_back({node + 1e-7 * (centre.place - node), centre.label});
      all.marks.push_back(found.mark_at(place));
    }
    field.memory = p.memory_terms.at(of_kinds, p.end_time);

    const auto append = [&](const std::size_t site, MatrixRow &entries)
    {
      cell_dofs.for_places(field.nodes[site],
                           [&](const std::size_t place)
                           {
                             for (std::size_t j = 0; j < n && site_at[place] == site; ++j)
                               if (const double value = found.masses[place * n + j]; value != 0)
                                 entries.emplace_back(site_at[place / n * n + j], value);
                           });
    };
    field.mass = CsrMatrix(field.n_sites(), append);
    return all;
  }
} // namespace fracdeal::internal::front
