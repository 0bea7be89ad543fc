// What takes the place of this folder's other files where there is no Epetra. `automatic` asks for
// none of it then.

#include "base/require.h"
#include "solvers/spatial/sparse_inverse.h"

namespace fracdeal::internal
{
  namespace
  {
    [[noreturn]] void refuse(const std::string &what)
    {
      throw ExcBadInput(what +
                        " needs Trilinos's Epetra, and this fracdeal was built without it. The "
                        "other spatial solvers, such as the factorization, work.");
    }
  } // namespace

  // The signatures are those of the real functions.
  // NOLINTBEGIN(performance-unnecessary-value-param)
  SparseInverse make_amg(CsrMatrix, bool, const Partition &)
  {
    refuse("AMG");
  }

  PartitionPointer
  divide_unknowns(const Communicator &, std::size_t, std::vector<Range>, std::vector<Index>)
  {
    refuse("Dividing space");
  }
  // NOLINTEND(performance-unnecessary-value-param)
} // namespace fracdeal::internal
