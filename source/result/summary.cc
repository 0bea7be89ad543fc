#include <fracdeal/result/summary.h>

#include "base/available_memory.h"

#include <nlohmann/json.hpp>

#include <iomanip>
#include <sstream>

namespace fracdeal
{
  std::string Summary::json() const
  {
    using Json = nlohmann::ordered_json;
    Json object = {{"format_version", 1}, {"converged", converged}};
    const auto add_if_any = [&](const char *name, const std::string &text)
    {
      if (!text.empty())
        object[name] = text;
    };
    const auto add_if_known = [&](const char *name, const auto &value)
    {
      if (value)
        object[name] = *value;
    };
    const auto printed = [&]
    { return object.dump(2, ' ', false, Json::error_handler_t::replace) + '\n'; };
    add_if_any("error", error);
    if (!converged && !reached_time)
      return printed();

    object.update({{"cells", cells},
                   {"degree", degree},
                   {"lumped", is_lumped},
                   {"measure", measure},
                   {"unknowns", unknowns},
                   {"scheme", scheme},
                   {"steps", steps},
                   {"time_points", time_points},
                   {"iterations", iterations},
                   {"nonlinear_iterations", nonlinear_iterations},
                   {"relative_residual", relative_residual}});
    for (const auto &[id, name] : boundary_names)
      object["boundary_names"][std::to_string(id)] = name;
    add_if_any("start_date", start_date);
    add_if_any("time_unit", time_unit == "none" ? "" : time_unit);
    add_if_any("method", method);
    add_if_any("reason", reason);
    add_if_any("spatial_solver", spatial_solver);
    add_if_any("scaling", scaling);
    add_if_known("preconditioned_residual", preconditioned_residual);
    add_if_known("rank", rank);
    std::string all_warnings;
    for (const std::string &text : warnings)
      all_warnings += (all_warnings.empty() ? "" : "\n") + text;
    add_if_any("warning", all_warnings);
    add_if_known("reached_time", reached_time);
    add_if_known("estimated_time_error", estimated_time_error);
    add_if_known("estimated_space_error", estimated_space_error);
    add_if_known("l2_error", l2_error);
    add_if_known("max_error", max_error);
    object["content"] = content;
    object["probes"] = probes;
    object["seconds"] = {{"assemble", assemble_seconds}, {"setup", setup_seconds},
                         {"solve", solve_seconds},       {"verify", verify_seconds},
                         {"output", output_seconds},     {"choice", choice_seconds},
                         {"total", total_seconds}};
    object["peak_memory_bytes"] = peak_memory_bytes;
    object["mpi_ranks"] = mpi_ranks;
    object["divided"] = divided;
    object["threads"] = threads;
    add_if_any("directory", directory);
    return printed();
  }

  std::string Summary::text() const
  {
    std::ostringstream out;
    out << "Unknowns:       " << unknowns << "\nMethod:         " << method;
    if (rank)
      out << ", rank " << *rank;
    else if (nonlinear_iterations > 0)
      out << ", " << nonlinear_iterations << " Newton iterations";
    else if (iterations > 0)
      out << ", " << iterations << " iterations";
    out << std::scientific << std::setprecision(2) << "\nTrue residual:  " << relative_residual;
    if (preconditioned_residual)
      out << " (preconditioned: " << *preconditioned_residual << ')';
    if (estimated_time_error)
      out << "\nTime error:     about " << *estimated_time_error << " of the range, with "
          << time_points << " time points";
    if (estimated_space_error)
      out << "\nSpace error:    about " << *estimated_space_error << " of the range, with " << cells
          << " cells of degree " << degree;
    if (max_error)
      out << "\nMaximum error:  " << *max_error;
    if (l2_error)
      out << "\nLast L2 error:  " << *l2_error;
    out << std::defaultfloat << std::setprecision(10);
    for (std::size_t k = 0; k < probes.size(); ++k)
      out << (k == 0 ? "\nProbes at end:  " : ", ") << probes[k];
    out << std::fixed << std::setprecision(2) << "\nTime:           " << total_seconds
        << " s, of which set-up and solve " << setup_seconds + solve_seconds
        << " s\nPeak memory:    " << internal::format_bytes(static_cast<double>(peak_memory_bytes))
        << '\n';
    if (!directory.empty())
      out << "Results:        " << directory << '\n';
    return out.str();
  }
} // namespace fracdeal
