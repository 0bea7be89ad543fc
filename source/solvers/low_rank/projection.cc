// Keeps the basis W, the small matrices W' K W and B' W, and the factors of the residual up to date
// as vectors arrive. projection.h has the equations. U itself is never formed.

#include "solvers/low_rank/projection.h"

namespace fracdeal::internal
{
  using kernels::DenseMatrix;

  namespace
  {
    TallMatrix single(Column column)
    {
      TallMatrix result;
      result.push_back(std::move(column));
      return result;
    }

    /// The rows whose weight is not zero, times it.
    TallMatrix weighted_rows(const TallMatrix &columns, const Column &weights)
    {
      TallMatrix result(columns.size());
      for (std::size_t j = 0; j < columns.size(); ++j)
        for (std::size_t i = 0; i < weights.size(); ++i)
          if (weights[i] != 0)
            result[j].push_back(weights[i] * columns[j][i]);
      return result;
    }
  } // namespace

  Column Projection::ScaledResidual::append(Column column)
  {
    Assert(row_sizes.empty() || row_sizes.size() == column.size(), dealii::ExcInternalError());
    std::transform(row_sizes.begin(), row_sizes.end(), column.begin(), column.begin(),
                   [](const double size, const double value) { return value / size; });
    return range.append(std::move(column));
  }

  void Projection::ScaledResidual::unscale(Column &column) const
  {
    Assert(row_sizes.empty() || row_sizes.size() == column.size(), dealii::ExcInternalError());
    kernels::simd().multiply(column.data(), column.data(), row_sizes.data(), nullptr,
                             row_sizes.size());
  }

  void Projection::ScaledResidual::project(const TallMatrix &basis)
  {
    // Only the new rows and columns are computed.
    const auto products = [&](const Column &vector, const TallMatrix &others)
    {
      TallMatrix scaled = single(vector);
      unscale(scaled[0]);
      return inner_products(others, scaled, range.ranks).values;
    };
    const std::size_t n_known =
      range_in_basis.empty() ? range.vectors.size() : range_in_basis[0].size();
    for (std::size_t i = n_known; i < range.vectors.size(); ++i)
    {
      const Column row = products(range.vectors[i], basis);
      for (std::size_t j = 0; j < range_in_basis.size(); ++j)
        range_in_basis[j].push_back(row[j]);
    }
    while (range_in_basis.size() < basis.size())
      range_in_basis.push_back(products(basis[range_in_basis.size()], range.vectors));
  }

  Projection::Projection(const System &system, Factors rhs, const std::vector<double> &row_sizes)
    : system(system)
    , subspace(system.shared_or_new<Subspace>())
    , data(std::move(rhs))
  {
    AssertDimension(data.space.size(), data.time.size());

    // Starts afresh if there is no basis yet, or if an error in extend() has left it half done.
    if (rank() == 0 || scalings[0].mass_part.size() != rank() ||
        scalings.back().stiffness_part.size() != rank())
    {
      *subspace = {{}, {}, {ScaledResidual{{}, {{}, ranks}}}};
      if (!row_sizes.empty())
        scalings.push_back({row_sizes, {{}, ranks}});
    }
    for (ScaledResidual &scaling : scalings)
    {
      // These belong to the earlier time mesh.
      scaling.rhs.clear();
      scaling.defect.clear();
      scaling.data_part.clear();
      for (const Column &column : data.space)
        scaling.data_part.push_back(scaling.append(column));
    }
    const TimeMesh &mesh = system.time_matrix().mesh;
    weightings.resize(mesh.is_uniform() ? 1 : 2);
    for (unsigned int step = 0; step < mesh.n_steps() && !mesh.is_uniform(); ++step)
      weightings[1].push_back(mesh.step_size(step) / mesh.end_time());
    const DenseMatrix products = inner_products(data.space, basis, ranks);
    for (std::size_t j = 0; j < rank(); ++j)
      loads.emplace_back(products.values.data() + j * products.rows,
                         products.values.data() + (j + 1) * products.rows);
    solution.assign(rank(), Column(system.n_steps()));

    // If B = Q R, then B C' = Q (C R')'. C is scaled to give that the norm 1, so that the squares
    // in leading_directions() stay in range.
    const auto in_range = [&](const ScaledResidual &scaling)
    {
      return tall_product(data.time, padded(scaling.data_part, scaling.range.vectors.size(), true),
                          system.n_steps());
    };
    data_norm = frobenius_norm(in_range(scalings[0]));
    FRACDEAL_REQUIRE(std::isfinite(data_norm), ExcBadInput, "The right-hand side is not finite.");
    if (data_norm == 0)
      return;
    for (Column &column : data.time)
      scale(column, 1 / data_norm);
    for (ScaledResidual &scaling : scalings)
    {
      scaling.rhs = in_range(scaling);
      scaling.norms = {frobenius_norm(scaling.rhs), frobenius_norm(scaling.rhs, weightings.back())};
    }

    // Y = 0, so it stands for T Y too.
    measure(solution);
  }

