#include "space/assembled/mesh_sampler.h"

#include "base/buffer.h"
#include "base/parallel.h"
#include "space/assembled/function_field.h"
#include "space/assembled/mesh_points.h"

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/lac/affine_constraints.h>

namespace fracdeal::internal
{
  namespace
  {
    constexpr std::size_t points_per_task = 1024;

    template <int dim>
    using Coordinates = std::array<double, dim>;

    template <int dim>
    Coordinates<dim> coordinates_of(const dealii::Point<dim> &point)
    {
      Coordinates<dim> result;
      for (unsigned int d = 0; d < dim; ++d)
        result[d] = point[d];
      return result;
    }

    /// Groups of points, each of which adds to a few unknowns: a cell, a face or a node.
    template <int dim>
    struct Groups
    {
      std::size_t points_per_group = 1;
      std::size_t dofs_per_group = 1;
      std::vector<Coordinates<dim>> points;
      std::vector<double> weights;
      std::vector<Index> dofs;
      std::vector<Label> labels;

      /// On the boundary `points` are snapped(), and these are as the mapping gave them.
      std::vector<Coordinates<dim>> mapped;

      /// By group, point and unknown. If all groups have the same, it is stored once.
      std::vector<double> shapes = {1};

      void add_point(const Index dof,
                     const Coordinates<dim> &point,
                     const double weight,
                     const Label label)
      {
        dofs.push_back(dof);
        labels.push_back(label);
        points.push_back(point);
        weights.push_back(weight);
      }

      template <typename Cell>
      void add_group(const Cell &cell,
                     const dealii::FEValuesBase<dim> &values,
                     std::vector<dealii::types::global_dof_index> &indices,
                     const Label label)
      {
        labels.push_back(label);
        cell->get_dof_indices(indices);
        dofs.insert(dofs.end(), indices.begin(), indices.end());
        for (const unsigned int q : values.quadrature_point_indices())
        {
          points.push_back(coordinates_of(values.quadrature_point(q)));
          weights.push_back(values.JxW(q));
        }
      }

      void gather(const Communicator &mesh_ranks)
      {
        points_per_group =
          static_cast<std::size_t>(mesh_ranks.max(static_cast<double>(points_per_group)));
        points = mesh_ranks.concatenate(std::move(points));
        weights = mesh_ranks.concatenate(std::move(weights));
        dofs = mesh_ranks.concatenate(std::move(dofs));
        labels = mesh_ranks.concatenate(std::move(labels));
        mapped = mesh_ranks.concatenate(std::move(mapped));
      }

      /// The threads form the sums of the groups, which are then added in order. So the result does
      /// not depend on the threads.
      void add_to(const FieldReader &read, double *dst) const
      {
        const std::size_t n_groups = dofs.size() / dofs_per_group;
        const std::size_t per_task = divide_up(points_per_task, points_per_group);
        const std::size_t per_round = std::min(n_groups, 32 * per_task * n_threads());
        const std::size_t per_shape = points_per_group * dofs_per_group;
        std::vector<double> sums;
        for (std::size_t first = 0; first < n_groups; first += per_round)
        {
          sums.assign(std::min(per_round, n_groups - first) * dofs_per_group, 0.);
          for_chunks(sums.size() / dofs_per_group, per_task,
                     [&](const std::size_t begin, const std::size_t end)
                     {
                       const std::size_t first_point = (first + begin) * points_per_group;
                       std::vector<double> values((end - begin) * points_per_group);
                       read(0, {first_point, first_point + values.size()}, values.data());
                       for (std::size_t group = begin; group < end; ++group)
                       {
                         const double *shape =
                           shapes.data() +
                           (shapes.size() > per_shape ? (first + group) * per_shape : 0);
                         for (std::size_t q = (first + group) * points_per_group;
                              q < (first + group + 1) * points_per_group; ++q)
                         {
                           const double value = weights[q] * values[q - first_point];
                           for (std::size_t i = 0; i < dofs_per_group; ++i)
                             sums[group * dofs_per_group + i] += value * *shape++;
                         }
                       }
                     });
          for (std::size_t i = 0; i < sums.size(); ++i)
            dst[dofs[first * dofs_per_group + i]] += sums[i];
        }
      }
    };

