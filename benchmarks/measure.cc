// measure WHAT FILE.prm [--set ...] [--threads N] does what the fracdeal program cannot, and prints
// JSON. WHAT is `fused` for the cost of one application of the fused operator, `traffic` for what
// the ranks send in a step, `allen-cahn` for that equation's rival in plain deal.II, `again` for
// 200 solves with changing values of the constant k, or a contestant of contestants.h.

#include <fracdeal/simulation/simulation.h>

#include "base/stopwatch.h"
#include "contestants.h"
#include "problem/footprint.h"
#include "program/command_line.h"
#include "program/parallelism.h"
#include "result/recorder.h"
#include "rivals/allen_cahn.h"
#include "solvers/all_at_once/two_sided.h"
#include "solvers/stepping/stepping.h"
#include "space/nonlinear/nodal_source.h"
#include "traffic.h"

#include <deal.II/base/mpi.h>

#include <malloc.h>

#include <iostream>
#include <random>

namespace
{
  using namespace fracdeal;
  using namespace fracdeal::internal;
  using namespace fracdeal::internal::front;

  double median(std::vector<double> values)
  {
    std::sort(values.begin(), values.end());
    return values[values.size() / 2];
  }

  void measure_fused(const Problem &problem)
  {
    const TwoSided two_sided(problem.system.shared_system());
    SpaceTimeVector x;
    SpaceTimeVector y;
    SpaceTimeVector spare;
    problem.system.initialize_vector(x);
    problem.system.initialize_vector(y);
    const VectorBlock rows = x.implementation().modify();
    std::mt19937 generator(1);
    for (std::size_t k = 0; k < rows.count; ++k)
      std::generate_n(rows[k], two_sided.basis().n_modes(),
                      [&] { return std::uniform_real_distribution<double>(-1, 1)(generator); });

    std::vector<double> products;
    std::vector<double> copies;
    for (unsigned int round = 0; round < 11; ++round)
    {
      take_traffic();
      const Stopwatch product;
      two_sided.apply_modal(y.implementation().overwrite(), rows, false, spare);
      products.push_back(product.seconds());
      const Stopwatch copy;
      y = x;
      copies.push_back(copy.seconds());
    }
    const Communicator &ranks = problem.system.system().communicator;
    const auto sent =
      static_cast<std::uint64_t>(ranks.sum(static_cast<double>(take_traffic().bytes)));
    if (ranks.rank() == 0)
      std::cout << R"({"product": )" << median(products) << R"(, "copy": )" << median(copies)
                << R"(, "bytes_sent": )" << sent << R"(, "unknowns": )"
                << problem.system.n_free_unknowns() << "}\n";
  }

  /// The means over all steps but the first, which sets AMG up, for the rank that sends most.
  void measure_traffic(const Problem &problem)
  {
    const Parameters &p = problem.parameters;
    const LocalCallback start_counting = [](const unsigned int step, const double *)
    {
      if (step == 0)
        take_traffic();
    };
    Stepping stepping(problem.system.shared_system(), {p.solver.tolerance});
    const std::uint64_t iterations =
      stepping
        .solve(problem.data->implementation(), false, sink_of(stepping.system(), start_counting))
        .iterations;
    const Traffic traffic = take_traffic();

    const System &system = problem.system.system();
    const auto most = [&](const std::uint64_t count)
    { return system.communicator.max(static_cast<double>(count)); };
    const double n = p.n_steps - 1;
    const double per_step[] = {most(traffic.messages) / n, most(traffic.bytes) / n,
                               most(traffic.collectives) / n};
    const double n_ghosts = most(system.space.partition().ghosts.size());
    if (system.communicator.rank() == 0)
      std::cout << R"({"messages": )" << per_step[0] << R"(, "bytes": )" << per_step[1]
                << R"(, "collectives": )" << per_step[2] << R"(, "ghosts": )" << n_ghosts
                << R"(, "iterations": )" << static_cast<double>(iterations) / p.n_steps << "}\n";
  }

