#pragma once

#include <fracdeal/solvers/modal_problem.h>

#include "system/vector_storage.h"

namespace fracdeal::internal
{
  /// A vector that is kept as a sum of multiples of SpaceTimeVectors, which it may share with
  /// others. Copying, scaling and adding only change that list, and the sum is formed when its
  /// entries are needed. A shared SpaceTimeVector is never written.
  ///
  /// So it has the values that a plain vector would have, whatever is called in which order. But k
  /// iterations of GMRES hold k + 1 vectors in place of k + 4, and save about 6 k passes over one.
  /// Its members are collective as those of SpaceTimeVector are, and one thread may use it at a
  /// time.
  class DeferredVector
  {
  public:
    using value_type = SpaceTimeVector::value_type;
    using real_type = SpaceTimeVector::real_type;
    using size_type = SpaceTimeVector::size_type;

    explicit DeferredVector(SpaceTimeVector values = {})
      : terms{{1, std::make_shared<SpaceTimeVector>(std::move(values))}}
    {
    }

    /// Becomes zeros of the other's size.
    void reinit(const DeferredVector &other, bool /*omit_zeroing_entries*/ = false)
    {
      terms = {{1, other.zeros()}};
    }

    /// The entries, which no other vector shares from now on.
    SpaceTimeVector &values()
    {
      if (terms.size() > 1 || terms[0].factor != 1 || terms[0].is_shared())
        evaluate();
      return *terms[0].entries;
    }

    /// Becomes the product of a matrix with v.
    void set_product(const MatrixFunction &matrix, const DeferredVector &v)
    {
      // Holding the source keeps it from being written, also if v is this vector.
      const std::shared_ptr<const SpaceTimeVector> source = v.single().entries;
      const double factor = v.single().factor;
      matrix.vmult((*this = 0).values(), *source);
      terms[0].factor = factor;
    }

    DeferredVector &operator=(const double value)
    {
      terms = {{1, terms[0].is_shared() ? zeros() : terms[0].entries}};
      *terms[0].entries = value;
      return *this;
    }

    /// u = s u + a v.
    DeferredVector &sadd(const double s, const double a, const DeferredVector &v)
    {
      std::vector<Term> sum;
      for (const auto &[factor, part] : {std::pair(s, &terms), std::pair(a, &v.terms)})
        for (const Term &term : *part)
          if (factor * term.factor != 0 && !term.entries->implementation().is_zero)
            sum.push_back({factor * term.factor, term.entries});
      if (sum.empty())
        return *this = 0;
      terms = std::move(sum);
      return *this;
    }

    double operator*(const DeferredVector &v) const
    {
      return single().factor * v.single().factor * (*single().entries * *v.single().entries);
    }

    double add_and_dot(const double a, const DeferredVector &v, const DeferredVector &w)
    {
      if (single().is_shared())
        evaluate();
      const Term &own = terms[0];
      const Term &added = v.single();
      const Term &other = w.single();
      return own.factor * other.factor *
             own.entries->add_and_dot(a * added.factor / own.factor, *added.entries,
                                      *other.entries);
    }

    // The rest of what deal.II's solvers may ask of a vector follows from those.
    DeferredVector &operator*=(const double factor) { return sadd(factor, 0, *this); }
    DeferredVector &operator/=(const double divisor) { return *this *= 1 / divisor; }
    DeferredVector &operator+=(const DeferredVector &v) { return sadd(1, 1, v); }
    DeferredVector &operator-=(const DeferredVector &v) { return sadd(1, -1, v); }
    void equ(const double a, const DeferredVector &v) { sadd(0, a, v); }
    void sadd(const double s, const DeferredVector &v) { sadd(s, 1, v); }
    void add(const double value) { values().add(value); }
    void add(const double a, const DeferredVector &v) { sadd(1, a, v); }
    void add(const double a, const DeferredVector &v, const double b, DeferredVector w)
    {
      *this += w.sadd(b, a, v);
    }
    void scale(DeferredVector factors) { values().scale(factors.values()); }
    double l1_norm() const { return std::abs(single().factor) * single().entries->l1_norm(); }
    double l2_norm() const { return std::abs(single().factor) * single().entries->l2_norm(); }
    double linfty_norm() const { return DeferredVector(*this).values().linfty_norm(); }
    double mean_value() const { return single().factor * single().entries->mean_value(); }
    bool all_zero() const { return single().entries->all_zero(); }
    void compress(dealii::VectorOperation::values /*operation*/) {}
    size_type size() const { return terms[0].entries->size(); }
    std::size_t memory_consumption() const { return terms[0].entries->memory_consumption(); }
    MPI_Comm get_mpi_communicator() const { return terms[0].entries->get_mpi_communicator(); }

  private:
    struct Term
    {
      double factor;
      std::shared_ptr<SpaceTimeVector> entries;

      bool is_shared() const { return entries.use_count() > 1; }
    };

    std::shared_ptr<SpaceTimeVector> zeros() const
    {
      auto made = std::make_shared<SpaceTimeVector>();
      made->reinit(*terms[0].entries);
      return made;
    }

    /// The vector as one term, which may be shared.
    const Term &single() const
    {
      // With a factor far from 1, the entries might overflow or vanish where the vector does not.
      const double size = std::abs(terms[0].factor);
      if (terms.size() > 1 || !(size > 1e-20 && size < 1e20))
        evaluate();
      return terms[0];
    }

    /// Makes it one term with the factor 1 that is not shared, in one pass over all terms.
    void evaluate() const
    {
      // The sum takes the place of a term that nothing else refers to, if there is one.
      std::stable_partition(terms.begin(), terms.end(),
                            [](const Term &t) { return !t.is_shared(); });
      const std::shared_ptr<SpaceTimeVector> sum =
        terms[0].is_shared() ? zeros() : terms[0].entries;
      std::vector<Multiple> multiples;
      for (const Term &term : terms)
        if (const VectorStorage &storage = term.entries->implementation(); !storage.is_zero)
          multiples.push_back({term.factor, storage.read().data});
      if (!multiples.empty())
        add_up(sum->implementation().overwrite().data, multiples, sum->implementation().n_stored());
      terms = {{1, sum}};
    }

    /// There is always one, and no factor is zero. Evaluating changes the list but not its sum.
    mutable std::vector<Term> terms;
  };
} // namespace fracdeal::internal
