#include "app/parallelism.h"

#include "app/text_file.h"
#include "base/require.h"
#include "base/stopwatch.h"

#include <deal.II/base/multithread_info.h>

#include <dlfcn.h>
#include <unistd.h>

#include <cstdlib>
#include <string_view>

namespace fracdeal::app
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

    /// MPI would look for the launcher that these variables speak of, and abort.
    void forget_launcher()
    {
      std::vector<std::string> names;
      for (char **entry = environ; *entry != nullptr; ++entry)
        for (const std::string_view prefix : {"SLURM_", "PMI_", "PMIX_"})
          if (const std::string_view text = *entry;
              starts_with(text, prefix) && !starts_with(text, "PMIX_MCA_"))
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
    if (is_launched())
    {
      start_mpi();
      ranks = internal::Communicator(MPI_COMM_WORLD);
      MPI_Comm_dup(MPI_COMM_WORLD, &after_failure);
    }
    else
      forget_launcher();

    const unsigned int share = dealii::MultithreadInfo::n_cores() / ranks.size_on_machine();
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

  bool Parallelism::all_have_failed() const
  {
    if (ranks.size() == 1)
      return true;
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Ibarrier(after_failure, &request);
    int done = 0;
    for (const Stopwatch watch; done == 0 && watch.seconds() < 30;)
      MPI_Test(&request, &done, MPI_STATUS_IGNORE);
    return done != 0;
  }
} // namespace fracdeal::app
