#include "space/nonlinear/state_field.h"

#include "base/require.h"

#include <cmath>

namespace fracdeal::internal
{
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
  } // namespace

  StateFieldPointer pointwise_state_field(PointwiseSource g, const unsigned int dim)
  {
    return std::make_shared<PointwiseField>(std::move(g), dim, false);
  }
} // namespace fracdeal::internal
