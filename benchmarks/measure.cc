// measure WHAT FILE.prm [--set ...] [--threads N] does what the fracdeal program cannot, and prints
// JSON. WHAT is a rival (FAM-FPS, FAM-MG, FKC, full-history), `fused` for the cost of one
// application of the fused operator, or `last-mesh` for one solve on the mesh that an accuracy
// leads to.

#include "app/command_line.h"
#include "app/missed_data.h"
#include "app/solver.h"
#include "rivals/rivals.h"
#include "solvers/two_sided.h"

#include <deal.II/base/mpi.h>

#include <iostream>
#include <numeric>
#include <random>

namespace
{
  using namespace fracdeal;
  using namespace fracdeal::app;

  std::uint64_t bytes_sent = 0;

  double median(std::vector<double> values)
  {
    std::sort(values.begin(), values.end());
    return values[values.size() / 2];
  }

  void measure_fused(const Model &model)
  {
    const auto two_sided =
      internal::TwoSided::create(model.grid(), model.system().shared_system(), 0, false);
    SpaceTimeVector x;
    SpaceTimeVector y;
    SpaceTimeVector spare;
    model.system().initialize_vector(x);
    model.system().initialize_vector(y);
    const internal::VectorBlock rows = x.implementation().modify();
    std::mt19937 generator(1);
    for (std::size_t k = 0; k < rows.count; ++k)
      std::generate_n(rows[k], two_sided->basis.n_modes(),
                      [&] { return std::uniform_real_distribution<double>(-1, 1)(generator); });

    std::vector<double> products;
    std::vector<double> copies;
    for (unsigned int round = 0; round < 11; ++round)
    {
      bytes_sent = 0;
      const Stopwatch product;
      two_sided->apply_modal(y.implementation().overwrite(), rows, false, spare);
      products.push_back(product.seconds());
      const Stopwatch copy;
      y = x;
      copies.push_back(copy.seconds());
    }
    const internal::Communicator &ranks = model.system().system().communicator;
    const auto sent = static_cast<std::uint64_t>(ranks.sum(static_cast<double>(bytes_sent)));
    if (ranks.rank() == 0)
      std::cout << R"({"product": )" << median(products) << R"(, "copy": )" << median(copies)
                << R"(, "bytes_sent": )" << sent << R"(, "unknowns": )"
                << model.system().n_free_unknowns() << "}\n";
  }

  void measure_rival(const std::string &name, const Parameters &p, Model &model, Summary summary)
  {
    const internal::Communicator alone;
    Console console(true);
    Recorder recorder(p, model, nullptr, alone, console);
    SpaceTimeVector u;
    if (name != "FKC")
      model.data().assemble(u);

    const Stopwatch watch;
    if (name == "FKC")
      std::tie(summary.iterations, summary.relative_residual) =
        model.solve_stepping([](SpatialSolver) {}, false,
                             [&](const unsigned int step, const Model::Values &values)
                             { recorder.add_step(step, values); });
    else if (name == "FAM-FPS")
      rivals::fam_fps(model.grid(), model.system().system(), u);
    else if (name == "FAM-MG")
      summary.iterations = rivals::fam_mg(
        model.grid(), model.system().system(), [&](const Place &x) { return p.diffusion[0](x); },
        p.tolerance, u);
    else if (name == "full-history")
      summary.iterations = rivals::full_history(model.system().shared_system(), p.tolerance, u);
    else
      throw std::invalid_argument("There is no rival called " + name + ".");
    summary.solve_seconds = watch.seconds() - (name == "FKC" ? recorder.verify_seconds : 0);

    if (name != "FKC")
    {
      summary.relative_residual = model.data().relative_residual(u);
      recorder.add_all(u);
    }
    summary.method = name;
    summary.steps = p.n_steps;
    summary.unknowns = model.system().n_free_unknowns();
    summary.max_error = recorder.max_error;
    std::cout << summary.json();
  }

