#include "rivals/multigrid.h"

#include <algorithm>

namespace fracdeal::rivals
{
  namespace
  {
    void add(ComplexLanes &sum, const double factor, const ComplexLanes &value)
    {
      for (std::size_t k = 0; k < Lanes::n_parts; ++k)
      {
        sum.re.parts[k] += factor * value.re.parts[k];
        sum.im.parts[k] += factor * value.im.parts[k];
      }
    }

    double squared_norm(const ComplexLanes &value)
    {
      const Lanes squares = value.re * value.re + value.im * value.im;
      double sum = 0;
      for (unsigned int l = 0; l < kernels::lanes; ++l)
        sum += squares.get(l);
      return sum;
    }
  } // namespace

  /// After a sweep over both colours only the even nodes have a residual, and the next sweep reads
  /// only the odd ones. So restriction and interpolation each skip half the nodes.
  template <std::size_t dim>
  struct Multigrid::Cycle
  {
    static std::array<std::size_t, 3> strides(const Level &level)
    {
      return {1, level.n_cells + 1, (level.n_cells + 1) * (level.n_cells + 1)};
    }

    /// Calls f(node, i, j, k) for the inner nodes of one colour in a slice of the last direction.
    template <typename F>
    static void
    for_slice(const Level &level, const std::size_t slice, const std::size_t colour, const F &f)
    {
      const std::size_t n = level.n_cells;
      const std::size_t k = dim == 3 ? slice : 0;
      for (std::size_t j = dim == 3 ? 1 : slice;
           j < (dim == 3 ? n : slice + 1) && slice > 0 && slice < n; ++j)
        for (std::size_t i = 1 + (1 + j + k + colour) % 2; i < n; i += 2)
          f((k * (n + 1) + j) * (n + 1) + i, i, j, k);
    }

    /// f plus the pull of the neighbours, and the real part of the diagonal.
    Lanes gather(const Level &level, const std::size_t node, ComplexLanes &sum) const
    {
      sum = level.f[node];
      double diagonal = 0;
      for (std::size_t d = 0; d < dim; ++d)
      {
        const std::size_t step = strides(level)[d];
        add(sum, level.edges[node][d], level.u[node + step]);
        add(sum, level.edges[node - step][d], level.u[node - step]);
        diagonal += level.edges[node][d] + level.edges[node - step][d];
      }
      return diagonal + shifts.re;
    }

    void smooth(Level &level, const std::size_t slice, const std::size_t colour) const
    {
      for_slice(level, slice, colour,
                [&](const std::size_t node, auto...)
                {
                  ComplexLanes sum = {};
                  const Lanes re = gather(level, node, sum);
                  const Lanes factor = 1 / (re * re + shifts.im * shifts.im);
                  level.u[node] = {factor * (sum.re * re + sum.im * shifts.im),
                                   factor * (sum.im * re - sum.re * shifts.im)};
                });
    }

    ComplexLanes residual(const Level &level, const std::size_t node) const
    {
      ComplexLanes sum = {};
      const Lanes re = gather(level, node, sum);
      const ComplexLanes &u = level.u[node];
      return {sum.re - re * u.re + shifts.im * u.im, sum.im - re * u.im - shifts.im * u.re};
    }

    /// Calls f(coarse node, weight of the interpolation) for a fine node.
    template <typename F>
    static void for_parents(const Level &coarse,
                            const std::size_t i,
                            const std::size_t j,
                            const std::size_t k,
                            const F &f)
    {
      const double weight = 1. / (1U << (i % 2 + j % 2 + k % 2));
      for (std::size_t c = k / 2; c <= (k + 1) / 2; ++c)
        for (std::size_t b = j / 2; b <= (j + 1) / 2; ++b)
          for (std::size_t a = i / 2; a <= (i + 1) / 2; ++a)
            f((c * (coarse.n_cells + 1) + b) * (coarse.n_cells + 1) + a, weight);
    }

