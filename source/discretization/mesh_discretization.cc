// The Discretization of a mesh file, or of a box that has no stencil. deal.II assembles its
// matrices.

#include "base/stopwatch.h"
#include "discretization/cell_errors.h"
#include "discretization/mesh_part.h"
#include "space/assembled/assembled_operator.h"
#include "space/assembled/find_grid.h"
#include "space/assembled/mesh_sampler.h"
#include "space/diffusion_tensor.h"

#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/lac/sparsity_pattern.h>

#include <deque>

namespace fracdeal::internal::front
{
  namespace
  {
    /// One expression for each component, on the cells or faces with one label.
    template <int dim>
    class ExpressionFunction : public dealii::Function<dim>
    {
    public:
      ExpressionFunction(const std::vector<Expression> &components, const Label label)
        : dealii::Function<dim>(components.size())
        , components(components)
        , label(label)
      {
      }

      double value(const dealii::Point<dim> &point, const unsigned int component) const override
      {
        return components[component](place_of(point), 0, label);
      }

    private:
      std::vector<Expression> components;
      Label label;
    };

    /// Such a function for each material, or none without components.
    template <int dim>
    struct InMaterials
    {
      InMaterials(const Geometry &g, const std::vector<Expression> &components)
      {
        if (components.empty())
          return;
        if (!g.mesh)
          functions[0] = &kept.emplace_back(components, 0);
        else
          for (const CheckedMesh::Group &group : g.mesh->material_groups)
            functions[group.tag] = &kept.emplace_back(components, group.tag);
      }

      std::deque<ExpressionFunction<dim>> kept;
      typename Assembler<dim>::ByMaterial functions;
    };

    /// A matrix that was assembled on a rank's part, with so many nodes.
    MatrixShare share_of(const dealii::SparseMatrix<double> &matrix,
                         const Partition &partition,
                         const std::size_t n_nodes)
    {
      const auto append =
        [rows = rows_of(matrix), &partition](const std::size_t row, SpatialMatrix::Row &entries)
      {
        const std::size_t first = entries.size();
        rows(partition.local(static_cast<Index>(row)), entries);
        for (std::size_t k = first; k < entries.size(); ++k)
          entries[k].first = partition.global(entries[k].first);
      };
      MatrixShare share = {append, {}, true};
      for (std::size_t ghost = partition.n_owned(); ghost < n_nodes; ++ghost)
      {
        SpatialMatrix::Row entries;
        append(partition.global(ghost), entries);
        for (const auto &[column, value] : entries)
          share.for_others.push_back({partition.global(ghost), column, value});
      }
      return share;
    }

    template <int dim>
    class MeshDiscretization : public Discretization
    {
    public:
      MeshDiscretization(const Geometry &geometry, const Communicator &ranks)
        : Discretization(geometry, ranks)
        , space(g, ranks)
      {
        dirichlet_nodes = space.dirichlet_nodes;
        assembler.make_sparsity_pattern(pattern);
        std::vector<bool> is_dirichlet(space.dof_handler.n_dofs());
        for (const auto &node : dirichlet_nodes)
          is_dirichlet[node.first] = true;
        gives_flux = is_dirichlet;
        for (const auto &line : space.hanging.get_lines())
          for (const auto &[master, weight] : line.entries)
            if (is_dirichlet[master] && !is_dirichlet[line.index])
            {
              followers.push_back({line.index, master, weight});
              gives_flux[line.index] = true;
            }
        layer = cells_with(gives_flux, space.dof_handler.active_cell_iterators());
        is_junction = find_junctions();
        at_junctions = cells_with(is_junction, layer);
      }

