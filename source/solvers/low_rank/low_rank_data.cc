// Data that is a product of space and time is taken as it is. Other loads, and the change of the
// boundary values since the first step, are compressed. system/background.h says why a constant is
// taken out.

#include "solvers/low_rank/low_rank_data.h"

#include "system/background.h"

namespace fracdeal::internal
{
  using kernels::simd;

  namespace
  {
    /// A vector of all unknowns with these values at the constrained ones.
    Column spread(const Constraints &constraints, const Column &values, const double elsewhere = 0)
    {
      Assert(values.size() <= constraints.dofs.size(), dealii::ExcInternalError());
      Column whole(constraints.n_dofs(), elsewhere);
      for (std::size_t c = 0; c < values.size(); ++c)
        whole[constraints.dofs[c]] = values[c];
      return whole;
    }

    /// A bound on the spectral norm of the block that couples free rows to constrained columns: the
    /// geometric mean of the largest row and column sums.
    double coupling_norm(const SpatialMatrix &matrix, const SpatialOperator &space)
    {
      Column rows(space.n_dofs());
      Column columns(space.n_dofs());
      for (const MatrixEntry &entry : matrix.coupling)
      {
        rows[entry.row] += std::abs(entry.value);
        columns[space.constraints.dofs[entry.column]] += std::abs(entry.value);
      }
      space.partition().send_to_owners(columns.data(), Partition::Combine::sum);
      const auto root_of_largest = [&](const Column &sums)
      { return std::sqrt(space.ranks().max(*std::max_element(sums.begin(), sums.end()))); };
      return root_of_largest(rows) * root_of_largest(columns);
    }

    /// Their rows of the free unknowns.
    Factors free_rows(const Constraints &constraints, std::vector<Product> products)
    {
      Factors factors;
      for (Product &product : products)
      {
        constraints.set_zero(product.space.data());
        factors.space.push_back(std::move(product.space));
        factors.time.push_back(std::move(product.time));
      }
      return factors;
    }

    /// Splits each term that hardly changes into a steady product and the change. The flux of a
    /// Robin term holds the background, which must cancel row by row: after a projection, the
    /// rounding of those large rows would lie in all the others.
    void move_steady_parts(Factors &from, std::vector<Product> &to)
    {
      for (std::size_t k = 0; k < from.time.size(); ++k)
      {
        Column &time = from.time[k];
        const double first = time[0];
        if (!std::all_of(time.begin(), time.end(),
                         [&](const double value)
                         { return std::abs(value - first) < 0.1 * std::abs(first); }))
          continue;
        to.push_back({from.space[k], Column(time.size(), 1.)});
        scale(to.back().space, first);
        for (double &value : time)
          value -= first;
      }
    }
  } // namespace

  LowRankData::LowRankData(const ProblemData &data,
                           const double tolerance,
                           const std::size_t max_rank)
  {
    const System &system = *data.system;
    std::vector<Product> products = data.factors();
    const Column start = data.boundary_values(0);
    const bool has_boundary_values = system.space.ranks().any(norm_of(start) > 0);
    compress_loads(data, tolerance, max_rank);
    add_points(data, max_rank);

    // A problem that starts from zero has no background, and one would only add to its rank. The
    // level is found before the boundary values move, for the same reason.
    Background background;
    if (!data.initial_value.empty() || has_boundary_values)
    {
      Column first(system.n_dofs());
      expand_products(products, {first.data(), first.size(), 1}, false, 0, 0, first.size());
      for (std::size_t k = 0; k < free.space.size(); ++k)
        simd().combine(first.data(), 1, first.data(), free.time[k][0], free.space[k].data(),
                       first.size());
      background = Background(system, first.data());
    }
    if (background.level() != 0 || has_boundary_values)
      known = {{spread(system.space.constraints, start, background.level())},
               {Column(system.n_steps(), 1.)}};
    if (data.boundary)
      compress_boundary(data, 0.1 * tolerance, max_rank);

    if (background.level() != 0)
    {
      // The products join `free` for a moment, to measure the right-hand side as it was given.
      const std::size_t n_others = free.space.size();
      free.append(free_rows(system.space.constraints, products));
      original_norm = norm_of(free, system.space.ranks());
      free.space.resize(n_others);
      free.time.resize(n_others);
      move_steady_parts(free, products);
      background.remove(products);
    }
    free.append(free_rows(system.space.constraints, std::move(products)));
  }

