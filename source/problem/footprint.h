#pragma once

#include "base/communicator.h"
#include "inputs/parameters.h"

namespace fracdeal::internal::front
{
  /// An estimate of the memory that each rank will need, made before the mesh is built, so that a
  /// run that cannot fit is refused at once. Counts are doubles, since they may be absurd.
  class Footprint
  {
  public:
    /// It keeps references.
    Footprint(const Parameters &parameters, const Communicator &ranks, bool is_divided);

    /// With space divided if that serves the parameters. Collective.
    static Footprint of(const Parameters &parameters, const Communicator &ranks);

    /// The least with which the parameters' method can run on so many time points, beyond `base`.
    double least(double n_points) const;

    /// Throws ExcNotEnoughMemory unless this rank has that much left, and so many bytes more.
    void require_room(double n_points, double more) const;

    /// About what the results take as files.
    double output_bytes() const;

    /// How large the run is, in a sentence or two.
    std::string describe() const;

    double n_cells;
    double n_dofs = 1;

    /// Whether space is divided among the ranks, rather than kept whole while they share out the
    /// steps.
    bool is_divided;

    /// Bytes of mesh, matrices and output.
    double base = 0;

  private:
    const Parameters &p;
    const Communicator &ranks;
  };
} // namespace fracdeal::internal::front
