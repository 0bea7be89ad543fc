// CHOLMOD and UMFPACK are called directly, since dealii::SparseDirectUMFPACK would order each
// matrix anew, need another copy of it, and refine each solve.

#include "solvers/spatial/factorization.h"

#include "base/require.h"

#include <cholmod.h>
#include <umfpack.h>

#include <array>
#include <csignal>
#include <mutex>
#include <numeric>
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

    /// Solves with two triangles for a block of vectors, in one pass over each. Unknown k of the
    /// first has the entry `from[k]` of src, and that of the second gives the entry `to[k]`.
    template <typename Integer>
    void solve_block(const VectorBlock dst,
                     const ConstVectorBlock src,
                     const kernels::SparseTriangle (&triangles)[2],
                     const Integer *from,
                     const Integer *to,
                     Array<kernels::Steps<double>> &x)
    {
      const std::size_t n = triangles[0].n;
      if (x.size() < n)
        x = Array<kernels::Steps<double>>::zeros(n);
      for_indices(n, rows_per_task,
                  [&](const std::size_t i)
                  {
                    for (std::size_t k = 0; k < kernels::block_steps; ++k)
                      x[i].at[k] = k < src.count ? src[k][from[i]] : 0;
                  });
      for (const kernels::SparseTriangle &triangle : triangles)
        kernels::simd().nodes.substitute(triangle, x.data());
      for_indices(n, rows_per_task,
                  [&](const std::size_t i)
                  {
                    for (std::size_t k = 0; k < dst.count; ++k)
                      dst[k][to[i]] = x[i].at[k];
                  });
    }

    /// UMFPACK's factors as plain arrays. It has made P R A' Q = L U, with a diagonal R.
    class CopyOfLu
    {
    public:
      using Long = SuiteSparse_long;

      CopyOfLu(void *numeric, const std::size_t n, const std::array<Long, 2> &n_entries)
        : p(n)
        , q(n)
        , scales(n)
      {
        require_memory(20. * static_cast<double>(n_entries[0] + n_entries[1]),
                       "The sparse factorisation");
        std::vector<Long> first[2];
        std::vector<Long> indices[2];
        for (const int k : {0, 1})
        {
          first[k].resize(n + 1);
          indices[k].resize(n_entries[k]);
          parts[k].values.resize(n_entries[k]);
        }
        Long multiplies = 0;
        const Long status =
          umfpack_dl_get_numeric(first[0].data(), indices[0].data(), parts[0].values.data(),
                                 first[1].data(), indices[1].data(), parts[1].values.data(),
                                 p.data(), q.data(), nullptr, &multiplies, scales.data(), numeric);
        FRACDEAL_REQUIRE(status == UMFPACK_OK, ExcNotEnoughMemory,
                         "The sparse factorisation ran out of memory.");
        for (double &scale : scales)
          scale = multiplies != 0 ? scale : 1 / scale;
        for (const int k : {0, 1})
        {
          parts[k].first.assign(first[k].begin(), first[k].end());
          parts[k].indices.assign(indices[k].begin(), indices[k].end());
          parts[k].counts.resize(n + 1);
          std::adjacent_difference(parts[k].first.begin(), parts[k].first.end(),
                                   parts[k].counts.begin());
        }
      }

      /// A^-1 is R P' L'^-1 U'^-1 Q'. L comes by rows, and U by columns.
      void solve(const VectorBlock dst, const ConstVectorBlock src)
      {
        const auto transposed = [&](const Part &part, const bool is_lower)
        {
          return kernels::SparseTriangle{p.size(),
                                         part.first.data(),
                                         part.counts.data() + 1,
                                         part.indices.data(),
                                         part.values.data(),
                                         is_lower,
                                         is_lower};
        };
        solve_block(dst, src, {transposed(parts[1], true), transposed(parts[0], false)}, q.data(),
                    p.data(), work);
        for (std::size_t k = 0; k < dst.count; ++k)
          kernels::simd().multiply(dst[k], dst[k], scales.data(), nullptr, scales.size());
      }

    private:
      struct Part
      {
        std::vector<int> first;
        std::vector<int> counts;
        std::vector<int> indices;
        std::vector<double> values;
      };
      Part parts[2];
      std::vector<Long> p;
      std::vector<Long> q;
      std::vector<double> scales;
      Array<kernels::Steps<double>> work;
    };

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
      return {[shape = symbolic, values, x = std::vector<double>(n)](double *dst,
                                                                     const double *src) mutable
              {
                const int *order = static_cast<const int *>(shape->factor->Perm);
                for (std::size_t i = 0; i < x.size(); ++i)
                  x[i] = src[order[i]];
                solve_by_supernodes(*shape->factor, values->data(), x.data());
                for (std::size_t i = 0; i < x.size(); ++i)
                  dst[order[i]] = x[i];
              }};
    }

    // Plain columns lose the zeros that fill up the supernodes. Where the factor fits the cache,
    // they solve a third faster.
    numeric->common.final_asis = numeric->common.final_super = 0;
    numeric->common.final_ll = numeric->common.final_resymbol = 1;
    numeric->factor = cholmod_copy_factor(symbolic->factor, &numeric->common);
    numeric->check();
    cholmod_factorize(&triangle.view, numeric->factor, &numeric->common);
    numeric->check();
    const auto of_vector = [numeric, n](double *dst, const double *src)
    {
      cholmod_dense b = {
        n, 1, n, n, const_cast<double *>(src), nullptr, CHOLMOD_REAL, CHOLMOD_DOUBLE};
      cholmod_solve2(CHOLMOD_A, numeric->factor, &b, nullptr, &numeric->work[0], nullptr,
                     &numeric->work[1], &numeric->work[2], &numeric->common);
      numeric->check();
      std::copy_n(static_cast<const double *>(numeric->work[0]->x), n, dst);
    };
    const auto of_block = [numeric, n, work = std::make_shared<Array<kernels::Steps<double>>>()](
                            const VectorBlock dst, const ConstVectorBlock src)
    {
      const cholmod_factor &l = *numeric->factor;
      const auto triangle = [&](const bool is_lower)
      {
        return kernels::SparseTriangle{n,
                                       static_cast<const int *>(l.p),
                                       static_cast<const int *>(l.nz),
                                       static_cast<const int *>(l.i),
                                       static_cast<const double *>(l.x),
                                       is_lower,
                                       !is_lower};
      };
      const int *order = static_cast<const int *>(l.Perm);
      solve_block(dst, src, {triangle(true), triangle(false)}, order, order, *work);
    };
    return {of_vector, of_block};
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

    const auto of_vector = [factors, control, indices = std::vector<Long>(n),
                            values = std::vector<double>(n)](double *dst, const double *src) mutable
    {
      umfpack_dl_wsolve(UMFPACK_At, nullptr, nullptr, nullptr, dst, src, factors.get(),
                        control.data(), nullptr, indices.data(), values.data());
    };
    std::array<Long, 2> n_entries = {};
    Long unused[3];
    umfpack_dl_get_lunz(n_entries.data(), n_entries.data() + 1, unused, unused + 1, unused + 2,
                        numeric);
    if (std::max(n_entries[0], n_entries[1]) > std::numeric_limits<int>::max())
      return {of_vector};
    return {of_vector, [factors, n, n_entries, copy = std::shared_ptr<CopyOfLu>()](
                         const VectorBlock dst, const ConstVectorBlock src) mutable
            {
              copy = copy ? copy : std::make_shared<CopyOfLu>(factors.get(), n, n_entries);
              copy->solve(dst, src);
            }};
  }
} // namespace fracdeal::internal
