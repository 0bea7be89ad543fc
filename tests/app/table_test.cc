#include "support/table_files.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <random>
#include <sstream>

namespace fracdeal::test::tables
{
  namespace
  {
    constexpr double infinity = std::numeric_limits<double>::infinity();

    std::string as_csv(const std::vector<Numbers> &rows)
    {
      std::ostringstream out;
      out.precision(17);
      for (const Numbers &row : rows)
        for (std::size_t i = 0; i < row.size(); ++i)
          out << row[i] << (i + 1 < row.size() ? ',' : '\n');
      return out.str();
    }

    double uniform(std::mt19937 &generator)
    {
      return std::uniform_real_distribution<double>()(generator);
    }

    /// Even, uneven or clustered, and far from zero as map coordinates and Unix times are.
    Numbers random_knots(std::mt19937 &generator, const std::size_t most)
    {
      Numbers knots = {std::array{0., -3.7, 5.4e6, 1.7e9}[generator() % 4]};
      const double unevenness = std::array{0., 1., 8.}[generator() % 3];
      for (std::size_t n = generator() % most; n > 0; --n)
        knots.push_back(knots.back() + 0.1 * std::pow(10, unevenness * (uniform(generator) - 0.5)));
      return knots;
    }

    /// A knot, its neighbour among the doubles, or a point between or beyond the knots.
    double random_point(std::mt19937 &generator, const Numbers &knots)
    {
      const double knot = knots[generator() % knots.size()];
      return std::array{knot, std::nextafter(knot, infinity), std::nextafter(knot, -infinity),
                        knot + uniform(generator) - 0.5,
                        knots[0] + (knots.back() - knots[0]) * uniform(generator)}[generator() % 5];
    }

    /// The piecewise linear function that is 1 at knot i and 0 at the others.
    long double hat(const Numbers &knots, const std::size_t i, const long double x)
    {
      if (x < knots[i])
        return i == 0 ? 1 : std::max(0.L, (x - knots[i - 1]) / (0.L + knots[i] - knots[i - 1]));
      return i + 1 == knots.size()
               ? 1
               : std::max(0.L, (knots[i + 1] - x) / (0.L + knots[i + 1] - knots[i]));
    }

    const std::vector<std::string> spellings = {
      "0,1.5\n2.5,-3\n10,0.25\n",
      "0,1.5\r\n2.5,-3\r\n10,0.25",
      "0,1.5\r2.5,-3\r10,0.25\r",
      "10,0.25\n2.5,-3\n0,1.5\n",
      "\uFEFF0,1.5\n2.5,-3\n10,0.25\n",
      "t, q\n0, 1.5\n2.5 , -3\n 10 ,0.25 \n",
      "t;q\n0;1,5\n2,5;-3\n10;0,25\n",
      "t;q\n0;1.5\n2.5;-3\n10;0.25\n",
      "t\tq\n0\t1,5\n2,5\t-3\n10\t0,25\n",
      "t\t\tq\n0\t\t1.5\n2.500000\t-3\n10\t\t0.25\n",
      "t|q\n0|1.5\n2.5|-3\n10|0.25\n",
      "| t | q |\n|---|---|\n| 0 | 1.5 |\n| 2.5 | -3 |\n| 10 | 0.25 |\n",
      "time [s]  rate [m/s]\n   0   1.5\n 2.5 \t -3\n  10  0.25  \n",
      "0 1,5\n2,5 -3\n10 0,25\n",
      "sep=;\nt;q\n0;1,5\n2,5;-3\n10;0,25\n",
      "\"sep=:\"\n0:1.5\n2.5:-3\n10:0.25\n",
      "t,q\n0,\"1,5\"\n\"2,5\",-3\n10,\"0,25\"\n",
      "\"t, in\n\"\"days\"\"\",\"q;\r\n1,2\"\n\"0\",\"1.5\"\n\"2.5\", \"-3\"\n\"10\",\" 0.25 \"\n",
      "Inflow, 2024\nElevation,42\n2024-01-31\n\nt,q\n0,1.5\n2.5,-3\n10,0.25\n",
      "2024 inflow at well 7\n0,1.5\n2.5,-3\n10,0.25\n",
      "Inflow of the year 2024\n0 1.5\n2.5 -3\n10 0.25\n",
      "\"A stray quote\nthe 6\" well\nt,q\n0,1.5\n2.5,-3\n10,0.25\n",
      "t;Na\nd;1/s\n0;1,5\n2,5;-3\n10;0,25\n",
      "t,137Cs\n[d],-\n0,1.5\n2.5,-3\n10,0.25\n",
      "####\n# 1,2\n0,1.5 # dry, 3\n  #5,5\n2.5,-3,# wet\n\"# a, b\",\n10,\"0.25\" # c\n# end",
      "Title;;;\n;;;\n;t;q;\n;0;1,5;\n;;;\n\n;2,5;-3\n;10;0,25;\n;;;\n \n",
      "t,,q\n0,,1.5\n2.5,,-3\n10,,0.25\n",
      "0;\u00A01,5\n2,5\u202F;\u22123\n\uFF11\uFF10;0,25\n",
      "0\u00A01.5\n2.5\u00A0\u20133\n10\u00A00.25\n",
      "H\366he;m\263\n0;1,5 # \374\n2,5;-3\n10;0,25\n", // Windows-1252
      "0.0D+00 1.5d0\n+25E-1 -3.\n1e1 .25\n",
      "0,0E+00;1,5E+00\n2,5E+00;-3,0E+00\n1,0E+01;2,5E-01\n"};
  } // namespace

