#pragma once

#include <fracdeal/fracdeal.h>

#include "app/footprint.h"
#include "space/box.h"

#include <deal.II/lac/vector.h>

namespace fracdeal::app
{
  /// A point's value is the sum of weight times u[dof].
  using Probe = std::vector<std::pair<std::size_t, double>>;

  /// What the preconditioner has found.
  struct BoxFacts
  {
    bool is_exact;
    double contrast;
  };

  /// The discrete problem and the library's solvers for it, in any dimension. Every rank has the
  /// whole mesh.
  class Model
  {
  public:
    using Values = dealii::Vector<double>;
    using Stepping = TimeStepper<1>;

    /// Builds the mesh and the matrices, without communicating. `check_size` is called before
    /// anything large is allocated.
    static std::unique_ptr<Model> create(const Parameters &parameters,
                                         unsigned int n_ranks,
                                         const std::function<void(const Footprint &)> &check_size);

    virtual ~Model() = default;

    /// Makes `system`, and then data(). Collective, like all solvers below.
    virtual void make_system(MPI_Comm communicator) = 0;
    virtual void make_data() = 0;
    virtual RightHandSideBase &data() = 0;

    /// Sets up the preconditioner, unless that is done. Throws ExcNotSupported off a box.
    virtual BoxFacts set_up_preconditioner() = 0;
    virtual void free_preconditioner() = 0;

    /// Throws what SolverDirect would.
    virtual void require_constant_coefficients() = 0;

    /// These need the preconditioner.
    virtual void solve_direct(SpaceTimeVector &rhs_and_solution) = 0;
    virtual void solve_gmres(dealii::SolverControl &control,
                             unsigned int restart,
                             SpaceTimeVector &solution,
                             const SpaceTimeVector &rhs) = 0;
    virtual void solve_ncg(dealii::SolverControl &control,
                           SpaceTimeVector &solution,
                           const SpaceTimeVector &rhs) = 0;

    /// These call `ready` between set-up and solve, and return iterations and residual.
    using Ready = std::function<void(SpatialSolver)>;
    using Outcome = std::pair<std::uint64_t, double>;
    virtual Outcome solve_stepping(const Ready &ready,
                                   bool measure_residual,
                                   const Stepping::Callback &callback) = 0;
    virtual Outcome solve_low_rank(const Ready &ready,
                                   unsigned int max_rank,
                                   const std::function<void(unsigned int, double)> &progress,
                                   LowRankSolution &solution) = 0;

    /// Throws ExcNotSupported off a box.
    virtual internal::Grid grid() const = 0;

    /// The point of each unknown.
    virtual std::vector<Place> support_points() const = 0;
    virtual void write_vtu(std::ostream &out, const Values &values, double time) const = 0;

    AllAtOnceOperator system;
    std::vector<Probe> probes;
  };
} // namespace fracdeal::app
