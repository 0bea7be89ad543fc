// step-8: one problem, solved again and again for other constants.
//
// A slab of clay gives off a tracer through one face. The program states that with the keys of a
// parameter file, solves it for several orders and diffusions, and then finds the diffusion that
// explains a measurement. README.md in this folder has the equations and the results.

#include <fracdeal/simulation/simulation.h>

#include <cmath>
#include <iomanip>
#include <iostream>

namespace Step8
{
  // The diffusion k has no value here, so each solve must give one. The order has its own key, and
  // is also the constant alpha.
  fracdeal::Simulation make_slab()
  {
    const fracdeal::Keys keys = {{"Dimension", "1"},
                                 {"Domain/Cells", "100"},
                                 {"Equation/Fractional order", "0.6"},
                                 {"Equation/Diffusion coefficient", "k"},
                                 {"Equation/Initial value", "1"},
                                 {"Boundary/Neumann ids", "1"},
                                 {"Output/Probes", "1"},
                                 {"Output/Times", "0.1, 1"}};
    return fracdeal::Simulation(keys);
  }

  // The rows of a result are t = 0 and the two times above.
  void compare(const fracdeal::Simulation &slab)
  {
    for (const double alpha : {0.6, 0.9})
      for (const double k : {0.5, 2.})
      {
        const fracdeal::Result result = slab.solve({{"alpha", alpha}, {"k", k}});
        std::cout << std::setprecision(1) << "alpha = " << alpha << ", k = " << k
                  << std::setprecision(4) << ":  u = " << result.probes[0].back()
                  << ",  content = " << result.content.back()
                  << ",  flux = " << result.fluxes.at(0).back() << '\n';
      }
  }

  // A higher diffusion leaves less, so bisection finds the one that leaves the measured content.
  void explain(const fracdeal::Simulation &slab, const double measured)
  {
    double low = 0.01;
    double high = 100;
    while (high > 1.00001 * low)
    {
      const double k = std::sqrt(low * high);
      if (slab.solve({{"k", k}}).content.back() > measured)
        low = k;
      else
        high = k;
    }
    std::cout << std::setprecision(3) << "A content of " << measured << " needs k = " << low
              << '\n';
  }
} // namespace Step8

int main()
{
  try
  {
    std::cout << std::fixed;
    const fracdeal::Simulation slab = Step8::make_slab();
    Step8::compare(slab);
    Step8::explain(slab, 0.1);
  }
  catch (const std::exception &error)
  {
    std::cerr << fracdeal::cause_of(error) << '\n';
    return 1;
  }
  return 0;
}
