// The true error of every solver against its tolerance, on random problems. FRACDEAL_SWEEP="1000
// 5000" runs the 5000 seeds from 1000 on, in place of the first few.

#include "support/methods.h"
#include "support/precise.h"
#include "support/stencil.h"

#include <gtest/gtest.h>

#include <map>
#include <numeric>
#include <random>

namespace fracdeal::test
{
  namespace
  {
    /// A problem in physical units, drawn from a seed.
    class RandomCase
    {
    public:
      explicit RandomCase(const unsigned int seed)
        : generator(seed)
      {
        text << "seed " << seed;
        tolerance = power_of_ten("tolerance", -12, -4);
        length = one_in(2) ? 1 : power_of_ten("length", -4, 4);
        draw_mesh();
        draw_scheme();
        draw_coefficients();
        draw_data();
        text << ", " << spec << ", " << scheme;
      }

      Spec spec;
      Scheme scheme;
      Data data;
      double tolerance;
      bool has_constant_coefficients = true;
      std::ostringstream text;

    private:
      // The standard fixes what the generator gives, but not what its distributions make of it.
      unsigned int below(const unsigned int n) { return generator() % n; }
      bool one_in(const unsigned int n) { return below(n) == 0; }
      double between(const double a, const double b) { return a + (b - a) * below(10001) / 1e4; }

      double power_of_ten(const char *name, const double least, const double most)
      {
        const double value = std::pow(10., between(least, most));
        text << ", " << name << ' ' << value;
        return value;
      }

      void draw_mesh()
      {
        spec.dim = std::array{1, 1, 2, 2, 2, 3}[below(6)];
        spec.degree = one_in(3) ? 2 + below(spec.dim == 3 ? 1 : 2) : 1;
        const double most = std::array{3000., 36., 9.}[spec.dim - 1] / std::pow(spec.degree, 1.5);
        for (int d = 0; d < spec.dim; ++d)
        {
          spec.cells[d] = 2 + static_cast<unsigned int>(std::pow(most, between(0.3, 1)));
          spec.faces.replace(2 * d, 2,
                             std::array{"DD", "DD", "DN", "ND", "NN", "NN", "PP"}[below(7)]);
          spec.upper[d] = length;
        }
        if (spec.degree == 1 && one_in(3))
          spec.discretization = Discretization::finite_differences;
        else if (spec.dim == 2 && length == 1 && one_in(4))
        {
          spec.shape = Region::adaptive_l;
          spec.cells[0] = 1 + below(2);
          spec.faces = std::array{"DDDDDD", "DNDDDD", "NNDDDD"}[below(3)];
        }
        else if (spec.cells[0] < 300 && one_in(6))
          spec.stretch = between(1, 2);
      }

      void draw_scheme()
      {
        const double alpha = one_in(8) ? 1 : between(0.1, 0.99);
        const unsigned int n_steps = 1 + below(one_in(4) && spec.dim == 1 ? 150 : 20);
        scheme = all_schemes(alpha, n_steps)[below(6)];
        scheme.end_time = one_in(2) ? 1 : power_of_ten("end time", -4, 7);
        rate = std::pow(scheme.end_time, -alpha);
      }

      /// Between 0 and 1: a ramp, a jump, an inclusion, a thin layer, or noise. Flipped noise is
      /// 0 or 1, and so jumps from one quadrature point to the next.
      Field shape(const char *name)
      {
        const unsigned int kind = below(5);
        const bool flipped = one_in(2);
        text << ", " << name << " of kind " << kind << (flipped ? " flipped" : "");
        return [=, length = length, noise = rough(0, 1, below(100))](Xyz x)
        {
          for (double &coordinate : x)
            coordinate = std::abs(coordinate / length);
          const double value = kind == 0   ? x[0]
                               : kind == 1 ? static_cast<double>(x[0] > 0.501)
                               : kind == 2
                                 ? static_cast<double>(std::hypot(x[0] - 0.4, x[1] - 0.1) < 0.27)
                               : kind == 3 ? static_cast<double>(std::abs(x[0] - 0.7) < 0.04)
                                           : noise(x);
          return !flipped ? value : kind == 4 ? std::round(value) : 1 - value;
        };
      }

