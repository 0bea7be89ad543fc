#pragma once

#include <fracdeal/time/time_operator.h>

#include "space/spatial_operator.h"
#include "system/matrix_guard.h"
#include "system/shared_work.h"
#include "system/time_exchange.h"

#include <array>
#include <list>
#include <optional>

namespace fracdeal::internal
{
  /// A = K (x) I + M (x) T: what an AllAtOnceOperator holds, and shares with the objects that are
  /// set up from it.
  ///
  /// If its space is divided, the march and the low-rank solver work on it as it is. What needs
  /// whole steps, as multiply() and relative_residual() do, takes whole() in its place.
  class System
  {
    std::shared_ptr<const SpatialOperator> shared_space;

    /// These are set if it was made from another system.
    std::shared_ptr<const System> original;
    std::shared_ptr<SharedWork> work;

  public:
    /// The steps are shared out among the ranks of the communicator.
    System(std::shared_ptr<const SpatialOperator> given,
           TimeOperator time,
           const Communicator &communicator)
      : shared_space(std::move(given))
      , space(*shared_space)
      , time(std::move(time))
      , communicator(communicator)
      , flat_rows{communicator.share(n_global_dofs())}
    {
    }

    /// The spatial operator of another system, with another T.
    System(const std::shared_ptr<const System> &other,
           TimeOperator time,
           std::shared_ptr<SharedWork> work)
      : shared_space(other->shared_space)
      , original(other)
      , work(std::move(work))
      , space(*shared_space)
      , time(std::move(time))
      , communicator(other->communicator)
      , flat_rows(other->flat_rows)
    {
    }

    /// The same system with all rows on each rank. Collective.
    static std::shared_ptr<const System> whole(const std::shared_ptr<const System> &system);

    /// Its spatial operator, which is gathered at the first call. Collective.
    std::shared_ptr<const SpatialOperator> whole_space() const;

    /// The local unknowns, and all of them.
    std::size_t n_dofs() const { return space.n_dofs(); }
    std::size_t n_global_dofs() const { return space.partition().n_global; }
    bool is_divided() const { return space.partition().is_divided(); }
    std::size_t n_steps() const { return time.n_steps(); }
    const TimeMatrix &time_matrix() const { return time.implementation(); }

    /// The object of this type in the SharedWork, or a new one for a system that has none.
    template <typename T>
    std::shared_ptr<T> shared_or_new() const
    {
      return work ? work->get<T>() : std::make_shared<T>();
    }

    /// The product with T.
    const TimeAction &time_product() const;

    /// Throws on all ranks unless they were given the same problem.
    void require_agreement() const;

    /// Throws on all ranks if this no longer stands for the user's operator and matrices.
    void require_current() const;

    void initialize(SpaceTimeVector &vector) const;

    /// Checks this system and the shapes for dst = f(src), and gives an empty dst its size.
    void prepare(SpaceTimeVector &dst, const SpaceTimeVector &src) const;

    /// dst = A src or A' src, for different vectors. A src takes K by differences.
    void multiply(VectorBlock dst, ConstVectorBlock src, bool transpose) const;

    /// Writes the columns [begin, end) of a right-hand side, from the k-th of this rank's steps on.
    using FillColumns =
      std::function<void(VectorBlock dst, std::size_t k, std::size_t begin, std::size_t end)>;

    /// Works through slabs of columns, which needs a small part of a vector's memory.
    double relative_residual(const SpaceTimeVector &solution, const FillColumns &rhs) const;

    const SpatialOperator &space;
    const TimeOperator time;
    const Communicator communicator;

    /// The unknowns whose steps this rank owns in the flat vectors of deal.II and Trilinos.
    std::vector<Range> flat_rows;

    /// For a divided space, if it can be had whole.
    std::function<std::shared_ptr<const SpatialOperator>()> gather_space;

    std::list<MatrixGuard> guards;
    std::atomic<bool> superseded{false};

  private:
    /// The norms of the right-hand side and of the residual, on this rank.
    using Norms = std::array<double, 2>;

    /// Each slab has some columns of all steps, which the ranks multiply with T together.
    Norms residual_by_slabs(const VectorStorage &u, const FillColumns &rhs) const;

    /// On one rank: each thread takes some columns through all steps, and stays in its cache.
    Norms residual_by_strips(ConstVectorBlock u, const FillColumns &rhs) const;

    /// The rows [begin, end) of the product for the free unknowns.
    void multiply_free(VectorBlock dst,
                       ConstVectorBlock src,
                       std::size_t begin,
                       std::size_t end,
                       bool transpose) const;

    Lazy<TimeAction> product;
    Lazy<std::shared_ptr<const SpatialOperator>> gathered;
  };

  /// Throws on all ranks unless both are square matrices of one size.
  void require_square(const std::size_t (&stiffness)[2],
                      const std::size_t (&mass)[2],
                      const Communicator &communicator);
} // namespace fracdeal::internal