    template <int dim>
    Rule rule_of(Groups<dim> groups)
    {
      const auto shared = std::make_shared<const Groups<dim>>(std::move(groups));
      const auto list_of = [&](const std::vector<Coordinates<dim>> &points) {
        return PointSet::list(shared, points.empty() ? nullptr : points[0].data(), dim,
                              points.size());
      };
      PointSet points = list_of(shared->points);
      points.set_labels(shared->labels, shared->points_per_group);
      if (!shared->mapped.empty())
        points.as_mapped = std::make_shared<const PointSet>(list_of(shared->mapped));
      return {{std::move(points),
               [shared](const FieldReader &read, double *dst) { shared->add_to(read, dst); }}};
    }
  } // namespace

  template <int dim>
  struct MeshSampler<dim>::Mesh : Integration<dim>
  {
    using Integration<dim>::Integration;

    const std::size_t n_cells = this->dof_handler.get_triangulation().n_global_active_cells();

    /// Calls f(cell, values) for the cells of this rank.
    template <typename F>
    void for_cells(const dealii::Quadrature<dim> &rule,
                   const dealii::UpdateFlags flags,
                   const F &f) const
    {
      dealii::FEValues<dim> values(this->mapping, this->fe, rule,
                                   dealii::update_quadrature_points | flags);
      for (const auto &cell : this->dof_handler.active_cell_iterators())
        if (cell->is_locally_owned())
        {
          values.reinit(cell);
          f(cell, values);
        }
    }

    /// One group per wanted unknown, at its support point. With `rule`, whose points must be the
    /// support points, it has the summed weight, and a node between materials has a group for each.
    /// Else it has the weight 1.
    template <typename Wanted>
    Groups<dim> nodes(const Wanted &wanted, const dealii::Quadrature<dim> *rule = nullptr) const
    {
      FRACDEAL_REQUIRE(this->fe.has_support_points(), ExcNotSupported,
                       "Interpolation needs an element with support points, unlike ",
                       this->fe.get_name(), ".");
      constexpr Index unseen = std::numeric_limits<Index>::max();
      std::vector<Index> places(this->dof_handler.n_dofs(), unseen);
      const auto add = [&](Groups<dim> &groups, const Index dof, const Coordinates<dim> &point,
                           const double weight, const Label label)
      {
        if (places[dof] == unseen || groups.labels[places[dof]] != label)
        {
          places[dof] = static_cast<Index>(groups.dofs.size());
          groups.add_point(dof, point, rule != nullptr ? 0 : 1, label);
        }
        groups.weights[places[dof]] += weight;
      };

      Groups<dim> mine;
      std::vector<dealii::types::global_dof_index> indices(this->fe.n_dofs_per_cell());
      for_cells(
        rule != nullptr ? *rule : dealii::Quadrature<dim>(this->fe.get_unit_support_points()),
        rule != nullptr ? dealii::update_JxW_values : dealii::update_default,
        [&](const auto &cell, const dealii::FEValues<dim> &values)
        {
          cell->get_dof_indices(indices);
          for (unsigned int i = 0; i < indices.size(); ++i)
            if (wanted(indices[i]))
              add(mine, indices[i], coordinates_of(values.quadrature_point(i)),
                  rule != nullptr ? values.JxW(i) : 0, rule != nullptr ? cell->material_id() : 0);
        });
      if (this->mesh_ranks.size() == 1)
        return mine;

      mine.gather(this->mesh_ranks);
      Groups<dim> merged;
      std::fill(places.begin(), places.end(), unseen);
      for (std::size_t k = 0; k < mine.dofs.size(); ++k)
        add(merged, mine.dofs[k], mine.points[k], rule != nullptr ? mine.weights[k] : 0,
            mine.labels[k]);
      return merged;
    }

    /// One group per wanted unknown on the faces with these ids.
    template <typename Wanted>
    Groups<dim> nodes_on(const BoundaryIds &ids, const Wanted &wanted) const
    {
      struct Node
      {
        Index dof;
        Label id;
        Coordinates<dim> mapped;
        Coordinates<dim> point;
      };
      std::vector<Node> all;
      for (const auto &[dof, node] : boundary_nodes(*this, ids))
        if (wanted(dof))
          all.push_back({dof, node.id, coordinates_of(node.mapped), coordinates_of(node.point)});
      all = this->mesh_ranks.concatenate(std::move(all));
      std::sort(all.begin(), all.end(),
                [](const Node &a, const Node &b)
                { return std::tie(a.dof, a.id) < std::tie(b.dof, b.id); });

      Groups<dim> groups;
      for (const Node &node : all)
        if (groups.dofs.empty() || groups.dofs.back() != node.dof)
        {
          groups.add_point(node.dof, node.point, 1, node.id);
          groups.mapped.push_back(node.mapped);
        }
      return groups;
    }

