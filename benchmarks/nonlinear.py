"""What a nonlinear source costs."""
from harness import ELEMENTS, ROOT, Case, header, in_turn, median, per_unknown, ratio, row, seconds

ALLEN_CAHN = Case(ROOT / "examples" / "allen-cahn.prm", {"Time/Steps": 2000})


def allen_cahn(repeats: int) -> None:
    """examples/allen-cahn.prm against the linear problem, and against plain deal.II."""
    cases = {"Differences": ALLEN_CAHN, "Q1": ALLEN_CAHN.but(ELEMENTS),
             "Differences, to t = 20": ALLEN_CAHN.but({"Time/End time": 20}),
             "Differences, alpha = 0.4": ALLEN_CAHN.but({"Equation/Fractional order": 0.4})}
    header("Case", "Iterations per step", "Nonlinear (ns per unknown)", "Linear, stepping",
           "Linear, direct", "Ratio to the faster")
    for name, case in cases.items():
        linear = case.but({"Equation/Nonlinear source": 0})
        ours, *others = in_turn(
            [case.solve, linear.using("stepping").solve, linear.using("direct").solve], repeats)
        row(name, ours[0]["nonlinear_iterations"] / ours[0]["steps"], median(ours, per_unknown),
            *(median(runs, per_unknown) for runs in others),
            max(ratio(ours, runs) for runs in others))

    # The rival takes minutes, and runs once.
    report, rival = ALLEN_CAHN.solve(), ALLEN_CAHN.measure("allen-cahn")
    header("fracdeal (s)", "deal.II (s)", "Its iterations per step", "Its error", "Ratio")
    row(seconds(report), seconds(rival), rival["nonlinear_iterations"] / report["steps"],
        rival["difference"], seconds(rival) / seconds(report))
