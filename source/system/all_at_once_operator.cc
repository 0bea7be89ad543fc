#include <fracdeal/system/all_at_once_operator.h>

#include "space/assembled/assembled_operator.h"
#include "system/system.h"

#include <deal.II/lac/sparse_matrix.h>

namespace fracdeal
{
  using namespace internal;

  namespace
  {
    /// The values for as long as the matrix has the pattern that it has now.
    std::function<MatrixGuard::Values()> follow(const dealii::SparseMatrix<double> &matrix)
    {
      const dealii::SparsityPattern *pattern = &matrix.get_sparsity_pattern();
      return [&matrix, pattern, watch = std::make_shared<Watch>(*pattern),
              n = matrix.n_nonzero_elements()]
      {
        const bool same = watch->alive() && !matrix.empty() &&
                          &matrix.get_sparsity_pattern() == pattern && pattern->is_compressed() &&
                          matrix.n_nonzero_elements() == n;
        return same ? MatrixGuard::Values(values_of(matrix), n) : MatrixGuard::Values();
      };
    }
  } // namespace

  AllAtOnceOperator::~AllAtOnceOperator()
  {
    clear();
  }

  void AllAtOnceOperator::initialize(const dealii::SparseMatrix<double> &stiffness,
                                     const dealii::SparseMatrix<double> &mass,
                                     const dealii::AffineConstraints<double> &constraints,
                                     const TimeOperator &time,
                                     MPI_Comm communicator)
  {
    const Communicator ranks(communicator);
    const std::size_t n = stiffness.empty() ? 0 : stiffness.m();
    require_square({n, n > 0 ? stiffness.n() : 0},
                   {mass.empty() ? 0 : mass.m(), mass.empty() ? 0 : mass.n()}, ranks);
    std::shared_ptr<System> made;
    ranks.run_and_share_errors(
      [&]
      {
        made = std::make_shared<System>(AssembledOperator::create(stiffness, mass, constraints, {}),
                                        time, ranks);
        made->guards.emplace_back(stiffness, "stiffness", follow(stiffness));
        made->guards.emplace_back(mass, "mass", follow(mass));
      });
    made->require_agreement();
    adopt(std::move(made));
  }

  void AllAtOnceOperator::initialize(std::shared_ptr<const SpatialOperator> space,
                                     const TimeOperator &time,
                                     MPI_Comm communicator,
                                     std::shared_ptr<const MemoryField> memory)
  {
    auto made = std::make_shared<System>(std::move(space), time, Communicator(communicator));
    made->memory_field = std::move(memory);
    made->require_agreement();
    adopt(std::move(made));
  }

  void AllAtOnceOperator::adopt(std::shared_ptr<System> system)
  {
    clear();
    state = std::move(system);
    time_of_state.emplace(state->shared_time);
  }

  void AllAtOnceOperator::clear()
  {
    if (state)
    {
      state->superseded = true;
      state->guards.clear();
    }
    state.reset();
    time_of_state.reset();
  }

  const System &AllAtOnceOperator::system() const
  {
    FRACDEAL_REQUIRE(state != nullptr, ExcBadInput, "The AllAtOnceOperator is not initialised.");
    return *state;
  }

  std::shared_ptr<const System> AllAtOnceOperator::shared_system() const
  {
    system(); // Throws unless initialised.
    return state;
  }

  const TimeOperator &AllAtOnceOperator::time_operator() const
  {
    system(); // Throws unless initialised.
    return *time_of_state;
  }

  AllAtOnceOperator::size_type AllAtOnceOperator::n_free_unknowns() const
  {
    return system().space.constraints.n_free() * system().n_steps();
  }

  void AllAtOnceOperator::apply(SpaceTimeVector &dst,
                                const SpaceTimeVector &src,
                                const bool transpose) const
  {
    System::whole(state)->multiply(dst.implementation().overwrite(), src.implementation().read(),
                                   transpose);
  }

  double AllAtOnceOperator::relative_residual(const SpaceTimeVector &solution,
                                              const SpaceTimeVector &rhs) const
  {
    return System::whole(shared_system())->relative_residual(solution, rhs);
  }
} // namespace fracdeal
