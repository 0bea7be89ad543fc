#pragma once

#include "space/sampler.h"
#include "space/stencil/tensor_rule.h"

namespace fracdeal::internal
{
  /// The rules of a box, whose face 2 d + side is the lower or upper one of direction d. They store
  /// nothing for each cell.
  class BoxSampler : public Sampler
  {
  public:
    explicit BoxSampler(std::shared_ptr<const BoxNodes> nodes)
      : nodes(std::move(nodes))
    {
    }

    Rule cell_load() const override;
    Rule boundary_load(const BoundaryIds &ids) const override;
    Rule free_values() const override { return nodal_values(true); }
    Rule all_values() const override { return nodal_values(false); }
    Rule boundary_values(const BoundaryIds &ids) const override;

  private:
    Rule nodal_values(bool only_free) const;

    std::shared_ptr<const BoxNodes> nodes;
  };
} // namespace fracdeal::internal
