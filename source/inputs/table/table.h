#pragma once

#include <memory>
#include <string>
#include <vector>

namespace fracdeal::internal::front
{
  namespace csv
  {
    struct CsvFile;
  }

  /// Measured values as a function of one, two or three arguments: linear between the rows of a
  /// series, multilinear on a grid, and constant beyond the ends. It never changes, and copies
  /// share their rows.
  class Table
  {
  public:
    /// Throws ExcBadInput with the file and the line, unless the rows are a series or a grid.
    explicit Table(csv::CsvFile file);

    /// A table with the same rows, in which an argument that only rounding puts beyond a jump gets
    /// the earlier value. The third of ten equal steps up to 1 then ends at a jump at 0.3, as it
    /// was meant to.
    std::shared_ptr<const Table> allowing_for_rounding() const;

    unsigned int n_arguments() const;

    /// Any thread may call it. It never throws, and gives NaN for an argument that is NaN.
    double operator()(const double *arguments) const;

    /// The same for n arguments of a series, which is quicker if they lie far apart in it.
    void look_up(const double *arguments, std::size_t n, double *dst) const;

    /// Where the rows lie along an argument: ascending, and each once.
    const std::vector<double> &knots(unsigned int argument) const;

    /// Those of the knots that show the table's shape, however narrow its features are. Straight
    /// lines between them miss no value by more than a tenth of its size or of the range. It stops
    /// beyond `most`.
    std::vector<double> outline(unsigned int argument, std::size_t most) const;

    /// For a series: the arguments at which its value jumps, ascending.
    const std::vector<double> &jumps() const;

    /// What was read, as in "365 rows from 0 to 364, with values from 0 to 2.5".
    std::string describe() const;

    /// For messages: how to take other columns of its file.
    const std::string &advice() const;

  private:
    struct Rows;
    std::shared_ptr<const Rows> rows;
    double slack = 0;
  };
} // namespace fracdeal::internal::front
