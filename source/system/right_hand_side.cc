#include <fracdeal/system/right_hand_side.h>

#include "space/assembled/mesh_sampler.h"
#include "space/nonlinear/nodal_source.h"
#include "space/points.h"
#include "system/data_builder.h"
#include "system/user_vectors.h"

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/vector.h>

namespace fracdeal
{
  using namespace internal;

  namespace
  {
    /// Functions that are not const depend on time.
    template <typename Function>
    FieldPointer field_of(const std::map<Label, Function *> &functions, const char *name)
    {
      std::map<Function *, FieldPointer> made;
      std::map<Label, FieldPointer> pieces;
      FRACDEAL_REQUIRE(!functions.empty(), ExcBadInput, "The map for the ", name, " is empty.");
      for (const auto &[id, function] : functions)
      {
        FRACDEAL_REQUIRE(function != nullptr, ExcBadInput, "The ", name, " for the id ", id,
                         " is a null pointer.");
        if constexpr (std::is_const_v<Function>)
          made.emplace(function, steady_field(*function, name));
        else
          made.emplace(function, field_in_time(*function, name));
        pieces[id] = made[function];
      }
      return piecewise_field(std::move(pieces));
    }

    std::vector<double> local_values(const VectorView &view, const System &system)
    {
      return internal::local_values(view, system.space.partition(), system.communicator);
    }
  } // namespace

  RightHandSideBase::RightHandSideBase(ProblemData data)
    : data(std::make_unique<ProblemData>(std::move(data)))
  {
  }

  RightHandSideBase::~RightHandSideBase() = default;

  void RightHandSideBase::add_load_view(const VectorView &load, const TimeFactor &h)
  {
    // A load is summed over the ranks, so the ghosts must not repeat what their owners hold.
    std::vector<double> local = local_values(load, *data->system);
    for (std::size_t i = data->system->space.partition().n_owned(); i < local.size(); ++i)
      local[i] = 0;
    data->add_product(std::move(local), h);
  }

  void RightHandSideBase::set_initial_view(const VectorView &values)
  {
    data->set_initial_value(local_values(values, *data->system));
  }

  void RightHandSideBase::set_rate_view(const VectorView &values)
  {
    data->set_initial_rate(local_values(values, *data->system));
  }

  void RightHandSideBase::set_jumps(const std::vector<double> &times)
  {
    data->system->communicator.run_and_share_errors(
      [&]
      {
        for (const double time : times)
          FRACDEAL_REQUIRE(std::isfinite(time), ExcBadInput, "The time of a jump is ", time, ".");
        data->set_jumps(times);
      });
  }

  void RightHandSideBase::get_initial_value(dealii::Vector<double> &values) const
  {
    data->system->communicator.run_and_share_errors(
      [&]
      {
        const std::vector<double> state =
          data->system->space.partition().gather(data->initial_state().data());
        values = dealii::Vector<double>(state.begin(), state.end());
      });
  }

