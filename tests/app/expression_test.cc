// An expression means what it says, at one point and at many at once.

#include "inputs/expression/expression.h"
#include "inputs/expression/features.h"
#include "inputs/expression/formula_on_points.h"
#include "space/stencil/tensor_rule.h"
#include "support/reference.h"

#include <gtest/gtest.h>
#include <muParser.h>

#include <atomic>
#include <random>

namespace fracdeal::test
{
  using internal::PointSet;
  using internal::front::Expression;

  namespace
  {
    PointSet grid(const std::array<unsigned int, 3> &cells)
    {
      std::vector<internal::Axis> axes(3);
      for (unsigned int d = 0; d < 3; ++d)
      {
        for (unsigned int i = 0; i <= cells[d]; ++i)
          axes[d].lines.push_back(-1.1 + 3. * i / cells[d] + 0.01 * d);
        axes[d].unit_points = {0, 1};
        axes[d].has_equal_cells = true;
      }
      const internal::BoxNodes nodes(axes, Discretization::finite_elements);
      return internal::TensorRule::volume(nodes).points();
    }

    PointSet scattered(const std::size_t n)
    {
      const auto coordinates = std::make_shared<std::vector<double>>(3 * n);
      for (std::size_t i = 0; i < 3 * n; ++i)
        (*coordinates)[i] = 2 * std::sin(static_cast<double>(i * i + 1));
      return PointSet::list(coordinates, coordinates->data(), 3, n);
    }

    /// A formula that is finite everywhere.
    std::string random_formula(std::mt19937 &generator, const unsigned int depth)
    {
      static const std::vector<std::string> leaves = {"x",    "y",       "z",   "t",   "x",   "t",
                                                      "0.37", "(2*x+1)", "y^2", "t^3", "z^4", "pi"};
      static const std::vector<std::string> forms = {"(#+#)",
                                                     "(#-#)",
                                                     "(#*#)",
                                                     "(#/(2+abs(#)))",
                                                     "(-#)",
                                                     "sin(#)",
                                                     "cos(#)",
                                                     "tan(tanh(#))",
                                                     "exp(-(#)^2)",
                                                     "log(1+(#)^2)",
                                                     "ln(2+cos(#))",
                                                     "sqrt(1+abs(#))",
                                                     "atan(#)",
                                                     "erf(#)",
                                                     "erfc(#)",
                                                     "(2+sin(#))^tanh(#)",
                                                     "pow(2+cos(#),1.7)",
                                                     "sin(#)^3",
                                                     "min(#,#,#)",
                                                     "max(#,#)",
                                                     "sum(#,#,#)",
                                                     "avg(#,#)",
                                                     "atan2(#,2+abs(#))",
                                                     "gamma(2+sin(#))",
                                                     "sinh(cos(#))",
                                                     "log10(3+sin(#))",
                                                     "sec(sin(#))",
                                                     "if(x<y,#,#)",
                                                     "if(z*t,#,#)",
                                                     "(x>=t ? # : #)",
                                                     "(y>0.3 ? # : t<=x ? # : #)",
                                                     "((x<0)&(y>t))*#",
                                                     "((x<0)|z)*#",
                                                     "(x!=y && t==0.4 || z>1)*#",
                                                     "floor(3*x)*#",
                                                     "int(y*t)*#",
                                                     "sign(z)*#"};
      if (depth == 0)
        return leaves[generator() % leaves.size()];
      std::string text;
      for (const char letter : forms[generator() % forms.size()])
        text += letter == '#' ? '(' + random_formula(generator, generator() % depth) + ')'
                              : std::string(1, letter);
      return text;
    }

    void expect_as_pointwise(const std::string &text,
                             const PointSet &points,
                             const bool repeatedly,
                             const double tolerance)
    {
      const Expression expression(text, "xyzt", {}, "test");
      const internal::FieldPointer field = expression.field();
      const internal::Field::OnPoints on_points = field->on(points, repeatedly);
      const std::size_t n = points.sizes[0];
      for (const double time : {0.4, 1.3})
      {
        const internal::FieldReader read = on_points(time);
        std::vector<double> values(n);
        for (std::size_t line = 0; line < points.n_lines(); ++line)
        {
          read(line, {0, n / 3}, values.data());
          read(line, {n / 3, n}, &values[n / 3]);
          for (std::size_t i = 0; i < n; ++i)
          {
            const double expected = expression(points.place(line, i), time);
            ASSERT_NEAR(values[i], expected, tolerance * (1 + std::abs(expected))) << text;
          }
        }
      }
    }

