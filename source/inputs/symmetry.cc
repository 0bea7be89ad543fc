// With a Symmetry, a point stands for a circle or a sphere of the radius x. The weak form is that
// of a plane problem whose coefficients and loads have the size of that shell as a factor.

#include "inputs/mesh/cells.h"
#include "inputs/parameters.h"

namespace fracdeal::internal::front
{
  namespace
  {
    /// The volume within a radius.
    double ball(const Parameters &p, const double radius)
    {
      return p.shell(radius) * radius / (p.turned_dims + 1);
    }

    /// By Gauss's theorem, for a field along x whose divergence is the shell.
    double turned_measure(const Parameters &p, const cells::Cell &cell)
    {
      const cells::Faces &faces = cells::faces_of(cell.shape);
      double sum = 0;
      for (unsigned int f = 0; f < faces.count; ++f)
      {
        const auto x = [&](const unsigned int v)
        { return cell.origin[0] + cell.corners[faces.vertices[f][v]][0]; };
        const double a = x(0);
        const double b = x(faces.n_vertices - 1);
        sum += cell.face_normal(f)[0] * (ball(p, a) + 4 * ball(p, (a + b) / 2) + ball(p, b)) / 6;
      }
      return sum;
    }

    /// Nothing passes the axis, so it is a Neumann face.
    void close_axis(Parameters &p, const Value &key)
    {
      if (!p.mesh)
      {
        if (p.lower[0] == 0 && p.dirichlet_ids.erase(0) > 0)
          p.neumann_ids.insert(0);
        return;
      }
      std::array<BoundaryIds, 2> off_and_on;
      for (const CheckedMesh::Face &face : p.mesh->boundary)
      {
        const double x = std::max(p.mesh->vertices[face.vertices[0]][0],
                                  p.mesh->vertices[face.vertices[p.dim - 1]][0]);
        off_and_on[x <= 1e-12 * p.domain.sides[0].largest ? 1 : 0].insert(face.id);
      }
      for (const Label id : off_and_on[1])
        key.require(!p.neumann_ids.insert(id).second || off_and_on[0].count(id) == 0,
                    "The axis shares the id ", id,
                    " with Dirichlet faces, but has no value. Give it an id of its own.");
    }
  } // namespace

  void read_symmetry(Parameters &p)
  {
    const Value key = p.at("Domain/Symmetry");
    const Extent &radii = p.domain.sides[0];
    p.turned_dims = key.text == "none" ? 0 : key.text == "cylindrical" ? 1 : 2;
    if (p.turned_dims > 0)
    {
      key.require(p.dim + p.turned_dims <= 3, "A ", key.text, " symmetry needs the Dimension 1",
                  p.turned_dims == 1 ? " or 2" : "", ", not ", p.dim, ".");
      key.require(radii.least >= -1e-12 * radii.largest, "x is the radius, but goes down to ",
                  radii.least, ".");
      key.require(!p.periodic[0], "x is the radius, and cannot be periodic.");
      key.require(!p.mesh || !p.has_differences() || radii.least > 0,
                  "On a mesh file that reaches the axis, it needs finite elements.");
      close_axis(p, key);
    }

    if (!p.mesh)
    {
      p.measure = p.turned_dims > 0 ? ball(p, radii.largest) - ball(p, radii.least) : radii.width();
      for (int d = 1; d < p.dim; ++d)
        p.measure *= p.upper[d] - p.lower[d];
    }
    else if (p.turned_dims == 0)
      p.measure = p.mesh->measure;
    else
      for (std::size_t k = 0; k < p.mesh->n_cells(); ++k)
        p.measure += turned_measure(p, {*p.mesh, k});
  }

  Expression over_shell(const Parameters &p, const Expression &data, const Expression::Sign sign)
  {
    if (p.turned_dims == 0 || (data.is_constant() && data() == 0))
      return data;
    FormulaBuilder parts;
    std::size_t product = parts.add_all(data.formula()).back();

    // Differences look at the axis itself. Its node takes the mean shell of its half of a cell.
    double least = 0;
    if (p.has_differences() && !p.mesh && p.lower[0] == 0)
    {
      const double first = p.lines[0].empty() ? p.upper[0] / p.cells[0] : p.lines[0][1];
      least = std::ldexp(first, -static_cast<int>(p.refinements)) /
              (p.turned_dims == 1 ? 4 : std::sqrt(12.));
    }
    std::size_t radius = parts.variable(0);
    if (least > 0)
      radius = parts.apply(Operation::maximum, {radius, parts.number(least)});
    for (int k = 0; k < p.turned_dims; ++k)
      product = parts.apply(Operation::multiply, {product, radius});
    return data.with_formula(
      parts.up_to(parts.apply(Operation::multiply, {product, parts.number(p.shell(1))})), sign);
  }
} // namespace fracdeal::internal::front