      Operators assemble(const Coefficients &c) const override
      {
        // This checks their signs, which their sums with the diffusion may hide.
        for (const Expression &length : c.dispersivities)
          for (const auto &cell : space.dof_handler.active_cell_iterators())
            length(place_of(cell->center()), 0, cell->material_id());

        // Values that change in time are set by the right-hand side.
        dealii::AffineConstraints<double> constraints;
        space.make_constraints(
          constraints, c.dirichlet_value.depends_on_time() ? Expression() : c.dirichlet_value);
        Operators made;
        dealii::SparseMatrix<double> stiffness(pattern);
        dealii::SparseMatrix<double> mass(pattern);
        assembler.add_mass(mass, InMaterials<dim>(g, {c.capacity}).functions);

        if (c.is_lumped)
          lump(mass, made.further.mass_rows);
        std::vector<double> reaction_sums = add_stiffness(stiffness, made, c);
        if (!c.velocity.empty())
          made.further.carried = outflow(c.velocity, Expression());
        made.peclet = ranks.max(made.peclet);

        const Stopwatch watch;
        const Partition &partition = *space.partition;
        if (partition.is_divided())
        {
          // A divided mesh has no constraints but its Dirichlet values.
          ConstraintLines own =
            ConstraintLines::read(constraints, space.n_nodes, {{0, partition.n_owned()}});
          for (MatrixEntry &line : own.lines)
            line.row = partition.global(line.row);
          reaction_sums.resize(space.n_nodes);
          made.space = make_distributed_operator(
            partition, share_of(stiffness, partition, space.n_nodes),
            share_of(mass, partition, space.n_nodes), std::move(own), std::move(reaction_sums));
        }
        else
          made.space = AssembledOperator::create(stiffness, mass, constraints,
                                                 {grid_source(space.dof_handler),
                                                  g.mesh || c.is_lumped || !c.cross.empty()
                                                    ? std::nullopt
                                                    : std::optional(bounds_on_box(g, c)),
                                                  std::move(reaction_sums), true});
        made.sampler = std::make_unique<MeshSampler<dim>>(
          space.dof_handler, g.rule, nullptr, made.space->constraints,
          partition.is_divided() ? std::optional(space.own_cells) : std::nullopt);
        made.setup_seconds = watch.seconds();
        return made;
      }

      AssembledStiffness assemble_stiffness(const Coefficients &c) const override
      {
        Operators unused;
        dealii::SparseMatrix<double> stiffness(pattern);
        std::vector<double> sums = add_stiffness(stiffness, unused, c);
        sums.resize(space.n_nodes);
        return {{space.n_nodes, rows_of(stiffness)}, std::move(sums), outflow(c.velocity, c.robin)};
      }

      CellRules cell_rules(const std::size_t n_dofs,
                           const bool has_slopes,
                           const bool has_edges) const override
      {
        const unsigned int n = mesh.fe.n_dofs_per_cell();
        const std::vector<Cell> cells = mesh.own_cells();
        std::vector<Index> all_dofs;
        DofIndices dofs(n);
        for (const Cell &cell : cells)
        {
          cell->get_dof_indices(dofs);
          all_dofs.insert(all_dofs.end(), dofs.begin(), dofs.end());
        }
        const auto cell_dofs = std::make_shared<const CellDofs>(std::move(all_dofs), n, n_dofs);

        const std::shared_ptr<CellRule> volume =
          rule_of_patches(mesh, cells, cell_dofs, std::nullopt);
        dealii::FEValues<dim> values(mesh.mapping, mesh.fe, mesh.cell_rule(),
                                     dealii::update_gradients);
        std::vector<double> table(std::size_t{n} * values.n_quadrature_points);
        for (std::size_t cell = 0; cell < cells.size() && has_slopes; ++cell)
        {
          values.reinit(cells[cell]);
          for (unsigned int d = 0; d < dim; ++d)
          {
            for (unsigned int k = 0; k < table.size(); ++k)
              table[k] = values.shape_grad(k % n, k / n)[d];
            volume->shapes[d + 1].append(table);
          }
        }
        CellRules rules = {volume, {}};
        for (unsigned int d = 0; d < dim && has_edges; ++d)
          rules.edges.push_back(rule_of_patches(mesh, cells, cell_dofs, d));
        return rules;
      }

      MeshPart part(const MeshPart::Kind kind) const override
      {
        using Kind = MeshPart::Kind;
        return kind == Kind::cells
                 ? part_of_cells(mesh)
                 : part_of_faces(mesh,
                                 kind == Kind::neumann_faces ? g.neumann_ids : g.dirichlet_ids);
      }

      std::vector<double> cell_errors(const std::vector<std::vector<double>> &fields,
                                      const Coefficients &c) const override
      {
        return kelly_errors(space, fields, c.diffusion[0]);
      }

