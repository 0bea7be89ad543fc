#include "rivals/circulant.h"
#include "rivals/multigrid.h"
#include "rivals/rivals.h"
#include "space/box/box_model.h"

namespace fracdeal::rivals
{
  using namespace internal;
  using kernels::lanes;

  namespace
  {
    /// Calls f(first column, count, spectrum, work) for groups of neighbouring columns.
    template <typename F>
    void for_groups(const Circulant &circulant, const std::size_t n_columns, const F &f)
    {
      ScratchPool scratch;
      for_chunks(n_columns, std::size_t{16} * lanes,
                 [&](const std::size_t begin, const std::size_t end)
                 {
                   ScratchPool::Lease space(scratch, 3 * circulant.spectrum_size());
                   for (std::size_t first = begin; first < end; first += lanes)
                     f(first, static_cast<unsigned int>(std::min<std::size_t>(lanes, end - first)),
                       space.data(), space.data() + circulant.spectrum_size());
                 });
    }

    /// The node of each unknown, with x running fastest. The constrained ones are all zero, and
    /// share the first corner.
    std::vector<Index> nodes_of(const Box &box)
    {
      std::vector<Index> nodes(box.n_dofs);
      const std::size_t n = box.axes[0].n_nodes();
      for (std::size_t position = 0; position < box.n_free; ++position)
      {
        const auto [i, j, k] = box.split(position);
        nodes[box.dof(position)] =
          static_cast<Index>(((box.dim() > 2 ? k + 1 : 0) * n + j + 1) * n + i + 1);
      }
      return nodes;
    }

    const std::vector<long double> &column_of(const System &system)
    {
      const Weights &weights = system.time_matrix().weights;
      FRACDEAL_REQUIRE(!weights.column.empty() && weights.correction.empty(), ExcNotSupported,
                       "FAM needs a Toeplitz matrix in time.");
      return weights.column;
    }
  } // namespace

  void fam_fps(const System &system, SpaceTimeVector &u, const GridSource &grid)
  {
    const auto model = system.space.on_box({1, largest_dense, grid}, system.communicator);
    const ModalBasis &basis = model->basis;
    FRACDEAL_REQUIRE(model->is_exact(), ExcNotSupported, "FAM-FPS needs constant coefficients.");
    const Array<double> shifts = basis.tabulate([](const double lambda, double) { return lambda; });
    const Array<double> scales = basis.tabulate([](double, const double s) { return s * s; });
    const Circulant circulant(column_of(system));
    const VectorBlock rows = u.implementation().modify();
    basis.analyze(rows, rows, nullptr);
    for_groups(
      circulant, basis.n_modes(),
      [&](const std::size_t first, const unsigned int count, double *spectrum, double *work)
      {
        circulant.forward(spectrum, rows.data + first, rows.stride, count, work);
        circulant.divide(spectrum, &shifts[first], &scales[first], count);
        circulant.backward(spectrum, rows.data + first, rows.stride, count, work);
      });
    basis.synthesize(rows, rows, nullptr);
  }

