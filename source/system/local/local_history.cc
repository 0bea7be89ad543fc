#include "system/local/local_history.h"

#include "base/available_memory.h"
#include "base/parallel.h"
#include "system/problem_data.h"

#include <numeric>

namespace fracdeal::internal
{
  using kernels::block_steps;
  using kernels::simd;

  namespace
  {
    constexpr std::size_t sites_per_task = 1024;

    /// The scalar products of x with block_steps vectors.
    LocalHistory::Values products_with(const std::vector<double> (&vectors)[block_steps],
                                       const double *x)
    {
      LocalHistory::Values products;
      for (unsigned int k = 0; k < block_steps; k += 4)
      {
        const double *const four[] = {vectors[k].data(), vectors[k + 1].data(),
                                      vectors[k + 2].data(), vectors[k + 3].data()};
        simd().dot_four(products.at + k, four, x, vectors[k].size());
      }
      return products;
    }

    /// dst += their sum with these factors.
    void add_combination(double *dst,
                         const LocalHistory::Values &factors,
                         const std::vector<double> (&vectors)[block_steps])
    {
      for (unsigned int k = 0; k < block_steps; k += 4)
      {
        const double *const four[] = {vectors[k].data(), vectors[k + 1].data(),
                                      vectors[k + 2].data(), vectors[k + 3].data()};
        simd().add_four(dst, factors.at + k, four, vectors[k].size());
      }
    }

    /// Of several steps in a row, from those of each. d still counts from the start of the first.
    DecayStep joined_steps(const RadauScheme &scheme,
                           const double rate,
                           const bool is_of_rate,
                           const Range steps)
    {
      DecayStep all = {};
      double keep = 1;
      for (std::size_t i = 0; i < steps.size(); ++i)
      {
        const double length = scheme.steps.step_size(static_cast<unsigned int>(steps.begin + i));
        const DecayStep one = scheme.step_of(rate, is_of_rate, length);
        const double own = scheme.at_nodes(one.in_legendre, is_of_rate, length)[0][0];
        all.out[i] = one.out[0] * keep;
        all.in_legendre[i] = plus_multiple({}, one.out[0], all.in);
        all.in = plus_multiple({}, 1 - one.loss, all.in);
        keep *= 1 - one.loss;
        for (auto [values, weight] : {std::pair(&all.in_legendre[i], own), {&all.in, one.in[0]}})
        {
          (*values)[i] += weight;
          (*values)[i > 0 ? i - 1 : 0] -= i > 0 ? weight : 0;
        }
      }
      all.loss = 1 - keep;
      return all;
    }
  } // namespace

  LocalHistory::LocalHistory(const ProblemData &data, std::vector<Index> given, const double level)
    : field(*data.system->memory_field)
    , constraints(data.system->space.constraints)
    , blocks(field.memory.n_kinds + 1)
    , scheme(*data.system->time_matrix().radau())
    , exponentials(scheme.exponentials_of(field.memory))
    , sites(std::move(given))
    , by_kind(sites.size())
    , past(sites.size())
    , changes(sites.size())
    , loaded(field.n_sites())
  {
    const std::size_t n_rates = exponentials.rates.size();
    require_memory(static_cast<double>(sites.size() * n_rates * sizeof(double)), "The history");
    state = Array<double>(sites.size() * n_rates);
    std::iota(by_kind.begin(), by_kind.end(), 0);
    std::stable_sort(by_kind.begin(), by_kind.end(),
                     [&](const Index a, const Index b)
                     { return field.kinds[sites[a]] < field.kinds[sites[b]]; });

    // The memory terms start from what u leads the immobile value by, and those of u' from -u'(0).
    const std::size_t n = constraints.n_dofs();
    std::vector<double> start = data.initial_state();
    for (double &value : start)
      value -= level;
    start.insert(start.end(), data.head_start.begin(), data.head_start.end());
    start.resize(2 * n);
    const std::vector<double> rate = data.initial_rate_state();
    start.insert(start.end(), rate.begin(), rate.end());
    load({start.data(), n, 3}, false);
    for (const SiteStart &own : data.site_starts)
      loaded[own.site] = {{own.value - level, own.head_start, own.rate}};
    last.resize(sites.size());
    is_coupled.resize(sites.size());
    for_indices(sites.size(), sites_per_task,
                [&](const std::size_t k)
                {
                  const Values q = row_of_mass(sites[by_kind[k]]);
                  last[by_kind[k]] = q.at[0];
                  field.mass.for_row(sites[by_kind[k]],
                                     [&](const Index other, double)
                                     {
                                       if (constraints.is_constrained(field.nodes[other]))
                                         is_coupled[by_kind[k]] = 1;
                                     });
                  double *y = &state[k * n_rates];
                  y[0] = 0;
                  std::fill(y + 1, y + exponentials.n_of_u, q.at[1]);
                  std::fill(y + exponentials.n_of_u, y + n_rates, -q.at[2]);
                });
  }

