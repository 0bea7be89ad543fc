#pragma once

// The low-rank solver needs its data as a few products of a vector in space and one in time. Data
// that is not given so is compressed here as its steps arrive, so that it is never stored whole.

#include "space/tall_matrix.h"

#include <string>

namespace fracdeal::internal
{
  /// The matrix `space` times the transpose of `time`.
  struct Factors
  {
    void append(Factors more)
    {
      std::move(more.space.begin(), more.space.end(), std::back_inserter(space));
      std::move(more.time.begin(), more.time.end(), std::back_inserter(time));
    }

    TallMatrix space;
    TallMatrix time;
  };

  /// Adds the Q of columns = Q R to a basis that is empty, and returns R'.
  kernels::DenseMatrix factorize(const TallMatrix &columns, OrthonormalBasis &q);

  /// The Frobenius norm. If there are weights, each row is multiplied by its own.
  double frobenius_norm(const TallMatrix &columns, const Column &weights = {});

  /// That of factors, also where the terms cancel. Each of the ranks has some rows of `space`.
  double norm_of(const Factors &factors, const Communicator &ranks);

  /// Turns vectors that arrive step by step into factors, and knows how much that leaves out.
  class Compression
  {
  public:
    /// The error will be at most `tolerance` times the norm of the data.
    /// `name` is for ExcRankLimit. Each of the ranks has a part of the vectors.
    Compression(std::string name,
                std::size_t n_steps,
                double tolerance,
                std::size_t max_rank,
                const Communicator &ranks = Communicator());

    void add_step(Column values);

    /// After the last step.
    Factors finish();

    /// A bound on the Frobenius norm of what the factors lack.
    double error() const { return skipped + truncated; }

    /// Bounds on what they lack: the norm in each step, and each entry in any step.
    const Column &step_errors() const { return lost_per_step; }
    Column entry_errors() const;

  private:
    void add_block();

    /// Drops singular values until all that were dropped reach this share of the tolerance.
    void truncate(double share);

    std::string name;
    std::size_t n_steps;
    double tolerance;

    /// Frobenius norms so far: of the data, of the parts of steps that were too small for the
    /// basis, and the sum of those that truncate() has dropped.
    double norm = 0;
    double skipped = 0;
    double truncated = 0;

    std::size_t max_rank;
    std::size_t n_done = 0;
    Column lost_per_step;
    Column skipped_entries;
    Column truncated_entries;

    /// The steps that wait for add_block().
    TallMatrix block;

    /// The first `n_done` steps are about `basis` times the transpose of `time`.
    OrthonormalBasis basis;
    TallMatrix time;
  };
} // namespace fracdeal::internal
