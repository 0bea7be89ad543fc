#pragma once

// Every key of a parameter file. Stored files rely on these names and what they mean: only add to
// them.

#include <string>
#include <vector>

namespace fracdeal::internal::front
{
  struct Key
  {
    const char *name;
    const char *default_value;
    const char *documentation;
    const char *choices = nullptr;
  };

  inline constexpr Key key_table[] = {
    {"Dimension", "2", "1, 2 or 3."},
    {"Domain/Lower corner", "0", "One value for all directions, or one for each."},
    {"Domain/Upper corner", "1", "One value for all directions, or one for each."},
    {"Domain/Cells", "auto",
     "Or one count for all directions or one for each, which without a Space/Accuracy is solved "
     "as given."},
    {"Domain/Stretching", "1",
     "For given Cells: the last cell's size over the first's, for all directions or for each."},
    {"Domain/Mesh file", "", "A mesh in place of the box, relative to this file."},
    {"Domain/Refinements", "0", "How often every cell is halved."},
    {"Domain/Symmetry", "none", "x is then the radius, and in 2D y is the axis.",
     "none|cylindrical|spherical"},
    {"Equation/Fractional order", "0.5",
     "alpha, above 0 and up to 2, or several with ; between them. One up to 1 may vary in x and "
     "t."},
    {"Equation/Order weights", "1", "A factor b(x) >= 0 for each order, with ; between them."},
    {"Equation/Memory kernel", "0",
     "k(t), completely monotone. It adds the integral of k(t - s) u'(s) ds to the derivatives."},
    {"Equation/Diffusion coefficient", "1",
     "a(x, t, u) > 0, or one for each direction with ; between them."},
    {"Equation/Cross diffusion", "0", "A_xy, or A_xy; A_xz; A_yz."},
    {"Equation/Dispersivity", "0", "longitudinal; transverse, for the Velocity plus the Drift."},
    {"Equation/Capacity", "1", "w(x) > 0 in front of the time derivative, such as a porosity."},
    {"Equation/Reaction coefficient", "0", "c(x, t) >= 0."},
    {"Equation/Velocity", "0",
     "v(x, t) in v . grad u, one for each direction with ; between them."},
    {"Equation/Drift", "0", "b(x, t) in div(b u), given likewise."},
    {"Equation/Initial value", "0", "u at t = 0."},
    {"Equation/Immobile initial value", "",
     "With an order 1: what lower orders and the kernel start from, if not the Initial value."},
    {"Equation/Initial rate", "0", "du/dt at t = 0, for an order above 1."},
    {"Equation/Source", "0", "Any f(x, t). If it has t, it is evaluated anew at every step."},
    {"Equation/Nonlinear source", "0", "g(x, t, u, ux, uy, uz), where ux is du/dx."},
    {"Equation/Source space factors", "",
     "g1; g2 adds g1(x) h1(t) + g2(x) h2(t), which is much cheaper."},
    {"Equation/Source time factors", "", "h1; h2."},
    {"Equation/Point sources", "", "Their places, as in 0.5, 0.5; 0.25, 0.75."},
    {"Equation/Point source rates", "", "A function of t for each, with ; between them."},
    {"Equation/Exact solution", "", "If given, the largest error is reported."},
    {"Equation/Constants", "", "Names for all expressions, as in k=2, w=0.1."},
    {"Equation/Tables", "",
     "Functions from CSV files relative to this one, as in k = field.csv, h = logger.csv[Level]."},
    {"Equation/Missing values", "auto",
     "Codes that tables have for them, as in -9999; -99. auto refuses common ones, and none takes "
     "all numbers."},
    {"Boundary/Dirichlet value", "0", "u on every face that is neither Neumann nor periodic."},
    {"Boundary/Neumann ids", "",
     "A box has the faces 0, 1 (x low, high), 2, 3 (y) and 4, 5 (z). A mesh file has ids and "
     "names."},
    {"Boundary/Neumann flux", "0", "(A grad u - b u) . n + r u, along the outward normal."},
    {"Boundary/Robin coefficient", "0", "r(x, t) >= 0."},
    {"Boundary/Periodic directions", "", "Some of x, y, z."},
    {"Space/Discretization", "finite elements", "", "finite elements|finite differences"},
    {"Space/Degree", "auto", "Of the elements, 1 to 4. Without an Accuracy, auto is 1."},
    {"Space/Accuracy", "auto",
     "The cells are chosen to keep the error in space below this fraction of each result's range. "
     "0 is none, and auto is 1e-3 on a box whose Cells are auto."},
    {"Time/End time", "1", ""},
    {"Time/Unit", "none", "Of t. Dates need it.", "none|seconds|minutes|hours|days|years"},
    {"Time/Start date", "",
     "What t = 0 is, as in 2024-03-01 08:00. Without it, the earliest date of all tables."},
    {"Time/Date order", "auto", "For dates like 01/02/2024, where nothing else tells.",
     "auto|day first|month first|year first"},
    {"Time/Steps", "auto", "Or a number, which without an Accuracy is solved as given."},
    {"Time/Scheme", "L1", "", "L1|L1-2|L2-1sigma|Grunwald|BDF2|Radau"},
    {"Time/Stages", "3", "Of the scheme Radau, 1 to 8."},
    {"Time/Grading", "1", "r in t_n = T (n/N)^r for L1 and Radau, or: optimal."},
    {"Time/Accuracy", "auto",
     "Scheme and steps are chosen to keep the error in time below this fraction of each result's "
     "range. 0 is none, and auto is 1e-4 or a tenth of a lower Space/Accuracy, unless Steps is a "
     "number."},
    {"Solver/Method", "auto", "", "auto|gmres|ncg|direct|unpreconditioned|stepping|low rank"},
    {"Solver/Tolerance", "1e-7",
     "The solver's error stays below 100 times this fraction of the solution's range."},
    {"Solver/Maximum iterations", "2000",
     "For stepping and low rank: of each spatial solve, and of Newton's method in a step."},
    {"Solver/Restart", "50", "Of GMRES."},
    {"Solver/Maximum rank", "200", "Of the low-rank solver."},
    {"Solver/Scaling", "auto",
     "For gmres and ncg: whether the preconditioner is scaled by the coefficient.", "auto|on|off"},
    {"Solver/Spatial solver", "auto", "For stepping and low rank.",
     "auto|multigrid|transforms|factorization|amg"},
    {"Output/Directory", "output", "Relative to where the program runs."},
    {"Output/Snapshots", "11", "Evenly spread, first and last included; 0 for none."},
    {"Output/Snapshot times", "", "In place of Snapshots, and written like Times."},
    {"Output/Times", "",
     "Of the probes and the balance, as in 0.5, 1, 20 or linear(0.1, 1, 10) or log(1e-3, 1e5, "
     "50)."},
    {"Output/Probes", "", "Points at which u is recorded, as in 0.5, 0.5; 0.25, 0.75."}};

  /// As in "name = path[column; column]".
  struct TableEntry
  {
    std::string name;
    std::string path;
    std::vector<std::string> columns;
  };

  /// Those in the value of Equation/Tables.
  std::vector<TableEntry> tables_in(const std::string &text, const std::string &origin);
} // namespace fracdeal::internal::front
