#include "solvers/sparse_inverse.h"

namespace fracdeal::internal
{
  SparseInverse on_whole_vectors(SparseInverse inverse, const Partition &partition)
  {
    if (!partition.is_divided())
      return inverse;
    return [inverse = std::move(inverse), &partition](double *dst, const double *src)
    {
      const std::vector<double> whole = partition.gather(src);
      std::vector<double> solution(whole.size());
      inverse(solution.data(), whole.data());
      partition.pick(dst, solution.data());
    };
  }

  bool may_factorize(const Partition &partition)
  {
    return !partition.is_divided() || partition.n_global <= 200'000;
  }
} // namespace fracdeal::internal
