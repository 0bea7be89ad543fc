#include "solvers/all_at_once/scaling_trial.h"

#include "base/norm.h"
#include "solvers/spatial/conjugate_gradients.h"
#include "solvers/spatial/spatial_costs.h"

#include <random>

namespace fracdeal::internal
{
  namespace
  {
    /// From the diagonals of K and K0. The geometric mean of G is 1, so that the mass is right on
    /// average.
    DiagonalScaling scaling_of(const SpatialOperator &space, const ModalBasis &basis)
    {
      const std::vector<double> diagonal = space.stiffness().diagonal();
      std::vector<double> scaling(space.n_dofs(), 1.);
      const double log_sum =
        sum_chunks(basis.n_modes(), rows_per_task,
                   [&](const std::size_t begin, const std::size_t end)
                   {
                     double sum = 0;
                     TensorRows rows(basis.box, basis.lines, basis.stiffness);
                     for (std::size_t position = begin; position < end; ++position)
                     {
                       double constant = 0;
                       rows.for_row(position, [&](const std::size_t column, const double value)
                                    { constant += column == position ? value : 0; });
                       const std::size_t dof = basis.box.dof(position);
                       if (constant > 0 && diagonal[dof] > 0)
                         scaling[dof] = std::sqrt(constant / diagonal[dof]);
                       sum += std::log(scaling[dof]);
                     }
                     return sum;
                   });
      const double mean = std::exp(log_sum / static_cast<double>(basis.n_modes()));
      for (std::size_t dof = 0; dof < scaling.size(); ++dof)
        if (!space.constraints.is_constrained(dof))
          scaling[dof] /= mean;
      return {std::move(scaling), 1 / (mean * mean)};
    }

    /// Whether G jumps from one node to the next.
    bool has_jump(const std::vector<double> &inverse, const Box &box)
    {
      // The fourth difference of log G is tiny for any coefficient that the grid resolves, and is
      // above this at a jump of a third. A node on a face sees the coefficient from one side, and
      // is left out.
      constexpr double largest_smooth = 0.15;
      const auto roughness = [&](const std::size_t begin, const std::size_t end)
      {
        double worst = 1;
        for (std::size_t position = begin; position < end; ++position)
        {
          const std::array<std::size_t, 3> node = box.split(position);
          for (std::size_t d = 0, stride = 1; d < box.dim(); stride *= box.sizes[d++])
          {
            const Axis &axis = box.axes[d];
            const auto reach = [&](const unsigned int side) { return axis.fixed[side] ? 2U : 3U; };
            if (!axis.periodic && (node[d] < reach(0) || node[d] + reach(1) >= box.sizes[d]))
              continue;
            const auto at = [&](const std::size_t k)
            {
              const std::size_t i = axis.periodic
                                      ? (node[d] + 2 * box.sizes[d] + k - 2) % box.sizes[d]
                                      : node[d] + k - 2;
              return inverse[box.dof(position + (i - node[d]) * stride)];
            };
            const double inner = at(2) * at(2) / (at(1) * at(3));
            const double factor =
              at(0) * at(4) / (at(2) * at(2)) * (inner * inner) * (inner * inner);
            worst = std::max({worst, factor, 1 / factor});
          }
        }
        return worst;
      };
      return !(std::log(max_chunks(box.n_free, rows_per_task, roughness)) <= largest_smooth);
    }

    struct Trial
    {
      bool has_converged = true;

      /// The more of both rates.
      unsigned int iterations = 0;

      /// Of the preconditioned matrices, as far as CG has met them.
      Extent eigenvalues = {1, 1};
    };