    void read_all(const std::string &text, const Expression::Sign sign = Expression::Sign::any)
    {
      const internal::FieldPointer field = Expression(text, "xyzt", {}, "test", sign).field();
      const PointSet points = grid({9, 2, 2});
      const internal::Field::OnPoints on_points = field->on(points, true);
      const internal::FieldReader read = on_points(0.5);
      std::vector<double> values(points.sizes[0]);
      for (std::size_t line = 0; line < points.n_lines(); ++line)
        read(line, {0, values.size()}, values.data());
    }

    /// muParser with deal.II's additions, as an independent reader of the same language.
    class MuParser
    {
    public:
      MuParser()
      {
        using Unary = double (*)(double);
        for (const auto &[name, f] : {std::pair<const char *, Unary>("int", ::round),
                                      {"floor", ::floor},
                                      {"log", ::log},
                                      {"erf", ::erf},
                                      {"erfc", ::erfc},
                                      {"gamma", ::tgamma},
                                      {"sec", [](double x) { return 1 / std::cos(x); }}})
          parser.DefineFun(name, f);
        parser.DefineFun(
          "pow", +[](double x, double y) { return std::pow(x, y); });
        parser.DefineFun(
          "if", +[](double c, double a, double b) { return std::round(c) != 0 ? a : b; });
        parser.DefineOprt(
          "|",
          [](double a, double b) { return std::round(a) != 0 || std::round(b) != 0 ? 1. : 0.; }, 1);
        parser.DefineOprt(
          "&",
          [](double a, double b) { return std::round(a) != 0 && std::round(b) != 0 ? 1. : 0.; }, 2);
        parser.DefineConst("pi", M_PI);
        for (unsigned int v = 0; v < 4; ++v)
          parser.DefineVar(std::string(1, "xyzt"[v]), &variables[v]);
        parser.EnableOptimizer(false);
      }

      double operator()(const std::string &text, const internal::Place &x, const double time)
      {
        variables = {x[0], x[1], x[2], time};
        parser.SetExpr(text);
        return parser.Eval();
      }

    private:
      mu::Parser parser;
      std::array<double, 4> variables = {};
    };

    std::atomic<unsigned int> n_calls;
  } // namespace

  TEST(Expressions, ManyPointsEqualOneAtATime)
  {
    std::mt19937 generator(1);
    const std::vector<PointSet> sets = {grid({5, 2, 3}), grid({203, 1, 1}), scattered(601),
                                        scattered(1)};
    for (unsigned int k = 0; k < 400; ++k)
      expect_as_pointwise(random_formula(generator, 1 + k % 4), sets[k / 4 % 4], k % 3 == 0, 1e-13);
  }

  TEST(Expressions, OnePointEqualsMuParser)
  {
    std::mt19937 generator(2);
    MuParser reference;
    const PointSet points = scattered(600);
    for (unsigned int k = 0; k < points.size(); ++k)
    {
      const std::string text = random_formula(generator, 1 + k % 4);
      const internal::Place x = points.place(0, k);
      const double found = Expression(text, "xyzt", {}, "test")(x, 0.4);
      ASSERT_NEAR(found, reference(text, x, 0.4), 1e-12 * (1 + std::abs(found))) << text;
    }
  }

  TEST(Expressions, OperatorsBindAsInMuParser)
  {
    // No two relations follow each other here, since only ours would chain them.
    const std::vector<std::string> arithmetic = {"+", "-", "*", "/", "^", "*-", "^-", "/-", "- -"};
    const std::vector<std::string> relations = {"<", "<=", ">", ">=", "==", "!="};
    const std::vector<std::string> logic = {"&", "|", "&& ", "|| "};
    const std::vector<std::string> leaves = {"x", "y", "2", "3.", ".7", "15e-1", "pi", "(-t)"};
    std::mt19937 generator(4);
    const auto any = [&](const std::vector<std::string> &list)
    { return list[generator() % list.size()]; };
    const auto chain = [&](const std::vector<std::string> &signs, const unsigned int most,
                           const std::function<std::string()> &operand)
    {
      std::string text = operand();
      for (auto n = generator() % (most + 1); n > 0; --n)
        text += any(signs) + operand();
      return text;
    };
    const auto sum = [&] {
      return any({"", "", "-"}) + chain(arithmetic, 4, [&] { return any(leaves); });
    };
    const auto condition = [&]
    { return chain(logic, 2, [&] { return chain(relations, 1, sum); }); };

    MuParser reference;
    unsigned int n_compared = 0;
    for (unsigned int k = 0; k < 3000; ++k)
    {
      const std::string text =
        k % 3 == 0 ? sum() : condition() + (k % 3 == 1 ? "" : "?" + sum() + ":" + condition());
      const double found = Expression(text, "xyzt", {}, "test").formula()({0.83, 1.9, 0, -0.4});
      if (!std::isfinite(reference(text, {0.83, 1.9}, -0.4)))
        continue;
      ASSERT_NEAR(found, reference(text, {0.83, 1.9}, -0.4), 1e-12 * (1 + std::abs(found))) << text;
      ++n_compared;
    }
    EXPECT_GT(n_compared, 2900U);
  }

