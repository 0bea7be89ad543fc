#include "solvers/all_at_once/two_sided.h"

#include "solvers/spatial/spatial_costs.h"

namespace fracdeal::internal
{
  namespace
  {
    constexpr auto orthogonal = ModalBasis::Kind::orthogonal;
  } // namespace

  TwoSided::TwoSided(const std::shared_ptr<const System> &given, const Settings &settings)
    : system(System::whole(given))
    , box_model(system->space.on_box({system->time_matrix().lowest_rate(),
                                      settings.only_if_cheap
                                        ? cheap_dense(static_cast<double>(system->n_dofs()))
                                        : largest_dense,
                                      settings.grid, settings.diffusion},
                                     system->communicator))
    , anchor(basis().is_anchored() ? 0 : system->time_matrix().lowest_rate())
  {
    const Communicator &ranks = system->communicator;
    ranks.run_and_share_errors([&] { set_up_time_solver(settings.force_fft); });
    ranks.require_equal(model().mass_mismatch ? 0 : 1,
                        "whether the mass matrix has a constant weight");
    ranks.require_equal(model().stiffness_mismatch ? 0 : 1,
                        "whether the coefficients are constant");
    ranks.require_equal(static_cast<float>(basis().stiffness.diffusion[0]),
                        "the mean diffusion coefficient");
  }

  void TwoSided::set_up_time_solver(const bool force_fft)
  {
    eigenvalues = basis().tabulate(
      [&](const double plain, double)
      {
        const double lambda = scaling.stiffness * plain;
        FRACDEAL_REQUIRE(lambda + anchor > 0 && std::isfinite(lambda), ExcNotSupported,
                         "The stiffness matrix has an eigenvalue near ", lambda,
                         ", but must be positive semidefinite.");
        return lambda;
      });
    const Range mine = system->communicator.share(basis().n_modes());
    inverse = std::make_unique<TimeAction>(system->time_matrix(), eigenvalues.data() + mine.begin,
                                           mine.size(), force_fft);
  }

  void TwoSided::choose_scaling(const Scaling wanted)
  {
    const Communicator &ranks = system->communicator;
    ranks.require_equal(static_cast<int>(wanted), "the scaling");
    ranks.run_and_share_errors(
      [&]
      {
        if (wanted == Scaling::on || (wanted == Scaling::automatic && model().contrast() >= 2))
          scaling = try_scaling(*system, model(), wanted == Scaling::on);
      });

    // Ranks on different processors round differently, but must stop at the same iteration.
    if (ranks.max(is_scaled() ? 0 : 1) > 0)
      scaling = {};
    if (scaling.spectrum)
      scaling.spectrum = scaling.spectrum->over(ranks);
    if (scaling.weights() != nullptr)
      ranks.run_and_share_errors([&] { set_up_time_solver(uses_fft()); });
  }

  double TwoSided::condition() const
  {
    return scaling.spectrum ? scaling.spectrum->largest / scaling.spectrum->least
                            : model().contrast();
  }

  void
  TwoSided::analyze(const VectorBlock dst, const ConstVectorBlock src, const double *scale) const
  {
    basis().analyze(dst, src, scale, ModalBasis::Kind::modal, scaling.weights());
  }

  void
  TwoSided::synthesize(const VectorBlock dst, const ConstVectorBlock src, const double *scale) const
  {
    basis().synthesize(dst, src, scale, ModalBasis::Kind::modal, scaling.weights());
  }

  const double *TwoSided::scale_of(const Scale which) const
  {
    const auto entry = [&](const double plain, const double s)
    {
      const double lambda = scaling.stiffness * plain;
      const double d = std::sqrt(lambda + anchor);
      return which == left      ? s * d
             : which == right   ? s / d
             : which == squared ? s * s
                                : -lambda / (s * d);
    };
    const auto make = [&]
    { return which == of_q ? basis().orthonormal_scale() : basis().tabulate(entry); };
    return scales[which].get(make).data();
  }

  void
  TwoSided::solve_in_time(const VectorBlock steps, const double *scale, const bool transpose) const
  {
    apply_in_time(*inverse, steps, basis().n_modes(), scale, transpose, system->communicator);
  }

