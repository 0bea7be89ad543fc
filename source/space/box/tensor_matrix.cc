// Assembles the 1D matrices from those of the unit cell. On a cell of length h, the stiffness is
// that of the unit cell over h, and the mass that of the unit cell times h.

#include "space/box/tensor_matrix.h"

#include "kernels/lapack.h"

#include <deal.II/base/polynomial.h>
#include <deal.II/base/quadrature_lib.h>

#include <algorithm>

namespace fracdeal::internal
{
  namespace
  {
    /// The integrals over [0, 1] of phi_i' phi_j', phi_i phi_j and phi_i, for the Lagrange
    /// polynomials of these points. Gauss's rule with as many points is exact for all three.
    struct UnitCell
    {
      explicit UnitCell(const std::vector<double> &points)
        : stiffness(points.size(), points.size())
        , mass(stiffness)
        , weights(points.size())
      {
        Assert(points.size() >= 2, dealii::ExcInternalError());
        const std::vector<dealii::Point<1>> nodes(points.begin(), points.end());
        const auto basis = dealii::Polynomials::generate_complete_Lagrange_basis(nodes);
        const dealii::QGauss<1> rule(points.size());
        std::vector<std::vector<double>> values(points.size(), std::vector<double>(2));
        for (unsigned int q = 0; q < rule.size(); ++q)
        {
          for (std::size_t i = 0; i < points.size(); ++i)
            basis[i].value(rule.point(q)[0], values[i]);
          for (std::size_t i = 0; i < points.size(); ++i)
          {
            weights[i] += rule.weight(q) * values[i][0];
            for (std::size_t j = 0; j < points.size(); ++j)
            {
              mass(i, j) += rule.weight(q) * values[i][0] * values[j][0];
              stiffness(i, j) += rule.weight(q) * values[i][1] * values[j][1];
            }
          }
        }
      }

      kernels::DenseMatrix stiffness;
      kernels::DenseMatrix mass;
      std::vector<double> weights;
    };
  } // namespace

  LineMatrices::LineMatrices()
    : first{0, 1}
    , entries{{0, 0, {1, 1}}}
    , weights{1}
  {
  }

  LineMatrices::LineMatrices(const Axis &axis)
    : first{0}
    , weights(axis.size())
  {
    const UnitCell unit(axis.unit_points);
    const std::size_t p = axis.degree();
    const bool uniform = axis.is_uniform();

    // Adds row i of a cell's matrices to the last row.
    const auto add = [&](const std::size_t cell, const std::size_t i)
    {
      const double h = uniform ? axis.mean_cell_size() : axis.lines[cell + 1] - axis.lines[cell];
      weights[first.size() - 1] += h * unit.weights[i];
      for (std::size_t j = 0; j <= p; ++j)
      {
        const std::size_t column = axis.unknown_at(cell * p + j);
        if (column == axis.size())
          continue;
        auto entry =
          std::find_if(entries.begin() + static_cast<std::ptrdiff_t>(first.back()), entries.end(),
                       [&](const Entry &e) { return e.column == column; });
        if (entry == entries.end())
          entry = entries.insert(entry, {column, 0, {0, 0}});
        entry->stiffness += unit.stiffness(i, j) / h;
        entry->mass[0] += h * unit.mass(i, j);
        entry->mass[1] += i == j ? h * unit.weights[i] : 0;
      }
    };
    for (std::size_t row = 0; row < axis.size(); ++row)
    {
      // A node at a cell's end gets a part from the cell before it, which for the first node of a
      // periodic line is the last cell.
      const std::size_t node = row + axis.first_node();
      if (node % p == 0 && (node > 0 || axis.periodic))
        add((node > 0 ? node / p : axis.n_cells()) - 1, p);
      if (node / p < axis.n_cells())
        add(node / p, node % p);
      first.push_back(entries.size());
      repeats.push_back(uniform && p == 1 && row > 1 && row + 1 < axis.size() ? 1 : 0);
    }
  }

  void TensorRows::start_line(const std::size_t row)
  {
    const auto [i, j, k] = box.split(row);
    AssertIndexRange(j + 1, lines[1].first.size());
    AssertIndexRange(k + 1, lines[2].first.size());
    const unsigned int kind = coefficients.lumped ? 1 : 0;
    line_start = row - i;
    cross.clear();
    for (std::size_t b = lines[2].first[k]; b < lines[2].first[k + 1]; ++b)
      for (std::size_t a = lines[1].first[j]; a < lines[1].first[j + 1]; ++a)
      {
        const LineMatrices::Entry &y = lines[1].entries[a];
        const LineMatrices::Entry &z = lines[2].entries[b];
        const double mass = y.mass[kind] * z.mass[kind];
        const double rest = coefficients.along(1, j, y, box.sizes[1]) * z.mass[kind] +
                            y.mass[kind] * coefficients.along(2, k, z, box.sizes[2]) +
                            coefficients.reaction * mass;
        if (mass != 0 || rest != 0)
          cross.push_back({(z.column * box.sizes[1] + y.column) * box.sizes[0], mass, rest});
      }
    n_with_mass =
      std::partition(cross.begin(), cross.end(), [](const Cross &c) { return c.mass != 0; }) -
      cross.begin();
  }
} // namespace fracdeal::internal
