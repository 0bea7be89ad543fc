#pragma once

#include "discretization/discretization.h"
#include "space/nonlinear/nonlinear_term.h"

#include <deque>

namespace fracdeal::internal::front
{
  /// For coefficients that change in time, the term S = -(K(t) - K) u. The solvers keep K, and the
  /// stiffness is assembled anew for each time.
  class ChangingStiffness : public NonlinearTerm
  {
  public:
    /// `others` may be null, and must not be nodal. It keeps references. Collective.
    ChangingStiffness(const Parameters &p,
                      const Discretization &domain,
                      std::size_t n_dofs,
                      std::shared_ptr<const NonlinearTerm> others);

    bool is_nodal() const override { return false; }
    bool has_source() const override { return others && others->has_source(); }
    std::string objection() const override { return others ? others->objection() : ""; }
    void prepare(const double time) const override { change_at(time); }
    void evaluate(double time, const double *u, double *dst) const override;
    std::unique_ptr<const Linearization> linearize(const SpatialOperator &space,
                                                   double time,
                                                   const double *u,
                                                   bool for_picard) const override;

    /// Its matrix and its outflow, less those of K. Collective.
    std::shared_ptr<const AssembledStiffness> change_at(double time) const;

  private:
    const Parameters &p;
    const Discretization &domain;
    const std::size_t n_dofs;
    const std::shared_ptr<const NonlinearTerm> others;
    const AssembledStiffness fixed;

    /// For the times of the last window.
    mutable std::deque<std::pair<double, std::shared_ptr<const AssembledStiffness>>> recent;
  };
} // namespace fracdeal::internal::front