  void RightHandSideBase::get_initial_view(const VectorView &values) const
  {
    data->system->communicator.run_and_share_errors(
      [&] { fill_view(values, data->system->space.partition(), data->initial_state().data()); });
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
    : RightHandSideBase(ProblemData(system))
    , mesh_watch(dof_handler)
  {
    const System &state = *implementation().system;
    state.communicator.require_equal(dof_handler.n_dofs(), "the size of the DoFHandler");
    state.space.ranks().run_and_share_errors(
      [&]
      {
        mesh_sampler = std::make_unique<MeshSampler<dim>>(dof_handler, discretization, mapping,
                                                          state.space.constraints);
      });
  }

  template <int dim>
  RightHandSide<dim>::~RightHandSide() = default;

  template <int dim>
  DataBuilder RightHandSide<dim>::builder()
  {
    implementation().system->require_current();
    FRACDEAL_REQUIRE(mesh_watch.alive(), ExcBadInput,
                     "The DoFHandler of a RightHandSide is not alive any more.");
    mesh_sampler->require_same_mesh();
    return {implementation(), *mesh_sampler};
  }

  template <int dim>
  void RightHandSide<dim>::add_source(Function &f)
  {
    builder().add_source(field_in_time(f, "source"));
  }

  template <int dim>
  void RightHandSide<dim>::add_source(const Function &g, const TimeFactor &h)
  {
    builder().add_source(steady_field(g, "space factor of a source"), h);
  }

  template <int dim>
  void RightHandSide<dim>::add_source(const std::map<dealii::types::material_id, Function *> &f)
  {
    DataBuilder add = builder();
    for (const auto &piece : f)
      mesh_sampler->require_material(piece.first);
    add.add_source(field_of(f, "source"));
  }

  template <int dim>
  void
  RightHandSide<dim>::add_source(const std::map<dealii::types::material_id, const Function *> &g,
                                 const TimeFactor &h)
  {
    DataBuilder add = builder();
    for (const auto &piece : g)
      mesh_sampler->require_material(piece.first);
    add.add_source(field_of(g, "space factor of a source"), h);
  }

  template <int dim>
  void RightHandSide<dim>::add_point_source(const dealii::Point<dim, double> &point,
                                            const TimeFactor &rate)
  {
    builder().add_point_source(mesh_sampler->values_at(point), rate);
  }

  template <int dim>
  void RightHandSide<dim>::add_boundary_flux(Function &flux, const BoundaryIds &boundary_ids)
  {
    builder().add_boundary_flux(field_in_time(flux, "boundary flux"), boundary_ids);
  }

  template <int dim>
  void RightHandSide<dim>::add_boundary_flux(const Function &g,
                                             const TimeFactor &h,
                                             const BoundaryIds &boundary_ids)
  {
    builder().add_boundary_flux(steady_field(g, "boundary flux"), h, boundary_ids);
  }

  template <int dim>
  void RightHandSide<dim>::set_initial_value(const Function &psi)
  {
    builder().set_initial_value(steady_field(psi, "initial value"));
  }

  template <int dim>
  void RightHandSide<dim>::set_initial_boundary_value(const Function &psi)
  {
    builder().set_boundary_start(steady_field(psi, "initial value"), {});
  }

  template <int dim>
  void RightHandSide<dim>::set_initial_rate(const Function &rate)
  {
    builder().set_initial_rate(steady_field(rate, "initial rate"));
  }

  template <int dim>
  void RightHandSide<dim>::set_immobile_initial_value(const Function &psi)
  {
    builder().set_immobile_value(steady_field(psi, "immobile initial value"));
  }

  template <int dim>
  void RightHandSide<dim>::set_nonlinear_source(NonlinearSource g)
  {
    DataBuilder add = builder();
    FRACDEAL_REQUIRE(g != nullptr, ExcBadInput, "The nonlinear source is an empty function.");
    const StateFieldPointer field =
      pointwise_state_field([g = std::move(g)](const Place &place, const double t, const double u)
                            { return g(point_at<dim>(place), t, u); },
                            dim);
    const SpatialOperator &space = implementation().system->space;
    space.ranks().run_and_share_errors(
      [&]
      {
        add.set_nonlinear_term(nodal_source(field, node_points(*mesh_sampler, space.n_dofs(), dim),
                                            space.constraints.partition));
      });
  }

  template <int dim>
  void RightHandSide<dim>::set_boundary_values(Function &values)
  {
    builder().set_boundary_values(field_in_time(values, "boundary value"), {});
  }

  template <int dim>
  void RightHandSide<dim>::set_boundary_values(
    const std::map<dealii::types::boundary_id, Function *> &values)
  {
    BoundaryIds ids;
    for (const auto &piece : values)
      ids.insert(piece.first);
    builder().set_boundary_values(field_of(values, "boundary value"), ids);
  }

  template class RightHandSide<1>;
  template class RightHandSide<2>;
  template class RightHandSide<3>;
} // namespace fracdeal