  /// Each contestant replaces an assembled right-hand side by its solution.
  void measure_contestant(const std::string &name, const Problem &problem)
  {
    SpaceTimeVector u;
    problem.data->assemble(u);
    const Contestant contestant = contestant_called(name, problem);
    const Stopwatch watch;
    const std::uint64_t iterations = contestant(u);
    const double seconds = watch.seconds();

    ResultSink sink;
    Recorder recorder(problem, sink, {});
    recorder.start(problem.data->implementation(), nullptr);
    recorder.add_all(u);
    recorder.close(sink.result);
    Summary &summary = sink.result.summary;
    summary.iterations = iterations;
    summary.solve_seconds = seconds;
    summary.setup_seconds = problem.operators.setup_seconds;
    summary.relative_residual = problem.data->relative_residual(u);
    summary.method = name;
    summary.steps = problem.parameters.n_steps;
    summary.unknowns = problem.system.n_free_unknowns();
    if (!summary.max_error)
      summary.max_error = distance_from_reference(u, problem);
    std::cout << summary.json();
  }

  /// For a file like examples/allen-cahn.prm. `difference` is from our solution at the end time.
  void measure_allen_cahn([[maybe_unused]] const Problem &problem)
  {
#ifdef FRACDEAL_WITHOUT_EPETRA
    FRACDEAL_REQUIRE(false, ExcBadInput, "This rival needs AMG, and so Epetra.");
#else
    const Parameters &p = problem.parameters;
    const unsigned int n = p.cells[0];
    const auto initial = [&](const double x, const double y) { return p.initial_value({x, y, 0}); };
    const rivals::AllenCahnResult theirs =
      rivals::solve_with_deal_ii({n, p.diffusion[0](), initial, p.memory.orders[0].alpha,
                                  p.end_time, p.n_steps, p.solver.tolerance});

    const PointSet nodes =
      node_points(*problem.operators.sampler, problem.system.system().n_dofs(), 2);
    double difference = 0;
    const StepCallback compare = [&](const unsigned int step, const dealii::Vector<double> &u)
    {
      for (std::size_t k = 0; step + 1 == p.n_steps && k < u.size(); ++k)
      {
        const auto line = [&](const int d) { return std::lround(n * nodes.place(0, k)[d]) % n; };
        difference = std::max(difference, std::abs(u[k] - theirs.values[line(0) + n * line(1)]));
      }
    };
    Stepping(problem.system.shared_system(), {1e-12})
      .solve(problem.data->implementation(), false, sink_of(problem.system.system(), compare));
    std::cout << R"({"seconds": )" << theirs.seconds << R"(, "nonlinear_iterations": )"
              << theirs.newton_iterations << R"(, "difference": )" << difference << "}\n";
#endif
  }

  /// With the bytes that are allocated after the 20th solve and after the last.
  void measure_again(const Simulation &simulation)
  {
    std::vector<double> seconds;
    std::vector<std::size_t> bytes;
    for (int n = 0; n < 200; ++n)
    {
      const Stopwatch watch;
      simulation.solve({{"k", std::pow(10, n / 100. - 1)}, {"alpha", 0.3 + n % 7 / 10.}});
      seconds.push_back(watch.seconds());
      bytes.push_back(mallinfo2().uordblks + mallinfo2().hblkhd);
    }
    std::cout << R"({"median": )" << median(seconds) << R"(, "mean": )"
              << std::accumulate(seconds.begin(), seconds.end(), 0.) / 200 << R"(, "early_bytes": )"
              << bytes[19] << R"(, "last_bytes": )" << bytes.back() << "}\n";
  }

  void measure(const std::string &what, const Keys &keys)
  {
    if (what == "again")
      return measure_again(Simulation(keys));
    const Communicator ranks(what == "fused" || what == "traffic" ? MPI_COMM_WORLD : MPI_COMM_SELF);
    const auto parameters = Parameters::of(Inputs(keys), keys);
    const auto discretization = front::Discretization::make(
      parameters, Footprint::of(parameters, ranks).is_divided ? ranks : Communicator(), keys);
    const Problem problem(parameters, *discretization, ranks);
    if (what == "fused")
      measure_fused(problem);
    else if (what == "traffic")
      measure_traffic(problem);
    else if (what == "allen-cahn")
      measure_allen_cahn(problem);
    else
      measure_contestant(what, problem);
  }
} // namespace

int main(int argc, char **argv)
{
  try
  {
    const program::CommandLine command(std::max(argc - 1, 1), argv + 1);
    if (command.file.empty() || !command.error.empty())
      throw std::invalid_argument("Usage: measure WHAT FILE.prm [--set ...] [--threads N]");
    program::Parallelism parallelism(command.n_threads);
    parallelism.start_mpi();
    measure(argv[1], command.with_assignments(Keys::from_file(command.file)));
    return 0;
  }
  catch (const std::exception &error)
  {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
