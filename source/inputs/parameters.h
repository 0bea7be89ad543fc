#pragma once

#include <fracdeal/space/assembler.h>
#include <fracdeal/time/time_operator.h>

#include "base/require.h"
#include "inputs/expression/features.h"
#include "inputs/inputs.h"
#include "inputs/memory_terms.h"
#include "solve/solver.h"
#include "space/sampler.h"

#include <cmath>

namespace fracdeal::internal::front
{
  constexpr unsigned int largest_count = 2'000'000'000;

  /// The value of one key, or a piece of it.
  struct Value
  {
    using Sign = Expression::Sign;
    static constexpr std::size_t longest_list = 1000;

    Value(const Keys &keys, const std::string &key, const Scope &scope)
      : text(keys[key])
      , origin(keys.origin(key))
      , scope(&scope)
    {
    }

    Value piece(const std::string &own_text) const
    {
      Value copy = *this;
      copy.text = own_text;
      return copy;
    }

    template <typename... Parts>
    void require(const bool condition, const Parts &...parts) const
    {
      FRACDEAL_REQUIRE(condition, ExcBadInput, origin, ": ", parts...);
    }

    Expression expression(const std::string &variables, const Sign sign = Sign::any) const
    {
      return {text, variables, *scope, origin, sign};
    }

    /// The same with t too. Noise changes in time only beside a t that is written out.
    Expression in_time(const std::string &variables, const Sign sign = Sign::any) const
    {
      const bool has_time =
        mentions(text, "t") || (mentions(text, "alpha") && !scope->formulas.empty());
      const Expression with_time = expression(variables + 't', sign);
      return has_time || !with_time.is_noise() ? with_time : expression(variables, sign);
    }

    /// Those of a list with ; between them.
    std::vector<Expression> expressions(const std::string &variables,
                                        const Sign sign = Sign::any) const
    {
      std::vector<Expression> all;
      for (const Value &entry : list(';'))
        all.push_back(entry.expression(variables, sign));
      return all;
    }

    bool is_auto() const { return folded(text) == "auto"; }

    double real(const Sign sign = Sign::any) const { return expression("", sign)(); }

    unsigned int integer(const unsigned int least, const unsigned int most = largest_count) const
    {
      // A quotient such as 0.7 / 0.1 is whole only to rounding.
      const double given = real();
      const double value = std::round(given);
      require(std::abs(given - value) <= 1e-14 * value && value >= least && value <= most,
              "Expected a whole number from ", least, " to ", most, ", but got ", in_quotes(text),
              text == exactly(given) ? "" : ", which is " + exactly(given), ".");
      const std::size_t point = text.find('.');
      require(point == std::string::npos || text.substr(point) != ".000", in_quotes(text),
              " may or may not have a thousands separator. Write it without a point.");
      return static_cast<unsigned int>(value);
    }

    std::vector<Value> list(const char separator) const
    {
      std::vector<Value> values;
      for (const std::string &entry : split(text, separator))
      {
        require(!entry.empty(), "The list ", in_quotes(text), " has an empty entry.");
        require(separator != ',' || values.empty() || entry[0] != '0' ||
                  std::isdigit(static_cast<unsigned char>(entry[1])) == 0,
                in_quotes(text),
                " looks like one number with a comma in it. Write decimals with a point.");
        require(values.size() < longest_list, "The list has more entries than the limit of ",
                longest_list, ".");
        values.push_back(piece(entry));
      }
      return values;
    }

    /// One entry for each direction. A single one serves all if `shared`.
    std::vector<Value>
    per_direction(const std::size_t dim, const char separator = ',', const bool shared = true) const
    {
      std::vector<Value> values = list(separator);
      require(values.size() == dim || (shared && values.size() == 1), in_quotes(text), " has ",
              values.size(), " entries in ", dim, "D. Separate them by '", separator,
              "', and write decimals with a point.");
      values.resize(dim, Value(values[0]));
      return values;
    }

    std::string text;
    std::string origin;
    const Scope *scope;
  };

  /// The cells and their elements: as the keys give them, or as the program has chosen them.
  struct Cells
  {
    /// Of a box. If the cells along an axis are unequal, `lines` has their ends.
    std::array<unsigned int, 3> cells = {1, 1, 1};
    std::array<std::vector<double>, 3> lines;

    std::shared_ptr<const CheckedMesh> mesh;

