#include "app/parameters.h"

#include "app/further_terms.h"
#include "app/key_value.h"
#include "app/mesh_names.h"
#include "app/table/table.h"
#include "app/text_file.h"
#include "app/time_keys.h"
#include "base/require.h"
#include "base/stopwatch.h"
#include "time/radau_scheme.h"

#include <algorithm>
#include <cmath>

namespace fracdeal::app
{
  namespace
  {
    using Sign = Expression::Sign;
    constexpr const char *method_names[] = {
      "auto", "gmres", "ncg", "direct", "unpreconditioned", "stepping", "low rank"};
    constexpr const char *scaling_names[] = {"auto", "on", "off"};
    constexpr const char *spatial_solver_names[] = {"auto", "transforms", "factorization",
                                                    "amg",  "own",        "multigrid"};

    /// The names are in the order of the enumeration.
    template <typename Enumeration, std::size_t n>
    Enumeration named(const char *const (&names)[n], const std::string &name)
    {
      return static_cast<Enumeration>(std::find(names, names + n, name) - names);
    }

    class Reader
    {
    public:
      Reader(Parameters &p, const Settings &settings)
        : p(p)
        , settings(settings)
      {
      }

      void read(const bool needs_mesh)
      {
        p.dim = static_cast<int>(at("Dimension").integer(1, 3));
        space = std::string("xyz").substr(0, p.dim);
        read_files(needs_mesh);
        read_constants();
        read_solver();
        read_domain();
        read_equation();
        read_boundary();
        read_discretization();
        p.end_time = at("Time/End time").real(Sign::positive);
        read_further_terms(p);
        read_time_keys(p);
        read_output();

        // Chosen steps end exactly at the jumps.
        for (const std::shared_ptr<Table> &table : tables)
          if (p.accuracy == 0)
            table->allow_for_rounding();
        if (p.mesh)
          warn_of_idle_names(p, own_constants);
        settle_ids(p);
      }

    private:
      Value at(const std::string &key) const { return value_of(p, key); }

      void read_files(const bool needs_mesh)
      {
        const internal::Timed timed(p.read_seconds);
        for (const auto &table : settings.tables())
        {
          const std::string &name = table.first;
          at("Equation/Tables")
            .require(!Expression::is_reserved(name) && !Expression::can_be_hidden(name) &&
                       p.scope.tables.count(name) == 0,
                     "The name '", name, "' is taken.");
          p.blame(
            "Equation/Tables", [&]
            { p.scope.tables[name] = tables.emplace_back(std::make_shared<Table>(table.second)); });
        }

        p.mesh_file = settings["Domain/Mesh file"];
        if (p.mesh_file.empty())
          return;
        try
        {
          p.blame("Domain/Mesh file",
                  [&] {
                    p.mesh =
                      std::make_shared<const CheckedMesh>(CheckedMesh::read(p.mesh_file, p.dim));
                  });
        }
        catch (const ExcBadInput &)
        {
          if (needs_mesh)
            throw;
          return;
        }
        for (const std::string &warning : p.mesh->warnings)
          p.warnings.push_back(settings.origin("Domain/Mesh file") + ": " + warning);
        add_names(p.scope, *p.mesh);
      }

      std::vector<Place> places(const std::string &key) const
      {
        std::vector<Place> all;
        for (const Value &entry : at(key).list(';'))
        {
          Place &place = all.emplace_back();
          for (int d = 0; d < p.dim; ++d)
            place[d] = entry.per_direction(p.dim, ',', false)[d].real();
        }
        return all;
      }

