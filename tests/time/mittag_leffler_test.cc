#include <fracdeal/base/exceptions.h>
#include <fracdeal/time/mittag_leffler.h>

#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <random>

namespace
{
  using fracdeal::mittag_leffler;

  struct Value
  {
    double alpha;
    double z;
    double expected;
  };

  void check(const std::vector<Value> &values)
  {
    for (const auto &[alpha, z, expected] : values)
      EXPECT_NEAR(mittag_leffler(alpha, z) / expected, 1, 1e-12)
        << "alpha " << alpha << ", z " << z;
  }

  // From the tables of tranqv/Mittag-Leffler-function-and-its-derivative (the first two) and the
  // issue tracker of JuliaMath/MittagLeffler.jl.
  TEST(MittagLeffler, PublishedValues)
  {
    check({{0.75, -1, 0.3931083028157540},
           {0.75, -50, 0.005631187862945130},
           {0.5, -28, 0.020136801964214277},
           {0.125, -1, 0.4819520815350483}});
  }

  // By mpmath: the power series with 150 digits where it is short, and else Talbot's inversion.
  TEST(MittagLeffler, HighPrecisionValues)
  {
    check({
      {1e-06, -1e-09, 0.99999999899999942},
      {1e-06, -0.4, 0.71428559648665635},
      {1e-06, -3, 0.24999989177200134},
      {1e-06, -17, 0.055555525269517857},
      {1e-06, -45, 0.02173911815938887},
      {1e-06, -10000.0, 9.998994328981054e-5},
      {1e-06, -1e+30, 9.999994227836792e-31},
      {0.01, -1e-09, 0.99999999899429347},
      {0.01, -0.4, 0.71311345796238973},
      {0.01, -3, 0.24891157059146629},
      {0.01, -17, 0.055249638058276584},
      {0.01, -45, 0.021615043254183987},
      {0.01, -10000.0, 9.940634896662057e-5},
      {0.01, -1e+30, 9.9416229921606385e-31},
      {0.3, -1e-09, 0.99999999888575749},
      {0.3, -0.4, 0.68422668624540414},
      {0.3, -3, 0.21180263319643578},
      {0.3, -17, 0.043779973120240584},
      {0.3, -45, 0.016898190970577577},
      {0.3, -10000.0, 7.7033810249795533e-5},
      {0.3, -1e+30, 7.7038318386656599e-31},
      {0.7, -1e-09, 0.9999999988994526},
      {0.7, -0.4, 0.66415002318558103},
      {0.7, -3, 0.13789710966502708},
      {0.7, -17, 0.020608920742512602},
      {0.7, -45, 0.0075619735636609246},
      {0.7, -10000.0, 3.3429961379213111e-5},
      {0.7, -1e+30, 3.342727525641906e-31},
      {0.95, -1e-09, 0.99999999897946755},
      {0.95, -0.4, 0.6678231064023792},
      {0.95, -3, 0.067532022214071905},
      {0.95, -17, 0.0034143827498039968},
      {0.95, -45, 0.0011910805056818006},
      {0.95, -10000.0, 5.1370306025541659e-6},
      {0.95, -1e+30, 5.1360843263583866e-32},
      {0.999999, -1e-09, 0.99999999899999958},
      {0.999999, -0.4, 0.67031999012951307},
      {0.999999, -3, 0.04978743779378552},
      {0.999999, -17, 1.0879113843275274e-7},
      {0.999999, -45, 2.3282338228637446e-8},
      {0.999999, -10000.0, 1.0002006370985015e-10},
      {0.999999, -1e+30, 1.0000005772437647e-36},
      {0.01, 0.5, 2.0111499395453085},
      {0.3, 0.1, 1.1237546830257821},
      {0.3, 0.2, 1.2776714203977352},
      {0.3, 1, 8.0406755969670583},
      {0.3, 4, 4.4100941505093523e+44},
      {0.7, 0.0001, 1.0001100627914396},
      {0.7, 1.6245, 10.421461132222252},
      {0.95, 30, 4028974884869872.5},
    });
  }

  TEST(MittagLeffler, OneHalfIsTheScaledErrorFunction)
  {
    for (int k = -400; k <= 1000; ++k)
    {
      const long double x = k / 16.L;
      EXPECT_NEAR(static_cast<double>(mittag_leffler(0.5, static_cast<double>(-x)) /
                                      (std::exp(x * x) * std::erfc(x))),
                  1, 1e-12)
        << x;
    }
  }

  TEST(MittagLeffler, OrdersAboveOneEqualThePowerSeries)
  {
    for (const double alpha : {1.001, 1.3, 1.5, 1.9, 1.999})
      for (const double z : {-12., -5., -1., -1e-3, 1e-3, 0.7, 9.})
      {
        long double sum = 0;
        for (int k = 120; k >= 0; --k)
          sum += std::pow(static_cast<long double>(z), k) / std::tgamma(1.L * alpha * k + 1);
        const auto expected = static_cast<double>(sum);
        EXPECT_NEAR(mittag_leffler(alpha, z), expected, 1e-12 * std::max(expected, 1.))
          << "alpha " << alpha << ", z " << z;
      }
  }

  TEST(MittagLeffler, EdgesOfItsRange)
  {
    EXPECT_EQ(mittag_leffler(1, -700), std::exp(-700));
    EXPECT_EQ(mittag_leffler(0.3, 0), 1);
    EXPECT_EQ(mittag_leffler(0.3, -INFINITY), 0);
    EXPECT_EQ(mittag_leffler(0.1, 3), INFINITY);
    EXPECT_NEAR(mittag_leffler(0.3, -1e300) * 1e300 * std::tgamma(0.7), 1, 1e-12);
    EXPECT_THROW(mittag_leffler(0, -1), fracdeal::ExcBadInput);
    EXPECT_THROW(mittag_leffler(2.001, -1), fracdeal::ExcBadInput);
    EXPECT_THROW(mittag_leffler(0.5, NAN), fracdeal::ExcBadInput);
  }

