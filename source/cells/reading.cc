#include "cells/reading.h"

#include <numeric>

namespace fracdeal::internal::front
{
  namespace
  {
    double distance_of(const Place &a, const Place &b)
    {
      using namespace cells;
      return norm(a - b);
    }

    bool is_at(const Parameters &p, const Place &probe, const Place &well)
    {
      return distance_of(probe, well) <= 1e-12 * p.domain.diameter();
    }

    bool is_well(const Parameters &p, const Place &source)
    {
      return p.dim > 1 || (p.turned_dims > 0 && source[0] == 0);
    }

    bool is_at_well(const Parameters &p, const Place &probe)
    {
      return std::any_of(p.point_sources.begin(), p.point_sources.end(),
                         [&](const Place &source)
                         { return is_well(p, source) && is_at(p, probe, source); });
    }

    Piece piece_in(const Picture &picture, const std::size_t cell, const int dim)
    {
      std::array<unsigned int, 10> points = {};
      picture.points_of(cell, points.data());
      const bool is_cube = picture.points_per_cell == 1U << dim;
      Piece::Corners corners = {};
      for (unsigned int v = 0; v < (is_cube ? 1U << dim : dim + 1U); ++v)
        corners[is_cube ? (v & 6) | corner_offset(v, 0) : v] = picture.place(points[v]);
      return {dim, !is_cube, corners};
    }

    /// Of some values at t = 0 and at the rows that count.
    Extent extent_in(const std::vector<double> &series,
                     const std::vector<std::size_t> &counted,
                     const bool with_start)
    {
      Extent extent = with_start ? Extent{series[0], series[0]} : Extent();
      for (const std::size_t row : counted)
        extent.add(series[row]);
      return extent;
    }
  } // namespace

  std::vector<Well> wells_of(const Parameters &p)
  {
    std::vector<Well> wells;
    for (const Place &source : p.point_sources)
    {
      double radius = 0.02 * p.domain.diameter();
      for (const Place &probe : p.probes)
        radius = is_at(p, probe, source) ? radius : std::min(radius, distance_of(probe, source));
      if (is_well(p, source))
        wells.push_back({source, radius});
    }
    return wells;
  }

  SamplePoints::SamplePoints(const Problem &coarse)
  {
    using namespace cells;
    const Parameters &p = coarse.parameters;
    const Picture &picture = *coarse.discretization.picture();
    const std::size_t n = std::min<std::size_t>(picture.n_cells << p.dim, 4096);
    for (std::size_t k = 0; k < n; ++k)
    {
      // The steps are the powers of 1 / g, where g^5 = g + 1. They spread points in four
      // dimensions as the golden ratio does in one.
      const auto spread = [k](const double step)
      { return std::fmod(0.5 + step * static_cast<double>(k + 1), 1.); };
      const double share = (static_cast<double>(k) + spread(0.5385972572)) / static_cast<double>(n);
      const Piece cell = piece_in(
        picture, static_cast<std::size_t>(share * static_cast<double>(picture.n_cells)), p.dim);
      const Place unit = {spread(0.8566748839), spread(0.7338918566), spread(0.6287067210)};
      places.push_back(cell.at(unit));
      weights.push_back(cell.jacobian(unit) * p.shell(places.back()[0]));
    }
    const double total = std::accumulate(weights.begin(), weights.end(), 0.);
    for (double &weight : weights)
      weight /= total;
    for (const auto &[well, radius] : wells_of(p))
      for (std::size_t k = 0; k < n; ++k)
        weights[k] = distance_of(places[k], well) > radius ? weights[k] : 0;

    // A picture has a point for each unknown, and some of a probe's lie around it.
    std::vector<double> numbers(picture.n_points);
    std::iota(numbers.begin(), numbers.end(), 0.);
    std::vector<std::size_t> point_of(numbers.size());
    numbers = coarse.discretization.at_points(std::move(numbers));
    for (std::size_t point = 0; point < numbers.size(); ++point)
      point_of[static_cast<std::size_t>(numbers[point])] = point;
    for (std::size_t k = 0; k < p.probes.size(); ++k)
      for (std::size_t v = 0; v < (p.mesh && p.mesh->has_simplices ? p.dim + 1U : 1U << p.dim); ++v)
      {
        const Place vertex = picture.place(point_of[coarse.discretization.probes[k][v].first]);
        const Place &probe = coarse.discretization.probe_places[k];
        places.push_back(probe + (0.2 / p.degree) * (vertex - probe));
        probes.push_back(k);
      }
  }