      /// The first order may use the constants up to the first that uses it.
      void read_constants()
      {
        const auto read_order = [&]
        {
          const Value order = at("Equation/Fractional order");
          const std::vector<Value> entries = order.list(';');
          order.require(!entries.empty(), "A value is missing.");
          p.scope.constants["alpha"] = p.alpha = order_from(entries[0]);
        };
        for (Value entry : at("Equation/Constants").list(','))
        {
          const std::size_t equals = entry.text.find('=');
          const std::string name = trimmed(entry.text.substr(0, equals));
          entry.require(equals != std::string::npos && is_name(name),
                        "Expected name=value, but got ", in_quotes(entry.text),
                        ". Write decimals with a point.");
          entry.require(!Expression::is_reserved(name) && p.scope.tables.count(name) == 0 &&
                          own_constants.insert(name).second,
                        "The name '", name, "' is taken.");
          entry.text.erase(0, equals + 1);
          if (p.alpha == 0 && mentions(entry.text, "alpha"))
            read_order();
          const double value = entry.real();
          p.scope.constants[name] = value;
        }
        read_order();
        read_orders(p);
      }

      void read_solver()
      {
        p.method = named<Method>(method_names, settings["Solver/Method"]);
        p.scaling = named<Scaling>(scaling_names, settings["Solver/Scaling"]);
        p.spatial_solver =
          named<SpatialSolver>(spatial_solver_names, settings["Solver/Spatial solver"]);
        p.tolerance = at("Solver/Tolerance").real();
        at("Solver/Tolerance")
          .require(p.tolerance > 0 && p.tolerance < 1,
                   "The tolerance must lie between 0 and 1, but is ", p.tolerance, ".");
        p.max_iterations = at("Solver/Maximum iterations").integer(1);
        p.restart = at("Solver/Restart").integer(1, 10'000);
        p.max_rank = at("Solver/Maximum rank").integer(1, 10'000);
      }

      void read_domain()
      {
        p.refinements = at("Domain/Refinements").integer(0, 64);
        for (int d = 0; d < p.dim; ++d)
        {
          p.lower[d] = at("Domain/Lower corner").per_direction(p.dim)[d].real();
          p.upper[d] = at("Domain/Upper corner").per_direction(p.dim)[d].real();
          p.cells[d] = at("Domain/Cells").per_direction(p.dim)[d].integer(1);
          at("Domain/Upper corner")
            .require(p.lower[d] < p.upper[d], "The upper corner must lie above the lower one, but ",
                     space[d], " runs from ", p.lower[d], " to ", p.upper[d], ".");
          const double length = p.upper[d] - p.lower[d];
          at("Domain/Upper corner")
            .require(length > 1e-50 && length < 1e50 && length > 1e-9 * std::abs(p.lower[d]),
                     "The box is too small or too large for double precision. Shift it, or choose "
                     "other units.");
        }
      }

      void read_equation()
      {
        const Value diffusion = at("Equation/Diffusion coefficient");
        const bool may_vanish = p.method == Method::stepping || p.method == Method::low_rank;
        diffusion.per_direction(p.dim, ';');
        for (const Value &entry :
             has_varying_diffusion(p) ? std::vector<Value>() : diffusion.list(';'))
          p.diffusion.push_back(
            entry.expression(space + 'm', may_vanish ? Sign::not_negative : Sign::positive));
        p.capacity = at("Equation/Capacity").expression(space + 'm', Sign::positive);
        p.reaction =
          at("Equation/Reaction coefficient").expression(space + 'm', Sign::not_negative);
        p.initial_value = at("Equation/Initial value").expression(space + 't');
        p.source = at("Equation/Source").expression(space + "tm");
        for (const Value &entry : at("Equation/Source space factors").list(';'))
          p.space_factors.push_back(entry.expression(space + 'm'));
        for (const Value &entry : at("Equation/Source time factors").list(';'))
          p.time_factors.push_back(entry.expression("t"));
        at(p.time_factors.empty() ? "Equation/Source space factors"
                                  : "Equation/Source time factors")
          .require(p.space_factors.size() == p.time_factors.size(), "Source space factors has ",
                   p.space_factors.size(), " entries, but Source time factors has ",
                   p.time_factors.size(), ".");
        p.point_sources = places("Equation/Point sources");
        for (const Value &entry : at("Equation/Point source rates").list(';'))
          p.point_rates.push_back(entry.expression("t"));
        at(p.point_rates.empty() ? "Equation/Point sources" : "Equation/Point source rates")
          .require(p.point_sources.size() == p.point_rates.size(), "Point sources has ",
                   p.point_sources.size(), " entries, but Point source rates has ",
                   p.point_rates.size(), ". Separate them by ';'.");
        if (const Value exact = at("Equation/Exact solution"); !exact.text.empty())
          p.exact_solution = exact.expression(space + 't');
      }

      void read_boundary()
      {
        p.dirichlet_value = at("Boundary/Dirichlet value").expression(space + "tb");
        p.flux = at("Boundary/Neumann flux").expression(space + "tb");
        p.robin = at("Boundary/Robin coefficient").expression(space + 'b', Sign::not_negative);
        for (const Value &entry : at("Boundary/Periodic directions").list(','))
        {
          const std::size_t d = space.find(folded(entry.text));
          entry.require(entry.text.size() == 1 && d != std::string::npos, in_quotes(entry.text),
                        " is no direction in ", p.dim, "D.");
          entry.require(p.mesh_file.empty(), "Periodic directions need a box, not a mesh file.");
          p.periodic[d] = true;
        }
        for (const Value &entry : at("Boundary/Neumann ids").list(','))
        {
          internal::BoundaryIds named;
          if (p.mesh && own_constants.count(entry.text) == 0 &&
              entry.text.find_first_not_of("0123456789") != std::string::npos)
            p.blame("Boundary/Neumann ids",
                    [&] { named = boundaries_called(*p.mesh, entry.text); });
          p.neumann_ids.insert(named.begin(), named.end());
          if (!named.empty())
            continue;
          const unsigned int id =
            entry.integer(0, p.mesh_file.empty() ? 2 * p.dim - 1 : largest_count);
          entry.require(!p.mesh_file.empty() || !p.periodic[id / 2], "Face ", id,
                        " is periodic, and cannot be Neumann too.");
          p.neumann_ids.insert(id);
        }
      }

      /// Differences take the capacity at the nodes. It may vanish on the boundary, as r^2 does at
      /// the centre of a sphere, and such a node takes it from the middle of its share of the box.
      void let_capacity_vanish()
      {
        Place lower = {};
        Place upper = {};
        for (int d = 0; d < p.dim; ++d)
        {
          const double quarter =
            (p.upper[d] - p.lower[d]) / std::ldexp(p.cells[d], static_cast<int>(p.refinements) + 2);
          lower[d] = p.lower[d] + quarter;
          upper[d] = p.upper[d] - quarter;
        }
        p.capacity = p.capacity.vanishing_outside(lower, upper);
      }

      void read_discretization()
      {
        if (settings["Space/Discretization"] == "finite differences")
          p.discretization = Discretization::finite_differences;
        if (p.discretization == Discretization::finite_differences && p.mesh_file.empty())
          let_capacity_vanish();
        p.degree = at("Space/Degree").integer(1, 4);
        at("Space/Degree")
          .require(p.degree == 1 || p.discretization == Discretization::finite_elements,
                   "Finite differences have the degree 1, not ", p.degree, ".");
        at("Solver/Spatial solver")
          .require(p.spatial_solver != SpatialSolver::multigrid || p.degree == 1,
                   "Multigrid needs differences or elements of degree 1, but the degree is ",
                   p.degree, ".");
      }

      void read_output()
      {
        p.directory = settings["Output/Directory"];
        at("Output/Directory").require(!p.directory.empty(), "A value is missing.");
        p.probes = places("Output/Probes");
      }

      Parameters &p;
      const Settings &settings;
      std::string space;

      /// They hide the names of the mesh.
      std::set<std::string> own_constants;

      std::vector<std::shared_ptr<Table>> tables;
    };
  } // namespace

