#include "space/nonlinear/cell_terms.h"

#include "base/parallel.h"
#include "base/require.h"

#include <numeric>

namespace fracdeal::internal
{
  CellDofs::CellDofs(std::vector<Index> given, const std::size_t per_cell, const std::size_t n_dofs)
    : per_cell(per_cell)
    , dofs(std::move(given))
    , first(n_dofs + 1)
    , places(dofs.size())
  {
    for (const Index dof : dofs)
      ++first[dof + 1];
    std::partial_sum(first.begin(), first.end(), first.begin());
    std::vector<std::size_t> next = first;
    for (std::size_t place = 0; place < dofs.size(); ++place)
      places[next[dofs[place]]++] = place;
  }

  void CellDofs::sum_up(const double *local, double *dst) const
  {
    for_indices(n_dofs(), rows_per_task,
                [&](const std::size_t dof)
                {
                  double sum = 0;
                  for_places(dof, [&](const std::size_t place) { sum += local[place]; });
                  dst[dof] = sum;
                });
  }

  void ShapeTables::append(const std::vector<double> &table)
  {
    // The rounding of their vertices makes equal cells differ by about this much.
    const double slack = 1e-12 * Extent::of(table.data(), table.size()).magnitude();
    if (!starts.empty() &&
        std::equal(table.begin(), table.end(), &values[starts.back()],
                   [&](const double a, const double b) { return std::abs(a - b) <= slack; }))
      return starts.push_back(starts.back());
    starts.push_back(values.size());
    values.insert(values.end(), table.begin(), table.end());
  }

  void
  CellRule::interpolate(const unsigned int v, const Range range, const double *u, double *dst) const
  {
    const std::size_t n = cells->per_cell;
    for (std::size_t cell = range.begin; cell < range.end; ++cell)
    {
      // Differences from the first unknown keep the digits of a u that is nearly constant.
      const Index *dofs = cells->of(cell);
      const double *table = shapes[v].of(cell);
      const double base = u[dofs[0]];
      for (std::size_t q = 0; q < per_cell; ++q, table += n)
      {
        double sum = 0;
        for (std::size_t i = 1; i < n; ++i)
          sum += table[i] * (u[dofs[i]] - base);
        *dst++ = v == 0 ? base + sum : sum;
      }
    }
  }

  namespace
  {
    /// S' as the sum of one matrix for each cell. It is never assembled, unless for a
    /// factorisation.
    struct CellLinearization : Linearization
    {
      CellLinearization(const CellDofs &cells, const Constraints &constraints)
        : cells(cells)
        , constraints(constraints)
      {
        const std::size_t size = cells.n_cells() * cells.per_cell * cells.per_cell;
        require_memory(static_cast<double>(size * sizeof(double)), "The Jacobian");
        matrices.resize(size);
      }

      /// Calls f(column, value) for a row of the sum, before the constraints are worked in.
      template <typename F>
      void for_row(const std::size_t row, const F &f) const
      {
        const std::size_t n = cells.per_cell;
        cells.for_places(row,
                         [&](const std::size_t place)
                         {
                           const Index *columns = cells.of(place / n);
                           for (std::size_t j = 0; j < n; ++j)
                             f(columns[j], matrices[place * n + j]);
                         });
      }

      void subtract_product(double *dst, const double *v) const override
      {
        std::vector<double> whole(v, v + cells.n_dofs());
        constraints.distribute(whole.data());
        for_indices(whole.size(), rows_per_task,
                    [&](const std::size_t row)
                    {
                      double sum = 0;
                      for_row(row,
                              [&](const Index j, const double value) { sum += value * whole[j]; });
                      dst[row] -= sum;
                    });
        constraints.condense(dst);
      }

      void append_row(const std::size_t row, MatrixRow &entries) const override
      {
        const auto append = [&](const std::size_t source, const double factor)
        {
          for_row(source,
                  [&](const Index j, const double value)
                  {
                    if (value != 0)
                      entries.emplace_back(j, -factor * value);
                  });
        };
        constraints.append_condensed(row, entries, append);
      }

      const CellDofs &cells;
      const Constraints &constraints;

      /// By cell, row and column.
      std::vector<double> matrices;
    };

    /// An integral with its field and the derivatives that are not zero, ready for its points.
    struct Integral : CellIntegral
    {
      explicit Integral(CellIntegral given)
        : CellIntegral(std::move(given))
        , values(field->on(rule->points))
      {
        for (unsigned int v = 0; v < 4; ++v)
          if ((derivatives[v] = field->derivative(v)))
            slopes[v] = derivatives[v]->on(rule->points);
      }

      bool is_source() const { return directions.empty(); }
      std::size_t cells_per_task() const { return divide_up(1024, rule->per_cell); }

      StateField::OnPoints values;
      std::array<StateFieldPointer, 4> derivatives;
      std::array<StateField::OnPoints, 4> slopes;
    };

