#pragma once

#include "system/local/memory_field.h"
#include "time/radau_scheme.h"

namespace fracdeal::internal
{
  class ProblemData;

  /// The History of a MemoryField. It remembers q = M u at each site. With d = q - its last value,
  /// the site adds B d + p to the equation of its node, where the block B belongs to its kind, and
  /// the past p to itself.
  class LocalHistory
  {
  public:
    using Values = kernels::Steps<double>;
    using Block = kernels::StepMatrix<double>;

    /// For these sites of the data's system, and a solution less `level`. It keeps references.
    /// Collective where space is divided.
    LocalHistory(const ProblemData &data, std::vector<Index> sites, double level);

    /// Moves on to the next rows of T: the stages of a step, or up to block_steps steps of L1.
    void open(Range rows);

    /// Takes their solution with its constraints applied, and gives B d + p for each of the sites.
    const Array<Values> &close(ConstVectorBlock u);

    /// Has the next close() take the solution less that of the last row.
    void count_from_here() { std::fill(last.begin(), last.end(), 0.); }

    /// The next four need all sites, and are collective. This one takes what close() has given from
    /// the free rows.
    void subtract_all(VectorBlock f) const;

    /// Takes from the free rows of the right-hand sides all that the free unknowns have no part in.
    void subtract_known(VectorBlock f) const;

    /// dst += factor B M src in the free rows. It reads only the free entries of src.
    void add_product(VectorBlock dst, double factor, ConstVectorBlock src) const;

    /// Likewise dst += apply(site, the site's row of M src).
    void add_mapped(VectorBlock dst,
                    ConstVectorBlock src,
                    const std::function<Values(Index, const Values &)> &apply) const;

    const MemoryField &field;
    const Constraints &constraints;

    /// Of the open rows, and B for each kind. It has zeros beyond them. One more block is zero.
    std::size_t n_rows = 0;
    std::vector<Block> blocks;

  private:
    /// What the open rows do to each exponential, with the exponentials side by side.
    struct Tables
    {
      std::vector<double> own[kernels::block_steps][kernels::block_steps];
      std::vector<double> out[kernels::block_steps];
      std::vector<double> in[kernels::block_steps];
      std::vector<double> keep;
    };
    Tables tables_for(Range rows) const;

    /// open() for a range of `by_kind`.
    void
    open_sites(Range range, const Tables &next, const std::vector<ExponentialSum::Orders> &orders);

    /// Copies the values of the nodes to their sites, from which row_of_mass() takes them. If
    /// `is_free`, the constraints are applied with z = 0 first.
    void load(ConstVectorBlock u, bool is_free) const;
    void load_site(std::size_t site, ConstVectorBlock u) const;
    Values row_of_mass(Index site) const;

    /// Adds the values of each site to the free rows.
    template <typename F>
    void add_to_rows(VectorBlock dst, const F &values_at) const;

    const RadauScheme &scheme;
    const ExponentialSum exponentials;
    const std::vector<Index> sites;

    /// Places in `sites`, with those of one kind together.
    std::vector<Index> by_kind;

    /// For each of the sites: the last q, p of the open rows, and d of the closed ones.
    std::vector<double> last;
    Array<Values> past;
    Array<Values> changes;

    /// Whether the row of a site reaches a constrained node.
    std::vector<char> is_coupled;

    /// In the order of `by_kind`, each with all its exponentials. It lags behind by `changes`.
    Array<double> state;
    Tables tables;
    mutable Array<Values> loaded;
    mutable std::vector<double> room;
  };

  /// sum += factor x. Unrolled, the sum stays in registers.
  inline void
  add_multiple(LocalHistory::Values &sum, const double factor, const LocalHistory::Values &x)
  {
#pragma GCC unroll 8
    for (unsigned int i = 0; i < kernels::block_steps; ++i)
      sum.at[i] += factor * x.at[i];
  }

  inline LocalHistory::Values product_of(const LocalHistory::Block &block,
                                         const LocalHistory::Values &x)
  {
    LocalHistory::Values sum = {};
#pragma GCC unroll 8
    for (unsigned int j = 0; j < kernels::block_steps; ++j)
      add_multiple(sum, x.at[j], block.columns[j]);
    return sum;
  }
} // namespace fracdeal::internal