  std::string name_of(const SpatialSolver solver)
  {
    return spatial_solver_names[static_cast<int>(solver)];
  }

  std::string name_of(const Method method)
  {
    return method_names[static_cast<int>(method)];
  }

  Parameters::Parameters(const Settings &settings, const bool needs_mesh)
    : settings(settings)
  {
    Reader(*this, settings).read(needs_mesh);
  }

  std::vector<Expression> Parameters::data_in_space() const
  {
    std::vector<Expression> all = {capacity,        reaction, initial_value, source,
                                   dirichlet_value, flux,     robin};
    all.insert(all.end(), diffusion.begin(), diffusion.end());
    all.insert(all.end(), space_factors.begin(), space_factors.end());
    all.insert(all.end(), velocity.begin(), velocity.end());
    all.push_back(initial_rate);
    if (nonlinear_source)
      all.push_back(*nonlinear_source);
    return all;
  }

  double Parameters::highest_order() const
  {
    double highest = 0;
    for (const internal::Order &order : orders)
      highest = std::max(highest, order.alpha);
    return highest;
  }

  bool Parameters::needs_cell_terms() const
  {
    // M g is a source only if M has no other weight than one that g can be divided by.
    return !varying_diffusion.empty() ||
           (nonlinear_source &&
            (!mesh_file.empty() || nonlinear_source->formula().uses(Formula::slope_bits) ||
             !(capacity.is_constant() || discretization == Discretization::finite_differences)));
  }

