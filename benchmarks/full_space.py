"""SLSQP in all the variables of a campaign: the opponent of the reduced optimisation."""

from contextlib import suppress

import numpy as np
from scipy.optimize import minimize

from onera_as.campaign.tasks import Task
from onera_as.optimize.reduced.region import Region, design_at

# The length in z of the first step's part that leaves lift alone. SLSQP starts from a unit
# Hessian, so this is its whole scaling.
FIRST_STEP = 3.0


class OutOfRunsError(Exception):
    pass


def full_space_slsqp(runner, limits, runs):
    """Least drag at the baseline's lift. Gives (x, evaluation, gradient used) for each run."""
    box = runner.campaign.study.inputs
    region, made, differentiated = Region.of(box, limits), {}, set()

    def run(z):
        if z.tobytes() not in made:
            if len(made) == runs:
                raise OutOfRunsError
            x = design_at(box, z)
            made[z.tobytes()] = x, runner.run([Task.at(x)], f"SLSQP run {len(made) + 1}")[0]
        return made[z.tobytes()][1]

    def value(z, output, if_failed):
        return run(z).values[output] if run(z).status.usable else if_failed

    def gradient(z, output):
        differentiated.add(z.tobytes())
        return box.normalized_gradients(run(z).gradients[output])

    start = box.to_normalized(np.zeros(region.size))
    drag, lift = (run(start).values[output] for output in ("drag", "lift"))
    drag_slope, lift_slope = gradient(start, "drag"), gradient(start, "lift")
    lift_scale = 1 / np.linalg.norm(lift_slope)
    useful = drag_slope - lift_slope * (drag_slope @ lift_slope) * lift_scale**2
    drag_scale = FIRST_STEP / np.linalg.norm(useful)
    with suppress(OutOfRunsError):
        minimize(
            lambda z: drag_scale * value(z, "drag", 2 * drag),
            start,
            jac=lambda z: drag_scale * gradient(z, "drag"),
            method="SLSQP",
            bounds=[(-1, 1)] * region.size,
            constraints=[
                {
                    "type": "ineq",
                    "fun": lambda z: lift_scale * (value(z, "lift", lift) - lift),
                    "jac": lambda z: lift_scale * gradient(z, "lift"),
                },
                {
                    "type": "ineq",
                    "fun": lambda z: region.normals @ z - region.levels,
                    "jac": lambda z: region.normals,
                },
            ],
            options={"maxiter": runs, "ftol": 1e-6},
        )
    return [(x, evaluation, key in differentiated) for key, (x, evaluation) in made.items()]
