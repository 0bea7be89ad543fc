#include "space/assembled/mesh_sampler.h"

#include "base/buffer.h"
#include "space/assembled/mesh_points.h"
#include "space/assembled/point_groups.h"
#include "space/points.h"

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/lac/affine_constraints.h>

namespace fracdeal::internal
{
  namespace
  {
    struct WeightedNode
    {
      Index dof;
      Label label;
      Place place;
      double weight = 1;
    };

    /// Sampler::boundary_values(), from a part that adds the values at some Dirichlet nodes, each
    /// on one rank.
    struct BoundarySetter
    {
      void operator()(const FieldReader &read, double *z)
      {
        // The owner of a node starts from its z, or from zero if some rank will add a new value.
        for (std::size_t c = 0; c < constrained.size(); ++c)
          values[constrained[c]] = is_replaced[constrained[c]] ? 0 : z[c];
        add_at_owners([&] { add(read, values.data()); });
        if (has_followers)
        {
          std::vector<double> parts;
          for (const MatrixEntry &entry : followers)
            parts.push_back(entry.value * values[entry.column]);
          add_at_owners(
            [&]
            {
              for (std::size_t k = 0; k < parts.size(); ++k)
                values[followers[k].row] += parts[k];
            });
        }
        for (std::size_t c = 0; c < constrained.size(); ++c)
          z[c] = values[constrained[c]];
      }

      void add_at_owners(const std::function<void()> &add_here)
      {
        std::fill(values.data() + unknowns->n_owned(), values.data() + values.size(), 0.);
        add_here();
        unknowns->send_to_owners(values.data(), Partition::Combine::sum);
        unknowns->update_ghosts(values.data());
      }

      decltype(RulePart::apply) add;
      PartitionPointer unknowns;
      std::vector<Index> constrained;
      std::vector<bool> is_replaced;

      /// The weights by which hanging nodes follow any Dirichlet node.
      std::vector<MatrixEntry> followers;
      bool has_followers = unknowns->ranks.any(!followers.empty());
      std::vector<double> values = std::vector<double>(unknowns->n_local());
    };
  } // namespace

  template <int dim>
  struct MeshSampler<dim>::Mesh : Integration<dim>
  {
    using Integration<dim>::Integration;

    const std::size_t n_cells = this->dof_handler.get_triangulation().n_global_active_cells();

    /// A rank evaluates a field on its own cells, whose unknowns need not even be ghosts of its
    /// rows. So this is the rows' partition with more ghosts, and the groups have its local
    /// numbers.
    PartitionPointer on_cells;
    bool is_part = false;

    Index number_of(const dealii::types::global_dof_index dof) const
    {
      return is_part ? static_cast<Index>(dof) : on_cells->local(static_cast<Index>(dof));
    }

    /// The ranks whose points this one needs: all of the mesh, unless space is divided.
    Communicator gathered() const
    {
      return on_cells->is_divided() ? Communicator() : this->mesh_ranks;
    }

    /// A rule that adds to the entries of the owners. Given `rows`, it then updates their ghosts.
    Rule rule_of(PointGroups groups, const PartitionPointer &rows = nullptr) const
    {
      RulePart part = part_of(std::move(groups));
      if (on_cells->is_divided())
        part.apply =
          [add = part.apply, unknowns = on_cells, rows](const FieldReader &read, double *dst)
        {
          std::vector<double> sums(unknowns->n_local());
          add(read, sums.data());
          unknowns->send_to_owners(sums.data(), Partition::Combine::sum);
          for (std::size_t i = 0; i < unknowns->n_owned(); ++i)
            dst[i] += sums[i];
          if (rows)
            rows->update_ghosts(dst);
        };
      return {part};
    }

    /// Makes group k the cell or face that `values` is on.
    void set_group(PointGroups &groups,
                   const std::size_t k,
                   const DofIndices &dofs,
                   const dealii::FEValuesBase<dim> &values,
                   const bool is_face) const
    {
      for (std::size_t i = 0; i < dofs.size(); ++i)
        groups.dofs[k * dofs.size() + i] = number_of(dofs[i]);
      for (const unsigned int q : values.quadrature_point_indices())
      {
        const dealii::Point<dim> &mapped = values.quadrature_point(q);
        const Place place = place_of(is_face ? snapped(mapped, values.get_cell()) : mapped);
        std::copy_n(place.begin(), dim,
                    &groups.coordinates[(k * groups.points_per_group + q) * dim]);
        groups.weights[k * groups.points_per_group + q] = values.JxW(q);
      }
    }