  // By mpmath with 45 digits or more: the power series, and far out the asymptotic one. In the last
  // row a pole of the transform lies on a node of the usual rule.
  TEST(MittagLeffler, HighPrecisionValuesForTwoParameters)
  {
    const std::vector<std::array<double, 4>> rows = {
      {0.7, 1.3, -2, 0.32056594924521361},
      {0.7, 0.7, -3, 0.035901729730841232},
      {0.7, 0.7, -1000000000.0, 2.3399092717097619e-19},
      {0.3, 0.3, -1e+100, 2.3111495515996979e-201},
      {1e-06, 1e-06, -2, 1.1111108973277744e-7},
      {1e-06, 1e-06, 0.5, 4.000006926553873e-6},
      {0.999999, 0.999999, -40, 6.9564824391251526e-10},
      {1, 1.000000001, -60, 1.6954201807103771e-11},
      {1, 0.5, -7, -0.055450472520467597},
      {1.5, 1.5, -100000000.0, -4.2314218766081555e-17},
      {0.5, -0.5, -1000000.0, -4.2314218765975936e-13},
      {0.6, -2, -4, -0.28992266037211401},
      {0.6, -2, 1e-20, 3.7604278456756107e-21},
      {1.8, -1.3, -30, -12.173322501260694},
      {1.4, 50, -300, 7.22472734161509e-64},
      {0.4, 50, 5, 9.3351995922608462e-62},
      {0.9, 100, -10000.0, 6.6616119847185946e-159},
      {2, 100, 1000000.0, 9.850355570085235e+136},
      {2, 3.5, -10000.0, 0.00011032376716576199},
      {1.7289242011642612, 1, -17.813326006342354, 0.11922442934504361},
    };
    for (const auto &[alpha, beta, z, expected] : rows)
      EXPECT_NEAR(mittag_leffler(alpha, beta, z) / expected, 1, 1e-12)
        << "alpha " << alpha << ", beta " << beta << ", z " << z;
  }

  TEST(MittagLeffler, WholeParametersGiveElementaryFunctions)
  {
    for (int k = -80; k <= 26; ++k)
    {
      const double x = std::pow(1.25, k);
      SCOPED_TRACE(x);
      EXPECT_NEAR(mittag_leffler(2, -x * x), std::cos(x), 1e-12);
      EXPECT_NEAR(mittag_leffler(2, x * x) / std::cosh(x), 1, 1e-12);
      EXPECT_NEAR(mittag_leffler(2, 2, -x * x) * x, std::sin(x), 1e-12 * std::min(x, 1.));
      for (const double z : {-x, x})
      {
        EXPECT_NEAR(mittag_leffler(1, 2, z) * z / std::expm1(z), 1, 1e-12);
        EXPECT_NEAR(mittag_leffler(1, -1, z) / (z * z * std::exp(z)), 1, 1e-12);
      }
    }
  }

  // E_alpha,beta(z) = 1 / Gamma(beta) + z E_alpha,alpha+beta(z), and
  // E_alpha,beta(z) + E_alpha,beta(-z) = 2 E_2alpha,beta(z^2).
  TEST(MittagLeffler, RecurrencesHold)
  {
    std::mt19937 generator(5);
    std::uniform_real_distribution<double> share(0, 1);
    const auto expect_sum = [](const double a, const double b, const double sum)
    { EXPECT_NEAR(a + b, sum, 1e-11 * (std::abs(a) + std::abs(b))); };
    for (int k = 0; k < 4000; ++k)
    {
      const double alpha = 2 - 1.99 * share(generator);
      const double beta = -3 + 100 * std::pow(share(generator), 3);
      const double z = (k % 2 == 0 ? 1 : -1) * std::pow(300 * std::pow(share(generator), 4), alpha);
      SCOPED_TRACE(testing::Message() << "alpha " << alpha << ", beta " << beta << ", z " << z);
      const double value = mittag_leffler(alpha, beta, z);
      expect_sum(1 / std::tgamma(beta), z * mittag_leffler(alpha, alpha + beta, z), value);
      if (alpha <= 1)
        expect_sum(value, mittag_leffler(alpha, beta, -z),
                   2 * mittag_leffler(2 * alpha, beta, z * z));
    }
  }

  TEST(MittagLeffler, EdgesOfItsRangeForTwoParameters)
  {
    EXPECT_DOUBLE_EQ(mittag_leffler(0.3, 4, 0), 1. / 6);
    EXPECT_EQ(mittag_leffler(0.3, -2, 0), 0);
    EXPECT_EQ(mittag_leffler(1, -3, -1e300), 0);
    EXPECT_EQ(mittag_leffler(2, 1.5, -INFINITY), 0);
    EXPECT_EQ(mittag_leffler(2, -3, INFINITY), INFINITY);
    EXPECT_EQ(mittag_leffler(0.5, 100, 1e300), INFINITY);
    for (const double beta : {-3.001, 100.001, std::nan("")})
      EXPECT_THROW(mittag_leffler(0.5, beta, -1), fracdeal::ExcBadInput);
    EXPECT_THROW(mittag_leffler(2, 1, -INFINITY), fracdeal::ExcBadInput);
    EXPECT_THROW(mittag_leffler(0.5, 2, NAN), fracdeal::ExcBadInput);
  }
} // namespace
