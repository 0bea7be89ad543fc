// The public entry solves a problem again and again, in memory.

#include <fracdeal/simulation/simulation.h>
#include <fracdeal/time/mittag_leffler.h>

#include "support/reference.h"

#include <gtest/gtest.h>
#include <malloc.h>

#include <csignal>
#include <filesystem>
#include <fstream>
#include <future>
#include <random>

namespace fracdeal::test
{
  namespace
  {
    /// A sine on (0, L) with so many cells. Its differences decay at a rate that is known exactly.
    Keys decaying_sine()
    {
      return {{"Dimension", "1"},
              {"Equation/Constants", "L=1, n=20, k=1, twice=2*k, a=0.5"},
              {"Domain/Upper corner", "L"},
              {"Domain/Cells", "n"},
              {"Space/Discretization", "finite differences"},
              {"Equation/Fractional order", "a"},
              {"Equation/Diffusion coefficient", "twice/2"},
              {"Equation/Initial value", "sin(pi*x/L)"},
              {"Output/Probes", "L/2"},
              {"Output/Times", "0.25, 1"}};
    }

    double amplitude(const Constants &given, const double time)
    {
      Constants c = {{"L", 1}, {"n", 20}, {"k", 1}, {"a", 0.5}};
      for (const auto &[name, value] : given)
        c[name == "alpha" ? "a" : name] = value;
      const double rate = c["k"] * std::pow(2 * c["n"] / c["L"] * std::sin(M_PI / 2 / c["n"]), 2);
      return mittag_leffler(c["a"], -rate * std::pow(time, c["a"]));
    }

    void expect_the_sine(const Result &result, const Constants &constants)
    {
      ASSERT_EQ(result.times, (std::vector<double>{0, 0.25, 1}));
      for (std::size_t row = 0; row < 3; ++row)
        EXPECT_NEAR(result.probes.at(0).at(row), amplitude(constants, result.times[row]), 1e-4);
    }

    /// The same decay as a sum of all kinds of terms, on a mesh of deal.II's.
    Keys uniform_square(const std::string &spatial_solver)
    {
      return {{"Domain/Cells", "5"},
              {"Space/Degree", "2"},
              {"Boundary/Neumann ids", "0, 1, 2, 3"},
              {"Equation/Diffusion coefficient", "1+x*y"},
              {"Equation/Velocity", "y; -x"},
              {"Equation/Reaction coefficient", "c"},
              {"Equation/Initial value", "1"},
              {"Solver/Method", "stepping"},
              {"Solver/Spatial solver", spatial_solver},
              {"Output/Probes", "0.3, 0.9"}};
    }
  } // namespace

  TEST(Simulation, AnyNumberMayBeAConstant)
  {
    const Simulation simulation(decaying_sine());
    std::mt19937 generator(1);
    std::uniform_real_distribution<double> draw(0.1, 1);
    for (unsigned int k = 0; k < 12; ++k)
    {
      const double length = std::pow(1e3, draw(generator));
      const Constants constants = {{k % 2 == 0 ? "a" : "alpha", draw(generator)},
                                   {"L", length},
                                   {"k", length * length * draw(generator)},
                                   {"n", 6 + 2 * (k / 3)}};
      expect_the_sine(simulation.solve(constants), constants);
    }
    expect_the_sine(simulation.solve(), {});
  }

  TEST(Simulation, TheResultHasFieldsAndBalanceAndOutlivesIt)
  {
    const Constants constants = {{"k", 0.3}, {"L", 2}};
    const Result result = Simulation(decaying_sine()).solve(constants);
    ASSERT_EQ(result.snapshots.size(), 11U);
    for (const Snapshot &snapshot : result.snapshots)
      for (std::size_t point = 0; point < 21; ++point)
        EXPECT_NEAR(snapshot.values.at(point),
                    amplitude(constants, snapshot.time) *
                      std::sin(M_PI * snapshot.picture->place(point)[0] / 2),
                    1e-4);
    const double last = amplitude(constants, 1);
    EXPECT_NEAR(result.content.back(), last * 0.1 / std::tan(M_PI / 40), 1e-4);
    EXPECT_NEAR(result.fluxes.at(1).back(), last * 0.3 * std::sin(M_PI / 20) / 0.1, 1e-4);
    EXPECT_TRUE(result.summary.converged);
    EXPECT_EQ(Simulation(Keys::from_text(result.parameters, "used")).solve().probes, result.probes);
  }

  TEST(Simulation, AnEarlierSolveLeavesNoTrace)
  {
    const Simulation used(uniform_square("factorization"));
    const Result first = used.solve({{"c", 2}});
    EXPECT_NEAR(first.probes[0].back(), mittag_leffler(0.5, -2), 1e-4);
    used.solve({{"c", 50}, {"alpha", 0.9}});
    EXPECT_REFUSED(ExcBadInput, "Reaction coefficient: The value is -1", used.solve({{"c", -1}}));
    EXPECT_REFUSED(ExcBadInput, "order must lie above 0", used.solve({{"c", 1}, {"alpha", 2.5}}));
    EXPECT_REFUSED(ExcBadInput, "The name 'c' is unknown", used.solve());
    EXPECT_REFUSED(ExcBadInput, "has or uses a constant 'cc'", used.solve({{"cc", 1}}));
    EXPECT_REFUSED(ExcBadInput, "must be finite", used.solve({{"c", std::nan("")}}));
    const Result again = used.solve({{"c", 2}});
    EXPECT_EQ(again.probes, first.probes);
    EXPECT_EQ(again.fluxes, first.fluxes);
    EXPECT_EQ(again.snapshots[0].picture, first.snapshots[0].picture);
  }

