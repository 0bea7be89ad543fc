#pragma once

// A completely monotone kernel k(t) is a mixture of decaying exponentials with positive weights
// (Bernstein's theorem). So a few dozen of them match it to many digits, over many decades of t.

#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

namespace fracdeal::internal
{
  /// One kernel for each kind of place. Any thread may use it.
  class MemoryKernel
  {
  public:
    using Values = std::function<double(std::size_t kind, double time)>;

    /// For a kernel from a table: the ascending times of its rows, at which alone it is known.
    using Rows = std::function<std::vector<double>(std::size_t kind)>;

    /// The start of a message.
    using Origin = std::function<std::string(std::size_t kind)>;

    explicit MemoryKernel(Values values,
                          std::size_t n_kinds = 1,
                          Origin origin = {},
                          Rows rows = {});

    struct Request
    {
      double shortest_step;
      double end_time;

      /// Errors are those of t k(t), over the integral of k up to t. The fit tries for the first
      /// of these, and is refused if it misses the second.
      double wanted;
      double accepted;
    };

    struct Fit
    {
      Request request;
      std::vector<double> rates;

      /// For each kind. Those of the last rates may be left out, and are then zero.
      std::vector<std::vector<double>> weights;
    };

    /// The last fit if that serves, and else a new one. Throws ExcBadInput with the reason.
    std::shared_ptr<const Fit> fit(Request request) const;

  private:
    Values values;
    std::size_t n_kinds;
    Origin origin;
    Rows rows;
    mutable std::mutex mutex;
    mutable std::shared_ptr<const Fit> last;
  };
} // namespace fracdeal::internal
