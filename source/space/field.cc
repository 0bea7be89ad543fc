#include "space/field.h"

#include <algorithm>

namespace fracdeal::internal
{
  namespace
  {
    class ConstantField : public Field
    {
    public:
      explicit ConstantField(const double constant)
        : constant(constant)
      {
      }

      double value(const Place &, double) const override { return constant; }
      bool depends_on(unsigned int) const override { return false; }

      OnPoints on(const PointSet &, bool) const override
      {
        return [this](double) -> FieldReader
        {
          return [this](std::size_t, const Range along, double *dst)
          { std::fill_n(dst, along.size(), constant); };
        };
      }

    private:
      double constant;
    };
  } // namespace

  PointSet PointSet::list(std::shared_ptr<const void> owner,
                          const double *coordinates,
                          const unsigned int dim,
                          const std::size_t n_points)
  {
    PointSet points;
    points.sizes[0] = n_points;
    std::fill_n(points.changes_with.begin(), dim, 1);
    points.coordinate = [owner = std::move(owner), coordinates,
                         dim](const unsigned int d, std::size_t, const Range along, double *dst)
    {
      for (std::size_t i = along.begin; i < along.end; ++i)
        *dst++ = d < dim ? coordinates[i * dim + d] : 0;
    };
    return points;
  }

  Place PointSet::place(const std::size_t line, const std::size_t i) const
  {
    Place result = {};
    for (unsigned int d = 0; d < 3; ++d)
      coordinate(d, line, {i, i + 1}, &result[d]);
    return result;
  }

  FieldReader read_pointwise(const PointSet &points, std::function<double(const Place &)> f)
  {
    return [points, f = std::move(f)](const std::size_t line, const Range along, double *dst)
    {
      constexpr std::size_t batch = 64;
      double x[3][batch];
      for (std::size_t first = along.begin; first < along.end; first += batch)
      {
        const Range part = {first, std::min(first + batch, along.end)};
        for (unsigned int d = 0; d < 3; ++d)
          points.coordinate(d, line, part, x[d]);
        for (std::size_t i = 0; i < part.size(); ++i)
          *dst++ = f({x[0][i], x[1][i], x[2][i]});
      }
    };
  }

  Field::OnPoints Field::on(const PointSet &points, bool /*repeatedly*/) const
  {
    return [this, points](const double time)
    { return read_pointwise(points, [this, time](const Place &x) { return value(x, time); }); };
  }

  FieldPointer constant_field(const double value)
  {
    return std::make_shared<ConstantField>(value);
  }
} // namespace fracdeal::internal