    /// The support points of the wanted unknowns on this rank's cells. If `is_weighted`, they have
    /// the weights of the nodal rule, and one between materials is there for each.
    std::vector<WeightedNode> nodes(const std::vector<bool> &wanted,
                                    const bool is_weighted = false) const
    {
      FRACDEAL_REQUIRE(this->fe.has_support_points(), ExcNotSupported,
                       "Interpolation needs an element with support points, unlike ",
                       this->fe.get_name(), ".");
      dealii::FEValues<dim> values(
        this->mapping, this->fe,
        is_weighted ? this->cell_rule()
                    : dealii::Quadrature<dim>(this->fe.get_unit_support_points()),
        dealii::update_quadrature_points |
          (is_weighted ? dealii::update_JxW_values : dealii::update_default));
      std::vector<WeightedNode> found;
      found.reserve(std::count(wanted.begin(), wanted.end(), true));
      std::vector<Index> places(on_cells->n_local(), Partition::absent);
      DofIndices dofs(this->fe.n_dofs_per_cell());
      this->for_own_cells(
        [&](const auto &cell)
        {
          cell->get_dof_indices(dofs);
          if (std::any_of(dofs.begin(), dofs.end(),
                          [&](const auto dof) { return wanted[number_of(dof)]; }))
            values.reinit(cell);
          const Label label = is_weighted ? cell->material_id() : 0;
          for (unsigned int i = 0; i < dofs.size(); ++i)
            if (const Index dof = number_of(dofs[i]); wanted[dof])
            {
              if (places[dof] == Partition::absent || found[places[dof]].label != label)
              {
                places[dof] = static_cast<Index>(found.size());
                found.push_back({dof, label, place_of(values.quadrature_point(i)), 0});
              }
              double &weight = found[places[dof]].weight;
              weight = is_weighted ? weight + values.JxW(i) : 1;
            }
        });
      return found;
    }

    /// One group for each of the nodes that the ranks have. Unless they are weighted, an unknown
    /// counts once, on the first of the ranks that have its lowest label.
    PointGroups groups_of(std::vector<WeightedNode> nodes, const bool is_weighted = false) const
    {
      nodes = gathered().concatenate(std::move(nodes));
      const bool may_repeat = !is_weighted && this->mesh_ranks.size() > 1;
      std::vector<double> lowest(may_repeat ? on_cells->n_local() : 0, HUGE_VAL);
      for (std::size_t k = 0; k < nodes.size() && may_repeat; ++k)
        lowest[nodes[k].dof] = std::min<double>(lowest[nodes[k].dof], nodes[k].label);
      std::vector<bool> is_open =
        may_repeat ? on_cells->settle_claims(lowest) : std::vector<bool>();

      PointGroups groups = {dim};
      for (const WeightedNode &node : nodes)
      {
        if (may_repeat && !(is_open[node.dof] && lowest[node.dof] == node.label))
          continue;
        if (may_repeat)
          is_open[node.dof] = false;
        groups.coordinates.insert(groups.coordinates.end(), node.place.data(),
                                  node.place.data() + dim);
        groups.weights.push_back(node.weight);
        groups.dofs.push_back(node.dof);
        groups.labels.push_back(node.label);
      }
      return groups;
    }

    /// The weights of all hanging nodes, with masters on the boundary still in them. Where space is
    /// divided, each is on one rank. They have global numbers.
    std::vector<MatrixEntry> hanging_weights() const
    {
      std::vector<MatrixEntry> entries;
      if (!this->dof_handler.get_triangulation().has_hanging_nodes())
        return entries;
      dealii::AffineConstraints<double> hanging;
      reinit_constraints(hanging, this->dof_handler.locally_owned_dofs(),
                         dealii::DoFTools::extract_locally_relevant_dofs(this->dof_handler));
      dealii::DoFTools::make_hanging_node_constraints(this->dof_handler, hanging);
      hanging.close();
      const bool is_serial = ranks_of_mesh(this->dof_handler).size() == 1;
      for (const auto &line : hanging.get_lines())
        if (is_serial ? on_cells->owns(static_cast<Index>(line.index))
                      : this->dof_handler.locally_owned_dofs().is_element(line.index))
          for (const auto &[master, weight] : line.entries)
            entries.push_back({static_cast<Index>(line.index), static_cast<Index>(master), weight});
      return gathered().concatenate(std::move(entries));
    }
  };