  TEST(Expressions, FaultsAreNamed)
  {
    const auto read = [](const std::string &text) { Expression(text, "xt", {}, "test"); };
    EXPECT_REFUSED(ExcBadInput, "Expected an operator before 'x'", read("2x"));
    EXPECT_REFUSED(ExcBadInput, "')' at its end", read("sin(x"));
    EXPECT_REFUSED(ExcBadInput, "before ')'", read("x)"));
    EXPECT_REFUSED(ExcBadInput, "Expected a value before '*2'", read("x**2"));
    EXPECT_REFUSED(ExcBadInput, "':'", read("x?1"));
    EXPECT_REFUSED(ExcBadInput, "too many arguments", read("sin(0,5)"));
    EXPECT_REFUSED(ExcBadInput, "too few arguments", read("if(x,1)"));
    EXPECT_REFUSED(ExcBadInput, "too few arguments: it takes 2 or 3.", read("mittag_leffler(x)"));
    EXPECT_REFUSED(ExcBadInput, "too many arguments: it takes 2 or 3.",
                   read("mittag_leffler(0,5,1,x)"));
    EXPECT_REFUSED(ExcBadInput, "decimals", read("2*(0,5+x)"));
    EXPECT_REFUSED(ExcBadInput, "is no function", read("pi(1+x)"));
    EXPECT_REFUSED(ExcBadInput, "needs its arguments", read("sin*x"));
    EXPECT_REFUSED(ExcBadInput, "a & b", read("if(x>0 and t>0,1,0)"));
    EXPECT_REFUSED(ExcBadInput, "assignment", read("if(x=0,1,0)"));
    EXPECT_REFUSED(ExcBadInput, "double precision", read("1e999"));
    EXPECT_REFUSED(ExcBadInput, "needs parentheses", read("t==0<x<1"));
    EXPECT_REFUSED(ExcBadInput, "levels", read(std::string(9000, '(')));
    EXPECT_REFUSED(ExcBadInput, "levels", read(std::string(9000, '-') + 'x'));
  }

  TEST(Expressions, DerivativesEqualExtrapolatedDifferences)
  {
    std::mt19937 generator(3);
    const PointSet points = scattered(1500);
    unsigned int n_compared = 0;
    for (unsigned int k = 0; k < points.size(); ++k)
    {
      const std::string text = random_formula(generator, 1 + k % 3);
      const Expression expression(text, "xyzt", {}, "test");
      const internal::Place x = points.place(0, k);
      const auto difference = [&](const double h)
      {
        return (expression({x[0] + h, x[1], x[2]}, 0.4) - expression({x[0] - h, x[1], x[2]}, 0.4)) /
               (2 * h);
      };
      const auto extrapolated = [&](const double h)
      { return (4 * difference(h) - difference(2 * h)) / 3; };

      // Near a kink or a jump the differences are no reference.
      const double expected = extrapolated(1e-4);
      if (std::abs(expected - extrapolated(3e-4)) > 1e-9 * (1 + std::abs(expected)))
        continue;
      const std::optional<internal::front::Formula> slope =
        internal::front::derivative_of(expression.formula(), 0);
      ASSERT_NEAR(slope ? (*slope)({x[0], x[1], x[2], 0.4}) : 0, expected,
                  1e-7 * (1 + std::abs(expected)))
        << text;
      n_compared += expected != 0 ? 1 : 0;
    }
    EXPECT_GT(n_compared, 250U);
  }

