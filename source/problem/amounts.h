#pragma once

// Has sources and initial values keep their amount on cells that are too large for them.

#include "discretization/discretization.h"

namespace fracdeal::internal::front
{
  /// Data that is integrated over the cells or the Neumann faces.
  struct Load
  {
    /// Collective where space is divided.
    Load(const Parameters &p,
         const Discretization &domain,
         MeshPart::Kind kind,
         Expression density,
         const Expression *time_factor = nullptr);

    /// The sampler's, followed by the corrections.
    Rule rule(const Sampler &sampler, const BoundaryIds &neumann_ids) const;

    MeshPart::Kind kind;
    Expression density;

    /// Null for 1.
    const Expression *time_factor;

    /// On each piece where the data is rough: a fine rule, and the discretisation's own with
    /// negative weights.
    std::shared_ptr<std::vector<Patch>> corrections = std::make_shared<std::vector<Patch>>();
  };

  /// The weight of each local unknown in the integral of w u over this rank's cells, for a u that
  /// meets the constraints.
  std::vector<double>
  content_weights(const Discretization &domain, const SpatialOperator &space, const Expression &w);

  /// The values at all local unknowns of data that uses `material`. A node between materials takes
  /// their mean by its masses in them, which keeps the amount. Collective where space is divided.
  std::vector<double> means_over_materials(const Parameters &p,
                                           const Discretization &domain,
                                           const Operators &operators,
                                           const Expression &data);

  /// What to add to the nodal `values` of some initial data, so that they have its amount. On a
  /// rough cell, a node takes the data's mean under its shape function, which at degree 1 lies
  /// within the data's bounds. It is empty if no cell is rough. Collective where space is divided.
  std::vector<double> amount_correction(const Parameters &p,
                                        const Discretization &domain,
                                        const Constraints &constraints,
                                        const std::vector<double> &weights,
                                        const Expression &data,
                                        const std::function<std::vector<double>()> &values);
} // namespace fracdeal::internal::front
