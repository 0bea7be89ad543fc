#include "system/data_builder.h"

namespace fracdeal::internal
{
  std::vector<double> DataBuilder::sample(FieldPointer field, const MakeRule &rule) const
  {
    std::vector<double> values(data.system->n_dofs());
    data.system->communicator.run_and_share_errors(
      [&] { SampledField(std::move(field), rule(), false).apply(0, values.data()); });
    return values;
  }

  std::function<void(double, double *)>
  DataBuilder::follow(const char *name, FieldPointer field, const MakeRule &rule)
  {
    std::shared_ptr<const SampledField> sampled;
    data.system->communicator.run_and_share_errors(
      [&] { sampled = std::make_shared<const SampledField>(std::move(field), rule(), true); });
    data.signals.push_back({name, sampled->n_points(),
                            [sampled](const double time, const std::size_t point)
                            { return sampled->value(time, point); }});
    return [sampled](const double time, double *dst) { sampled->apply(time, dst); };
  }

  void DataBuilder::add_load(const char *name, FieldPointer f, const MakeRule &rule)
  {
    data.loads.push_back(follow(name, std::move(f), rule));
  }

  void DataBuilder::add_load(FieldPointer g, const MakeRule &rule, const TimeFactor &h)
  {
    data.add_product(sample(std::move(g), rule), h);
  }

  void DataBuilder::add_source(FieldPointer f)
  {
    add_load("source", std::move(f), [&] { return sampler.cell_load(); });
  }

  void DataBuilder::add_source(FieldPointer g, const TimeFactor &h)
  {
    add_load(
      std::move(g), [&] { return sampler.cell_load(); }, h);
  }

  void DataBuilder::add_boundary_flux(FieldPointer flux, const BoundaryIds &ids)
  {
    add_load("boundary flux", std::move(flux), [&] { return sampler.boundary_load(ids); });
  }

  void DataBuilder::add_boundary_flux(FieldPointer g, const TimeFactor &h, const BoundaryIds &ids)
  {
    add_load(
      std::move(g), [&] { return sampler.boundary_load(ids); }, h);
  }

  void DataBuilder::add_point_source(const PointValues &at_point, const TimeFactor &h)
  {
    std::vector<double> load(data.system->n_dofs());
    for (const auto &[dof, value] : at_point)
      load[dof] += value;
    data.add_product(std::move(load), h, true);
  }

  void DataBuilder::set_initial_value(FieldPointer psi)
  {
    data.initial_value = sample(std::move(psi), [&] { return sampler.free_values(); });
  }

  void DataBuilder::set_initial_rate(FieldPointer rate)
  {
    data.set_initial_rate(sample(std::move(rate), [&] { return sampler.all_values(); }));
  }

  void DataBuilder::set_immobile_value(FieldPointer psi)
  {
    data.set_immobile_value(sample(std::move(psi), [&] { return sampler.all_values(); }));
  }

  void DataBuilder::set_boundary_values(FieldPointer values, const BoundaryIds &ids)
  {
    static constexpr const char *name = "boundary value";
    const auto earlier = static_cast<std::ptrdiff_t>(data.signals.size());
    data.boundary = follow(name, std::move(values), [&] { return sampler.boundary_values(ids); });
    data.signals.erase(std::remove_if(data.signals.begin(), data.signals.begin() + earlier,
                                      [](const Signal &signal) { return signal.name == name; }),
                       data.signals.begin() + earlier);
  }

  void DataBuilder::set_boundary_start(FieldPointer values, const BoundaryIds &ids)
  {
    std::vector<double> z = data.system->space.constraints.inhomogeneities;
    data.system->communicator.run_and_share_errors(
      [&]
      { SampledField(std::move(values), sampler.boundary_values(ids), false).apply(0, z.data()); });
    data.start_values = std::move(z);
  }
} // namespace fracdeal::internal