    /// The weights of all hanging nodes, with masters on the boundary still in them.
    std::vector<MatrixEntry> hanging_weights() const
    {
      std::vector<MatrixEntry> entries;
      if (!this->dof_handler.get_triangulation().has_hanging_nodes())
        return entries;
      dealii::AffineConstraints<double> hanging;
      dealii::DoFTools::make_hanging_node_constraints(this->dof_handler, hanging);
      hanging.close();
      for (const auto &line : hanging.get_lines())
        if (this->dof_handler.locally_owned_dofs().is_element(line.index))
          for (const auto &[master, weight] : line.entries)
            entries.push_back({static_cast<Index>(line.index), static_cast<Index>(master), weight});
      return this->mesh_ranks.concatenate(std::move(entries));
    }
  };

  template <int dim>
  MeshSampler<dim>::MeshSampler(const dealii::DoFHandler<dim, dim> &dof_handler,
                                const Discretization discretization,
                                const dealii::Mapping<dim, dim> *mapping,
                                const Constraints &constraints)
    : mesh(std::make_unique<Mesh>(dof_handler, discretization, mapping))
    , constraints(constraints)
  {
    require_same_mesh();
  }

  template <int dim>
  void MeshSampler<dim>::require_same_mesh() const
  {
    const dealii::DoFHandler<dim> &dof_handler = mesh->dof_handler;
    FRACDEAL_REQUIRE(dof_handler.get_triangulation().n_global_active_cells() == mesh->n_cells &&
                       &dof_handler.get_fe() == &mesh->fe,
                     ExcBadInput, "The mesh or its element has changed. Set up everything again.");
    FRACDEAL_REQUIRE(dof_handler.n_dofs() == constraints.n_dofs(), ExcBadInput,
                     "The DoFHandler has ", dof_handler.n_dofs(),
                     " unknowns, but the matrices have ", constraints.n_dofs(), " rows.");
  }

  template <int dim>
  MeshSampler<dim>::~MeshSampler() = default;

  template <int dim>
  Rule MeshSampler<dim>::cell_load() const
  {
    if (!on_cells.empty())
      return on_cells;
    const dealii::Quadrature<dim> rule = mesh->cell_rule();
    if (mesh->nodal)
      return on_cells = rule_of(mesh->nodes(
               [&](const std::size_t dof)
               { return !constraints.is_constrained(dof) || constraints.is_linked(dof); },
               &rule));

    Groups<dim> groups;
    groups.points_per_group = rule.size();
    groups.dofs_per_group = mesh->fe.n_dofs_per_cell();
    const std::size_t n_cells = mesh->n_cells;
    require_memory(static_cast<double>(n_cells * rule.size() * (dim + 1) * sizeof(double)),
                   "The quadrature of the source");
    groups.points.reserve(n_cells * rule.size() / mesh->mesh_ranks.size());
    groups.weights.reserve(groups.points.capacity());
    groups.shapes.clear();
    for (const dealii::Point<dim> &point : rule.get_points())
      for (unsigned int i = 0; i < groups.dofs_per_group; ++i)
        groups.shapes.push_back(mesh->fe.shape_value(i, point));
    std::vector<dealii::types::global_dof_index> indices(groups.dofs_per_group);
    mesh->for_cells(rule, dealii::update_JxW_values,
                    [&](const auto &cell, const dealii::FEValues<dim> &values)
                    { groups.add_group(cell, values, indices, cell->material_id()); });
    groups.gather(mesh->mesh_ranks);
    return on_cells = rule_of(std::move(groups));
  }

