// CHOLMOD and UMFPACK are called directly, since dealii::SparseDirectUMFPACK would order each
// matrix anew, need another copy of it, and refine each solve.

#include "solvers/spatial/factorization.h"

#include "base/require.h"

#include <cholmod.h>
#include <umfpack.h>

#include <array>
#include <csignal>
#include <mutex>
#include <string_view>

namespace fracdeal::internal
{
  namespace
  {
    /// A matrix or its lower triangle by rows, which SuiteSparse reads as the transpose by columns.
    template <typename Integer>
    struct SuiteSparseRows
    {
      SuiteSparseRows(const CsrMatrix &matrix, const bool is_triangle)
      {
        const std::size_t n = matrix.n_rows();
        columns.reserve(is_triangle ? (matrix.n_entries() + n) / 2 : matrix.n_entries());
        values.reserve(columns.capacity());
        for (std::size_t row = 0; row < n; ++row)
        {
          const CsrMatrix::RowView entries = matrix.row(row);
          const Index *end = entries.columns + entries.size;
          end = is_triangle ? std::upper_bound(entries.columns, end, row) : end;
          columns.insert(columns.end(), entries.columns, end);
          values.insert(values.end(), entries.values, entries.values + (end - entries.columns));
          FRACDEAL_REQUIRE(values.size() <= std::numeric_limits<Integer>::max(), ExcNotSupported,
                           "The matrix has too many entries for a sparse factorisation. Use AMG.");
          first.push_back(static_cast<Integer>(values.size()));
        }
      }

      std::vector<Integer> first = {0};
      std::vector<Integer> columns;
      std::vector<double> values;
    };

    struct CholmodTriangle : SuiteSparseRows<int>
    {
      explicit CholmodTriangle(const CsrMatrix &matrix)
        : SuiteSparseRows(matrix, true)
      {
        view.nrow = view.ncol = matrix.n_rows();
        view.nzmax = values.size();
        view.p = first.data();
        view.i = columns.data();
        view.x = values.data();
        view.stype = view.sorted = view.packed = 1;
        view.itype = CHOLMOD_INT;
        view.xtype = CHOLMOD_REAL;
        view.dtype = CHOLMOD_DOUBLE;
      }

      cholmod_sparse view = {};
    };

    std::size_t checksum_of_pattern(const CsrMatrix &matrix)
    {
      std::size_t sum = 0;
      for (std::size_t i = 0; i < matrix.n_rows(); ++i)
      {
        const CsrMatrix::RowView row = matrix.row(i);
        sum = 31 * sum + std::hash<std::string_view>()(
                           {reinterpret_cast<const char *>(row.columns), row.size * sizeof(Index)});
      }
      return sum;
    }

    /// Solves with L L', where L has the supernodes of `shape`. Each is a dense block of columns
    /// with the same rows. CHOLMOD's own solve calls the BLAS twice for each, and most are tiny.
    void solve_by_supernodes(const cholmod_factor &shape, const double *values, double *x)
    {
      const int *first_column = static_cast<const int *>(shape.super);
      const int *first_row = static_cast<const int *>(shape.pi);
      const int *first_value = static_cast<const int *>(shape.px);
      const kernels::SimdKernels &simd = kernels::simd();
      std::vector<double> work(shape.n + 1);
      double *y = work.data();
      const auto substitute = [&](const std::size_t s, const bool is_forward)
      {
        const int *rows = static_cast<const int *>(shape.s) + first_row[s];
        const std::size_t height = first_row[s + 1] - first_row[s];
        const std::size_t width = first_column[s + 1] - first_column[s];
        for (std::size_t i = 0; i < height; ++i)
          y[i] = x[rows[i]];
        for (std::size_t k = 0; k < width; ++k)
        {
          const std::size_t j = is_forward ? k : width - 1 - k;
          const double *diagonal = values + first_value[s] + j * height + j;
          const std::size_t n_below = height - 1 - j;
          if (!is_forward)
            y[j] -= simd.dot(diagonal + 1, y + j + 1, n_below);
          y[j] /= *diagonal;
          if (is_forward)
            simd.combine(y + j + 1, -y[j], diagonal + 1, 1, y + j + 1, n_below);
        }
        for (std::size_t i = 0; i < (is_forward ? height : width); ++i)
          x[rows[i]] = y[i];
      };
      for (std::size_t s = 0; s < shape.nsuper; ++s)
        substitute(s, true);
      for (std::size_t s = shape.nsuper; s-- > 0;)
        substitute(s, false);
    }
  } // namespace

