// measure WHAT FILE.prm [--set ...] [--threads N] does what the fracdeal program cannot, and prints
// JSON. WHAT is `fused` for the cost of one application of the fused operator, `traffic` for what
// the ranks send in a step,
// `allen-cahn` for that equation's rival in plain deal.II, or a contestant of contestants.h.

#include "app/command_line.h"
#include "app/parallelism.h"
#include "app/recorder.h"
#include "app/summary.h"
#include "contestants.h"
#include "rivals/allen_cahn.h"
#include "solvers/stepping.h"
#include "solvers/two_sided.h"
#include "space/nonlinear/nodal_source.h"
#include "traffic.h"

#include <deal.II/base/mpi.h>

#include <iostream>
#include <random>

namespace
{
  using namespace fracdeal;
  using namespace fracdeal::app;

  double median(std::vector<double> values)
  {
    std::sort(values.begin(), values.end());
    return values[values.size() / 2];
  }

  void measure_fused(const Model &model)
  {
    const internal::TwoSided two_sided(model.system().shared_system());
    SpaceTimeVector x;
    SpaceTimeVector y;
    SpaceTimeVector spare;
    model.system().initialize_vector(x);
    model.system().initialize_vector(y);
    const internal::VectorBlock rows = x.implementation().modify();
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
    const internal::Communicator &ranks = model.system().system().communicator;
    const auto sent =
      static_cast<std::uint64_t>(ranks.sum(static_cast<double>(take_traffic().bytes)));
    if (ranks.rank() == 0)
      std::cout << R"({"product": )" << median(products) << R"(, "copy": )" << median(copies)
                << R"(, "bytes_sent": )" << sent << R"(, "unknowns": )"
                << model.system().n_free_unknowns() << "}\n";
  }

  /// The means over all steps but the first, which sets AMG up, for the rank that sends most.
  void measure_traffic(const Parameters &p, const Model &model)
  {
    const internal::LocalCallback start_counting = [](const unsigned int step, const double *)
    {
      if (step == 0)
        take_traffic();
    };
    internal::Stepping stepping(model.system(), {p.tolerance});
    const std::uint64_t iterations = stepping.solve(model.data(), false, start_counting).iterations;
    const Traffic traffic = take_traffic();

    const internal::System &system = model.system().system();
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
  void measure_contestant(const std::string &name,
                          const Parameters &p,
                          const Model &model,
                          Summary summary)
  {
    SpaceTimeVector u;
    model.data().assemble(u);
    const Contestant contestant = contestant_called(name, p, model);
    const Stopwatch watch;
    summary.iterations = contestant(u);
    summary.solve_seconds = watch.seconds();

    const internal::Communicator alone;
    Console console(true);
    Recorder recorder(p, model, nullptr, alone, console);
    recorder.add_all(u);
    summary.relative_residual = model.data().relative_residual(u);
    summary.method = name;
    summary.steps = p.n_steps;
    summary.unknowns = model.system().n_free_unknowns();
    summary.max_error = p.exact_solution ? recorder.max_error : distance_from_reference(u, model);
    std::cout << summary.json();
  }

  /// For a file like examples/allen-cahn.prm. `difference` is from our solution at the end time.
  void measure_allen_cahn([[maybe_unused]] const Parameters &p, [[maybe_unused]] const Model &model)
  {
#ifdef FRACDEAL_WITHOUT_EPETRA
    FRACDEAL_REQUIRE(false, ExcBadInput, "This rival needs AMG, and so Epetra.");
#else
    const unsigned int n = p.cells[0];
    const auto initial = [&](const double x, const double y) { return p.initial_value({x, y, 0}); };
    const rivals::AllenCahnResult theirs = rivals::solve_with_deal_ii(
      {n, p.diffusion[0](), initial, p.alpha, p.end_time, p.n_steps, p.tolerance});

    const internal::PointSet nodes =
      internal::node_points(model.domain().sampler(), model.system().system().n_dofs(), 2);
    double difference = 0;
    const auto compare = [&](const unsigned int step, const dealii::Vector<double> &u)
    {
      for (std::size_t k = 0; step + 1 == p.n_steps && k < u.size(); ++k)
      {
        const auto line = [&](const int d) { return std::lround(n * nodes.place(0, k)[d]) % n; };
        difference = std::max(difference, std::abs(u[k] - theirs.values[line(0) + n * line(1)]));
      }
    };
    internal::Stepping(model.system(), {1e-12}).solve(model.data(), false, compare);
    std::cout << R"({"seconds": )" << theirs.seconds << R"(, "nonlinear_iterations": )"
              << theirs.newton_iterations << R"(, "difference": )" << difference << "}\n";
#endif
  }

  void accept_any_size(const Footprint &) {}

} // namespace

int main(int argc, char **argv)
{
  try
  {
    const CommandLine command(std::max(argc - 1, 1), argv + 1);
    if (command.file.empty() || !command.error.empty())
      throw std::invalid_argument("Usage: measure WHAT FILE.prm [--set ...] [--threads N]");
    const std::string what = argv[1];
    Parallelism parallelism(command.n_threads);
    parallelism.start_mpi();
    Settings settings;
    settings.read_file(command.file);
    for (const std::string &assignment : command.assignments)
      settings.set_from_flag(assignment);
    const Parameters parameters(settings);
    Summary summary;
    Model model(
      parameters,
      internal::Communicator(what == "fused" || what == "traffic" ? MPI_COMM_WORLD : MPI_COMM_SELF),
      accept_any_size, [&] { return parameters.time_operator(); }, summary);
    if (what == "fused")
      measure_fused(model);
    else if (what == "traffic")
      measure_traffic(parameters, model);
    else if (what == "allen-cahn")
      measure_allen_cahn(parameters, model);
    else
      measure_contestant(what, parameters, model, summary);
    return 0;
  }
  catch (const std::exception &error)
  {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
