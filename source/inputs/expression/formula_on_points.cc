#include "inputs/expression/formula_on_points.h"

#include "base/available_memory.h"
#include "base/parallel.h"
#include "base/require.h"
#include "inputs/table/table.h"
#include "kernels/simd_kernels.h"

#include <optional>

namespace fracdeal::internal::front
{
  using kernels::lanes;
  using kernels::Operand;
  using PartKind = Formula::Part::Kind;

  namespace
  {
    /// The operands are the seed, the point and the time.
    void fill_with_noise(double *dst, const std::array<Operand, 5> operands, const std::size_t n)
    {
      const auto at = [&](const std::size_t a, const std::size_t i)
      { return operands[a].values[operands[a].is_constant ? 0 : i]; };
      for (std::size_t i = 0; i < n; ++i)
        dst[i] = noise(at(0, i), {at(1, i), at(2, i), at(3, i), at(4, i)});
    }
  } // namespace

  FormulaOnPoints::FormulaOnPoints(const Formula &formula, PointSet given, const bool repeatedly)
    : formula(formula)
    , points(std::move(given))
    , table_of(formula.parts.size())
  {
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
    }

    const std::vector<bool> is_kept = choose_tables(repeatedly);
    std::vector<bool> is_input(is_kept.size());
    for (std::size_t part = 0; part < is_kept.size(); ++part)
      if (is_kept[part])
      {
        table_of[part] = tables.size();
        tables.push_back({part, make_stage(part, is_input)});
        is_input[part] = true;
      }
    last_stage = make_stage(formula.result(), is_input);
  }

  std::array<std::size_t, 3> FormulaOnPoints::table_sizes(const std::size_t part) const
  {
    std::array<std::size_t, 3> sizes = {};
    for (unsigned int index = 0; index < 3; ++index)
      sizes[index] = (shapes[part] >> index & 1) != 0 ? points.sizes[index] : 1;
    return sizes;
  }

  std::vector<bool> FormulaOnPoints::choose_tables(const bool repeatedly) const
  {
    std::vector<bool> is_reused(shapes.size());
    is_reused[formula.result()] = true;
    for (std::size_t part = 0; part < shapes.size(); ++part)
      for (const std::size_t argument : formula.parts[part].arguments)
        if (shapes[argument] != shapes[part])
          is_reused[argument] = true;

    std::optional<double> room;
    std::vector<bool> is_kept(shapes.size());
    for (std::size_t part = 0; part < shapes.size(); ++part)
    {
      const auto [n_x, n_y, n_z] = table_sizes(part);
      const std::size_t size = n_x * n_y * n_z;
      const bool is_steady_work =
        (shapes[part] & in_time) == 0 && formula.parts[part].kind != PartKind::variable;
      is_kept[part] = is_reused[part] && (size < points.size() || (repeatedly && is_steady_work));

      // Large tables together get a sixteenth of the free memory, since the solver needs it more.
      if (is_kept[part] && size > (1U << 17))
      {
        if (!room)
          room = AvailableMemory::query().for_each_of(1) / 16;
        *room -= static_cast<double>(size * sizeof(double));
        is_kept[part] = *room >= 0;
      }
    }
    return is_kept;
  }

  FormulaOnPoints::Stage FormulaOnPoints::make_stage(const std::size_t result,
                                                     const std::vector<bool> &is_input) const
  {
    // Arguments come before their users, so one pass backward finds all that is needed.
    std::vector<bool> is_needed(result + 1);
    is_needed[result] = true;
    for (std::size_t part = result + 1; part-- > 0;)
      if (is_needed[part] && !is_input[part])
        for (const std::size_t argument : formula.parts[part].arguments)
          is_needed[argument] = true;

    Stage stage;
    stage.is_vector = (shapes[result] & 1) != 0;
    std::vector<std::size_t> slot_of(result + 1);
    for (std::size_t part = 0; part <= result; ++part)
      if (is_needed[part] && is_input[part])
      {
        slot_of[part] = stage.inputs.size();
        stage.inputs.push_back(part);
      }
    for (std::size_t part = 0; part <= result; ++part)
      if (is_needed[part] && !is_input[part])
      {
        slot_of[part] = stage.inputs.size() + stage.steps.size();
        Stage::Step &step = stage.steps.emplace_back(Stage::Step{&formula.parts[part], {}});
        for (const std::size_t argument : step.part->arguments)
          step.argument_slots.push_back(slot_of[argument]);
      }
    return stage;
  }

  void FormulaOnPoints::set_time(const double new_time)
  {
    time = new_time;
    for (Table &table : tables)
      if (!has_steady_tables || (shapes[table.part] & in_time) != 0)
        fill(table);
    has_steady_tables = true;
  }

  void FormulaOnPoints::fill(Table &table)
  {
    if (points.size() == 0)
      return;
    const std::array<std::size_t, 3> sizes = table_sizes(table.part);
    const std::size_t n_lines = sizes[1] * sizes[2];
    if (table.values.size() == 0)
    {
      // The kernel reads whole lanes, also at the end.
      table.values = Array<double>(sizes[0] * n_lines + lanes);
      std::fill_n(table.values.data() + sizes[0] * n_lines, lanes, 0.);
    }

    const std::size_t per_line = divide_up(sizes[0], batch);
    for_chunks(n_lines * per_line, table.stage.is_vector ? 32 : 512,
               [&](const std::size_t begin, const std::size_t end)
               {
                 for (std::size_t task = begin; task < end; ++task)
                 {
                   const std::size_t own_line = task / per_line;
                   const std::size_t first = task % per_line * batch;
                   run(table.stage, own_line / sizes[1] * points.sizes[1] + own_line % sizes[1],
                       {first, std::min(first + batch, sizes[0])},
                       table.values.data() + own_line * sizes[0] + first);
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
    slots.clear();
    double *next = work.data();

    const std::size_t j = line % points.sizes[1];
    const std::size_t k = line / points.sizes[1];
    for (const std::size_t part : stage.inputs)
    {
      const auto [n_x, n_y, n_z] = table_sizes(part);
      const double *values =
        tables[table_of[part]].values.data() + ((n_z > 1 ? k : 0) * n_y + (n_y > 1 ? j : 0)) * n_x;
      if (n_x == 1)
        std::fill_n(next, lanes, *values);
      slots.push_back(n_x == 1 ? Operand{next, true} : Operand{values + along.begin, false});
      next += lanes;
    }

    for (const Stage::Step &step : stage.steps)
    {
      if (step.part->kind == PartKind::variable && step.part->variable >= first_of_state)
        std::copy_n(state[step.part->variable - first_of_state], along.size(), next);
      else
        compute(step, stage.is_vector, slots.data(), line, stage.is_vector ? along : Range{0, 1},
                next);
      slots.push_back({next, false});
      next += batch;
    }

    if (stage.is_vector)
      std::copy_n(slots.back().values, along.size(), dst);
    else
      std::fill_n(dst, along.size(), *slots.back().values);
  }

  void FormulaOnPoints::compute(const Stage::Step &step,
                                const bool is_vector,
                                const Operand *slots,
                                const std::size_t line,
                                const Range along,
                                double *dst) const
  {
    const Formula::Part &part = *step.part;
    const std::size_t n = along.size();
    const std::size_t n_arguments = step.argument_slots.size();
    const auto operand = [&](const std::size_t a)
    { return slots[step.argument_slots[std::min(a, n_arguments - 1)]]; };
    const auto argument = [&](const std::size_t a, const std::size_t i)
    { return operand(a).values[operand(a).is_constant ? 0 : i]; };

    if (part.kind == PartKind::number)
      std::fill_n(dst, n, part.number);
    else if (part.kind == PartKind::variable && part.variable == time_variable)
      std::fill_n(dst, n, time);
    else if (part.kind == PartKind::variable && part.variable == label_variable)
      for (std::size_t i = 0; i < n; ++i)
        dst[i] = points.label(along.begin + i);
    else if (part.kind == PartKind::variable)
      points.coordinate(part.variable, line, along, dst);
    else if (part.kind == PartKind::noise)
      fill_with_noise(dst, {operand(0), operand(1), operand(2), operand(3), operand(4)}, n);
    else if (part.table != nullptr && n_arguments == 1 && !operand(0).is_constant)
      part.table->look_up(operand(0).values, n, dst);
    else if (part.kind == PartKind::operation && (is_vector || part.operation < Operation::power))
      kernels::simd().entrywise(part.operation, dst, {operand(0), operand(1), operand(2)}, n);
    else
    {
      // A function of t alone comes here too, and so switches exactly where it does at a single
      // point.
      for (std::size_t i = 0; i < n; ++i)
        dst[i] = part.value(std::array{argument(0, i), argument(1, i), argument(2, i)}.data());
    }
  }
} // namespace fracdeal::internal::front
