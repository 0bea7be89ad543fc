#pragma once

#include "cells/reading.h"

namespace fracdeal::internal::front
{
  /// Two spaces, of which the fine one has each coarse cell halved, and the way to refine them.
  /// Every rank has the same.
  class CellChoice
  {
  public:
    virtual ~CellChoice() = default;

    /// For a box, or for a mesh file. It keeps the reference. `most_degree` limits a degree
    /// that is left open.
    static std::unique_ptr<CellChoice>
    of_box(const Parameters &p, double settling_time, unsigned int most_degree);
    static std::unique_ptr<CellChoice> of_mesh(const Parameters &p, unsigned int most_degree);

    virtual Cells cells(bool is_fine) const = 0;

    /// Looks at a solution on the coarse cells, and returns a guess at its error. Collective.
    virtual double review(const Problem &coarse, const Reading &reading) = 0;

    /// Refines where that review has found too much for the goal, which may be infinite. It also
    /// refines everywhere for an error that is `excess` times too large, if that is above 1.
    virtual void refine(double goal, double excess) = 0;

    /// The most that the fine space's error can be, over the distance between the two.
    double trust = 0;

    /// At best, the error falls with this power of the cells' size.
    double order = 0;

    /// If not, the error is the same in all cells that an edge passes, however small they are.
    bool has_reviews = true;

    void lower_limit(const double n_nodes) { node_limit = std::min(node_limit, n_nodes); }

    /// The fine space gets no more nodes than this, and then `is_at_limit`.
    double node_limit = 0;
    bool is_at_limit = false;
  };

  /// The limit of work for a degree, with so many time points.
  double most_nodes(const Parameters &p, unsigned int degree, double n_time_points = 1);

  /// The user's degree, or else the highest up to `that_pays` that the other keys allow, and that
  /// leaves room to refine so many coarse cells.
  unsigned int degree_for(const Parameters &p, unsigned int that_pays, double n_cells);

  /// The nodes of the fine space for each coarse cell, roughly.
  double nodes_per_cell(const Parameters &p, unsigned int degree);
} // namespace fracdeal::internal::front