  struct Ordering::Factor
  {
    Factor()
    {
      cholmod_start(&common);
      common.print = 0;
#if CHOLMOD_MAIN_VERSION >= 4
      common.nthreads_max = static_cast<int>(n_threads());
#endif
    }
    Factor(const Factor &) = delete;
    Factor &operator=(const Factor &) = delete;

    ~Factor()
    {
      for (cholmod_dense *&array : work)
        cholmod_free_dense(&array, &common);
      cholmod_free_factor(&factor, &common);
      cholmod_finish(&common);
    }

    void check() const
    {
      FRACDEAL_REQUIRE(common.status != CHOLMOD_OUT_OF_MEMORY, ExcNotEnoughMemory,
                       "The sparse factorisation ran out of memory.");
      FRACDEAL_REQUIRE(common.status != CHOLMOD_TOO_LARGE, ExcNotSupported,
                       "The matrix is too large for a sparse factorisation. Use AMG.");
      FRACDEAL_REQUIRE(common.status == CHOLMOD_OK, ExcNotSupported,
                       "K + shift M is not positive definite: CHOLMOD has the status ",
                       common.status, ".");
    }

    cholmod_common common = {};
    cholmod_factor *factor = nullptr;

    /// The solution and two work arrays, which cholmod_solve2() reuses.
    cholmod_dense *work[3] = {};
  };

  Ordering::Ordering(const CsrMatrix &matrix)
    : symbolic(std::make_shared<Factor>())
    , checksum(checksum_of_pattern(matrix))
  {
    CholmodTriangle triangle(matrix);
    {
      // CHOLMOD may call METIS, which has global state. It also replaces two signal handlers while
      // it runs, and puts them back without their flags.
      static std::mutex metis;
      const std::lock_guard<std::mutex> lock(metis);
      struct sigaction on_abort = {};
      struct sigaction on_terminate = {};
      sigaction(SIGABRT, nullptr, &on_abort);
      sigaction(SIGTERM, nullptr, &on_terminate);
      symbolic->factor = cholmod_analyze(&triangle.view, &symbolic->common);
      sigaction(SIGABRT, &on_abort, nullptr);
      sigaction(SIGTERM, &on_terminate, nullptr);
    }
    if (symbolic->factor == nullptr)
      return;
    cholmod_free_work(&symbolic->common);

    // A value and a row index for each entry of L.
    bytes = symbolic->common.lnz * (sizeof(double) + sizeof(int));
    operations_per_entry = symbolic->common.fl / static_cast<double>(matrix.n_entries());
  }

  bool Ordering::fits(const CsrMatrix &matrix) const
  {
    return symbolic->factor != nullptr && checksum == checksum_of_pattern(matrix);
  }

