// The Domain of a mesh file, or of a box that has no stencil. deal.II assembles its matrices.

#include "app/mesh_rules.h"
#include "app/mesh_space.h"
#include "space/assembled/deal_rows.h"
#include "space/assembled/divided_rules.h"
#include "space/assembled/find_grid.h"
#include "space/assembled/mesh_sampler.h"
#include "trilinos/distributed_operator.h"

#include <deque>

namespace fracdeal::app
{
  using internal::AssembledOperator;

  namespace
  {
    /// One expression for each component, on the cells or faces with one label.
    template <int dim>
    class ExpressionFunction : public dealii::Function<dim>
    {
    public:
      ExpressionFunction(const std::vector<Expression> &components, const internal::Label label)
        : dealii::Function<dim>(components.size())
        , components(components)
        , label(label)
      {
      }

      double value(const dealii::Point<dim> &point, const unsigned int component) const override
      {
        return components[component](internal::place_of(point), 0, label);
      }

    private:
      std::vector<Expression> components;
      internal::Label label;
    };

    /// Such a function for each material.
    template <int dim>
    struct InMaterials
    {
      InMaterials(const Parameters &p, const std::vector<Expression> &components)
      {
        if (!p.mesh)
          functions[0] = &kept.emplace_back(components, 0);
        else
          for (const CheckedMesh::Group &group : p.mesh->material_groups)
            functions[group.tag] = &kept.emplace_back(components, group.tag);
      }

      std::deque<ExpressionFunction<dim>> kept;
      typename Assembler<dim>::ByMaterial functions;
    };

    template <int dim>
    struct Matrices
    {
      Matrices(const Parameters &p, const dealii::DoFHandler<dim> &dof_handler)
      {
        const Assembler<dim> assembler(dof_handler, p.discretization);
        assembler.make_sparsity_pattern(pattern);
        stiffness.reinit(pattern);
        mass.reinit(pattern);
        assembler.add_mass(mass, InMaterials<dim>(p, {p.capacity}).functions);
        if (!p.reaction.is_zero())
          assembler.add_mass(stiffness, InMaterials<dim>(p, {p.reaction}).functions);
        internal::BoundaryIds ids;
        if (!p.robin.is_zero())
          for (const internal::Label id : dof_handler.get_triangulation().get_boundary_ids())
            if (p.neumann_ids.count(id) > 0)
              ids.insert(id);
        if (p.robin.uses_label())
          for (const internal::Label id : ids)
            assembler.add_boundary_mass(stiffness, ExpressionFunction<dim>({p.robin}, id), {id});
        else if (!p.robin.is_zero())
          assembler.add_boundary_mass(stiffness, ExpressionFunction<dim>({p.robin}, 0), ids);

        // These terms are summed while the diffusion has not yet drowned their last digits.
        reaction_sums.resize(stiffness.m());
        if (!p.reaction.is_zero() || !p.robin.is_zero())
          for (const auto &entry : stiffness)
            reaction_sums[entry.row()] += entry.value();

        assembler.add_stiffness(stiffness, InMaterials<dim>(p, p.diffusion).functions, true);
      }

      dealii::SparsityPattern pattern;
      dealii::SparseMatrix<double> stiffness;
      dealii::SparseMatrix<double> mass;
      std::vector<double> reaction_sums;
    };

    /// A matrix that was assembled on a rank's part, with so many nodes.
    internal::MatrixShare share_of(const dealii::SparseMatrix<double> &matrix,
                                   const internal::Partition &partition,
                                   const std::size_t n_nodes)
    {
      const auto append = [rows = internal::DealRows(matrix),
                           &partition](const std::size_t row, internal::SpatialMatrix::Row &entries)
      {
        rows.for_row(partition.local(static_cast<internal::Index>(row)),
                     [&](const internal::Index column, const double value)
                     {
                       // has_only_diagonal() says why a -0 counts.
                       if (value != 0 || std::signbit(value))
                         entries.emplace_back(partition.global(column), value);
                     });
      };
      internal::MatrixShare share = {append};
      for (std::size_t ghost = partition.n_owned(); ghost < n_nodes; ++ghost)
      {
        internal::SpatialMatrix::Row entries;
        append(partition.global(ghost), entries);
        for (const auto &[column, value] : entries)
          share.for_others.push_back({partition.global(ghost), column, value});
      }
      return share;
    }

