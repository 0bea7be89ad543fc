#include "system/vector_storage.h"

#include "base/extent.h"
#include "kernels/simd_kernels.h"

#include <deal.II/lac/vector.h>

#include <algorithm>
#include <cmath>

namespace fracdeal
{
  using namespace internal;
  using kernels::simd;

  namespace
  {
    /// The sum of f(begin, length) over all pieces of a vector on all ranks.
    template <typename F>
    double sum_pieces(const VectorStorage &u, const F &f)
    {
      return u.communicator.sum(sum_chunks(u.n_stored(), streaming_chunk,
                                           [&](const std::size_t begin, const std::size_t end)
                                           { return f(begin, end - begin); }));
    }

    template <typename F>
    double sum_entries(const VectorStorage &u, const F &f)
    {
      return u.is_zero ? 0
                       : sum_pieces(u,
                                    [&](const std::size_t at, const std::size_t n)
                                    {
                                      double sum = 0;
                                      for (std::size_t i = at; i < at + n; ++i)
                                        sum += f(u.read().data[i]);
                                      return sum;
                                    });
    }

    void require_step(const VectorStorage &u, const unsigned int step)
    {
      FRACDEAL_REQUIRE(step < u.n_steps, ExcBadInput, "There is no step ", step, " in a vector of ",
                       u.n_steps, " steps, which count from 0.");
    }

    void require_owned(const VectorStorage &u, const unsigned int step)
    {
      require_step(u, step);
      FRACDEAL_REQUIRE(u.steps.contains(step), ExcBadInput, "Step ", step,
                       " belongs to another rank.");
    }

    void require_dof(const VectorStorage &u, const std::uint64_t dof)
    {
      FRACDEAL_REQUIRE(dof < u.n_dofs, ExcBadInput, "There is no unknown ", dof, " in a vector of ",
                       u.n_dofs, " unknowns.");
    }
  } // namespace

  SpaceTimeVector::SpaceTimeVector() = default;
  SpaceTimeVector::SpaceTimeVector(SpaceTimeVector &&other) noexcept = default;
  SpaceTimeVector::~SpaceTimeVector() = default;

  SpaceTimeVector::SpaceTimeVector(const size_type n_dofs,
                                   const unsigned int n_steps,
                                   MPI_Comm communicator)
  {
    reinit(n_dofs, n_steps, communicator);
  }

  SpaceTimeVector::SpaceTimeVector(const SpaceTimeVector &other)
  {
    *this = other;
  }

  SpaceTimeVector &SpaceTimeVector::operator=(const SpaceTimeVector &other)
  {
    if (this != &other)
    {
      reinit(other);
      equ(1, other);
    }
    return *this;
  }

  SpaceTimeVector &SpaceTimeVector::operator=(SpaceTimeVector &&other) noexcept
  {
    swap(other);
    return *this;
  }

  VectorStorage &SpaceTimeVector::implementation()
  {
    if (!storage)
      storage = std::make_unique<VectorStorage>();
    return *storage;
  }

  const VectorStorage &SpaceTimeVector::implementation() const
  {
    static const VectorStorage empty;
    return storage ? *storage : empty;
  }

  void
  SpaceTimeVector::reinit(const size_type n_dofs, const unsigned int n_steps, MPI_Comm communicator)
  {
    const Communicator ranks(communicator);
    ranks.require_equal(static_cast<double>(n_dofs), "the number of unknowns");
    ranks.require_equal(n_steps, "the number of steps");
    implementation().reinit(n_dofs, n_steps, ranks);
  }

  void SpaceTimeVector::reinit(const SpaceTimeVector &other, bool /*omit_zeroing_entries*/)
  {
    const VectorStorage &model = other.implementation();
    implementation().reinit(model.n_dofs, model.n_steps, Communicator(model.communicator));
  }

  void SpaceTimeVector::swap(SpaceTimeVector &other) noexcept
  {
    storage.swap(other.storage);
  }

  SpaceTimeVector::size_type SpaceTimeVector::n_dofs() const
  {
    return implementation().n_dofs;
  }