  Schedule::Schedule(const Parameters &p)
    : end_time(p.end_time)
    , settling_time(p.end_time / 100)
    , snapshots(p.snapshot_times)
    , rows(p.output_times)
  {
    for (const double time :
         p.keys["Output/Snapshot times"].empty() ? rows : joined<double>({rows, snapshots}))
      settling_time = time > 0 ? std::min(settling_time, time) : settling_time;
    for (unsigned int k = 1; k + 1 < p.n_snapshots && p.snapshot_times.empty(); ++k)
      snapshots.push_back(end_time * k / (p.n_snapshots - 1));
    snapshots.push_back(end_time);
  }

  std::function<bool(double)> Schedule::counting(const std::vector<double> &jumps) const
  {
    // Between jumps that all come quickly, the later half counts.
    double longest = end_time - jumps.back();
    for (std::size_t k = 1; k < jumps.size(); ++k)
      longest = std::max(longest, jumps[k] - jumps[k - 1]);
    return [jumps, end = end_time, wait = std::min(settling_time, longest / 2)](const double time)
    {
      // A result at the time of a jump is that just before it.
      const auto next = std::lower_bound(jumps.begin(), jumps.end(), time * (1 - 1e-12));
      return next != jumps.begin() &&
             (time >= end * (1 - 1e-14) || time - next[-1] >= wait * (1 - 1e-9));
    };
  }

  void Reading::finish(const Parameters &p, const Schedule &schedule)
  {
    // Rounding is not measured, and a solution that is constant has only its size to go by.
    const double size = whole_extent.magnitude();
    const double least = std::max(
      whole_extent.width() > 1e-13 * size ? 1e-13 * size / p.space_accuracy : size, 1e-290);
    whole_range = std::max(whole_extent.width(), least);
    range = std::max({extent.width(), 1e-3 * whole_range, least});

    const std::function<bool(double)> counts = schedule.counting(jumps);
    for (std::size_t row = 0; row < rows.times.size(); ++row)
      if (counts(rows.times[row]))
        counted.push_back(row);
    for (std::size_t k = 0; k < p.probes.size(); ++k)
    {
      probe_scales.push_back(
        is_at_well(p, p.probes[k])
          ? HUGE_VAL
          : std::max({extent_in(rows.probes[k], counted, true).width(), 1e-3 * range, least}));
      if (std::isfinite(probe_scales[k]))
        probes_to_watch.emplace_back(p.probes[k], probe_scales[k]);
    }
    std::stable_sort(probes_to_watch.begin(), probes_to_watch.end(),
                     [](const auto &a, const auto &b) { return a.second < b.second; });
    probes_to_watch.resize(std::min<std::size_t>(probes_to_watch.size(), 32));
  }