  SparseInverse Ordering::cholesky(const CsrMatrix &matrix, const bool for_many_solves) const
  {
    symbolic->check();
    const std::size_t n = symbolic->factor->n;
    AssertDimension(matrix.n_rows(), n);
    require_memory(2 * bytes, "The sparse factorisation");
    CholmodTriangle triangle(matrix);
    const auto numeric = std::make_shared<Factor>();
    if (symbolic->factor->is_super != 0 && !for_many_solves)
    {
      // Only the values are new, and CHOLMOD takes them for those of an earlier factorisation.
      const auto values = std::make_shared<Array<double>>(symbolic->factor->xsize);
      cholmod_factor view = *symbolic->factor;
      view.x = values->data();
      view.xtype = CHOLMOD_REAL;
      cholmod_factorize(&triangle.view, &view, &numeric->common);
      numeric->check();
      return [shape = symbolic, values, x = std::vector<double>(n)](double *dst,
                                                                    const double *src) mutable
      {
        const int *order = static_cast<const int *>(shape->factor->Perm);
        for (std::size_t i = 0; i < x.size(); ++i)
          x[i] = src[order[i]];
        solve_by_supernodes(*shape->factor, values->data(), x.data());
        for (std::size_t i = 0; i < x.size(); ++i)
          dst[order[i]] = x[i];
      };
    }

    // Plain columns lose the zeros that fill up the supernodes. Where the factor fits the cache,
    // they solve a third faster.
    numeric->common.final_asis = numeric->common.final_super = 0;
    numeric->common.final_ll = numeric->common.final_resymbol = 1;
    numeric->factor = cholmod_copy_factor(symbolic->factor, &numeric->common);
    numeric->check();
    cholmod_factorize(&triangle.view, numeric->factor, &numeric->common);
    numeric->check();
    return [numeric, n](double *dst, const double *src)
    {
      cholmod_dense b = {
        n, 1, n, n, const_cast<double *>(src), nullptr, CHOLMOD_REAL, CHOLMOD_DOUBLE};
      cholmod_solve2(CHOLMOD_A, numeric->factor, &b, nullptr, &numeric->work[0], nullptr,
                     &numeric->work[1], &numeric->work[2], &numeric->common);
      numeric->check();
      std::copy_n(static_cast<const double *>(numeric->work[0]->x), n, dst);
    };
  }

  SparseInverse Ordering::lu(const CsrMatrix &matrix) const
  {
    using Long = SuiteSparse_long;
    const std::size_t n = matrix.n_rows();
    std::array<double, UMFPACK_CONTROL> control = {};
    umfpack_dl_defaults(control.data());
    control[UMFPACK_IRSTEP] = 0;
    control[UMFPACK_STRATEGY] = UMFPACK_STRATEGY_SYMMETRIC;

    // UMFPACK has longer indices, and finds an order itself if CHOLMOD's have overflowed. For a
    // given one it has no estimate, so it is told to start with room for the values of L and U.
    std::vector<Long> order;
    if (symbolic->factor != nullptr)
    {
      require_memory(3 * bytes, "The sparse factorisation");
      order.assign(static_cast<const int *>(symbolic->factor->Perm),
                   static_cast<const int *>(symbolic->factor->Perm) + n);
      control[UMFPACK_ALLOC_INIT] =
        -1.5 * symbolic->common.lnz - 4 * static_cast<double>(matrix.n_entries());
      control[UMFPACK_FRONT_ALLOC_INIT] = -1;
    }
    const SuiteSparseRows<Long> rows(matrix, false);
    void *analysis = nullptr;
    void *numeric = nullptr;
    auto status = umfpack_dl_qsymbolic(static_cast<Long>(n), static_cast<Long>(n),
                                       rows.first.data(), rows.columns.data(), rows.values.data(),
                                       order.empty() ? nullptr : order.data(), &analysis,
                                       control.data(), nullptr);
    if (status == UMFPACK_OK)
      status = umfpack_dl_numeric(rows.first.data(), rows.columns.data(), rows.values.data(),
                                  analysis, &numeric, control.data(), nullptr);
    umfpack_dl_free_symbolic(&analysis);
    const std::shared_ptr<void> factors(numeric,
                                        [](void *made) { umfpack_dl_free_numeric(&made); });
    FRACDEAL_REQUIRE(status != UMFPACK_ERROR_out_of_memory, ExcNotEnoughMemory,
                     "The sparse factorisation ran out of memory.");
    FRACDEAL_REQUIRE(status == UMFPACK_OK, ExcNotSupported,
                     "The matrix of a step is singular: UMFPACK has the status ", status, ".");

    return [factors, control, indices = std::vector<Long>(n),
            values = std::vector<double>(n)](double *dst, const double *src) mutable
    {
      umfpack_dl_wsolve(UMFPACK_At, nullptr, nullptr, nullptr, dst, src, factors.get(),
                        control.data(), nullptr, indices.data(), values.data());
    };
  }
} // namespace fracdeal::internal
