#pragma once

// Turns fields into loads and nodal values.

#include "space/field.h"

#include <deal.II/base/types.h>

#include <set>

namespace fracdeal::internal
{
  using BoundaryIds = std::set<dealii::types::boundary_id>;

  /// The unknowns whose shape functions reach a point, with their values there. These give u at the
  /// point, and are the load of a unit source in it.
  using PointValues = std::vector<std::pair<std::size_t, double>>;

  /// By this fraction of its size a cell holds points outside it, given their distance from the
  /// origin.
  inline double slack_of_cell(const double distance, const double size)
  {
    return 1e-9 + 2e-15 * distance / size;
  }

  /// Some points, and what to make of a field's values there.
  struct RulePart
  {
    PointSet points;
    std::function<void(const FieldReader &read, double *dst)> apply;
  };

  /// Its parts are applied one after the other. It does not need the mesh, and communicates only if
  /// space is divided.
  using Rule = std::vector<RulePart>;

  /// The rules of a discretisation. Making one is collective on a distributed mesh.
  class Sampler
  {
  public:
    virtual ~Sampler() = default;

    /// These add the integrals of a field against each shape function to a local vector.
    /// Their points are labelled with the material, or with the boundary id.
    virtual Rule cell_load() const = 0;
    virtual Rule boundary_load(const BoundaryIds &ids) const = 0;

    /// These add its values at the nodes: at those of the free unknowns, or at all.
    virtual Rule free_values() const = 0;
    virtual Rule all_values() const = 0;

    /// Sets z, with one entry per constrained unknown, from values on the Dirichlet faces with
    /// these ids. A node is labelled with the lowest id of its faces. No ids stand for all
    /// Dirichlet nodes, which then need not have labels.
    virtual Rule boundary_values(const BoundaryIds &ids) const = 0;
  };

  /// A field with a rule, ready to be applied at any time. One thread may use it at a time.
  class SampledField
  {
  public:
    /// `repeatedly` says that it will be applied at many times.
    SampledField(FieldPointer field, Rule rule, bool repeatedly);

    void apply(double time, double *dst) const;

    /// The points of all parts, and the value at one of them.
    std::size_t n_points() const;
    double value(double time, std::size_t point) const;

  private:
    FieldPointer field;
    Rule rule;
    std::vector<Field::OnPoints> on_parts;
  };
} // namespace fracdeal::internal
