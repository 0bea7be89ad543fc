#include "inputs/expression/formula_on_points.h"

#include "base/available_memory.h"
#include "base/parallel.h"
#include "inputs/table/table.h"
#include "kernels/simd_kernels.h"

namespace fracdeal::internal::front
{
  using kernels::lanes;
  using kernels::Operand;
  using PartKind = Formula::Part::Kind;

  FormulaOnPoints::FormulaOnPoints(const Formula &formula, PointSet given, const bool repeatedly)
    : formula(formula)
    , points(std::move(given))
    , is_kept(formula.parts.size())
    , tables(formula.parts.size())
  {
    std::vector<bool> is_reused(formula.parts.size());
    is_reused[formula.result()] = true;
    for (const Formula::Part &part : formula.parts)
    {
      unsigned int shape = (part.variables & Formula::time_bit) != 0 ? in_time : 0;
      shape |= (part.variables & Formula::label_bit) != 0 && points.has_several_labels() ? 1 : 0;
      for (unsigned int d = 0; d < 3; ++d)
        shape |= (part.variables >> d & 1) != 0 ? points.changes_with[d] : 0;
      shape |= (part.variables & Formula::state_bits) != 0 ? in_time | 7 : 0;
      for (unsigned int index = 0; index < 3; ++index)
        shape &= points.sizes[index] > 1 ? ~0U : ~(1U << index);
      shapes.push_back(shape);
      for (const std::size_t argument : part.arguments)
        is_reused[argument] = is_reused[argument] || shapes[argument] != shape;
    }

    std::optional<double> room;
    for (std::size_t part = 0; part < shapes.size(); ++part)
    {
      const auto [n_x, n_y, n_z] = table_sizes(part);
      const std::size_t size = n_x * n_y * n_z;
      const bool is_steady_work =
        (shapes[part] & in_time) == 0 && formula.parts[part].kind != PartKind::variable;
      if (!is_reused[part] || (size >= points.size() && !(repeatedly && is_steady_work)))
        continue;

      // Large tables together get a sixteenth of the free memory, since the solver needs it more.
      if (size > (1U << 17))
      {
        if (!room)
          room = AvailableMemory::query().for_each_of(1) / 16;
        *room -= static_cast<double>(size * sizeof(double));
        if (*room < 0)
          continue;
      }
      table_stages.push_back(make_stage(part));
      is_kept[part] = true;
    }
    last_stage = make_stage(formula.result());
  }

  std::array<std::size_t, 3> FormulaOnPoints::table_sizes(const std::size_t part) const
  {
    std::array<std::size_t, 3> sizes = {};
    for (unsigned int index = 0; index < 3; ++index)
      sizes[index] = (shapes[part] >> index & 1) != 0 ? points.sizes[index] : 1;
    return sizes;
  }

  FormulaOnPoints::Stage FormulaOnPoints::make_stage(const std::size_t result) const
  {
    // Arguments come before their users, so one pass backward finds all that is needed.
    std::vector<bool> is_needed(result + 1);
    is_needed[result] = true;
    for (std::size_t part = result + 1; part-- > 0;)
      if (is_needed[part] && !is_kept[part])
        for (const std::size_t argument : formula.parts[part].arguments)
          is_needed[argument] = true;

    Stage stage = {result, {}, {}};
    for (std::size_t part = 0; part <= result; ++part)
      if (is_needed[part])
        (is_kept[part] ? stage.inputs : stage.steps).push_back(part);
    return stage;
  }

  void FormulaOnPoints::set_time(const double new_time)
  {
    time = new_time;
    for (const Stage &stage : table_stages)
      if (!has_steady_tables || (shapes[stage.result] & in_time) != 0)
        fill(stage);
    has_steady_tables = true;
  }

  void FormulaOnPoints::fill(const Stage &stage)
  {
    if (points.size() == 0)
      return;
    const std::array<std::size_t, 3> sizes = table_sizes(stage.result);
    const std::size_t n_lines = sizes[1] * sizes[2];
    Array<double> &table = tables[stage.result];
    if (table.size() == 0)
    {
      // The kernel reads whole lanes, also at the end.
      table = Array<double>(sizes[0] * n_lines + lanes);
      std::fill_n(table.data() + sizes[0] * n_lines, lanes, 0.);
    }

    const std::size_t per_line = divide_up(sizes[0], batch);
    for_chunks(n_lines * per_line, sizes[0] > 1 ? 32 : 512,
               [&](const std::size_t begin, const std::size_t end)
               {
                 for (std::size_t task = begin; task < end; ++task)
                 {
                   const std::size_t own_line = task / per_line;
                   const std::size_t first = task % per_line * batch;
                   run(stage, own_line / sizes[1] * points.sizes[1] + own_line % sizes[1],
                       {first, std::min(first + batch, sizes[0])},
                       table.data() + own_line * sizes[0] + first, {});
                 }
               });
  }

