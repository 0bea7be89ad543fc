#include "inputs/expression/shadow.h"

namespace fracdeal::internal::front
{
  Shadow::Shadow(const Extent &side, const std::size_t most, Test test)
    : side(side)
    , most(most)
    , test(std::move(test))
  {
    search(side.least, side.largest);
    double from = side.least;
    for (std::size_t k = 0; k <= ends.size(); ++k)
    {
      const double to = k < ends.size() ? ends[k] : side.largest;
      if (to - from > 100 * resolution && meets((from + to) / 2, (from + to) / 2))
        intervals.push_back({from, to});
      from = to;
    }
  }

  bool Shadow::meets(const double from, const double to)
  {
    ++n_tests;
    return test({from, to});
  }

  void Shadow::search(const double from, const double to)
  {
    // A short slab whose two sides both meet the feature lies within an interval.
    if (!is_complete() || !meets(from, to) ||
        (to - from < side.width() / 50 && meets(from, from) && meets(to, to)))
      return;
    const double middle = (from + to) / 2;
    if (to - from > resolution)
    {
      search(from, middle);
      search(middle, to);
    }
    else if (ends.empty() || from - ends.back() > 100 * resolution)
      ends.push_back(middle);
  }
} // namespace fracdeal::internal::front
