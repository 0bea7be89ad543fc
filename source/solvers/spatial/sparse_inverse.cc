#include "solvers/spatial/sparse_inverse.h"

#include "base/available_memory.h"
#include "solvers/spatial/factorization.h"

#include <dlfcn.h>

namespace fracdeal::internal
{
  namespace
  {
    /// What a walk through a matrix shows, from one unknown to its neighbours and on to theirs.
    struct Walk
    {
      /// The front that cuts the unknowns in two halves.
      double middle_front = 0;

      double n_entries = 0;
      Index last = 0;
    };

    Walk walk_from(const Index start, const SpatialOperator &space)
    {
      // Each unknown gets its distance from the start, plus 1. A front has those of one distance
      // that lead on to the next.
      std::vector<Index> distances(space.n_dofs());
      std::vector<Index> fronts(space.n_dofs() + 1);
      std::vector<Index> queue = {start};
      distances[start] = 1;
      Walk walk;
      SpatialMatrix::Row entries;
      for (std::size_t k = 0; k < queue.size(); ++k)
      {
        entries.clear();
        space.stiffness().append_row(queue[k], entries);
        const std::size_t in_stiffness = entries.size();
        space.mass().append_row(queue[k], entries);
        walk.n_entries +=
          static_cast<double>(std::max(in_stiffness, entries.size() - in_stiffness));

        const Index distance = distances[queue[k]];
        bool leads_on = false;
        for (const auto &entry : entries)
        {
          if (distances[entry.first] == 0)
          {
            distances[entry.first] = distance + 1;
            queue.push_back(entry.first);
          }
          leads_on = leads_on || distances[entry.first] > distance;
        }
        fronts[distance] += leads_on ? 1 : 0;
      }
      walk.middle_front = fronts[distances[queue[queue.size() / 2]]];
      walk.last = queue.back();
      return walk;
    }

    /// Whether a factorisation will take more operations for each entry of the matrix than these,
    /// as far as shows without an ordering. Nested dissection takes twice the cube of the middle
    /// front or more, if the walk starts at an end of the mesh.
    bool is_clearly_dearer(const SpatialOperator &space, const double per_entry)
    {
      Index start = 0;
      while (start + 1 < space.n_dofs() && space.constraints.is_constrained(start))
        ++start;
      const auto is_dearer = [&](const Walk &walk)
      { return std::pow(walk.middle_front, 3) > per_entry * walk.n_entries; };
      const Walk first = walk_from(start, space);
      return is_dearer(first) && is_dearer(walk_from(first.last, space));
    }

    const Ordering &ordering_of(const SpatialOperator &space)
    {
      return *space.ordering.get(
        [&]
        {
          const CsrMatrix matrix = whole_matrix(space.shifted_matrix(1), space.partition());
          std::shared_ptr<const Ordering> none;
          auto *earlier = space.earlier_ordering != nullptr ? space.earlier_ordering : &none;
          std::shared_ptr<const Ordering> found = std::atomic_load(earlier);
          if (!found || !found->fits(matrix))
            found = std::make_shared<const Ordering>(matrix);
          std::atomic_store(earlier, found);
          return found;
        });
    }

    template <typename Signature>
    Signature *loaded_function(const char *name)
    {
      return reinterpret_cast<Signature *>(dlsym(RTLD_DEFAULT, name));
    }

    /// CHOLMOD may use OpenMP, which has limits for each thread. The result gives those of this
    /// thread to the one that calls it.
    std::function<void()> copy_of_openmp_limits()
    {
      static const auto get_threads = loaded_function<int()>("omp_get_max_threads");
      static const auto set_threads = loaded_function<void(int)>("omp_set_num_threads");
      static const auto get_levels = loaded_function<int()>("omp_get_max_active_levels");
      static const auto set_levels = loaded_function<void(int)>("omp_set_max_active_levels");
      if (get_threads == nullptr)
        return [] {};
      return [n_threads = get_threads(), n_levels = get_levels()]
      {
        set_threads(n_threads);
        set_levels(n_levels);
      };
    }
  } // namespace

  void SparseInverse::operator()(const VectorBlock dst, const ConstVectorBlock src) const
  {
    if (of_block && src.count > 1)
      return of_block(dst, src);
    for (std::size_t k = 0; k < src.count; ++k)
      of_vector(dst[k], src[k]);
  }

  bool has_amg()
  {
    int initialized = 0;
    MPI_Initialized(&initialized);
    return has_epetra && initialized != 0;
  }

  SparseInverse on_whole_vectors(SparseInverse inverse, const Partition &partition)
  {
    if (!partition.is_divided())
      return inverse;
    return {[inverse = std::move(inverse), &partition](double *dst, const double *src)
            {
              const std::vector<double> whole = partition.gather(src);
              std::vector<double> solution(whole.size());
              inverse(solution.data(), whole.data());
              partition.pick(dst, solution.data());
            }};
  }

  bool can_factorize(const System &system, const double n_solves, const std::size_t n_triangles)
  {
    // A solve by AMG takes about as long as 2000 operations of a factorisation per entry of the
    // matrix. A divided matrix must be gathered even to be ordered.
    const double per_entry = 2000 * n_solves;
    constexpr double bytes_per_row = 4000;
    const SpatialOperator &space = system.space;
    const double memory = space.ranks().min(memory_left(system.communicator));
    if (system.is_divided() ? bytes_per_row * static_cast<double>(system.n_global_dofs()) > memory
                            : is_clearly_dearer(space, per_entry))
      return false;
    const Ordering &ordering = ordering_of(space);
    return ordering.operations_per_entry <= per_entry &&
           static_cast<double>(n_triangles) * ordering.bytes <= memory / 2;
  }

  std::vector<SparseInverse> make_inverses(const SpatialSolver kind,
                                           const SpatialOperator &space,
                                           const std::vector<double> &shifts,
                                           const bool for_many_solves,
                                           const SpatialOperator::AppendRow &more,
                                           const bool is_more_symmetric)
  {
    const Partition &partition = space.partition();
    const bool is_symmetric = (!more || is_more_symmetric) && space.is_symmetric();
    const Ordering *ordering = kind == SpatialSolver::amg ? nullptr : &ordering_of(space);
    const auto invert = [&](CsrMatrix matrix)
    {
      if (kind == SpatialSolver::amg)
        return make_amg(std::move(matrix), is_symmetric, partition);
      matrix = whole_matrix(std::move(matrix), partition);
      return on_whole_vectors(is_symmetric ? ordering->cholesky(matrix, for_many_solves)
                                           : ordering->lu(matrix),
                              partition);
    };

    std::vector<SparseInverse> inverses(shifts.size());
    for_chunks(shifts.size(), 1,
               [&, limit_openmp = copy_of_openmp_limits()](const std::size_t k, std::size_t)
               {
                 limit_openmp();
                 const auto solve = [&space, inverse = std::make_shared<SparseInverse>(
                                               invert(space.shifted_matrix(shifts[k], more)))](
                                      const VectorBlock dst, const ConstVectorBlock src)
                 {
                   (*inverse)(dst, src);
                   for (std::size_t j = 0; j < dst.count; ++j)
                     space.constraints.set_zero(dst[j]);
                 };
                 inverses[k] = {[solve](double *dst, const double *src) {
                                  solve({dst, 0, 1}, {src, 0, 1});
                                },
                                solve};
               });
    return inverses;
  }
} // namespace fracdeal::internal
