#pragma once

// A test problem as the program sets it up on a box: as a stencil, with no mesh and no matrices.

#include "space/sampler.h"
#include "space/spatial_operator.h"
#include "support/reference.h"

namespace fracdeal::test
{
  bool is_box_of_equal_cells(const Spec &spec);

  /// deal.II's matrices with the bounds on their coefficients, as the program has them for a box of
  /// a higher degree.
  std::shared_ptr<const internal::SpatialOperator> with_bounds(const Space &space);

  /// `depends` says which coordinates it may change with.
  internal::FieldPointer field_of(const TimeField &function,
                                  std::array<bool, 3> depends = {true, true, true});

  class Stencil
  {
  public:
    /// It takes the spec and the numbering from `space`. `depends` is for the coefficients.
    explicit Stencil(const Space &space, std::array<bool, 3> depends = {true, true, true});

    /// The method is as for solve_by(). The result has steps by rows, in the numbering of `space`.
    Matrix solve(const std::string &method,
                 const TimeOperator &time,
                 const Data &data,
                 const SpatialSettings &settings,
                 MPI_Comm communicator = MPI_COMM_SELF) const;

    std::shared_ptr<const internal::SpatialOperator> spatial;
    std::unique_ptr<const internal::Sampler> sampler;

    /// The stencil's unknown for each of the space's.
    std::vector<std::size_t> dof_of;

  private:
    const Space &space;
  };
} // namespace fracdeal::test