  template <int dim>
  MeshSampler<dim>::MeshSampler(const dealii::DoFHandler<dim, dim> &dof_handler,
                                const Discretization discretization,
                                const dealii::Mapping<dim, dim> *mapping,
                                const Constraints &constraints,
                                const std::optional<Range> part)
    : mesh(std::make_unique<Mesh>(dof_handler, discretization, mapping))
    , constraints(constraints)
  {
    const Partition &rows = *constraints.partition;
    mesh->on_cells = constraints.partition;
    mesh->is_part = part.has_value();
    if (part)
    {
      mesh->divide(rows.ranks, *part);
      return;
    }
    require_same_mesh();
    if (!rows.is_divided())
      return;

    FRACDEAL_REQUIRE(mesh->mesh_ranks.size() == 1 || mesh->mesh_ranks.same_ranks(rows.ranks),
                     ExcBadInput, "The mesh is divided among other ranks than the matrices are.");
    mesh->divide(rows.ranks, rows.ranks.share(mesh->n_cells));
    std::vector<Index> missing;
    DofIndices indices(mesh->fe.n_dofs_per_cell());
    mesh->for_own_cells(
      [&](const auto &cell)
      {
        cell->get_dof_indices(indices);
        std::copy_if(indices.begin(), indices.end(), std::back_inserter(missing),
                     [&](const auto dof)
                     { return rows.local(static_cast<Index>(dof)) == Partition::absent; });
      });
    mesh->on_cells = rows.with_more_ghosts(missing);
  }

  template <int dim>
  void MeshSampler<dim>::require_same_mesh() const
  {
    const dealii::DoFHandler<dim> &dof_handler = mesh->dof_handler;
    FRACDEAL_REQUIRE(dof_handler.get_triangulation().n_global_active_cells() == mesh->n_cells &&
                       &dof_handler.get_fe() == &mesh->fe,
                     ExcBadInput, "The mesh or its element has changed. Set up everything again.");
    FRACDEAL_REQUIRE(dof_handler.n_dofs() == constraints.partition->n_global, ExcBadInput,
                     "The DoFHandler has ", dof_handler.n_dofs(),
                     " unknowns, but the matrices have ", constraints.partition->n_global,
                     " rows.");
  }

  template <int dim>
  MeshSampler<dim>::~MeshSampler() = default;

  template <int dim>
  Rule MeshSampler<dim>::cell_load() const
  {
    if (!cell_rule.empty())
      return cell_rule;
    const auto takes_load = [&](const std::size_t dof)
    { return !constraints.is_constrained(dof) || constraints.is_linked(dof); };
    if (mesh->nodal)
      return cell_rule = mesh->rule_of(
               mesh->groups_of(mesh->nodes(ask_owners(*mesh->on_cells, takes_load), true), true));

    const dealii::Quadrature<dim> rule = mesh->cell_rule();
    PointGroups groups = {dim, rule.size(), mesh->fe.n_dofs_per_cell(), {}};
    for (const dealii::Point<dim> &point : rule.get_points())
      for (unsigned int i = 0; i < groups.dofs_per_group; ++i)
        groups.shapes.push_back(mesh->fe.shape_value(i, point));
    const auto cells = mesh->own_cells();
    const std::size_t n_cells = mesh->on_cells->is_divided() ? cells.size() : mesh->n_cells;
    require_memory(static_cast<double>(n_cells * rule.size() * (dim + 1) * sizeof(double)),
                   "The quadrature of the source");
    groups.resize(cells.size());
    mesh->on_threads(cells.data(), cells.size(), dealii::update_default,
                     [&](const std::size_t k, const DofIndices &dofs, dealii::FEValues<dim> &values)
                     {
                       values.reinit(cells[k]);
                       mesh->set_group(groups, k, dofs, values, false);
                       groups.labels[k] = cells[k]->material_id();
                     });
    groups.gather(mesh->gathered());
    return cell_rule = mesh->rule_of(std::move(groups));
  }

  template <int dim>
  Rule MeshSampler<dim>::boundary_load(const BoundaryIds &ids) const
  {
    PointGroups groups = {dim, mesh->face_rule().size(), mesh->fe.n_dofs_per_cell(), {}};
    DofIndices dofs(groups.dofs_per_group);
    mesh->for_faces(ids,
                    [&](const auto &cell, const dealii::FEFaceValues<dim> &values, const Label id)
                    {
                      cell->get_dof_indices(dofs);
                      groups.resize(groups.labels.size() + 1);
                      mesh->set_group(groups, groups.labels.size() - 1, dofs, values, true);
                      groups.labels.back() = id;
                      for (const unsigned int q : values.quadrature_point_indices())
                        for (const unsigned int i : values.dof_indices())
                          groups.shapes.push_back(values.shape_value(i, q));
                    });
    groups.shapes = mesh->gathered().concatenate(std::move(groups.shapes));
    groups.gather(mesh->gathered());
    return mesh->rule_of(std::move(groups));
  }

