// Sine and cosine transforms from complex FFTs of the same total length.
//
// A line with equal ends splits into its parts that are even and odd about the middle. One is a
// line of half the length with equal ends, which splits again; the other has unequal ends, and is
// one FFT after a twiddle. Unlike the textbook reduction to one FFT, this has no running sum and
// loses no digits. Short pieces, and those with a large prime factor, are dense products.

#include "kernels/trig_transform.h"

#include "kernels/fft.h"

#include <array>
#include <cassert>
#include <cmath>
#include <complex>
#include <utility>

namespace fracdeal::kernels
{
  namespace
  {
    constexpr double pi = 3.14159265358979323846;
    using Complex = std::complex<double>;
    using Pair = std::array<std::size_t, 2>;

    /// The nodes first, first + 1, ... of a piece of the line, in consecutive rows from `row` on,
    /// or in the reverse order.
    struct Piece
    {
      std::size_t row;
      std::size_t size;
      std::size_t first;
      bool reversed;

      std::size_t row_of(const std::size_t node) const
      {
        assert(node >= first && node < first + size);
        return reversed ? row + size - 1 - (node - first) : row + (node - first);
      }
    };

    /// In the units of InterleavedFft::cost().
    double dense_cost(const std::size_t size)
    {
      return 0.14 * static_cast<double>(size) * static_cast<double>(size) / simd().width;
    }

    /// Appends the stages of a transform. The input is in the first n_nodes rows, and the modes
    /// fill the next n_nodes in the order in which they are made. Rows beyond those are scratch.
    class Builder
    {
    public:
      explicit Builder(TrigTransform &result)
        : result(result)
        , n_nodes(result.transform.size())
      {
      }

      /// Sines on the inner nodes, or cosines on all nodes, of n cells that start at row 0.
      ///
      /// Mode k has theta = pi k / n. At the node n - j, its cosine is (-1)^k times that at j, and
      /// its sine -(-1)^k times. So a mode sees only x_j + x_(n-j) or only x_j - x_(n-j). For an
      /// even n:
      ///
      /// - The modes k = 2 m have theta = pi m / (n / 2). That is this transform for n / 2 cells.
      /// - The odd modes are cosines on n / 2 cells with one free and one fixed end. Sines become
      ///   such cosines, up to their signs, when the nodes are counted from the middle.
      ///
      /// For odd n the middle is no node, and neither half is a transform of these kinds.
      void equal_ends(const std::size_t n, const bool sine)
      {
        const std::size_t first = sine ? 1 : 0;
        const std::size_t size = n + 1 - 2 * first;
        const Piece all = {0, size, first, false};
        if (size <= 16)
          return dense(all, sine, first, 1, n);
        if (n % 2 == 1 &&
            InterleavedFft::cost(2 * n) + 0.3 * static_cast<double>(n) < 2 * dense_cost(n / 2))
          return by_extension(all, n, sine);

        // The part with the symmetry of the even modes stays in the lower rows.
        result.transform.add_fold(0, size - 1, size / 2, sine ? -1 : 1);
        const std::size_t half = n / 2;
        if (n % 2 == 1)
        {
          dense({0, size / 2, first, false}, sine, 2 * first, 2, n);
          dense({size / 2, size / 2, first, true}, sine, 1, 2, n);
          return;
        }
        unequal_ends({size - half, half, 0, !sine});
        equal_ends(half, sine);
      }

      /// cos(j theta) with theta = pi (4 p + 1) / (2 n), for the n nodes of the piece.
      ///
      /// For p < n these are the odd multiples of pi / (2 n) below pi, some as 2 pi - theta. With
      /// w_j as below, exp(-i j theta) = w_j exp(-2 pi i j p / n). The other half of the cosine is
      /// its conjugate, and goes to the index n - j. So the sum of x_j cos(j theta) is entry p of
      /// the FFT of u, where u_0 = x_0.
      void unequal_ends(const Piece &piece)
      {
        const std::size_t n = piece.size;
        assert(piece.first == 0);
        if (dense_cost(n) <= InterleavedFft::cost(n) + 0.15 * static_cast<double>(n))
          return dense(piece, false, 1, 4, 2 * n);

        // In place, so that the work space stays small: u_j = (w_j x_j + conj(w_k) x_k) / 2 with
        // k = n - j and w_j = exp(-i pi j / (2 n)). A reversed piece needs rows of its own.
        const std::size_t u = piece.reversed ? 2 * n_nodes : piece.row;
        if (piece.reversed)
          butterfly({piece.row_of(0), piece.row_of(0)}, {u, u}, {0., 0., 0., 1.});
        for (std::size_t j = 1; 2 * j <= n; ++j)
        {
          const std::size_t k = n - j;
          const Complex wj = std::polar(0.5, -angle(j, 2 * n));
          const Complex wk = std::polar(0.5, -angle(k, 2 * n));
          const Pair in = {piece.row_of(j), piece.row_of(k)};
          if (j == k)
            butterfly(in, {u + j, u + j}, {0., 0., 0., 2 * wj.real()});
          else
            butterfly(in, {u + j, u + k}, {wj, std::conj(wk), std::conj(wj), wk});
        }
        fft(u, next_row(), n);
        for (std::size_t p = 0; p < n; ++p)
          add_mode(4 * p + 1, 2 * n);
      }