  TEST(Table, ReadsEverySpelling)
  {
    for (const std::string &bytes : spellings)
      expect_rows(bytes, {0, 1.5, 2.5, -3, 10, 0.25});
  }

  TEST(Table, ReadsOnlyUtf16WithItsMarkOfWideEncodings)
  {
    for (const int width : {2, 4})
      for (const bool big_endian : {false, true})
      {
        std::string bytes;
        for (const char32_t letter : std::u32string(U"\uFEFFt\t\u00B5\r\n0\t\u22121,5\r\n2\t3\r\n"))
          for (int i = 0; i < width; ++i)
            bytes += static_cast<char>(letter >> 8 * (big_endian ? width - 1 - i : i));
        if (width == 2)
          expect_rows(bytes, {0, -1.5, 2, 3});
        else
          expect_refusal(bytes, 0, "Save it as UTF-8");
        expect_refusal(bytes.substr(width), 0, "Save it as UTF-8");
      }
  }

  TEST(Table, RefusesSignsOfAnotherEncodingInNumbers)
  {
    expect_refusal("t;q\n0;1\n1;1\240234,5\n", 3, "'1?234,5' has a sign or a space in another");
    expect_refusal("\2262;\2263\n0;1\n", 1, "Save the file as UTF-8");
    expect_refusal("0\240\2263\n1 1\n", 1, "Save the file as UTF-8");
  }

  TEST(Table, AllowsForRoundingOnlyInAView)
  {
    const Table table = read("0,0\n0.3,0\n0.3,1\n");
    const std::shared_ptr<const Table> view = table.allowing_for_rounding();
    EXPECT_EQ(at(*view, std::nextafter(0.3, 1.)), 0);
    EXPECT_EQ(at(table, std::nextafter(0.3, 1.)), 1);
    EXPECT_EQ(&view->knots(0), &table.knots(0));
  }