    template <int dim>
    class MeshDomain : public Domain
    {
    public:
      MeshDomain(const Parameters &parameters, const internal::Communicator &given)
        : p(parameters)
        , space(p, given)
      {
        ranks = given;
        find_points(p, [this](const std::vector<Place> &places) { return space.locate(places); });
        matrices.emplace(p, space.dof_handler);
        if (!p.velocity.empty())
          add_advection();
        find_layer();
        find_junctions();
      }

      std::shared_ptr<const internal::SpatialOperator> make_operator() override
      {
        Assert(matrices, dealii::ExcInternalError());
        const bool is_divided = space.partition->is_divided();
        assembled = is_divided ? divided_operator() : whole_operator();
        matrices.reset();
        mesh_sampler.emplace(space.dof_handler, p.discretization, nullptr, assembled->constraints,
                             is_divided ? std::optional(space.own_cells) : std::nullopt);
        if (p.needs_cell_terms())
          cell_rules = make_cell_rules(p, *space.integration, assembled->n_dofs());
        return assembled;
      }

      const internal::Sampler &sampler() const override { return *mesh_sampler; }

      MeshPart part(const MeshPart::Use use) const override { return space.part(p, use); }
      Picture picture() const override { return space.picture(); }

      std::vector<std::pair<internal::Index, internal::Label>> dirichlet_nodes() const override
      {
        return space.dirichlet_nodes;
      }

      void for_patches(const PatchRequest &request, const PatchVisitor &visit) const override
      {
        using Kind = PatchRequest::Kind;
        MeshPatches<dim> patches(*space.integration, visit);

        // Assembler cannot know that a coefficient is noise, and always snaps its points.
        if (request.kind == Kind::neumann_faces)
          patches.visit_faces(p.neumann_ids,
                              !request.integrand.is_noise() || &request.integrand == &p.robin);
        else if (request.kind == Kind::junctions)
          patches.visit_cells(at_junctions, request.direction, junctions, p.dirichlet_ids);
        else
          patches.visit_cells(layer, request.kind == Kind::slopes ? std::optional(request.direction)
                                                                  : std::nullopt);
      }

    private:
      std::shared_ptr<const internal::SpatialOperator> whole_operator()
      {
        AssembledOperator::Origin origin = {
          internal::grid_source(space.dof_handler), {}, std::move(matrices->reaction_sums)};
        if (p.mesh_file.empty())
          origin.bounds = bounds_on_box(p);
        return AssembledOperator::create(matrices->stiffness, matrices->mass, space.constraints,
                                         std::move(origin));
      }

      std::shared_ptr<const internal::SpatialOperator> divided_operator()
      {
        // A mesh file has no constraints but its Dirichlet values.
        const internal::Partition &partition = *space.partition;
        internal::ConstraintLines own = internal::ConstraintLines::read(
          space.constraints, space.n_nodes, {{0, partition.n_owned()}});
        for (internal::MatrixEntry &line : own.lines)
          line.row = partition.global(line.row);
        matrices->reaction_sums.resize(space.n_nodes);
        return internal::make_distributed_operator(
          partition, share_of(matrices->stiffness, partition, space.n_nodes),
          share_of(matrices->mass, partition, space.n_nodes), std::move(own),
          std::move(matrices->reaction_sums));
      }

      void add_advection()
      {
        dealii::SparseMatrix<double> matrix(matrices->pattern);
        advection.peclet = Assembler<dim>(space.dof_handler, p.discretization)
                             .add_advection(matrix, InMaterials<dim>(p, p.velocity).functions,
                                            InMaterials<dim>(p, p.diffusion).functions);
        advection.peclet = ranks.max(advection.peclet);
        matrices->stiffness.add(1, matrix);
        for (const auto &[row, id] : space.dirichlet_nodes)
          for (auto entry = matrix.begin(row); entry != matrix.end(row); ++entry)
            advection.rows.push_back({row, entry->column(), entry->value()});
        find_what_is_carried();
      }

