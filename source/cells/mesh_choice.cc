// The choice for a mesh file. The cells with most of the error are halved: quadrilaterals and
// hexahedra with hanging nodes, and simplices by bisection.

#include "cells/cell_choice.h"
#include "discretization/simplex_refinement.h"
#include "discretization/triangulation.h"
#include "watches/missed_data.h"

#include <numeric>

namespace fracdeal::internal::front
{
  namespace
  {
    class MeshChoice : public CellChoice
    {
    public:
      MeshChoice(const Parameters &p, const unsigned int most_degree)
        : p(p)
        , coarse(p)
      {
        coarse.degree = degree_for(
          p, std::min(p.mesh->has_simplices ? 2U : 5U - p.dim, most_degree), p.count_cells());
        order = 2 * coarse.degree;
        node_limit = most_nodes(p, coarse.degree);

        // Where a Dirichlet part ends on a straight side, halving the cells halves the error.
        trust = 1.25;
      }

      Cells cells(const bool is_fine) const override
      {
        Cells made = coarse;
        if (is_fine && made.marks.empty())
          ++made.refinements;
        else if (is_fine)
          made.marks.emplace_back();
        return made;
      }

      double review(const Problem &problem, const Reading &reading) override
      {
        // The estimator works in single precision, and is slow.
        std::vector<std::vector<double>> fields;
        const std::size_t n = reading.fields.size() - 1;
        for (std::size_t k = 0, n_taken = std::min<std::size_t>(n, 5); k < n_taken; ++k)
          for (double &value : fields.emplace_back(
                 reading.fields[n - k * (n - 1) / std::max<std::size_t>(n_taken - 1, 1)]))
            value /= reading.whole_range;
        errors = problem.discretization.cell_errors(fields, problem.parameters);
        weigh_errors(problem.discretization.part(MeshPart::Kind::cells), reading);

        // What the cells do not see leaves no trace in the solution.
        for (const Expression &coefficient : p.coefficients())
          for (const auto &narrow :
               narrow_pieces(problem, coefficient, MeshPart::Kind::cells, 100'000))
            errors[narrow.first] = HUGE_VAL;
        problem.system.system().communicator.max(errors.data(), errors.size());
        return std::accumulate(errors.begin(), errors.end(), 0.);
      }

      void refine(const double goal, const double excess) override
      {
        if (excess > 1)
          refine_everywhere();
        else
          refine_to(goal);
      }

    private:
      void refine_to(const double goal)
      {
        std::vector<std::size_t> ranking(errors.size());
        std::iota(ranking.begin(), ranking.end(), 0);
        std::sort(ranking.begin(), ranking.end(),
                  [&](const std::size_t a, const std::size_t b)
                  { return std::pair(errors[a], a) > std::pair(errors[b], b); });
        const double total = std::accumulate(errors.begin(), errors.end(), 0.);
        const double room = std::max(
          (node_limit / nodes_per_cell(p, coarse.degree) - static_cast<double>(errors.size())) /
            std::ldexp(1.5, p.dim),
          1.);

        // The marked cells have nearly all of the error, or enough of it for the goal.
        std::vector<bool> marks(errors.size());
        double left = total;
        for (std::size_t k = 0; k < ranking.size() && !is_at_limit; ++k)
        {
          if (std::isinf(total) ? std::isfinite(errors[ranking[k]])
                                : left < std::max(0.1 * total, goal / 4) && k > 0)
            break;
          marks[ranking[k]] = true;
          left -= errors[ranking[k]];
          is_at_limit = static_cast<double>(k + 1) >= room;
        }
        halve(std::move(marks));
      }

      void refine_everywhere()
      {
        Geometry now = p;
        static_cast<Cells &>(now) = cells(true);
        is_at_limit =
          is_at_limit || now.count_cells() * nodes_per_cell(p, coarse.degree) > node_limit;
        if (!is_at_limit)
          coarse = cells(true);
      }

      /// Turns the largest error in each cell into its part in the errors of the results.
      void weigh_errors(const MeshPart &part, const Reading &reading)
      {
        using namespace cells;
        const std::vector<Well> wells = wells_of(p);
        std::vector<double> squares(errors.size());
        for (std::size_t k = 0; k < errors.size(); ++k)
        {
          const Piece cell = part.piece(k);
          const double size = cell.zone().diameter();
          const double share = size / p.domain.diameter();
          const double error = errors[k];
          squares[k] = error * error * std::pow(share, p.dim);

          // The energy of an error spreads it all over the domain, but for that at a well. At
          // degree 1, the errors of smooth cells largely cancel.
          errors[k] = (coarse.degree == 1 ? 1 : 10) * squares[k] / (share * share);
          for (const auto &[well, radius] : wells)
            errors[k] *= std::min(std::pow((size + norm(cell.centre() - well)) / radius, 4), 1.);
          double at_probes = 0;
          for (const auto &[probe, scale] : reading.probes_to_watch)
            at_probes = std::max(
              at_probes, error * reading.whole_range / scale *
                           std::pow(1 + 2 * norm(cell.centre() - probe) / size, -2 - p.dim));
          errors[k] += at_probes;
        }
        const double root = std::sqrt(std::accumulate(squares.begin(), squares.end(), 0.));
        for (std::size_t k = 0; k < errors.size() && root > 0; ++k)
          errors[k] += squares[k] / root;
      }

      void halve(std::vector<bool> marks)
      {
        if (!coarse.mesh->has_simplices || p.dim == 1)
          return coarse.marks.push_back(std::move(marks));
        const unsigned int n = std::exchange(coarse.refinements, 0);
        CheckedMesh mesh = n > 0 ? refined(*coarse.mesh, n) : *coarse.mesh;
        bisect(mesh, marks);
        coarse.mesh = std::make_shared<const CheckedMesh>(std::move(mesh));
      }

      const Parameters &p;
      Cells coarse;

      /// For each coarse cell, from the last review.
      std::vector<double> errors;
    };
  } // namespace

  std::unique_ptr<CellChoice> CellChoice::of_mesh(const Parameters &p,
                                                  const unsigned int most_degree)
  {
    return std::make_unique<MeshChoice>(p, most_degree);
  }
} // namespace fracdeal::internal::front
