#pragma once

// A Spec on a distributed mesh with Trilinos matrices, assembled as in deal.II's step-40.

#include "support/reference.h"

#include <deal.II/lac/trilinos_sparse_matrix.h>

namespace fracdeal::test
{
  template <int dim>
  class Distributed
  {
  public:
    /// The shape is refined_box or adaptive_l, and no face is periodic. If `eliminate` is set,
    /// the matrices are written through the constraints.
    Distributed(const Spec &spec, bool eliminate);
    ~Distributed();

    const dealii::DoFHandler<dim, dim> &dof_handler() const;

    /// The largest difference, on all ranks, from a table of the serial problem.
    double
    distance(const SpaceTimeVector &solution, const Space &serial, const Matrix &expected) const;

    dealii::AffineConstraints<double> constraints;
    dealii::TrilinosWrappers::SparseMatrix stiffness;
    dealii::TrilinosWrappers::SparseMatrix mass;

  private:
    struct Mesh;
    std::unique_ptr<Mesh> mesh;
  };
} // namespace fracdeal::test
