#include "space/assembled/assembled_operator.h"

#include "kernels/simd_kernels.h"
#include "space/assembled/find_grid.h"

#include <deal.II/lac/sparse_matrix.h>

namespace fracdeal::internal
{
  namespace
  {
    /// Finds the rows that a user's assembly has eliminated. A row of finite differences also has
    /// only its diagonal where the diffusion vanishes, but is told apart by the other rows.
    Constraints guess_eliminated_rows(Constraints given,
                                      const dealii::SparseMatrix<double> &stiffness)
    {
      const AppendRow source = rows_of(stiffness);
      const dealii::SparsityPattern &pattern = stiffness.get_sparsity_pattern();
      Constraints constraints = with_eliminated_rows(std::move(given), source);

      // Dirichlet rows are eliminated all together.
      bool keeps_dirichlet_rows = false;
      for (std::size_t c = 0; c < constraints.dofs.size(); ++c)
        if (const Index dof = constraints.dofs[c];
            !constraints.is_linked(dof) && !constraints.eliminated[c])
          keeps_dirichlet_rows = keeps_dirichlet_rows || stiffness.diag_element(dof) != 0;
      for (std::size_t c = 0; c < constraints.dofs.size(); ++c)
      {
        const Index dof = constraints.dofs[c];
        if (keeps_dirichlet_rows && !constraints.is_linked(dof))
          constraints.eliminated[c] = false;

        // A master can have taken over a row only if it has room for the entries.
        for (const MatrixEntry &master : constraints.masters(dof))
          for (auto entry = pattern.begin(dof); entry != pattern.end(dof); ++entry)
            if (constraints.is_free(entry->column()) &&
                !pattern.exists(master.column, entry->column()))
              constraints.eliminated[c] = false;
      }
      return constraints;
    }
  } // namespace

  const double *values_of(const dealii::SparseMatrix<double> &matrix)
  {
    // Only the overload that is not const returns a reference.
    return &const_cast<dealii::SparseMatrix<double> &>(matrix).diag_element(0);
  }

  AppendRow rows_of(const dealii::SparseMatrix<double> &matrix)
  {
    // deal.II's iterators make a call for each entry, so this reads the array of values.
    return [&pattern = matrix.get_sparsity_pattern(),
            values = values_of(matrix)](const std::size_t row, MatrixRow &entries)
    {
      const double *value = values + pattern.begin(row)->global_index();
      for (unsigned int k = 0, n = pattern.row_length(row); k < n; ++k)
        if (value[k] != 0)
          entries.emplace_back(pattern.column_number(row, k), value[k]);
    };
  }

  AssembledOperator::AssembledOperator(const AppendRow &stiffness,
                                       const AppendRow &mass,
                                       Constraints given,
                                       Origin origin)
    : SpatialOperator(std::move(given))
    , k(stiffness, constraints, AssembledMatrix::Kind::stiffness, std::move(origin.reaction_sums))
    , m(mass, constraints, AssembledMatrix::Kind::mass, {})
    , grid(std::move(origin.grid))
    , bounds(origin.bounds)
  {
  }

  std::shared_ptr<const AssembledOperator>
  AssembledOperator::create(const dealii::SparseMatrix<double> &stiffness,
                            const dealii::SparseMatrix<double> &mass,
                            const dealii::AffineConstraints<double> &constraints,
                            Origin origin)
  {
    const std::size_t n = stiffness.m();
    Constraints read(n, ConstraintLines::read(constraints, n, {{0, n}}));
    if (!origin.keeps_constrained_rows)
      read = guess_eliminated_rows(std::move(read), stiffness);
    return std::make_shared<AssembledOperator>(rows_of(stiffness), rows_of(mass), std::move(read),
                                               std::move(origin));
  }

  SpatialOperator::ShiftedProduct AssembledOperator::shifted_product(const double usual_shift) const
  {
    // Reading the indices takes much of a product's time, and the sum has them only once.
    const auto sum = std::make_shared<const CsrMatrix>(shifted_matrix(usual_shift));
    std::vector<double> row_sums(m.n_rows());
    kernels::simd().combine(row_sums.data(), 1, k.row_sums(), usual_shift, m.row_sums(),
                            m.n_rows());
    return [this, sum, row_sums = std::move(row_sums), usual_shift](const double shift, double *dst,
                                                                    const double *src)
    {
      const ConstVectorBlock x = {k.with_ghosts(src), 0, 1};
      for_chunks(m.n_rows(), rows_per_task,
                 [&](const std::size_t begin, const std::size_t end)
                 {
                   const VectorBlock part = {dst + begin, 0, 1};
                   sum->multiply(part, 0, 1, x, {begin, end}, row_sums.data());
                   if (shift != usual_shift)
                     m.multiply_rows(part, 1, shift - usual_shift, x, {begin, end}, false);
                 });
    };
  }

  Box AssembledOperator::box(const GridSource &given, const Communicator &ranks) const
  {
    FRACDEAL_REQUIRE(!partition().is_divided(), ExcNotSupported,
                     "The transforms and multigrid need all rows on each rank.");
    Assert(grid || given, dealii::ExcMessage("Matrices alone do not show their grid."));
    Grid found = grid ? grid(ranks) : given(ranks);
    std::optional<Box> result;
    ranks.run_and_share_errors([&] { result = find_box(std::move(found), constraints); });
    return std::move(*result);
  }
} // namespace fracdeal::internal