      void draw_coefficients()
      {
        diffusion = length * length * rate * (one_in(2) ? 1 : power_of_ten("diffusion", -5, 3));
        const double contrast = one_in(4) ? 1 : power_of_ten("contrast", 0, one_in(2) ? 2 : 7);
        spec.diffusion = {[=, a = diffusion / std::sqrt(contrast), s = shape("diffusion")](
                            const Xyz &x) { return a * std::pow(contrast, s(x)); }};
        has_constant_coefficients = contrast == 1;
        if (one_in(3))
        {
          const double c = rate * power_of_ten("reaction", -1, 9);
          const bool is_constant = one_in(3);
          has_constant_coefficients = has_constant_coefficients && is_constant;
          spec.reaction = is_constant ? constant(c) : [c, s = shape("reaction")](const Xyz &x) {
            return c * s(x);
          };
        }
        if (spec.faces.find('N') != std::string::npos && one_in(2))
        {
          robin = diffusion / length * power_of_ten("Robin", -2, 10);
          spec.robin = constant(robin);
        }
      }

      void draw_data()
      {
        const double scale = one_in(2) ? 1 : power_of_ten("scale", -12, 12);
        const double offset =
          one_in(3) ? 0 : (one_in(4) ? -scale : scale) * power_of_ten("offset", 0, 8);
        const Data smooth = general_data();
        const auto part = [&](const char *name, const TimeField &field, const double size)
        {
          const unsigned int kind = below(5);
          text << ", " << name << " of kind " << kind;
          return [=, length = length, end = scheme.end_time,
                  noise = rough(-1, 1, below(100))](Xyz x, double t)
          {
            for (double &coordinate : x)
              coordinate /= length;
            t /= end;
            return size * (kind == 0   ? 0
                           : kind == 1 ? 1
                           : kind == 2 ? field(x, t)
                           : kind == 3 ? noise(x) * (t < 0.41 ? 1 : -t)
                                       : noise({x[0], x[1] + 3.3 * t, x[2]}));
          };
        };

        // Dirichlet values are the same along a periodic direction, and a Robin face is held at
        // the offset.
        const TimeField boundary = part("boundary", smooth.boundary, scale);
        data.boundary = [=, faces = spec.faces](Xyz x, const double t)
        {
          for (unsigned int d = 0; d < 3; ++d)
            x[d] = faces[2 * d] == 'P' ? 0 : x[d];
          return offset + boundary(x, t);
        };
        const TimeField initial = part("initial value", smooth.flux, scale);
        data.initial = [=](const Xyz &x) { return offset + initial(x, 0); };
        data.source = part("source", smooth.source, scale * rate);
        const TimeField flux =
          part("flux", smooth.flux, scale * (robin + std::min(diffusion / length, rate * length)));
        data.flux = [=, r = robin](const Xyz &x, const double t)
        { return r * offset + flux(x, t); };
      }

      std::mt19937 generator;
      double length = 1;
      double rate = 1;
      double diffusion = 1;
      double robin = 0;
    };

    struct Tally
    {
      unsigned int n_solved = 0;
      unsigned int n_refused = 0;

      /// Problems that the method is documented not to take.
      unsigned int n_out_of_scope = 0;
      double worst = 0;
    };

