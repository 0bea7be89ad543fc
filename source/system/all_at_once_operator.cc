#include <fracdeal/system/all_at_once_operator.h>

#include "system/system.h"

#include <deal.II/lac/sparse_matrix.h>

namespace fracdeal
{
  using namespace internal;

  namespace
  {
    struct DealRows
    {
      std::size_t n_rows() const { return matrix.empty() ? 0 : matrix.m(); }

      template <typename F>
      void for_row(const std::size_t row, const F &f) const
      {
        for (auto entry = matrix.begin(row), end = matrix.end(row); entry != end; ++entry)
          f(static_cast<Index>(entry->column()), entry->value());
      }

      const dealii::SparseMatrix<double> &matrix;
    };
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
    const DealRows k = {stiffness};
    const DealRows m = {mass};
    require_square({k.n_rows(), stiffness.empty() ? 0 : stiffness.n()},
                   {m.n_rows(), mass.empty() ? 0 : mass.n()}, ranks);
    std::shared_ptr<System> made;
    ranks.together(
      [&]
      {
        made = std::make_shared<System>(
          k, m, Constraints(constraints, k.n_rows(), Communicator(), {{0, k.n_rows()}}), time,
          ranks);
        made->guards.emplace_back(stiffness, "stiffness", k);
        made->guards.emplace_back(mass, "mass", m);
      });
    made->require_agreement();
    clear();
    state = std::move(made);
  }

  void AllAtOnceOperator::clear()
  {
    if (state)
    {
      state->superseded = true;
      state->guards.clear();
    }
    state.reset();
  }

  const System &AllAtOnceOperator::system() const
  {
    FRACDEAL_REQUIRE(state != nullptr, ExcBadInput, "The AllAtOnceOperator is not initialised.");
    return *state;
  }

  std::shared_ptr<const System> AllAtOnceOperator::shared_system() const
  {
    system().require_current();
    return state;
  }

  const TimeOperator &AllAtOnceOperator::time_operator() const
  {
    return system().time;
  }

  AllAtOnceOperator::size_type AllAtOnceOperator::n_free_unknowns() const
  {
    return system().space.constraints.n_free() * system().n_steps();
  }

  void AllAtOnceOperator::apply(SpaceTimeVector &dst,
                                const SpaceTimeVector &src,
                                const bool transpose) const
  {
    system().multiply(dst.implementation().overwrite(), src.implementation().read(), transpose);
  }

  double AllAtOnceOperator::relative_residual(const SpaceTimeVector &solution,
                                              const SpaceTimeVector &rhs) const
  {
    const VectorStorage &f = rhs.implementation();
    system().communicator.together([&] { f.require_shape(solution.implementation()); });
    return system().relative_residual(
      solution,
      [&](const Rows dst, const std::size_t begin, const std::size_t end)
      {
        for_chunks(dst.count, 64,
                   [&](const std::size_t first, const std::size_t last)
                   {
                     for (std::size_t k = first; k < last; ++k)
                       if (f.is_zero)
                         std::fill_n(dst[k], end - begin, 0.);
                       else
                         std::copy(f.read()[k] + begin, f.read()[k] + end, dst[k]);
                   });
      });
  }
} // namespace fracdeal
