#pragma once

/// @file
/// Everything that differs among deal.II 9.4 to 9.7, and declarations of the deal.II classes that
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
#include <deal.II/base/observer_pointer.h>
#else
#include <deal.II/base/subscriptor.h>
#endif

#include <deal.II/base/template_constraints.h>

#include <mpi.h>

#include <atomic>

/// @cond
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
namespace TrilinosWrappers
{
  class SparseMatrix;
}
DEAL_II_NAMESPACE_CLOSE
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

    /// From deal.II 9.7 on only ObserverPointer may subscribe, and only Debug builds check it.
    class Watch
    {
    public:
      explicit Watch(const Observable &object)
        : pointer(&object, "fracdeal")
      {
      }
      bool alive() const { return pointer.operator->() != nullptr; }

    private:
      dealii::ObserverPointer<const Observable> pointer;
    };
#else
    using Observable = dealii::Subscriptor;

    /// Knows whether an object still lives. Unlike SmartPointer it tells in Release builds too.
    class Watch
    {
    public:
      explicit Watch(const Observable &object)
        : object(&object)
      {
        object.subscribe(&valid, "fracdeal");
      }
      Watch(const Watch &) = delete;
      Watch &operator=(const Watch &) = delete;
      ~Watch()
      {
        if (valid)
          object->unsubscribe(&valid, "fracdeal");
      }
      bool alive() const { return valid; }

    private:
      const Observable *object;
      std::atomic<bool> valid{false};
    };
#endif
  } // namespace internal
} // namespace fracdeal