    /// All cells are halved so many times. Then each list of marks says which of a mesh's active
    /// cells are halved next. An empty one stands for all.
    unsigned int refinements = 0;
    std::vector<std::vector<bool>> marks;

    unsigned int degree = 1;
  };

  /// All that decides a Discretization.
  struct Geometry : Cells
  {
    bool operator==(const Geometry &other) const;

    bool has_differences() const { return rule == fracdeal::Discretization::finite_differences; }

    bool is_dirichlet(const Label id) const
    {
      return neumann_ids.count(id) == 0 && (mesh || !periodic[id / 2]);
    }

    /// The ends of a box's cells along an axis, after so many refinements.
    std::vector<double> lines_along(int d, unsigned int n_refinements) const;

    bool has_equal_cells() const
    {
      return lines[0].empty() && lines[1].empty() && lines[2].empty();
    }

    /// One of a sequence that spreads over a box.
    Place spread_place(std::size_t k) const;

    /// The number of cells, which may be absurd.
    double count_cells() const;

    int dim = 0;

    /// The box, unless there is a mesh.
    Place lower = {};
    Place upper = {};
    std::array<bool, 3> periodic = {};

    /// The ids that faces have. A face with several tags has the lowest.
    BoundaryIds dirichlet_ids;
    BoundaryIds neumann_ids;

    fracdeal::Discretization rule = fracdeal::Discretization::finite_elements;

    /// Whether space is a stencil, which needs no mesh and no sparse matrix.
    bool has_stencil = false;

    std::vector<Place> probes;
    std::vector<Place> point_sources;
  };

  /// What K and M are assembled with.
  struct Coefficients
  {
    /// Along direction d.
    const Expression &diffusion_along(const std::size_t d) const
    {
      return diffusion[diffusion.size() > 1 ? d : 0];
    }

    /// The velocity plus the drift. Empty for zero.
    std::vector<Expression> flow() const;

    /// With a number in the place of t.
    Coefficients at_time(double time) const;

    /// One, or one for each direction, with the dispersion. If the coefficient uses u, this is its
    /// value for one u.
    std::vector<Expression> diffusion;

    /// Each is empty for zero. The first has the entries xy, xz and yz of the diffusion.
    std::vector<Expression> cross;
    std::vector<Expression> velocity;
    std::vector<Expression> drift;
    Expression capacity;
    Expression reaction;
    Expression robin;
    Expression dirichlet_value;

    /// Those of the dispersion that differ from place to place.
    std::vector<Expression> dispersivities;

    /// What at_time() has put in the place of t.
    std::optional<double> time;

    /// Whether the mass, the reaction and the Robin terms have their row sums as a diagonal, and
    /// whether a flow is upwinded in the cells that are too large for it.
    bool is_lumped = false;
    bool is_upwinded = false;
  };

  /// The keys as numbers and expressions, for one set of constants. Each is checked, and all are
  /// checked against each other.
  struct Parameters : Geometry, Coefficients
  {
    /// The files are those of `inputs`, whose keys may differ from these in the constants. `chosen`
    /// take the place of the cells that the keys give.
    static Parameters of(const Inputs &inputs, const Keys &keys, const Cells *chosen = nullptr);

    Value at(const std::string &key) const { return {keys, key, scope}; }

    /// With an accuracy, it only holds the memory and the end time.
    TimeOperator time_operator() const;

    /// The rows of T.
    unsigned int n_points() const { return n_steps * n_stages; }

    double highest_order() const;

    /// As in MemoryTerms. Without a place, it is that at `memory_site`.
    double rate_after(const double time) const
    {
      return memory_terms.rate_after(time, memory_site);
    }
    double rate_after(const double time, const Place &place, const Label label = 0) const
    {
      return memory_terms.rate_after(time, {place, label});
    }

    /// Those of some data in the domain, during the run or at its start.
    Features features_of(const Expression &data, const bool at_start = false) const
    {
      return {data, domain, at_start ? 0 : end_time};
    }

    /// With a Symmetry, the length or area of all points with this radius, and else 1.
    double shell(const double radius) const
    {
      return turned_dims == 0 ? 1 : 2 * M_PI * radius * (turned_dims == 2 ? 2 * radius : 1);
    }

    /// Of a box.
    Zone zone_of_face(Label id) const;

    /// All expressions that act within the cells, but for the initial values.
    std::vector<Expression> sources() const;
    std::vector<Expression> coefficients() const;

