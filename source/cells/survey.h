#pragma once

// What the formulas alone tell of the cells that a box needs.

#include "inputs/parameters.h"

namespace fracdeal::internal::front
{
  struct Survey
  {
    explicit Survey(const Parameters &p);

    struct AlongAxis
    {
      std::vector<double> jumps;
      std::vector<double> kinks;

      /// Those of the jumps and faces that leave an error of the first order in a cell's size.
      std::vector<double> steps;

      /// The faces on which some data is infinite, or a Dirichlet value meets no diffusion.
      std::vector<double> poles;

      /// Where the data changes over a short length, and that length.
      std::vector<std::pair<Extent, double>> lengths;
    };
    std::array<AlongAxis, 3> axes;

    /// Whether some jump follows no grid line: of a coefficient, or of other data. One that moves
    /// counts for both.
    bool has_curved_coefficient = false;
    bool has_curved_data = false;

    /// Whether the diffusion vanishes with u, so that a front has a sharp edge.
    bool has_free_boundary = false;

  private:
    enum class Role
    {
      /// The discretisation integrates it, however rough it is.
      load,

      /// It is taken at quadrature points, and at nodes.
      coefficient,
      nodal
    };

    void add_face(const Parameters &p, Label id);
    void add(const Parameters &p, const Features &data, const Zone &zone, Role role);
    void add_rows(
      const Parameters &p, const Features &data, const Feature &feature, const Zone &zone, int d);
    void add_switch(const Parameters &p,
                    const Features &data,
                    const Feature &feature,
                    const Zone &zone,
                    int d,
                    Role role);
  };
} // namespace fracdeal::internal::front
