#pragma once

/// @file
/// All steps at once on any mesh and at any contrast, as a short sum of products.

#include <fracdeal/solvers/spatial_solver.h>
#include <fracdeal/system/right_hand_side.h>

namespace fracdeal
{
  namespace internal
  {
    class LowRank;
  }

  /// u(dof, step) = the sum over k of space_factor(k)[dof] time_factor(k)[step], with the
  /// constraints applied. It is whole on every rank, and no member communicates.
  class LowRankSolution
  {
  public:
    std::size_t n_dofs() const { return dofs; }       ///< Spatial unknowns, constrained or not.
    unsigned int n_steps() const { return steps; }    ///< Steps.
    std::size_t rank() const { return space.size(); } ///< Terms of the sum.

    /// n_dofs() values.
    const std::vector<double> &space_factor(std::size_t k) const;

    /// n_steps() values.
    const std::vector<double> &time_factor(std::size_t k) const;

    /// Computes one step, and resizes `values` for it.
    void extract_step(unsigned int step, dealii::Vector<double> &values) const;

    /// Fills a distributed vector of size n_dofs(), which must have no ghost entries.
    template <typename VectorType, internal::IfDealVector<VectorType> = 0>
    void extract_step(const unsigned int step, VectorType &values) const
    {
      extract_step_to(step, internal::view_of(values));
    }

    /// Computes the values of one unknown at all steps.
    std::vector<double> extract_history(std::size_t dof) const;

  private:
    friend class internal::LowRank;

    void extract_step_to(unsigned int step, const internal::VectorView &values) const;

    std::size_t dofs = 0;
    unsigned int steps = 0;
    std::vector<std::vector<double>> space;
    std::vector<std::vector<double>> time;
  };

  /// Solves the system of an AllAtOnceOperator with a few dozen spatial solves, however many steps
  /// there are, by projecting it on a growing spatial basis. Nothing of the size of a
  /// SpaceTimeVector is stored.
  ///
  /// It takes any mesh, element, constraints and scheme, if M is symmetric. Under MPI every
  /// rank does all the work and gets all the results.
  template <int dim>
  class SolverLowRank
  {
  public:
    /// Settings for initialize().
    struct AdditionalData : SpatialSettings
    {
      /// The most vectors that the basis may have, and each part of the data once compressed.
      unsigned int max_rank = 200;

      /// Called with the size of the basis and the relative residual, each time the basis grows.
      std::function<void(unsigned int rank, double residual)> progress = {};
    };

    /// What a solve took.
    struct Report
    {
      /// Solves with K + shift M.
      unsigned int spatial_solves = 0;

      /// As AllAtOnceOperator::relative_residual(), plus all that compressing the data left out.
      double relative_residual = 0;
    };

    /// A solver that needs initialize().
    SolverLowRank();
    ~SolverLowRank();

    /// Sets up for any number of solves. `system` must outlive its use here. Collective.
    void initialize(const dealii::DoFHandler<dim, dim> &dof_handler,
                    const AllAtOnceOperator &system,
                    const AdditionalData &data = AdditionalData());

    /// Frees the memory.
    void clear();

    /// Solves for the data, which must belong to the same system. Products g(x) h(t) are used as
    /// they are, and other data is evaluated at every step and compressed. Throws ExcRankLimit,
    /// and leaves `solution` as it was, if the tolerance is out of reach. Collective.
    Report solve(LowRankSolution &solution, const RightHandSideBase &data);

    /// The solver in space that is in use.
    SpatialSolver spatial_solver() const;

  private:
    std::unique_ptr<internal::LowRank> solver;
  };
} // namespace fracdeal