  TEST(Table, TakesThousandsWhereTheFileSettlesThem)
  {
    expect_rows("0.125,1.250\n", {0.125, 1.25});
    expect_rows("1.125,1.250\n", {1.125, 1.25});
    expect_rows("1;1,250\n2;0,5\n", {1, 1.25, 2, 0.5});
    expect_rows("0.000 1.250\n", {0, 1.25});
    expect_rows("500;0,5\n1.001;1,250\n", {500, 0.5, 1001, 1.25});
    expect_rows("0.5,\"1,234.5\"\n\"2,000\",\"-1,001\"\n", {0.5, 1234.5, 2000, -1001});
    expect_rows("1.000;1.234.567\n", {1000, 1234567});
    expect_rows("1 000;1\u00A0234,5\n2'000;3\n", {1000, 1234.5, 2000, 3});
    expect_rows("1\t12,34,567.5\n", {1, 1234567.5});

    expect_refusal("t;q\n1;5\n2;1,234\n", 3, "Write 1,2340 for the first, or 1234");
    expect_refusal("1;5\n2;1.234\n", 2, "'1.234' may have a decimal mark or a thousands");
    expect_refusal("1\t1.234\n", 1, "'1.234' may have");
    expect_refusal("1,\"1,234\"\n", 1, "'1,234' may have");
    expect_refusal("1.500,\"1,234\"\n", 1, "'1,234' may have");
    expect_refusal("1;0.5\n2;1,250\n", 2, "Write 1250 or 1.250");
    expect_refusal("1;0.5\n2;1,5\n", 2, "'1,5' and '0.5' on line 1 need different decimal marks");
    expect_refusal("1;0.5\n2;1.234.567\n", 2, "different decimal marks");
    expect_refusal("1 100,5\n2 200,5\n", 1, "either the blank or the comma");
    expect_refusal("1;5\n2;12,34.5\n", 2, "'12,34.5' is no number");
    expect_refusal("t,q\n1,5\n2,1,234.5\n3,6\n", 3, "separate the columns with semicolons");
  }

  TEST(Table, RefusesADamagedCellInAnyRow)
  {
    const std::vector<std::pair<std::string, std::vector<std::string>>> faults = {
      {"a unit", {"5%", "5 mm", "2.5m", "3 \u00B0C"}},
      {"too large", {"1e999", "-1e301"}},
      {"no number", {"O.5", "1..5", "1e", "2.5-", "(2.5)", "<0.1", "\"5", "Total"}}};
    for (const auto &[part, cells] : faults)
      for (const std::string &cell : cells)
        for (const std::string header : {"\n", "t;q\n"})
        {
          const auto file = [&](std::string text, const std::string &wrong)
          { return header + text.replace(text.find('@'), 1, wrong); };
          expect_refusal(file("@;1\n2;3\n4;5\n", cell), 2, part);
          expect_refusal(file("0;@\n2;3\n4;5\n", cell), 2, part);
          expect_refusal(file("0;1\n@;3\n4;5\n", cell), 3, part);
          expect_refusal(file("0;1\n2;3\n4;@\n", cell), 4, "'" + cell + "'");
        }
  }

  TEST(Table, RefusesADamagedLayout)
  {
    expect_refusal(",1\n1,2\n2,3\n", 1, "lacks an argument");
    expect_refusal("0,1\nNA,2\n2,3\n", 2, "an argument that is missing");
    expect_refusal("0,1\n1,2024-01-31\n2,3\n", 2, "is a date");
    expect_refusal("0\t1\t\n1\t\t2\n2\t3\t\n", 2, "in another column");
    expect_refusal("0,1\n1,2\n,3\n", 3, "lacks an argument");
    expect_refusal("0 1\n1\n2 3\n", 2, "has 1 value, but other rows have 2");
    expect_refusal("0,0\n0,1,2\n1,0,3\n1,1,4\n", 0, "Line 1 has no value");
    expect_refusal("0;1\n1,2\n2,3\n", 1, "the same separator");
    expect_refusal("0s,1m\n1,2\n2,3\n", 1, "a unit");
    expect_refusal("t,q\n####,1\n1,2\n", 2, "'####'");
    expect_refusal("0,1\n####,1\n1,2\n", 2, "'####'");
    expect_refusal("\"t\nin s\",q\r\n0,1\r\n1,x\r\n", 4, "'x'");
    expect_refusal("q\n1\n2\n", 3, "has 1 column");
    expect_refusal("1,2,3,4,5\n", 1, "5 columns");
    expect_refusal("", 0, "no rows of numbers");
    expect_refusal("t,q\n", 0, "no rows of numbers");
    expect_refusal(std::string("PK\x03\x04\0\0", 6), 0, "Save the sheet as CSV");
    expect_refusal("\xD0\xCF\x11\xE0", 0, "Save the sheet as CSV");
    expect_refusal("\x1F\x8B\x08", 0, "gzip");
    EXPECT_THROW(Inputs(Keys{{"Equation/Tables", "q = " + scratch_path()}}), ExcBadInput);
  }

