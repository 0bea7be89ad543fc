// The Domain of a mesh file, or of a box with a higher degree. deal.II assembles its matrices.

#include "app/mesh_space.h"
#include "space/assembled/assembled_operator.h"
#include "space/assembled/find_grid.h"
#include "space/assembled/mesh_sampler.h"

#include <deal.II/lac/sparse_matrix.h>

namespace fracdeal::app
{
  using internal::AssembledOperator;
  using internal::Extent;

  namespace
  {
    /// A coefficient that remembers the range of the values that it has given.
    template <int dim>
    class Coefficient : public ExpressionFunction<dim>
    {
    public:
      using ExpressionFunction<dim>::ExpressionFunction;

      double value(const dealii::Point<dim> &point, const unsigned int component) const override
      {
        const double result = ExpressionFunction<dim>::value(point, component);
        Seen &range = seen[component];
        for (double known = range.least;
             result < known && !range.least.compare_exchange_weak(known, result);)
          ;
        for (double known = range.largest;
             result > known && !range.largest.compare_exchange_weak(known, result);)
          ;
        return result;
      }

      Extent range(const unsigned int component = 0) const
      {
        return {seen[component].least, seen[component].largest};
      }

    private:
      struct Seen
      {
        std::atomic<double> least = Extent().least;
        std::atomic<double> largest = Extent().largest;
      };
      mutable Seen seen[dim];
    };

    /// deal.II's matrices, and what their assembly has shown of the coefficients.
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
        bounds.mass = {1, 1};

        const Coefficient<dim> reaction(p.reaction);
        if (!p.reaction.is_zero())
          assembler.add_mass(stiffness, reaction);
        bounds.reaction = reaction.range();
        if (!p.neumann_ids.empty() && !p.robin.is_zero())
          add_robin_terms(p, assembler);

        // These terms are summed while the diffusion has not yet drowned their last digits.
        reaction_sums.resize(stiffness.m());
        if (!p.reaction.is_zero() || !p.robin.is_zero())
          for (const auto &entry : stiffness)
            reaction_sums[entry.row()] += entry.value();

        const Coefficient<dim> diffusion(p.diffusion);
        assembler.add_stiffness(stiffness, diffusion, true);
        for (unsigned int d = 0; d < dim; ++d)
          bounds.diffusion[d] = diffusion.range(d < diffusion.n_components ? d : 0);
      }

      void add_robin_terms(const Parameters &p, const Assembler<dim> &assembler)
      {
        if (!p.mesh_file.empty())
          return assembler.add_boundary_mass(stiffness, ExpressionFunction<dim>(p.robin),
                                             p.neumann_ids);
        for (const dealii::types::boundary_id id : p.neumann_ids)
        {
          const Coefficient<dim> robin(p.robin);
          assembler.add_boundary_mass(stiffness, robin, {id});
          bounds.robin[id / 2][id % 2] = robin.range();
        }
      }

      dealii::SparsityPattern pattern;
      dealii::SparseMatrix<double> stiffness;
      dealii::SparseMatrix<double> mass;
      std::vector<double> reaction_sums;

      /// They mean something only on the parameters' box.
      internal::CoefficientBounds bounds;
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
          origin.bounds = matrices->bounds;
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
