#pragma once

#include <fracdeal/system/right_hand_side.h>

#include "space/sampler.h"
#include "system/problem_data.h"

namespace fracdeal::internal
{
  /// Adds fields to the data of a problem, by the rules of a sampler. Its members are those of
  /// RightHandSide, and are collective.
  class DataBuilder
  {
  public:
    using TimeFactor = ProblemData::TimeFactor;

    DataBuilder(ProblemData &data, const Sampler &sampler)
      : data(data)
      , sampler(sampler)
    {
    }

    /// Making a rule may fail on one rank, so that is left to these members.
    using MakeRule = std::function<Rule()>;

    /// A field that may depend on time, and one with a factor in time, by a rule of the caller's.
    void add_load(const char *name, FieldPointer f, const MakeRule &rule);
    void add_load(FieldPointer g, const MakeRule &rule, const TimeFactor &h);

    void add_source(FieldPointer f);
    void add_source(FieldPointer g, const TimeFactor &h);
    void add_boundary_flux(FieldPointer flux, const BoundaryIds &ids);
    void add_boundary_flux(FieldPointer g, const TimeFactor &h, const BoundaryIds &ids);
    void add_point_source(const PointValues &at_point, const TimeFactor &h);
    void set_initial_value(FieldPointer psi);
    void set_initial_rate(FieldPointer rate);
    void set_immobile_value(FieldPointer psi);
    void set_boundary_values(FieldPointer values, const BoundaryIds &ids);
    void set_boundary_start(FieldPointer values, const BoundaryIds &ids);

    /// Makes the term that of the data.
    void set_nonlinear_term(std::shared_ptr<const NonlinearTerm> term)
    {
      data.nonlinear = std::move(term);
    }

    /// Has a time mesh follow a field that is no load, at the points of a rule.
    void watch(FieldPointer field, const char *name, const MakeRule &rule)
    {
      follow(name, std::move(field), rule);
    }

    /// Applies a rule to a field now.
    std::vector<double> sample(FieldPointer field, const MakeRule &rule) const;

  private:
    /// Gives what applies a rule to a field, at any time. The field becomes one of the signals.
    std::function<void(double time, double *dst)>
    follow(const char *name, FieldPointer field, const MakeRule &rule);

    ProblemData &data;
    const Sampler &sampler;
  };

  /// A right-hand side for any spatial operator, with no DoFHandler.
  class FieldData final : public RightHandSideBase
  {
  public:
    explicit FieldData(const AllAtOnceOperator &system)
      : RightHandSideBase(ProblemData(system))
    {
    }

    explicit FieldData(ProblemData data)
      : RightHandSideBase(std::move(data))
    {
    }

    DataBuilder builder(const Sampler &sampler) { return {implementation(), sampler}; }

    ProblemData &fields() { return implementation(); }
  };
} // namespace fracdeal::internal