    /// How CG fares on K + s M with the transforms, at the slowest and the fastest rate s of T. It
    /// stops early once it has taken `limit` iterations.
    Trial run_trial(const System &system,
                    const ModalBasis &basis,
                    const DiagonalScaling &scaling,
                    const unsigned int limit)
    {
      const SpatialOperator &space = system.space;
      const std::size_t n = space.n_dofs();
      const double *weights = scaling.weights();

      // Noise has a part along every eigenvector.
      std::minstd_rand generator; // NOLINT(cert-msc32-c,cert-msc51-cpp): the choice must repeat.
      std::vector<double> b(n);
      for (double &value : b)
        value = static_cast<double>(generator()) / std::minstd_rand::max() - 0.4;
      space.constraints.set_zero(b.data());
      const double goal = 1e-5 * threaded_norm_of(b.data(), n);

      ConjugateGradients cg(n);
      std::vector<double> x(n);
      std::vector<double> scaled(scaling.inverse.size());
      const auto scale = [&](double *dst, const double *src)
      {
        if (weights == nullptr)
          return src;
        kernels::simd().multiply(dst, src, weights, nullptr, n);
        return static_cast<const double *>(dst);
      };
      Trial trial;
      for (const double rate :
           {system.time_matrix().lowest_rate(), system.time_matrix().highest_rate()})
      {
        const Array<double> inverse =
          basis.tabulate([&](const double lambda, const double s)
                         { return s * s / (scaling.stiffness * lambda + rate); });
        const auto matrix = [&](double *dst, const double *src)
        {
          src = scale(scaled.data(), src);
          space.stiffness().multiply(dst, 0, 1, src);
          space.mass().multiply(dst, 1, rate, src);
          scale(dst, dst);
        };
        const auto preconditioner = [&](double *dst, const double *src)
        {
          basis.analyze({dst, n, 1}, {src, n, 1}, inverse.data());
          basis.synthesize({dst, n, 1}, {dst, n, 1}, nullptr);
        };
        std::fill(x.begin(), x.end(), 0.);
        unsigned int count = 0;
        trial.has_converged = cg.solve(
          matrix, preconditioner, x.data(), b.data(),
          [&](const double *, double, const double norm) { return norm <= goal; }, count, limit);
        trial.iterations = std::max(trial.iterations, count);
        trial.eigenvalues.add(cg.ritz_values());
        if (!trial.has_converged)
          break;
      }
      return trial;
    }

    /// Whether the scaled form promises a quicker GMRES than the plain one. It tries that.
    bool beats_plain(const Trial &scaled, const System &system, const ModalBasis &basis)
    {
      if (!scaled.has_converged)
        return false;
      constexpr double cost_of_scaled_iteration = 4. / 3;
      const Trial plain = run_trial(
        system, basis, {},
        static_cast<unsigned int>(std::ceil(cost_of_scaled_iteration * scaled.iterations)));

      // A lone eigenvalue, as Neumann faces cause, costs CG one iteration. But it moves with the
      // rate, and GMRES meets all rates at once. So the condition numbers must promise the gain
      // too.
      const auto expected = [](const Extent &spectrum)
      { return expected_iterations(spectrum.largest / spectrum.least, 1e-7); };
      return !plain.has_converged &&
             cost_of_scaled_iteration * expected(scaled.eigenvalues) <= expected(plain.eigenvalues);
    }
  } // namespace

  DiagonalScaling try_scaling(const System &system, const BoxModel &model, const bool is_forced)
  {
    if (model.is_exact())
      return {{}, 1, Extent{1, 1}};
    const bool is_symmetric = system.space.is_symmetric();
    FRACDEAL_REQUIRE(
      is_symmetric || !is_forced, ExcNotSupported,
      "The scaled preconditioner needs symmetric matrices, and so takes no velocity.");
    DiagonalScaling found = scaling_of(system.space, model.basis);
    if (!is_forced && (!is_symmetric || has_jump(found.inverse, model.basis.box)))
      return {};

    constexpr double most_iterations = 1000;
    const double limit = is_forced
                           ? most_iterations
                           : std::min(expected_iterations(model.contrast(), 1e-5), most_iterations);
    const Trial scaled = run_trial(system, model.basis, found, static_cast<unsigned int>(limit));
    FRACDEAL_REQUIRE(scaled.has_converged || !is_forced, ExcNotSupported,
                     "The scaled preconditioner does not suit this coefficient: even in space "
                     "alone it takes over ",
                     most_iterations, " iterations. Leave the scaling off or automatic.");

    if (!is_forced && !beats_plain(scaled, system, model.basis))
      return {};
    found.spectrum = scaled.eigenvalues;
    return found;
  }
} // namespace fracdeal::internal
