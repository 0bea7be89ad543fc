// The public handle on T. T is linear in the weights, so a sum or a multiple of operators is that
// of their weights. The terms of a sum must take in the data alike, as they share one right-hand
// side.

#include <fracdeal/time/time_operator.h>

#include "base/require.h"
#include "time/time_matrix.h"

#include <cmath>

namespace fracdeal
{
  using namespace internal;

  TimeOperator::TimeOperator(const TimeMesh &mesh, Weights weights)
    : matrix(std::make_shared<TimeMatrix>(mesh, std::move(weights)))
  {
  }

  TimeOperator TimeOperator::l1(const double alpha, const TimeMesh &mesh)
  {
    return {mesh, weights_of(Weights::Scheme::l1, alpha, mesh)};
  }

  TimeOperator TimeOperator::l1_2(const double alpha, const TimeMesh &mesh)
  {
    return {mesh, weights_of(Weights::Scheme::l1_2, alpha, mesh)};
  }

  TimeOperator TimeOperator::l2_1sigma(const double alpha, const TimeMesh &mesh)
  {
    return {mesh, weights_of(Weights::Scheme::l2_1sigma, alpha, mesh)};
  }

  TimeOperator TimeOperator::grunwald(const double alpha, const TimeMesh &mesh)
  {
    return {mesh, weights_of(Weights::Scheme::grunwald, alpha, mesh)};
  }

  TimeOperator TimeOperator::bdf2(const double alpha, const TimeMesh &mesh)
  {
    return {mesh, weights_of(Weights::Scheme::bdf2, alpha, mesh)};
  }

  TimeOperator::TimeOperator(const std::shared_ptr<const RadauScheme> &scheme)
    : matrix(std::make_shared<TimeMatrix>(scheme))
  {
  }

  TimeOperator
  TimeOperator::radau(const double alpha, const TimeMesh &mesh, const unsigned int n_stages)
  {
    require_order(alpha);
    FRACDEAL_REQUIRE(n_stages >= 1 && n_stages <= kernels::block_steps, ExcBadInput,
                     "The Radau scheme takes 1 to ", kernels::block_steps, " stages, not ",
                     n_stages, ".");
    return TimeOperator(
      std::make_shared<const RadauScheme>(std::vector<Order>{{alpha, 1}}, mesh, n_stages));
  }

  TimeOperator TimeOperator::toeplitz(const std::vector<double> &first_column, const TimeMesh &mesh)
  {
    return {mesh, toeplitz_weights(first_column, mesh)};
  }

  TimeOperator TimeOperator::operator+(const TimeOperator &other) const
  {
    Weights sum = matrix->weights;
    const Weights &added = other.matrix->weights;
    FRACDEAL_REQUIRE(mesh() == other.mesh(), ExcBadInput,
                     "Time operators on different meshes cannot be added.");
    std::vector<Order> orders = sum.orders;
    orders.insert(orders.end(), added.orders.begin(), added.orders.end());
    if (sum.radau || added.radau)
    {
      FRACDEAL_REQUIRE(sum.radau && added.radau && n_stages() == other.n_stages(), ExcNotSupported,
                       "Radau adds only to Radau with as many stages.");
      return TimeOperator(std::make_shared<const RadauScheme>(orders, matrix->steps(), n_stages()));
    }
    if (sum.scheme == Weights::Scheme::l1 && added.scheme == Weights::Scheme::l1 &&
        sum.sigma != added.sigma)
      return {mesh(), l1_wave_weights(orders, mesh())};
    FRACDEAL_REQUIRE(sum.sigma == added.sigma && sum.start == added.start, ExcNotSupported,
                     "The sum of ", sum.name, " and ", added.name,
                     " is not supported: BDF2 adds only to BDF2, L2-1sigma only to L2-1sigma "
                     "of the same order, and L1 of an order above 1 only to L1.");
    const bool has_orders = !sum.orders.empty() && !added.orders.empty();
    add_weights(sum, 1, added);
    if (!has_orders)
      sum.orders.clear();
    if (sum.scheme != added.scheme)
      sum.scheme = Weights::Scheme::mixed;
    if (sum.name != added.name)
      sum.name += " + " + added.name;
    return {mesh(), std::move(sum)};
  }

  TimeOperator TimeOperator::operator*(const double weight) const
  {
    FRACDEAL_REQUIRE(weight > 0 && std::isfinite(weight * (*this)(0, 0)), ExcBadInput,
                     "The weight of a time operator must be positive and finite, but is ", weight,
                     ".");
    Weights product = {matrix->weights.scheme, matrix->weights.name};
    product.sigma = matrix->weights.sigma;
    product.start = matrix->weights.start;
    add_weights(product, weight, matrix->weights);
    if (matrix->radau() != nullptr)
      return TimeOperator(
        std::make_shared<const RadauScheme>(product.orders, matrix->steps(), n_stages()));
    return {mesh(), std::move(product)};
  }

  const TimeMesh &TimeOperator::mesh() const
  {
    return matrix->mesh;
  }

  unsigned int TimeOperator::n_stages() const
  {
    return matrix->n_stages();
  }

  double TimeOperator::operator()(const unsigned int row, const unsigned int column) const
  {
    FRACDEAL_REQUIRE(row < n_steps() && column < n_steps(), ExcBadInput, "A time matrix of ",
                     n_steps(), " steps has no entry (", row, ", ", column, ").");
    return matrix->entry(row, column);
  }
} // namespace fracdeal
