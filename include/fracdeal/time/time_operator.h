#pragma once

/// @file
/// Discretisations of the Caputo derivative.

#include <fracdeal/time/time_mesh.h>

#include <functional>
#include <memory>
#include <vector>

namespace fracdeal
{
  namespace internal
  {
    class RadauScheme;
    class TimeMatrix;
    struct Weights;
  } // namespace internal

  /// The matrix T with which a scheme turns D^alpha u into T (u - u(0)). It is lower triangular,
  /// for radau() by blocks.
  ///
  /// All schemes take an order in (0, 1], where 1 gives a scheme for the heat equation. radau(),
  /// l1() and bdf2() also take one in (1, 2], and then D^alpha u becomes T (u - u(0) - t u'(0)).
  /// Other orders throw ExcBadInput. Only radau(), and l1() with an order up to 1, take a mesh that
  /// is not uniform, and the rest throw ExcNotSupported on one. The orders of convergence below are
  /// for smooth solutions. Copies are cheap, and T is never stored entry by entry.
  class TimeOperator
  {
  public:
    /// Radau IIA with 1 to 8 stages in each step of the mesh. Its order is up to 2 n_stages - 1 at
    /// the end of a step, which is its last stage, and up to n_stages + 1 at the others. Each stage
    /// is a row of T. So mesh() has the times of all stages, and each counts as a step of its own
    /// in n_steps(), in vectors and in callbacks.
    static TimeOperator radau(double alpha, const TimeMesh &mesh, unsigned int n_stages = 3);

    /// The L1 scheme, of order 2 - alpha. For alpha > 1 it is that of Sun and Wu, of order
    /// 3 - alpha, which takes diffusion and source as l2_1sigma() does with sigma = 1/2.
    static TimeOperator l1(double alpha, const TimeMesh &mesh);

    /// A function k(t) for t > 0. It must be completely monotone: a mixture of decaying
    /// exponentials with positive weights. At t = 0 it may be unbounded, if its integral is finite.
    using Kernel = std::function<double(double time)>;

    /// radau() for the integral of k(t - s) u'(s) ds from 0 to t, in the place of D^alpha u. The
    /// kernel is fitted by exponentials, to 1e-11 if that can be done. One that is not matched to
    /// 1e-4, or to the accuracy of a TimeRefinement, throws ExcBadInput with the reason. The
    /// function is kept, and is called again for other time meshes.
    static TimeOperator
    radau_kernel(const Kernel &kernel, const TimeMesh &mesh, unsigned int n_stages = 3);

    /// Likewise l1(), on any mesh. It adds only to its like, and to l1() of an order up to 1.
    static TimeOperator l1_kernel(const Kernel &kernel, const TimeMesh &mesh);

    /// The L1-2 scheme, of order 3 - alpha.
    static TimeOperator l1_2(double alpha, const TimeMesh &mesh);

    /// The L2-1sigma scheme, of order 2. It takes diffusion and source between two steps, by the
    /// matrix B with sigma = 1 - alpha / 2 on its diagonal and 1 - sigma below. Here T is B^-1
    /// times the scheme's weights, and RightHandSide applies B^-1 to the data.
    static TimeOperator l2_1sigma(double alpha, const TimeMesh &mesh);

    /// The Grunwald-Letnikov scheme, of order 1.
    static TimeOperator grunwald(double alpha, const TimeMesh &mesh);

    /// BDF2 convolution quadrature, of order 2. RightHandSide adds the correction of the first
    /// step, which keeps that order away from t = 0 for solutions that start like t^alpha.
    static TimeOperator bdf2(double alpha, const TimeMesh &mesh);

    /// The Toeplitz matrix with this first column, whose first entry must be positive.
    static TimeOperator toeplitz(const std::vector<double> &first_column, const TimeMesh &mesh);

    /// The operator of an equation with several orders. Both terms need the same mesh. Radau adds
    /// only to Radau with as many stages, BDF2 only to BDF2, L2-1sigma only to L2-1sigma of the
    /// same order, and L1 of an order above 1 only to L1.
    TimeOperator operator+(const TimeOperator &other) const;

    /// A positive multiple.
    TimeOperator operator*(double weight) const;

    /// A positive multiple.
    friend TimeOperator operator*(const double weight, const TimeOperator &time)
    {
      return time * weight;
    }

    /// The mesh.
    const TimeMesh &mesh() const;

    /// The number of rows.
    unsigned int n_steps() const { return mesh().n_steps(); }

    /// The rows that belong to one step of radau(). It is 1 for the other schemes.
    unsigned int n_stages() const;

    /// An entry of T.
    double operator()(unsigned int row, unsigned int column) const;

    /// @cond
    explicit TimeOperator(const std::shared_ptr<const internal::RadauScheme> &scheme);
    explicit TimeOperator(std::shared_ptr<const internal::TimeMatrix> matrix)
      : matrix(std::move(matrix))
    {
    }
    const internal::TimeMatrix &implementation() const { return *matrix; }
    operator std::shared_ptr<const internal::TimeMatrix>() const { return matrix; }
    /// @endcond

  private:
    TimeOperator(const TimeMesh &mesh, internal::Weights weights);

    std::shared_ptr<const internal::TimeMatrix> matrix;
  };
} // namespace fracdeal
