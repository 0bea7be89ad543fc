// A discretisation sees its data only at its quadrature points or nodes. A feature narrower than a
// cell is then missed or overrated, and no residual shows it. At each time, the search
//
// 1. samples the data, and climbs from the highest and the lowest sample to an extreme nearby;
// 2. checks whether the data repeats with the mesh;
// 3. adds the places that the formula's numbers point to;
// 4. around the few candidates that stand out most, compares the discretisation's integral with a
//    far finer one.
//
// Where ranks divide the pieces, they add up their samples and integrals, and so decide alike.

#include "watches/narrow_feature.h"

#include "base/parallel.h"
#include "inputs/expression/formula_on_points.h"
#include "watches/piece.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

namespace fracdeal::internal::front
{
  namespace
  {
    double distance(const Place &a, const Place &b)
    {
      using namespace cells;
      return norm(a - b);
    }

    struct Candidate
    {
      Place place;
      double value;

      /// By how much it stands out on both sides within a cell's size, and the level around it.
      double height = 0;
      double surroundings = 0;
    };

    /// The search at one time.
    struct Search
    {
      /// NaN where there is none, which is an error only if the discretisation needs it.
      double value(const Place &place) const
      {
        double found = std::nan("");
        succeeds([&] { found = data(place, time); });
        return found;
      }

      /// A piece and a point of the unit cube, from a sequence that spreads evenly in all
      /// dimensions.
      std::pair<std::size_t, Place> sample(const std::size_t k, const std::size_t n_samples) const
      {
        AssertIndexRange(k, n_samples);

        // The steps are the powers 1 to 4 of 1 / g, where g^5 = g + 1. They do for four dimensions
        // what the golden ratio does for one.
        const auto spread = [&](const double step)
        {
          const double sum = 0.5 + step * static_cast<double>(k);
          return sum - std::floor(sum);
        };
        const double share =
          (static_cast<double>(k) + spread(0.5385972572)) / static_cast<double>(n_samples);
        return {std::min(static_cast<std::size_t>(share * static_cast<double>(part.n_pieces)),
                         part.n_pieces - 1),
                {spread(0.8566748839), spread(0.7338918566), spread(0.6287067210)}};
      }

      /// Goes uphill, or downhill, along the edges of a piece in ever shorter steps.
      Candidate climb(const Piece &piece, Candidate best, const double sign) const
      {
        using namespace cells;
        double step = 1;
        for (unsigned int round = 0; round < 200 && step > 1e-5; ++round)
        {
          const double before = best.value;
          for (int k = 0; k < 2 * part.dim; ++k)
          {
            Place next = best.place + (k % 2 == 0 ? step : -step) * piece.edges[k / 2];
            for (int d = 0; d < part.space_dim; ++d)
              next[d] = std::clamp(next[d], part.lower[d], part.upper[d]);
            if (const double found = value(next); sign * found > sign * best.value)
              best = {next, found};
          }
          step /= best.value == before ? 2 : 1;
        }
        return best;
      }

      /// The extreme near the highest of all samples, or the lowest.
      Candidate extreme(const std::vector<Candidate> &samples, const double sign) const
      {
        const auto best_of = [sign](const std::vector<Candidate> &all)
        {
          std::size_t best = 0;
          for (std::size_t k = 0; k < all.size(); ++k)
            best = sign * all[k].value > sign * all[best].value || std::isnan(all[best].value)
                     ? k
                     : best;
          return best;
        };
        std::vector<Candidate> starts;
        std::vector<Candidate> ends;
        if (!samples.empty())
        {
          const std::size_t best = best_of(samples);
          starts.push_back(samples[best]);
          ends.push_back(
            climb(Piece(part, sample(best, samples.size()).first), samples[best], sign));
        }
        const std::size_t winner = best_of(ranks.concatenate(starts));
        return ranks.concatenate(ends)[winner];
      }

      /// Adds a grid of places. Its coordinates are the ends of the domain, zero, some of the
      /// formula's numbers with either sign, and the midpoints between those.
      void add_landmarks(std::vector<Candidate> &candidates) const
      {
        std::vector<double> along[3] = {{0}, {0}, {0}};
        for (int d = 0; d < part.space_dim; ++d)
        {
          std::set<double> found = {part.lower[d], part.upper[d]};
          for (const double number : data.landmarks())
            for (const double x : {number, -number})
              if (x > part.lower[d] && x < part.upper[d] && found.size() < 10)
                found.insert(x);
          if (part.lower[d] < 0 && part.upper[d] > 0)
            found.insert(0);
          along[d].clear();
          for (const double x : found)
          {
            if (!along[d].empty())
              along[d].push_back((along[d].back() + x) / 2);
            along[d].push_back(x);
          }
        }
        for (const double z : along[2])
          for (const double y : along[1])
            for (const double x : along[0])
              candidates.push_back({{x, y, z}, value({x, y, z})});
      }

