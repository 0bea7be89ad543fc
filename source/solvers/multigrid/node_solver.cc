#include "solvers/multigrid/node_solver.h"

#include "kernels/eliminate.h"

#include <atomic>
#include <cmath>

namespace fracdeal::internal::multigrid
{
  using kernels::block_steps;

  namespace
  {
    /// The ratios that are told apart run from 2^-octaves to 2^octaves. The lowest stands for 0.
    constexpr int octaves = 100;
    constexpr int per_octave = 16;
    constexpr int n_grades = 2 * octaves * per_octave + 1;

    std::uint16_t grade_of(const double k, const double m)
    {
      const double octave = !(k > 0) ? -octaves : m > 0 ? std::log2(k / m) : octaves;
      return static_cast<std::uint16_t>(
        std::lround((std::clamp<double>(octave, -octaves, octaves) + octaves) * per_octave));
    }
  } // namespace

  NodeSolver::NodeSolver(const GridMatrix &stiffness,
                         const GridMatrix &mass,
                         const double unit,
                         const double rate)
    : scale(stiffness.grid.make_array<float>())
    , kinds(stiffness.grid.make_array<std::uint16_t>())
  {
    const NodeGrid &grid = stiffness.grid;
    static const std::vector<double> ratio_of_grade = []
    {
      std::vector<double> table(n_grades);
      for (int grade = 1; grade < n_grades; ++grade)
        table[grade] = std::exp2(static_cast<double>(grade) / per_octave - octaves);
      return table;
    }();

    // With the ratio r, k + m T is (k + m) (r + T) / (r + 1).
    std::vector<std::atomic<bool>> occurs(n_grades);
    grid.for_nodes(
      [&](const Triple &node)
      {
        const double k = stiffness.diagonal(node) / unit;
        const double m = rate * mass.diagonal(node) / unit;
        const std::uint16_t grade = kinds[grid.index(node)] = grade_of(k, m);
        const double sum = grade > 0 ? k + k / ratio_of_grade[grade] : m;
        scale[grid.index(node)] = sum > 0 ? static_cast<float>(1 / sum) : 0;
        if (!occurs[grade].load(std::memory_order_relaxed))
          occurs[grade] = true;
      });

    std::vector<std::uint16_t> kind_of_grade(n_grades);
    for (int grade = 0; grade < n_grades; ++grade)
      if (occurs[grade])
      {
        kind_of_grade[grade] = static_cast<std::uint16_t>(ratios.size());
        ratios.push_back(ratio_of_grade[grade]);
      }
    grid.for_nodes([&](const Triple &node)
                   { kinds[grid.index(node)] = kind_of_grade[kinds[grid.index(node)]]; });
  }

  void NodeSolver::set_time(const kernels::StepMatrix<double> &time)
  {
    // Leaving T out changes a cycle by about its share of the diagonal.
    constexpr double negligible = 0.01;
    double largest = 0;
    for (const kernels::Steps<double> &column : time.columns)
      for (const double entry : column.at)
        largest = std::max(largest, std::abs(entry));
    inverses.resize(std::max(largest, 1.) <= negligible * ratios.front() ? 0 : ratios.size());

    for (std::size_t kind = 0; kind < inverses.size(); ++kind)
    {
      double rows[block_steps][2 * block_steps] = {};
      for (unsigned int i = 0; i < block_steps; ++i)
      {
        for (unsigned int j = 0; j < block_steps; ++j)
          rows[i][j] = time.columns[j].at[i];
        rows[i][i] += ratios[kind];
        rows[i][block_steps + i] = ratios[kind] + 1;
      }
      kernels::eliminate(rows, block_steps, 2 * block_steps);
      for (unsigned int i = 0; i < block_steps; ++i)
        for (unsigned int j = 0; j < block_steps; ++j)
          inverses[kind].columns[j].at[i] = static_cast<float>(rows[i][block_steps + j]);
    }
  }
} // namespace fracdeal::internal::multigrid
