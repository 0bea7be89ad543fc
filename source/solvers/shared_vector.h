#pragma once

#include "system/vector_storage.h"

namespace fracdeal::internal
{
  /// A SpaceTimeVector whose copies share their values until one of them is written. It behaves as
  /// a plain vector does, whatever is called in which order, and its members are collective alike.
  ///
  /// deal.II's GMRES sends each basis vector through a preconditioner, which here is the identity.
  /// With this type that takes no time, and the memory of one vector less.
  class SharedVector
  {
  public:
    using value_type = SpaceTimeVector::value_type;
    using real_type = SpaceTimeVector::real_type;
    using size_type = SpaceTimeVector::size_type;

    explicit SharedVector(SpaceTimeVector given = {})
      : values(std::make_shared<SpaceTimeVector>(std::move(given)))
    {
    }

    const SpaceTimeVector &read() const { return *values; }

    /// The values, which no other vector has from now on.
    SpaceTimeVector &modify()
    {
      if (is_shared())
        values = std::make_shared<SpaceTimeVector>(*values);
      return *values;
    }

    /// The same for a caller that sets every value.
    SpaceTimeVector &overwrite()
    {
      if (is_shared())
        reinit(*this);
      return *values;
    }

    void reinit(const SharedVector &other, bool /*omit_zeroing_entries*/ = false)
    {
      const std::shared_ptr<const SpaceTimeVector> model = other.values;
      values = std::make_shared<SpaceTimeVector>();
      values->reinit(*model);
    }

    /// u = s u + a v. If u does not count, that is a copy or a single pass over v.
    void sadd(const double s, const double a, const SharedVector &v)
    {
      if (s != 0 && !read().implementation().is_zero)
        modify().sadd(s, a, v.read());
      else if (a == 1)
        values = v.values;
      else
      {
        const SharedVector source = v;
        overwrite().equ(a, source.read());
      }
    }

    SharedVector &operator*=(const double factor)
    {
      if (is_shared())
        equ(factor, *this);
      else
        *values *= factor;
      return *this;
    }

    // The rest of what deal.II's solvers may ask of a vector.
    // clang-format off
    SharedVector &operator=(const double value) { overwrite() = value; return *this; }
    SharedVector &operator/=(const double divisor) { return *this *= 1 / divisor; }
    SharedVector &operator+=(const SharedVector &v) { add(1, v); return *this; }
    SharedVector &operator-=(const SharedVector &v) { add(-1, v); return *this; }
    // clang-format on
    void equ(const double a, const SharedVector &v) { sadd(0, a, v); }
    void sadd(const double s, const SharedVector &v) { sadd(s, 1, v); }
    void add(const double value) { modify().add(value); }
    void add(const double a, const SharedVector &v) { sadd(1, a, v); }
    void add(const double a, const SharedVector &v, const double b, const SharedVector &w)
    {
      modify().add(a, v.read(), b, w.read());
    }
    void scale(const SharedVector &factors) { modify().scale(factors.read()); }
    double add_and_dot(const double a, const SharedVector &v, const SharedVector &w)
    {
      return modify().add_and_dot(a, v.read(), w.read());
    }
    double operator*(const SharedVector &v) const { return read() * v.read(); }
    double l1_norm() const { return read().l1_norm(); }
    double l2_norm() const { return read().l2_norm(); }
    double linfty_norm() const { return read().linfty_norm(); }
    double mean_value() const { return read().mean_value(); }
    bool all_zero() const { return read().all_zero(); }
    size_type size() const { return read().size(); }
    std::size_t memory_consumption() const { return read().memory_consumption(); }
    MPI_Comm get_mpi_communicator() const { return read().get_mpi_communicator(); }

  private:
    bool is_shared() const { return values.use_count() > 1; }

    std::shared_ptr<SpaceTimeVector> values;
  };
} // namespace fracdeal::internal
