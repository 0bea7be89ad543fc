#include "app/model.h"

#include "app/space.h"
#include "solvers/two_sided_solve.h"
#include "system/problem_data.h"

#include <deal.II/lac/sparse_matrix.h>

namespace fracdeal::app
{
  namespace
  {
    /// Dirichlet values that start from the initial value, so that switching them on at t = 0 is a
    /// jump like any later one. Otherwise the cells at the boundary start out partly filled, and
    /// the memory of that outlasts the tail of a pulse.
    template <int dim>
    class SwitchedOnAtStart : public ExpressionFunction<dim>
    {
    public:
      explicit SwitchedOnAtStart(const Parameters &p)
        : ExpressionFunction<dim>(p.dirichlet_value)
        , initial(p.initial_value)
      {
      }

      double value(const dealii::Point<dim> &point, const unsigned int component) const override
      {
        try
        {
          if (this->get_time() == 0)
            return initial.value(point, component);
        }
        catch (const ExcBadInput &)
        {
          // The initial value need not be finite on a Dirichlet face.
        }
        return ExpressionFunction<dim>::value(point, component);
      }

    private:
      ExpressionFunction<dim> initial;
    };

    template <int dim>
    class ModelIn : public Model
    {
    public:
      using Function = ExpressionFunction<dim>;

      ModelIn(const Parameters &parameters,
              const unsigned int n_ranks,
              const std::function<void(const Footprint &)> &check_size)
        : p(parameters)
        , space(p, n_ranks, check_size)
      {
        for (const Place &place : p.probes)
          p.blame("Output/Probes", [&] { probes.push_back(space.locate(place)); });
        const Assembler<dim> assembler(space.dof_handler, p.discretization);
        assembler.make_sparsity_pattern(pattern);
        stiffness.reinit(pattern);
        mass.reinit(pattern);
        assembler.add_mass(mass);
        if (!p.reaction.is_zero())
          assembler.add_mass(stiffness, Function(p.reaction));
        if (!p.neumann_ids.empty() && !p.robin.is_zero())
          assembler.add_boundary_mass(stiffness, Function(p.robin), p.neumann_ids);

        // These terms are summed while the diffusion has not yet drowned their last digits.
        reaction_sums.resize(stiffness.m());
        if (!p.reaction.is_zero() || !p.robin.is_zero())
          for (const auto &entry : stiffness)
            reaction_sums[entry.row()] += entry.value();
        assembler.add_stiffness(stiffness, Function(p.diffusion), true);
      }

      ModelIn(const ModelIn &) = delete;
      ModelIn &operator=(const ModelIn &) = delete;
      ~ModelIn() override { given_system.clear(); }

      void make_system(const TimeOperator &time, MPI_Comm communicator) override
      {
        given_system.initialize(stiffness, mass, space.constraints, time, communicator);
        given_system.system().space.set_reaction_sums(std::move(reaction_sums));
        current_system = &given_system;
      }

      void make_data() override
      {
        current_data = &side.emplace(space.dof_handler, given_system, p.discretization);
        const auto steady = [](double) { return 1.; };
        if (p.source.depends_on_time())
          side->add_source(source);
        else if (!p.source.is_zero())
          side->add_source(source, steady);
        name_signals({"Equation/Source", p.source});
        for (std::size_t k = 0; k < p.space_factors.size(); ++k)
        {
          side->add_source(Function(p.space_factors[k]),
                           [h = p.time_factors[k]](const double t) { return h({}, t); });
          name_signals({"Equation/Source time factors", p.time_factors[k]});
        }
        if (!p.neumann_ids.empty() && p.flux.depends_on_time())
          side->add_boundary_flux(flux, p.neumann_ids);
        else if (!p.neumann_ids.empty() && !p.flux.is_zero())
          side->add_boundary_flux(flux, steady, p.neumann_ids);
        name_signals({"Boundary/Neumann flux", p.flux});
        if (!p.initial_value.is_zero())
          side->set_initial_value(Function(p.initial_value));
        if (p.dirichlet_value.depends_on_time())
          side->set_boundary_values(p.accuracy > 0 ? switched_boundary : boundary);
        name_signals({"Boundary/Dirichlet value", p.dirichlet_value});
      }

