// Thin calls to BLAS and LAPACK. Their matrices are stored by columns, as DenseMatrix is, and
// symmetric ones are read from the lower triangle.

#include "kernels/lapack.h"

#include <deal.II/lac/lapack_templates.h>

#include <algorithm>
#include <cassert>
#include <cmath>
#include <stdexcept>
#include <string>

using BlasInt = dealii::types::blas_int;

// deal.II declares the other routines. Fortran takes the lengths of character arguments last.
extern "C"
{
  void dsygvd_(const BlasInt *,
               const char *,
               const char *,
               const BlasInt *,
               double *,
               const BlasInt *,
               double *,
               const BlasInt *,
               double *,
               double *,
               const BlasInt *,
               BlasInt *,
               const BlasInt *,
               BlasInt *,
               std::size_t,
               std::size_t);
  void dgees_(const char *,
              const char *,
              const void *,
              const BlasInt *,
              double *,
              const BlasInt *,
              BlasInt *,
              double *,
              double *,
              double *,
              const BlasInt *,
              double *,
              const BlasInt *,
              BlasInt *,
              BlasInt *,
              std::size_t,
              std::size_t);
  void dgelsy_(const BlasInt *,
               const BlasInt *,
               const BlasInt *,
               double *,
               const BlasInt *,
               double *,
               const BlasInt *,
               BlasInt *,
               const double *,
               BlasInt *,
               double *,
               const BlasInt *,
               BlasInt *);
}

namespace fracdeal::kernels
{
  namespace
  {
    constexpr BlasInt one = 1;
    constexpr double *unused = nullptr;

    /// Calls routine(work, &work_size, &info) to ask for the size, then to do the work.
    template <typename Routine>
    void call(const char *name, const Routine &routine)
    {
      std::vector<double> work(1);
      BlasInt size = -1;
      BlasInt info = 0;
      routine(work.data(), &size, &info);
      if (info == 0)
      {
        size = static_cast<BlasInt>(work[0]);
        work.resize(size);
        routine(work.data(), &size, &info);
      }
      if (info != 0)
        throw std::runtime_error(std::string("LAPACK's ") + name + " failed with code " +
                                 std::to_string(info) + ".");
    }

    /// By QR with column pivoting. LAPACK returns x in b, which must have room for both.
    std::vector<double>
    plain_least_squares(DenseMatrix a, std::vector<double> b, const double cutoff)
    {
      const BlasInt m = static_cast<BlasInt>(a.rows);
      const BlasInt n = static_cast<BlasInt>(a.columns);
      const BlasInt longer = std::max(m, n);
      b.resize(longer);
      std::vector<BlasInt> pivots(n, 0);
      BlasInt rank = 0;
      call("dgelsy",
           [&](double *work, const BlasInt *size, BlasInt *info)
           {
             dgelsy_(&m, &n, &one, a.values.data(), &m, b.data(), &longer, pivots.data(), &cutoff,
                     &rank, work, size, info);
           });
      b.resize(n);
      return b;
    }
  } // namespace

  DenseMatrix product(const DenseMatrix &a, const DenseMatrix &b, const bool transpose_a)
  {
    assert((transpose_a ? a.rows : a.columns) == b.rows);
    DenseMatrix c(transpose_a ? a.columns : a.rows, b.columns);
    const BlasInt m = static_cast<BlasInt>(c.rows);
    const BlasInt n = static_cast<BlasInt>(c.columns);
    const BlasInt k = static_cast<BlasInt>(b.rows);
    const double unit = 1;
    const double zero = 0;
    if (m > 0 && n > 0 && k > 0)
      dealii::gemm(transpose_a ? "T" : "N", "N", &m, &n, &k, &unit, a.values.data(),
                   transpose_a ? &k : &m, b.values.data(), &k, &zero, c.values.data(), &m);
    return c;
  }

  std::vector<double> symmetric_eigenpairs(DenseMatrix &a)
  {
    assert(a.rows == a.columns);
    const BlasInt n = static_cast<BlasInt>(a.rows);
    std::vector<double> values(n);
    call("dsyev", [&](double *work, const BlasInt *size, BlasInt *info)
         { dealii::syev("V", "L", &n, a.values.data(), &n, values.data(), work, size, info); });
    return values;
  }

  std::vector<double> symmetric_eigenpairs(DenseMatrix &a, DenseMatrix b)
  {
    assert(a.rows == a.columns && b.rows == a.rows && b.columns == a.columns);
    const BlasInt n = static_cast<BlasInt>(a.rows);

    // The integer work space that dsygvd asks for when it computes vectors.
    const BlasInt n_integers = 3 + 5 * n;
    std::vector<double> values(n);
    std::vector<BlasInt> integers(n_integers);
    call("dsygvd",
         [&](double *work, const BlasInt *size, BlasInt *info)
         {
           dsygvd_(&one, "V", "L", &n, a.values.data(), &n, b.values.data(), &n, values.data(),
                   work, size, integers.data(), &n_integers, info, 1, 1);
         });
    return values;
  }

  std::vector<double> singular_pairs(DenseMatrix &a)
  {
    const auto m = static_cast<BlasInt>(a.rows);
    const auto n = static_cast<BlasInt>(a.columns);
    std::vector<double> values(std::min(a.rows, a.columns));
    if (!values.empty())
      call("dgesvd",
           [&](double *work, const BlasInt *size, BlasInt *info)
           {
             dealii::gesvd("O", "N", &m, &n, a.values.data(), &m, values.data(), unused, &one,
                           unused, &one, work, size, info);
           });
    return values;
  }

  DenseMatrix schur_form(DenseMatrix &a)
  {
    assert(a.rows == a.columns);
    const BlasInt n = static_cast<BlasInt>(a.rows);
    DenseMatrix q(a.rows, a.rows);
    std::vector<double> re(n);
    std::vector<double> im(n);
    BlasInt n_sorted = 0;
    call("dgees",
         [&](double *work, const BlasInt *size, BlasInt *info)
         {
           dgees_("V", "N", nullptr, &n, a.values.data(), &n, &n_sorted, re.data(), im.data(),
                  q.values.data(), &n, work, size, nullptr, info, 1, 1);
         });
    return q;
  }

  std::vector<double>
  least_squares(DenseMatrix a, const std::vector<double> &b, const double cutoff)
  {
    assert(b.size() == a.rows);
    std::vector<double> scales(a.columns);
    for (std::size_t j = 0; j < a.columns; ++j)
    {
      double square = 0;
      for (std::size_t i = 0; i < a.rows; ++i)
        square += a(i, j) * a(i, j);
      // A power of two, which changes no digit.
      scales[j] = square > 0 ? std::exp2(-std::round(std::log2(square) / 2)) : 0.;
      for (std::size_t i = 0; i < a.rows; ++i)
        a(i, j) *= scales[j];
    }

    // Solves once more for the residual, which is summed in long double as it is mostly
    // cancellation.
    std::vector<double> x = plain_least_squares(a, b, cutoff);
    std::vector<double> residual(a.rows);
    for (std::size_t i = 0; i < a.rows; ++i)
    {
      long double rest = b[i];
      for (std::size_t j = 0; j < a.columns; ++j)
        rest -= static_cast<long double>(a(i, j)) * x[j];
      residual[i] = static_cast<double>(rest);
    }
    const std::vector<double> correction = plain_least_squares(a, residual, cutoff);
    for (std::size_t j = 0; j < a.columns; ++j)
      x[j] = (x[j] + correction[j]) * scales[j];
    return x;
  }
} // namespace fracdeal::kernels
