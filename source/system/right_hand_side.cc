#include <fracdeal/system/right_hand_side.h>

#include "space/sampler.h"
#include "system/problem_data.h"

#include <deal.II/base/function.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/vector.h>

namespace fracdeal
{
  using namespace internal;

  namespace
  {
    template <int dim>
    using Rule = typename Sampler<dim>::Rule;

    /// Applies a rule to a function now.
    template <int dim>
    std::vector<double> sample(const Rule<dim> &rule,
                               const dealii::Function<dim> &function,
                               const char *name,
                               const System &system)
    {
      std::vector<double> values(system.n_dofs());
      system.communicator.run_and_share_errors([&] { rule.apply(function, name, values.data()); });
      return values;
    }

    /// Gives a function a time, and later its own time back.
    template <int dim>
    class AtTime
    {
    public:
      AtTime(dealii::Function<dim> &function, const Watch &watch, const char *name, double time)
        : function(function)
      {
        FRACDEAL_REQUIRE(watch.alive(), ExcBadInput, "The function for the ", name,
                         " is not alive any more.");
        before = function.get_time();
        function.set_time(time);
      }
      AtTime(const AtTime &) = delete;
      AtTime &operator=(const AtTime &) = delete;
      ~AtTime() { function.set_time(before); }

    private:
      dealii::Function<dim> &function;
      double before;
    };

    /// Applies a rule to a function later, at any time. The function becomes one of the signals.
    template <int dim>
    std::function<void(double, double *)> in_time(const Rule<dim> &rule,
                                                  dealii::Function<dim> &function,
                                                  const char *name,
                                                  std::vector<Signal> &signals)
    {
      const auto watch = std::make_shared<Watch>(function);
      signals.push_back(
        {name, rule.points->size(),
         [points = rule.points, &function, name, watch](const double time, const std::size_t k)
         {
           const AtTime<dim> at(function, *watch, name, time);
           dealii::Point<dim> point;
           for (unsigned int d = 0; d < dim; ++d)
             point[d] = (*points)[k][d];
           return function.value(point);
         }});
      return [rule, &function, name, watch](const double time, double *dst)
      {
        const AtTime<dim> at(function, *watch, name, time);
        rule.apply(function, name, dst);
      };
    }
  } // namespace

  RightHandSideBase::RightHandSideBase(const AllAtOnceOperator &system)
    : data(std::make_unique<ProblemData>(system.shared_system()))
  {
  }

  RightHandSideBase::~RightHandSideBase() = default;

  void RightHandSideBase::add_load_view(const VectorView &load, const TimeFactor &h)
  {
    data->add_product(gather_whole(load, data->system->n_dofs(), data->system->communicator), h);
  }

  void RightHandSideBase::set_initial_view(const VectorView &values)
  {
    const System &system = *data->system;
    std::vector<double> whole = gather_whole(values, system.n_dofs(), system.communicator);
    system.space.constraints.set_zero(whole.data());
    system.communicator.run_and_share_errors(
      [&]
      {
        for (std::size_t i = 0; i < whole.size(); ++i)
          FRACDEAL_REQUIRE(std::isfinite(whole[i]), ExcBadInput, "The initial value is ", whole[i],
                           " at unknown ", i, ".");
      });
    data->initial_value = std::move(whole);
  }

  void RightHandSideBase::get_initial_value(dealii::Vector<double> &values) const
  {
    data->system->communicator.run_and_share_errors(
      [&]
      {
        const std::vector<double> state = data->initial_state();
        values = dealii::Vector<double>(state.begin(), state.end());
      });
  }

  void RightHandSideBase::assemble(SpaceTimeVector &rhs) const
  {
    data->assemble(rhs);
  }

  double RightHandSideBase::relative_residual(const SpaceTimeVector &solution) const
  {
    return data->relative_residual(solution);
  }

  template <int dim>
  RightHandSide<dim>::RightHandSide(const dealii::DoFHandler<dim, dim> &dof_handler,
                                    const AllAtOnceOperator &system,
                                    const Discretization discretization,
                                    const dealii::Mapping<dim, dim> *mapping)
    : RightHandSideBase(system)
    , mesh_watch(dof_handler)
  {
    const System &state = *implementation().system;
    state.communicator.require_equal(dof_handler.n_dofs(), "the size of the DoFHandler");
    mesh_sampler =
      std::make_unique<Sampler<dim>>(dof_handler, discretization, mapping, state.space.constraints);
  }

  template <int dim>
  RightHandSide<dim>::~RightHandSide() = default;

  template <int dim>
  Sampler<dim> &RightHandSide<dim>::sampler()
  {
    implementation().system->require_current();
    FRACDEAL_REQUIRE(mesh_watch.alive(), ExcBadInput,
                     "The DoFHandler of a RightHandSide is not alive any more.");
    mesh_sampler->require_same_mesh();
    return *mesh_sampler;
  }

  template <int dim>
  void RightHandSide<dim>::add_source(Function &f)
  {
    implementation().loads.push_back(
      in_time<dim>(sampler().cell_load(), f, "source", implementation().signals));
  }

  template <int dim>
  void RightHandSide<dim>::add_source(const Function &g, const TimeFactor &h)
  {
    implementation().add_product(
      sample<dim>(sampler().cell_load(), g, "space factor of a source", *implementation().system),
      h);
  }

  template <int dim>
  void RightHandSide<dim>::add_boundary_flux(Function &flux, const BoundaryIds &boundary_ids)
  {
    implementation().loads.push_back(in_time<dim>(sampler().boundary_load(boundary_ids), flux,
                                                  "boundary flux", implementation().signals));
  }

  template <int dim>
  void RightHandSide<dim>::add_boundary_flux(const Function &g,
                                             const TimeFactor &h,
                                             const BoundaryIds &boundary_ids)
  {
    implementation().add_product(sample<dim>(sampler().boundary_load(boundary_ids), g,
                                             "boundary flux", *implementation().system),
                                 h);
  }

  template <int dim>
  void RightHandSide<dim>::set_initial_value(const Function &psi)
  {
    implementation().initial_value =
      sample<dim>(sampler().free_values(), psi, "initial value", *implementation().system);
  }

  template <int dim>
  void RightHandSide<dim>::set_boundary_values(Function &values)
  {
    static constexpr const char *name = "boundary value";
    const Rule<dim> rule = sampler().boundary_values();
    std::vector<Signal> &signals = implementation().signals;
    signals.erase(std::remove_if(signals.begin(), signals.end(),
                                 [](const Signal &signal) { return signal.name == name; }),
                  signals.end());
    implementation().boundary = in_time<dim>(rule, values, name, signals);
  }

  template class RightHandSide<1>;
  template class RightHandSide<2>;
  template class RightHandSide<3>;
} // namespace fracdeal
