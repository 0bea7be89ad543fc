// A step of length tau changes u by d = U - u_n at its stages. With R = (1 + tau rate A)^-1, a term
// of the kernel has the stage values Y = R (y + d). So the derivative at the stages is
//
//   B d + the sum of out y,   after which   y becomes (1 - loss) y + in . d,
//
// where B is the sum of weight R, out = weight R 1, `in` is R's last row, and 1 - loss its sum.
// Weights that change in time are taken at each stage, and so multiply the rows of R.
//
// For an order above 1, the stages of u' are V = A^-1 d / tau. The state is then y - u'_n, which
// needs no vector for u'. B gains weight R A^-1 / tau, and `in` is -rate times R's last row.

#include "time/radau_scheme.h"

#include "base/require.h"
#include "kernels/lapack.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <memory>
#include <numeric>

namespace fracdeal::internal
{
  namespace
  {
    double sum_of(const StageValues &values)
    {
      return std::accumulate(values.begin(), values.end(), 0.);
    }

    void add_multiple(StageMatrix &a, const double factor, const StageMatrix &b)
    {
      for (std::size_t i = 0; i < a.size(); ++i)
        a[i] = plus_multiple(a[i], factor, b[i]);
    }

    /// The numbers of the formulas above. The first derivative needs no term.
    struct OneStep
    {
      struct Term
      {
        StageValues out;
        StageValues in;
        double loss;
      };

      /// It takes the weights of the exponentials for each stage, or once for all.
      OneStep(const RadauScheme &scheme,
              const double length,
              const std::vector<std::vector<double>> &weights)
      {
        const ExponentialSum &sum = scheme.exponentials;
        const RadauRule &rule = scheme.rule;
        const auto weight = [&](const std::size_t q, const std::size_t stage)
        { return weights[std::min(stage, weights.size() - 1)][q]; };

        // For each set of weights, the sums over the terms of u and over those of u'.
        std::vector<std::array<StageMatrix, 2>> parts(weights.size());
        terms.reserve(sum.rates.size());
        for (std::size_t q = 1; q < sum.rates.size(); ++q)
        {
          const DecayStep step = scheme.step_of(sum.rates[q], q >= sum.n_of_u, length);
          for (std::size_t set = 0; set < parts.size(); ++set)
            add_multiple(parts[set][q < sum.n_of_u ? 0 : 1], weights[set][q], step.in_legendre);
          Term &term = terms.emplace_back(Term{step.out, step.in, step.loss});
          for (unsigned int i = 0; i < rule.size; ++i)
            term.out[i] *= weight(q, i);
        }
        for (std::size_t set = 0; set < parts.size(); ++set)
        {
          StageMatrix all = scheme.at_nodes(parts[set][0], false, length);
          std::transform(all.begin() + set, all.end(), memory_sums.begin() + set, sum_of);
          add_multiple(all, 1, scheme.at_nodes(parts[set][1], true, length));
          add_multiple(all, weights[set][0] / sum.rates[0] / length, rule.derivative);
          std::copy(all.begin() + set, all.end(), own.begin() + set);
        }
      }

      /// B, and the row sums of the part of it that the orders below 1 and the kernels have.
      StageMatrix own = {};
      StageValues memory_sums = {};
      std::vector<Term> terms;
    };

    /// Gives one step after the other. Between the even rows of a table, the same few lengths come
    /// again and again.
    class StepsInTurn
    {
    public:
      explicit StepsInTurn(const RadauScheme &scheme)
        : scheme(scheme)
      {
      }

      std::shared_ptr<const OneStep> operator()(const unsigned int n)
      {
        const ExponentialSum &sum = scheme.exponentials;
        if (known.size() > 1000 || sum.changes || n == 0)
        {
          known.clear();
          weights.clear();
          for (const ExponentialSum::Orders &orders : scheme.orders_in(n, sum))
            sum.get_weights(0, orders, weights.emplace_back(sum.rates.size()).data());
        }
        const double length = scheme.steps.step_size(n);
        std::shared_ptr<const OneStep> &own = known[length];
        return own = own ? own : std::make_shared<const OneStep>(scheme, length, weights);
      }

      /// Those of the last step.
      std::vector<std::vector<double>> weights;

    private:
      const RadauScheme &scheme;
      std::map<double, std::shared_ptr<const OneStep>> known;
    };

    /// Of a block that is no function of A.
    kernels::SchurForm own_schur_form(const StageMatrix &block, const unsigned int size)
    {
      kernels::DenseMatrix u(size, size);
      for (unsigned int i = 0; i < size; ++i)
        for (unsigned int j = 0; j < size; ++j)
          u(i, j) = block[i][j];
      const kernels::DenseMatrix q = kernels::schur_form(u);
      kernels::SchurForm form = {};
      for (unsigned int i = 0; i < size; ++i)
        for (unsigned int j = 0; j < size; ++j)
          std::tie(form.rotation[i][j], form.triangle[i][j]) = std::pair(q(i, j), u(i, j));
      return form;
    }

