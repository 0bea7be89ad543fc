// The unit cube of a piece is first cut at the jumps that depend on one coordinate. Its boxes are
// then halved wherever the data is rough, as long as the rough ones stay few. Each box gets a Gauss
// rule. In one that is still rough, the lines of that rule are cut at the jumps.

#include "discretization/fine_rule.h"

#include "base/parallel.h"
#include "inputs/expression/shadow.h"

#include <deal.II/base/quadrature_lib.h>

#include <numeric>

namespace fracdeal::internal::front
{
  namespace
  {
    /// All pieces together get about so many points, unless each is halved only once.
    constexpr double most_fine_points = 3e5;

    struct UnitBox
    {
      /// Its lower or upper half along an axis.
      UnitBox half(const int d, const int side) const
      {
        UnitBox box = *this;
        (side == 0 ? box.upper : box.lower)[d] = (lower[d] + upper[d]) / 2;
        return box;
      }

      Place lower = {};
      Place upper = {1, 1, 1};
    };

    class FineRule
    {
    public:
      FineRule(const Features &data, const unsigned int degree, const double points_per_piece)
        : data(data)
        , degree(degree)
        , is_steep(!std::all_of(data.all.begin(), data.all.end(), std::mem_fn(&Feature::is_switch)))
        , has_jumps(std::any_of(data.all.begin(),
                                data.all.end(),
                                [](const Feature &feature)
                                { return feature.kind == Feature::Kind::jump; }))
        , points_per_piece(points_per_piece)
      {
        for (unsigned int n = 1; n <= degree + 4; ++n)
          rules.emplace_back(n);
      }

      /// Points of the unit cube, and their weights in it.
      using Points = std::vector<std::pair<Place, double>>;

      Points on(const Piece &piece) const
      {
        Points points;
        std::vector<UnitBox> rough;
        const auto sort_in = [&](const UnitBox &box, const unsigned int depth)
        {
          if (is_rough(piece, box))
            rough.push_back(box);
          else
            add_gauss(points, box, piece.dim, rule_at(depth, piece.dim));
        };
        for (const UnitBox &box : cut_at_planes(piece))
          sort_in(box, 0);
        unsigned int depth = 0;
        for (; !rough.empty() && depth < 40; ++depth)
        {
          const double per_box = 4 * std::pow(rule_at(depth, piece.dim).size(), piece.dim);
          if (static_cast<double>(rough.size()) > std::clamp(points_per_piece / per_box, 1., 128.))
            break;
          for (const UnitBox &box : std::exchange(rough, {}))
            for (int child = 0; child < (1 << piece.dim); ++child)
            {
              UnitBox part = box;
              for (int d = 0; d < piece.dim; ++d)
                part = part.half(d, child >> d & 1);
              sort_in(part, depth + 1);
            }
        }
        for (const UnitBox &box : rough)
          add_cut_lines(points, piece, box, rule_at(depth, piece.dim));
        return points;
      }

    private:
      using Gauss = dealii::QGauss<1>;

      bool is_rough(const Piece &piece, const UnitBox &box) const
      {
        return data.is_rough(piece.part(box.lower, box.upper).zone().with_margin(-1), degree, true);
      }

      std::vector<UnitBox> cut_at_planes(const Piece &piece) const
      {
        std::vector<UnitBox> boxes(1);
        for (int d = 0; d < piece.dim; ++d)
        {
          std::set<double> cuts = {1};
          for (const Feature &feature : data.all)
            if (const unsigned int bits = feature.variables & ~Formula::label_bit;
                feature.kind == Feature::Kind::jump && (bits & (bits - 1)) == 0)
            {
              const auto meets = [&](const Extent &along)
              {
                UnitBox slab;
                slab.lower[d] = along.least;
                slab.upper[d] = along.largest;
                return data.switches(feature,
                                     data.enclose(piece.part(slab.lower, slab.upper).zone()));
              };
              const Shadow shadow({0, 1}, 64, meets);
              for (const double end : shadow.ends)
                if (shadow.is_complete() && end > 1e-14 && end < 1 - 1e-14 &&
                    cuts.size() * boxes.size() < 512)
                  cuts.insert(end);
            }
          for (UnitBox box : std::exchange(boxes, {}))
            for (const double cut : cuts)
            {
              box.upper[d] = cut;
              boxes.push_back(box);
              box.lower[d] = cut;
            }
        }
        return boxes;
      }

      /// In a small box the shape functions need few points.
      const Gauss &rule_at(const unsigned int depth, const int dim) const
      {
        return rules[dim == 1   ? degree + 3
                     : is_steep ? 3 + degree / 3
                                : degree - std::min(depth / 2, degree - 1)];
      }

      /// The rule along the first `n_axes`, but for the `skipped` one.
      static void add_gauss(Points &points,
                            const UnitBox &box,
                            const int n_axes,
                            const Gauss &rule,
                            const int skipped = -1)
      {
        Points found = {{box.lower, 1}};
        for (int d = 0; d < n_axes; ++d)
          if (d != skipped)
            for (const auto &[start, weight] : std::exchange(found, {}))
              add_line(found, start, weight, d, {box.lower[d], box.upper[d]}, rule);
        points.insert(points.end(), found.begin(), found.end());
      }

      static void add_line(Points &points,
                           Place place,
                           const double weight,
                           const int d,
                           const Extent &along,
                           const Gauss &rule)
      {
        for (unsigned int q = 0; q < rule.size(); ++q)
        {
          place[d] = along.least + along.width() * rule.point(q)[0];
          points.emplace_back(place, weight * along.width() * rule.weight(q));
        }
      }

