#include "space/assembled/assembled_operator.h"

#include "space/assembled/assembled_box_model.h"
#include "space/assembled/deal_rows.h"
#include "space/assembled/find_grid.h"

namespace fracdeal::internal
{
  const double *values_of(const dealii::SparseMatrix<double> &matrix)
  {
    // Only the overload that is not const returns a reference.
    return &const_cast<dealii::SparseMatrix<double> &>(matrix).diag_element(0);
  }

  std::shared_ptr<const AssembledOperator>
  AssembledOperator::create(const dealii::SparseMatrix<double> &stiffness,
                            const dealii::SparseMatrix<double> &mass,
                            const dealii::AffineConstraints<double> &constraints,
                            Origin origin)
  {
    const std::size_t n = stiffness.m();
    return std::make_shared<AssembledOperator>(
      DealRows(stiffness), DealRows(mass),
      Constraints(n, ConstraintLines::read(constraints, n, {{0, n}})), std::move(origin));
  }

  SpatialOperator::ShiftedProduct product_with_sum(const SpatialOperator &space,
                                                   const double usual_shift)
  {
    const SpatialMatrix &k = space.stiffness();
    const SpatialMatrix &m = space.mass();

    // Reading the indices takes much of a product's time, and the sum has them only once.
    const auto sum = std::make_shared<const CsrMatrix>(space.shifted_matrix(usual_shift));
    std::vector<double> row_sums(m.n_rows());
    kernels::simd().combine(row_sums.data(), 1, k.row_sums(), usual_shift, m.row_sums(),
                            m.n_rows());
    return [&m, sum, row_sums = std::move(row_sums), usual_shift](const double shift, double *dst,
                                                                  const double *src)
    {
      for_chunks(
        m.n_rows(), rows_per_task,
        [&](const std::size_t begin, const std::size_t end)
        {
          const VectorBlock part = {dst + begin, 0, 1};
          sum->multiply(part, 0, 1, {src, 0, 1}, begin, end, row_sums.data());
          if (shift != usual_shift)
            m.multiply_rows(part, 1, shift - usual_shift, {src, 0, 1}, {begin, end}, false);
        });
    };
  }

  Box AssembledOperator::box(const GridSource &given, const Communicator &ranks) const
  {
    Assert(grid || given, dealii::ExcMessage("Matrices alone do not show their grid."));
    Grid found = grid ? grid(ranks) : given(ranks);
    std::optional<Box> result;
    ranks.run_and_share_errors([&] { result = find_box(std::move(found), constraints); });
    return std::move(*result);
  }

  std::unique_ptr<const BoxModel> AssembledOperator::on_box(const BoxRequest &request,
                                                            const Communicator &ranks) const
  {
    Box found = box(request.grid, ranks);
    std::unique_ptr<const BoxModel> model;
    ranks.run_and_share_errors(
      [&] { model = AssembledBoxModel::create(std::move(found), k, m, bounds, request); });
    return model;
  }
} // namespace fracdeal::internal