      void for_patches(const PatchRequest &request, const PatchVisitor &visit) const override
      {
        using Kind = PatchRequest::Kind;
        MeshPatches<dim> patches(mesh, visit);
        patches.across = request.across;
        if (request.kind == Kind::neumann_faces)
          patches.visit_faces(patches.faces_of(mesh, g.neumann_ids));
        else if (request.kind == Kind::junctions)
          patches.visit_cells(at_junctions, request.direction, is_junction, g.dirichlet_ids);
        else
          patches.visit_cells(layer, request.kind == Kind::slopes ? std::optional(request.direction)
                                                                  : std::nullopt);
      }

    private:
      using Cell = typename Integration<dim>::Cell;

      Picture make_picture() const override { return space.picture(); }

      std::vector<PointValues> locate(const std::vector<Place> &places) const override
      {
        std::vector<dealii::Point<dim>> points(places.size());
        std::transform(places.begin(), places.end(), points.begin(), point_at<dim>);
        return internal::locate(mesh, points);
      }

      /// Returns the sums of the rows, and sets the Peclet number and the rows of FurtherTerms.
      std::vector<double> add_stiffness(dealii::SparseMatrix<double> &stiffness,
                                        Operators &made,
                                        const Coefficients &c) const
      {
        // These terms are summed while the diffusion has not yet drowned their last digits.
        std::vector<double> sums = add_reaction(stiffness, c);
        if (c.is_lumped)
          lump(stiffness, made.further.stiffness_rows);
        std::vector<Expression> tensor = c.diffusion;
        if (!c.cross.empty())
          tensor.resize(dim, c.diffusion[0]);
        tensor.insert(tensor.end(), c.cross.begin(), c.cross.end());
        const InMaterials<dim> diffusion(g, tensor);
        dealii::SparseMatrix<double> matrix;
        try
        {
          assembler.add_stiffness(stiffness, diffusion.functions, true);
          if (c.flow().empty())
            return sums;
          matrix.reinit(pattern);
          made.peclet = assembler.add_flow(matrix, InMaterials<dim>(g, c.velocity).functions,
                                           InMaterials<dim>(g, c.drift).functions,
                                           diffusion.functions, c.is_upwinded);
        }
        catch (const ExcIndefinite &error)
        {
          throw ExcBadInput(message(
            c.cross[0].origin(), c.time ? message(", at t = ", *c.time) : "", ": ", error.cause()));
        }
        stiffness.add(1, matrix);
        for (Index row = 0; row < matrix.m(); ++row)
          for (auto entry = matrix.begin(row);
               (gives_flux[row] || !c.drift.empty()) && entry != matrix.end(row); ++entry)
          {
            if (!c.drift.empty())
              sums[row] += entry->value();
            if (gives_flux[row])
              made.further.stiffness_rows.push_back({row, entry->column(), entry->value()});
          }
        return sums;
      }

      /// With the Robin terms. Returns the sums of the rows.
      std::vector<double> add_reaction(dealii::SparseMatrix<double> &stiffness,
                                       const Coefficients &c) const
      {
        if (!c.reaction.is_zero())
          assembler.add_mass(stiffness, InMaterials<dim>(g, {c.reaction}).functions);
        BoundaryIds ids;
        if (!c.robin.is_zero())
          for (const Label id : space.mesh.get_boundary_ids())
            if (g.neumann_ids.count(id) > 0)
              ids.insert(id);
        if (c.robin.uses_label())
          for (const Label id : ids)
            assembler.add_boundary_mass(stiffness, ExpressionFunction<dim>({c.robin}, id), {id});
        else if (!c.robin.is_zero())
          assembler.add_boundary_mass(stiffness, ExpressionFunction<dim>({c.robin}, 0), ids);

        std::vector<double> sums(stiffness.m());
        if (!c.reaction.is_zero() || !c.robin.is_zero())
          for (const auto &entry : stiffness)
            sums[entry.row()] += entry.value();
        return sums;
      }

      /// Moves all entries to the diagonal, and appends what that changes for the fluxes.
      void lump(dealii::SparseMatrix<double> &matrix, std::vector<MatrixEntry> &changes) const
      {
        for (Index row = 0; row < matrix.m(); ++row)
          for (auto entry = ++matrix.begin(row); entry != matrix.end(row); ++entry)
          {
            const double value = entry->value();
            matrix.diag_element(row) += value;
            entry->value() = 0;
            if (gives_flux[row] && value != 0)
              changes.insert(changes.end(), {{row, row, value}, {row, entry->column(), -value}});
          }
      }

