#pragma once

// Between a Place and deal.II's points.

#include "space/field.h"

#include <deal.II/base/point.h>

namespace fracdeal::internal
{
  template <int dim>
  dealii::Point<dim> point_at(const Place &place)
  {
    dealii::Point<dim> point;
    for (unsigned int d = 0; d < dim; ++d)
      point[d] = place[d];
    return point;
  }

  template <int dim>
  Place place_of(const dealii::Point<dim> &point)
  {
    Place place = {};
    for (unsigned int d = 0; d < dim; ++d)
      place[d] = point[d];
    return place;
  }
} // namespace fracdeal::internal
