#include "parallelism.h"

#include <deal.II/base/exceptions.h>
#include <deal.II/base/multithread_info.h>

#include <dlfcn.h>
#include <unistd.h>

#include <cstdlib>
#include <string>
#include <vector>

namespace fracdeal::program
{
  namespace
  {
    /// The number in an environment variable, or -1 if it is not set.
    long from_environment(const char *name)
    {
      const char *text = std::getenv(name);
      return text != nullptr ? std::strtol(text, nullptr, 10) : -1;
    }

    /// Whether mpirun or srun has started this process as a rank. A shell within `srun --pty` hands
    /// down the variables of its own step, which must not be taken for that.
    bool is_launched()
    {
      if (from_environment("OMPI_COMM_WORLD_SIZE") > 0 ||
          from_environment("MV2_COMM_WORLD_SIZE") > 0)
        return true;

      // A further srun or mpirun from such a shell gives its ranks a pipe in place of the terminal.
      const bool is_below_shell =
        from_environment("SLURM_PTY_PORT") >= 0 && from_environment("SLURM_TASK_PID") != getpid();
      if (is_below_shell && isatty(STDIN_FILENO) != 0)
        return false;
      const long n_tasks = from_environment("SLURM_STEP_NUM_TASKS");
      if (const long size = from_environment("PMI_SIZE"); size > 0)
        return size > 1;
      if (from_environment("PMI_RANK") >= 0 || from_environment("PMIX_RANK") >= 0)
        return n_tasks != 1;
      return n_tasks > 1 && !is_below_shell;
    }

    /// Lets MPI start in a process on its own. It would look for the launcher that some variables
    /// speak of, and abort. Open MPI would also start a daemon from the PATH, and make a folder in
    /// TMPDIR, neither of which one rank needs.
    void prepare_to_run_alone()
    {
      setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
      setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
      std::vector<std::string> names;
      for (char **entry = environ; *entry != nullptr; ++entry)
        for (const char *prefix : {"SLURM_", "PMI_", "PMIX_"})
          if (const std::string text = *entry;
              text.rfind(prefix, 0) == 0 && text.rfind("PMIX_MCA_", 0) != 0)
            names.emplace_back(text.substr(0, text.find('=')));
      for (const std::string &name : names)
        unsetenv(name.c_str());
    }

    /// Calls a function of a library that may or may not be loaded.
    void set_if_present(const char *name, const int value)
    {
      if (void *set = dlsym(RTLD_DEFAULT, name))
        reinterpret_cast<void (*)(int)>(set)(value);
    }

    void limit_other_libraries()
    {
      // OpenBLAS's idle threads would spin on the cores that ours need.
      set_if_present("openblas_set_num_threads", 1);

      // CHOLMOD asks OpenMP for four threads whatever the limit. Only a program can switch its
      // parallel regions off: an OpenBLAS that still counted on its threads would hang.
      if (dealii::MultithreadInfo::n_threads() < 4)
      {
        set_if_present("omp_set_num_threads", 1);
        set_if_present("omp_set_max_active_levels", 0);
      }
    }
  } // namespace

  Parallelism::Parallelism(const unsigned int n_threads)
  {
    int n_here = 1;
    if (is_launched())
    {
      start_mpi();
      ranks = MPI_COMM_WORLD;
      MPI_Comm_rank(ranks, &rank);
      MPI_Comm machine = MPI_COMM_NULL;
      MPI_Comm_split_type(ranks, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
      MPI_Comm_size(machine, &n_here);
      MPI_Comm_free(&machine);
    }
    else
      prepare_to_run_alone();

    const unsigned int share = dealii::MultithreadInfo::n_cores() / n_here;
    dealii::MultithreadInfo::set_thread_limit(n_threads > 0 ? n_threads : std::max(share, 1U));
    limit_other_libraries();
  }

  Parallelism::~Parallelism()
  {
    // During an exception the other ranks may never arrive.
    if (has_mpi && std::uncaught_exceptions() == 0)
      MPI_Finalize();
  }

  void Parallelism::start_mpi()
  {
    // deal.II's MPI_InitFinalize would also start Kokkos, which aborts if deal.II has done so
    // before, and libraries that the program does not use.
    if (has_mpi)
      return;
    int provided = 0;
    const int code = MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
    AssertThrowMPI(code);
    has_mpi = true;
  }

  int Parallelism::of_first_rank(int value) const
  {
    if (ranks != MPI_COMM_SELF)
      MPI_Bcast(&value, 1, MPI_INT, 0, ranks);
    return value;
  }

  bool Parallelism::all_have(const std::string &text) const
  {
    const auto checksum = static_cast<int>(std::hash<std::string>()(text) % 1'000'000'007);
    int is_equal = of_first_rank(checksum) == checksum ? 1 : 0;
    if (ranks != MPI_COMM_SELF)
      MPI_Allreduce(MPI_IN_PLACE, &is_equal, 1, MPI_INT, MPI_MIN, ranks);
    return is_equal != 0;
  }
} // namespace fracdeal::program
