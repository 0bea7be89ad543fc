#include "space/sampler.h"

#include "base/require.h"

namespace fracdeal::internal
{
  SampledField::SampledField(FieldPointer given_field, Rule given_rule, const bool repeatedly)
    : field(std::move(given_field))
    , rule(std::move(given_rule))
  {
    for (const RulePart &part : rule)
      on_parts.push_back(field->on(part.points, repeatedly));
  }

  void SampledField::apply(const double time, double *dst) const
  {
    for (std::size_t k = 0; k < rule.size(); ++k)
      rule[k].apply(on_parts[k](time), dst);
  }

  std::size_t SampledField::n_points() const
  {
    std::size_t n = 0;
    for (const RulePart &part : rule)
      n += part.points.size();
    return n;
  }

  double SampledField::value(const double time, std::size_t point) const
  {
    AssertIndexRange(point, n_points());
    auto part = rule.begin();
    for (; point >= part->points.size(); ++part)
      point -= part->points.size();
    const std::size_t length = part->points.sizes[0];
    return field->value(part->points.place(point / length, point % length), time,
                        part->points.label(point % length));
  }
} // namespace fracdeal::internal
