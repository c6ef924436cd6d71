"""Reduced variables against SLSQP in all variables: least drag at the baseline's lift.

    python benchmarks/optimizers.py CAMPAIGN

CAMPAIGN is a finished SU2 campaign. Every run goes into its store, so the benchmark resumes.
"""

import argparse

import numpy as np
from full_space import full_space_slsqp

import onera_as
from onera_as.analysis.checks.run_records import cost_ratio
from onera_as.campaign.runner import running
from onera_as.cli.common import print_table
from onera_as.progress import Progress
from onera_as.workflows.optimization_setting import setting_of

GOAL = {"minimize": "drag", "maximize": None, "subject_to": "lift>=baseline"}
# SLSQP nears a constraint from outside. So that this is not held against it, a run that lacks up
# to this share of the lift counts, with the drag that the missing lift would cost.
LIFT_TOLERANCE = 0.005


def gains(runs, price):
    """After each run, the largest fall of drag so far, as a share of the baseline's."""
    drag, lift = runs[0]["drag"], runs[0]["lift"]
    drags = [
        run["drag"] + price * max(0, lift - run["lift"])
        if run and run["lift"] >= (1 - LIFT_TOLERANCE) * lift
        else drag
        for run in runs
    ]
    return 1 - np.minimum.accumulate(drags) / drag


def slsqp(source, runs):
    """The values of each run, its cost, and the drag per unit of lift at the end."""
    limits = setting_of(source, **GOAL, thickness=None)[0].limits
    with running(source.campaign, Progress()) as runner:
        made = full_space_slsqp(runner, limits, runs)
    # A run of the line search needed no adjoint.
    costs = [
        1 if used else run.diagnostics.get("flow_seconds", run.seconds) / run.seconds
        for _, run, used in made
    ]
    last = next(run.gradients for _, run, used in reversed(made) if used)
    price = last["drag"] @ last["lift"] / (last["lift"] @ last["lift"])
    return [run.values if run.status.usable else None for _, run, _ in made], costs, price


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("campaign")
    parser.add_argument("--runs", type=int, default=30, help="of SLSQP")
    parser.add_argument("--reduced-runs", type=int, default=10)
    parser.add_argument(
        "--reduced",
        nargs="*",
        default=["lagrangian:8", "sum:8", "aimed:7", "aimed:50"],
        metavar="DIRECTIONS:DIMENSION",
    )
    arguments = parser.parse_args()
    source = onera_as.load_source(arguments.campaign)
    fidelities = source.table["fidelity"].value_counts()
    campaign_cost = fidelities["high"] + fidelities.get("low", 0) / (cost_ratio(source.table) or 1)

    values, costs, price = slsqp(source, arguments.runs)
    curves = {"SLSQP, all variables": (np.cumsum(costs), gains(values, price), 0)}
    for choice in arguments.reduced:
        directions, dimension = choice.split(":")
        options = {"directions": directions, "dimension": int(dimension)}
        optimum = onera_as.optimize_design(source, **GOAL, **options, runs=arguments.reduced_runs)
        curve = gains([run.verified for run in optimum.runs], price)
        curves[f"{directions}, {dimension}"] = np.arange(len(curve)) + 1, curve, campaign_cost

    marks = [m for m in (2, 3, 5, 10, 15, 20, 30, 45) if m < arguments.runs]
    full_gain = curves["SLSQP, all variables"][1][-1]
    rows = [["fall of drag after runs", *map(str, marks), "last", "share", "runs", "with campaign"]]
    for name, (spent, curve, before) in curves.items():
        cells = [f"{curve[spent <= m][-1]:.2%}" if m <= spent[-1] else "" for m in marks]
        totals = [
            f"{curve[-1]:.2%}",
            f"{curve[-1] / full_gain:.1%}",
            f"{spent[-1]:.1f}",
            f"{spent[-1] + before:.1f}",
        ]
        rows.append([name, *cells, *totals])
    print_table(rows)
    print(f"The campaign cost {campaign_cost:.1f} high-fidelity runs.")


if __name__ == "__main__":
    main()
