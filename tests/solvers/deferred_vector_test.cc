#include "solvers/all_at_once/deferred_vector.h"
#include "support/reference.h"

#include <gtest/gtest.h>

#include <random>

namespace fracdeal::test
{
  namespace
  {
    void set_double(SpaceTimeVector &dst, const SpaceTimeVector &src)
    {
      dst.equ(2, src);
    }

    void set_double(internal::DeferredVector &dst, const internal::DeferredVector &src)
    {
      const auto product = [](SpaceTimeVector &image, const SpaceTimeVector &x, bool)
      {
        image = 0;
        image.add(2, x);
      };
      dst.set_product({product}, src);
    }
  } // namespace

  TEST(DeferredVector, BehavesAsAPlainVectorInAnyOrderOfCalls)
  {
    const Problem<1> problem({1, {10}});
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   Scheme().make());
    std::mt19937 generator(1);
    for (unsigned int round = 0; round < 200; ++round)
    {
      std::vector<SpaceTimeVector> plain;
      std::vector<internal::DeferredVector> deferred;
      for (unsigned int k = 0; k < 3; ++k)
        deferred.emplace_back(plain.emplace_back(random_vector(system, k)));

      for (unsigned int call = 0; call < 12; ++call)
      {
        const std::size_t kind = generator() % 10;
        const std::size_t u = generator() % 3;
        const std::size_t v = generator() % 3;
        const std::size_t w = generator() % 3;
        const double a = std::array{0., 1., 1., -0.5}[generator() % 4];
        const auto apply = [&](auto &vectors)
        {
          if (kind < 2)
            vectors[u] = vectors[v];
          else if (kind == 2)
            vectors[u] = a;
          else if (kind == 3)
            vectors[u] *= a;
          else if (kind == 4)
            vectors[u].add(a, vectors[v]);
          else if (kind == 5)
            vectors[u].sadd(-1, a, vectors[v]);
          else if (kind == 6)
            vectors[u].equ(a, vectors[v]);
          else if (kind == 7)
            vectors[u].reinit(vectors[v]);
          else if (kind == 8)
            set_double(vectors[u], vectors[v]);
          else
            return vectors[u].add_and_dot(a, vectors[v], vectors[w]);
          return call % 3 == 0 ? vectors[u] * vectors[w] + vectors[v].l2_norm() : 0;
        };
        ASSERT_NEAR(apply(deferred), apply(plain), 1e-9);

        // Looking evaluates, so it is done on a copy, which leaves the vector itself as it was.
        for (unsigned int k = 0; k < 3; ++k)
        {
          SpaceTimeVector difference = internal::DeferredVector(deferred[k]).values();
          difference -= plain[k];
          ASSERT_LT(difference.linfty_norm(), 1e-12) << "call of kind " << kind;
        }
      }
    }
  }
} // namespace fracdeal::test