    /// The passes follow one another a slice apart, while the data is in the cache.
    [[gnu::flatten]] void run(Level *level, const bool from_zero) const
    {
      if (from_zero)
        std::fill_n(level->u.data(), level->u.size(), ComplexLanes{});
      if (level->n_cells == 2)
        return smooth(*level, 1, dim % 2);
      Level &coarse = level[1];
      std::fill_n(coarse.f.data(), coarse.f.size(), ComplexLanes{});
      for (std::size_t slice = 1; slice < level->n_cells + 2; ++slice)
      {
        smooth(*level, slice, 0);
        smooth(*level, slice - 1, 1);
        for_slice(*level, slice - 2, 0,
                  [&](const std::size_t node, const auto... at)
                  {
                    const ComplexLanes r = residual(*level, node);
                    for_parents(coarse, at...,
                                [&](const std::size_t parent, const double weight)
                                { add(coarse.f[parent], weight / (1U << dim), r); });
                  });
      }
      run(&coarse, true);
      for (std::size_t slice = 1; slice < level->n_cells + 2; ++slice)
      {
        for_slice(*level, slice, 1,
                  [&](const std::size_t node, const auto... at)
                  {
                    for_parents(coarse, at...,
                                [&](const std::size_t parent, const double weight)
                                { add(level->u[node], weight, coarse.u[parent]); });
                  });
        smooth(*level, slice - 1, 0);
        smooth(*level, slice - 2, 1);
      }
    }

    unsigned int solve(Level *finest, const unsigned int max_cycles, const double tolerance) const
    {
      double goal = 0;
      for (std::size_t node = 0; node < finest->f.size() && tolerance > 0; ++node)
        goal += tolerance * tolerance * squared_norm(finest->f[node]);
      for (unsigned int cycle = 1;; ++cycle)
      {
        run(finest, cycle == 1);
        double square = 0;
        for (std::size_t slice = 1; slice < finest->n_cells && tolerance > 0; ++slice)
          for_slice(*finest, slice, 0,
                    [&](const std::size_t node, auto...)
                    { square += squared_norm(residual(*finest, node)); });
        if (cycle == max_cycles || (tolerance > 0 && square <= goal))
          return cycle;
      }
    }

    ComplexLanes shifts;
  };

  Multigrid::Multigrid(const std::size_t dim,
                       const std::size_t n_cells,
                       const double lower,
                       const double length,
                       const std::function<double(const std::array<double, 3> &)> &a)
    : dimension(dim)
  {
    for (std::size_t n = n_cells; n >= 2; n /= 2)
    {
      const std::size_t size = (n + 1) * (n + 1) * (dim == 3 ? n + 1 : 1);
      const double h = length / static_cast<double>(n);
      Level &level = levels.emplace_back(Level{n, internal::Array<ComplexLanes>(size),
                                               internal::Array<ComplexLanes>(size),
                                               std::vector<std::array<double, 3>>(size)});
      std::fill_n(level.f.data(), size, ComplexLanes{});
      for (std::size_t node = 0; node < size; ++node)
        for (std::size_t d = 0; d < dim; ++d)
        {
          std::array<double, 3> x = {};
          for (std::size_t e = 0, rest = node; e < dim; ++e, rest /= n + 1)
            x[e] = lower + h * (static_cast<double>(rest % (n + 1)) + (e == d ? 0.5 : 0));
          level.edges[node][d] = x[d] < lower + length ? a(x) / (h * h) : 0;
        }
    }
  }

  unsigned int Multigrid::solve(const ComplexLanes &shifts,
                                const unsigned int max_cycles,
                                const double tolerance)
  {
    return dimension == 2 ? Cycle<2>{shifts}.solve(levels.data(), max_cycles, tolerance)
                          : Cycle<3>{shifts}.solve(levels.data(), max_cycles, tolerance);
  }
} // namespace fracdeal::rivals
