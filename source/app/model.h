#pragma once

#include <fracdeal/solvers/time_refinement.h>

#include "app/domain.h"
#include "app/footprint.h"
#include "app/summary.h"
#include "system/data_builder.h"

namespace fracdeal::app
{
  /// One piece of the data that may depend on time, or a table in it, with its key and its formula.
  struct Datum
  {
    const char *key;
    Expression expression;
    internal::Signal signal;

    /// As in TableTimes.
    std::vector<double> extremes = {};
    double unknown_spacing = std::numeric_limits<double>::infinity();
  };

  /// The discrete problem: the domain, and on the current time mesh the system and its data.
  class Model
  {
  public:
    /// It is called before anything large is allocated, and may throw.
    using SizeCheck = std::function<void(const Footprint &)>;

    /// `make_time` gives the first time mesh and its scheme. It and all large allocations come
    /// after `check_size`. The times that this takes are added to the summary. Collective.
    Model(const Parameters &parameters,
          const internal::Communicator &ranks,
          const SizeCheck &check_size,
          const std::function<TimeOperator()> &make_time,
          Summary &summary);

    const Domain &domain() const { return *space; }
    const Footprint &footprint() const { return *estimate; }

    const AllAtOnceOperator &system() const
    {
      return refinement != nullptr ? refinement->system() : first_system;
    }
    const RightHandSideBase &data() const
    {
      return refinement != nullptr ? refinement->data() : *first_data;
    }

    /// From now on the current mesh is that of a refinement, which must outlive its use here.
    void follow(const TimeRefinement &given) { refinement = &given; }

    /// It is told how far the evaluation of a general load has come.
    void set_progress(std::function<void(std::size_t, std::size_t)> progress)
    {
      first_data->set_progress(std::move(progress));
    }

    /// As RightHandSideBase::set_jumps(), for steps that are given. Collective.
    void set_jumps(const std::vector<double> &times) { first_data->set_jumps(times); }

    std::vector<Datum> signals;

  private:
    void make_data(const Parameters &p);

    std::optional<Footprint> estimate;
    std::unique_ptr<Domain> space;
    AllAtOnceOperator first_system;
    std::optional<internal::FieldData> first_data;
    const TimeRefinement *refinement = nullptr;
  };
} // namespace fracdeal::app
