#pragma once

// What the multigrid on a window of steps asks of the kernels.
//
// Its vectors keep the block_steps steps of a node side by side, so that a vector instruction
// treats several steps of one node. Any stencil then vectorises, in any order of the nodes. Every
// offset and stride below counts nodes.

#include <cstddef>
#include <cstdint>

namespace fracdeal::kernels
{
  /// Steps in one block of a sweep through time, and in a window.
  constexpr unsigned int block_steps = 8;

  /// The values of one node.
  template <typename Number>
  struct alignas(block_steps * sizeof(Number)) Steps
  {
    Number at[block_steps];
  };

  /// A matrix between the steps of a window, by columns.
  template <typename Number>
  struct StepMatrix
  {
    Steps<Number> columns[block_steps];
  };

  /// A neighbour of a node: where its values lie, and the weight that they get.
  struct Neighbour
  {
    std::ptrdiff_t values;
    std::ptrdiff_t weight;
  };

  struct Neighbours
  {
    const Neighbour *first;
    std::size_t count;
  };

  /// Where the first node of a line lies in the arrays of a NodeSums, and which of its lists of
  /// neighbours the line has.
  struct NodeLine
  {
    std::ptrdiff_t dst;
    std::ptrdiff_t src;
    std::ptrdiff_t plain;
    std::ptrdiff_t timed;
    std::uint32_t n_nodes;
    std::uint32_t list;
  };

  /// For each node of some lines, in single precision:
  ///
  ///   dst = inverses[kind] scale (start + the sum by `plain` + time (the sum by `timed`)),
  ///
  /// where each sum runs over the weighted `src` of some neighbours. What is null is left out. This
  /// is a relaxation, a residual, a restriction or an interpolation.
  struct NodeSums
  {
    /// From one node to the next, `dst` moves by the first of these, `src` by the second and the
    /// weights by the third. `start`, `scale` and `kinds` move like `dst`.
    enum class Strides
    {
      two_two_two,
      two_one_one,
      one_two_one,
      one_one_one
    } strides;

    struct Weights
    {
      const float *values;
      const Neighbours *lists;
    };

    Steps<float> *dst;
    const Steps<float> *start;
    const Steps<float> *src;
    Weights plain;
    Weights timed;
    const float *scale;
    const std::uint16_t *kinds;
    const StepMatrix<float> *time;
    const StepMatrix<float> *inverses;

    /// If it is not null, each node takes time[its entry here]. It moves like `dst`.
    const std::uint16_t *time_kinds;
  };

  /// For each node of a line, in double precision:
  ///
  ///   residual -= factor (K change + time M change),   solution += factor change,
  ///   rounded = residual / unit.
  ///
  /// Both matrices multiply differences as in StencilLine, with the row sums at the offset 0 of
  /// their weights. If they have equally many neighbours, their lists must be equal. If `change` is
  /// null, `solution` stands in for it and stays as it is.
  struct NodeUpdate
  {
    struct Matrix
    {
      const double *weights;
      Neighbours neighbours;
    };

    std::size_t n_nodes;
    const Steps<float> *change;
    Steps<double> *solution;
    Steps<double> *residual;
    Steps<float> *rounded;
    Matrix stiffness;
    Matrix mass;
    const StepMatrix<double> *time;
    double factor;
    double unit;

    /// If it is not null, each node takes time[its entry here].
    const std::uint32_t *time_kinds;
  };

  /// A sparse triangular matrix, by rows or by columns. Line j has the `counts[j]` entries from
  /// `first[j]` on.
  struct SparseTriangle
  {
    std::size_t n;
    const int *first;
    const int *counts;
    const int *indices;
    const double *values;
    bool is_lower;
    bool is_by_rows;
  };

  struct NodeKernels
  {
    void (*sum)(const NodeSums &sums, const NodeLine *lines, std::size_t n_lines);

    /// Returns the sum of the squares of `rounded`.
    double (*update)(const NodeUpdate &line);

    /// Multiplies each node by a full matrix.
    void (*mix_steps)(Steps<double> *values, const StepMatrix<double> &matrix, std::size_t n);

    /// Solves with a triangle for all steps at once. Its diagonal lies at an end of each line.
    void (*substitute)(const SparseTriangle &triangle, Steps<double> *x);

    /// The largest |values[nodes[i]]| / (y[i] + rates z[i]) of any step, where the divisor is
    /// positive.
    double (*largest_quotient)(const Steps<double> *values,
                               const std::uint32_t *nodes,
                               const double *y,
                               const Steps<double> &rates,
                               const double *z,
                               std::size_t n);

    /// The scalar product of n nodes.
    double (*dot)(const Steps<float> *x, const Steps<float> *y, std::size_t n);

    /// dst = x + b y, where dst may be x or y.
    void (*add)(
      Steps<float> *dst, const Steps<float> *x, float b, const Steps<float> *y, std::size_t n);
  };
} // namespace fracdeal::kernels
