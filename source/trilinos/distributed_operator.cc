#include "trilinos/distributed_operator.h"

#include "base/require.h"
#include "kernels/simd_kernels.h"
#include "space/assembled/assembled_operator.h"
#include "space/box/box_model.h"

namespace fracdeal::internal
{
  namespace
  {
    /// A copy of a vector, in which the ghosts have their owners' values.
    class WithGhosts
    {
    public:
      explicit WithGhosts(const Partition &partition)
        : partition(partition)
      {
      }

      const double *operator()(const double *src) const
      {
        values.assign(src, src + partition.n_local());
        partition.update_ghosts(values.data());
        return values.data();
      }

    private:
      const Partition &partition;
      mutable std::vector<double> values;
    };

    class DistributedMatrix : public AssembledMatrix
    {
    public:
      using AssembledMatrix::AssembledMatrix;
      using AssembledMatrix::multiply;

      void multiply(const VectorBlock dst,
                    const double keep,
                    const double factor,
                    const ConstVectorBlock src,
                    const Range rows,
                    const bool transpose) const override
      {
        AssertDimension(rows.size(), n_rows());
        const Partition &partition = *constraints.partition;
        for (std::size_t k = 0; k < src.count; ++k)
          if (transpose)
          {
            // The columns of the ghosts give parts of rows that other ranks own.
            std::vector<double> product(n_rows());
            AssembledMatrix::multiply({product.data(), 0, 1}, 0, 1, src.part(k, 1), rows, true);
            partition.send_to_owners(product.data(), Partition::Combine::sum);
            std::fill(product.data() + partition.n_owned(), product.data() + n_rows(), 0.);
            kernels::simd().combine(dst[k], factor, product.data(), keep,
                                    keep != 0 ? dst[k] : nullptr, n_rows());
          }
          else
            AssembledMatrix::multiply(dst.part(k, 1), keep, factor, {with_ghosts(src[k]), 0, 1},
                                      rows, false);
      }

    private:
      const WithGhosts with_ghosts{*constraints.partition};
    };

    class DistributedOperator : public SpatialOperator
    {
    public:
      /// It takes the problem's constraints away.
      DistributedOperator(LocalProblem &problem, std::vector<double> reaction_sums)
        : SpatialOperator(std::move(*problem.constraints))
        , k(problem.k, constraints, AssembledMatrix::Kind::stiffness, std::move(reaction_sums))
        , m(problem.m, constraints, AssembledMatrix::Kind::mass, {})
      {
      }

      const SpatialMatrix &stiffness() const override { return k; }
      const SpatialMatrix &mass() const override { return m; }

      ShiftedProduct shifted_product(const double usual_shift) const override
      {
        return [this, product = product_with_sum(*this, usual_shift)](
                 const double shift, double *dst, const double *src)
        { product(shift, dst, with_ghosts(src)); };
      }

      Box box(const GridSource &, const Communicator &) const override { refuse_box(); }

      std::unique_ptr<const BoxModel> on_box(const BoxRequest &,
                                             const Communicator &) const override
      {
        refuse_box();
      }

    private:
      [[noreturn]] static void refuse_box()
      {
        throw ExcNotSupported("The transforms and multigrid need all rows on each rank.");
      }

      DistributedMatrix k;
      DistributedMatrix m;
      const WithGhosts with_ghosts{partition()};
    };
  } // namespace

  std::shared_ptr<const SpatialOperator>
  make_distributed_operator(const Partition &first,
                            const MatrixShare &stiffness,
                            const MatrixShare &mass,
                            ConstraintLines own,
                            std::vector<double> reaction_sums)
  {
    std::shared_ptr<const SpatialOperator> made;
    first.ranks.run_and_share_errors(
      [&]
      {
        LocalProblem problem(first, stiffness, mass, std::move(own));
        if (first.ranks.any(!reaction_sums.empty()))
          reaction_sums.resize(problem.constraints->n_dofs());
        made = std::make_shared<DistributedOperator>(problem, std::move(reaction_sums));
      });
    return made;
  }
} // namespace fracdeal::internal
