#include "app/size_check.h"

#include "base/available_memory.h"
#include "base/require.h"

namespace fracdeal::app
{
  using internal::format_bytes;
  using internal::message;

  void require_room(const Parameters &p,
                    const Footprint &footprint,
                    const double needed,
                    const internal::Communicator &ranks)
  {
    const double left = memory_left(ranks);
    const bool all_at_once = p.method != Method::automatic && p.method < Method::stepping;
    FRACDEAL_REQUIRE(
      needed <= left, ExcNotEnoughMemory, "With ", footprint.n_dofs, " nodes and ", p.n_points(),
      p.n_stages > 1 ? " time points" : " steps", ", Method = ", name_of(p.method),
      " needs at least ", format_bytes(needed), " of memory",
      ranks.size() > 1 ? " on each rank" : "", ", but only ", format_bytes(left), " is available.",
      all_at_once ? " The methods 'stepping' and 'low rank' need far less for many steps." : "");
  }

  void check_size(const Parameters &p,
                  const Footprint &estimate,
                  const OutputFolder *folder,
                  const internal::Communicator &ranks,
                  Console &console)
  {
    const double needed = estimate.base + estimate.least(p.method);
    require_room(p, estimate, needed, ranks);
    FRACDEAL_REQUIRE(std::max(estimate.n_dofs, estimate.n_cells) < 2e9, ExcNotSupported,
                     "A mesh with ", estimate.n_dofs, " nodes exceeds deal.II's indices.");
    if (folder != nullptr)
      folder->require_space(
        p.n_snapshots * (1000 + 4 * estimate.n_dofs) +
        8. * static_cast<double>(p.output_times.empty() ? p.n_steps : p.output_times.size()) *
          static_cast<double>(p.probes.size() + 2 + p.n_boundary_parts()));
    console.note(message("Problem: ", p.mesh ? "about " : "", estimate.n_dofs, " nodes",
                         p.accuracy > 0 ? "" : message(" and ", p.n_steps, " steps"), " in ", p.dim,
                         "D. Memory: at least ", format_bytes(needed), " of the ",
                         format_bytes(memory_left(ranks)), " available."));
    if (estimate.is_divided)
      console.note(message("The mesh is divided among ", ranks.size(),
                           " ranks, and that memory is for each."));
  }

} // namespace fracdeal::app
