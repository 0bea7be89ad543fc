#pragma once

// Turns functions into loads and nodal values. The points of a distributed mesh are gathered on
// every rank once, since each rank needs whole loads for its own steps.

#include <fracdeal/space/assembler.h>

#include "space/constraints.h"

#include <array>
#include <functional>
#include <memory>

namespace fracdeal::internal
{
  template <int dim>
  class Sampler
  {
  public:
    /// It does not communicate or need the mesh.
    struct Rule
    {
      /// Adds the integrals of a function against each shape function to a vector, or overwrites a
      /// vector with values. The name is for errors.
      std::function<void(const dealii::Function<dim, double> &, const char *name, double *)> apply;

      /// Where it evaluates the function.
      std::shared_ptr<const std::vector<std::array<double, dim>>> points;
    };

    /// `constraints` must outlive the rules.
    Sampler(const dealii::DoFHandler<dim, dim> &dof_handler,
            Discretization discretization,
            const dealii::Mapping<dim, dim> *mapping,
            const Constraints &constraints);
    ~Sampler();

    /// Throws ExcBadInput if the DoFHandler no longer fits the constraints.
    void require_same_mesh() const;

    /// Making a rule is collective on a distributed mesh.
    Rule cell_load();
    Rule boundary_load(const std::set<dealii::types::boundary_id> &ids) const;

    /// Sets the free unknowns.
    Rule free_values() const;

    /// Sets z, with one entry per constrained unknown, from values on the Dirichlet boundary.
    Rule boundary_values() const;

  private:
    struct Mesh;
    std::unique_ptr<Mesh> mesh;
    const Constraints &constraints;
    Rule on_cells;
  };
} // namespace fracdeal::internal
