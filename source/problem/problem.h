#pragma once

#include "problem/amounts.h"
#include "problem/changing_stiffness.h"
#include "system/data_builder.h"

namespace fracdeal::internal::front
{
  /// One piece of the data that may depend on time, or a table in it, with its key and its formula.
  struct Datum
  {
    const char *key;
    Expression expression;
    Signal signal;

    /// As in TableTimes.
    std::vector<double> extremes = {};
    double unknown_spacing = std::numeric_limits<double>::infinity();
  };

  /// The third stage: the operators and the data for one set of constants. With an accuracy, a
  /// TimeRefinement carries them over to its own time meshes.
  class Problem
  {
  public:
    /// It keeps references. `ranks` share out the steps, unless they divide space. Collective.
    Problem(const Parameters &parameters,
            const Discretization &discretization,
            const Communicator &ranks);

    const SpatialOperator &space() const { return *operators.space; }

    const Parameters &parameters;
    const Discretization &discretization;
    Operators operators;

    /// Empty unless the parameters need cell terms.
    CellRules cell_rules;

    /// Null unless coefficients change in time.
    std::shared_ptr<const ChangingStiffness> changing;

    /// Those that are not zero.
    std::vector<Load> loads;

    /// As content_weights() gives them.
    std::vector<double> content;

    AllAtOnceOperator system;
    std::optional<FieldData> data;
    std::vector<Datum> signals;

  private:
    void make_data(const Parameters &p);
    void add_load(DataBuilder &add, Load load);
    void set_initial_values(DataBuilder &add);
  };
} // namespace fracdeal::internal::front