    /// The solution at the points of some cells.
    class Batch
    {
    public:
      Batch(const CellRule &rule, const Range cells, const double *u, const double magnitude)
        : rule(rule)
        , cells(cells)
        , points{cells.begin * rule.per_cell, cells.end * rule.per_cell}
        , room(4 * points.size())
      {
        state.magnitude = magnitude;
        for (unsigned int v = 0; v < 4; ++v)
          if (!rule.shapes[v].is_empty())
          {
            rule.interpolate(v, cells, u, &room[v * points.size()]);
            state.values[v] = &room[v * points.size()];
          }
      }

      std::vector<double> read(const StateField::Reader &reader) const
      {
        std::vector<double> values(points.size());
        if (reader)
          reader(points, state, values.data());
        return values;
      }

      /// Calls f(cell, the point within the batch, its weight, a function that gives the shapes or
      /// slopes there).
      template <typename F>
      void for_points(const F &f) const
      {
        for (std::size_t cell = cells.begin, k = 0; cell < cells.end; ++cell)
          for (std::size_t q = 0; q < rule.per_cell; ++q, ++k)
            f(cell, k, rule.weights[points.begin + k],
              [&](const unsigned int v)
              { return rule.shapes[v].of(cell) + q * rule.cells->per_cell; });
      }

      const CellRule &rule;
      const Range cells;
      const Range points;
      State state = {};

    private:
      std::vector<double> room;
    };

    void add_multiple(double *dst, const double factor, const double *src, const std::size_t n)
    {
      for (std::size_t i = 0; i < n && factor != 0; ++i)
        dst[i] += factor * src[i];
    }

    /// The n x n matrix gains factor left right'.
    void add_outer_product(double *matrix,
                           const double factor,
                           const double *left,
                           const double *right,
                           const std::size_t n)
    {
      for (std::size_t i = 0; i < n; ++i)
        add_multiple(matrix + i * n, factor * left[i], right, n);
    }

    class CellTerms : public NonlinearTerm
    {
    public:
      CellTerms(std::vector<CellIntegral> given, const Communicator &ranks)
        : ranks(ranks)
        , cells(*given.at(0).rule->cells)
        , n(cells.per_cell)
        , local(cells.n_cells() * n)
      {
        for (CellIntegral &integral : given)
          integrals.emplace_back(std::move(integral));
      }

      bool is_nodal() const override { return false; }
      bool has_source() const override { return integrals.front().is_source(); }

      void evaluate(const double time, const double *u, double *dst) const override
      {
        std::fill(local.begin(), local.end(), 0.);
        negative_diffusion.clear();
        for (const Integral &integral : integrals)
          if (integral.is_source())
            add_source(integral, time, u);
          else
            add_diffusion(integral, time, u);
        cells.sum_up(local.data(), dst);
      }

      std::string objection() const override { return negative_diffusion; }

      std::unique_ptr<const Linearization> linearize(const SpatialOperator &space,
                                                     const double time,
                                                     const double *u,
                                                     const bool for_picard) const override
      {
        auto result = std::make_unique<CellLinearization>(cells, space.constraints);
        std::fill(local.begin(), local.end(), 0.);
        for (const Integral &integral : integrals)
          if (integral.is_source())
            linearize_source(integral, time, u, for_picard, result->matrices);
          else
            linearize_diffusion(integral, time, u, for_picard, result->matrices);

        std::vector<double> diagonal(cells.n_dofs());
        cells.sum_up(local.data(), diagonal.data());
        space.constraints.condense(diagonal.data());
        const std::vector<double> mass = space.mass().diagonal();
        for (std::size_t i = 0; i < mass.size(); ++i)
          if (space.constraints.is_free(i))
            result->growth.add(diagonal[i] / mass[i]);
        result->growth = result->growth.over(ranks);
        return result;
      }

    private:
      template <typename F>
      void for_batches(const Integral &integral, const double *u, const F &f) const
      {
        const double magnitude = Extent::of(u, cells.n_dofs()).over(ranks).magnitude();
        const auto for_some = [&](const std::size_t begin, const std::size_t end) {
          f(Batch(*integral.rule, {begin, end}, u, magnitude));
        };
        ranks.run_and_share_errors(
          [&] { for_chunks(cells.n_cells(), integral.cells_per_task(), for_some); });
      }

      void add_source(const Integral &integral, const double time, const double *u) const
      {
        const StateField::Reader read = integral.values(time);
        for_batches(integral, u,
                    [&](const Batch &batch)
                    {
                      const std::vector<double> g = batch.read(read);
                      batch.for_points(
                        [&](const std::size_t cell, const std::size_t k, const double weight,
                            const auto &shapes)
                        { add_multiple(&local[cell * n], weight * g[k], shapes(0), n); });
                    });
      }