  TEST(Expressions, DerivativesHoldInAnyUnitsAndAtTheEdgeOfARoot)
  {
    const auto slope = [](const char *text, const double u)
    {
      const Expression expression(text, "u", {}, "test");
      return internal::front::derivative_of(expression.formula(), internal::front::first_of_state)
        .value()({0, 0, 0, 0, 0, u});
    };
    EXPECT_NEAR(slope("sinh(u-101325)", 101326) / std::cosh(1), 1, 1e-7);
    EXPECT_NEAR(slope("log10(u)", 1e-12) * 1e-12 * std::log(10), 1, 1e-7);
    EXPECT_NEAR(slope("asin(1e9*u)", 0) / 1e9, 1, 1e-7);
    EXPECT_NEAR(slope("exp(-9000/u)", 300) / (0.1 * std::exp(-30)), 1, 1e-14);
    EXPECT_EQ(slope("sqrt(max(u, 0))", -1), 0);
    EXPECT_EQ(slope("u^3", -2), 12);
  }

  TEST(Expressions, ComparisonsChain)
  {
    const auto at = [](const char *text, const double x) {
      return Expression(text, "xyzt", {}, "test")({x, 0.5, 0}, 2);
    };
    for (const double x : {-1., 0.1, 0.2, 0.3, 0.4, 0.45, 0.7, 3.})
    {
      EXPECT_EQ(at("if(0.2<x<0.4,1,0)", x), 0.2 < x && x < 0.4);
      EXPECT_EQ(at("0.4 >= x >= 0.2", x), 0.2 <= x && x <= 0.4);
      EXPECT_EQ(at("0<x<=2*x-0.3<y+0.2<t", x), 0 < x && x <= 2 * x - 0.3 && 2 * x - 0.3 < 0.7);
      EXPECT_EQ(at("-2<x<0 | 0.6<max(x,y)<1 & t>1", x), x == -1 || x == 0.7);
      EXPECT_EQ(at("0<x<0.25 ? 5 : 1<(0.25<x<0.5)+y<t", x),
                x > 0 && x < 0.25 ? 5 : x > 0.25 && x < 0.5);
      EXPECT_EQ(at("x<0.3&&x>0||x>1", x), (x < 0.3 && x > 0) || x > 1);
      EXPECT_EQ(at("(0.2<x)<0.4", x), x <= 0.2);
      EXPECT_EQ(at("x<0.3==y<1", x), x >= -1);
    }
    EXPECT_REFUSED(ExcBadInput, "Cannot read", at("1<x<", 0));
  }

  TEST(Expressions, AreComputedAsWritten)
  {
    for (const char *text :
         {"((3-x)/5)^0.5", "sqrt((x-3)*0.1)", "sqrt(0.7*(3-x)/49)", "(x+1e17)-1e17"})
    {
      const Expression expression(text, "x", {}, "test");
      EXPECT_EQ(expression({3, 0, 0}), 0) << text;
    }
  }

  TEST(Expressions, SeeTheLabelOfEachPoint)
  {
    PointSet points = scattered(600);
    std::vector<internal::Label> labels(200);
    for (unsigned int k = 0; k < labels.size(); ++k)
      labels[k] = k * k % 7;
    points.set_labels(labels, 3);
    const internal::FieldPointer field = Expression("material*t+x", "xyztm", {}, "test").field();
    std::vector<double> values(590);
    field->on(points, true)(2)(0, {10, 600}, values.data());
    for (std::size_t i = 10; i < 600; ++i)
      ASSERT_EQ(values[i - 10], 2 * labels[i / 3] + points.place(0, i)[0]);
  }

  TEST(Expressions, NoiseAndFunctionsOfTimeKeepEveryBit)
  {
    for (const char *text :
         {"rand()", "rand_seed(3)*x", "rand_seed(t+y)", "x*exp(sin(t))*(t-0.1)^3",
          "mittag_leffler(0.5,-t)+y", "mittag_leffler(0.5,2+y,x-t)", "7"})
      for (const PointSet &points : {grid({7, 3, 2}), scattered(300)})
        expect_as_pointwise(text, points, true, 0);
  }

