#pragma once

// What the data of a problem asks of a time mesh, before anything is solved.

#include "time/signals/signal_scan.h"

#include <list>

namespace fracdeal::internal
{
  /// A time from which the solution starts anew, like a power of the time since then.
  struct Break
  {
    double time;

    /// As in Corner. It is 0 for a jump, and for t = 0.
    double grace;
  };

  /// Where each of the ranks sees the data at some points, all members are collective.
  class DataCourse
  {
  public:
    /// It refers to the signals. Throws ExcNotSupported for data that no steps can follow.
    DataCourse(const std::vector<Signal> &signals,
               double end_time,
               const std::vector<double> &landmarks,
               double accuracy,
               const Communicator &ranks);

    /// t = 0, the jumps, and those corners of tables that a polynomial cannot pass. Ascending.
    std::vector<Break> breaks;

    /// These leave no room for a step after them. The last step must not see them either.
    std::vector<double> jumps_at_end;

    /// Whether a step sees all that the data does in it: at each time, or else well enough for what
    /// it leaves to later steps.
    bool is_followed(double from, double to, bool at_each_time) const;

    /// The row of a table that is nearest to a time, if one lies within `reach`, or else the time.
    double snapped(double time, double reach) const;

    /// The rows of tables in [from, to), unless they outnumber the stages of a step.
    std::vector<Break> few_rows_in(double from, double to) const;

  private:
    /// Adds the corners in (from, to) that are needed to `breaks`, in order.
    void add_corners(double from, double to, const Corner *begin, const Corner *end);

    double end_time;
    double threshold;
    Communicator ranks;
    std::list<SignalScan> scans;
    std::vector<double> rows;
    std::vector<Corner> corners;
  };
} // namespace fracdeal::internal