      void add_diffusion(const Integral &integral, const double time, const double *u) const
      {
        struct Extremes
        {
          double least = 0;
          double largest = 0;
          std::size_t point_of_least = 0;
          double u_of_least = 0;
        };
        std::vector<Extremes> found(divide_up(cells.n_cells(), integral.cells_per_task()));

        const StateField::Reader read = integral.values(time);
        const auto add = [&](const Batch &batch)
        {
          const std::vector<double> a = batch.read(read);
          const auto [least, largest] = std::minmax_element(a.begin(), a.end());
          const auto at = static_cast<std::size_t>(least - a.begin());
          found[batch.cells.begin / integral.cells_per_task()] = {
            *least, *largest, batch.points.begin + at, batch.state.values[0][at]};
          batch.for_points(
            [&](const std::size_t cell, const std::size_t k, const double weight,
                const auto &shapes)
            {
              const double lacking =
                std::max(a[k], 0.) - integral.reference[batch.points.begin + k];
              for (const unsigned int d : integral.directions)
                add_multiple(&local[cell * n], -weight * lacking * batch.state.values[d + 1][k],
                             shapes(d + 1), n);
            });
        };
        for_batches(integral, u, add);

        // Ahead of a front, u undershoots a little, and a coefficient such as u itself counts as
        // zero. One that is clearly negative is a fault.
        Extremes all;
        for (const Extremes &part : found)
        {
          const double largest = std::max(all.largest, part.largest);
          all = part.least < all.least ? part : all;
          all.largest = largest;
        }
        const Extent everywhere = Extent{all.least, all.largest}.over(ranks);
        if (everywhere.least < -0.05 * everywhere.largest)
          negative_diffusion = ranks.first_text(
            all.least > everywhere.least
              ? ""
              : message(integral.field->describe(all.least,
                                                 integral.rule->points.place(0, all.point_of_least),
                                                 time, all.u_of_least),
                        ", but must be zero or positive.", advice_on_sign(all.u_of_least)));
      }

      /// This also adds the integrals of dg/du phi_i^2 to `local`.
      void linearize_source(const Integral &integral,
                            const double time,
                            const double *u,
                            const bool for_picard,
                            std::vector<double> &matrices) const
      {
        for (unsigned int v = 0; v < 4; ++v)
        {
          if (!integral.slopes[v])
            continue;
          const StateField::Reader read = integral.slopes[v](time);
          const StateField::Reader read_value =
            for_picard && v == 0 ? integral.values(time) : nullptr;
          const auto add = [&](const Batch &batch)
          {
            std::vector<double> slope = batch.read(read);
            if (read_value)
            {
              const std::vector<double> g = batch.read(read_value);
              for (std::size_t k = 0; k < g.size(); ++k)
                slope[k] = picard_slope(slope[k], g[k], batch.state.values[0][k]);
            }
            batch.for_points(
              [&](const std::size_t cell, const std::size_t k, const double weight,
                  const auto &shapes)
              {
                const double *phi = shapes(0);
                add_outer_product(&matrices[cell * n * n], weight * slope[k], phi, shapes(v), n);
                for (std::size_t i = 0; i < n && v == 0; ++i)
                  local[cell * n + i] += weight * slope[k] * phi[i] * phi[i];
              });
          };
          for_batches(integral, u, add);
        }
      }

      void linearize_diffusion(const Integral &integral,
                               const double time,
                               const double *u,
                               const bool for_picard,
                               std::vector<double> &matrices) const
      {
        const StateField::Reader read = integral.values(time);
        const StateField::Reader read_slope =
          integral.slopes[0] && !for_picard ? integral.slopes[0](time) : nullptr;
        const auto add = [&](const Batch &batch)
        {
          const std::vector<double> a = batch.read(read);
          const std::vector<double> slope = batch.read(read_slope);
          batch.for_points(
            [&](const std::size_t cell, const std::size_t k, const double weight,
                const auto &shapes)
            {
              const double lacking =
                std::max(a[k], 0.) - integral.reference[batch.points.begin + k];
              for (const unsigned int d : integral.directions)
              {
                const double *test = shapes(d + 1);
                add_outer_product(&matrices[cell * n * n], -weight * lacking, test, test, n);
                if (a[k] > 0)
                  add_outer_product(&matrices[cell * n * n],
                                    -weight * slope[k] * batch.state.values[d + 1][k], test,
                                    shapes(0), n);
              }
            });
        };
        for_batches(integral, u, add);
      }

      const Communicator ranks;
      const CellDofs &cells;
      const std::size_t n;
      std::vector<Integral> integrals;

      /// A value for each unknown of each cell.
      mutable std::vector<double> local;

      mutable std::string negative_diffusion;
    };
  } // namespace

  std::shared_ptr<const NonlinearTerm> cell_terms(std::vector<CellIntegral> integrals,
                                                  const Communicator &ranks)
  {
    return std::make_shared<CellTerms>(std::move(integrals), ranks);
  }
} // namespace fracdeal::internal
