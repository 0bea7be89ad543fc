#pragma once

#include <mpi.h>

#include <string>

namespace fracdeal::program
{
  /// The ranks and threads of a run. It starts MPI only when that is needed, which takes half a
  /// second, and ends it.
  class Parallelism
  {
  public:
    /// With zero threads, the ranks on a machine share its cores.
    explicit Parallelism(unsigned int n_threads);
    Parallelism(const Parallelism &) = delete;
    Parallelism &operator=(const Parallelism &) = delete;
    ~Parallelism();

    /// May come at any time, and more than once.
    void start_mpi();

    /// Both are collective.
    int of_first_rank(int value) const;
    bool all_have(const std::string &text) const;

    MPI_Comm ranks = MPI_COMM_SELF;
    int rank = 0;

  private:
    bool has_mpi = false;
  };
} // namespace fracdeal::program
