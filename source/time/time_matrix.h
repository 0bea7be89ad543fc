#pragma once

// The matrix T of a time scheme, and products and solves with it. Once the spatial matrices are
// diagonal, a problem falls apart into one system (lambda + T) y = g for each mode, so the solvers
// need many such solves with different shifts lambda.

#include "base/buffer.h"
#include "base/lazy.h"
#include "time/convolution.h"
#include "time/radau_scheme.h"

#include <functional>

namespace fracdeal::internal
{
  /// The first step that ends at this time or later, or else the last.
  unsigned int step_holding(const TimeMesh &mesh, double time);

  /// The value at some time, as a weighted sum of those at consecutive points. Point 0 is t = 0,
  /// and point n + 1 the row n of T.
  struct Interpolation
  {
    double operator()(const std::vector<double> &values_at_points) const
    {
      return values_at_points[first_point] + change(values_at_points);
    }

    /// The weighted sum of the changes since the first point, in which a constant leaves no
    /// rounding.
    double change(const std::vector<double> &values_at_points) const;

    unsigned int first_point;
    std::vector<double> weights;
  };

  /// What a TimeOperator holds: T, and how its scheme takes in the data. The solvers call each row
  /// of T a step, also where it is one stage of a step of Radau's.
  class TimeMatrix
  {
  public:
    TimeMatrix(TimeMesh mesh, Weights weights);

    /// Its mesh has the times of all stages.
    explicit TimeMatrix(const std::shared_ptr<const RadauScheme> &scheme);

    const TimeMesh mesh;
    const Weights weights;

    std::size_t n_steps() const { return mesh.n_steps(); }
    double entry(unsigned int row, unsigned int column) const;

    /// Null for the other schemes.
    const RadauScheme *radau() const { return weights.radau.get(); }

    /// What it stands for. Empty for weights that a user has given.
    Memory memory() const { return radau() != nullptr ? radau()->memory : Memory{weights.orders}; }

    /// The rows that must be solved together, and the mesh of such groups.
    unsigned int n_stages() const { return radau() != nullptr ? radau()->rule.size : 1; }
    const TimeMesh &steps() const { return radau() != nullptr ? radau()->steps : mesh; }

    /// The rows of a block of blocks().
    unsigned int block_size() const
    {
      return radau() != nullptr ? n_stages() : kernels::block_steps;
    }

    /// The diagonal entry of a row. For a stage it is StageBlock::shift.
    double shift(unsigned int row) const;

    /// By the polynomial of the step that holds the time, which is a line but for Radau. A time
    /// that is the end of a step to rounding gets that end alone.
    Interpolation interpolation(double time) const;

    /// The integral from 0 to each point, of something that the equation has at each. It is taken
    /// as the scheme takes du/dt, so that with the order 1 a balance closes.
    std::vector<double> integral(const std::vector<double> &values_at_points) const;

    /// The factors of -K u(0) in each step.
    std::vector<double> initial_stiffness_factors() const;

    /// About the smallest eigenvalue of (T + T') / 2, and below it for the built-in schemes.
    double lowest_rate() const;

    /// About the largest.
    double highest_rate() const;

    /// By how much more than a steady source one that oscillates can move the solution. It is 1 for
    /// orders up to 1.
    double resonance() const;

    /// T without its correction as the sweep reads it, or null if it has no such form. The
    /// transposed form runs through the steps backwards.
    const BlockMatrix *blocks(bool transpose) const;

    const Convolution &convolution() const;

  private:
    Lazy<std::optional<BlockMatrix>> block_forms[2];
    Lazy<Convolution> fft_form;
    Lazy<double> rate;
  };

  /// Applies T, or (shift + T)^-1 with one shift per column, to the columns of a table.
  class TimeAction
  {
  public:
    /// The solves for `n_columns` shifts, which must outlive this object. Without, the product.
    explicit TimeAction(const TimeMatrix &matrix,
                        const double *shifts = nullptr,
                        std::size_t n_columns = 0,
                        bool force_fft = false);

    std::size_t n_steps() const { return matrix.n_steps(); }
    bool uses_fft() const { return fft != nullptr; }

    /// Works on the calling thread, on columns of which the first has the shift `first_shift`.
    /// `columns.shift` is not read, and `columns.add` must not be `columns.dst`.
    void apply(kernels::Columns columns, std::size_t first_shift, bool transpose) const;

    /// Works in place on one sequence, with the first shift.
    void apply(std::vector<double> &values, bool transpose = false) const;

  private:
    void apply_toeplitz(kernels::Columns columns, std::size_t first_shift, bool transpose) const;
    void
    apply_corrected(const kernels::Columns &columns, std::size_t first_shift, bool transpose) const;

    const TimeMatrix &matrix;
    const Convolution *fft;
    const double *shifts;

    /// For the FFT: the first column of (shift + T)^-1, for one shift after the other.
    Array<double> inverses;
    mutable ScratchPool scratch;
  };
} // namespace fracdeal::internal
