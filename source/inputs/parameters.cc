#include "inputs/parameters.h"

#include "inputs/mesh_names.h"
#include "inputs/table/table.h"
#include "time/radau_scheme.h"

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

    void refuse_unsupported(const Parameters &p)
    {
      const Value method = p.at("Solver/Method");
      const Value spatial_solver = p.at("Solver/Spatial solver");
      spatial_solver.require(
        spatial_solver.text != "multigrid" || p.degree == 1,
        "Multigrid needs differences or elements of degree 1, but the degree is ", p.degree, ".");
      method.require(!p.is_nonlinear() || method.text == "auto" || method.text == "stepping",
                     "Method = ", method.text, " does not take ",
                     p.nonlinear_source ? "a Nonlinear source"
                                        : "a Diffusion coefficient that depends on t or u",
                     ". Use stepping or auto.");
      if (p.velocity.empty())
        return;
      method.require(method.text != "direct",
                     "Method = direct does not take a Velocity. Use auto, stepping, low rank or "
                     "gmres.");
      spatial_solver.require(spatial_solver.text != "multigrid",
                             "Spatial solver = multigrid does not take a Velocity. The others do.");
      p.at("Solver/Scaling")
        .require(p.solver.scaling != Scaling::on, "Scaling = on does not take a Velocity.");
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
    read_orders(*this);
    end_time = at("Time/End time").real(Expression::Sign::positive);
    read_geometry(*this, chosen);
    read_symmetry(*this);
    read_solver(*this);
    read_equation(*this);
    read_space_accuracy(*this);
    refuse_unsupported(*this);
    read_time_keys(*this);
    at("Output/Directory").require(!keys["Output/Directory"].empty(), "A value is missing.");

    has_stencil =
      !mesh && has_equal_cells() && degree == 1 && velocity.empty() && !needs_cell_terms();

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
    double highest = 0;
    for (const Order &order : orders)
      highest = std::max(highest, order.alpha);
    return highest;
  }

  double Parameters::rate_after(const double time) const
  {
    double sum = 0;
    for (const auto &[alpha, weight] : orders)
      sum += weight * std::pow(time, -alpha);
    return sum;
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
    return joined<Expression>({diffusion, velocity, {capacity, reaction}, nonlinear_in_space});
  }

  std::vector<Expression> Parameters::in_cells() const
  {
    return joined<Expression>({sources(),
                               varying_diffusion.empty() ? diffusion : varying_diffusion,
                               velocity,
                               {capacity, reaction, nonlinear_source.value_or(Expression())}});
  }

  bool Parameters::needs_cell_terms() const
  {
    // M g is a source only if M has no other weight than one that g can be divided by.
    return !varying_diffusion.empty() ||
           (nonlinear_source && (mesh || nonlinear_source->formula().uses(Formula::slope_bits) ||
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
    if (scheme == "Radau")
      return TimeOperator(
        std::make_shared<const RadauScheme>(orders, *steps, accuracy > 0 ? 1 : n_stages));
    std::optional<TimeOperator> sum;
    for (const auto &[order, weight] : orders)
    {
      TimeOperator term = schemes.at(scheme)(order, *steps);
      if (weight != 1)
        blame(keys, "Equation/Order weights", [&, factor = weight] { term = factor * term; });
      sum = sum ? *sum + term : term;
    }
    return *sum;
  }
} // namespace fracdeal::internal::front