    /// The sums of T's rows, or of those of a part of it: the derivative of a jump at t = 0, whose
    /// d is 1 in the first step. For the orders above 1, also that of t, which is a jump of u'.
    struct Responses
    {
      /// Appends those of the next step.
      void add(RadauScheme &scheme, const OneStep &step)
      {
        const std::size_t n_of_u = scheme.exponentials.n_of_u - 1;
        const std::size_t n_terms = step.terms.size();
        const bool is_start = scheme.row_sums.empty();
        of_jump.resize(n_terms);
        of_ramp.resize(n_terms, 1.);
        for (unsigned int i = 0; i < scheme.rule.size; ++i)
        {
          double sums[2] = {};
          double ramp = 0;
          for (std::size_t q = 0; q < n_terms; ++q)
          {
            const double out = step.terms[q].out[i];
            sums[q < n_of_u ? 0 : 1] += out * of_jump[q];
            ramp += q < n_of_u ? 0 : out * of_ramp[q];
          }
          scheme.memory_sums.push_back(is_start ? step.memory_sums[i] : sums[0]);
          scheme.row_sums.push_back(is_start ? sum_of(step.own[i]) : sums[0] + sums[1]);
          if (n_terms > n_of_u)
            scheme.rate_sums.push_back(ramp);
        }
        for (std::size_t q = 0; q < n_terms; ++q)
        {
          of_jump[q] = is_start ? sum_of(step.terms[q].in) : (1 - step.terms[q].loss) * of_jump[q];
          of_ramp[q] *= 1 - step.terms[q].loss;
        }
      }

      std::vector<double> of_jump;
      std::vector<double> of_ramp;
    };

    /// The kernel's history lags by a step. Before step n it holds y less in . U of step n - 1,
    /// whose part in this step goes by `previous`. So does that of u_n in d.
    void link_steps(kernels::TimeBlock &block,
                    kernels::TimeBlock::Term *terms,
                    const OneStep &step,
                    const OneStep &before,
                    const unsigned int last)
    {
      StageMatrix previous = {};
      for (unsigned int i = 0; i <= last; ++i)
        previous[last][i] = -sum_of(step.own[i]);
      for (std::size_t q = 0; q < step.terms.size(); ++q)
      {
        const OneStep::Term &term = step.terms[q];
        terms[q].loss = term.loss;
        for (unsigned int j = 0; j <= last; ++j)
        {
          terms[q].out[j] = term.out[j];
          terms[q].in[j] = (1 - term.loss) * before.terms[q].in[j];
          previous[j] = plus_multiple(previous[j], before.terms[q].in[j], term.out);
        }
        terms[q].in[last] -= sum_of(term.in);
      }
      for (unsigned int j = 0; j <= last; ++j)
        std::copy(previous[j].begin(), previous[j].end(), block.previous[j]);
    }
  } // namespace

  StageBlock StageBlock::shifted(const double offset) const
  {
    StageBlock sum = *this;
    sum.shift += offset;
    for (unsigned int i = 0; i < size; ++i)
    {
      sum.block.current[i][i] += offset;
      sum.form.triangle[i][i] += offset;
    }
    return sum;
  }

  void StageBlock::apply(double *dst,
                         const double *src,
                         const std::size_t stride,
                         const std::size_t n,
                         const double *shifts) const
  {
    kernels::simd().sweep(
      {&block, 0, size, 0, size, &form},
      {dst, src, nullptr, static_cast<std::ptrdiff_t>(stride), n, shifts, nullptr}, nullptr);
  }

  RadauScheme::RadauScheme(Memory given_memory, TimeMesh given_steps, const Settings &settings)
    : memory(std::move(given_memory))
    , steps(std::move(given_steps))
    , settings(settings)
    , rule(RadauRule::of(settings.n_stages))
    , exponentials(exponentials_of(memory))
  {
    const unsigned int n_stages = rule.size;
    FRACDEAL_REQUIRE(steps.n_steps() <= most_steps / n_stages, ExcBadInput, steps.n_steps(),
                     " steps of ", n_stages, " stages exceed the limit of ", most_steps,
                     " time points.");
    const std::size_t n_terms = exponentials.rates.size() - 1;
    matrix = BlockMatrix(steps.n_steps(), n_stages, n_terms);

    StepsInTurn step_at(*this);
    const std::vector<std::vector<double>> &weights = step_at.weights;
    std::shared_ptr<const OneStep> before;
    Responses responses;
    for (unsigned int n = 0; n < steps.n_steps(); ++n)
    {
      const double length = steps.step_size(n);
      const std::shared_ptr<const OneStep> own = step_at(n);
      const OneStep &step = *own;
      matrix.forms[n] =
        weights.size() > 1 ? own_schur_form(step.own, n_stages) : rule.schur_form(step.own);
      if (before)
        link_steps(matrix.blocks[n], matrix.terms.data() + n * n_terms, step, *before,
                   n_stages - 1);
      for (unsigned int i = 0; i < n_stages; ++i)
        for (unsigned int j = 0; j < n_stages; ++j)
          matrix.blocks[n].current[j][i] = step.own[i][j];
      responses.add(*this, step);
      shifts.push_back(exponentials.symbol(rule.rate / length, weights.back()));
      slow_shifts.push_back(exponentials.symbol(1 / length, weights.back()));
      before = own;
    }
  }