  TimeMesh find_last_mesh(Parameters p, Model &model, const Footprint &footprint)
  {
    const internal::Communicator alone;
    Console console(true);
    Recorder recorder(p, model, nullptr, alone, console);
    TimeRefinement refinement(model.data(), p.accuracy, {4'000'000, landmarks_in_time(model)});
    recorder.serve(refinement);
    do
    {
      Summary summary;
      model.follow(refinement);
      p.n_steps = model.system().time_operator().n_steps();
      recorder.start();
      Solver{p, model, footprint, recorder, summary, alone, console, [] {}}.solve();
    } while (refinement.next_mesh());
    return refinement.system().time_operator().mesh();
  }

  /// What a run would cost that knew its time mesh from the start.
  void measure_one_solve(Parameters p, const TimeMesh &mesh)
  {
    p.n_steps = mesh.n_steps();
    Summary summary;
    summary.steps = p.n_steps;
    std::optional<Footprint> footprint;
    std::optional<Timed> timed(std::in_place, summary.assemble_seconds);
    const auto model =
      Model::create(p, 1, [&](const Footprint &found) { footprint.emplace(found); });
    timed.emplace(summary.setup_seconds);
    model->make_system(TimeOperator::l1(p.alpha, mesh), MPI_COMM_SELF);
    timed.emplace(summary.assemble_seconds);
    model->make_data();
    timed.emplace(summary.verify_seconds);
    summary.warnings = warn_of_missed_data(p, *model);
    timed.reset();

    const internal::Communicator alone;
    Console console(true);
    Recorder recorder(p, *model, nullptr, alone, console);
    recorder.start();
    Solver{p, *model, *footprint, recorder, summary, alone, console, [] {}}.solve();
    std::cout << summary.json();
  }
} // namespace

// The library's calls come here first, by MPI's profiling interface.
extern "C" int MPI_Alltoallv(const void *sendbuf,
                             const int sendcounts[],
                             const int sdispls[],
                             MPI_Datatype sendtype,
                             void *recvbuf,
                             const int recvcounts[],
                             const int rdispls[],
                             MPI_Datatype recvtype,
                             MPI_Comm comm)
{
  int size = 0;
  int rank = 0;
  int n_ranks = 0;
  MPI_Type_size(sendtype, &size);
  MPI_Comm_rank(comm, &rank);
  MPI_Comm_size(comm, &n_ranks);
  bytes_sent +=
    size * (std::accumulate(sendcounts, sendcounts + n_ranks, std::uint64_t{0}) - sendcounts[rank]);
  return PMPI_Alltoallv(sendbuf, sendcounts, sdispls, sendtype, recvbuf, recvcounts, rdispls,
                        recvtype, comm);
}

int main(int argc, char **argv)
{
  try
  {
    const CommandLine command(std::max(argc - 1, 1), argv + 1);
    if (command.file.empty() || !command.error.empty())
      throw std::invalid_argument("Usage: measure WHAT FILE.prm [--set ...] [--threads N]");
    const std::string what = argv[1];
    const dealii::Utilities::MPI::MPI_InitFinalize mpi(
      argc, argv,
      command.n_threads > 0 ? command.n_threads : dealii::numbers::invalid_unsigned_int);
    Settings settings;
    settings.read_file(command.file);
    for (const std::string &assignment : command.assignments)
      settings.set_from_flag(assignment);
    const Parameters parameters(settings);
    std::optional<Footprint> footprint;
    const auto model =
      Model::create(parameters, 1, [&](const Footprint &found) { footprint.emplace(found); });

    Summary summary;
    const Stopwatch watch;
    model->make_system(parameters.time_operator(),
                       what == "fused" ? MPI_COMM_WORLD : MPI_COMM_SELF);
    summary.setup_seconds = watch.seconds();
    model->make_data();
    if (what == "fused")
      measure_fused(*model);
    else if (what == "last-mesh")
      measure_one_solve(parameters, find_last_mesh(parameters, *model, *footprint));
    else
      measure_rival(what, parameters, *model, summary);
    return 0;
  }
  catch (const std::exception &error)
  {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
