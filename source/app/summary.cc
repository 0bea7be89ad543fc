#include "app/summary.h"

#include "base/available_memory.h"

#include <nlohmann/json.hpp>

#include <iomanip>
#include <sstream>

namespace fracdeal::app
{
  namespace
  {
    using Json = nlohmann::ordered_json;
    constexpr int format_version = 1;

    std::string printed(const Json &object)
    {
      return object.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
    }
  } // namespace

  std::string Summary::warning() const
  {
    std::string all;
    for (const std::string &text : warnings)
      all += (all.empty() ? "" : "\n") + text;
    return all;
  }

  std::string Summary::json() const
  {
    Json object = {{"format_version", format_version},
                   {"cells", n_cells},
                   {"measure", measure},
                   {"unknowns", unknowns},
                   {"scheme", scheme},
                   {"steps", steps},
                   {"time_points", time_points},
                   {"method", method},
                   {"iterations", iterations},
                   {"nonlinear_iterations", nonlinear_iterations},
                   {"converged", converged},
                   {"relative_residual", relative_residual}};
    for (const auto &[id, name] : boundary_names)
      object["boundary_names"][std::to_string(id)] = name;
    if (preconditioned_residual)
      object["preconditioned_residual"] = *preconditioned_residual;
    if (rank)
      object["rank"] = *rank;
    if (spatial_solver)
      object["spatial_solver"] = *spatial_solver;
    if (scaling)
      object["scaling"] = *scaling;
    if (!reason.empty())
      object["reason"] = reason;
    if (!warnings.empty())
      object["warning"] = warning();
    if (estimated_time_error)
      object["estimated_time_error"] = *estimated_time_error;
    if (max_error)
      object["max_error"] = *max_error;
    if (content)
      object["content"] = *content;
    object["probes"] = probes;
    object["seconds"] = {{"assemble", assemble_seconds}, {"setup", setup_seconds},
                         {"solve", solve_seconds},       {"verify", verify_seconds},
                         {"output", output_seconds},     {"total", total_seconds}};
    object["peak_memory_bytes"] = peak_memory;
    object["mpi_ranks"] = n_ranks;
    object["divided"] = divided;
    object["threads"] = n_threads;
    if (!directory.empty())
      object["directory"] = directory;
    return printed(object);
  }

  std::string Summary::json_of_error(const std::string &cause)
  {
    return printed({{"format_version", format_version}, {"converged", false}, {"error", cause}});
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
    out << (converged ? "" : ", NOT CONVERGED") << std::scientific << std::setprecision(2)
        << "\nTrue residual:  " << relative_residual;
    if (preconditioned_residual)
      out << " (preconditioned: " << *preconditioned_residual << ')';
    if (estimated_time_error)
      out << "\nTime error:     about " << *estimated_time_error << " of the range, with "
          << time_points << " time points";
    if (max_error)
      out << "\nMaximum error:  " << *max_error;
    out << std::defaultfloat << std::setprecision(10);
    for (std::size_t k = 0; k < probes.size(); ++k)
      out << (k == 0 ? "\nProbes at end:  " : ", ") << probes[k];
    out << std::fixed << std::setprecision(2) << "\nTime:           " << total_seconds
        << " s, of which set-up and solve " << setup_seconds + solve_seconds
        << " s\nPeak memory:    " << internal::format_bytes(static_cast<double>(peak_memory))
        << '\n';
    if (!directory.empty())
      out << "Results:        " << directory << '\n';
    return out.str();
  }
} // namespace fracdeal::app
