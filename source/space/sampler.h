#pragma once

// Turns fields into loads and nodal values.

#include "space/field.h"

#include <deal.II/base/types.h>

#include <set>

namespace fracdeal::internal
{
  using BoundaryIds = std::set<dealii::types::boundary_id>;

  /// Some points, and what to make of a field's values there.
  struct RulePart
  {
    PointSet points;
    std::function<void(const FieldReader &read, double *dst)> apply;
  };

  /// Its parts are applied one after the other. It does not communicate or need the mesh.
  using Rule = std::vector<RulePart>;

  /// The rules of a discretisation. Making one is collective on a distributed mesh.
  class Sampler
  {
  public:
    virtual ~Sampler() = default;

    /// These add the integrals of a field against each shape function to a vector of all unknowns.
    virtual Rule cell_load() const = 0;
    virtual Rule boundary_load(const BoundaryIds &ids) const = 0;

    /// These add its values at the nodes: at those of the free unknowns, or at all.
    virtual Rule free_values() const = 0;
    virtual Rule all_values() const = 0;

    /// Sets z, with one entry per constrained unknown, from values on the Dirichlet boundary.
    virtual Rule boundary_values() const = 0;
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