  unsigned int SpaceTimeVector::n_steps() const
  {
    return static_cast<unsigned int>(implementation().n_steps);
  }

  MPI_Comm SpaceTimeVector::get_mpi_communicator() const
  {
    return implementation().communicator.get();
  }

  std::size_t SpaceTimeVector::memory_consumption() const
  {
    return implementation().n_stored() * sizeof(double);
  }

  std::pair<unsigned int, unsigned int> SpaceTimeVector::locally_owned_steps() const
  {
    return {implementation().steps.begin, implementation().steps.end};
  }

  double SpaceTimeVector::operator()(const size_type dof, const unsigned int step) const
  {
    const VectorStorage &u = implementation();
    require_dof(u, dof);
    require_owned(u, step);
    return u.is_zero ? 0 : u.read()[step - u.steps.begin][dof];
  }

  void SpaceTimeVector::extract_owned_step(const unsigned int step,
                                           dealii::Vector<double> &values) const
  {
    const VectorStorage &u = implementation();
    require_owned(u, step);
    values.reinit(u.n_dofs, !u.is_zero);
    if (!u.is_zero)
      std::copy_n(u.read()[step - u.steps.begin], u.n_dofs, values.begin());
  }

  void SpaceTimeVector::extract_step(const unsigned int step, dealii::Vector<double> &values) const
  {
    const VectorStorage &u = implementation();
    u.communicator.require_equal(step, "the step to extract");
    require_step(u, step);
    if (u.steps.contains(step))
      extract_owned_step(step, values);
    else
      values.reinit(u.n_dofs, true);
    u.communicator.broadcast(values.begin(), u.n_dofs * sizeof(double),
                             u.communicator.owner(u.n_steps, step));
  }

  void SpaceTimeVector::extract_step_to(const unsigned int step, const VectorView &values) const
  {
    implementation().communicator.run_and_share_errors([&] { values.require(n_dofs(), true); });
    dealii::Vector<double> whole;
    extract_step(step, whole);
    copy_owned(values, whole.begin());
  }

  std::vector<double> SpaceTimeVector::extract_history(const size_type dof) const
  {
    const VectorStorage &u = implementation();
    u.communicator.require_equal(static_cast<double>(dof), "the unknown to extract");
    require_dof(u, dof);
    std::vector<double> history(u.n_steps);
    for (std::size_t k = 0; k < u.steps.size() && !u.is_zero; ++k)
      history[u.steps.begin + k] = u.read()[k][dof];
    u.communicator.sum(history.data(), history.size());
    return history;
  }

  void SpaceTimeVector::set_step_from(const unsigned int step, const VectorView &values)
  {
    VectorStorage &u = implementation();
    u.communicator.require_equal(step, "the step to set");
    require_step(u, step);
    const std::vector<double> whole = gather_whole(values, u.n_dofs, u.communicator);
    const VectorBlock block = u.modify();
    if (u.steps.contains(step))
      std::copy(whole.begin(), whole.end(), block[step - u.steps.begin]);
  }

  SpaceTimeVector &SpaceTimeVector::operator=(const double value)
  {
    implementation().is_zero = true;
    add(value);
    return *this;
  }

  void SpaceTimeVector::add(const double value)
  {
    if (value != 0)
      add_constant(implementation().modify(), n_dofs(), value);
  }

  void SpaceTimeVector::sadd(const double s, const double a, const SpaceTimeVector &v)
  {
    VectorStorage &u = implementation();
    const VectorStorage &other = v.implementation();
    other.require_shape(u);
    const bool keeps = s != 0 && !u.is_zero;
    const bool adds = a != 0 && !other.is_zero;
    if (!adds && (!keeps || s == 1))
    {
      u.is_zero = !keeps;
      return;
    }
    double *dst = u.overwrite().data;
    const double *src = other.read().data;
    for_chunks(u.n_stored(), streaming_chunk,
               [&](const std::size_t i, const std::size_t end)
               {
                 if (keeps)
                   simd().combine(dst + i, s, dst + i, a, adds ? src + i : nullptr, end - i);
                 else
                   simd().combine(dst + i, a, src + i, 0, nullptr, end - i);
               });
  }