  TEST(Simulation, AFaultKeepsItsPlaceBesideAChangedConstant)
  {
    Keys keys = Keys::from_text("subsection Equation\nset Constants = k=1, w=1/kk\nend", "a.prm");
    EXPECT_REFUSED(ExcBadInput, "a.prm, line 2, Equation/Constants",
                   Simulation(keys).check({{"k", 2}}));
    keys.set("Equation/Constants/k", "3", "--set");
    EXPECT_REFUSED(ExcBadInput, "a.prm, line 2 and --set, Equation/Constants",
                   Simulation(keys).check());
    EXPECT_NO_THROW(Simulation(keys).check({{"kk", 2}}));
  }

  TEST(Simulation, FilesAreReadOnce)
  {
    const std::string name = ::testing::TempDir() + "rate-" + std::to_string(getpid()) + ".csv";
    std::ofstream(name) << "t,q\n0,0\n1,2\n";
    const Simulation simulation(Keys{{"Dimension", "1"},
                                     {"Equation/Fractional order", "1"},
                                     {"Equation/Tables", "q = " + name},
                                     {"Equation/Source", "s*q(t)"},
                                     {"Boundary/Neumann ids", "0, 1"}});
    std::filesystem::remove(name);
    for (const double s : {1e-9, 3.})
      EXPECT_NEAR(simulation.solve({{"s", s}}).content.back() / s, 1, 1e-4);
  }

  TEST(Simulation, ThreadsSolveAtOnce)
  {
    const Simulation line(decaying_sine());
    const Simulation square(uniform_square("factorization"));
    Keys keys = uniform_square("auto");
    keys.set("Equation/Reaction coefficient", "0");
    keys.set("Equation/Velocity", "0");
    keys.set("Space/Degree", "1");
    keys.set("Equation/Nonlinear source", "-c*u");
    const Simulation nonlinear(keys);
    const auto work = [&](const double c)
    {
      for (const double n : {14, 22})
      {
        const Constants constants = {{"k", c}, {"n", n}, {"a", 0.2 * c}};
        expect_the_sine(line.solve(constants), constants);
        for (const Simulation *simulation : {&square, &nonlinear})
          EXPECT_NEAR(simulation->solve({{"c", c}}).probes[0].back(), mittag_leffler(0.5, -c),
                      1e-4);
        EXPECT_THROW(line.solve({{"k", -c}}), ExcBadInput);
      }
    };
    std::future<void> other = std::async(std::launch::async, work, 2.);
    work(3);
    other.get();
  }

  TEST(Simulation, MemoryStaysLevel)
  {
    const Simulation simulation(decaying_sine());
    std::vector<double> in_use;
    for (unsigned int round = 0; round < 3; ++round)
    {
      for (unsigned int k = 0; k < 30; ++k)
        simulation.solve({{"a", 0.3 + 0.02 * k + 0.005 * round}, {"k", 1 + k}, {"n", 100}});
      in_use.push_back(static_cast<double>(mallinfo2().uordblks + mallinfo2().hblkhd));
    }
    EXPECT_LT(in_use[2] - in_use[1], 30'000);
  }

  TEST(Simulation, LeavesItsProcessAlone)
  {
    const auto handlers = []
    {
      std::vector<void (*)(int)> all;
      for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGABRT, SIGXFSZ})
        if (struct sigaction action = {}; sigaction(number, nullptr, &action) == 0)
          all.push_back(action.sa_handler);
      return all;
    };
    const auto before = handlers();
    const std::string folder = ::testing::TempDir() + "never-" + std::to_string(getpid());
    Keys keys = uniform_square("factorization");
    keys.set("Output/Directory", folder);
    keys.set("Solver/Tolerance", "1e-15");
    ::testing::internal::CaptureStdout();
    ::testing::internal::CaptureStderr();
    const Result result = Simulation(keys).solve({{"c", 1}});
    EXPECT_EQ(::testing::internal::GetCapturedStdout() + ::testing::internal::GetCapturedStderr(),
              "");
    EXPECT_FALSE(result.summary.warnings.empty());
    EXPECT_FALSE(std::filesystem::exists(folder));
    EXPECT_EQ(handlers(), before);
  }

  TEST(Simulation, ASinkStopsItAndKeepsWhatWasReached)
  {
    struct Impatient : ResultSink
    {
      void progress(const std::size_t done, std::size_t /*total*/) override
      {
        if (done >= 40)
          throw std::logic_error("Enough");
      }
    };
    Keys keys = decaying_sine();
    keys.set("Output/Times", "");
    keys.set("Time/Steps", "100");
    keys.set("Solver/Method", "stepping");
    const Simulation simulation(keys);
    Impatient sink;
    EXPECT_THROW(simulation.solve({}, sink), std::logic_error);

    const Result whole = simulation.solve();
    const Result &part = sink.result;
    EXPECT_FALSE(part.summary.converged);
    EXPECT_EQ(part.summary.error, "Enough");
    EXPECT_NEAR(part.summary.reached_time.value_or(0), 0.4, 1e-15);
    EXPECT_EQ(part.snapshots.size(), 5U);
    ASSERT_EQ(part.times.size(), 41U);
    for (std::size_t row = 0; row < 41; ++row)
    {
      EXPECT_EQ(part.probes[0][row], whole.probes[0][row]);
      EXPECT_NEAR(part.fluxes.at(0)[row], whole.fluxes.at(0)[row], 1e-12);
    }
  }
} // namespace fracdeal::test