  TEST(Table, RefusesAHeaderThatSuggestsAnotherOrder)
  {
    expect_refusal("Well 7\nvolume;Time [d]\n1;0\n2;5\n", 2, "seem out of order");
    expect_refusal("Y (m),X (m),k\n0,0,1\n", 1, "seem out of order");
    expect_refusal("inflow,Day\n1,0\n2,5\n", 1, "seem out of order");
    expect_refusal("Northing,Easting,k\n0,0,1\n", 1, "seem out of order");
    for (const std::string header :
         {"# depth,time", "z,T", "t,time of travel", "time,mass\nd,t", "depth,age\nm,year"})
      expect_rows(header + "\n1,2\n", {1, 2});
    EXPECT_EQ(refusal("x,z,y\n0,0,1\n"), "");
  }

  TEST(Table, NoSlipMakesATitleOfTheFirstRow)
  {
    for (const std::string row : {"0,1", "0.5,-1e-3", "0,5;12", "0.5 12", "0\t1", "\"0\",\"1\""})
    {
      const char separator = row[row.find_last_of(",; \t")];
      const std::string rest = std::string("\n700") + separator + "1\n800" + separator + "2\n";
      for (std::size_t i = 0; i < row.size(); ++i)
        for (const std::string slip : {"", "x", "O", " ", ",", ";", "\t", ".", "-", "\"", "/", "?"})
          for (const std::size_t erased : {0, 1})
          {
            const std::string bytes = std::string(row).replace(i, erased, slip) + rest;
            EXPECT_TRUE(!refusal(bytes).empty() || read(bytes).knots(0).size() == 3 ||
                        !warnings_of(bytes).empty())
              << bytes;
          }
    }
  }

  TEST(Table, SeriesJumpsJustAfterARepeatedArgument)
  {
    for (const char *bytes : {"0,1\n0,2\n4,4\n4,4\n4,8\n4,8\n6,0\n6,0\n8,0\n8,5\n",
                              "8,5\n8,0\n6,0\n4,8\n4,4\n0,2\n0,1"})
    {
      const Table table = read(bytes);
      EXPECT_EQ(rows_of(table), (Numbers{0, 1, 4, 4, 6, 0, 8, 0}));
      EXPECT_EQ(table.jumps(), (Numbers{0, 4, 8}));
      EXPECT_EQ(at(table, -infinity), 1);
      EXPECT_EQ(at(table, 2), 3);
      EXPECT_NEAR(at(table, std::nextafter(4., 5.)), 8, 1e-14);
      EXPECT_EQ(at(table, 5), 4);
      EXPECT_EQ(at(table, infinity), 5);
      EXPECT_TRUE(std::isnan(at(table, std::nan(""))));
    }
    expect_refusal("0,1\n1,1\n1,2\n1,3\n", 4, "a second time at 1");
    expect_refusal("0,1\n2,1\n1.5,2\n3,3\n", 3, "1.5 is out of order after 2 on line 2");
    expect_refusal("9,1\n1,1\n2,2\n3,3\n", 2, "1 is out of order after 9");
    expect_refusal("3,1\n2,1\n2.5,2\n1,3\n", 3, "out of order");
  }

  TEST(Table, ManyArgumentsEqualOneAtATime)
  {
    std::vector<double> arguments = {-1e300, HUGE_VAL};
    for (int k = -9; k < 70; ++k)
      arguments.push_back(k / 16.);
    for (const char *rows : {"0,1\n1,5\n2,-3\n3,4\n", "0,1\n1,5\n1,0\n2,2\n2,7\n",
                             "0,1\n0.25,5\n0.5,2\n4,3\n", "1,2\n"})
    {
      const Table table = read(rows);
      std::vector<double> found(arguments.size());
      table.look_up(arguments.data(), arguments.size(), found.data());
      for (std::size_t k = 0; k < found.size(); ++k)
        EXPECT_EQ(found[k], at(table, arguments[k])) << rows << arguments[k];
    }
  }

