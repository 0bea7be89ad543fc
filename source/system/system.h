#pragma once

#include "space/spatial_operator.h"
#include "system/time_exchange.h"

#include <list>
#include <map>
#include <optional>
#include <typeindex>

namespace fracdeal::internal
{
  struct MemoryField;

  /// Notices when one of the user's matrices has died or changed.
  class MatrixGuard
  {
  public:
    /// The array of the entries on this rank, and its length.
    using Values = std::pair<const double *, std::size_t>;

    MatrixGuard(const Observable &matrix, std::string name, std::function<Values()> values);

    void require_unchanged() const;

  private:
    double fingerprint() const;

    Watch watch;
    std::string name;
    std::function<Values()> values;
    double original;
  };

  /// What solvers have worked out from K and M alone, such as factorisations, by its type. The
  /// systems of one TimeRefinement share it, so that each time mesh need not pay for that again. It
  /// serves one solver at a time.
  using SharedWork = std::map<std::type_index, std::shared_ptr<void>>;

  /// A = K (x) I + M (x) T: what an AllAtOnceOperator holds, and shares with the objects that are
  /// set up from it.
  ///
  /// If its space is divided, the march and the low-rank solver work on it as it is. What needs
  /// whole steps, as multiply() and relative_residual() do, takes whole() in its place.
  class System
  {
  public:
    /// The steps are shared out among the ranks of the communicator.
    System(std::shared_ptr<const SpatialOperator> given,
           std::shared_ptr<const TimeMatrix> time,
           const Communicator &communicator)
      : space(*given)
      , shared_time(std::move(time))
      , communicator(communicator)
      , flat_rows{communicator.share(n_global_dofs())}
      , shared_space(std::move(given))
    {
    }

    /// The spatial operator of another system, with another T.
    System(const std::shared_ptr<const System> &other,
           std::shared_ptr<const TimeMatrix> time,
           std::shared_ptr<SharedWork> shared_work)
      : System(other->shared_space, std::move(time), other->communicator)
    {
      flat_rows = other->flat_rows;
      memory_field = other->memory_field;
      original = other;
      work = std::move(shared_work);
    }

    /// The same system with all rows on each rank. Collective.
    static std::shared_ptr<const System> whole(const std::shared_ptr<const System> &system);

    /// Its spatial operator, which is gathered at the first call. Collective.
    std::shared_ptr<const SpatialOperator> whole_space() const;

    /// The local unknowns, and all of them.
    std::size_t n_dofs() const { return space.n_dofs(); }
    std::size_t n_global_dofs() const { return space.partition().n_global; }
    bool is_divided() const { return space.partition().is_divided(); }
    std::size_t n_steps() const { return shared_time->n_steps(); }
    const TimeMatrix &time_matrix() const { return *shared_time; }

    /// The object of this type in the SharedWork, or a new one for a system that has none.
    template <typename T>
    std::shared_ptr<T> shared_or_new() const
    {
      const auto fresh = std::make_shared<T>();
      return work ? std::static_pointer_cast<T>(work->emplace(typeid(T), fresh).first->second)
                  : fresh;
    }

    /// The product with T.
    const TimeAction &time_product() const
    {
      return product.get([&] { return TimeAction(time_matrix()); });
    }

    /// Throws on all ranks unless they were given the same problem.
    void require_agreement() const;

    /// Throws on all ranks if this no longer stands for the user's operator and matrices.
    void require_current() const;

    void initialize(SpaceTimeVector &vector) const
    {
      vector.implementation().reinit(n_global_dofs(), n_steps(), communicator);
    }

    /// Checks this system and the shapes for dst = f(src), and gives an empty dst its size.
    void prepare(SpaceTimeVector &dst, const SpaceTimeVector &src) const;

    /// dst = A src or A' src, for different vectors. A src takes K by differences.
    void multiply(VectorBlock dst, ConstVectorBlock src, bool transpose) const;

    /// Some rows of that product for the free unknowns.
    void multiply_free(VectorBlock dst, ConstVectorBlock src, Range rows, bool transpose) const;

    /// Writes or adds some columns of a right-hand side, from the k-th of this rank's steps on.
    using WriteColumns =
      std::function<void(VectorBlock dst, bool add, std::size_t k, Range columns)>;

    /// For the sum of `rhs` and `more`. With the latter, `rhs` may be empty. It works through slabs
    /// of columns, which needs a small part of a vector's memory.
    double relative_residual(const SpaceTimeVector &solution,
                             const SpaceTimeVector &rhs,
                             const WriteColumns &more = {}) const;

    const SpatialOperator &space;
    const std::shared_ptr<const TimeMatrix> shared_time;
    const Communicator communicator;

    /// The unknowns whose steps this rank owns in the flat vectors of deal.II and Trilinos.
    std::vector<Range> flat_rows;

    /// If the memory differs from place to place, this takes the place of M (x) T, and only the
    /// march can solve. T is then that of a place where the memory is weak, and serves to judge
    /// errors.
    std::shared_ptr<const MemoryField> memory_field;

    /// For a divided space, if it can be had whole.
    std::function<std::shared_ptr<const SpatialOperator>()> gather_space;

    std::list<MatrixGuard> guards;
    std::atomic<bool> superseded{false};

  private:
    std::shared_ptr<const SpatialOperator> shared_space;

    /// These are set if it was made from another system.
    std::shared_ptr<const System> original;
    std::shared_ptr<SharedWork> work;

    Lazy<TimeAction> product;
    Lazy<std::shared_ptr<const SpatialOperator>> gathered;
  };

  /// Throws on all ranks unless both are square matrices of one size.
  void require_square(const std::size_t (&stiffness)[2],
                      const std::size_t (&mass)[2],
                      const Communicator &communicator);
} // namespace fracdeal::internal