  TEST(Expressions, OnlyABranchThatIsTakenCanFail)
  {
    for (const char *text :
         {"if(x>0,log(x),0)", "x>0 ? sqrt(x) : 1/(t-0.5+1e-3)", "t>9 ? mittag_leffler(2*t+1,x) : x",
          "t>9 ? mittag_leffler(t+1,-t) : x"})
      expect_as_pointwise(text, grid({7, 1, 1}), true, 1e-14);
    EXPECT_REFUSED(ExcBadInput, "test: The value is nan at (-1.02", read_all("t*log(x)"));
    EXPECT_REFUSED(ExcBadInput, "The value is inf", read_all("exp(900*x*y)"));
    EXPECT_REFUSED(ExcBadInput, "The value is nan", read_all("if(sqrt(y*x),1,2)"));
    EXPECT_REFUSED(ExcBadInput, "must be positive",
                   read_all("max(x*z,0)", Expression::Sign::positive));
    EXPECT_REFUSED(ExcBadInput, "must be zero or positive",
                   read_all("x*z", Expression::Sign::not_negative));
    EXPECT_REFUSED(ExcBadInput, "alpha", read_all("mittag_leffler(0.5+4*t,x)>0"));
    EXPECT_REFUSED(ExcBadInput, "beta", read_all("mittag_leffler(0.5,400*t,x)>0"));
  }

  TEST(Expressions, MittagLefflerTakesOneParameterOrTwo)
  {
    const auto read = [](const char *text) { return Expression(text, "xt", {}, "test"); };
    EXPECT_NEAR(read("mittag_leffler(0.7,1.3,-2)")({0, 0, 0}), 0.320565949245, 1e-12);
    EXPECT_NEAR(read("mittag_leffler(2,-x^2)+x*mittag_leffler(2,2,-x^2)")({3, 0, 0}),
                std::cos(3) + std::sin(3), 1e-13);

    // E_1,2(x) = (exp(x) - 1) / x has the slope 1 at x = 1.
    const std::optional<internal::front::Formula> slope =
      internal::front::derivative_of(read("mittag_leffler(1,2,x)").formula(), 0);
    EXPECT_NEAR(slope ? (*slope)({1, 0, 0, 0}) : 0, 1, 1e-7);
  }

  TEST(Expressions, StayWithinTheirBounds)
  {
    std::mt19937 generator(29);
    std::uniform_real_distribution<double> share(0, 1);
    for (int k = 0; k < 500; ++k)
    {
      // Functions that the kernels lack are only sampled.
      const std::string text = random_formula(generator, 3);
      if (text.find("gamma") != std::string::npos || text.find("sec") != std::string::npos)
        continue;
      const Expression expression(text, "xyzt", {}, "test");
      internal::front::Zone zone;
      for (int corner = 0; corner < 2; ++corner)
        zone.add({3 * share(generator) - 1, 3 * share(generator) - 1, share(generator) - 0.5});
      const internal::Extent bounds = internal::front::Features(expression, zone, 1).values();
      for (int i = 0; i < 40; ++i)
      {
        internal::Place x;
        for (int d = 0; d < 3; ++d)
          x[d] = zone.sides[d].least + share(generator) * zone.sides[d].width();
        const double value = expression(x, share(generator));
        ASSERT_GE(value, bounds.least - 1e-12 * std::abs(value)) << text;
        ASSERT_LE(value, bounds.largest + 1e-12 * std::abs(value)) << text;
      }
    }
  }

  TEST(Expressions, PartsWithoutTimeOrPlaceAreEvaluatedOnce)
  {
    const auto calls_in_three_steps = [](const std::string &argument, const PointSet &points)
    {
      internal::front::Formula formula =
        internal::front::parse("sin(x*y*z*t+sinh(" + argument + "))", "xyzt", {});
      for (internal::front::Formula::Part &part : formula.parts)
        if (part.name == "sinh")
          part.function = [](const double *x) { return ++n_calls, *x; };
      internal::front::FormulaOnPoints on_points(formula, points, true);
      std::vector<double> values(points.sizes[0]);
      n_calls = 0;
      for (const double time : {1, 2, 3})
      {
        on_points.set_time(time);
        for (std::size_t line = 0; line < points.n_lines(); ++line)
          on_points.read(line, {0, values.size()}, values.data());
      }
      return n_calls.load();
    };
    const PointSet points = grid({5, 3, 2});
    EXPECT_EQ(calls_in_three_steps("t", points), 3U);
    EXPECT_EQ(calls_in_three_steps("y", points), 6U);
    EXPECT_EQ(calls_in_three_steps("x-t", points), 3U * 10);
    EXPECT_EQ(calls_in_three_steps("x*y*z", points), 10U * 6 * 4);
    EXPECT_EQ(calls_in_three_steps("t", scattered(700)), 3U);
    EXPECT_EQ(calls_in_three_steps("x", scattered(700)), 700U);
  }
} // namespace fracdeal::test