  bool Parameters::has_stencil() const
  {
    // Noise hashes the last bits of a point. deal.II's refinement gives the vertices bits that no
    // grid of lines has, and a stored file must keep its values.
    const std::vector<Expression> all = data_in_space();
    const bool has_noise = std::any_of(all.begin(), all.end(), std::mem_fn(&Expression::is_noise));
    return mesh_file.empty() && degree == 1 && velocity.empty() && !needs_cell_terms() &&
           !(has_noise && refinements > 0 && dim > 1);
  }

  double Parameters::last_line(const unsigned int d) const
  {
    // The sum of the cells may miss the corner by rounding. Noise keeps that sum for the same
    // reason as above, unless some formula looks for the corner.
    bool has_noise = false;
    for (const Expression &data : data_in_space())
    {
      has_noise = has_noise || data.is_noise();
      if (data.compares(d) &&
          std::count(data.landmarks().begin(), data.landmarks().end(), upper[d]) > 0)
        return upper[d];
    }
    return has_noise ? lower[d] + cells[d] * ((upper[d] - lower[d]) / cells[d]) : upper[d];
  }

  TimeOperator Parameters::time_operator() const
  {
    static const std::map<std::string, decltype(&TimeOperator::l1)> schemes = {
      {"L1", TimeOperator::l1},
      {"L1-2", TimeOperator::l1_2},
      {"L2-1sigma", TimeOperator::l2_1sigma},
      {"Grunwald", TimeOperator::grunwald},
      {"BDF2", TimeOperator::bdf2}};
    std::optional<TimeMesh> mesh;
    blame(grading != 1 ? "Time/Grading" : "Time/End time",
          [&] { mesh = TimeMesh::graded(end_time, accuracy > 0 ? 1 : n_steps, grading); });
    if (scheme == "Radau")
      return TimeOperator(
        std::make_shared<const internal::RadauScheme>(orders, *mesh, accuracy > 0 ? 1 : n_stages));
    std::optional<TimeOperator> sum;
    for (const auto &[order, weight] : orders)
    {
      TimeOperator term = schemes.at(scheme)(order, *mesh);
      if (weight != 1)
        blame("Equation/Order weights", [&, factor = weight] { term = factor * term; });
      sum = sum ? *sum + term : term;
    }
    return *sum;
  }

  void Parameters::blame(const std::string &key, const std::function<void()> &f) const
  {
    try
    {
      f();
    }
    catch (const ExcBadInput &error)
    {
      throw ExcBadInput(settings.origin(key) + ": " + error.cause());
    }
    catch (const ExcNotSupported &error)
    {
      throw ExcNotSupported(settings.origin(key) + ": " + error.cause());
    }
  }
} // namespace fracdeal::app
