#include "system/system.h"

#include <cstring>
#include <numeric>

namespace fracdeal::internal
{
  MatrixGuard::MatrixGuard(const Observable &matrix,
                           std::string name,
                           std::function<Values()> values)
    : watch(matrix)
    , name(std::move(name))
    , values(std::move(values))
    , original(fingerprint())
  {
  }

  double MatrixGuard::fingerprint() const
  {
    const Values array = values();
    return sum_chunks(array.second, streaming_chunk,
                      [&](const std::size_t begin, const std::size_t end)
                      {
                        // Fletcher's checksum, which sees the order of the values too.
                        std::uint64_t sum = begin;
                        std::uint64_t sum_of_sums = 0;
                        for (std::size_t i = begin; i < end; ++i)
                        {
                          std::uint64_t bits = 0;
                          std::memcpy(&bits, array.first + i, sizeof(bits));
                          sum_of_sums += sum += bits ^ (bits >> 32);
                        }
                        constexpr std::uint64_t odd = 0x9E3779B97F4A7C15U;
                        return static_cast<double>((sum * odd ^ sum_of_sums) * odd >> 32);
                      });
  }

  void MatrixGuard::require_unchanged() const
  {
    FRACDEAL_REQUIRE(watch.alive(), ExcBadInput, "The ", name,
                     " matrix of an AllAtOnceOperator is not alive any more.");
    FRACDEAL_REQUIRE(fingerprint() == original, ExcBadInput, "The ", name,
                     " matrix has changed. Initialise the AllAtOnceOperator again, and then what "
                     "was set up from it.");
  }

  void require_square(const std::size_t (&stiffness)[2],
                      const std::size_t (&mass)[2],
                      const Communicator &communicator)
  {
    communicator.require_equal(static_cast<double>(stiffness[0]),
                               "the size of the stiffness matrix");
    communicator.run_and_share_errors(
      [&]
      {
        FRACDEAL_REQUIRE(stiffness[0] > 0 && stiffness[1] == stiffness[0] &&
                           mass[0] == stiffness[0] && mass[1] == stiffness[0],
                         ExcBadInput,
                         "Stiffness and mass must be square, not empty and of one size, but are ",
                         stiffness[0], " x ", stiffness[1], " and ", mass[0], " x ", mass[1], ".");
      });
  }

  std::shared_ptr<const System> System::whole(const std::shared_ptr<const System> &system)
  {
    if (!system->is_divided())
      return system;
    auto made =
      std::make_shared<System>(system->whole_space(), system->shared_time, system->communicator);
    made->original = system;
    made->flat_rows = system->flat_rows;
    return made;
  }

  std::shared_ptr<const SpatialOperator> System::whole_space() const
  {
    if (!is_divided())
      return shared_space;
    if (original)
      return original->whole_space();
    FRACDEAL_REQUIRE(gather_space, ExcNotSupported,
                     "This method needs all rows on each rank, and space is divided among them.");
    return gathered.get(
      [&]
      {
        require_current();
        std::shared_ptr<const SpatialOperator> made;
        communicator.run_and_share_errors([&] { made = gather_space(); });
        return made;
      });
  }

  void System::require_agreement() const
  {
    communicator.require_equal(static_cast<double>(n_steps()), "the number of steps");
    communicator.require_equal(time_matrix().mesh.end_time(), "the end time");
    communicator.require_equal(
      static_cast<float>(time_matrix().weights.row_sums.back() + time_matrix().entry(0, 0)),
      "the weights of the time scheme");
    communicator.require_equal(static_cast<double>(space.constraints.n_free()),
                               "the number of free unknowns");
    if (communicator.size() == 1 || is_divided())
      return;
    const auto trace = [](const SpatialMatrix &matrix)
    {
      const std::vector<double> diagonal = matrix.diagonal();
      return static_cast<float>(std::accumulate(diagonal.begin(), diagonal.end(), 0.));
    };
    communicator.require_equal(trace(space.stiffness()), "the trace of the stiffness matrix");
    communicator.require_equal(trace(space.mass()), "the trace of the mass matrix");
  }

  void System::require_current() const
  {
    if (original)
      original->require_current();
    communicator.run_and_share_errors(
      [&]
      {
        FRACDEAL_REQUIRE(!superseded, ExcBadInput,
                         "The AllAtOnceOperator from which this object was set up is not alive any "
                         "more, or was cleared or initialised again.");
        for (const MatrixGuard &guard : guards)
          guard.require_unchanged();
      });
  }

  void System::prepare(SpaceTimeVector &dst, const SpaceTimeVector &src) const
  {
    require_current();
    communicator.run_and_share_errors(
      [&]
      {
        src.implementation().require_shape(n_global_dofs(), n_steps(), communicator);
        if (dst.size() > 0)
          dst.implementation().require_shape(src.implementation());
      });
    if (communicator.any(dst.size() == 0))
      initialize(dst);
  }

  void System::multiply_free(const VectorBlock dst,
                             const ConstVectorBlock src,
                             const Range rows,
                             const bool transpose) const
  {
    // M acts in space and T in time, so their order is free.
    space.mass().multiply(dst, 0, 1, src, rows, transpose);
    apply_in_time(time_product(), dst, rows.size(), nullptr, transpose, communicator);
    space.stiffness().multiply(dst, 1, 1, src, rows, transpose);
  }

  void
  System::multiply(const VectorBlock dst, const ConstVectorBlock src, const bool transpose) const
  {
    Assert(!is_divided(), dealii::ExcInternalError());
    multiply_free(dst, src, {0, n_dofs()}, transpose);

    // The row of a constrained unknown is its constraint, u_c - (W u)_c.
    for_steps(src,
              [&](const std::size_t k)
              {
                for (const Index dof : space.constraints.dofs)
                  dst[k][dof] = src[k][dof];
                space.constraints.add_weighted(dst[k], -1, src[k], transpose);
              });
  }
} // namespace fracdeal::internal
