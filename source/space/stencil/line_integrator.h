#pragma once

#include "space/stencil/stencil_layout.h"
#include "space/stencil/tensor_rule.h"

#include <optional>

namespace fracdeal::internal
{
  /// One integral of a bilinear form: that of c u v, or of c du/dx_d dv/dx_d.
  struct StencilTerm
  {
    TensorRule rule;

    /// The coefficient c at the rule's points, and the axes along which it may vary there.
    FieldReader coefficient;
    std::array<bool, 3> varies;

    /// The direction d, if the term has derivatives.
    std::optional<std::size_t> derivative;
  };

  /// Computes the rows of a stencil, one line of free unknowns at a time. For one thread.
  ///
  /// The entry between the nodes a and b is the sum over the points of c times one factor per axis,
  /// AxisRule::pair(). So each line of points is summed along x once, and then added to the
  /// diagonals with the factors of y and z.
  class LineIntegrator
  {
  public:
    /// It keeps references. Terms without derivatives must come first.
    LineIntegrator(const StencilLayout &layout,
                   std::size_t n_diagonals,
                   const std::vector<StencilTerm> &terms);

    /// Computes the line of the unknowns j and k along y and z.
    void integrate(std::size_t j, std::size_t k);

    /// The entries of a diagonal in the rows of that line. In place of the main diagonal it gives
    /// the sums of the rows.
    const double *diagonal(const std::size_t index) const
    {
      return &table[index * n_nodes + first_free];
    }

    /// An entry toward a Dirichlet node. The diagonal has a zero in its place.
    struct Coupling
    {
      std::size_t row;
      std::size_t diagonal;
      double value;
    };

    /// Those of the line, by rows.
    std::vector<Coupling> couplings;

  private:
    double *entries(const std::size_t diagonal) { return &table[diagonal * n_nodes]; }

    void add_term(const StencilTerm &term, std::size_t j, std::size_t k);
    void sum_along_x(const StencilTerm &term, std::size_t line);
    void join_periodic_ends();
    void take_couplings(std::size_t j, std::size_t k);

    const StencilLayout &layout;
    const BoxNodes &nodes;
    std::size_t n_diagonals;
    const std::vector<StencilTerm> &terms;

    /// Along x.
    std::size_t n_nodes;
    std::size_t first_free;

    /// By diagonal and node.
    std::vector<double> table;

    /// The coefficient on a line of points, and its sums toward the neighbours -1, 0 and 1 in x.
    std::vector<double> values;
    std::vector<double> sums;
  };

  /// The node that a step leads to from a free node. A periodic direction wraps.
  BoxNodes::Node
  neighbour_of(const BoxNodes &nodes, BoxNodes::Node node, const StencilLayout::Step &step);
} // namespace fracdeal::internal