  void TwoSided::extend(const VectorBlock steps, const bool transpose) const
  {
    for_steps(steps, [&](const std::size_t k)
              { system->space.constraints.add_weighted(steps[k], 1, steps[k], transpose); });
  }

  /// Leaves E' src in dst, and points src at it.
  void TwoSided::extend_transposed(const VectorBlock dst, ConstVectorBlock &src) const
  {
    if (dst.data != src.data)
      for_steps(dst, [&](const std::size_t k) { std::copy_n(src[k], system->n_dofs(), dst[k]); });
    extend(dst, true);
    src = dst;
  }

  void TwoSided::to_modes(const VectorBlock dst, const ConstVectorBlock src) const
  {
    analyze(dst, src, nullptr);
    solve_in_time(dst, scale_of(left), false);
  }

  void
  TwoSided::from_modes(const VectorBlock dst, const ConstVectorBlock src, const double factor) const
  {
    // The transform scales the modes anyway, so the factor needs no pass over the steps.
    Array<double> scale(factor != 1 ? basis().n_modes() : 0);
    kernels::simd().combine(scale.data(), factor, scale_of(right), 0, nullptr, scale.size());
    synthesize(dst, src, factor != 1 ? scale.data() : scale_of(right));
    extend(dst, false);
  }

  double TwoSided::inverse_norm() const
  {
    // CG approaches the least eigenvalue from above.
    return std::max(scaling.spectrum ? 1.5 / scaling.spectrum->least
                                     : 1 / model().safe_least_ratio(),
                    std::sqrt(condition()));
  }

  double TwoSided::error_per_modal_error() const
  {
    // An error e in y is V D^-1 e in u. By Cauchy and Schwarz that is at most |e| times the root of
    // the sum of V(x, k)^2 / D_k^2 over the modes. The mean of V(x, k)^2 is one over the volume,
    // and the largest value of the sum is about 1.5 times its mean.
    double volume = basis().mass.reaction;
    for (const Axis &axis : basis().box.axes)
      volume *= axis.length();
    double sum = 0;
    for (std::size_t k = 0; k < basis().n_modes(); ++k)
      sum += 1 / (eigenvalues[k] + anchor);

    // The norm of a residual grows like the root of the number of steps, and the error of one step
    // does not. Among many thousand steps, one is taken to hold at most half of that norm.
    const auto n_steps = static_cast<double>(system->n_steps());
    const double in_one_step = std::clamp(std::sqrt(2048 / n_steps), 0.5, 1.);
    const double largest_scaling =
      std::max(Extent::of(scaling.inverse.data(), scaling.inverse.size()).largest, 1.);
    return sum > 0 ? largest_scaling * in_one_step * std::sqrt(1.5 * sum / volume) : 0;
  }

  double TwoSided::peak_of(const ConstVectorBlock src) const
  {
    std::vector<double> norms(system->n_steps());
    const Range mine = system->communicator.share(norms.size());
    for_steps(src, [&](const std::size_t k)
              { norms[mine.begin + k] = norm_of(src[k], basis().n_modes()); });
    system->communicator.sum(norms.data(), norms.size());
    const std::size_t step = std::max_element(norms.begin(), norms.end()) - norms.begin();
    double peak = 0;
    system->communicator.run_and_share_errors(
      [&]
      {
        if (!mine.contains(step))
          return;
        Array<double> values(src.stride);
        from_modes({values.data(), src.stride, 1}, src.part(step - mine.begin, 1));
        peak = Extent::of(values.data(), system->n_dofs()).magnitude();
      });
    return system->communicator.max(peak);
  }

  void
  TwoSided::apply_inverse(const VectorBlock dst, ConstVectorBlock src, const bool transpose) const
  {
    if (transpose)
      extend_transposed(dst, src);
    analyze(dst, src, nullptr);
    solve_in_time(dst, scale_of(squared), transpose);
    synthesize(dst, dst, nullptr);
    if (!transpose)
      extend(dst, false);
  }

