#include "support/stencil.h"

#include "solvers/all_at_once/two_sided.h"
#include "solvers/all_at_once/two_sided_solve.h"
#include "solvers/low_rank/low_rank.h"
#include "solvers/stepping/stepping.h"
#include "space/assembled/assembled_operator.h"
#include "space/stencil/box_sampler.h"
#include "space/stencil/stencil_operator.h"
#include "support/any_mesh.h"
#include "system/data_builder.h"

namespace fracdeal::test
{
  namespace
  {
    class GivenField : public internal::Field
    {
    public:
      GivenField(TimeField function, const std::array<bool, 3> depends)
        : function(std::move(function))
        , depends(depends)
      {
      }

      double value(const Xyz &x, const double t, internal::Label) const override
      {
        return function(x, t);
      }
      bool depends_on(const unsigned int d) const override { return depends[d]; }

    private:
      TimeField function;
      std::array<bool, 3> depends;
    };

    internal::FieldPointer steady(const Field &f,
                                  const std::array<bool, 3> depends = {true, true, true})
    {
      return f ? field_of([f](const Xyz &x, double) { return f(x); }, depends) : nullptr;
    }

    std::vector<internal::Axis> axes_of(const Spec &spec)
    {
      std::vector<internal::Axis> axes(spec.dim);
      for (int d = 0; d < spec.dim; ++d)
      {
        for (unsigned int i = 0; i <= spec.cells[d]; ++i)
          axes[d].lines.push_back(spec.lower[d] +
                                  (spec.upper[d] - spec.lower[d]) * (i * (1. / spec.cells[d])));
        axes[d].unit_points = {0, 1};
        axes[d].has_equal_cells = true;
        axes[d].periodic = spec.faces[2 * d] == 'P';
        for (int side = 0; side < 2; ++side)
          axes[d].fixed[side] = spec.faces[2 * d + side] == 'D';
      }
      return axes;
    }

    internal::BoxCoefficients coefficients_of(const Space &space, const std::array<bool, 3> depends)
    {
      const Spec &spec = space.spec;
      internal::BoxCoefficients coefficients;
      coefficients.diffusion.fill(steady(spec.diffusion[0], depends));
      for (std::size_t d = 1; d < spec.diffusion.size(); ++d)
        coefficients.diffusion[d] = steady(spec.diffusion[d], depends);
      coefficients.reaction = steady(spec.reaction, depends);
      coefficients.mass = steady(spec.density, depends);
      for (const dealii::types::boundary_id id : space.ids('N'))
        coefficients.robin[id / 2][id % 2] = steady(spec.robin, depends);

      return coefficients;
    }

    SpaceTimeVector solve_by(const std::string &method,
                             const AllAtOnceOperator &system,
                             const RightHandSideBase &data,
                             const SpatialSettings &settings)
    {
      SpaceTimeVector u;
      if (method == "low rank")
      {
        LowRankSolution factors;
        internal::LowRank(system.shared_system(), settings, 200, {})
          .solve(factors, data.implementation());
        return expanded(system, factors);
      }
      if (method == "stepping")
      {
        system.initialize_vector(u);
        internal::Stepping(system.shared_system(), settings)
          .solve(data.implementation(), false, internal::sink_of(system.system(), u));
        return u;
      }

      data.assemble(u);
      internal::TwoSided two_sided(system.shared_system());
      two_sided.choose_scaling(method == "scaled gmres" ? Scaling::on : Scaling::automatic);
      if (method == "direct")
      {
        internal::require_exact(two_sided);
        internal::invert_to_tolerance(two_sided, u, u, settings.tolerance);
      }
      else
        internal::iterate_to_tolerance(
          two_sided, u, u,
          {settings.tolerance, settings.max_spatial_iterations, 50, method == "ncg"});
      return u;
    }
  } // namespace

  bool is_box_of_equal_cells(const Spec &spec)
  {
    return spec.shape == Region::box && spec.stretch == 1 && !spec.lumped_mass;
  }

  std::shared_ptr<const internal::SpatialOperator> with_bounds(const Space &space)
  {
    const Spec &spec = space.spec;
    return internal::AssembledOperator::create(
      space.stiffness, space.mass, space.constraints,
      {{},
       coefficients_of(space, {true, true, true})
         .bounds(internal::BoxNodes(axes_of(spec), spec.discretization), spec.degree),
       space.reaction_sums});
  }

  internal::FieldPointer field_of(const TimeField &function, const std::array<bool, 3> depends)
  {
    return std::make_shared<GivenField>(function, depends);
  }

  Stencil::Stencil(const Space &space, const std::array<bool, 3> depends)
    : space(space)
  {
    const Spec &spec = space.spec;
    const auto nodes =
      std::make_shared<const internal::BoxNodes>(axes_of(spec), spec.discretization);
    spatial = std::make_shared<internal::StencilOperator>(nodes, coefficients_of(space, depends));
    sampler = std::make_unique<internal::BoxSampler>(nodes);
    for (const Xyz &x : space.points)
    {
      internal::BoxNodes::Node node = {};
      for (int d = 0; d < spec.dim; ++d)
        node[d] =
          std::lround((x[d] - spec.lower[d]) / (spec.upper[d] - spec.lower[d]) * spec.cells[d]);
      dof_of.push_back(nodes->dof(node));
    }
  }

  Matrix Stencil::solve(const std::string &method,
                        const TimeOperator &time,
                        const Data &data,
                        const SpatialSettings &settings,
                        MPI_Comm communicator) const
  {
    AllAtOnceOperator system;
    system.initialize(spatial, time, communicator);
    internal::FieldData side(system);
    internal::DataBuilder add = side.builder(*sampler);
    if (data.source)
      add.add_source(field_of(data.source));
    if (data.initial)
      add.set_initial_value(steady(data.initial));
    if (data.boundary)
      add.set_boundary_values(field_of(data.boundary), {});
    if (data.flux)
      add.add_boundary_flux(field_of(data.flux), space.ids('N'));

    const Matrix own = table(solve_by(method, system, side, settings));
    Matrix result(own.m(), own.n());
    for (std::size_t step = 0; step < own.m(); ++step)
      for (std::size_t i = 0; i < own.n(); ++i)
        result(step, i) = own(step, dof_of[i]);
    return result;
  }
} // namespace fracdeal::test
