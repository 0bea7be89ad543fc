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
    /// The parts that are computed together, of which the last is the result.
    struct Stage
    {
      /// Parts that it takes from tables. They have the first slots, and then each step has one.
      std::vector<std::size_t> inputs;

      struct Step
      {
        const Formula::Part *part;
        std::vector<std::size_t> argument_slots;
      };
      std::vector<Step> steps;

      /// Whether it changes along a line. If not, it is computed for one point only.
      bool is_vector = false;
    };

    struct Table
    {
      std::size_t part;
      Stage stage;

      /// It is allocated when it is first filled.
      Array<double> values = {};
    };

    /// In a shape, the bits 0 to 2 stand for the indices, and this one for time.
    static constexpr unsigned int in_time = 8;

    std::vector<bool> choose_tables(bool repeatedly) const;

    /// For a part, given those that are in tables.
    Stage make_stage(std::size_t result, const std::vector<bool> &is_input) const;

    /// The values along each index that a table of this part has.
    std::array<std::size_t, 3> table_sizes(std::size_t part) const;

    void fill(Table &table);

    /// Computes up to `batch` points of a line.
    void run(const Stage &stage,
             std::size_t line,
             Range along,
             double *dst,
             const State &state = {}) const;
    void compute(const Stage::Step &step,
                 bool is_vector,
                 const kernels::Operand *slots,
                 std::size_t line,
                 Range along,
                 double *dst) const;

    /// So many values of each step stay in the first-level cache.
    static constexpr std::size_t batch = 256;

    const Formula &formula;
    PointSet points;
    std::vector<unsigned int> shapes;

    /// Each comes after those that it reads. A part that is kept has its table's index.
    std::vector<Table> tables;
    std::vector<std::size_t> table_of;
    Stage last_stage;

    double time = 0;
    bool has_steady_tables = false;
  };
} // namespace fracdeal::internal::front
