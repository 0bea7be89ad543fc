#pragma once

// Stiffness and mass with the constraints worked in, however the user's matrices treated them.

#include "base/lazy.h"
#include "base/require.h"
#include "space/constraints.h"

#include <algorithm>
#include <cmath>

namespace fracdeal::internal
{
  /// With u = C u_free + z, where z is zero at free unknowns, C' A u = free u + coupling z.
  struct ReducedMatrix
  {
    /// C' A C. Its constrained rows and columns are empty, and it has no entry that is zero.
    CsrMatrix free;

    /// Columns count the constrained unknowns only. Entries may repeat.
    std::vector<MatrixEntry> coupling;

    const CsrMatrix &get(const bool transpose) const
    {
      return transpose ? transposed.get([&] { return free.transposed(); }) : free;
    }

    /// dst += factor coupling z.
    void add_coupling(double *dst, const double factor, const double *z) const
    {
      for (const MatrixEntry &entry : coupling)
        dst[entry.row] += factor * entry.value * z[entry.column];
    }

  private:
    friend class SpatialSystem;
    Lazy<CsrMatrix> transposed;
    Lazy<Array<double>> row_sums;
  };

  class SpatialSystem
  {
  public:
    /// A `Source` has for_row() like CsrMatrix.
    template <typename Source>
    SpatialSystem(const Source &given_stiffness,
                  const Source &given_mass,
                  Constraints given_constraints)
      : constraints(std::move(given_constraints))
      , eliminated(constraints.dofs.size())
    {
      // A lumped mass matrix does not show whether it is condensed, so the stiffness decides.
      for (std::size_t c = 0; c < eliminated.size(); ++c)
        eliminated[c] = has_only_diagonal(given_stiffness, constraints.dofs[c]);
      reduce(stiffness, given_stiffness, "stiffness");
      reduce(mass, given_mass, "mass");
    }

    std::size_t n_dofs() const { return constraints.n_dofs(); }

    /// The row sums of `free`, which are its product with a constant.
    ///
    /// Diffusion leaves a constant alone, so a whole row of the stiffness sums to its reaction and
    /// Robin terms. What differs from zero by rounding alone counts as zero. These sums and the
    /// entries off the diagonal define the system that the solvers converge to.
    const double *stiffness_sums() const;
    const double *mass_sums() const;

    /// For a caller who has assembled the reaction and Robin terms apart: their product with a
    /// constant, for all unknowns. On a fine mesh the diffusion drowns their last digits. It must
    /// come before any use of stiffness_sums().
    void set_reaction_sums(std::vector<double> sums) const;

    /// The largest K_ii / M_ii, which is about the rate at which the fastest mode decays.
    double fastest_rate() const;

    /// dst = keep dst + factor K src for the free unknowns, by differences.
    void multiply_stiffness(double *dst, double keep, double factor, const double *src) const
    {
      stiffness.free.multiply(dst, keep, factor, src, stiffness_sums());
    }

    Constraints constraints;
    ReducedMatrix stiffness;
    ReducedMatrix mass;

    /// Per constrained unknown: whether the user's matrices had lost its couplings.
    std::vector<bool> eliminated;

  private:
    /// From the sums of the whole rows, or else from the entries.
    Array<double> make_stiffness_sums(const double *whole) const;

    /// Elimination writes +0. Assembler writes -0 where the diffusion vanishes, which tells the two
    /// apart.
    template <typename Source>
    static bool has_only_diagonal(const Source &source, const Index row)
    {
      bool diagonal = false;
      bool others = false;
      source.for_row(row, [&](const Index j, const double value)
                     { (j == row ? diagonal : others) |= value != 0 || std::signbit(value); });
      return diagonal && !others;
    }

    /// Calls f(column, value) for a row of C' A.
    template <typename Source, typename F>
    void for_summed_row(const Source &source, const Index row, const F &f) const
    {
      source.for_row(row, f);
      if (constraints.is_linked(row))
        constraints.for_dependents(row,
                                   [&](const Index dependent, const double weight)
                                   {
                                     if (!eliminated[constraints.place_of(dependent)] ||
                                         !has_only_diagonal(source, dependent))
                                       source.for_row(dependent,
                                                      [&](const Index j, const double value)
                                                      { f(j, weight * value); });
                                   });
    }

    /// A row of C' A C that constraints with masters touch.
    template <typename Source>
    std::vector<MatrixEntry> linked_row(const Source &source, const Index row) const
    {
      std::vector<MatrixEntry> entries;
      const auto add = [&](const Index column, const double value)
      {
        const auto known =
          std::find_if(entries.begin(), entries.end(),
                       [&](const MatrixEntry &entry) { return entry.column == column; });
        if (known == entries.end())
          entries.push_back({row, column, value});
        else
          known->value += value;
      };
      for_summed_row(source, row,
                     [&](const Index j, const double value)
                     {
                       if (constraints.is_constrained(j))
                         constraints.for_masters(j, [&](const Index master, const double weight)
                                                 { add(master, weight * value); });
                       else
                         add(j, value);
                     });
      return entries;
    }

    /// What a free row is like, in bits.
    static constexpr std::uint8_t coupled = 1;
    static constexpr std::uint8_t linked = 2;
    static constexpr std::uint8_t inspected = 4;

    template <typename Source>
    std::uint8_t inspect_row(const Source &source,
                             const Index row,
                             const std::string &name,
                             const bool definite) const
    {
      std::uint8_t kind = constraints.is_linked(row) ? linked | coupled : 0;
      double diagonal = 0;
      double sum = 0;
      source.for_row(row,
                     [&](const Index j, const double value)
                     {
                       diagonal += j == row ? value : 0;
                       sum += value;
                       if (constraints.is_constrained(j) && value != 0)
                         kind |= constraints.is_linked(j) ? linked | coupled : coupled;
                     });
      FRACDEAL_REQUIRE(std::isfinite(sum), ExcBadInput, "Row ", row, " of the ", name,
                       " matrix holds the value ", sum, ".");
      FRACDEAL_REQUIRE(
        diagonal > 0 || (diagonal == 0 && !definite), ExcBadInput, "The ", name,
        " matrix has the diagonal entry ", diagonal, " in row ", row,
        ", where no constraint holds. Is it assembled, and its coefficient positive?");
      return kind;
    }

    template <typename Source>
    void reduce(ReducedMatrix &result, const Source &source, const std::string &name) const
    {
      std::vector<std::uint8_t> kinds(n_dofs());
      result.free = CsrMatrix(
        n_dofs(),
        [&](const std::size_t row, const auto &emit)
        {
          if (kinds[row] == 0 && !constraints.is_constrained(row))
            kinds[row] =
              inspected | inspect_row(source, static_cast<Index>(row), name, &result == &mass);
          if ((kinds[row] & linked) != 0)
          {
            for (const MatrixEntry &entry : linked_row(source, static_cast<Index>(row)))
              if (entry.value != 0)
                emit(entry.column, entry.value);
          }
          else if (!constraints.is_constrained(row))
            source.for_row(row,
                           [&](const Index j, const double value)
                           {
                             if (value != 0 &&
                                 (kinds[row] == inspected || !constraints.is_constrained(j)))
                               emit(j, value);
                           });
        });

      for (Index row = 0; row < kinds.size(); ++row)
        if ((kinds[row] & coupled) != 0)
          for_summed_row(source, row,
                         [&](const Index j, const double value)
                         {
                           if (value != 0 && constraints.is_constrained(j))
                             result.coupling.push_back(
                               {row, static_cast<Index>(constraints.place_of(j)), value});
                         });
    }
  };
} // namespace fracdeal::internal
