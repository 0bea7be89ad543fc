#pragma once

#include "support/problem.h"

namespace fracdeal::test
{
  /// Adds a turning flow of about this speed to the stiffness, and returns its cell Peclet number.
  template <int dim>
  double add_flow(Problem<dim> &problem, const double speed)
  {
    std::vector<Field> velocity = {[=](const Xyz &x) { return speed * (1 + x[1]); },
                                   [=](const Xyz &x) { return speed * (0.5 - x[0]); },
                                   constant(-speed)};
    velocity.resize(dim);
    return Assembler<dim>(problem.dof_handler(), problem.spec.discretization)
      .add_advection(problem.stiffness, FieldFunction<dim>(velocity),
                     FieldFunction<dim>(problem.spec.diffusion));
  }
} // namespace fracdeal::test
