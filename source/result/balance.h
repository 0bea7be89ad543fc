#pragma once

#include <fracdeal/solvers/time_refinement.h>

#include "result/local_storing.h"

namespace fracdeal::internal::front
{
  /// The content and the flux through each part of the boundary, at t = 0 and each row of T. These
  /// are called points. Each is given to one rank, or to all that divide the domain, and finish()
  /// brings them together.
  class Balance
  {
  public:
    /// It keeps references. Collective where space is divided.
    explicit Balance(const Problem &problem);

    /// Forgets all points, and gets ready for those of this data's time mesh.
    void start(const ProblemData &given);

    /// `u` has all local unknowns.
    void add(unsigned int point, const double *u);

    /// One of the ranks that share out the points must be given each of them here too, in order.
    void remember(unsigned int point, const double *u);

    /// Takes all steps from the factors, without forming any.
    void add(const LowRankSolution &solution);

    /// Takes the steps up to this point as all. `sharing` are the ranks among which the points were
    /// shared out. Collective.
    void finish(unsigned int last_point, const Communicator &sharing);

    /// After finish(): the content, the flux of each part, and what has passed each.
    std::vector<std::vector<double>> columns;

    const BoundaryTerms terms;

    /// Each of the columns with its unit and the size of its weights. Collective.
    std::vector<TimeRefinement::Quantity> quantities() const;

  private:
    /// At t = 0 the equations of the free nodes do not hold.
    const BoundaryTerms &terms_at(const unsigned int point) const
    {
      return later_terms && point > 0 ? *later_terms : terms;
    }

    /// The content of u, what K takes from the flux of each part, and what M takes from each. K is
    /// applied to `acting`.
    std::vector<double> sums_of(unsigned int point, const double *u, const double *acting) const;

    /// Gives the loads of each part at t = 0, and as each step takes them.
    std::vector<std::vector<double>> find_loads(unsigned int last_point,
                                                const Communicator &sharing) const;

    /// M D^alpha u in the sum of each part, at each step.
    std::vector<std::vector<double>> find_storing(unsigned int last_point) const;

    /// From without_free_derivatives(), where rounding calls for that.
    std::optional<BoundaryTerms> later_terms;
    const std::size_t n_parts = terms.ids.size();
    const std::vector<double> &content;
    const Communicator &space_ranks;
    const ChangingStiffness *changing;
    const ProblemData *data = nullptr;
    std::optional<LocalStoring> local;

    /// For the values of a nonlinear term. Empty if no flux needs them.
    std::vector<double> nonlinear_values;

    /// Each of sums_of() at all points.
    std::vector<std::vector<double>> sums;
  };
} // namespace fracdeal::internal::front
