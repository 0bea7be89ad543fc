#pragma once

/// @file
/// Sources, initial values and boundary data.

#include <fracdeal/space/assembler.h>
#include <fracdeal/system/all_at_once_operator.h>

#include <functional>
#include <map>

namespace fracdeal
{
  namespace internal
  {
    class DataBuilder;
    class ProblemData;

    template <int dim>
    class MeshSampler;
  } // namespace internal

  /// The part of RightHandSide that does not depend on the dimension.
  class RightHandSideBase
  {
  public:
    /// A function of time alone.
    using TimeFactor = std::function<double(double)>;

    RightHandSideBase(const RightHandSideBase &) = delete;
    RightHandSideBase &operator=(const RightHandSideBase &) = delete;

    /// Adds h(t) times a load vector from your own assembly loop, condensed or not. The vector
    /// is distributed, or whole on every rank.
    template <typename VectorType, internal::IfDealVector<VectorType> = 0>
    void add_load(const VectorType &load, const TimeFactor &h)
    {
      add_load_view(internal::view_of(load), h);
    }

    /// Sets u(0) from a vector, likewise. Its constrained entries are not read.
    template <typename VectorType, internal::IfDealVector<VectorType> = 0>
    void set_initial_value(const VectorType &values)
    {
      set_initial_view(internal::view_of(values));
    }

    /// Sets du/dt at t = 0 from a vector, for an order above 1. Where the boundary values change in
    /// time, it must have their rate at the Dirichlet nodes.
    template <typename VectorType, internal::IfDealVector<VectorType> = 0>
    void set_initial_rate(const VectorType &values)
    {
      set_rate_view(internal::view_of(values));
    }

    /// Names the times at which sources, fluxes or boundary values jump. The steps around each then
    /// share out the jump, so that a pulse keeps its mass with any scheme. It calls all time
    /// factors again. A TimeRefinement finds jumps by itself, and ends a step at each.
    void set_jumps(const std::vector<double> &times);

    /// Gives u(0) as the solver sees it, with its constraints applied, whole on every rank.
    void get_initial_value(dealii::Vector<double> &values) const;

    /// The same for a vector that is divided as the matrices are, and has no ghost entries.
    template <typename VectorType, internal::IfDealVector<VectorType> = 0>
    void get_distributed_initial_value(VectorType &values) const
    {
      get_initial_view(internal::view_of(values));
    }

    /// Gives `rhs` its size and the values of all steps.
    void assemble(SpaceTimeVector &rhs) const;

    /// Like AllAtOnceOperator::relative_residual(), for when the assembled vector is gone. It is
    /// rebuilt piece by piece; only under MPI, data that is no product takes one more vector.
    double relative_residual(const SpaceTimeVector &solution) const;

    /// @cond
    internal::ProblemData &implementation() { return *data; }
    const internal::ProblemData &implementation() const { return *data; }
    operator const internal::ProblemData &() const { return *data; }

  protected:
    explicit RightHandSideBase(internal::ProblemData data);
    ~RightHandSideBase();
    /// @endcond

  private:
    void add_load_view(const internal::VectorView &load, const TimeFactor &h);
    void set_initial_view(const internal::VectorView &values);
    void set_rate_view(const internal::VectorView &values);
    void get_initial_view(const internal::VectorView &values) const;

    std::unique_ptr<internal::ProblemData> data;
  };

  /// Collects the data of a problem, all of which is zero at first, and applies what the time
  /// scheme does to it. All members are collective.
  ///
  /// A function that is taken by non-const reference depends on time: its `set_time()` is called
  /// for each step, and it must live as long as this object is used. The others are evaluated at
  /// once, and only a TimeRefinement or set_jumps() calls a time factor again. All are evaluated on
  /// several threads. With distributed matrices a rank evaluates them on its own cells, and
  /// otherwise at any point of the domain. A value that is not finite throws ExcBadInput with its
  /// point and time.
  template <int dim>
  class RightHandSide : public RightHandSideBase
  {
  public:
    /// A scalar function.
    using Function = dealii::Function<dim, double>;

    /// A set of boundary ids.
    using BoundaryIds = std::set<dealii::types::boundary_id>;

    /// `discretization` and `mapping` must be those of the matrices. The mesh and the mapping must
    /// stay as they are while data is added.
    RightHandSide(const dealii::DoFHandler<dim, dim> &dof_handler,
                  const AllAtOnceOperator &system,
                  Discretization discretization = Discretization::finite_elements,
                  const dealii::Mapping<dim, dim> *mapping = nullptr);
    ~RightHandSide();

    /// Adds any source f(x, t), at the cost of one load vector per step.
    void add_source(Function &f);

    /// Adds the source g(x) h(t), at the cost of one load vector.
    void add_source(const Function &g, const TimeFactor &h);

    /// Adds a source f(x, t) for each material id. Other materials get none.
    void add_source(const std::map<dealii::types::material_id, Function *> &f);

    /// Adds the source g(x) h(t), with a g for each material id. Other materials get none.
    void add_source(const std::map<dealii::types::material_id, const Function *> &g,
                    const TimeFactor &h);

    /// Adds a source that gives off rate(t) in one point, such as a well. Its load is the value of
    /// each shape function there, so the point may lie anywhere in a cell.
    void add_point_source(const dealii::Point<dim, double> &point, const TimeFactor &rate);

    /// Adds the flux a du/dn, along the outward normal, through parts of the boundary.
    void add_boundary_flux(Function &flux, const BoundaryIds &boundary_ids);

    /// Adds the flux g(x) h(t).
    void add_boundary_flux(const Function &g, const TimeFactor &h, const BoundaryIds &boundary_ids);

    /// Sets u(0) by interpolation. On the Dirichlet boundary u(0) is the boundary value at t = 0,
    /// unless set_initial_boundary_value() is called.
    void set_initial_value(const Function &psi);
    using RightHandSideBase::set_initial_value;

    /// Sets u(0) on the Dirichlet boundary, from which the boundary values then jump. Give it the
    /// initial value if the two differ: otherwise the cells at the boundary start out partly
    /// filled, and the memory of that can outlast the tail of a pulse.
    void set_initial_boundary_value(const Function &psi);

    /// Sets du/dt at t = 0 by interpolation, for an order above 1.
    void set_initial_rate(const Function &rate);
    using RightHandSideBase::set_initial_rate;

    /// With an order 1 among the terms, has the lower orders and the kernels start from this value
    /// in the place of the initial one. Zero is a slug put into clean rock. Set the initial and the
    /// boundary values first.
    void set_immobile_initial_value(const Function &psi);

    /// A function g(x, t, u).
    using NonlinearSource =
      std::function<double(const dealii::Point<dim, double> &point, double time, double u)>;

    /// Adds M g to the right of the equation, where g is taken at the nodes. So a weight in the
    /// mass matrix multiplies g too. Only TimeStepper takes such data. It solves each step by
    /// Newton's method, and needs no derivative of g. A later call replaces g.
    void set_nonlinear_source(NonlinearSource g);

    /// Sets the values of all unknowns that the constraints fix. Without this call they keep the
    /// constraints' inhomogeneities at all times.
    void set_boundary_values(Function &values);

    /// The same with a function for each boundary id. Where such faces meet, the lower id gives the
    /// value. Other faces keep the constraints' inhomogeneities.
    void set_boundary_values(const std::map<dealii::types::boundary_id, Function *> &values);

  private:
    /// Throws if the system or the mesh has changed.
    internal::DataBuilder builder();

    internal::Watch mesh_watch;
    std::unique_ptr<internal::MeshSampler<dim>> mesh_sampler;
  };
} // namespace fracdeal
