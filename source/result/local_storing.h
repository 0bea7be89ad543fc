#pragma once

#include "result/boundary_terms.h"
#include "system/local/local_history.h"

namespace fracdeal::internal::front
{
  /// What a memory that differs from place to place takes from the flux of each part, at each row
  /// of T. It keeps a history of its own for the sites whose equations count for a part.
  class LocalStoring
  {
  public:
    /// It keeps references. Collective where space is divided.
    LocalStoring(const ProblemData &data, const BoundaryTerms &terms);

    /// Takes the rows in order.
    void add(unsigned int row, const double *u);

    /// Over this rank's cells.
    std::vector<std::vector<double>> of_parts;

  private:
    const std::size_t n_dofs;
    const unsigned int n_stages;

    /// The index of each entry is a place among the history's sites.
    std::vector<BoundaryTerms::Entry> shares;
    std::optional<LocalHistory> history;

    /// The stages of a step less its start. On a short step, M u itself would have too few digits.
    std::vector<double> changes;
    std::vector<double> start;
  };
} // namespace fracdeal::internal::front
