#include "app/snapshots.h"

#include "system/system.h"

namespace fracdeal::app
{
  namespace
  {
    unsigned int last_point_of(const internal::Interpolation &recipe)
    {
      return recipe.first_point + static_cast<unsigned int>(recipe.weights.size()) - 1;
    }
  } // namespace

  Snapshots::Snapshots(const Parameters &parameters, const Model &model, OutputFolder *folder)
    : p(parameters)
    , model(model)
    , folder(folder)
    , takes_part(model.domain().ranks.any(folder != nullptr))
  {
  }

  void Snapshots::start()
  {
    const internal::TimeMatrix &time = model.system().system().time_matrix();
    times = p.snapshot_times;
    for (std::uint64_t k = times.size(), count = p.n_snapshots; k < count; ++k)
    {
      const auto n_steps = static_cast<unsigned int>(
        count == 1 ? p.n_steps : (2 * k * p.n_steps + count - 1) / (2 * (count - 1)));
      times.push_back(n_steps > 0 ? time.steps().time_of_step(n_steps - 1) : 0);
    }
    recipes.clear();
    for (const double at : times)
      recipes.push_back(time.interpolation(at));
    n_made = 0;
    recent.clear();
    held_back.clear();
  }

  std::vector<unsigned int> Snapshots::needed_points() const
  {
    std::set<unsigned int> points;
    for (const internal::Interpolation &recipe : recipes)
      for (unsigned int point = recipe.first_point; point <= last_point_of(recipe); ++point)
        points.insert(point);
    return {points.begin(), points.end()};
  }

  void Snapshots::add(const unsigned int point, const double *values)
  {
    if (!takes_part || n_made == recipes.size() || point < recipes[n_made].first_point)
      return;
    const std::size_t n = model.system().system().n_dofs();
    recent[point].assign(values, values + n);
    for (; n_made < recipes.size() && last_point_of(recipes[n_made]) == point; ++n_made)
    {
      const auto &[first, weights] = recipes[n_made];
      std::vector<double> sum(n);
      for (unsigned int k = 0; k < weights.size(); ++k)
        kernels::simd().combine(sum.data(), 1, sum.data(), weights[k], recent.at(first + k).data(),
                                n);

      constexpr std::size_t most_held_back = 64;
      if (p.accuracy > 0 && recipes.size() <= most_held_back)
        held_back[n_made] = std::move(sum);
      else
        write(n_made, sum.data());
    }
    recent.erase(recent.begin(), n_made < recipes.size()
                                   ? recent.lower_bound(recipes[n_made].first_point)
                                   : recent.end());
  }

  void Snapshots::write(const std::size_t number, const double *values)
  {
    if (!std::exchange(has_picture, true))
      if (const Picture picture = model.domain().picture(); folder != nullptr)
        writer.emplace(picture, p.accuracy > 0 ? std::min(1e-5, 0.1 * p.accuracy) : 1e-5);
    const internal::Partition &partition = model.system().system().space.partition();
    std::vector<double> whole;
    if (partition.is_divided())
    {
      whole.resize(folder != nullptr ? partition.n_global : 0);
      partition.gather(whole.data(), values, 0);
      values = whole.data();
    }
    if (folder != nullptr)
      folder->write(OutputFolder::snapshot_name(number),
                    [&](std::ostream &out) { writer->write(out, values, times[number]); });
  }

  void Snapshots::write_collection(std::ostream &out) const
  {
    // deal.II's writer would round the times to twelve digits.
    out
      << "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n  <Collection>\n";
    for (std::size_t k = 0; k < times.size(); ++k)
      out << "    <DataSet timestep=\"" << exactly(times[k]) << "\" part=\"0\" file=\""
          << OutputFolder::snapshot_name(k) << "\"/>\n";
    out << "  </Collection>\n</VTKFile>\n";
  }

  void Snapshots::finish()
  {
    for (const auto &[number, values] : held_back)
      write(number, values.data());
    if (folder != nullptr && !times.empty())
      folder->write(OutputFolder::collection_name,
                    [&](std::ostream &out) { write_collection(out); });
  }
} // namespace fracdeal::app
