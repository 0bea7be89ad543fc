#pragma once

#include "solvers/multigrid/uneven_transfer.h"

#include <optional>

namespace fracdeal::internal::multigrid
{
  /// One level of the cycle for (K + M T) x = b, in single precision.
  ///
  /// It relaxes by Gauss and Seidel, with all steps of a node at once, and in colours: two for a
  /// stencil along the axes, and else one for each parity of a node's indices. The kept nodes come
  /// first. From x = 0, a node need look only at its neighbours of earlier colours, and what those
  /// of later colours then add is its residual.
  ///
  /// A node is relaxed by the inverse of k + m T, where k and m are its diagonal entries. A matrix
  /// for each node would be too much to store. But m may be off by 2% without harm to the cycle,
  /// and is rounded so that k / m takes few values. Nodes with the same value are of one kind, and
  /// share their inverse but for a factor.
  class Level
  {
  public:
    /// It works on K / unit, and on T / rate. The coarsest level has no coarsening.
    Level(const GridMatrix &stiffness,
          const GridMatrix &mass,
          const Coarsening *coarsening,
          double unit,
          double rate);

    /// For a T that is divided by the rate. `mass` is that of the constructor.
    void set_time(const kernels::StepMatrix<double> &time, const GridMatrix *mass);

    /// The diagonal entries of a node over the unit, and which of several T it has.
    struct Node
    {
      double k;
      double m;
      std::size_t shape = 0;
    };

    /// In the place of set_time(), for a memory that differs from node to node. `mass` has the
    /// entries off the diagonal, unless there are none.
    void set_local(const std::function<Node(const Triple &)> &describe,
                   const std::vector<kernels::StepMatrix<double>> &shapes,
                   const GridMatrix *mass,
                   double unit);

    /// Relaxes from zero, and restricts the residual to the b of the coarser level, if there is
    /// one.
    Stages way_down(Level *coarser, bool symmetric);

    /// Interpolates the coarser level's x, and relaxes so many times, or among unequal cells at
    /// least thrice. For a cycle that is `symmetric`, the colours come in the reverse order, which
    /// converges less well.
    Stages way_up(const Level *coarser, bool symmetric, unsigned int n_sweeps);

    const NodeGrid grid;
    const Pipeline pipeline;
    Array<FloatSteps> x;
    Array<FloatSteps> b;

  private:
    /// For each direction, the bit is set if a node lies between the kept ones.
    using Parity = unsigned int;

    /// Which neighbours of a node count.
    enum Which
    {
      earlier,
      later,
      all
    };

    /// A list of neighbours for each parity.
    class Lists
    {
    public:
      void add(const Parity parity, const kernels::Neighbour &neighbour)
      {
        stored[parity].push_back(neighbour);
        views[parity] = {stored[parity].data(), stored[parity].size()};
      }

      kernels::Neighbours views[8] = {};

    private:
      std::vector<kernels::Neighbour> stored[8];
    };

    /// The entries of a matrix times -1, and the lists for each Which.
    struct Entries
    {
      Array<float> values;
      std::ptrdiff_t n_rows = 1;
      Lists lists[3];
    };

    unsigned int colour_of(Parity parity) const;
    void find_kinds(const std::function<Node(const Triple &)> &describe, std::size_t n_shapes);
    void set_inverses(const kernels::StepMatrix<double> *shapes, std::size_t n_shapes);
    void set_entries(Entries &entries, const GridMatrix &matrix, double factor) const;
    void set_transfers(const Coarsening &coarsening);

    /// A pass over the halves of lines, each of which has the nodes of one parity. There is one
    /// sweep through a slice for each list of parities, and within a line they come in that order.
    Pass pass_over(
      const std::vector<std::vector<Parity>> &sweeps,
      const std::function<void(kernels::NodeLine &, const Triple &first)> &adjust = {}) const;

    /// Sets x to a sum over the neighbours in K + M T.
    kernels::NodeSums sums_over(Which which);

    unsigned int last_colour() const { return has_two_colours ? 1 : parities.back(); }
    std::vector<Parity> all_but_colour(unsigned int colour) const;

    void add_relaxation(Stages &stages, Which which, bool backward);
    Pipeline::Stage restriction_stage(const FloatSteps *residual, Level &coarser) const;
    Pipeline::Stage interpolation_stage(const Level &coarser, bool symmetric);

    bool has_two_colours;

    /// The parities that occur.
    std::vector<Parity> parities;

    double mass_factor;
    Entries stiffness;

    /// The inverse for a node is its `scale` times inverses[its kind]. It is about its scale alone
    /// if T is of no account on this level, and then `inverses` is empty.
    Array<float> scale;
    Array<std::uint16_t> kinds;
    std::vector<kernels::StepMatrix<float>> inverses;

    /// For each kind: k / (rate m), ascending, and its shape.
    std::vector<double> ratios;
    std::vector<std::size_t> shape_of_kind;

    /// These are set once T is of account.
    Entries mass;

    /// One T, or one for each kind.
    std::vector<kernels::StepMatrix<float>> times;

    /// The directions that are coarsened, as bits, and P as in Coarsening.
    unsigned int coarsened = 0;
    Array<float> weights;
    std::ptrdiff_t n_weight_rows = 0;
    Lists to_restrict;
    Lists to_interpolate;

    /// In their place, for a coarsening that is not regular.
    std::optional<UnevenTransfer> uneven;

    /// Holds the residual, unless x has room for it.
    Array<FloatSteps> spare;
  };
} // namespace fracdeal::internal::multigrid
