#include "solvers/shared_vector.h"
#include "support/reference.h"

#include <gtest/gtest.h>

#include <random>

namespace fracdeal::test
{
  TEST(SharedVector, BehavesAsAPlainVectorInAnyOrderOfCalls)
  {
    const Problem<1> problem({1, {10}});
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   Scheme().make());
    std::mt19937 generator(1);
    for (unsigned int round = 0; round < 200; ++round)
    {
      std::vector<SpaceTimeVector> plain;
      std::vector<internal::SharedVector> shared;
      for (unsigned int k = 0; k < 3; ++k)
        shared.emplace_back(plain.emplace_back(random_vector(system, k)));

      for (unsigned int call = 0; call < 12; ++call)
      {
        const std::size_t kind = generator() % 9;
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
          else
            return vectors[u].add_and_dot(a, vectors[v], vectors[w]);
          return vectors[u] * vectors[w];
        };
        ASSERT_EQ(apply(shared), apply(plain));
        for (unsigned int k = 0; k < 3; ++k)
          ASSERT_TRUE(table(shared[k].read()) == table(plain[k])) << "call of kind " << kind;
      }
    }
  }
} // namespace fracdeal::test
