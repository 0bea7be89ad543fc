#include "discretization/piece.h"

#include <gtest/gtest.h>

#include <random>

namespace fracdeal::test
{
  TEST(Pieces, PassThroughTheirVerticesAndKnowTheirJacobian)
  {
    using namespace internal::front::cells;
    using internal::Place;
    std::mt19937 generator(5);
    std::uniform_real_distribution<double> share(0.05, 0.95);
    const auto random_place = [&] {
      return Place{share(generator), share(generator), share(generator)};
    };
    const auto corner = [](const int v) {
      return Place{1. * (v & 1), 0.5 * (v & 2), 0.25 * (v & 4)};
    };

    for (int dim = 1; dim <= 3; ++dim)
      for (const bool is_simplex : {false, true})
      {
        // A distorted piece of 30 m, in map coordinates.
        const int n_vertices = is_simplex ? dim + 1 : 1 << dim;
        const auto unit_of = [&](const int v) { return corner(is_simplex ? (1 << v) / 2 : v); };
        internal::front::Piece::Corners vertices = {};
        for (int v = 0; v < n_vertices; ++v)
          vertices[v] = Place{4e5, 5e6, 0} + 30 * unit_of(v) + 9 * random_place();
        const internal::front::Piece piece(dim, is_simplex, vertices);
        for (int v = 0; v < n_vertices; ++v)
          EXPECT_LT(norm(piece.at(unit_of(v)) - vertices[v]), 1e-8);

        // The map is linear in each direction, so a difference is its derivative.
        const Place unit = random_place();
        std::array<Place, 3> slopes = {};
        for (int d = 0; d < dim; ++d)
          slopes[d] = piece.at(unit + corner(1 << d)) - piece.at(unit);
        const Place normal = cross(slopes[0], slopes[1]);
        const double expected = dim == 1   ? norm(slopes[0])
                                : dim == 2 ? norm(normal)
                                           : std::abs(dot(normal, slopes[2]));
        EXPECT_NEAR(piece.jacobian(unit) / expected, 1, 1e-7) << dim << ' ' << is_simplex;
      }
  }
} // namespace fracdeal::test