  void Projection::measure(const TallMatrix &derivative)
  {
    AssertDimension(solution.size(), rank());
    AssertDimension(derivative.size(), rank());
    worst_residual = -1;
    for (ScaledResidual &scaling : scalings)
    {
      // With [B, K W, M W] = Q [R_B, R_K, R_M], Z is C R_B' - Y R_K' - T Y R_M'.
      const std::size_t n = scaling.range.vectors.size();
      require_memory(static_cast<double>(n * system.n_steps() * sizeof(double)),
                     "A low-rank factor");
      scaling.defect = scaling.rhs;
      scaling.defect.resize(n, Column(system.n_steps()));
      add_product(scaling.defect, -1, solution, padded(scaling.stiffness_part, n, true));
      add_product(scaling.defect, -1, derivative, padded(scaling.mass_part, n, true));

      for (std::size_t k = 0; k < weightings.size(); ++k)
      {
        const double ratio = frobenius_norm(scaling.defect, weightings[k]) / scaling.norms[k];
        FRACDEAL_REQUIRE(std::isfinite(ratio), ExcBadInput, "The solution is not finite.");
        if (worst_residual < 0)
          residual = ratio;
        if (ratio > worst_residual)
          std::tie(worst_residual, worst_is_scaled, worst_weighting) =
            std::tuple(ratio, !scaling.row_sizes.empty(), k);
      }
    }
  }

  void Projection::extend(Column vector)
  {
    const std::size_t n = system.n_dofs();
    AssertDimension(vector.size(), n);
    TallMatrix w = single(std::move(vector));
    scale(w[0], 1 / std::max(norm_of(w[0].data(), n, ranks), std::numeric_limits<double>::min()));
    TallMatrix image = single(Column(n));
    const auto mass_norm = [&]
    {
      system.space.mass().multiply(image[0].data(), 0, 1, w[0].data());
      return std::sqrt(inner_products(w, image, ranks)(0, 0));
    };

    // Gram-Schmidt in the inner product of M: w -= W W' M w, repeated until it no longer cancels.
    // mass_norm() leaves M w in `image`.
    double norm = mass_norm();
    const double negligible = 8 * std::numeric_limits<double>::epsilon() * norm;
    for (double before = std::numeric_limits<double>::infinity();
         norm > negligible && norm < 0.5 * before;)
    {
      add_product(w, -1, basis, inner_products(basis, image, ranks));
      before = std::exchange(norm, mass_norm());
    }
    if (!(norm > negligible))
      return;

    scale(w[0], 1 / norm);
    scale(image[0], 1 / norm);
    loads.push_back(inner_products(data.space, w, ranks).values);
    for (ScaledResidual &scaling : scalings)
      scaling.mass_part.push_back(scaling.append(image[0]));
    if (!system.space.is_symmetric())
    {
      // The new row of W' K W is W' K' w.
      system.space.stiffness().multiply({image[0].data(), 0, 1}, 0, 1, {w[0].data(), 0, 1}, {0, n},
                                        true);
      const DenseMatrix row = inner_products(basis, image, ranks);
      for (std::size_t j = 0; j < rank(); ++j)
        stiffness[j].push_back(row(j, 0));
    }
    system.space.stiffness().multiply(image[0].data(), 0, 1, w[0].data());
    basis.push_back(std::move(w[0]));
    stiffness.push_back(inner_products(basis, image, ranks).values);
    for (ScaledResidual &scaling : scalings)
      scaling.stiffness_part.push_back(scaling.append(image[0]));
  }