  SpaceTimeVector &SpaceTimeVector::operator*=(const double factor)
  {
    sadd(factor, 0, *this);
    return *this;
  }

  SpaceTimeVector &SpaceTimeVector::operator/=(const double divisor)
  {
    return *this *= 1 / divisor;
  }

  SpaceTimeVector &SpaceTimeVector::operator+=(const SpaceTimeVector &v)
  {
    add(1, v);
    return *this;
  }

  SpaceTimeVector &SpaceTimeVector::operator-=(const SpaceTimeVector &v)
  {
    add(-1, v);
    return *this;
  }

  void SpaceTimeVector::add(const double a,
                            const SpaceTimeVector &v,
                            const double b,
                            const SpaceTimeVector &w)
  {
    w.implementation().require_shape(implementation());
    if (&w == this)
      return sadd(1 + b, a, v);
    add(a, v);
    add(b, w);
  }

  void SpaceTimeVector::scale(const SpaceTimeVector &factors)
  {
    VectorStorage &u = implementation();
    const VectorStorage &other = factors.implementation();
    other.require_shape(u);
    u.is_zero = u.is_zero || other.is_zero;
    if (u.is_zero)
      return;
    double *dst = u.modify().data;
    for_chunks(u.n_stored(), streaming_chunk,
               [&](const std::size_t i, const std::size_t end)
               { simd().multiply(dst + i, dst + i, other.read().data + i, nullptr, end - i); });
  }

  double SpaceTimeVector::operator*(const SpaceTimeVector &v) const
  {
    const VectorStorage &u = implementation();
    const VectorStorage &other = v.implementation();
    other.require_shape(u);
    if (u.is_zero || other.is_zero)
      return 0;
    return sum_pieces(u, [&](const std::size_t at, const std::size_t n)
                      { return simd().dot(u.read().data + at, other.read().data + at, n); });
  }

  double
  SpaceTimeVector::add_and_dot(const double a, const SpaceTimeVector &v, const SpaceTimeVector &w)
  {
    VectorStorage &u = implementation();
    const VectorStorage &added = v.implementation();
    const VectorStorage &other = w.implementation();
    added.require_shape(u);
    other.require_shape(u);
    if (u.is_zero || added.is_zero || other.is_zero)
    {
      add(a, v);
      return *this * w;
    }
    double *dst = u.modify().data;
    return sum_pieces(u,
                      [&](const std::size_t at, const std::size_t n) {
                        return simd().add_and_dot(dst + at, a, added.read().data + at,
                                                  other.read().data + at, n);
                      });
  }

  double SpaceTimeVector::l2_norm() const
  {
    const VectorStorage &u = implementation();
    const double norm =
      u.is_zero ? 0 : u.communicator.norm(threaded_norm_of(u.read().data, u.n_stored()));
    FRACDEAL_REQUIRE(std::isfinite(norm), ExcBadInput,
                     "A space-time vector holds a value that is not finite: its norm is ", norm,
                     ".");
    return norm;
  }

  double SpaceTimeVector::l1_norm() const
  {
    return sum_entries(implementation(), [](const double value) { return std::abs(value); });
  }

  double SpaceTimeVector::mean_value() const
  {
    return sum_entries(implementation(), [](const double value) { return value; }) /
           static_cast<double>(size());
  }

  double SpaceTimeVector::linfty_norm() const
  {
    const VectorStorage &u = implementation();
    const auto of_piece = [&](const std::size_t i, const std::size_t end)
    {
      const double norm = norm_of(u.read().data + i, end - i);
      return std::isnan(norm) ? norm : Extent::of(u.read().data + i, end - i).magnitude();
    };
    const double mine = max_chunks(u.is_zero ? 0 : u.n_stored(), streaming_chunk, of_piece);

    // MPI's maximum may drop a NaN, which its sum keeps.
    const double not_a_number = u.communicator.sum(std::isnan(mine) ? mine : 0);
    return u.communicator.max(mine) + not_a_number;
  }
} // namespace fracdeal