  template <int dim>
  Rule MeshSampler<dim>::boundary_load(const BoundaryIds &ids) const
  {
    Groups<dim> groups;
    groups.dofs_per_group = mesh->fe.n_dofs_per_cell();
    groups.shapes.clear();
    std::vector<dealii::types::global_dof_index> indices(groups.dofs_per_group);
    mesh->for_faces(ids,
                    [&](const auto &cell, const dealii::FEFaceValues<dim> &values, const Label id)
                    {
                      groups.points_per_group = values.n_quadrature_points;
                      groups.add_group(cell, values, indices, id);
                      for (const dealii::Point<dim> &point : values.get_quadrature_points())
                      {
                        groups.points[groups.mapped.size()] = coordinates_of(snapped(point, cell));
                        groups.mapped.push_back(coordinates_of(point));
                      }
                      for (const unsigned int q : values.quadrature_point_indices())
                        for (const unsigned int i : values.dof_indices())
                          groups.shapes.push_back(values.shape_value(i, q));
                    });
    groups.gather(mesh->mesh_ranks);
    groups.shapes = mesh->mesh_ranks.concatenate(std::move(groups.shapes));
    return rule_of(std::move(groups));
  }

  template <int dim>
  Rule MeshSampler<dim>::free_values() const
  {
    return rule_of(
      mesh->nodes([&](const std::size_t dof) { return !constraints.is_constrained(dof); }));
  }

  template <int dim>
  Rule MeshSampler<dim>::all_values() const
  {
    return rule_of(mesh->nodes([](std::size_t) { return true; }));
  }

  template <int dim>
  Rule MeshSampler<dim>::boundary_values(const BoundaryIds &ids) const
  {
    // Closed constraints no longer say which hanging nodes follow a Dirichlet value.
    std::vector<bool> hanging(constraints.n_dofs());
    const std::vector<MatrixEntry> weights = mesh->hanging_weights();
    for (const MatrixEntry &entry : weights)
      hanging[entry.row] = true;
    const auto is_dirichlet = [&](const std::size_t dof)
    { return constraints.is_constrained(dof) && !constraints.is_linked(dof) && !hanging[dof]; };
    const auto place = [&](const Index dof)
    { return static_cast<Index>(constraints.place_of(dof)); };

    std::vector<MatrixEntry> followers;
    std::vector<Index> replaced;
    for (const MatrixEntry &entry : weights)
      if (constraints.is_constrained(entry.row) && is_dirichlet(entry.column))
      {
        followers.push_back({place(entry.row), place(entry.column), entry.value});
        replaced.push_back(place(entry.row));
      }
    Groups<dim> groups =
      ids.empty() ? mesh->nodes(is_dirichlet) : mesh->nodes_on(ids, is_dirichlet);
    for (Index &dof : groups.dofs)
      replaced.push_back(dof = place(dof));
    Rule rule = rule_of(std::move(groups));
    rule[0].apply = [add = rule[0].apply, followers, replaced](const FieldReader &read, double *z)
    {
      for (const Index c : replaced)
        z[c] = 0;
      add(read, z);
      for (const MatrixEntry &entry : followers)
        z[entry.row] += entry.value * z[entry.column];
    };
    return rule;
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
      values.emplace_back(entries[i].row, entries[i].value);
    return values;
  }

  template <int dim>
  void MeshSampler<dim>::require_material(const Label id) const
  {
    const auto cells = mesh->dof_handler.active_cell_iterators();
    bool found = false;
    for (auto cell = cells.begin(); cell != cells.end() && !found; ++cell)
      found = (*cell)->is_locally_owned() && (*cell)->material_id() == id;
    found = mesh->mesh_ranks.max(found ? 1 : 0) > 0;
    FRACDEAL_REQUIRE(found, ExcBadInput, "No cell of the mesh has the material id ", id, ".");
  }

  template <int dim>
  FieldPointer steady_field(const dealii::Function<dim, double> &function, const char *name)
  {
    return FunctionField<dim>::as_it_is(function, name);
  }

  template <int dim>
  FieldPointer field_in_time(dealii::Function<dim, double> &function, const char *name)
  {
    return FunctionField<dim>::in_time(function, name);
  }

  template class MeshSampler<1>;
  template FieldPointer steady_field(const dealii::Function<1> &, const char *);
  template FieldPointer field_in_time(dealii::Function<1> &, const char *);
  template class MeshSampler<2>;
  template FieldPointer steady_field(const dealii::Function<2> &, const char *);
  template FieldPointer field_in_time(dealii::Function<2> &, const char *);
  template class MeshSampler<3>;
  template FieldPointer steady_field(const dealii::Function<3> &, const char *);
  template FieldPointer field_in_time(dealii::Function<3> &, const char *);
} // namespace fracdeal::internal