  unsigned int fam_mg(const Box &box,
                      const System &system,
                      const Coefficient &a,
                      const double tolerance,
                      SpaceTimeVector &u)
  {
    const Axis &axis = box.axes[0];
    const std::size_t dim = box.axes.size();
    const std::size_t n = axis.n_cells();
    FRACDEAL_REQUIRE(dim > 1 && n > 1 && (n & (n - 1)) == 0 &&
                       std::all_of(box.axes.begin(), box.axes.end(),
                                   [&](const Axis &other) { return other.lines == axis.lines; }),
                     ExcNotSupported, "FAM-MG needs a square or cube with 2^k cells per side.");
    const Circulant circulant(column_of(system));
    const VectorBlock rows = u.implementation().modify();
    const std::size_t n_dofs = system.n_dofs();
    const std::size_t n_batches = divide_up(circulant.n_frequencies(), lanes);

    // By batch of frequencies and unknown, with the frequencies in the lanes.
    Array<double> spectra(n_batches * n_dofs * 2 * lanes);
    const auto place = [&](const std::size_t batch, const std::size_t dof)
    { return &spectra[(batch * n_dofs + dof) * 2 * lanes]; };
    const auto turn =
      [&](const std::size_t first, const unsigned int count, double *spectrum, const bool store)
    {
      for (std::size_t batch = 0; batch < n_batches; ++batch)
        for (std::size_t part = 0; part < 2; ++part)
        {
          alignas(64) double tile[lanes * lanes] = {};
          const std::size_t height =
            std::min<std::size_t>(lanes, circulant.n_frequencies() - batch * lanes);
          double *lines[lanes];
          for (unsigned int l = 0; l < lanes; ++l)
            lines[l] = l < count ? place(batch, first + l) + part * lanes : tile;
          double *block = spectrum + (2 * batch * lanes + part) * lanes;
          if (store)
          {
            kernels::simd().load_columns(tile, block, std::size_t{2} * lanes, height, lanes);
            alignas(64) double unused[lanes];
            std::fill(lines + count, lines + lanes, &unused[0]);
            kernels::simd().store_rows(tile, lines, lanes);
          }
          else
          {
            std::fill(lines + count, lines + lanes, lines[0]);
            kernels::simd().load_rows(tile, lines, lanes);
            kernels::simd().store_columns(tile, block, std::size_t{2} * lanes, height, lanes);
          }
        }
    };
    for_groups(
      circulant, n_dofs,
      [&](const std::size_t first, const unsigned int count, double *spectrum, double *work)
      {
        circulant.forward(spectrum, rows.data + first, rows.stride, count, work);
        turn(first, count, spectrum, true);
      });

    // All frequencies get the cycles that the lowest need. The error is then a causal function of
    // the data, which undoing the scaling does not amplify.
    const double inverse_volume =
      std::pow(static_cast<double>(n) / axis.length(), static_cast<double>(dim));
    const std::vector<Index> node_of = nodes_of(box);
    const auto solve = [&](Multigrid &multigrid, const std::size_t batch, const unsigned int cycles,
                           const double goal)
    {
      ComplexLanes shifts = {};
      for (std::size_t l = 0; l < lanes; ++l)
      {
        const std::complex<double> shift =
          circulant.eigenvalues[std::min(batch * lanes + l, circulant.n_frequencies() - 1)];
        shifts.re.set(l, shift.real());
        shifts.im.set(l, shift.imag());
      }
      auto *values = reinterpret_cast<ComplexLanes *>(place(batch, 0));
      for (std::size_t dof = 0; dof < n_dofs; ++dof)
        multigrid.rhs()[node_of[dof]] = {inverse_volume * values[dof].re,
                                         inverse_volume * values[dof].im};
      const unsigned int done = multigrid.solve(shifts, cycles, goal);
      for (std::size_t dof = 0; dof < n_dofs; ++dof)
        values[dof] = multigrid.solution()[node_of[dof]];
      return done;
    };
    std::vector<std::optional<Multigrid>> grids(std::min<std::size_t>(n_threads(), n_batches));
    for_chunks(grids.size(), 1,
               [&](const std::size_t k, std::size_t)
               { grids[k].emplace(dim, n, axis.lines.front(), axis.length(), a); });
    const unsigned int cycles = solve(*grids[0], 0, 100, tolerance);
    for_chunks(grids.size(), 1,
               [&](const std::size_t k, std::size_t)
               {
                 for (std::size_t batch = 1 + k; batch < n_batches; batch += grids.size())
                   solve(*grids[k], batch, cycles, 0);
               });

    for_groups(
      circulant, n_dofs,
      [&](const std::size_t first, const unsigned int count, double *spectrum, double *work)
      {
        turn(first, count, spectrum, false);
        circulant.backward(spectrum, rows.data + first, rows.stride, count, work);
      });
    return cycles;
  }
} // namespace fracdeal::rivals