      /// The axis along which the most lines meet a jump.
      int crossing_axis(const Piece &piece, const UnitBox &box) const
      {
        std::array<int, 3> counts = {};
        for (int d = 0; d < piece.dim; ++d)
        {
          Points starts;
          add_gauss(starts, box, piece.dim, rules[1], d);
          for (const auto &start : starts)
            counts[d] += is_rough(piece, line_from(start.first, box, d)) ? 1 : 0;
        }
        return static_cast<int>(std::max_element(counts.begin(), counts.end()) - counts.begin());
      }

      static UnitBox line_from(const Place &start, const UnitBox &box, const int d)
      {
        UnitBox line = {start, start};
        line.upper[d] = box.upper[d];
        return line;
      }

      /// Appends the first few places along a line at which it stays rough however short it gets.
      void find_cuts(std::vector<double> &cuts,
                     const Piece &piece,
                     const UnitBox &line,
                     const int d,
                     const unsigned int depth = 0) const
      {
        if (cuts.size() > 8 || !is_rough(piece, line))
          return;
        if (depth == (!has_jumps ? 7 : piece.dim < 3 ? 24 : 14))
          return cuts.push_back((line.lower[d] + line.upper[d]) / 2);
        const UnitBox halves[] = {line.half(d, 0), line.half(d, 1)};
        const std::size_t n_before = cuts.size();
        for (const UnitBox &half : halves)
          find_cuts(cuts, piece, half, d, depth + 1);

        // The jump may lie just between the halves.
        if (cuts.size() == n_before)
          cuts.push_back(halves[0].upper[d]);
      }

      void
      add_cut_lines(Points &points, const Piece &piece, const UnitBox &box, const Gauss &rule) const
      {
        const int d = crossing_axis(piece, box);
        Points starts;
        add_gauss(starts, box, piece.dim, rule, d);
        for (const auto &[start, weight] : starts)
        {
          std::vector<double> cuts = {box.lower[d]};
          find_cuts(cuts, piece, line_from(start, box, d), d);
          cuts.push_back(box.upper[d]);
          for (std::size_t k = 1; k < cuts.size(); ++k)
            add_line(points, start, weight, d, {cuts[k - 1], cuts[k]}, rule);
        }
      }

      const Features &data;
      const unsigned int degree;
      const bool is_steep;
      const bool has_jumps;
      const double points_per_piece;

      /// With 1 point, 2 points, and so on.
      std::vector<Gauss> rules;
    };
  } // namespace

  std::vector<std::size_t> rough_pieces(const MeshPart &part,
                                        const Features &data,
                                        const unsigned int degree,
                                        const bool seen_at_nodes)
  {
    // A test such as x < 1e-9 picks a face, and is not meant for a sliver of those beside it.
    const auto zone_of = [&](const Piece &piece)
    {
      return seen_at_nodes ? piece.zone().with_margin(1)
                           : piece.zone().with_margin(-1, part.has_faces ? 1e-6 : 1e-12);
    };
    const auto search = [&](const std::size_t begin, const std::size_t end)
    {
      std::vector<std::size_t> found;
      for (std::vector<Range> open = {{begin, end}}; !open.empty();)
      {
        const Range range = open.back();
        const std::size_t middle = range.begin + range.size() / 2;
        open.pop_back();
        if (range.size() > 1 &&
            (!part.zone || data.is_rough(part.zone(range).with_margin(1), degree, true)))
          open.insert(open.end(), {{middle, range.end}, {range.begin, middle}});
        else if (range.size() == 1 && data.is_rough(zone_of(part.piece(middle)), degree, false))
          found.push_back(middle);
      }
      return found;
    };
    return joined(map_chunks(part.n_pieces, 4096, search));
  }

  std::vector<Place>
  fine_points(const Piece &piece, const Features &data, const unsigned int degree)
  {
    std::vector<Place> places;
    for (const auto &point : FineRule(data, degree, 200).on(piece))
      places.push_back(piece.at(point.first));
    return places;
  }

  void for_fine_rules(const Discretization &domain,
                      const MeshPart::Kind kind,
                      const Features &data,
                      const bool seen_at_nodes,
                      const bool visits_all,
                      const FineVisitor &visit)
  {
    if (data.all.empty() && !visits_all)
      return;
    const unsigned int degree = domain.geometry.degree;
    const MeshPart part = domain.part(kind);
    const std::vector<std::size_t> rough = rough_pieces(part, data, degree, seen_at_nodes);
    const FineRule rule(data, degree,
                        most_fine_points / domain.ranks.sum(static_cast<double>(rough.size())));
    Patch fine;
    std::vector<std::size_t> numbers = rough;
    if (visits_all)
    {
      numbers.resize(part.n_pieces);
      std::iota(numbers.begin(), numbers.end(), 0);
    }
    auto next = numbers.begin();
    part.for_rules(numbers,
                   [&](const Piece &piece, const Patch &own, const MeshPart::AppendShapes &append)
                   {
                     fine = {own.label, own.dofs, {}, {}, {}};
                     for (const auto &[unit, weight] : rule.on(piece))
                     {
                       fine.points.push_back(piece.at(unit));
                       fine.weights.push_back(weight * piece.jacobian(unit));
                       append(unit, fine.shapes);
                     }
                     visit(own, fine, std::binary_search(rough.begin(), rough.end(), *next++));
                   });
  }
} // namespace fracdeal::internal::front