      void set_progress(const std::function<void(std::size_t, std::size_t)> &progress) override
      {
        side->implementation().progress = progress;
      }

      BoxFacts set_up_preconditioner() override
      {
        if (!box)
        {
          preconditioner.initialize(space.dof_handler, system());
          box = {preconditioner.is_exact(), preconditioner.contrast()};
        }
        return *box;
      }

      void free_preconditioner() override
      {
        preconditioner.clear();
        box.reset();
      }

      void solve_direct(SpaceTimeVector &rhs_and_solution) override
      {
        internal::invert_to_tolerance(preconditioner.implementation(), rhs_and_solution,
                                      rhs_and_solution, p.tolerance, reassemble());
      }

      void require_constant_coefficients() override
      {
        if (!set_up_preconditioner().is_exact)
          SolverDirect<dim>().initialize(space.dof_handler, system());
      }

      IterationReport iterate(SpaceTimeVector &solution,
                              const SpaceTimeVector &rhs,
                              const IterationSettings &settings) override
      {
        return internal::iterate_to_tolerance(preconditioner.implementation(), solution, rhs,
                                              settings, reassemble());
      }

      Outcome solve_stepping(const Ready &ready,
                             const bool measure_residual,
                             const Stepping::Callback &callback) override
      {
        TimeStepper<dim> stepper;
        stepper.initialize(space.dof_handler, system(), {spatial_settings(), measure_residual});
        ready(stepper.spatial_solver());
        const auto report = stepper.solve(data(), callback);
        return {report.spatial_iterations, report.relative_residual.value_or(std::nan(""))};
      }

      Outcome solve_low_rank(const Ready &ready,
                             const unsigned int max_rank,
                             const std::function<void(unsigned int, double)> &progress,
                             LowRankSolution &solution) override
      {
        SolverLowRank<dim> solver;
        solver.initialize(space.dof_handler, system(), {spatial_settings(), max_rank, progress});
        ready(solver.spatial_solver());
        const auto report = solver.solve(solution, data());
        return {report.spatial_solves, report.relative_residual};
      }

      internal::Grid grid() const override
      {
        return internal::find_grid(space.dof_handler, system().system().communicator);
      }

      std::vector<Place> support_points() const override { return space.support_points(); }

      void write_vtu(std::ostream &out, const Values &values, const double time) const override
      {
        space.write_vtu(out, values, time);
      }

      MeshPart mesh_part(const MeshPart::Use use) const override { return space.part(p, use); }

    private:
      /// Gives the name to the signals that the data has gained.
      void name_signals(const Datum &datum)
      {
        signals.resize(side->implementation().signals.size(), datum);
      }

      internal::Reassemble reassemble() const
      {
        return [this](SpaceTimeVector &rhs) { data().assemble(rhs); };
      }

      SpatialSettings spatial_settings() const
      {
        return {p.tolerance, SpatialSolver::automatic, {}, p.max_iterations};
      }

      const Parameters &p;
      Space<dim> space;
      dealii::SparsityPattern pattern;
      dealii::SparseMatrix<double> stiffness;
      dealii::SparseMatrix<double> mass;
      std::vector<double> reaction_sums;
      AllAtOnceOperator given_system;
      Function source{p.source};
      Function flux{p.flux};
      Function boundary{p.dirichlet_value};
      SwitchedOnAtStart<dim> switched_boundary{p};
      std::optional<RightHandSide<dim>> side;
      PreconditionTwoSided<dim> preconditioner;
      std::optional<BoxFacts> box;
    };
  } // namespace

  std::unique_ptr<Model> Model::create(const Parameters &parameters,
                                       const unsigned int n_ranks,
                                       const std::function<void(const Footprint &)> &check_size)
  {
    if (parameters.dim == 1)
      return std::make_unique<ModelIn<1>>(parameters, n_ranks, check_size);
    if (parameters.dim == 2)
      return std::make_unique<ModelIn<2>>(parameters, n_ranks, check_size);
    return std::make_unique<ModelIn<3>>(parameters, n_ranks, check_size);
  }
} // namespace fracdeal::app