    template <int dim>
    void
    check(Problem<dim> &problem, const RandomCase &drawn, std::map<std::string, Tally> &tallies)
    {
      Matrix exact = precise_steps(problem, drawn.scheme, drawn.data);
      using Solve = std::function<Matrix(const std::string &method, const SpatialSettings &)>;
      const auto run = [&](const std::string &method, const SpatialSolver in_space,
                           const char *route, const Solve &solve)
      {
        const bool is_forced = in_space != SpatialSolver::automatic;
        const std::string name = method +
                                 (!is_forced                             ? ""
                                  : in_space == SpatialSolver::multigrid ? " by multigrid"
                                                                         : " by transforms") +
                                 route;
        const SpatialSettings settings = {drawn.tolerance, in_space, {}, 400};
        Tally &tally = tallies[name];
        try
        {
          const double share = share_of_allowed(solve(method, settings), exact, drawn.tolerance);
          EXPECT_LE(share, 1) << name << ", " << drawn.text.str();
          tally.worst = std::max(tally.worst, share);
          ++tally.n_solved;
          return;
        }
        catch (const dealii::SolverControl::NoConvergence &)
        {
          ++tally.n_refused;
        }
        catch (const ExcRankLimit &)
        {
          ++tally.n_refused;
        }
        catch (const ExcNotSupported &)
        {
          const bool needs_box = is_forced || (method != "stepping" && method != "low rank");
          const bool is_out_of_scope = (needs_box && drawn.spec.shape != Region::box) ||
                                       (method == "direct" && !drawn.has_constant_coefficients);
          ++(is_out_of_scope ? tally.n_out_of_scope : tally.n_refused);
        }
        EXPECT_TRUE(method != "stepping" || is_forced) << name << " refuses " << drawn.text.str();
      };
      const auto run_all = [&](const char *route, const Solve &solve)
      {
        for (const char *method :
             {"stepping", "low rank", "direct", "gmres", "ncg", "scaled gmres"})
          run(method, SpatialSolver::automatic, route, solve);
        for (const char *method : {"stepping", "low rank"})
          for (const SpatialSolver in_space : {SpatialSolver::transforms, SpatialSolver::multigrid})
            if (in_space != SpatialSolver::multigrid || drawn.spec.degree == 1)
              run(method, in_space, route, solve);
      };
      const auto run_on_matrices = [&](const char *route, const AllAtOnceOperator &system)
      {
        const RightHandSideBase &data = problem.right_hand_side(system, drawn.data);
        run_all(route, [&](const std::string &method, const SpatialSettings &settings)
                { return table(solve_by(method, problem, system, data, settings)); });
      };

      const TimeOperator time = drawn.scheme.make();
      run_on_matrices(
        "", AllAtOnceOperator(problem.stiffness, problem.mass, problem.constraints, time));

      // The program takes one of two other routes on a box.
      if (!is_box_of_equal_cells(drawn.spec))
        return;
      if (drawn.spec.reaction || drawn.spec.robin)
        exact = precise_steps(problem, drawn.scheme, drawn.data, true);
      if (drawn.spec.degree == 1)
      {
        const Stencil stencil(problem);
        return run_all(" on a stencil",
                       [&](const std::string &method, const SpatialSettings &settings)
                       { return stencil.solve(method, time, drawn.data, settings); });
      }
      AllAtOnceOperator system;
      system.initialize(with_bounds(problem), time, MPI_COMM_SELF);
      run_on_matrices(" with bounds", system);
    }
  } // namespace

  TEST(ErrorSweep, TheToleranceBoundsTheError)
  {
    unsigned int first = 0;
    unsigned int count = 40;
    if (const char *range = std::getenv("FRACDEAL_SWEEP"))
      std::istringstream(range) >> first >> count;
    std::vector<unsigned int> seeds(count);
    std::iota(seeds.begin(), seeds.end(), first);

    if (first == 0)
    {
      // A strong reaction jumps inside the cells, and damps far less than the entries suggest.
      seeds.insert(seeds.end(), {1254, 1593, 1768, 6365, 7337});

      // L2-1sigma with alpha = 1 is Crank-Nicolson, whose row sums alternate in sign.
      seeds.push_back(20430);

      // The flux of a large Robin term holds an offset.
      seeds.insert(seeds.end(), {20058, 21206});

      // A thin layer of contrast 8e4 shows in the matrix of Q2 as one of 3.
      seeds.push_back(3139);

      // A weak reaction alone sets the level, and shows only in the last digits of the rows.
      seeds.push_back(3024);
    }
    std::map<std::string, Tally> tallies;
    for (const unsigned int seed : seeds)
    {
      const RandomCase drawn(seed);
      EXPECT_NO_THROW(
        with_problem(drawn.spec, [&](auto &problem) { check(problem, drawn, tallies); }))
        << drawn.text.str();
    }
    for (const auto &[name, tally] : tallies)
    {
      std::cout << name << ": " << tally.n_solved << " solved with at most " << tally.worst
                << " of the allowed error, " << tally.n_refused << " refused, and "
                << tally.n_out_of_scope << " out of scope\n";

      // Refusing is no way to pass.
      EXPECT_GT(tally.n_solved, tally.n_refused) << name;
    }
  }
} // namespace fracdeal::test
