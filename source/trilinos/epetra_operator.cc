#include <fracdeal/system/all_at_once_operator.h>
#include <fracdeal/trilinos/epetra_operator.h>

#include "base/require.h"

#include <Epetra_Map.h>
#include <Epetra_MultiVector.h>

namespace fracdeal
{
  using namespace internal;

  namespace
  {
    /// The entries that a map gives this rank, which it must store in ascending order.
    dealii::IndexSet owned_by(const Epetra_BlockMap &map, bool &ascending)
    {
      dealii::IndexSet owned(map.NumGlobalElements64());
      const int n = map.NumMyElements();
      for (int first = 0, i = 1; i <= n && ascending; ++i)
        if (i == n || map.GID64(i) != map.GID64(i - 1) + 1)
        {
          ascending = (i == n || map.GID64(i) > map.GID64(i - 1)) && map.GID64(first) >= 0 &&
                      map.GID64(i - 1) < map.NumGlobalElements64();
          if (ascending)
            owned.add_range(map.GID64(first), map.GID64(i - 1) + 1);
          first = i;
        }
      return owned;
    }

    class EpetraOperator : public Epetra_Operator
    {
    public:
      explicit EpetraOperator(const SpaceTimeOperator &matrix)
        : matrix(matrix)
        , watch(matrix)
        , is_inverse(dynamic_cast<const AllAtOnceOperator *>(&matrix) == nullptr)
      {
        int running = 0;
        MPI_Initialized(&running);
        FRACDEAL_REQUIRE(
          running != 0, ExcBadInput,
          "Trilinos needs MPI. Create a dealii::Utilities::MPI::MPI_InitFinalize first.");
      }

      int Apply(const Epetra_MultiVector &x, Epetra_MultiVector &y) const override
      {
        FRACDEAL_REQUIRE(x.NumVectors() == y.NumVectors(), ExcBadInput, "An operator was given ",
                         x.NumVectors(), " columns to read and ", y.NumVectors(), " to write.");
        VectorView src = view(x);
        VectorView dst = view(y);
        for (int column = 0; column < x.NumVectors(); ++column)
        {
          src.data = x[column];
          dst.data = y[column];
          alive().multiply_views(dst, src, transposed, false);
        }
        return 0;
      }

      int ApplyInverse(const Epetra_MultiVector &x, Epetra_MultiVector &y) const override
      {
        return is_inverse ? Apply(x, y) : -1;
      }

      int SetUseTranspose(const bool use_transpose) override
      {
        transposed = use_transpose;
        return 0;
      }

      bool UseTranspose() const override { return transposed; }
      bool HasNormInf() const override { return false; }
      double NormInf() const override { return -1; }
      const char *Label() const override
      {
        return is_inverse ? "fracdeal two-sided preconditioner" : "fracdeal all-at-once operator";
      }
      const Epetra_Comm &Comm() const override { return OperatorRangeMap().Comm(); }
      const Epetra_Map &OperatorDomainMap() const override { return OperatorRangeMap(); }

      /// Made when first asked for, so that the operator can exist before its set-up.
      const Epetra_Map &OperatorRangeMap() const override
      {
        if (!map || size != alive().m())
        {
          map = std::make_unique<Epetra_Map>(
            alive().locally_owned_range_indices().make_trilinos_map(matrix.get_mpi_communicator()));
          size = matrix.m();
        }
        return *map;
      }

    private:
      const SpaceTimeOperator &alive() const
      {
        FRACDEAL_REQUIRE(watch.alive(), ExcBadInput,
                         "The object behind an Epetra_Operator is not alive any more.");
        return matrix;
      }

      static VectorView view(const Epetra_MultiVector &vector)
      {
        bool ascending = true;
        const dealii::IndexSet owned = owned_by(vector.Map(), ascending);
        int mine = ascending ? 1 : 0;
        int all = 0;
        vector.Comm().MinAll(&mine, &all, 1);
        FRACDEAL_REQUIRE(
          all == 1, ExcNotSupported,
          "An Epetra map must number its entries from 0, and list each rank's in ascending order.");
        return {nullptr, static_cast<std::size_t>(vector.MyLength()), owned.size(), owned, false};
      }

      const SpaceTimeOperator &matrix;
      Watch watch;
      bool is_inverse;
      bool transposed = false;
      mutable std::unique_ptr<Epetra_Map> map;
      mutable SpaceTimeOperator::size_type size = 0;
    };
  } // namespace

  std::unique_ptr<Epetra_Operator> make_epetra_operator(const SpaceTimeOperator &matrix)
  {
    return std::make_unique<EpetraOperator>(matrix);
  }
} // namespace fracdeal