      /// Along each axis, the height is the smaller of the drops to the two sides, if they have one
      /// sign. So a plain jump has none. The largest over the axes counts.
      void measure_height(Candidate &candidate) const
      {
        for (int d = 0; d < part.space_dim; ++d)
        {
          // Beyond the domain the data may mean nothing, so there the other side stands in.
          double drops[2] = {};
          for (int side = 0; side < 2 && extent[d] > 0; ++side)
          {
            Place next = candidate.place;
            next[d] += side == 0 ? -extent[d] : extent[d];
            if (next[d] < part.lower[d] || next[d] > part.upper[d])
              next[d] = 2 * candidate.place[d] - next[d];
            drops[side] = candidate.value - value(next);
          }
          const double height = std::min(std::abs(drops[0]), std::abs(drops[1]));
          if (drops[0] * drops[1] > 0 && height > candidate.height)
          {
            candidate.height = height;
            candidate.surroundings = candidate.value - (drops[0] + drops[1]) / 2;
          }
        }
      }

      bool is_misjudged(const Candidate &candidate) const
      {
        // A smooth window of three cells around the candidate, over the data less its surroundings.
        const auto window = [&](const Place &place)
        {
          double square = 0;
          for (int d = 0; d < part.space_dim; ++d)
            square += std::pow((place[d] - candidate.place[d]) / (3 * extent[d] + 1e-300), 2);
          return square < 1 ? (1 - square) * (1 - square) : 0;
        };

        // Its integral and that of its magnitude, by the discretisation's points and by zooming in.
        std::array<double, 2> seen = {};
        std::array<double, 2> exact = {};
        const auto add = [&](std::array<double, 2> &sums, const Place &place, const double weight)
        {
          const double share = weight * window(place);
          const double term = share > 0 ? share * (value(place) - candidate.surroundings) : 0;
          sums = std::isnan(term) ? sums : std::array{sums[0] + term, sums[1] + std::abs(term)};
        };

        // The midpoint rule, on boxes that shrink toward the candidate. `length` is their usual
        // side.
        const std::function<void(const Piece &, const Place &, const Place &, double)> zoom =
          [&](const Piece &piece, const Place &middle, const Place &sides, const double length)
        {
          const Place place = piece.at(middle);
          if (length <= 0.125 &&
              (length < 1e-6 || distance(place, candidate.place) > 2 * length * piece.size))
            return add(exact, place, sides[0] * sides[1] * sides[2] * piece.jacobian(middle));

          // Toward a merged corner of a simplex a side shrinks by itself. Halving it too would give
          // millions of boxes in one place.
          Place halves = sides;
          int whole = 0;
          for (int d = 0; d < part.dim; ++d)
            if (length > 0.125 || piece.shrinkage(middle, d) * sides[d] > length / 2)
              halves[d] /= 2;
            else
              whole |= 1 << d;
          for (int v = 0; v < (1 << part.dim); ++v)
          {
            Place next = middle;
            for (int d = 0; d < part.dim; ++d)
              next[d] += ((v >> d & 1) - 0.5) * (sides[d] - halves[d]);
            if ((v & whole) == 0)
              zoom(piece, next, halves, length / 2);
          }
        };

        double least_mean = std::nan("");
        for (std::size_t k = 0; k < part.n_pieces; ++k)
        {
          // The window reaches 3 extents, and a piece 1 more from its first corner.
          const Place corner = part.corners(k)[0];
          bool is_near = true;
          for (int d = 0; d < part.space_dim; ++d)
            is_near = is_near && std::abs(corner[d] - candidate.place[d]) <= 4.01 * extent[d];
          if (!is_near)
            continue;
          const Piece piece(part, k);
          for (std::size_t q = 0; q < part.points.size(); ++q)
          {
            const auto [place, jacobian] = piece.from_reference(part.points[q]);
            add(seen, place, part.weights[q] * jacobian);
          }
          zoom(piece, {0.5, 0.5, 0.5}, {1, 1, 1}, 1);
          least_mean = std::fmin(least_mean, seen_mean(piece));
        }

        ranks.sum(seen.data(), seen.size());
        ranks.sum(exact.data(), exact.size());
        for (const double mean : ranks.concatenate(std::vector{least_mean}))
          least_mean = std::fmin(least_mean, mean);

        // A barrier leaks if no cell near it has a mean nearly as low, however small its integral
        // is.
        if (conductivity && candidate.value < candidate.surroundings / 10 &&
            least_mean > 3 * candidate.value)
          return true;
        return std::abs(seen[0] - exact[0]) > 0.4 * std::max(seen[1], exact[1]);
      }

