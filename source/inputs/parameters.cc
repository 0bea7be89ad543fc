#include "inputs/parameters.h"

#include "inputs/mesh_names.h"
#include "inputs/table/table.h"
#include "time/radau_scheme.h"

#include <cstring>

namespace fracdeal::internal::front
{
  namespace
  {
    /// The one among the first few of an enumeration that name_of() calls so. Keys has checked that
    /// there is one.
    template <typename Enumeration>
    Enumeration named(const std::string &name)
    {
      int k = 0;
      while (name_of(static_cast<Enumeration>(k)) != name)
        ++k;
      return static_cast<Enumeration>(k);
    }

    void read_solver(Parameters &p)
    {
      SolveSettings &solver = p.solver;
      solver.method = named<Method>(p.keys["Solver/Method"]);
      solver.spatial_solver = named<SpatialSolver>(p.keys["Solver/Spatial solver"]);
      const std::string scaling = p.keys["Solver/Scaling"];
      if (scaling != "auto")
        solver.scaling = scaling == "on" ? Scaling::on : Scaling::off;
      const Value tolerance = p.at("Solver/Tolerance");
      solver.tolerance = tolerance.real();
      tolerance.require(solver.tolerance > 0 && solver.tolerance < 1,
                        "The tolerance must lie between 0 and 1, but is ", solver.tolerance, ".");
      solver.max_iterations = p.at("Solver/Maximum iterations").integer(1);
      solver.restart = p.at("Solver/Restart").integer(1, 10'000);
      solver.max_rank = p.at("Solver/Maximum rank").integer(1, 10'000);
      solver.dim = p.dim;
      solver.degree = p.degree;
    }

    std::vector<Site> inner_sites_of(const Parameters &p)
    {
      constexpr std::size_t n_spread = 64;
      std::vector<Site> sites;
      for (std::size_t k = 1; k <= n_spread && !p.mesh; ++k)
        sites.push_back({p.spread_place(k), 0});
      if (!p.mesh)
        return sites;
      std::set<Label> seen;
      const std::size_t n_cells = p.mesh->n_cells();
      const std::size_t n_corners = p.mesh->corners.size() / n_cells;
      for (std::size_t k = 0; k < n_cells; ++k)
        if ((seen.size() < 1000 && seen.insert(p.mesh->materials[k]).second) ||
            k % (n_cells / n_spread + 1) == 0)
        {
          Site &site = sites.emplace_back(Site{{}, p.mesh->materials[k]});
          for (std::size_t v = 0; v < n_corners; ++v)
            for (int d = 0; d < p.dim; ++d)
              site.place[d] += p.mesh->vertices[p.mesh->corners[k * n_corners + v]][d] /
                               static_cast<double>(n_corners);
        }
      return sites;
    }

    /// The term that only stepping takes, if there is one.
    std::string term_for_stepping(const Parameters &p)
    {
      if (p.nonlinear_source)
        return "a Nonlinear source";
      if (!p.varying_diffusion.empty())
        return "a Diffusion coefficient that depends on t or u";
      for (const auto &[key, term] : p.terms_in_time)
        if (const std::string name = std::strchr(key, '/') + 1; name != "Fractional order")
          return "a " + name + " that depends on t";
      return p.has_local_memory ? "a Fractional order, Order weights or a Memory kernel that "
                                  "differ from place to place"
                                : "";
    }

    void refuse_unsupported(const Parameters &p)
    {
      const Value method = p.at("Solver/Method");
      const Value spatial_solver = p.at("Solver/Spatial solver");
      spatial_solver.require(
        spatial_solver.text != "multigrid" || p.degree == 1,
        "Multigrid needs differences or elements of degree 1, but the degree is ", p.degree, ".");
      const std::string term = term_for_stepping(p);
      method.require(term.empty() || method.text == "auto" || method.text == "stepping",
                     "Method = ", method.text, " does not take ", term, ". Use stepping or auto.");
      spatial_solver.require(spatial_solver.text != "transforms" || !p.has_local_memory,
                             "Spatial solver = transforms does not take a memory that differs from "
                             "place to place. The others do.");
      method.require(
        method.text != "direct" || p.cross.empty() || !p.flow().empty(),
        "Method = direct does not take a Cross diffusion. Use auto, stepping, low rank or gmres.");
      if (p.flow().empty())
        return;
      const char *flow = p.velocity.empty() ? "a Drift" : "a Velocity";
      method.require(method.text != "direct", "Method = direct does not take ", flow,
                     ". Use auto, stepping, low rank or gmres.");
      spatial_solver.require(spatial_solver.text != "multigrid",
                             "Spatial solver = multigrid does not take ", flow, ". The others do.");
      p.at("Solver/Scaling")
        .require(p.solver.scaling != Scaling::on, "Scaling = on does not take ", flow, ".");
    }

    /// A stored file promises to reproduce its run. Noise hashes the last bits of each point, and
    /// up to release 1.1 those were others on faces, and within a box but for its given nodes.
    void refuse_other_noise(const Parameters &p)
    {
      std::vector<Expression> moved = {p.dirichlet_value, p.flux};
      bool nodes_have_moved = p.refinements > 0;
      for (int d = 0; d < p.dim && !p.mesh; ++d)
      {
        const double sum = p.lower[d] + p.cells[d] * ((p.upper[d] - p.lower[d]) / p.cells[d]);
        nodes_have_moved = nodes_have_moved || sum != p.upper[d];
        moved.insert(moved.end(), {p.capacity, p.reaction, p.robin, p.source, p.diffusion_along(d),
                                   p.nonlinear_source.value_or(Expression())});
        moved.insert(moved.end(), p.space_factors.begin(), p.space_factors.end());
        if (nodes_have_moved)
          moved.insert(moved.end(), {p.initial_value, p.initial_rate});
      }
      for (const Expression &data : moved)
        FRACDEAL_REQUIRE(!data.is_noise(), ExcBadInput, data.origin(),
                         ": Release 1.1 or an earlier one has written this file, and drew other "
                         "noise here than rand() does now. To take the new noise, delete the "
                         "file's first line.");
    }
  } // namespace

  Parameters::Parameters(const Inputs &inputs, Keys given, const Cells *chosen)
    : keys(std::move(given))
    , scope(inputs.scope)
  {
    mesh = inputs.mesh;
    start_date = inputs.start_date;
    warnings = inputs.warnings;
    own_constants = read_constants(keys, scope);
    end_time = at("Time/End time").real(Expression::Sign::positive);
    read_geometry(*this, chosen);
    read_symmetry(*this);
    inner_sites = inner_sites_of(*this);
    read_memory(*this);
    read_solver(*this);
    read_equation(*this);
    read_space_accuracy(*this);
    refuse_unsupported(*this);
    read_time_keys(*this);
    at("Output/Directory").require(!keys["Output/Directory"].empty(), "A value is missing.");

    has_stencil = !mesh && has_equal_cells() && degree == 1 && flow().empty() && cross.empty() &&
                  !changing && !needs_cell_terms();

    // Cells that are chosen resolve the solution, and upwinding would only hold them back.
    is_upwinded = space_accuracy == 0;
    if (mesh)
    {
      check_against_mesh(*this);
      const BoundaryIds named = std::exchange(neumann_ids, {});
      for (const CheckedMesh::Face &face : mesh->boundary)
        (named.count(face.id) > 0 ? neumann_ids : dirichlet_ids).insert(face.id);
    }
    check_materials(*this);
    check_reach_of_tables(*this);
    if (dirichlet_ids.empty() && !dirichlet_value.is_zero())
      warnings.push_back(dirichlet_value.origin() +
                         ": It has no effect, since no face is Dirichlet.");
    if (keys.is_old_listing)
      refuse_other_noise(*this);
  }

  Parameters Parameters::of(const Inputs &inputs, const Keys &keys, const Cells *chosen)
  {
    Parameters p(inputs, keys, chosen);
    if (p.accuracy > 0 || inputs.scope.tables.empty())
      return p;

    // Chosen steps end exactly at the jumps of a table, but fixed ones only to rounding.
    Inputs with_rounding = inputs;
    for (auto &[name, table] : with_rounding.scope.tables)
      table = table->allowing_for_rounding();
    return {with_rounding, keys, chosen};
  }

  double Parameters::highest_order() const
  {
    // A kernel alone counts as the highest that it can act like.
    double highest = memory_terms.derivatives.empty() ? 1 : 0;
    for (const Order &order : memory.largest_orders())
      highest = std::max(highest, order.alpha);
    return highest;
  }

  Zone Parameters::zone_of_face(const Label id) const
  {
    const double x = (id % 2 == 0 ? lower : upper)[id / 2];
    Zone face = {domain.sides, {1. * id, 1. * id}};
    face.sides[id / 2] = {x, x};
    return face;
  }

  std::vector<Expression> Parameters::sources() const
  {
    return joined<Expression>({{source}, space_factors});
  }

  std::vector<Expression> Parameters::coefficients() const
  {
    const Coefficients &c = given();
    return joined<Expression>({c.diffusion,
                               c.cross,
                               c.velocity,
                               c.drift,
                               {capacity, c.reaction},
                               nonlinear_in_space,
                               memory_in_cells()});
  }

  std::vector<Expression> Parameters::memory_in_cells() const
  {
    return joined<Expression>(
      {memory_terms.of_derivatives(), parts_in_space(memory_terms.kernel.value_or(Expression()))});
  }

  std::vector<Expression> Parameters::initial_data() const
  {
    return {initial_value, initial_rate, immobile_value.value_or(Expression())};
  }

  std::vector<Expression> Parameters::in_cells() const
  {
    const Coefficients &c = given();
    return joined<Expression>({sources(),
                               c.velocity,
                               c.drift,
                               varying_diffusion.empty() ? c.diffusion : varying_diffusion,
                               c.cross,
                               {capacity, c.reaction, nonlinear_source.value_or(Expression())},
                               memory_in_cells()});
  }

  bool Parameters::needs_cell_terms() const
  {
    // M g is a source only if M has no other weight than one that g can be divided by.
    return !varying_diffusion.empty() ||
           (nonlinear_source &&
            (mesh || changing || nonlinear_source->formula().uses(Formula::slope_bits) ||
             !(capacity.is_constant() || has_differences())));
  }

  TimeOperator Parameters::time_operator() const
  {
    static const std::map<std::string, decltype(&TimeOperator::l1)> schemes = {
      {"L1", TimeOperator::l1},
      {"L1-2", TimeOperator::l1_2},
      {"L2-1sigma", TimeOperator::l2_1sigma},
      {"Grunwald", TimeOperator::grunwald},
      {"BDF2", TimeOperator::bdf2}};
    std::optional<TimeMesh> steps;
    blame(keys, grading != 1 ? "Time/Grading" : "Time/End time",
          [&] { steps = TimeMesh::graded(end_time, accuracy > 0 ? 1 : n_steps, grading); });
    if (accuracy > 0)
      return TimeOperator(std::make_shared<const RadauScheme>(
        memory, *steps,
        RadauScheme::Settings{1, false, std::max(1e-5 * accuracy, 1e-14), accuracy}));
    if (scheme == "Radau" || !memory.has_only_orders())
      return TimeOperator(std::make_shared<const RadauScheme>(
        memory, *steps, RadauScheme::Settings{n_stages, scheme == "L1"}));
    std::optional<TimeOperator> sum;
    for (const auto &[order, weight] : memory.orders)
    {
      TimeOperator term = schemes.at(scheme)(order, *steps);
      if (weight != 1)
        blame(keys, "Equation/Order weights", [&, factor = weight] { term = factor * term; });
      sum = sum ? *sum + term : term;
    }
    return *sum;
  }
} // namespace fracdeal::internal::front
