// The Domain of a mesh file, or of a box that has no stencil. deal.II assembles its matrices.

#include "app/mesh_space.h"
#include "space/assembled/assembled_operator.h"
#include "space/assembled/find_grid.h"
#include "space/assembled/mesh_sampler.h"

#include <deal.II/lac/sparse_matrix.h>

namespace fracdeal::app
{
  using internal::AssembledOperator;

  namespace
  {
    template <int dim>
    struct Matrices
    {
      Matrices(const Parameters &p, const dealii::DoFHandler<dim> &dof_handler)
      {
        const Assembler<dim> assembler(dof_handler, p.discretization);
        assembler.make_sparsity_pattern(pattern);
        stiffness.reinit(pattern);
        mass.reinit(pattern);
        assembler.add_mass(mass);
        if (!p.reaction.is_zero())
          assembler.add_mass(stiffness, ExpressionFunction<dim>(p.reaction));
        if (!p.neumann_ids.empty() && !p.robin.is_zero())
          assembler.add_boundary_mass(stiffness, ExpressionFunction<dim>(p.robin), p.neumann_ids);

        // These terms are summed while the diffusion has not yet drowned their last digits.
        reaction_sums.resize(stiffness.m());
        if (!p.reaction.is_zero() || !p.robin.is_zero())
          for (const auto &entry : stiffness)
            reaction_sums[entry.row()] += entry.value();

        assembler.add_stiffness(stiffness, ExpressionFunction<dim>(p.diffusion), true);
      }

      dealii::SparsityPattern pattern;
      dealii::SparseMatrix<double> stiffness;
      dealii::SparseMatrix<double> mass;
      std::vector<double> reaction_sums;
    };

    template <int dim>
    class MeshDomain : public Domain
    {
    public:
      MeshDomain(const Parameters &parameters,
                 const unsigned int n_ranks,
                 const SizeCheck &check_size)
        : p(parameters)
        , space(p, n_ranks, check_size)
      {
        find_probes(p, [this](const Place &place) { return space.locate(place); });
        matrices.emplace(p, space.dof_handler);
      }

      std::shared_ptr<const internal::SpatialOperator> make_operator() override
      {
        Assert(matrices, dealii::ExcInternalError());
        AssembledOperator::Origin origin = {
          internal::grid_source(space.dof_handler), {}, std::move(matrices->reaction_sums)};
        if (p.mesh_file.empty())
          origin.bounds = bounds_on_box(p);
        assembled = AssembledOperator::create(matrices->stiffness, matrices->mass,
                                              space.constraints, std::move(origin));
        matrices.reset();
        mesh_sampler.emplace(space.dof_handler, p.discretization, nullptr, assembled->constraints);
        return assembled;
      }

      const internal::Sampler &sampler() const override { return *mesh_sampler; }

      MeshPart part(const MeshPart::Use use) const override { return space.part(p, use); }
      Picture picture() const override { return space.picture(); }

    private:
      const Parameters &p;
      MeshSpace<dim> space;
      std::optional<Matrices<dim>> matrices;
      std::shared_ptr<const AssembledOperator> assembled;
      std::optional<internal::MeshSampler<dim>> mesh_sampler;
    };
  } // namespace

  std::unique_ptr<Domain> make_mesh_domain(const Parameters &parameters,
                                           const unsigned int n_ranks,
                                           const Domain::SizeCheck &check_size)
  {
    if (parameters.dim == 1)
      return std::make_unique<MeshDomain<1>>(parameters, n_ranks, check_size);
    if (parameters.dim == 2)
      return std::make_unique<MeshDomain<2>>(parameters, n_ranks, check_size);
    return std::make_unique<MeshDomain<3>>(parameters, n_ranks, check_size);
  }
} // namespace fracdeal::app
