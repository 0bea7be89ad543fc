#pragma once

// Inverses, exact or not, of a sparse matrix. `dst` is never `src`.

#include <fracdeal/solvers/spatial_solver.h>

#include "system/system.h"

namespace fracdeal::internal
{
  using BlockMap = std::function<void(VectorBlock dst, ConstVectorBlock src)>;

  /// One thread may use it at a time.
  struct SparseInverse
  {
    void operator()(double *dst, const double *src) const { of_vector(dst, src); }

    /// For up to block_steps vectors.
    void operator()(VectorBlock dst, ConstVectorBlock src) const;

    std::function<void(double *dst, const double *src)> of_vector;

    /// Empty unless that is quicker than one vector after the other.
    BlockMap of_block = {};
  };

  /// Whether make_amg() can work: it needs Epetra, and MPI to be initialised.
  bool has_amg();

  /// One cycle of algebraic multigrid, for sorted rows and vectors of the local unknowns.
  /// Collective.
  SparseInverse make_amg(CsrMatrix local, bool is_symmetric, const Partition &partition);

  /// An inverse for whole vectors as one for local ones. Where space is divided, every rank gathers
  /// the vector and repeats the solve. The partition must outlive the result.
  SparseInverse on_whole_vectors(SparseInverse inverse, const Partition &partition);

  /// Whether a factorisation costs no more than so many solves by AMG, and so many triangular
  /// factors fit in memory. Collective if space is divided.
  bool can_factorize(const System &system, double n_solves, std::size_t n_triangles);

  /// The inverses of SpatialOperator::shifted_matrix() by `factorization` or `amg`. They give zero
  /// at the constrained unknowns. Factors `for_many_solves` take longer to make, and less to use.
  /// Throws ExcNotSupported if a matrix is singular.
  ///
  /// Several shifts are set up on several threads, which only whole factorisations allow. For one
  /// shift it is collective if space is divided.
  std::vector<SparseInverse> make_inverses(SpatialSolver kind,
                                           const SpatialOperator &space,
                                           const std::vector<double> &shifts,
                                           bool for_many_solves,
                                           const SpatialOperator::AppendRow &more = {},
                                           bool is_more_symmetric = false);
} // namespace fracdeal::internal
