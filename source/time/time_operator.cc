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

  namespace
  {
    Memory memory_of(const TimeOperator::Kernel &kernel)
    {
      FRACDEAL_REQUIRE(kernel != nullptr, ExcBadInput, "The kernel is an empty function.");
      const auto values = [kernel](std::size_t, const double t) { return kernel(t); };
      return {{}, {}, {{std::make_shared<MemoryKernel>(values), 1}}};
    }

    TimeOperator
    by_exponentials(Memory memory, const TimeMesh &mesh, const RadauScheme::Settings &settings)
    {
      FRACDEAL_REQUIRE(settings.n_stages >= 1 && settings.n_stages <= kernels::block_steps,
                       ExcBadInput, "The Radau scheme takes 1 to ", kernels::block_steps,
                       " stages, not ", settings.n_stages, ".");
      return TimeOperator(std::make_shared<const RadauScheme>(std::move(memory), mesh, settings));
    }

    /// Whether the L1 scheme on a sum of exponentials can take it.
    bool is_plain_l1(const Weights &weights)
    {
      return weights.radau ? weights.radau->settings.is_l1
                           : weights.scheme == Weights::Scheme::l1 && weights.wave_order == 0;
    }
  } // namespace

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
    return by_exponentials({{{alpha, 1}}}, mesh, {n_stages});
  }

  TimeOperator TimeOperator::radau_kernel(const Kernel &kernel,
                                          const TimeMesh &mesh,
                                          const unsigned int n_stages)
  {
    return by_exponentials(memory_of(kernel), mesh, {n_stages});
  }

  TimeOperator TimeOperator::l1_kernel(const Kernel &kernel, const TimeMesh &mesh)
  {
    return by_exponentials(memory_of(kernel), mesh, {1, true});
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
    Memory memory = matrix->memory();
    memory.add(1, other.matrix->memory());
    if (sum.radau || added.radau)
    {
      const bool is_l1 = is_plain_l1(sum);
      FRACDEAL_REQUIRE(
        is_l1 == is_plain_l1(added) && (is_l1 || (sum.radau && added.radau)) &&
          n_stages() == other.n_stages(),
        ExcNotSupported,
        "Radau adds only to Radau with as many stages, and L1 of a kernel only to L1 "
        "of an order up to 1 or of a kernel.");
      return by_exponentials(memory, matrix->steps(), {n_stages(), is_l1});
    }
    if (sum.scheme == Weights::Scheme::l1 && added.scheme == Weights::Scheme::l1 &&
        sum.sigma != added.sigma)
      return {mesh(), l1_wave_weights(memory.orders, mesh())};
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
    if (const RadauScheme *radau = matrix->radau())
    {
      Memory multiple;
      multiple.add(weight, radau->memory);
      return by_exponentials(multiple, radau->steps, radau->settings);
    }
    Weights product = {matrix->weights.scheme, matrix->weights.name};
    product.sigma = matrix->weights.sigma;
    product.start = matrix->weights.start;
    add_weights(product, weight, matrix->weights);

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