  template <int dim>
  Rule MeshSampler<dim>::free_values() const
  {
    const auto is_free = [&](const std::size_t dof) { return constraints.is_free(dof); };
    return mesh->rule_of(mesh->groups_of(mesh->nodes(ask_owners(*mesh->on_cells, is_free))));
  }

  template <int dim>
  Rule MeshSampler<dim>::all_values() const
  {
    const std::vector<bool> all(mesh->on_cells->n_local(), true);
    return mesh->rule_of(mesh->groups_of(mesh->nodes(all)), constraints.partition);
  }

  template <int dim>
  Rule MeshSampler<dim>::boundary_values(const BoundaryIds &ids) const
  {
    // Closed constraints no longer say which hanging nodes follow a Dirichlet value.
    std::vector<MatrixEntry> weights = mesh->hanging_weights();
    std::vector<Index> named;
    for (const MatrixEntry &entry : weights)
      named.insert(named.end(), {entry.row, entry.column});
    const PartitionPointer unknowns = mesh->on_cells->with_more_ghosts(std::exchange(named, {}));
    for (MatrixEntry &entry : weights)
    {
      entry = {unknowns->local(entry.row), unknowns->local(entry.column), entry.value};
      named.push_back(entry.row);
    }
    const std::vector<bool> is_hanging = flagged_anywhere(*unknowns, named);
    const std::vector<bool> is_constrained =
      ask_owners(*unknowns, [&](const std::size_t dof) { return constraints.is_constrained(dof); });
    const std::vector<bool> is_dirichlet = ask_owners(
      *unknowns, [&](const std::size_t dof)
      { return is_constrained[dof] && !constraints.is_linked(dof) && !is_hanging[dof]; });

    std::vector<WeightedNode> nodes;
    if (ids.empty())
      nodes = mesh->nodes(is_dirichlet);
    else
      for (const auto &[dof, node] : boundary_nodes(*mesh, ids))
        if (is_dirichlet[mesh->number_of(dof)])
          nodes.push_back({mesh->number_of(dof), node.id, place_of(node.point)});
    PointGroups groups = mesh->groups_of(std::move(nodes));
    std::vector<MatrixEntry> followers;
    std::vector<Index> replaced = groups.dofs;
    for (const MatrixEntry &entry : weights)
      if (is_constrained[entry.row] && is_dirichlet[entry.column])
      {
        followers.push_back(entry);
        replaced.push_back(entry.row);
      }
    RulePart part = part_of(std::move(groups));
    part.apply = BoundarySetter{part.apply, unknowns, constraints.dofs,
                                flagged_anywhere(*unknowns, replaced), std::move(followers)};
    return {part};
  }

  template <int dim>
  PointValues MeshSampler<dim>::values_at(const dealii::Point<dim, double> &point) const
  {
    // Several ranks may hold a point, and the first of them counts.
    const PointValues mine = locate(*mesh, {point})[0];
    std::vector<MatrixEntry> entries;
    for (const auto &[dof, value] : mine)
      entries.push_back({static_cast<Index>(dof), 0, value});
    entries = mesh->mesh_ranks.concatenate(std::move(entries));
    FRACDEAL_REQUIRE(!entries.empty(), ExcBadInput, "The point ", describe(point),
                     " lies outside the mesh.");
    PointValues values;
    for (unsigned int i = 0; i < mesh->fe.n_dofs_per_cell(); ++i)
      if (constraints.partition->owns(entries[i].row))
        values.emplace_back(constraints.partition->local(entries[i].row), entries[i].value);
    return values;
  }

  template <int dim>
  void MeshSampler<dim>::require_material(const Label id) const
  {
    const auto cells = mesh->dof_handler.active_cell_iterators();
    bool found = false;
    for (auto cell = cells.begin(); cell != cells.end() && !found; ++cell)
      found = mesh->owns(*cell) && (*cell)->material_id() == id;
    found = mesh->mesh_ranks.any(found);
    FRACDEAL_REQUIRE(found, ExcBadInput, "No cell of the mesh has the material id ", id, ".");
  }

  template class MeshSampler<1>;
  template class MeshSampler<2>;
  template class MeshSampler<3>;
} // namespace fracdeal::internal