      /// The Hartley transform, with cos + sin of 2 pi j k / n. From the FFT Z of the values, it is
      /// H_k = ((1 + i) Z_k + (1 - i) Z_(n-k)) / 2.
      void periodic(const std::size_t n)
      {
        if (dense_cost(n) <= InterleavedFft::cost(n))
        {
          std::vector<double> matrix(n * n);
          // cos(x) + sin(x) = sqrt(2) sin(x + pi / 4).
          for (std::size_t k = 0; k < n; ++k)
            for (std::size_t j = 0; j < n; ++j)
              matrix[k * n + j] = std::sqrt(2.) * std::sin(angle(8 * j * k + n, 4 * n));
          result.transform.add_dense(0, n, n, matrix);
        }
        else
        {
          fft(0, n, n);
          const Complex c(0.5, 0.5);
          for (std::size_t k = 1; 2 * k < n; ++k)
            butterfly({n + k, 2 * n - k}, {n + k, 2 * n - k}, {c, std::conj(c), std::conj(c), c});
        }
        for (std::size_t k = 0; k < n; ++k)
          add_mode(2 * k, n);
        result.mean_squares.assign(n, 1.);
      }

      /// Makes a stage of the butterflies so far.
      void flush()
      {
        if (!pending.empty())
          result.transform.add_butterflies(std::exchange(pending, {}));
      }

    private:
      /// pi p / q, reduced exactly to [0, 2 pi).
      static double angle(const std::size_t p, const std::size_t q)
      {
        return pi * static_cast<double>(p % (2 * q)) / static_cast<double>(q);
      }

      std::size_t next_row() const { return n_nodes + result.angles.size(); }

      /// Records the angle pi p / q, reflected to [0, pi] where its sine has full accuracy.
      void add_mode(const std::size_t p, const std::size_t q)
      {
        assert(p <= 2 * q);
        result.angles.push_back(angle(p > q ? 2 * q - p : p, q));
        result.mean_squares.push_back(p % q == 0 ? 1. : 0.5);
      }

      /// A repeated row takes its factors from the second row or column of the matrix.
      void butterfly(const Pair in, const Pair out, const std::array<Complex, 4> &matrix)
      {
        Butterfly b = {};
        for (unsigned int i = 0; i < 2; ++i)
        {
          b.in[i] = static_cast<std::uint32_t>(in[i]);
          b.out[i] = static_cast<std::uint32_t>(out[i]);
          for (unsigned int j = 0; j < 2; ++j)
          {
            b.re[i][j] = matrix[2 * i + j].real();
            b.im[i][j] = matrix[2 * i + j].imag();
          }
        }
        pending.push_back(b);
      }

      void fft(const std::size_t in, const std::size_t out, const std::size_t length)
      {
        flush();
        result.transform.add_fft(in, out, length);
      }

      /// The modes theta = pi (first + increment k) / q as a matrix.
      void dense(const Piece &piece,
                 const bool sine,
                 const std::size_t first,
                 const std::size_t increment,
                 const std::size_t q)
      {
        std::vector<double> table(2 * q);
        for (std::size_t p = 0; p < table.size(); ++p)
          table[p] = sine ? std::sin(angle(p, q)) : std::cos(angle(p, q));

        const std::size_t n = piece.size;
        const std::size_t out = next_row();
        std::vector<double> matrix(n * n);
        for (std::size_t k = 0; k < n; ++k)
        {
          const std::size_t p = first + increment * k;
          for (std::size_t j = piece.first; j < piece.first + n; ++j)
            matrix[k * n + piece.row_of(j) - piece.row] = table[j * p % (2 * q)];
          add_mode(p, q);
        }
        result.transform.add_dense(piece.row, out, n, matrix);
      }

      /// For odd n: the FFT Z of the odd or even extension to 2 n points. The sine sums are
      /// i (Z_k - Z_(2n-k)) / 4, and the cosine sums (Z_k + Z_(2n-k)) / 4. The extension holds each
      /// inner node twice, so for cosines the two end nodes are doubled.
      void by_extension(const Piece &piece, const std::size_t n, const bool sine)
      {
        // The first rows of the extension and of its spectrum.
        const std::size_t u = 2 * n_nodes;
        const std::size_t z = u + 2 * n;
        const double sign = sine ? -1 : 1;
        for (std::size_t j = 1; j < n; ++j)
          butterfly({piece.row_of(j), piece.row_of(j)}, {u + j, z - j}, {0., 1., 0., sign});
        // For sines this writes zeros. Its transpose runs first, so that row 0 is written again.
        const double end = sine ? 0 : 2;
        butterfly({0, sine ? 0 : n}, {u, u + n}, {end, 0., 0., end});

        fft(u, z, 2 * n);

        const std::size_t out = next_row() - piece.first;
        const Pair ends = {next_row(), sine ? next_row() : out + n};
        butterfly({z, z + n}, ends, {end / 4, 0., 0., end / 4});
        const Complex c = sine ? Complex(0, 0.25) : Complex(0.25);
        for (std::size_t k = 1; k < n; ++k)
          butterfly({z + k, z + 2 * n - k}, {out + k, out + k}, {0., 0., c, sign * c});
        for (std::size_t k = piece.first; k < piece.first + piece.size; ++k)
          add_mode(k, n);
      }

      TrigTransform &result;
      std::size_t n_nodes;
      std::vector<Butterfly> pending;
    };
  } // namespace

  TrigTransform::TrigTransform(const Ends ends, const std::size_t n_cells)
    : transform(ends == Ends::fixed_fixed ? n_cells - 1
                : ends == Ends::free_free ? n_cells + 1
                                          : n_cells)
  {
    Builder builder(*this);
    if (ends == Ends::periodic)
      builder.periodic(n_cells);
    else if (ends == Ends::fixed_fixed || ends == Ends::free_free)
      builder.equal_ends(n_cells, ends == Ends::fixed_fixed);
    else
      builder.unequal_ends({0, n_cells, 0, ends == Ends::fixed_free});
    builder.flush();
    assert(angles.size() == transform.size() && mean_squares.size() == transform.size());
  }
} // namespace fracdeal::kernels
