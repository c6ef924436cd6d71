"""Saying which constraint cannot be met, and how near the surrogate comes to it."""

from collections.abc import Sequence

from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.optimize.search.margins import Margin
from onera_as.optimize.search.subproblem import FEASIBLE, Space, shortfall, solve
from onera_as.optimize.surrogates.quadratic import Quadratic


def require_feasible(
    space: Space,
    margins: Sequence[Margin],
    aims: Sequence[Quadratic],
    starts: Sequence[Array],
    within: str,
) -> None:
    """`starts` begins with the design that falls least short. `within` names a narrower space."""
    if shortfall(aims, starts[0]) <= FEASIBLE:
        return
    limits = "bounds and limits" if len(space.region.levels) else "bounds"
    advice = "Raise the dimension, or relax it." if within else "Relax it, or widen the bounds."
    # Add the constraints one at a time, the hopeless ones first, until one cannot join the rest.
    alone = [_most(space, aim, [], starts) for aim in aims]
    order = sorted(range(len(aims)), key=lambda k: alone[k] >= -FEASIBLE)
    for place, k in enumerate(order):
        most = (
            _most(space, aims[k], [aims[j] for j in order[:place]], starts) if place else alone[k]
        )
        if most < -FEASIBLE:
            margin = margins[k]
            others = dict.fromkeys(f"'{margins[j].bound}'" for j in order[:place])
            together = f" together with {' and '.join(others)}" if others else ""
            raise InputError(
                f"The constraint '{margin.bound}' cannot be met{together}: within the {limits}"
                f"{within}, the surrogate's {margin.bound.output} is at "
                f"{'most' if margin.factor > 0 else 'least'} "
                f"{margin.level + most / margin.factor:.6g}, against {margin.level:.6g}. {advice}"
            )
    missed = [m for m, aim in zip(margins, aims, strict=True) if aim.value(starts[0]) < 0]
    raise InputError(
        f"The search found no design within the {limits}{within} that meets "
        f"'{missed[0].bound}' together with the other constraints. {advice}"
    )


def _most(
    space: Space, aim: Quadratic, others: Sequence[Quadratic], starts: Sequence[Array]
) -> float:
    return float(aim.value(solve(space, aim * -1.0, others, starts)))
