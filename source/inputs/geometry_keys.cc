// Reads the domain, the kinds of its faces, the elements, and the points in it.

#include "inputs/mesh_names.h"

namespace fracdeal::internal::front
{
  namespace
  {
    void read_box(Parameters &p)
    {
      const Value upper = p.at("Domain/Upper corner");
      for (int d = 0; d < p.dim; ++d)
      {
        p.lower[d] = p.at("Domain/Lower corner").per_direction(p.dim)[d].real();
        p.upper[d] = upper.per_direction(p.dim)[d].real();
        p.cells[d] = p.at("Domain/Cells").per_direction(p.dim)[d].integer(1);
        upper.require(p.lower[d] < p.upper[d],
                      "The upper corner must lie above the lower one, but ", "xyz"[d],
                      " runs from ", p.lower[d], " to ", p.upper[d], ".");
        const double length = p.upper[d] - p.lower[d];
        upper.require(length > 1e-50 && length < 1e50 && length > 1e-9 * std::abs(p.lower[d]),
                      "The box is too small or too large for double precision. Shift it, or choose "
                      "other units.");
      }
      for (const Value &entry : p.at("Boundary/Periodic directions").list(','))
      {
        const std::size_t d = std::string("xyz", p.dim).find(folded(entry.text));
        entry.require(entry.text.size() == 1 && d != std::string::npos, in_quotes(entry.text),
                      " is no direction in ", p.dim, "D.");
        entry.require(!p.mesh, "Periodic directions need a box, not a mesh file.");
        p.periodic[d] = true;
      }
    }

    /// As the key names them, whether or not a face takes them as its id.
    BoundaryIds neumann_tags(const Parameters &p)
    {
      BoundaryIds ids;
      for (const Value &entry : p.at("Boundary/Neumann ids").list(','))
      {
        BoundaryIds named;
        if (p.mesh && p.own_constants.count(entry.text) == 0 &&
            entry.text.find_first_not_of("0123456789") != std::string::npos)
          named = boundaries_called(*p.mesh, entry);
        ids.insert(named.begin(), named.end());
        if (!named.empty())
          continue;
        const unsigned int id = entry.integer(0, p.mesh ? largest_count : 2 * p.dim - 1);
        entry.require(p.mesh || !p.periodic[id / 2], "Face ", id,
                      " is periodic, and cannot be Neumann too.");
        ids.insert(id);
      }
      return ids;
    }

    void read_elements(Parameters &p)
    {
      const Value rule = p.at("Space/Discretization");
      const Value degree = p.at("Space/Degree");
      if (rule.text == "finite differences")
        p.rule = fracdeal::Discretization::finite_differences;
      p.degree = degree.integer(1, 4);
      degree.require(p.degree == 1 || !p.has_differences(),
                     "Finite differences have the degree 1, not ", p.degree, ".");
      if (!p.mesh || !p.mesh->has_simplices)
        return;
      degree.require(p.degree <= 2, "Simplices take the degrees 1 and 2, not ", p.degree, ".");
      rule.require(!p.has_differences(),
                   "Finite differences need rectangular cells, not simplices.");
    }

    std::vector<Place> places_in(const Value &key, const int dim)
    {
      std::vector<Place> all;
      for (const Value &entry : key.list(';'))
      {
        Place &place = all.emplace_back();
        for (int d = 0; d < dim; ++d)
          place[d] = entry.per_direction(dim, ',', false)[d].real();
      }
      return all;
    }
  } // namespace

  void read_geometry(Parameters &p)
  {
    const Value dimension = p.at("Dimension");
    p.dim = static_cast<int>(dimension.integer(1, 3));
    dimension.require(!p.mesh || p.dim == p.mesh->dim,
                      "The dimension cannot change once the mesh file has been read.");
    p.refinements = p.at("Domain/Refinements").integer(0, 64);
    read_box(p);
    read_elements(p);
    p.point_sources = places_in(p.at("Equation/Point sources"), p.dim);
    p.probes = places_in(p.at("Output/Probes"), p.dim);

    // Those of a mesh are sorted out once they have been checked against the equation.
    p.neumann_ids = neumann_tags(p);
    for (int id = 0; id < 2 * p.dim && !p.mesh; ++id)
      if (p.is_dirichlet(id))
        p.dirichlet_ids.insert(id);
  }

  bool Geometry::operator==(const Geometry &other) const
  {
    const auto all_of = [](const Geometry &g)
    {
      return std::tie(g.dim, g.lower, g.upper, g.cells, g.periodic, g.mesh, g.refinements,
                      g.dirichlet_ids, g.neumann_ids, g.rule, g.degree, g.has_stencil, g.probes,
                      g.point_sources);
    };
    return all_of(*this) == all_of(other);
  }
} // namespace fracdeal::internal::front
