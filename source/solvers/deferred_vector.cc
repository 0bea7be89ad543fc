#include "solvers/deferred_vector.h"

#include "base/parallel.h"
#include "kernels/simd_kernels.h"
#include "system/vector_storage.h"

#include <algorithm>

namespace fracdeal::internal
{
  namespace
  {
    std::shared_ptr<SpaceTimeVector> zeros_like(const SpaceTimeVector &model)
    {
      auto zeros = std::make_shared<SpaceTimeVector>();
      zeros->reinit(model);
      return zeros;
    }

    bool is_flagged_zero(const SpaceTimeVector &vector)
    {
      return vector.implementation().is_zero;
    }
  } // namespace

  DeferredVector::DeferredVector(SpaceTimeVector values)
    : terms{{1, std::make_shared<SpaceTimeVector>(std::move(values))}}
  {
  }

  void DeferredVector::reinit(const DeferredVector &other, bool /*omit_zeroing_entries*/)
  {
    terms = {{1, zeros_like(*other.terms[0].entries)}};
  }

  void DeferredVector::sadd(const double s, const double a, const DeferredVector &v)
  {
    std::as_const(*v.terms[0].entries)
      .implementation()
      .require_shape(terms[0].entries->implementation());
    std::vector<Term> sum;
    const auto append = [&](const double factor, const std::vector<Term> &part)
    {
      for (const Term &term : part)
        if (factor * term.factor != 0 && !is_flagged_zero(*term.entries))
          sum.push_back({factor * term.factor, term.entries});
    };
    append(s, terms);
    append(a, v.terms);
    if (sum.empty())
      *this = 0;
    else
      terms = std::move(sum);
  }

  void DeferredVector::evaluate() const
  {
    // The sum takes the place of a term that nothing else refers to, if there is one.
    const auto own =
      std::find_if(terms.begin(), terms.end(), [](const Term &term) { return !term.is_shared(); });
    if (own != terms.end())
      std::iter_swap(terms.begin(), own);
    const std::shared_ptr<SpaceTimeVector> sum =
      own != terms.end() ? terms[0].entries : zeros_like(*terms[0].entries);

    if (terms.size() == 1)
      sum->equ(terms[0].factor, *terms[0].entries);
    else
    {
      // Each piece of the sum stays in the first-level cache while the terms stream by.
      constexpr std::size_t piece = 1024;
      double *dst = sum->implementation().overwrite().data;
      for_chunks(sum->implementation().n_stored(), 32 * piece,
                 [&](const std::size_t begin, const std::size_t end)
                 {
                   for (std::size_t at = begin; at < end; at += piece)
                     for (std::size_t k = 0; k < terms.size(); ++k)
                       kernels::simd().combine(dst + at, terms[k].factor,
                                               terms[k].entries->implementation().read().data + at,
                                               1, k > 0 ? dst + at : nullptr,
                                               std::min(piece, end - at));
                 });
    }
    terms = {{1, sum}};
  }

  const DeferredVector::Term &DeferredVector::single() const
  {
    // With a factor far from 1, the entries might overflow or vanish where the vector does not.
    const double size = std::abs(terms[0].factor);
    if (terms.size() > 1 || !(size > 1e-20 && size < 1e20))
      evaluate();
    return terms[0];
  }

  SpaceTimeVector &DeferredVector::values()
  {
    if (terms.size() > 1 || terms[0].factor != 1 || terms[0].is_shared())
      evaluate();
    return *terms[0].entries;
  }

  void DeferredVector::set_image(
    const std::function<void(SpaceTimeVector &, const SpaceTimeVector &)> &map,
    const DeferredVector &v)
  {
    // Holding the source keeps it from being written, also if v is this vector.
    const auto [factor, source] = Term(v.single());
    terms.resize(1);
    if (terms[0].is_shared())
      reinit(*this);
    map(*terms[0].entries, *source);
    terms[0].factor = factor;
  }

  double DeferredVector::operator*(const DeferredVector &v) const
  {
    const Term &left = single();
    const Term &right = v.single();
    return left.factor * right.factor * (*left.entries * *right.entries);
  }

  double
  DeferredVector::add_and_dot(const double a, const DeferredVector &v, const DeferredVector &w)
  {
    if (single().is_shared())
      evaluate();
    const Term &own = terms[0];
    const Term &added = v.single();
    const Term &other = w.single();
    return own.factor * other.factor *
           own.entries->add_and_dot(a * added.factor / own.factor, *added.entries, *other.entries);
  }

  DeferredVector &DeferredVector::operator=(const double value)
  {
    terms.resize(1);
    if (terms[0].is_shared())
      reinit(*this);
    *terms[0].entries = value;
    terms[0].factor = 1;
    return *this;
  }

  DeferredVector &DeferredVector::operator*=(const double factor)
  {
    equ(factor, *this);
    return *this;
  }

  DeferredVector &DeferredVector::operator+=(const DeferredVector &v)
  {
    add(1, v);
    return *this;
  }

  DeferredVector &DeferredVector::operator-=(const DeferredVector &v)
  {
    add(-1, v);
    return *this;
  }

  void
  DeferredVector::add(const double a, const DeferredVector &v, const double b, DeferredVector w)
  {
    w.sadd(b, a, v);
    *this += w;
  }
} // namespace fracdeal::internal
