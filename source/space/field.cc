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

      double value(const Place &, double, Label) const override { return constant; }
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

    class PiecewiseField : public Field
    {
    public:
      explicit PiecewiseField(std::map<Label, FieldPointer> pieces)
        : pieces(std::move(pieces))
      {
      }

      double value(const Place &place, const double time, const Label label) const override
      {
        const auto piece = pieces.find(label);
        return piece != pieces.end() ? piece->second->value(place, time, label) : 0;
      }

      OnPoints on(const PointSet &points, bool) const override
      {
        // Several labels may share a field, which must have one reader only.
        std::map<FieldPointer, OnPoints> prepared;
        for (const auto &piece : pieces)
          prepared.emplace(piece.second, piece.second->on(points, false));
        return [this, points, prepared](const double time) -> FieldReader
        {
          std::map<FieldPointer, FieldReader> readers;
          for (const auto &[field, on_points] : prepared)
            readers[field] = on_points(time);
          return [this, points, readers](const std::size_t line, const Range along, double *dst)
          {
            for (Range run = {along.begin, along.begin}; run.end < along.end; run.begin = run.end)
            {
              const Label label = points.label(run.begin);
              while (run.end < along.end && points.label(run.end) == label)
                ++run.end;
              double *first = dst + (run.begin - along.begin);
              if (const auto piece = pieces.find(label); piece != pieces.end())
                readers.at(piece->second)(line, run, first);
              else
                std::fill_n(first, run.size(), 0.);
            }
          };
        };
      }

    private:
      std::map<Label, FieldPointer> pieces;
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

  void PointSet::set_labels(std::vector<Label> given, const std::size_t run_length)
  {
    if (std::adjacent_find(given.begin(), given.end(), std::not_equal_to<>()) == given.end())
      given = {given.empty() ? 0 : given[0]};
    labels = std::make_shared<const std::vector<Label>>(std::move(given));
    points_per_label = run_length;
  }

  Place PointSet::place(const std::size_t line, const std::size_t i) const
  {
    Place result = {};
    for (unsigned int d = 0; d < 3; ++d)
      coordinate(d, line, {i, i + 1}, &result[d]);
    return result;
  }

  FieldReader read_pointwise(const PointSet &points, std::function<double(const Place &, Label)> f)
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
          *dst++ = f({x[0][i], x[1][i], x[2][i]}, points.label(first + i));
      }
    };
  }

  Field::OnPoints Field::on(const PointSet &points, bool /*repeatedly*/) const
  {
    return [this, points](const double time)
    {
      return read_pointwise(points, [this, time](const Place &x, const Label label)
                            { return value(x, time, label); });
    };
  }

  FieldPointer constant_field(const double value)
  {
    return std::make_shared<ConstantField>(value);
  }

  FieldPointer piecewise_field(std::map<Label, FieldPointer> pieces)
  {
    return std::make_shared<PiecewiseField>(std::move(pieces));
  }
} // namespace fracdeal::internal