      /// The mean over a piece, by the discretisation's points.
      double seen_mean(const Piece &piece) const
      {
        double sum = 0;
        double weight = 0;
        for (std::size_t q = 0; q < part.points.size(); ++q)
        {
          sum += part.weights[q] * value(piece.from_reference(part.points[q]).first);
          weight += part.weights[q];
        }
        return sum / weight;
      }

      /// Whether the data repeats with the mesh, so that its points see another mean everywhere.
      bool is_aliased(const std::vector<Candidate> &samples) const
      {
        std::vector<double> values;
        double bias = 0;
        double squares = 0;
        const auto n_in_all =
          static_cast<std::size_t>(ranks.sum(static_cast<double>(samples.size())));
        for (std::size_t k = 0; k < samples.size(); k += 1 + 2 * (n_in_all / 1024))
        {
          const double off =
            samples[k].value - seen_mean(Piece(part, sample(k, samples.size()).first));
          if (std::isnan(off))
            continue;
          values.push_back(samples[k].value);
          bias += off;
          squares += off * off;
        }
        values = ranks.concatenate(std::move(values));
        bias = ranks.sum(bias);
        squares = ranks.sum(squares);
        const double mean =
          std::accumulate(values.begin(), values.end(), 0.) / static_cast<double>(values.size());
        double spread = 0;
        for (const double found : values)
          spread += std::abs(found - mean) + 1e-12 * std::abs(mean);

        // The bias must be large beside what the data varies by, and beside what chance explains.
        // All three are sums over the samples. Without a bias, the sum would have a standard
        // deviation of about sqrt(squares).
        return std::abs(bias) > std::max(0.75 * spread, 6 * std::sqrt(squares));
      }

      /// With so many samples on this rank.
      std::optional<Place> run(const std::size_t n_samples)
      {
        std::vector<Candidate> samples(n_samples);
        for_chunks(n_samples, 1024,
                   [&](const std::size_t begin, const std::size_t end)
                   {
                     for (std::size_t k = begin; k < end; ++k)
                     {
                       const auto [number, unit] = sample(k, n_samples);
                       const Place place = Piece(part, number).at(unit);
                       samples[k] = {place, value(place)};
                     }
                   });
        for (std::size_t k = 0; k < n_samples; k += 1 + n_samples / 256)
          for (const Place &edge : Piece(part, sample(k, n_samples).first).edges)
            for (int d = 0; d < part.space_dim; ++d)
              extent[d] = std::max(extent[d], std::abs(edge[d]));
        ranks.max(extent.data(), extent.size());

        std::vector<Candidate> candidates = {extreme(samples, 1), extreme(samples, -1)};
        if (is_aliased(samples))
          return candidates[0].place;
        const double range = candidates[0].value - candidates[1].value;
        add_landmarks(candidates);
        for (Candidate &candidate : candidates)
          measure_height(candidate);
        std::stable_sort(candidates.begin(), candidates.end(),
                         [](const Candidate &a, const Candidate &b)
                         { return a.height > b.height; });

        std::vector<Place> tried;
        for (const Candidate &candidate : candidates)
        {
          if (!(candidate.height > 0.2 * range + 1e-13 * std::abs(candidate.value)) ||
              tried.size() == 6)
            break;
          if (std::any_of(tried.begin(), tried.end(),
                          [&](const Place &place)
                          { return distance(place, candidate.place) < cells::norm(extent) / 2; }))
            continue;
          if (is_misjudged(candidate))
            return candidate.place;
          tried.push_back(candidate.place);
        }
        return std::nullopt;
      }

      const MeshPart &part;
      const Expression &data;
      double time;
      bool conductivity;
      const Communicator &ranks;

      /// The extent of a large piece along each axis.
      Place extent = {};
    };
  } // namespace

  std::optional<Place> find_narrow_feature(const MeshPart &part,
                                           const Expression &data,
                                           const std::vector<double> &times,
                                           const bool conductivity,
                                           const Communicator &ranks)
  {
    Assert(!times.empty(), dealii::ExcInternalError());
    AssertDimension(part.weights.size(), part.points.size());

    // All times and ranks share one budget of samples.
    const auto n_pieces = static_cast<std::size_t>(ranks.sum(static_cast<double>(part.n_pieces)));
    const std::size_t budget = std::min(65536 / times.size(), 64 * n_pieces);
    for (std::size_t k = 0; k < times.size() && budget > 0; ++k)
      if (const std::optional<Place> place = Search{part, data, times[k], conductivity, ranks}.run(
            divide_up(budget * part.n_pieces, n_pieces)))
        return place;
    return std::nullopt;
  }
} // namespace fracdeal::internal::front
