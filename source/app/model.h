#pragma once

#include <fracdeal/fracdeal.h>

#include "app/footprint.h"
#include "app/mesh_part.h"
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

  /// The key and the formula of some data.
  struct Datum
  {
    const char *key;
    Expression expression;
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

    /// Makes system(), and then data(). Collective, like all solvers below.
    virtual void make_system(const TimeOperator &time, MPI_Comm communicator) = 0;
    virtual void make_data() = 0;

    /// On the current time mesh.
    const AllAtOnceOperator &system() const { return *current_system; }
    const RightHandSideBase &data() const { return *current_data; }

    /// Moves to the current mesh of a refinement, which must outlive its use here.
    void follow(const TimeRefinement &refinement)
    {
      free_preconditioner();
      current_system = &refinement.system();
      current_data = &refinement.data();
    }

    /// Is told how far the evaluation of a general load has come.
    virtual void set_progress(const std::function<void(std::size_t, std::size_t)> &progress) = 0;

    /// Sets up the preconditioner, unless that is done. Throws ExcNotSupported off a box.
    virtual BoxFacts set_up_preconditioner() = 0;
    virtual void free_preconditioner() = 0;

    /// Throws what SolverDirect would.
    virtual void require_constant_coefficients() = 0;

    /// These need the preconditioner. `solution` may be `rhs`.
    virtual void solve_direct(SpaceTimeVector &rhs_and_solution) = 0;
    virtual IterationReport iterate(SpaceTimeVector &solution,
                                    const SpaceTimeVector &rhs,
                                    const IterationSettings &settings) = 0;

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

    /// The cells, or the Dirichlet or Neumann faces, with the points at which they see data.
    virtual MeshPart mesh_part(MeshPart::Use use) const = 0;

    std::vector<Probe> probes;

    /// What each of the data's signals stands for.
    std::vector<Datum> signals;

  protected:
    const AllAtOnceOperator *current_system = nullptr;
    const RightHandSideBase *current_data = nullptr;
  };
} // namespace fracdeal::app
