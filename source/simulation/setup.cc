#include "simulation/setup.h"

#include "inputs/mesh_names.h"
#include "problem/data_in_time.h"
#include "problem/fronts.h"
#include "watches/missed_data.h"

#include <iomanip>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace fracdeal::internal::front
{
  namespace
  {
    /// Reading and building a mesh frees many small blocks, which the C library would keep to the
    /// end. Every rank has read the whole file, so that can be more than its share of the solve.
    void return_freed_memory([[maybe_unused]] const Footprint &footprint)
    {
#ifdef __GLIBC__
      if (footprint.n_cells > 1e4)
        malloc_trim(0);
#endif
    }
  } // namespace

  Setup::Setup(Parameters parameters,
               const Communicator &ranks,
               Progress &progress,
               std::shared_ptr<const Discretization> &last,
               const std::function<void(const Setup &)> &before_building)
    : p(std::move(parameters))
    , footprint(Footprint::of(p, ranks))
  {
    const Stopwatch watch;
    return_freed_memory(*footprint);
    footprint->require_room(p.n_points(), footprint->base);
    before_building(*this);

    progress.phase("Assembling the matrices");
    discretize(ranks, last);
    const bool is_lumped = lump_at_fronts(p, *discretization);
    if (is_lumped)
    {
      progress.note("The mass is lumped, so that fronts do not overshoot.");
      footprint.emplace(p, ranks, footprint->is_divided);
      if (!(discretization->geometry == p))
        footprint->require_room(p.n_points(), footprint->base);
      discretize(ranks, last);
    }
    problem.emplace(p, *discretization, ranks);
    if (gives_up_accuracy())
      problem.emplace(p, *discretization, ranks);
    problem->data->fields().progress = [&progress](const std::size_t done, const std::size_t total)
    { progress.progress(done, total); };
    if (const double peclet = problem->operators.peclet; p.is_upwinded && peclet > 1 + 1e-9)
      progress.note(
        message("The flow is upwinded, which multiplies the diffusion along it by up to ",
                std::setprecision(3), peclet,
                p.dim > 1 ? ", and adds some across it where it is oblique to the cells" : "",
                ". With a Space/Accuracy it is not."));
    return_freed_memory(*footprint);

    start_result();
    Summary &summary = start.summary;
    summary.is_lumped = is_lumped || p.has_differences();
    summary.setup_seconds = problem->operators.setup_seconds;
    summary.assemble_seconds = watch.seconds() - summary.setup_seconds;
    const Timed timed(summary.verify_seconds);
    if (p.accuracy == 0)
      fit_data_to_steps(*problem, summary.warnings);
    if (ranks.rank() == 0 || footprint->is_divided)
      warn_of_missed_data(*problem, summary.warnings);
  }

  void Setup::discretize(const Communicator &ranks, std::shared_ptr<const Discretization> &last)
  {
    // No lock is held meanwhile: deal.II may wait on the thread pool, which can run a solve.
    const bool is_divided = footprint->is_divided;
    const auto fits = [&](const std::shared_ptr<const Discretization> &known)
    { return known && known->geometry == p && (known->ranks.size() > 1) == is_divided; };
    if (!fits(discretization))
      discretization = std::atomic_load(&last);
    if (!ranks.any(!fits(discretization)))
      return;
    std::atomic_store(&last, discretization = nullptr);
    discretization = Discretization::make(p, is_divided ? ranks : Communicator(), p.keys);
    std::atomic_store(&last, discretization);
  }

  // Fixes the steps if the data has no accuracy in time, and the user has asked for none.
  bool Setup::gives_up_accuracy()
  {
    const bool is_open = p.accuracy > 0 && p.at("Time/Accuracy").is_auto();
    const char *key = is_open ? key_with_moving_edge(*problem) : nullptr;
    if (key == nullptr)
      return false;
    p.accuracy = 0;
    p.n_stages = 3;
    p.n_steps = 256;
    p.grading = 1.5;
    p.warnings.push_back(message(
      p.keys.origin(key), ": The data has a sharp edge that moves. The cells see it as one jump ",
      "for each quadrature point, so the run takes ", p.n_steps, " steps and does not check ",
      "their error. Smooth the edge over a cell or two, as with tanh, or set Time/Steps."));
    return true;
  }

  void Setup::start_result()
  {
    start.parameters = p.listing;
    for (const Place &place : p.probes)
      start.probe_names.push_back('u' + describe(place, p.dim));
    Summary &summary = start.summary;
    summary.warnings = joined<std::string>({p.warnings, discretization->warnings});
    summary.start_date = p.start_date;
    summary.time_unit = p.keys["Time/Unit"];
    summary.measure = p.measure;
    summary.degree = p.degree;
    summary.cells = p.space_accuracy > 0 ? discretization->part(MeshPart::Kind::cells).n_pieces
                    : p.mesh             ? p.mesh->n_file_cells << (p.dim * p.refinements)
                                         : static_cast<std::uint64_t>(p.count_cells());
    if (p.mesh)
      summary.boundary_names = boundary_names(*p.mesh);
  }
} // namespace fracdeal::internal::front
