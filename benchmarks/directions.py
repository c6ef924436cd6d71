"""Which subspace holds the wing of least drag at the baseline's lift? Needs no SU2.

    python benchmarks/directions.py [SOURCE]

Every subspace is searched with the same surrogates, so the figures are predictions.
"""

import sys

import onera_as
from onera_as.cli.common import print_table
from onera_as.optimize.search.inequalities import inequalities_of
from onera_as.optimize.search.prediction import predict_optimum
from onera_as.optimize.search.subproblem import Space, solve
from onera_as.resources import RECORDED_M6
from onera_as.workflows.optimization_setting import Goal, setting_of

DIMENSIONS = (1, 2, 3, 4, 6, 8)


def main():
    source = onera_as.load_source(sys.argv[1] if len(sys.argv) > 1 else RECORDED_M6)
    setting = setting_of(source, Goal("drag", None, "lift>=baseline"))[0]
    baseline, region = setting.predict(setting.baseline), setting.region
    inequalities = inequalities_of(setting.problem, baseline, setting.scales)
    constraints = [inequality.of(setting.functions) for inequality in inequalities]
    drag = onera_as.analyze(source).subspaces["drag"]

    def fall(directions, dimension):
        if directions == "drag alone":
            z = solve(
                Space(region, drag.basis(dimension)), setting.cost, constraints, [region.centre]
            )
        else:
            z = predict_optimum(setting, dimension, directions, seed=0).z
        return f"{1 - setting.functions['drag'].value(z) / baseline['drag']:.1%}"

    rows = [["predicted fall of drag, by dimension", *map(str, DIMENSIONS)]]
    for directions in ("drag alone", "sum", "lagrangian", "aimed"):
        rows.append([directions, *(fall(directions, dimension) for dimension in DIMENSIONS)])
    print_table(rows)
    print(f"95 % of drag's energy lies in {drag.suggested_dimension} directions.")


if __name__ == "__main__":
    main()
