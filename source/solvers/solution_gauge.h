#pragma once

// Measures the error in time of one solution, in two ways.
//
// Within a step the solution is a polynomial. Its last coefficients in Chebyshev's basis show how
// much a higher degree would add. That is the error inside the step, as far as it arises there.
//
// What a step hands on to later ones is far smaller, but can pile up or grow. It shows at the ends
// of the steps, in the distance from a solution with fewer stages.

#include <fracdeal/solvers/time_refinement.h>

#include "base/extent.h"
#include "space/tall_matrix.h"
#include "system/system.h"
#include "time/step_plan.h"

#include <map>

namespace fracdeal::internal
{
  class SolutionGauge
  {
  public:
    /// What one solution leaves for the next to be compared with, by the ends of some steps.
    struct Reference
    {
      std::map<double, std::vector<double>> fields;
      std::map<double, std::vector<double>> quantities;
    };

    /// It refers to all of these. It fills the reference if it `is_scout`, and else compares with
    /// it. `initial` is this rank's part of u(0). If `keeps_fields`, it keeps u at the plan's named
    /// times.
    SolutionGauge(const StepPlan &plan,
                  const System &system,
                  const std::vector<double> &initial,
                  Reference &reference,
                  bool is_scout,
                  bool keeps_fields);

    /// The rows of T must come in order.
    unsigned int next_row() const { return n_rows; }
    void add_row(const double *values);

    /// Takes all rows, as the sum of products of these columns.
    void add_factors(const std::vector<const double *> &space, const TallMatrix &in_time);

    std::vector<TimeRefinement::Quantity> quantities;

    /// All errors are fractions of the scale of the field or of a quantity, whichever is worst.
    struct Verdict
    {
      /// For each step: the error inside it where that matters, the same with two stages more, and
      /// that of the field alone over its whole range, also where it does not matter.
      std::vector<double> inside;
      std::vector<double> with_more_stages;
      std::vector<double> roughness;

      /// For each step: the distance from the reference at its end, or 0.
      std::vector<double> distances;

      /// The largest error that rounding explains. Such errors count as 0 above.
      double rounding = 0;

      /// The least scale of a quantity, in units of the field's whole range.
      double least_scale = 1;
    };

    /// After the last row. `noise` is what rounding is taken to leave in the field, over its
    /// magnitude. Collective on `ranks`, which have parts or copies of the solution.
    Verdict finish(double noise);

    /// For each named time.
    std::vector<std::vector<double>> fields;

  private:
    /// The magnitudes of the last coefficients of a step, by rising degree.
    using Tail = std::array<double, 4>;

    /// `weights_of` turns weights of the step's start and stages into those of the vectors.
    void measure_step(std::size_t step,
                      const std::vector<const double *> &vectors,
                      const std::function<std::vector<double>(std::vector<double>)> &weights_of);

    /// Of the field: the range of what is reported and of all, the size of its rounding, and the
    /// part of that which is new in each step.
    struct Scales
    {
      double reported;
      double whole;
      double noise;
      double jitter;
    };

    void judge(Verdict &verdict, std::size_t number, const Scales &field);

    const StepPlan &plan;
    const TimeMatrix &time;
    const RadauRule &rule;
    const std::vector<double> &initial;
    Reference &reference;
    const bool compares;
    const bool keeps_fields;
    const Communicator ranks;

    /// The weights that give a Tail.
    std::array<std::vector<double>, 4> coefficients;

    /// The start of the current step, and its stages.
    std::vector<std::vector<double>> rows;
    unsigned int n_rows = 0;

    std::vector<Tail> tails;
    std::vector<double> distances;

    /// Of what is reported, and of the whole run.
    Extent reported;
    Extent whole;
  };
} // namespace fracdeal::internal