  void Projection::solve(const double tolerance)
  {
    Assert(rank() > 0, dealii::ExcInternalError());
    const ReducedProblem reduced(system.time_matrix(), padded(stiffness, rank()),
                                 system.space.is_symmetric());
    solution =
      reduced.solve(tall_product(data.time, padded(loads, data.time.size()), system.n_steps()));
    measure(apply_to_columns(system.time_product(), solution));
    if (reduced.relative_rounding > 1e-3 * tolerance)
      refine(reduced, tolerance);
  }

  void Projection::refine(const ReducedProblem &reduced, const double tolerance)
  {
    // The residual is D Q Z', with the row sizes D. On the basis, that is the load Z Q' D W.
    ScaledResidual &scaling = scalings.back();
    scaling.project(basis);
    const DenseMatrix to_basis = padded(scaling.range_in_basis, scaling.range.vectors.size());
    const double size = frobenius_norm(solution);
    for (double previous = size;;)
    {
      const TallMatrix change =
        reduced.solve(tall_product(scaling.defect, to_basis, system.n_steps()));
      const double norm = frobenius_norm(change);
      if (!(norm < 0.5 * previous))
        return;
      for (std::size_t j = 0; j < rank(); ++j)
        add_up(solution[j].data(), {{1, solution[j].data()}, {1, change[j].data()}},
               system.n_steps());
      measure(apply_to_columns(system.time_product(), solution));

      // The next change would be smaller by the same factor.
      if (norm * (norm / previous) <= 1e-2 * tolerance * size)
        return;
      previous = norm;
    }
  }

  TallMatrix Projection::leading_directions(const std::size_t count,
                                            const Column &step_weights,
                                            const bool scaled) const
  {
    const ScaledResidual &scaling = scaled ? scalings.back() : scalings.front();
    const TallMatrix weighted = weighted_rows(scaling.defect, step_weights);
    const TallMatrix &defect = step_weights.empty() ? scaling.defect : weighted;

    // The left singular vectors of Q Z' are Q times the eigenvectors of Z' Z. Only those down to a
    // tenth of the largest singular value are taken, for which squaring does no harm.
    DenseMatrix vectors = inner_products(defect, defect);
    const std::vector<double> squares = kernels::symmetric_eigenpairs(vectors);
    TallMatrix leading;
    for (std::size_t j = squares.size();
         j-- > 0 && leading.size() < count && squares[j] >= 1e-2 * squares.back();)
      leading.emplace_back(&vectors(0, j), &vectors(0, j) + vectors.rows);
    TallMatrix directions =
      tall_product(scaling.range.vectors, padded(leading, vectors.rows), system.n_dofs());
    for (Column &direction : directions)
    {
      scaling.unscale(direction);
      scale(direction, 1 / ranks.norm(norm_of(direction)));
    }
    return directions;
  }

  Column Projection::residual_envelope(const Column &step_weights) const
  {
    // Any orthogonal directions give a bound, and the singular vectors a sharp one.
    const ScaledResidual &scaling = scalings.back();
    const TallMatrix defect = weighted_rows(scaling.defect, step_weights);
    if (defect.empty())
      return Column(system.n_dofs());
    DenseMatrix vectors = inner_products(defect, defect);
    kernels::symmetric_eigenpairs(vectors);
    Column result = envelope(scaling.range.vectors, defect, vectors, system.n_dofs());
    scaling.unscale(result);
    scale(result, data_norm);
    return result;
  }

  unsigned int Projection::peak_step() const
  {
    // As W' M W = I, the norm of a row of Y is that of its step in the inner product of M.
    Column squares(system.n_steps());
    for (const Column &column : solution)
      kernels::simd().multiply(squares.data(), column.data(), column.data(), squares.data(),
                               squares.size());
    return static_cast<unsigned int>(std::max_element(squares.begin(), squares.end()) -
                                     squares.begin());
  }

  Column Projection::solution_at(const std::size_t step) const
  {
    std::vector<Multiple> terms(solution.size());
    for (std::size_t k = 0; k < solution.size(); ++k)
      terms[k] = {data_norm * solution[k][step], basis[k].data()};
    Column u(system.n_dofs());
    add_up(u.data(), terms, u.size());
    return u;
  }

  Factors Projection::take_solution()
  {
    for (Column &column : solution)
      scale(column, data_norm);

    // The basis is copied if another time mesh may go on from it.
    if (subspace.use_count() > 1)
      return {basis, std::move(solution)};
    return {std::move(basis), std::move(solution)};
  }
} // namespace fracdeal::internal