  void LowRankData::add_points(const ProblemData &data, const std::size_t max_rank)
  {
    // With their rates C = Q R, the point sources B C' are (B R') Q'. So there is a whole vector in
    // space only for each rate that is no combination of the others.
    OrthonormalBasis q;
    const kernels::DenseMatrix shares = factorize(data.points.time, q);
    FRACDEAL_REQUIRE(shares.columns <= max_rank, ExcRankLimit,
                     "The point sources have a rank above the limit of ", max_rank,
                     ". Use time stepping or GMRES, or raise the limit.");
    TallMatrix space(shares.columns, Column(data.system->n_dofs()));
    for (const MatrixEntry &entry : data.points.loads)
      for (std::size_t k = 0; k < space.size(); ++k)
        space[k][entry.row] += entry.value * shares(entry.column, k);
    free.append({std::move(space), std::move(q.vectors)});
  }

  void LowRankData::compress_loads(const ProblemData &data,
                                   const double tolerance,
                                   const std::size_t max_rank)
  {
    // Each load goes on its own, or the flux of a penalty term would drown a source.
    const System &system = *data.system;
    for (std::size_t k = 0; k < data.loads.size(); ++k)
    {
      Column previous;
      Compression loads("source", system.n_steps(), tolerance, max_rank, system.space.ranks());
      for (unsigned int step = 0; step < system.n_steps(); ++step)
      {
        Column load(system.n_dofs());
        data.general_load(step, {k, k + 1}, load.data());
        data.undo_averaging(load.data(), previous);
        loads.add_step(std::move(load));
        if (data.progress)
          data.progress(k * system.n_steps() + step + 1, data.loads.size() * system.n_steps());
      }
      free.append(loads.finish());
      error += loads.error();
      load_errors.resize(system.n_dofs());
      simd().combine(load_errors.data(), 1, load_errors.data(), 1, loads.entry_errors().data(),
                     load_errors.size());
    }
  }

  void LowRankData::compress_boundary(const ProblemData &data,
                                      const double tolerance,
                                      const std::size_t max_rank)
  {
    const System &system = *data.system;
    const SpatialOperator &space = system.space;
    const Column start = data.boundary_values(0);
    Compression values("boundary value", system.n_steps(), tolerance, max_rank, space.ranks());
    for (unsigned int step = 0; step < system.n_steps(); ++step)
    {
      Column change(start.size());
      data.boundary_change(step, start, change.data());
      values.add_step(std::move(change));
    }

    // K_c and M_c couple the free rows to the constrained columns. A change z c' of the boundary
    // values gives the free rows -K_c z c' - M_c z (T c)'. So the solution is exact for the
    // compressed values, and by the maximum principle no further off than they are.
    const Factors change = values.finish();
    for (std::size_t k = 0; k < change.space.size(); ++k)
    {
      known.space.push_back(spread(space.constraints, change.space[k]));
      known.time.push_back(change.time[k]);
      for (const SpatialMatrix *matrix : {&space.stiffness(), &space.mass()})
      {
        if (!space.ranks().any(!matrix->coupling.empty()))
          continue;
        matrix->add_coupling(free.space.emplace_back(system.n_dofs()).data(), -1,
                             change.space[k].data());
        free.time.push_back(change.time[k]);
        if (matrix == &space.mass())
          system.time_product().apply(free.time.back());
      }
    }
    for (const double value : values.entry_errors())
      boundary_error = std::max(boundary_error, value);
    boundary_error = space.ranks().max(boundary_error);

    // What the lost values would have added to the free rows. Twice T's diagonal stands for the
    // size of T: for L1, it bounds the sum of a row's magnitudes.
    const double stiffness = coupling_norm(space.stiffness(), space);
    const double mass = coupling_norm(space.mass(), space);
    Column lost = values.step_errors();
    for (unsigned int step = 0; step < lost.size(); ++step)
      lost[step] *= stiffness + 2 * system.time_matrix().shift(step) * mass;
    error += norm_of(lost);
  }
} // namespace fracdeal::internal