  void
  FormulaOnPoints::read(const std::size_t line, const Range along, double *dst, State state) const
  {
    Assert(has_steady_tables, dealii::ExcMessage("set_time() must come first."));
    Assert(line < points.n_lines() && along.end <= points.sizes[0], dealii::ExcInternalError());
    for (std::size_t first = along.begin; first < along.end; first += batch)
    {
      const Range part = {first, std::min(first + batch, along.end)};
      run(last_stage, line, part, dst + (first - along.begin), state);
      for (const double *&values : state)
        values = values != nullptr ? values + part.size() : nullptr;
    }
  }

  void FormulaOnPoints::run(const Stage &stage,
                            const std::size_t line,
                            const Range along,
                            double *dst,
                            const State &state) const
  {
    thread_local std::vector<double> work;
    thread_local std::vector<Operand> slots;
    work.resize(std::max(work.size(), stage.inputs.size() * lanes + stage.steps.size() * batch));
    slots.resize(std::max(slots.size(), stage.result + 1));
    double *next = work.data();

    const std::size_t j = line % points.sizes[1];
    const std::size_t k = line / points.sizes[1];
    for (const std::size_t part : stage.inputs)
    {
      const auto [n_x, n_y, n_z] = table_sizes(part);
      const double *values =
        tables[part].data() + ((n_z > 1 ? k : 0) * n_y + (n_y > 1 ? j : 0)) * n_x;
      if (n_x == 1)
        std::fill_n(next, lanes, *values);
      slots[part] = n_x == 1 ? Operand{next, true} : Operand{values + along.begin, false};
      next += lanes;
    }

    // What does not change along a line is computed for one point only.
    const bool is_vector = (shapes[stage.result] & 1) != 0;
    const Range own = is_vector ? along : Range{0, 1};
    const std::size_t n = own.size();
    for (const std::size_t step : stage.steps)
    {
      const Formula::Part &part = formula.parts[step];
      const std::size_t n_arguments = part.arguments.size();
      std::array<Operand, 5> operands = {};
      for (std::size_t a = 0; a < operands.size() && n_arguments > 0; ++a)
        operands[a] = slots[part.arguments[std::min(a, n_arguments - 1)]];
      const auto at = [&](const std::size_t a, const std::size_t i)
      { return operands[a].values[operands[a].is_constant ? 0 : i]; };

      if (part.kind == PartKind::number)
        std::fill_n(next, n, part.number);
      else if (part.kind == PartKind::variable && part.variable >= first_of_state)
        std::copy_n(state[part.variable - first_of_state], along.size(), next);
      else if (part.kind == PartKind::variable && part.variable == time_variable)
        std::fill_n(next, n, time);
      else if (part.kind == PartKind::variable && part.variable == label_variable)
        for (std::size_t i = 0; i < n; ++i)
          next[i] = points.label(own.begin + i);
      else if (part.kind == PartKind::variable)
        points.coordinate(part.variable, line, own, next);
      else if (part.kind == PartKind::noise)
        for (std::size_t i = 0; i < n; ++i)
          next[i] = noise(at(0, i), {at(1, i), at(2, i), at(3, i), at(4, i)});
      else if (part.table != nullptr && n_arguments == 1 && !operands[0].is_constant)
        part.table->look_up(operands[0].values, n, next);
      else if (part.kind == PartKind::operation && (is_vector || part.operation < Operation::power))
        kernels::simd().entrywise(part.operation, next, {operands[0], operands[1], operands[2]}, n);
      else
        // A function of t alone comes here too, and so switches exactly where it does at a single
        // point.
        for (std::size_t i = 0; i < n; ++i)
          next[i] = part.value(std::array{at(0, i), at(1, i), at(2, i)}.data());
      slots[step] = {next, false};
      next += batch;
    }

    if (is_vector)
      std::copy_n(slots[stage.result].values, along.size(), dst);
    else
      std::fill_n(dst, along.size(), *slots[stage.result].values);
  }
} // namespace fracdeal::internal::front
