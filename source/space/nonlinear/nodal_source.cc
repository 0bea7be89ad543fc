#include "space/nonlinear/nodal_source.h"

#include "base/parallel.h"
#include "base/require.h"
#include "kernels/simd_kernels.h"

namespace fracdeal::internal
{
  using kernels::simd;

  namespace
  {
    class PointwiseField : public StateField
    {
    public:
      PointwiseField(PointwiseSource g, const unsigned int dim, const bool is_derivative)
        : g(std::move(g))
        , dim(dim)
        , is_derivative(is_derivative)
      {
      }

      OnPoints on(const PointSet &points) const override
      {
        return [this, points](const double time) -> Reader
        {
          return [this, points, time](const Range along, const State &state, double *dst)
          {
            const double *u = state.values[0];
            read_pointwise(points,
                           [&](const Place &place, Label) {
                             return is_derivative ? slope(place, time, *u++, state.magnitude)
                                                  : value(place, time, *u++);
                           })(0, along, dst);
          };
        };
      }

      StateFieldPointer derivative(const unsigned int v) const override
      {
        Assert(!is_derivative, dealii::ExcNotImplemented());
        return v == 0 ? std::make_shared<PointwiseField>(g, dim, true) : nullptr;
      }

      std::string describe(const double result,
                           const Place &place,
                           const double time,
                           const double u) const override
      {
        std::string point;
        for (unsigned int d = 0; d < dim; ++d)
          point += message(d == 0 ? "(" : ", ", place[d]);
        return message("The nonlinear source is ", std::isnan(result) ? std::abs(result) : result,
                       " at ", point, ") and t = ", time, " for u = ", u);
      }

    private:
      double value(const Place &place, const double time, const double u) const
      {
        const double result = g(place, time, u);
        FRACDEAL_REQUIRE(std::isfinite(result), ExcBadInput, describe(result, place, time, u),
                         ", but must be finite.");
        return result;
      }

      double
      slope(const Place &place, const double time, const double u, const double magnitude) const
      {
        // The step is short, since g may change within a small part of u, as it does for a
        // temperature in kelvin. Rounding still leaves about nine digits.
        const double step = 2e-7 * (magnitude > 0 ? std::max(std::abs(u), 0.01 * magnitude) : 1);
        const double result =
          (g(place, time, u + step) - g(place, time, u - step)) / ((u + step) - (u - step));
        return std::isfinite(result) ? result : 0;
      }

      PointwiseSource g;
      unsigned int dim;
      bool is_derivative;
    };

    /// S' = M diag(dg/du).
    class NodalLinearization : public Linearization
    {
    public:
      NodalLinearization(const SpatialOperator &space, std::vector<double> given)
        : mass(space.mass())
        , slopes(std::move(given))
      {
        // The constrained unknowns take no part, and get the slope of a free one.
        const std::size_t n_owned = space.partition().n_owned();
        std::size_t free = 0;
        while (free < n_owned && space.constraints.is_constrained(free))
          ++free;
        if (free < n_owned)
        {
          for (const Index dof : space.constraints.dofs)
            slopes[dof] = slopes[free];
          growth.add(slopes.data(), n_owned);
        }
        growth = growth.over(space.ranks());
      }

      const double *nodal_rates() const override { return slopes.data(); }

      void subtract_product(double *dst, const double *v) const override
      {
        work.resize(slopes.size());
        for_chunks(slopes.size(), rows_per_task,
                   [&](const std::size_t i, const std::size_t end)
                   { simd().multiply(&work[i], &slopes[i], v + i, nullptr, end - i); });
        mass.multiply(dst, 1, -1, work.data());
      }

      void append_row(const std::size_t row, SpatialMatrix::Row &entries) const override
      {
        const std::size_t first = entries.size();
        mass.append_row(row, entries);
        for (std::size_t k = first; k < entries.size(); ++k)
          entries[k].second *= -slopes[entries[k].first];
      }

    private:
      const SpatialMatrix &mass;
      std::vector<double> slopes;
      mutable std::vector<double> work;
    };

    class NodalSource : public NonlinearTerm
    {
    public:
      NodalSource(StateFieldPointer given,
                  const PointSet &nodes,
                  PartitionPointer partition,
                  std::vector<double> factors)
        : g(std::move(given))
        , slope(g->derivative(0))
        , values(g->on(nodes))
        , slopes(slope ? slope->on(nodes) : nullptr)
        , n_nodes(nodes.size())
        , partition(std::move(partition))
        , factors(std::move(factors))
      {
      }

      bool is_nodal() const override { return true; }

      void evaluate(const double time, const double *u, double *dst) const override
      {
        read_all(values(time), u, dst);
      }

      std::unique_ptr<const Linearization> linearize(const SpatialOperator &space,
                                                     const double time,
                                                     const double *u,
                                                     const bool for_picard) const override
      {
        std::vector<double> found(n_nodes);
        if (slopes)
          read_all(slopes(time), u, found.data());
        if (for_picard)
        {
          std::vector<double> source(n_nodes);
          evaluate(time, u, source.data());
          for (std::size_t i = 0; i < n_nodes; ++i)
            found[i] = picard_slope(found[i], source[i], u[i]);
        }
        return std::make_unique<NodalLinearization>(space, std::move(found));
      }

    private:
      void read_all(const StateField::Reader &read, const double *u, double *dst) const
      {
        const double magnitude = Extent::of(u, n_nodes).over(partition->ranks).magnitude();
        const auto read_some = [&](const std::size_t i, const std::size_t end)
        {
          read({i, end}, {{u + i}, magnitude}, dst + i);
          if (factors.size() == 1)
            simd().combine(dst + i, factors[0], dst + i, 0, nullptr, end - i);
          else if (!factors.empty())
            simd().multiply(dst + i, dst + i, &factors[i], nullptr, end - i);
        };
        partition->ranks.run_and_share_errors(
          [&] { for_chunks(partition->n_owned(), rows_per_task, read_some); });
        partition->update_ghosts(dst);
      }

      StateFieldPointer g;
      StateFieldPointer slope;
      StateField::OnPoints values;
      StateField::OnPoints slopes;
      std::size_t n_nodes;
      PartitionPointer partition;
      std::vector<double> factors;
    };
  } // namespace

  StateFieldPointer pointwise_state_field(PointwiseSource g, const unsigned int dim)
  {
    return std::make_shared<PointwiseField>(std::move(g), dim, false);
  }

  PointSet node_points(const Sampler &sampler, const std::size_t n_dofs, const unsigned int dim)
  {
    const auto coordinates = std::make_shared<std::vector<double>>(n_dofs * dim);
    const Rule rule = sampler.all_values();
    for (unsigned int d = 0; d < dim; ++d)
    {
      std::vector<double> along(n_dofs);
      for (const RulePart &part : rule)
        part.apply([&](const std::size_t line, const Range range, double *dst)
                   { part.points.coordinate(d, line, range, dst); },
                   along.data());
      for (std::size_t i = 0; i < n_dofs; ++i)
        (*coordinates)[i * dim + d] = along[i];
    }
    return PointSet::list(coordinates, coordinates->data(), dim, n_dofs);
  }

  std::shared_ptr<const NonlinearTerm> nodal_source(StateFieldPointer g,
                                                    const PointSet &nodes,
                                                    PartitionPointer partition,
                                                    std::vector<double> factors)
  {
    return std::make_shared<NodalSource>(std::move(g), nodes, std::move(partition),
                                         std::move(factors));
  }
} // namespace fracdeal::internal
