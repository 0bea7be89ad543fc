#pragma once

#include <deal.II/grid/grid_out.h>

#include <sstream>

namespace fracdeal::test
{
  /// A vtu file with deal.II's own serialisation in it.
  template <int dim>
  std::string dump_of(const dealii::Triangulation<dim> &triangulation)
  {
    dealii::GridOut writer;
    writer.set_flags(dealii::GridOutFlags::Vtu(true));
    std::ostringstream out;
    writer.write_vtu(triangulation, out);
    return out.str();
  }
} // namespace fracdeal::test