  void TwoSided::apply_left(const VectorBlock dst,
                            const ConstVectorBlock src,
                            const bool transpose) const
  {
    if (transpose)
    {
      basis().analyze(dst, src, scale_of(of_q), orthogonal);
      solve_in_time(dst, scale_of(left), true);
      synthesize(dst, dst, nullptr);
    }
    else
    {
      to_modes(dst, src);
      basis().synthesize(dst, dst, scale_of(of_q), orthogonal);
    }
  }

  void
  TwoSided::apply_right(const VectorBlock dst, ConstVectorBlock src, const bool transpose) const
  {
    if (transpose)
    {
      extend_transposed(dst, src);
      analyze(dst, src, scale_of(right));
      basis().synthesize(dst, dst, scale_of(of_q), orthogonal);
    }
    else
    {
      basis().analyze(dst, src, scale_of(of_q), orthogonal);
      from_modes(dst, dst);
    }
  }

  void TwoSided::apply_with_mass(const VectorBlock dst,
                                 const ConstVectorBlock src,
                                 const VectorBlock work) const
  {
    // `work` gets m times D, so this leads from there to -Lambda m without its diagonal N.
    const double *factors = scale_of(to_product);
    const std::size_t n_modes = basis().n_modes();
    const std::size_t batch = round_up(divide_up(streaming_chunk / 2, dst.stride), 2);
    for_chunks(src.count, batch,
               [&](const std::size_t first, const std::size_t end)
               {
                 ScratchPool::Lease room(scratch, batch * dst.stride);
                 const VectorBlock x = {room.data(), dst.stride, end - first};
                 const VectorBlock m = work.part(first, x.count);
                 const VectorBlock k = dst.part(first, x.count);
                 synthesize(x, src.part(first, x.count), scale_of(right));
                 system->space.mass().multiply(m, 0, 1, x, {0, system->n_dofs()});
                 analyze(m, m, scale_of(left));
                 system->space.stiffness().multiply(k, 0, 1, x, {0, system->n_dofs()});
                 analyze(k, k, nullptr);
                 for (std::size_t j = 0; j < x.count; ++j)
                   kernels::simd().multiply(k[j], m[j], factors, k[j], n_modes);
               });
    apply_in_time(*inverse,
                  {dst.data, dst.data, work.data, static_cast<std::ptrdiff_t>(dst.stride), n_modes,
                   nullptr, scale_of(left)},
                  false, system->communicator);
  }

  void TwoSided::apply_modal(const VectorBlock dst,
                             const ConstVectorBlock src,
                             const bool transpose,
                             SpaceTimeVector &spare) const
  {
    const auto stride = static_cast<std::ptrdiff_t>(dst.stride);
    const std::size_t n_modes = basis().n_modes();
    if (model().is_exact())
      return for_steps(dst,
                       [&](const std::size_t k) { std::copy_n(src[k], system->n_dofs(), dst[k]); });
    const bool mass_differs = model().mass_mismatch || scaling.weights() != nullptr;
    if (!mass_differs && !transpose)
    {
      model().apply_difference(dst, src, scale_of(right), false);
      return apply_in_time(*inverse,
                           {dst.data, dst.data, src.data, stride, n_modes, nullptr, scale_of(left)},
                           false, system->communicator);
    }

    if (spare.size() == 0)
      system->initialize(spare);
    const VectorBlock work = spare.implementation().overwrite();
    if (!transpose)
      return apply_with_mass(dst, src, work);

    // S' takes the factors of S in the reverse order.
    apply_in_time(*inverse,
                  {work.data, src.data, nullptr, stride, n_modes, nullptr, scale_of(left)}, true,
                  system->communicator);
    if (mass_differs)
    {
      for_steps(work, [&](const std::size_t k)
                { std::fill(work[k] + n_modes, work[k] + system->n_dofs(), 0.); });
      synthesize(work, work, nullptr);
      system->multiply(dst, work, true);
      return analyze(dst, dst, scale_of(right));
    }
    model().apply_difference(dst, work, nullptr, true);
    const double *scale = scale_of(right);
    for_steps(dst, [&](const std::size_t k)
              { kernels::simd().multiply(dst[k], dst[k], scale, src[k], n_modes); });
  }
} // namespace fracdeal::internal