      void find_what_is_carried()
      {
        const internal::Integration<dim> &mesh = *space.integration;
        dealii::FEFaceValues<dim> values(mesh.mapping, mesh.fe, mesh.face_rule(),
                                         dealii::update_values | dealii::update_quadrature_points |
                                           dealii::update_normal_vectors |
                                           dealii::update_JxW_values);
        std::vector<dealii::types::global_dof_index> dofs(mesh.fe.n_dofs_per_cell());
        const auto add = [&](const auto &cell, const unsigned int face)
        {
          values.reinit(cell, face);
          cell->get_dof_indices(dofs);
          std::vector<double> weights(dofs.size());
          for (const unsigned int q : values.quadrature_point_indices())
            for (unsigned int d = 0; d < dim; ++d)
            {
              const double flow =
                values.JxW(q) * values.normal_vector(q)[d] *
                p.velocity[d].or_zero()(internal::place_of(values.quadrature_point(q)), 0,
                                        cell->material_id());
              for (unsigned int j = 0; j < dofs.size(); ++j)
                weights[j] += flow * values.shape_value(j, q);
            }
          for (unsigned int j = 0; j < dofs.size(); ++j)
            if (weights[j] != 0)
              advection.carried.push_back({cell->face(face)->boundary_id(), dofs[j], weights[j]});
        };
        mesh.for_boundary(p.dirichlet_ids, add);
        mesh.for_boundary(p.neumann_ids, add);
      }

      void find_layer()
      {
        std::vector<bool> is_dirichlet(space.dof_handler.n_dofs());
        for (const auto &node : space.dirichlet_nodes)
          is_dirichlet[node.first] = true;
        for (const auto &cell : space.dof_handler.active_cell_iterators())
          for (const unsigned int v : cell->vertex_indices())
            if (is_dirichlet[cell->vertex_dof_index(v, 0)])
            {
              layer.push_back(cell);
              break;
            }
      }

      void find_junctions()
      {
        const std::map<internal::Index, internal::Label> lowest(space.dirichlet_nodes.begin(),
                                                                space.dirichlet_nodes.end());
        std::vector<dealii::types::global_dof_index> dofs(
          space.dof_handler.get_fe().n_dofs_per_face());
        std::vector<internal::Index> found;
        for (const auto &cell : layer)
          for (const unsigned int f : cell->face_indices())
            if (const internal::Label id = cell->face(f)->boundary_id();
                p.dirichlet_ids.count(id) > 0)
            {
              cell->face(f)->get_dof_indices(dofs, 0);
              for (const auto dof : dofs)
                if (lowest.at(dof) != id)
                  found.push_back(dof);
            }
        const std::vector<bool> is_junction = internal::flagged_anywhere(*space.partition, found);
        for (const auto &node : space.dirichlet_nodes)
          if (is_junction[node.first])
            junctions.insert(node.first);
        for (const auto &cell : layer)
          for (const unsigned int v : cell->vertex_indices())
            if (junctions.count(cell->vertex_dof_index(v, 0)) > 0)
            {
              at_junctions.push_back(cell);
              break;
            }
      }

      const Parameters &p;
      MeshSpace<dim> space;

      /// The cells with a Dirichlet node.
      std::vector<typename MeshPatches<dim>::Cell> layer;

      /// The nodes on several Dirichlet parts, and the cells that have one.
      std::set<internal::Index> junctions;
      std::vector<typename MeshPatches<dim>::Cell> at_junctions;

      std::optional<Matrices<dim>> matrices;
      std::shared_ptr<const internal::SpatialOperator> assembled;
      std::optional<internal::MeshSampler<dim>> mesh_sampler;
    };
  } // namespace

  std::unique_ptr<Domain> make_mesh_domain(const Parameters &parameters,
                                           const internal::Communicator &ranks)
  {
    if (parameters.dim == 1)
      return std::make_unique<MeshDomain<1>>(parameters, ranks);
    if (parameters.dim == 2)
      return std::make_unique<MeshDomain<2>>(parameters, ranks);
    return std::make_unique<MeshDomain<3>>(parameters, ranks);
  }
} // namespace fracdeal::app
