#pragma once

// The data of a problem, kept in the small form in which it was given.
//
// With u = C u_free + z, the rows of the free unknowns have the right-hand side
//
//   C' F + m M psi - k (K psi + K_c z(0)) - K_c z - M_c T (z - z(0)),
//
// where K_c and M_c couple them to the constrained unknowns, m holds T's row sums, and k is what
// the scheme's first step takes of the initial diffusion. The constrained rows have z.
//
// If the Dirichlet nodes start from other values than z(0), m M_c times the difference joins that.
// An order above 1 adds its factors in time, Weights::rate_sums, times M u'(0). A nonlinear term
// S(t, u) is left to the solver, but for the k S(0, u(0)) that it has in common with -K u.
// A `head_start` takes Weights::memory_sums times its product with M. With a MemoryField, all terms
// with M are left to the march.

#include "space/nonlinear/nonlinear_term.h"
#include "system/local/memory_field.h"
#include "system/system.h"
#include "time/signals/sampling.h"
#include "time/signals/signal.h"

namespace fracdeal::internal
{
  /// A spatial vector times a value per step.
  struct Product
  {
    std::vector<double> space;
    std::vector<double> time;
  };

  /// dst[k][i - begin] (+)= the sum of the products at step first_step + k and unknown i.
  void expand_products(const std::vector<Product> &products,
                       VectorBlock dst,
                       bool add,
                       std::size_t first_step,
                       std::size_t begin,
                       std::size_t end);

  /// Products whose spatial vectors have only a few entries.
  struct PointSources
  {
    /// Adds as expand_products() does.
    void add_to(VectorBlock dst, std::size_t first_step, Range rows) const;

    /// Sorted by rows. The column is the number of the source.
    std::vector<MatrixEntry> loads;
    std::vector<std::vector<double>> time;
  };

  /// With a change c of z since t = 0, the free rows of a step get -K_c c - M_c T c, and the
  /// constrained ones c. `dst` has these rows. The `derivative` T c may be null for zero.
  void add_boundary_change(const SpatialOperator &space,
                           double *dst,
                           const double *change,
                           const double *derivative,
                           Range rows);

  class ProblemData
  {
  public:
    using TimeFactor = std::function<double(double)>;

    explicit ProblemData(std::shared_ptr<const System> system)
      : system(std::move(system))
    {
      set_jumps({});
    }

    /// The data of a problem with the same matrices, for the steps of this system.
    ProblemData(ProblemData other, std::shared_ptr<const System> system);

    /// Has the steps take jumps at these times as Sampling says.
    void set_jumps(const std::vector<double> &times);

    /// Adds a load that need not be condensed. That of a point is kept without its zeros. Like the
    /// next two it is collective, and takes a local vector.
    void add_product(std::vector<double> load, const TimeFactor &h, bool is_point = false);
    void set_initial_value(std::vector<double> values);
    void set_initial_rate(std::vector<double> rate);

    /// Sets `head_start`, for the initial and the start values as they are now.
    void set_immobile_value(const std::vector<double> &values);

    /// Throws on all ranks unless this data belongs to a system, and that is current.
    void require_system(const System &expected) const;

    /// Everything but `loads`, `points` and the change of the boundary values since t = 0. Like the
    /// next functions it may throw on one rank alone, and communicates only if space is divided.
    std::vector<Product> factors() const;

    /// Sets `dst` to some of the `loads` of a step, condensed, before the scheme's averaging is
    /// undone.
    void general_load(unsigned int step, Range which, double *dst) const;

    /// Undoes it for one step after the other. `previous` starts out empty, and keeps the result.
    void undo_averaging(double *load, std::vector<double> &previous) const;

    /// Sets `dst` to z - z(0) at a step, given z(0).
    void boundary_change(unsigned int step, const std::vector<double> &start, double *dst) const;

    /// What a step's solution lacks of the boundary values at its time, where it has taken a share
    /// of a jump in their place. It is a local vector, or empty for zero.
    std::vector<double> boundary_misfit(unsigned int step) const;

    /// z at a time, one value per constrained unknown.
    std::vector<double> boundary_values(double time) const;

    /// u(0) with its constrained values, or with z(0) in the place of `start_values`.
    std::vector<double> initial_state(bool is_switched_on = false) const;

    /// u'(0) with its constrained values.
    std::vector<double> initial_rate_state() const;

    /// Throws ExcNotSupported on all ranks if there is a nonlinear term. `what` starts the message.
    void require_linear(const char *what) const;

    /// As in RightHandSide.
    void assemble(SpaceTimeVector &rhs) const;
    double relative_residual(const SpaceTimeVector &solution) const;

    std::shared_ptr<const System> system;

    /// Condensed loads with the scheme's factors in time.
    std::vector<Product> products;
    PointSources points;

    /// Each adds its load at a time to a local vector.
    std::vector<std::function<void(double time, double *load)>> loads;

    /// Empty for zero, and zero at the constrained unknowns.
    std::vector<double> initial_value;

    /// What z is until it is switched on at t = 0. Empty for z(0).
    std::optional<std::vector<double>> start_values;

    /// Empty for zero. Its constrained entries are read only with a `boundary` or `start_values`.
    std::vector<double> initial_rate;

    /// u(0) less the value from which the orders below 1 and the kernels start, with its
    /// constrained entries. Empty for zero.
    std::vector<double> head_start;

    /// These take the place of the three above at some sites of a MemoryField.
    std::vector<SiteStart> site_starts;

    /// The right-hand side is that of u less this constant. See lowered_for_waves().
    double level = 0;

    /// Null for a linear problem.
    std::shared_ptr<const NonlinearTerm> nonlinear;

    /// Overwrites z at a time. If empty, z is what the constraints say.
    std::function<void(double time, double *z)> boundary;

    /// All data that may depend on time, in the order in which it was given.
    std::vector<Signal> signals;

    /// Called with the number of steps that assemble() has evaluated on this rank, and their total.
    std::function<void(std::size_t, std::size_t)> progress;

    /// If it is set, it is asked whether a march that Newton's method cannot finish may just end.
    std::function<bool()> excuses_failure;

    /// From set_jumps().
    std::vector<double> jump_times;
    std::optional<Sampling> source_sampling;
    std::optional<Sampling> boundary_sampling;

  private:
    std::vector<double> in_steps(const TimeFactor &h) const;
    void require_finite(const std::vector<double> &values, const char *what) const;

    /// For each of the products, and of the points.
    std::vector<TimeFactor> time_factors;
    std::vector<TimeFactor> point_rates;
  };
} // namespace fracdeal::internal