  LocalHistory::Tables LocalHistory::tables_for(const Range rows) const
  {
    Tables made;
    const std::size_t step = rows.begin / scheme.rule.size;
    const double length = scheme.steps.step_size(static_cast<unsigned int>(step));
    for (std::size_t q = 0; q < exponentials.rates.size(); ++q)
    {
      const double rate = exponentials.rates[q];
      const bool is_of_rate = q >= exponentials.n_of_u;
      const bool has_stages = scheme.rule.size > 1;
      const DecayStep one = has_stages ? scheme.step_of(rate, is_of_rate, length)
                                       : joined_steps(scheme, rate, is_of_rate, rows);
      const StageMatrix own =
        has_stages ? scheme.at_nodes(one.in_legendre, is_of_rate, length) : one.in_legendre;
      made.keep.push_back(1 - one.loss);
      for (unsigned int i = 0; i < block_steps; ++i)
      {
        made.out[i].push_back(one.out[i]);
        made.in[i].push_back(one.in[i]);
        for (unsigned int j = 0; j < block_steps; ++j)
          made.own[i][j].push_back(own[i][j]);
      }
    }
    return made;
  }

  void LocalHistory::open_sites(const Range range,
                                const Tables &next,
                                const std::vector<ExponentialSum::Orders> &orders)
  {
    const std::size_t n_rates = exponentials.rates.size();
    const auto kind_at = [&](const std::size_t k) { return field.kinds[sites[by_kind[k]]]; };
    std::vector<double> weights(n_rates);
    std::vector<double> out[block_steps];
    std::fill_n(out, block_steps, weights);
    for (std::size_t k = range.begin; k < range.end; ++k)
    {
      const bool is_first_of_kind = k == 0 || kind_at(k) != kind_at(k - 1);
      for (std::size_t i = 0; i < block_steps && (is_first_of_kind || k == range.begin); ++i)
      {
        if (i < orders.size())
          exponentials.get_weights(kind_at(k), orders[i], weights.data());
        simd().multiply(out[i].data(), weights.data(), next.out[i].data(), nullptr, n_rates);
        const Values row = i < n_rows ? products_with(next.own[i], weights.data()) : Values();
        for (unsigned int j = 0; j < block_steps && is_first_of_kind; ++j)
          blocks[kind_at(k)].columns[j].at[i] = row.at[j];
      }
      double *y = &state[k * n_rates];
      if (!tables.keep.empty())
      {
        simd().multiply(y, y, tables.keep.data(), nullptr, n_rates);
        add_combination(y, changes[by_kind[k]], tables.in);
      }
      past[by_kind[k]] = products_with(out, y);
    }
  }

  void LocalHistory::open(const Range rows)
  {
    n_rows = rows.size();
    std::vector<ExponentialSum::Orders> orders;
    for (std::size_t row = rows.begin; row < rows.end && (exponentials.changes || orders.empty());
         row += scheme.rule.size)
      for (auto &of_stage :
           scheme.orders_in(static_cast<unsigned int>(row / scheme.rule.size), exponentials))
        orders.push_back(std::move(of_stage));
    Tables next = tables_for(rows);
    for_chunks(sites.size(), sites_per_task,
               [&](const std::size_t begin, const std::size_t end) {
                 open_sites({begin, end}, next, orders);
               });
    tables = std::move(next);
  }

  void LocalHistory::load(ConstVectorBlock u, const bool is_free) const
  {
    if (is_free)
    {
      const std::size_t n = constraints.n_dofs();
      room.resize(u.count * n);
      for (std::size_t k = 0; k < u.count; ++k)
      {
        std::copy_n(u[k], n, &room[k * n]);
        constraints.set_zero(&room[k * n]);
        constraints.distribute(&room[k * n]);
      }
      u = {room.data(), n, u.count};
    }
    if (sites.size() == field.n_sites())
      return for_indices(sites.size(), rows_per_task,
                         [&](const std::size_t site) { load_site(site, u); });
    for (const Index site : sites)
      field.mass.for_row(site, [&](const Index other, double) { load_site(other, u); });
  }