  void RadauScheme::differentiate(std::vector<double> &values) const
  {
    StepsInTurn step_at(*this);
    std::vector<double> y(exponentials.rates.size() - 1);
    double start = 0;
    for (unsigned int n = 0; n < steps.n_steps(); ++n)
    {
      double *const stages = &values[std::size_t{n} * rule.size];
      StageValues d = {};
      for (unsigned int i = 0; i < rule.size; ++i)
        d[i] = stages[i] - start;
      start = stages[rule.size - 1];
      const auto times_d = [&](const StageValues &row)
      { return std::inner_product(row.begin(), row.end(), d.begin(), 0.); };

      const std::shared_ptr<const OneStep> step = step_at(n);
      StageValues derivative;
      std::transform(step->own.begin(), step->own.end(), derivative.begin(), times_d);
      for (std::size_t q = 0; q < y.size(); ++q)
      {
        const OneStep::Term &term = step->terms[q];
        derivative = plus_multiple(derivative, y[q], term.out);
        y[q] = (1 - term.loss) * y[q] + times_d(term.in);
      }
      std::copy_n(derivative.begin(), rule.size, stages);
    }
  }

  ExponentialSum RadauScheme::exponentials_of(const Memory &other) const
  {
    double shortest = steps.end_time();
    for (unsigned int step = 0; step < steps.n_steps(); ++step)
      shortest = std::min(shortest, steps.step_size(step));
    return {
      other,
      {steps.end_time(), (settings.is_l1 ? 40 : 2 * rule.rate) / shortest, settings.tolerance},
      shortest,
      settings.accuracy};
  }

  std::vector<ExponentialSum::Orders> RadauScheme::orders_in(const unsigned int step,
                                                             const ExponentialSum &sum) const
  {
    std::vector<ExponentialSum::Orders> all;
    for (unsigned int i = sum.changes ? 0 : rule.size - 1; i < rule.size; ++i)
      all.push_back(sum.orders_at(time_of(step, i)));
    return all;
  }

  DecayStep
  RadauScheme::step_of(const double rate, const bool is_of_rate, const double length) const
  {
    DecayStep step = {};
    const double z = length * rate;
    if (settings.is_l1)
    {
      step.loss = -std::expm1(-z);
      step.out[0] = z < 80 ? std::exp(-z) : 0;
      step.in[0] = step.in_legendre[0][0] = z > 0 ? step.loss / z : 1;
      return step;
    }

    // Ones are the first of Legendre's polynomials.
    const StageMatrix &r = step.in_legendre = rule.inverse_in_legendre(1, z);
    const StageValues last_row = product_of(rule.to_nodes[rule.size - 1], r);
    for (unsigned int i = 0; i < rule.size; ++i)
      for (unsigned int k = 0; k < r.size(); ++k)
        step.out[i] += rule.to_nodes[i][k] * r[k][0];
    step.in = plus_multiple({}, is_of_rate ? -rate : 1, product_of(last_row, rule.to_legendre));
    step.loss = 1 - last_row[0];
    return step;
  }

  StageMatrix RadauScheme::at_nodes(const StageMatrix &in_legendre,
                                    const bool is_of_rate,
                                    const double length) const
  {
    const StageMatrix r = product_of(rule.to_nodes, product_of(in_legendre, rule.to_legendre));
    StageMatrix of_rate = {};
    if (is_of_rate)
      add_multiple(of_rate, 1 / length, product_of(r, rule.derivative));
    return is_of_rate ? of_rate : r;
  }

  double RadauScheme::time_of(const unsigned int step, const unsigned int stage) const
  {
    const double start = step > 0 ? steps.time_of_step(step - 1) : 0;
    const double end = steps.time_of_step(step);
    return stage + 1 < rule.size ? start + rule.nodes[stage] * (end - start) : end;
  }

  TimeMesh RadauScheme::points() const
  {
    std::vector<double> times = {0};
    for (unsigned int step = 0; step < steps.n_steps(); ++step)
      for (unsigned int i = 0; i < rule.size; ++i)
        times.push_back(time_of(step, i));
    return TimeMesh(std::move(times));
  }
} // namespace fracdeal::internal
