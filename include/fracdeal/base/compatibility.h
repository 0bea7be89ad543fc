#pragma once

/// @file
/// Everything that differs among deal.II 9.4 to 9.8, and declarations of the deal.II classes that
/// fracdeal's headers only refer to.

#include <deal.II/base/config.h>

#if !DEAL_II_VERSION_GTE(9, 4, 0)
#error "fracdeal needs deal.II 9.4 or later."
#endif

#if defined(FRACDEAL_DEBUG_FLAVOR) != defined(DEBUG)
#error "fracdeal and deal.II must both be the Debug flavor or both the Release flavor."
#endif

#if DEAL_II_VERSION_GTE(9, 7, 0)
#include <deal.II/base/enable_observer_pointer.h>
#else
#include <deal.II/base/subscriptor.h>
#endif

#include <deal.II/base/template_constraints.h>
#include <deal.II/lac/vector_operation.h>

#include <mpi.h>

#include <atomic>

/// @cond
// fracdeal's CMake target defines this for a library that was built without Epetra.
#ifndef FRACDEAL_WITHOUT_EPETRA
#if !defined(DEAL_II_WITH_TRILINOS) ||                                                             \
  (DEAL_II_VERSION_GTE(9, 8, 0) && !defined(DEAL_II_TRILINOS_WITH_EPETRA))
#define FRACDEAL_WITHOUT_EPETRA
#endif
#endif

#if DEAL_II_VERSION_GTE(9, 5, 0)
#define FRACDEAL_REQUIRES(condition) DEAL_II_CXX20_REQUIRES(condition)
#else
#define FRACDEAL_REQUIRES(condition)
#endif

DEAL_II_NAMESPACE_OPEN
template <int dim, int spacedim>
FRACDEAL_REQUIRES((concepts::is_valid_dim_spacedim<dim, spacedim>))
class DoFHandler;
template <int dim, typename Number>
class Function;
template <int dim, typename Number>
FRACDEAL_REQUIRES(dim >= 0)
class Point;
template <typename Number>
class AffineConstraints;
template <typename Number>
class SparseMatrix;
template <typename Number>
class Vector;
class IndexSet;
class SparsityPattern;
template <int dim, int spacedim>
class Mapping;
#ifndef FRACDEAL_WITHOUT_EPETRA
namespace TrilinosWrappers
{
  class SparseMatrix;
}
#endif
DEAL_II_NAMESPACE_CLOSE

namespace fracdeal::internal
{
  class Watch;
}

#if DEAL_II_VERSION_GTE(9, 7, 0)
// From 9.7 on, only an ObserverPointer may subscribe to an object, and the general one tells in
// Debug builds alone that its object has died. This one is for Watch.
template <>
class dealii::ObserverPointer<const dealii::EnableObserverPointer, fracdeal::internal::Watch>
{
public:
  static void subscribe(const EnableObserverPointer &object, std::atomic<bool> &valid)
  {
    object.subscribe(&valid, "fracdeal");
  }
  static void unsubscribe(const EnableObserverPointer &object, std::atomic<bool> &valid)
  {
    object.unsubscribe(&valid, "fracdeal");
  }
};
#endif
/// @endcond

namespace fracdeal
{
  /// Sets the number of iterations after which `dealii::SolverGMRES` restarts, given its
  /// `AdditionalData`. The field for this changed its name and meaning in deal.II 9.6.
  template <typename AdditionalData>
  void set_restart_length(AdditionalData &data, const unsigned int length)
  {
#if DEAL_II_VERSION_GTE(9, 6, 0)
    data.max_basis_size = length;
#else
    data.max_n_tmp_vectors = length + 2;
#endif
  }

  /// Names in here are no part of the interface and may change with any release.
  namespace internal
  {
#ifdef FRACDEAL_WITHOUT_EPETRA
    constexpr bool has_epetra = false;
#else
    constexpr bool has_epetra = true;
#endif

    /// Whether `dealii::parallel`'s loops use threads. With Taskflow alone, only tasks do.
#ifdef DEAL_II_WITH_TBB
    constexpr bool has_threaded_loops = true;
#else
    constexpr bool has_threaded_loops = false;
#endif

    /// From deal.II 9.8 on, a reference cell knows its dimension.
    template <int dim, typename ReferenceCell>
    auto gauss_rule(const ReferenceCell &shape, const unsigned int n_points)
    {
#if DEAL_II_VERSION_GTE(9, 8, 0)
      return shape.get_gauss_type_quadrature(n_points);
#else
      return shape.template get_gauss_type_quadrature<dim>(n_points);
#endif
    }

    /// It lives as long as the program.
    template <int dim, typename ReferenceCell>
    const dealii::Mapping<dim, dim> *linear_mapping(const ReferenceCell &shape)
    {
#if DEAL_II_VERSION_GTE(9, 8, 0)
      return &shape.template get_default_linear_mapping<dim>();
#else
      return &shape.template get_default_linear_mapping<dim, dim>();
#endif
    }

    template <typename Constraints>
    void reinit_constraints(Constraints &constraints,
                            [[maybe_unused]] const dealii::IndexSet &owned,
                            const dealii::IndexSet &relevant)
    {
#if DEAL_II_VERSION_GTE(9, 6, 0)
      constraints.reinit(owned, relevant);
#else
      constraints.reinit(relevant);
#endif
    }

    template <typename MeshOrDoFHandler>
    MPI_Comm communicator_of(const MeshOrDoFHandler &object)
    {
#if DEAL_II_VERSION_GTE(9, 7, 0)
      return object.get_mpi_communicator();
#else
      return object.get_communicator();
#endif
    }

#if DEAL_II_VERSION_GTE(9, 7, 0)
    using Observable = dealii::EnableObserverPointer;
    using Subscription = dealii::ObserverPointer<const Observable, Watch>;
#else
    using Observable = dealii::Subscriptor;
    struct Subscription
    {
      static void subscribe(const Observable &object, std::atomic<bool> &valid)
      {
        object.subscribe(&valid, "fracdeal");
      }
      static void unsubscribe(const Observable &object, std::atomic<bool> &valid)
      {
        object.unsubscribe(&valid, "fracdeal");
      }
    };
#endif

    /// Knows whether an object still lives. Unlike deal.II's pointers it tells in Release builds
    /// too.
    class Watch
    {
    public:
      explicit Watch(const Observable &object)
        : object(&object)
      {
        Subscription::subscribe(object, valid);
      }
      Watch(const Watch &) = delete;
      Watch &operator=(const Watch &) = delete;
      ~Watch()
      {
        if (valid)
          Subscription::unsubscribe(*object, valid);
      }
      bool alive() const { return valid; }

    private:
      const Observable *object;
      std::atomic<bool> valid{false};
    };
  } // namespace internal
} // namespace fracdeal
