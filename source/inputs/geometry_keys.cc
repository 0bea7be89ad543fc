// Reads the domain, the kinds of its faces, the elements, and the points in it.

#include "inputs/mesh_names.h"
#include "time/signals/signal.h"

namespace fracdeal::internal::front
{
  namespace
  {
    constexpr unsigned int default_cells = 64;
    constexpr double default_space_accuracy = 1e-3;

    /// The sizes of the cells along an axis grow by a constant factor.
    void stretch(Parameters &p, const int d)
    {
      const Value key = p.at("Domain/Stretching");
      const double stretching = key.per_direction(p.dim)[d].real(Expression::Sign::positive);
      const unsigned int n = p.cells[d];
      if (stretching == 1 || n == 1 || p.mesh || p.at("Domain/Cells").is_auto())
        return;
      key.require(n <= 10'000'000, "More than 10 million cells along an axis must be equal.");
      const double growth = std::log(stretching) / (n - 1);
      const auto share = [&](const unsigned int i)
      { return std::expm1(growth * i) / std::expm1(growth * n); };
      std::vector<double> &lines = p.lines[d];
      for (unsigned int i = 0; i < n; ++i)
        lines.push_back(p.lower[d] + (p.upper[d] - p.lower[d]) * share(i));
      lines.push_back(p.upper[d]);
      key.require(std::ldexp(std::min(lines[1] - lines[0], lines[n] - lines[n - 1]),
                             -static_cast<int>(p.refinements)) >
                    1e-12 * std::max(-p.lower[d], p.upper[d]),
                  "With the stretching ", stretching,
                  ", the smallest cell is too small for double precision.");
    }

    void read_box(Parameters &p)
    {
      const Value cells = p.at("Domain/Cells");
      const Value upper = p.at("Domain/Upper corner");
      for (int d = 0; d < p.dim; ++d)
      {
        p.lower[d] = p.at("Domain/Lower corner").per_direction(p.dim)[d].real();
        p.upper[d] = upper.per_direction(p.dim)[d].real();
        p.cells[d] = cells.is_auto() ? default_cells : cells.per_direction(p.dim)[d].integer(1);
        upper.require(p.lower[d] < p.upper[d],
                      "The upper corner must lie above the lower one, but ", "xyz"[d],
                      " runs from ", p.lower[d], " to ", p.upper[d], ".");
        const double length = p.upper[d] - p.lower[d];
        upper.require(length > 1e-50 && length < 1e50 && length > 1e-9 * std::abs(p.lower[d]),
                      "The box is too small or too large for double precision. Shift it, or choose "
                      "other units.");
        stretch(p, d);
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
      p.degree = degree.is_auto() ? 1 : degree.integer(1, 4);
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

  void read_geometry(Parameters &p, const Cells *chosen)
  {
    const Value dimension = p.at("Dimension");
    p.dim = static_cast<int>(dimension.integer(1, 3));
    dimension.require(!p.mesh || p.dim == p.mesh->dim,
                      "The dimension cannot change once the mesh file has been read.");
    p.refinements = p.at("Domain/Refinements").integer(0, 64);
    read_box(p);
    read_elements(p);
    p.domain.labels = {0, largest_count};
    for (const Place &corner : p.mesh ? p.mesh->vertices : std::vector{p.lower, p.upper})
      p.domain.add(corner);
    if (chosen != nullptr)
      static_cast<Cells &>(p) = *chosen;
    p.point_sources = places_in(p.at("Equation/Point sources"), p.dim);
    p.probes = places_in(p.at("Output/Probes"), p.dim);

    // Those of a mesh are sorted out once they have been checked against the equation.
    p.neumann_ids = neumann_tags(p);
    for (int id = 0; id < 2 * p.dim && !p.mesh; ++id)
      if (p.is_dirichlet(id))
        p.dirichlet_ids.insert(id);
  }

  void read_space_accuracy(Parameters &p)
  {
    const Value accuracy = p.at("Space/Accuracy");
    const Value cells = p.at("Domain/Cells");
    if (!accuracy.is_auto())
      p.space_accuracy = accuracy.real();
    else if (!p.mesh && cells.is_auto())
      p.space_accuracy = default_space_accuracy;
    accuracy.require(p.space_accuracy == 0 || (p.space_accuracy >= 1e-9 && p.space_accuracy < 1),
                     "The accuracy must be 0 for none, or lie between 1e-9 and 1, but is ",
                     p.space_accuracy, ".");
    for (const Expression &data :
         joined<Expression>({p.sources(),
                             p.coefficients(),
                             p.initial_data(),
                             {p.dirichlet_value, p.flux, p.given().robin}}))
      if (p.space_accuracy > 0 && data.is_noise() && data.depends_on_place())
      {
        accuracy.require(accuracy.is_auto(), "Noise has no accuracy in space, and ", data.origin(),
                         " is noise.");
        p.space_accuracy = 0;
        p.warnings.push_back(message(
          cells.origin, ": The data is noise in space, for which there is no ",
          "accuracy. It is drawn on ", default_cells, " cells along each axis. Set their number."));
      }
    if (p.space_accuracy > 0)
      p.solver.tolerance = std::min(p.solver.tolerance, 1e-4 * p.space_accuracy);
  }

  std::vector<double> Geometry::lines_along(const int d, const unsigned int n_refinements) const
  {
    // They are rounded as deal.II's refinement does. So a coefficient that jumps on a line does so
    // on the same side of it for a stencil and for a mesh.
    const double size = (upper[d] - lower[d]) / cells[d];
    const std::size_t split = std::size_t{1} << n_refinements;
    std::vector<double> all(cells[d] * split + 1, upper[d]);
    for (unsigned int i = 0; i < cells[d]; ++i)
      all[i * split] = lines[d].empty() ? lower[d] + i * size : lines[d][i];
    for (std::size_t half = split / 2; half > 0; half /= 2)
      for (std::size_t i = half; i < all.size(); i += 2 * half)
        all[i] = (all[i - half] + all[i + half]) / 2;
    return all;
  }

  Place Geometry::spread_place(const std::size_t k) const
  {
    Place place = {};
    for (int d = 0; d < dim; ++d)
      place[d] =
        lower[d] + (upper[d] - lower[d]) * golden(static_cast<std::size_t>(std::pow(k, d + 1)));
    return place;
  }

  double Geometry::count_cells() const
  {
    const double n_children = std::ldexp(1., dim);
    double count = std::pow(n_children, refinements) * (mesh ? static_cast<double>(mesh->n_cells())
                                                             : 1. * cells[0] * cells[1] * cells[2]);
    for (const std::vector<bool> &halved : marks)
      count +=
        (n_children - 1) *
        (halved.empty() ? count
                        : static_cast<double>(std::count(halved.begin(), halved.end(), true)));
    return count;
  }

  bool Geometry::operator==(const Geometry &other) const
  {
    const auto all_of = [](const Geometry &g)
    {
      return std::tie(g.dim, g.lower, g.upper, g.cells, g.lines, g.periodic, g.mesh, g.refinements,
                      g.marks, g.dirichlet_ids, g.neumann_ids, g.rule, g.degree, g.has_stencil,
                      g.probes, g.point_sources);
    };
    return all_of(*this) == all_of(other);
  }
} // namespace fracdeal::internal::front
