#pragma once

// Matrices with constant coefficients on a box, which are sums of Kronecker products. With the 1D
// operator A_d and the 1D mass M_d of each direction, M = M_z (x) M_y (x) M_x and
//
//   K = M_z (x) M_y (x) A_x + M_z (x) A_y (x) M_x + A_z (x) M_y (x) M_x + reaction M.
//
// Their rows are made when needed, to compare them with those of a given matrix.

#include "space/box/box.h"

namespace fracdeal::internal
{
  /// The stiffness and the mass of one axis for the coefficient 1, between its unknowns.
  struct LineMatrices
  {
    explicit LineMatrices(const Axis &axis);

    /// The single unknown of a direction that the box does not have.
    LineMatrices();

    struct Entry
    {
      std::size_t column;
      double stiffness;

      /// Consistent, then lumped.
      double mass[2];
    };

    /// The entries of row i are [first[i], first[i + 1]).
    std::vector<std::size_t> first;
    std::vector<Entry> entries;

    /// Whether row i is row i - 1 moved along by one, and neither is at an end.
    std::vector<char> repeats;

    /// The lumped mass.
    std::vector<double> weights;
  };

  /// The coefficients of -sum_d diffusion[d] d^2/dx_d^2 + reaction, with Robin terms on the faces.
  struct TensorCoefficients
  {
    double diffusion[3] = {};
    double robin[3][2] = {};
    double reaction = 0;

    /// Whether integrals without a derivative use the nodes for quadrature, as finite differences
    /// and spectral elements do.
    bool lumped = false;

    /// An entry of the 1D operator of direction d, whose line has `size` unknowns.
    double along(const std::size_t d,
                 const std::size_t row,
                 const LineMatrices::Entry &entry,
                 const std::size_t size) const
    {
      const double ends = row != entry.column
                            ? 0
                            : (row == 0 ? robin[d][0] : 0) + (row + 1 == size ? robin[d][1] : 0);
      return diffusion[d] * entry.stiffness + ends;
    }
  };

  using BoxLines = std::array<LineMatrices, 3>;

  /// A box with constant coefficients, whose stiffness is called K0 and whose mass M0.
  struct ConstantProblem
  {
    explicit ConstantProblem(Box given)
      : box(std::move(given))
    {
      for (std::size_t d = 0; d < box.dim() && box.n_free > 0; ++d)
        lines[d] = LineMatrices(box.axes[d]);
    }

    Box box;
    BoxLines lines;
    TensorCoefficients stiffness;

    /// Only its reaction is set, to the weight of the mass.
    TensorCoefficients mass;
  };

  /// Gives the rows of K0 or M0. It is quickest for consecutive rows. Not thread-safe.
  class TensorRows
  {
  public:
    TensorRows(const Box &box, const BoxLines &lines, const TensorCoefficients &coefficients)
      : box(box)
      , lines(lines)
      , coefficients(coefficients)
    {
    }

    /// Calls f(column, value) for the entries that are not zero. Both count positions.
    template <typename F>
    void for_row(const std::size_t row, const F &f)
    {
      if (row < line_start || row - line_start >= box.sizes[0])
        start_line(row);
      const std::size_t i = row - line_start;
      for (std::size_t k = lines[0].first[i]; k < lines[0].first[i + 1]; ++k)
      {
        const LineMatrices::Entry &entry = lines[0].entries[k];
        const double along = coefficients.along(0, i, entry, box.sizes[0]);
        const double mass = entry.mass[coefficients.lumped ? 1 : 0];
        for (std::size_t c = 0, n = mass != 0    ? cross.size()
                                    : along != 0 ? n_with_mass
                                                 : 0;
             c < n; ++c)
          f(cross[c].start + entry.column, along * cross[c].mass + mass * cross[c].rest);
      }
    }

    /// Whether a row on the line of the last one is the row before it, moved along by one.
    bool repeats(const std::size_t row) const
    {
      return row > line_start && row - line_start < box.sizes[0] &&
             lines[0].repeats[row - line_start] != 0;
    }

  private:
    void start_line(std::size_t row);

    /// A line along x that the current one is coupled to. Those with a mass come first.
    /// The block of K between the two lines is mass A_x + rest M_x.
    struct Cross
    {
      std::size_t start;
      double mass;
      double rest;
    };

    const Box &box;
    const BoxLines &lines;
    TensorCoefficients coefficients;
    std::size_t line_start = -1;
    std::vector<Cross> cross;
    std::size_t n_with_mass = 0;
  };
} // namespace fracdeal::internal