  TEST(Table, TakesExtremeNumbers)
  {
    EXPECT_EQ(at(read("-1e300,-1e300\n1e300,1e300\n"), 0), 0);
    expect_rows("1e-999,1\n1e-320,2\n1e-310,3\n", {0, 1, 1e-320, 2, 1e-310, 3});
  }

  TEST(Table, GridMustBeComplete)
  {
    expect_refusal("0,0,1\n0,1,2\n5400000.25,1,4\n", 0, "the point (5400000.25, 0) is missing");
    expect_refusal("0,0,1\n0,1,2\n0,0,3\n", 3, "the point (0, 0) has the value 3, but 1 on line 1");
    expect_refusal("0,0,1\n0,1,1\n0.3,0,1\n0.30000000000000004,1,1\n", 0, "round them");
    EXPECT_EQ(refusal("0,0,1\n0,1,2\n-0,0,1\n"), "");

    // These would span a grid of 1e12 points.
    std::vector<Numbers> scattered(10'000);
    double x = 0;
    for (Numbers &row : scattered)
      row.assign(4, x++);
    expect_refusal(as_csv(scattered), 0, "the point (0, 0, 1) is missing");
  }

  TEST(Table, DescribesItself)
  {
    EXPECT_EQ(read("0,0\n364,2.5\n").describe(), "2 rows from 0 to 364, with values from 0 to 2.5");
    EXPECT_EQ(read("1,0\n1,2\n").describe(),
              "2 rows from 1 to 1, with 1 jump and values from 0 to 2");
    EXPECT_EQ(read("0,5,1\n0,6,2\n").describe(),
              "1 x 2 points from (0, 5) to (0, 6), with values from 1 to 2");
  }

  TEST(Table, AgreesWithASumOfHatFunctions)
  {
    for (unsigned int seed = 0; seed < 150; ++seed)
    {
      SCOPED_TRACE(seed);
      std::mt19937 generator(seed);
      const unsigned int dim = 1 + seed % 3;
      const bool constant = seed % 5 == 0;
      std::vector<Numbers> knots;
      std::size_t n = 1;
      for (unsigned int d = 0; d < dim; ++d)
        n *= knots.emplace_back(random_knots(generator, dim == 1 ? 200 : 7)).size();
      std::vector<Numbers> rows(n);
      for (std::size_t i = 0; i < n; ++i)
      {
        for (std::size_t d = 0, rest = i; d < dim; rest /= knots[d++].size())
          rows[i].push_back(knots[d][rest % knots[d].size()]);
        rows[i].push_back(constant ? 5.4e6 + 0.1 : uniform(generator) - 0.5);
      }
      std::vector<Numbers> written = rows;
      if (dim > 1)
        std::shuffle(written.begin(), written.end(), generator);
      const Table table = read(as_csv(written));

      ASSERT_EQ(table.n_arguments(), dim);
      for (unsigned int d = 0; d < dim; ++d)
        ASSERT_EQ(table.knots(d), knots[d]);
      for (const Numbers &row : rows)
        ASSERT_EQ(table(row.data()), row.back());
      for (int trial = 0; trial < 60; ++trial)
      {
        Numbers point(dim);
        for (unsigned int d = 0; d < dim; ++d)
          point[d] = random_point(generator, knots[d]);
        long double sum = 0;
        for (std::size_t i = 0; i < n; ++i)
        {
          long double term = rows[i].back();
          for (std::size_t d = 0, rest = i; d < dim; rest /= knots[d++].size())
            term *= hat(knots[d], rest % knots[d].size(), point[d]);
          sum += term;
        }
        if (constant)
          ASSERT_EQ(table(point.data()), rows[0].back());
        else
          ASSERT_NEAR(table(point.data()), static_cast<double>(sum), 1e-15);
        point[generator() % dim] = std::nan("");
        ASSERT_TRUE(std::isnan(table(point.data())));
      }
    }
  }
} // namespace fracdeal::test::tables