  InfiniteResults::InfiniteResults(const Problem &problem)
  {
    using namespace cells;
    const Parameters &p = problem.parameters;
    for (const Place &probe : p.probes)
      if (warnings.empty() && is_at_well(p, probe))
        warnings.push_back(message(
          p.keys.origin("Output/Probes"), ": The probe ", describe(probe, p.dim),
          " lies in a point source, where u is infinite. Its values only reflect the cells. Move "
          "it to the radius of the well."));
    if (p.dim == 1 || !(p.dirichlet_value.uses_label() || p.dirichlet_value.depends_on_place()))
      return;

    const Expression value = p.dirichlet_value.or_zero();
    const MeshPart faces = problem.discretization.part(MeshPart::Kind::dirichlet_faces);
    for (const double time : value.telling_times(p.end_time))
    {
      // At each vertex, the values with which each part comes near.
      std::map<Place, std::map<Label, Extent>> meetings;
      Extent all;
      for (std::size_t k = 0; k < faces.n_pieces; ++k)
      {
        const Piece face = faces.piece(k);
        for (int v = 0; v < (1 << face.dim); ++v)
        {
          const Place &vertex = face.corners[v];
          const Place inward = face.centre() - vertex;
          const double share = std::min(1e-5 * p.domain.diameter() / norm(inward), 1.);
          const double near = value(vertex + share * inward, time, face.label);
          meetings[vertex][face.label].add(near);
          all.add(near);
        }
      }
      for (const auto &[vertex, parts] : meetings)
        for (const auto &[id, own] : parts)
          for (const auto &other : parts)
            if (id != other.first &&
                magnitudes_of({own.least - other.second.largest, own.largest - other.second.least})
                    .least > 0.01 * all.width() + 1e-13 * all.magnitude())
              fluxes.insert(id);
    }
    std::string names;
    for (const Label id : fluxes)
      names += message(names.empty() ? "" : ", ", "flux_", id);
    if (!fluxes.empty())
      warnings.push_back(message(p.dirichlet_value.origin(),
                                 ": The value jumps where two parts meet, and an infinite flux "
                                 "passes between them. So ",
                                 names, " only reflect the cells."));
  }

  Distance distance_between(const Reading &fine,
                            const Reading &coarse,
                            const SamplePoints &points,
                            const InfiniteResults &infinite)
  {
    Distance largest;
    const auto add = [&](const double value, const std::string &name) {
      largest = value > largest.value ? Distance{value, name} : largest;
    };
    const auto add_series = [&](const std::vector<double> &a, const std::vector<double> &b,
                                const double scale, const double rounding, const std::string &name)
    {
      for (const std::size_t row : fine.counted)
        add((std::abs(a[row] - b[row]) - rounding) / scale, name);
    };

    const std::size_t n = points.weights.size();
    for (std::size_t k = 1; k < fine.sampled.size(); ++k)
    {
      double square = 0;
      for (std::size_t i = 0; i < n && fine.is_snapshot[k]; ++i)
        square +=
          points.weights[i] * std::pow((fine.sampled[k][i] - coarse.sampled[k][i]) / fine.range, 2);
      add(std::sqrt(square), "the field");
    }
    for (std::size_t k = 0; k < fine.probe_scales.size(); ++k)
      add_series(fine.rows.probes[k], coarse.rows.probes[k], fine.probe_scales[k], 0,
                 fine.rows.probe_names[k]);
    for (std::size_t i = n; i < points.places.size(); ++i)
    {
      Extent own;
      double distance = 0;
      for (std::size_t k = 0; k < fine.sampled.size(); ++k)
      {
        own.add(fine.sampled[k][i]);
        distance =
          k > 0 ? std::max(distance, std::abs(fine.sampled[k][i] - coarse.sampled[k][i])) : 0;
      }
      const std::size_t probe = points.probes[i - n];
      add(0.9 * distance / std::max(own.width(), fine.probe_scales[probe]),
          fine.rows.probe_names[probe]);
    }

    auto quantity = fine.balance.begin();
    const auto add_balance =
      [&](const std::vector<double> &a, const std::vector<double> &b, const std::string &name)
    {
      const double width = extent_in(a, fine.counted, true).width();
      const double later = extent_in(a, fine.counted, false).magnitude();
      add_series(a, b,
                 std::max(quantity->may_start_far ? std::min(width, later) : width,
                          1e-3 * quantity->unit * fine.range),
                 1e-14 * (quantity->weight_of_u * fine.whole_extent.magnitude() + later), name);
    };
    add_balance(fine.rows.content, coarse.rows.content, "the content");

    // A flux that is given has no scale. An error in its integral shows in the content.
    for (const auto &[id, flux] : fine.rows.fluxes)
      if (++quantity; quantity->unit > 0 && infinite.fluxes.count(id) == 0)
        add_balance(flux, coarse.rows.fluxes.at(id), message("flux_", id));
    for (const auto &[id, passed] : fine.rows.passed)
      if (++quantity; quantity->unit > 0 && infinite.fluxes.count(id) == 0)
        add_balance(passed, coarse.rows.passed.at(id), message("passed_", id));
    return largest;
  }
} // namespace fracdeal::internal::front
