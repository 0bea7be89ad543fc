#pragma once

#include <fracdeal/space/assembler.h>

#include "space/constraints.h"
#include "space/sampler.h"

#include <optional>

namespace fracdeal::internal
{
  /// The rules of a DoFHandler. Where space is divided, a rank has the points of its own cells.
  /// Otherwise it needs whole loads for its own steps, and gathers the points of a distributed
  /// mesh.
  template <int dim>
  class MeshSampler : public Sampler
  {
  public:
    /// It keeps references to its arguments, but its rules do not. Given `part`, the mesh is
    /// only this rank's part of a divided one, in which it owns these cells, and the DoFHandler has
    /// the local numbers of the unknowns.
    MeshSampler(const dealii::DoFHandler<dim, dim> &dof_handler,
                Discretization discretization,
                const dealii::Mapping<dim, dim> *mapping,
                const Constraints &constraints,
                std::optional<Range> part = std::nullopt);
    ~MeshSampler() override;

    /// Throws ExcBadInput if the DoFHandler no longer fits the constraints.
    void require_same_mesh() const;

    Rule cell_load() const override;
    Rule boundary_load(const BoundaryIds &ids) const override;
    Rule free_values() const override;
    Rule all_values() const override;
    Rule boundary_values(const BoundaryIds &ids) const override;

    /// The shape functions at a point, for the unknowns that this rank owns. Throws ExcBadInput for
    /// one outside the mesh.
    PointValues values_at(const dealii::Point<dim, double> &point) const;

    /// Throws ExcBadInput unless some cell has this material id.
    void require_material(Label id) const;

  private:
    struct Mesh;
    std::unique_ptr<Mesh> mesh;
    const Constraints &constraints;

    /// It is large, so all sources share it.
    mutable Rule cell_rule;
  };

  /// A deal.II function as a field, which it must outlive. `name` is for errors. The first is
  /// evaluated at the time that it has, and the second gets the time that is asked for.
  template <int dim>
  FieldPointer steady_field(const dealii::Function<dim, double> &function, const char *name);
  template <int dim>
  FieldPointer field_in_time(dealii::Function<dim, double> &function, const char *name);
} // namespace fracdeal::internal
