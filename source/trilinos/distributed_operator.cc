#include "trilinos/distributed_operator.h"

#include "kernels/simd_kernels.h"
#include "space/assembled/assembled_operator.h"
#include "space/box_model.h"
#include "trilinos/epetra_maps.h"

#include <Epetra_CrsMatrix.h>
#include <Epetra_Vector.h>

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
        for (std::size_t k = 0; k < src.count; ++k)
          if (kind == Kind::stiffness && !transpose)
            AssembledMatrix::multiply(dst.part(k, 1), keep, factor, {with_ghosts(src[k]), 0, 1},
                                      rows, false);
          else
            multiply_by_epetra(dst[k], keep, factor, src[k], transpose);
      }

    private:
      /// It shows the same arrays to Epetra, which sorts each row in its place.
      std::unique_ptr<Epetra_CrsMatrix> make_view() const
      {
        const Partition &partition = *constraints.partition;
        const Epetra_Map owned = map_of(partition, {0, partition.n_owned()});
        auto view = std::make_unique<Epetra_CrsMatrix>(
          View, owned, map_of(partition, {0, partition.n_local()}), 0);
        for (int i = 0; i < owned.NumMyElements(); ++i)
          if (const CsrMatrix::RowView row = entries(false).row(i); row.size > 0)
            check_epetra(
              view->InsertMyValues(i, static_cast<int>(row.size), const_cast<double *>(row.values),
                                   reinterpret_cast<int *>(const_cast<Index *>(row.columns))));
        partition.ranks.check_for_errors();
        check_epetra(view->FillComplete(owned, owned, false));
        return view;
      }

      void multiply_by_epetra(double *dst,
                              const double keep,
                              const double factor,
                              const double *src,
                              const bool transpose) const
      {
        if (!epetra)
          epetra = make_view();
        product.resize(n_rows());
        const Epetra_Vector x(View, epetra->RowMap(), const_cast<double *>(src));
        Epetra_Vector y(View, epetra->RowMap(), product.data());
        constraints.partition->ranks.check_for_errors();
        check_epetra(epetra->Multiply(transpose, x, y));
        kernels::simd().combine(dst, factor, product.data(), keep, keep != 0 ? dst : nullptr,
                                n_rows());
      }

      const WithGhosts with_ghosts{*constraints.partition};

      /// These are made for the first product by Epetra. The second stays zero at the ghosts.
      mutable std::unique_ptr<Epetra_CrsMatrix> epetra;
      mutable std::vector<double> product;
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
