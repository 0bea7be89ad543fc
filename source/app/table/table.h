#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace fracdeal::app
{
  struct CsvFile;

  /// Measured values as a function of one, two or three arguments: linear between the rows of a
  /// series, multilinear on a grid, and constant beyond the ends.
  class Table
  {
  public:
    /// Reads a CSV file. Throws ExcBadInput with the file and the line.
    explicit Table(const std::string &path);

    /// From now on an argument that only rounding puts beyond a jump gets the earlier value. The
    /// third of ten equal steps up to 1 then ends at a jump at 0.3, as it was meant to.
    void allow_for_rounding() { slack = 1e-15; }

    unsigned int n_arguments() const;

    /// Any thread may call it. It never throws, and gives NaN for an argument that is NaN.
    double operator()(const double *arguments) const;

    /// The same for n arguments of a series, which is quicker if they lie far apart in it.
    void look_up(const double *arguments, std::size_t n, double *dst) const;

    /// Where the rows lie along an argument: ascending, and each once.
    const std::vector<double> &knots(unsigned int argument) const;

    /// For a series: the arguments at which its value jumps, ascending.
    const std::vector<double> &jumps() const;

    /// What was read, as in "365 rows from 0 to 364, with values from 0 to 2.5".
    std::string describe() const;

  private:
    /// The knots of one argument, with an index that finds the interval of a point.
    struct Axis
    {
      /// Takes distinct knots in ascending order.
      explicit Axis(std::vector<double> ascending);

      /// The last knot at or below x, which must not lie outside the knots.
      std::size_t find(double x) const;

      /// The range is cut into as many equal buckets as there are knots.
      std::size_t bucket(double x) const;

      std::vector<double> knots;
      double buckets_per_unit = 0;

      /// For each bucket and one more, the number of knots in the buckets before it.
      std::vector<std::uint32_t> knots_before;
    };

    void make_series(CsvFile &file);
    void make_grid(const CsvFile &file);
    double on_series(double x) const;

    template <unsigned int dim>
    double on_grid(const double *point) const;

    std::vector<Axis> axes;
    std::size_t n_rows = 0;

    /// At the knots. The last argument runs fastest.
    std::vector<double> values;

    /// Of a series with jumps: the values just above the knots. Else empty.
    std::vector<double> values_above;
    std::vector<double> jump_knots;
    double slack = 0;
  };
} // namespace fracdeal::app
