#pragma once

#include "app/boundary_terms.h"

namespace fracdeal::app
{
  /// The content and the flux through each part of the boundary, at t = 0 and each row of T. These
  /// are called points. Each is given to one rank, or to all that divide the domain, and finish()
  /// brings them together.
  class Balance
  {
  public:
    /// It keeps references.
    Balance(const Parameters &parameters, const Model &model);

    /// Forgets all points, and gets ready for the model's current time mesh.
    void start();

    /// `u` has all local unknowns.
    void add(unsigned int point, const double *u);

    /// Takes all steps from the factors, without forming any.
    void add(const LowRankSolution &solution);

    /// Collective. `sharing` are the ranks among which the points were shared out.
    void finish(const internal::Communicator &ranks, const internal::Communicator &sharing);

    /// After finish(): the content, and the flux of each part.
    std::vector<std::vector<double>> columns;
    std::string header() const;

    /// Has its accuracy hold for them. Collective.
    void hand_to(TimeRefinement &refinement) const;

  private:
    /// Gives the loads of each part at t = 0, and as each step takes them.
    std::vector<std::vector<double>> find_loads(const internal::Communicator &ranks,
                                                const internal::Communicator &sharing) const;

    /// M D^alpha u in the sum of each part, at each step.
    std::vector<std::vector<double>> find_storing() const;

    const Model &model;
    BoundaryTerms terms;

    /// For the values of a nonlinear term. Empty if no flux needs them.
    std::vector<double> nonlinear_values;

    /// Each of the terms' sums at all points.
    std::vector<std::vector<double>> sums;
  };
} // namespace fracdeal::app
