#pragma once

#include <fracdeal/solvers/scaling.h>
#include <fracdeal/solvers/spatial_solver.h>
#include <fracdeal/space/assembler.h>
#include <fracdeal/time/time_operator.h>

#include "app/expression.h"
#include "app/mesh/checked_mesh.h"
#include "app/settings.h"
#include "space/sampler.h"
#include "time/weights.h"

#include <functional>
#include <optional>

namespace fracdeal::app
{
  enum class Method
  {
    automatic,
    gmres,
    ncg,
    direct,
    unpreconditioned,
    stepping,
    low_rank
  };

  /// As the parameter file spells it.
  std::string name_of(Method method);
  std::string name_of(SpatialSolver solver);

  /// The settings as numbers and expressions, each checked and all checked against each other.
  struct Parameters
  {
    /// Reads the mesh file and the tables too, since they give names. Settings that are only to be
    /// printed need no mesh that can be read.
    explicit Parameters(const Settings &settings, bool needs_mesh = true);

    /// With an accuracy, it only holds the orders and the end time.
    TimeOperator time_operator() const;

    /// Whether the steps differ in length.
    bool is_graded() const { return grading != 1 || accuracy > 0; }

    /// The rows of T.
    unsigned int n_points() const { return n_steps * n_stages; }

    double highest_order() const;

    /// Whether Newton's method is needed. A diffusion that changes in time takes that path too.
    bool is_nonlinear() const { return nonlinear_source || !varying_diffusion.empty(); }

    /// Whether its terms are integrated over cells. Otherwise there is at most a source, which is
    /// taken at the nodes.
    bool needs_cell_terms() const;

    /// Whether some load must be evaluated anew at every step.
    bool has_general_load() const
    {
      return source.depends_on_time() || (flux.depends_on_time() && !neumann_ids.empty());
    }

    /// Whether space is a stencil, which needs no mesh and no sparse matrix.
    bool has_stencil() const;

    /// Where the cells of the box end in a direction.
    double last_line(unsigned int d) const;

    /// The expressions that the solution depends on, and that may vary in space.
    std::vector<Expression> data_in_space() const;

    std::size_t n_boundary_parts() const { return dirichlet_ids.size() + neumann_ids.size(); }

    bool is_dirichlet(const dealii::types::boundary_id id) const
    {
      return neumann_ids.count(id) == 0 && !(mesh_file.empty() && periodic[id / 2]);
    }

    /// Runs f, and puts a key's origin in front of the cause of bad input that it throws.
    void blame(const std::string &key, const std::function<void()> &f) const;

    const Settings &settings;

    int dim = 0;
    Place lower = {};
    Place upper = {};
    std::array<unsigned int, 3> cells = {1, 1, 1};
    std::string mesh_file;
    unsigned int refinements = 0;

    /// Null for a box.
    std::shared_ptr<const CheckedMesh> mesh;
    Scope scope;

    /// The time that reading mesh and tables took, and what is doubtful about them.
    double read_seconds = 0;
    std::vector<std::string> warnings;

    /// `alpha` is the first of the orders.
    double alpha = 0;
    std::vector<internal::Order> orders;

    /// What K is assembled with. If the coefficient uses t or u, it is in `varying_diffusion`, and
    /// this is its value for one time and one u.
    std::vector<Expression> diffusion;
    std::vector<Expression> varying_diffusion;

    /// Empty for zero.
    std::vector<Expression> velocity;
    std::optional<Expression> nonlinear_source;

    /// The expressions with u, by their keys, with a number in its place. They show what the terms
    /// do in space and time.
    std::vector<std::pair<const char *, Expression>> frozen_terms;

    Expression capacity;
    Expression reaction;
    Expression initial_value;
    Expression initial_rate;
    Expression source;
    std::vector<Expression> space_factors;
    std::vector<Expression> time_factors;
    std::vector<Place> point_sources;
    std::vector<Expression> point_rates;
    std::optional<Expression> exact_solution;

    Expression dirichlet_value;

    /// The ids that faces have. A face with several tags has the lowest.
    internal::BoundaryIds dirichlet_ids;
    internal::BoundaryIds neumann_ids;

    Expression flux;
    Expression robin;
    std::array<bool, 3> periodic = {};

    Discretization discretization = Discretization::finite_elements;
    unsigned int degree = 0;

    double end_time = 0;
    std::string scheme;
    unsigned int n_steps = 0;
    unsigned int n_stages = 1;
    double grading = 1;
    double accuracy = 0;

    Method method = Method::automatic;
    double tolerance = 0;
    unsigned int max_iterations = 0;
    unsigned int restart = 0;
    unsigned int max_rank = 0;
    Scaling scaling = Scaling::automatic;
    SpatialSolver spatial_solver = SpatialSolver::automatic;

    std::string directory;
    unsigned int n_snapshots = 0;

    /// Ascending. Empty if they follow the steps.
    std::vector<double> output_times;
    std::vector<double> snapshot_times;

    std::vector<Place> probes;
  };
} // namespace fracdeal::app