      /// The integrals of (v . n + r) phi_j over each part of the boundary. The velocity may be
      /// empty.
      std::vector<MatrixEntry> outflow(const std::vector<Expression> &velocity,
                                       const Expression &robin) const
      {
        std::vector<MatrixEntry> carried;
        dealii::FEFaceValues<dim> values(mesh.mapping, mesh.fe, mesh.face_rule(),
                                         dealii::update_values | dealii::update_quadrature_points |
                                           dealii::update_normal_vectors |
                                           dealii::update_JxW_values);
        DofIndices dofs(mesh.fe.n_dofs_per_cell());
        const auto add = [&](const auto &cell, const unsigned int face)
        {
          values.reinit(cell, face);
          cell->get_dof_indices(dofs);
          std::vector<double> weights(dofs.size());
          const Label id = cell->face(face)->boundary_id();
          for (const unsigned int q : values.quadrature_point_indices())
          {
            const Place x = place_of(values.quadrature_point(q));
            double flow = g.neumann_ids.count(id) > 0
                            ? robin(place_of(snapped(values.quadrature_point(q), cell)), 0, id)
                            : 0;
            for (unsigned int d = 0; d < velocity.size(); ++d)
              flow += values.normal_vector(q)[d] * velocity[d].or_zero()(x, 0, cell->material_id());
            for (unsigned int j = 0; j < dofs.size(); ++j)
              weights[j] += values.JxW(q) * flow * values.shape_value(j, q);
          }
          for (unsigned int j = 0; j < dofs.size(); ++j)
            if (weights[j] != 0)
              carried.push_back({id, dofs[j], weights[j]});
        };
        mesh.for_boundary(g.dirichlet_ids, add);
        mesh.for_boundary(g.neumann_ids, add);
        return carried;
      }

      /// Those of the cells that have a marked unknown.
      template <typename List>
      std::vector<Cell> cells_with(const std::vector<bool> &is_marked, const List &cells) const
      {
        std::vector<Cell> found;
        DofIndices dofs(mesh.fe.n_dofs_per_cell());
        for (const auto &cell : cells)
        {
          cell->get_dof_indices(dofs);
          if (std::any_of(dofs.begin(), dofs.end(), [&](const auto dof) { return is_marked[dof]; }))
            found.push_back(cell);
        }
        return found;
      }

      std::vector<bool> find_junctions() const
      {
        const std::map<Index, Label> lowest(dirichlet_nodes.begin(), dirichlet_nodes.end());
        DofIndices dofs(mesh.fe.n_dofs_per_face());
        std::vector<Index> found;
        for (const auto &cell : layer)
          for (const unsigned int f : cell->face_indices())
            if (const Label id = cell->face(f)->boundary_id(); g.dirichlet_ids.count(id) > 0)
            {
              cell->face(f)->get_dof_indices(dofs, 0);
              for (const auto dof : dofs)
                if (lowest.at(dof) != id)
                  found.push_back(dof);
            }
        return flagged_anywhere(*space.partition, found);
      }

      const Geometry &g = geometry;
      const MeshSpace<dim> space;
      const Integration<dim> &mesh = *space.integration;
      const Assembler<dim> assembler{space.dof_handler, g.rule};
      dealii::SparsityPattern pattern;

      /// The Dirichlet nodes and their followers, and the cells that have one.
      std::vector<bool> gives_flux;
      std::vector<Cell> layer;

      /// The nodes on several Dirichlet parts, and the cells that have one.
      std::vector<bool> is_junction;
      std::vector<Cell> at_junctions;
    };
  } // namespace

  std::shared_ptr<Discretization> discretize_mesh(const Geometry &geometry,
                                                  const Communicator &ranks)
  {
    if (geometry.dim == 1)
      return std::make_shared<MeshDiscretization<1>>(geometry, ranks);
    if (geometry.dim == 2)
      return std::make_shared<MeshDiscretization<2>>(geometry, ranks);
    return std::make_shared<MeshDiscretization<3>>(geometry, ranks);
  }
} // namespace fracdeal::internal::front