  void LocalHistory::load_site(const std::size_t site, const ConstVectorBlock u) const
  {
    const double *first = u.data + field.nodes[site];
#pragma GCC unroll 8
    for (std::size_t k = 0; k < block_steps; ++k)
      loaded[site].at[k] = k < u.count ? first[k * u.stride] : 0;
  }

  LocalHistory::Values LocalHistory::row_of_mass(const Index site) const
  {
    Values sum = {};
    field.mass.for_row(site, [&](const Index other, const double value)
                       { add_multiple(sum, value, loaded[other]); });
    return sum;
  }

  const Array<LocalHistory::Values> &LocalHistory::close(const ConstVectorBlock u)
  {
    load(u, false);
    for_indices(sites.size(), sites_per_task,
                [&](const std::size_t k)
                {
                  Values &d = changes[k] = row_of_mass(sites[k]);
                  const double before = std::exchange(last[k], d.at[n_rows - 1]);
                  for (std::size_t i = 0; i < n_rows; ++i)
                    d.at[i] -= before;
                  add_multiple(past[k], 1, product_of(blocks[field.kinds[sites[k]]], d));
                });
    return past;
  }

  template <typename F>
  void LocalHistory::add_to_rows(const VectorBlock dst, const F &values_at) const
  {
    const std::size_t n = constraints.n_dofs();
    room.resize(dst.count * n);
    for_indices(n, sites_per_task,
                [&](const std::size_t dof)
                {
                  Values sum = {};
                  for (Index site = field.first_site[dof]; site < field.first_site[dof + 1]; ++site)
                    add_multiple(sum, 1, values_at(site));
                  for (std::size_t k = 0; k < dst.count; ++k)
                    room[k * n + dof] = sum.at[k];
                });
    for (std::size_t k = 0; k < dst.count; ++k)
      constraints.condense(&room[k * n]);
    for_indices(dst.count, 1 + rows_per_task / n,
                [&](const std::size_t k)
                { simd().combine(dst[k], 1, dst[k], 1, &room[k * n], n); });
  }

  void LocalHistory::subtract_known(const VectorBlock f) const
  {
    // The constrained rows have z, and u = z is the solution whose free unknowns are zero.
    const std::size_t n = constraints.n_dofs();
    room.resize(f.count * n);
    for_indices(f.count, 1 + rows_per_task / n,
                [&](const std::size_t k) { std::fill_n(&room[k * n], n, 0.); });
    for (std::size_t k = 0; k < f.count; ++k)
    {
      for (const Index dof : constraints.dofs)
        room[k * n + dof] = f[k][dof];
      constraints.distribute(&room[k * n]);
    }
    for (Index site = 0; site < sites.size(); ++site)
      if (is_coupled[site] != 0)
        field.mass.for_row(site,
                           [&](const Index other, double) {
                             load_site(other, {room.data(), n, f.count});
                           });
    add_to_rows(f,
                [&](const Index site)
                {
                  Values fall;
                  std::fill_n(fall.at, block_steps, last[site]);
                  if (is_coupled[site] != 0)
                    add_multiple(fall, -1, row_of_mass(site));
                  Values sum = product_of(blocks[field.kinds[site]], fall);
                  add_multiple(sum, -1, past[site]);
                  return sum;
                });
  }

  void LocalHistory::subtract_all(const VectorBlock f) const
  {
    add_to_rows(f,
                [&](const Index site)
                {
                  Values sum = {};
                  add_multiple(sum, -1, past[site]);
                  return sum;
                });
  }

  void LocalHistory::add_product(const VectorBlock dst,
                                 const double factor,
                                 const ConstVectorBlock src) const
  {
    load(src, true);
    add_to_rows(dst,
                [&](const Index site)
                {
                  Values sum = {};
                  add_multiple(sum, factor,
                               product_of(blocks[field.kinds[site]], row_of_mass(site)));
                  return sum;
                });
  }

  void LocalHistory::add_mapped(const VectorBlock dst,
                                const ConstVectorBlock src,
                                const std::function<Values(Index, const Values &)> &apply) const
  {
    load(src, true);
    add_to_rows(dst, [&](const Index site) { return apply(site, row_of_mass(site)); });
  }
} // namespace fracdeal::internal