    /// Those of the memory among them, and the initial values.
    std::vector<Expression> memory_in_cells() const;
    std::vector<Expression> initial_data() const;

    /// The coefficients with their t.
    const Coefficients &given() const { return changing ? *changing : *this; }

    /// Those that the keys give for the cells, with any t and u that they have.
    std::vector<Expression> in_cells() const;

    /// Whether Newton's method is needed. Coefficients that change in time take that path too.
    bool is_nonlinear() const { return nonlinear_source || !varying_diffusion.empty() || changing; }

    /// Whether its terms are integrated over cells. Otherwise there is at most a source, which is
    /// taken at the nodes.
    bool needs_cell_terms() const;

    /// Whether some load must be evaluated anew at every step.
    bool has_general_load() const
    {
      return source.depends_on_time() || (flux.depends_on_time() && !neumann_ids.empty());
    }

    Keys keys;
    std::string listing = keys.print();

    /// That of the inputs, with the values of the user's constants.
    Scope scope;
    std::set<std::string> own_constants;

    /// What is doubtful about the keys and the files.
    std::vector<std::string> warnings;

    /// Around all cells, with any labels.
    Zone domain;

    /// With a Symmetry, the 1 or 2 dimensions that the body has beyond `dim`. All coefficients and
    /// loads then have the length or area of a shell with the radius x as a factor.
    int turned_dims = 0;

    /// Of the whole body.
    double measure = 0;

    double space_accuracy = 0;

    /// Some points that spread over the cells, with each material among them.
    std::vector<Site> inner_sites;

    /// The memory, whether it differs from place to place, and what it is at one of its weakest.
    MemoryTerms memory_terms;
    bool has_local_memory = false;
    Site memory_site = {};
    Memory memory;

    /// If some of them change in time. Those of the base class are then their values at one time.
    std::optional<Coefficients> changing;
    std::vector<Expression> varying_diffusion;
    std::optional<Expression> nonlinear_source;

    /// Whether `cross` is more than a dispersion's, which is definite beside any diffusion.
    bool has_own_cross_diffusion = false;

    /// The coefficients and orders that change in time, by their keys. Of those two, it has the
    /// parts that show what they do in time whatever u is. And those that show what they do in
    /// space.
    std::vector<std::pair<const char *, Expression>> terms_in_time;
    std::vector<Expression> nonlinear_in_space;

    Expression initial_value;
    Expression initial_rate;
    std::optional<Expression> immobile_value;
    Expression source;
    std::vector<Expression> space_factors;
    std::vector<Expression> time_factors;
    std::vector<Expression> point_rates;
    Expression flux;
    std::optional<Expression> exact_solution;

    std::string start_date;
    double end_time = 0;
    double accuracy = 0;

    /// With an accuracy, these are about the least that it will take.
    std::string scheme;
    unsigned int n_steps = 0;
    unsigned int n_stages = 1;
    double grading = 1;

    SolveSettings solver;

    /// Ascending. Empty if they follow the steps.
    std::vector<double> output_times;
    std::vector<double> snapshot_times;
    unsigned int n_snapshots = 0;

  private:
    Parameters(const Inputs &inputs, Keys given, const Cells *chosen);
  };

  // Its constructor reads the keys in this order, and each function may use what those before it
  // have read.

  /// Adds them to the scope, and returns their names.
  std::set<std::string> read_constants(const Keys &keys, Scope &scope);
  void read_geometry(Parameters &p, const Cells *chosen);
  void read_symmetry(Parameters &p);
  void read_memory(Parameters &p);
  void read_equation(Parameters &p);
  void read_coefficients(Parameters &p);
  void read_space_accuracy(Parameters &p);
  void read_time_keys(Parameters &p);

  /// Refuses a run that lies wholly outside a table, and warns of one that reaches past its end.
  void check_reach_of_tables(Parameters &p);

  /// Throws ExcBadInput if the diagonal of the diffusion is too small for its cross diffusion, by
  /// more than the share `slack`.
  void require_definite(const Parameters &p, const Variables &at, double slack);

  /// One entry of Fractional order that is a number.
  double constant_order(const Value &entry);

  /// An expression times the size of the shell at x, if there is a Symmetry.
  Expression over_shell(const Parameters &p,
                        const Expression &data,
                        Expression::Sign sign = Expression::Sign::any);
} // namespace fracdeal::internal::front
