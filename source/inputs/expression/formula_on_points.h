#pragma once

#include <fracdeal/base/exceptions.h>

#include "base/buffer.h"
#include "inputs/expression/formula.h"
#include "space/field.h"

namespace fracdeal::internal::front
{
  /// Whether f runs without throwing ExcBadInput. At many points at once, a formula may throw in a
  /// branch that is not taken.
  template <typename F>
  bool succeeds(const F &f)
  {
    try
    {
      f();
      return true;
    }
    catch (const ExcBadInput &)
    {
      return false;
    }
  }

  /// Evaluates a formula at many points, with vector instructions and without repeating itself.
  ///
  /// Each part of the formula changes with some of the points' three indices, and perhaps with
  /// time: that is its shape. A part that feeds one of a larger shape is kept in a table of its own
  /// shape. In exp(-(x - t)^2 - y^2) on a grid, y^2 is thus computed once for each y, and (x - t)^2
  /// once for each x and time. Only the difference and the exponential are left for each point.
  class FormulaOnPoints
  {
  public:
    /// If the points will be read `repeatedly`, it also keeps the parts without t that change from
    /// point to point, as far as memory allows. The formula must outlive this object.
    FormulaOnPoints(const Formula &formula, PointSet points, bool repeatedly);

    /// Fills the tables, on all threads.
    void set_time(double time);

    /// The values of the solution and its slopes, from the first of some points on.
    using State = std::array<const double *, 4>;

    /// As a FieldReader, but it does not check the values.
    void read(std::size_t line, Range along, double *dst, State state = {}) const;

  private:
    /// How a part is computed: from some that are in tables, by way of others.
    struct Stage
    {
      std::size_t result = 0;
      std::vector<std::size_t> inputs;
      std::vector<std::size_t> steps;
    };

    /// In a shape, the bits 0 to 2 stand for the indices, and this one for time.
    static constexpr unsigned int in_time = 8;

    /// It reads the tables that have been chosen so far.
    Stage make_stage(std::size_t result) const;

    /// The values along each index that a table of this part has.
    std::array<std::size_t, 3> table_sizes(std::size_t part) const;

    void fill(const Stage &stage);

    /// Computes up to `batch` points of a line.
    void
    run(const Stage &stage, std::size_t line, Range along, double *dst, const State &state) const;

    /// So many values of each step stay in the first-level cache.
    static constexpr std::size_t batch = 256;

    const Formula &formula;
    PointSet points;
    std::vector<unsigned int> shapes;

    /// For each part. A table is allocated when it is first filled.
    std::vector<bool> is_kept;
    std::vector<Array<double>> tables;

    /// Each comes after those whose tables it reads.
    std::vector<Stage> table_stages;
    Stage last_stage;

    double time = 0;
    bool has_steady_tables = false;
  };
} // namespace fracdeal::internal::front
