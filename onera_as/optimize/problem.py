"""What is asked for: one output to improve, and bounds on others such as 'lift>=baseline'."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from math import isfinite

from onera_as.errors import InputError, suggestion

_RELATION = re.compile(r"(>=|<=|==|[<>=≥≤])")
_SIDES = {">=": 1, ">": 1, "≥": 1, "<=": -1, "<": -1, "≤": -1, "==": 0, "=": 0}
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_LEVEL = re.compile(
    rf"(?P<plain>[-+]?{_NUMBER})"
    rf"|(?:(?P<before>[-+]?{_NUMBER})\*?)?baseline"
    rf"(?:\*(?P<after>[-+]?{_NUMBER}))?(?P<offset>[-+]{_NUMBER})?"
)


@dataclass(frozen=True)
class Constraint:
    """A limit on `output`, from below (`side` 1), from above (-1) or from both (0)."""

    output: str
    side: int
    factor: float
    offset: float

    def __str__(self) -> str:
        level = f"{self.offset:.12g}"
        if self.factor:
            level = "baseline" if self.factor == 1 else f"{self.factor:.12g}*baseline"
            level += f"{self.offset:+.12g}" if self.offset else ""
        return f"{self.output}{('==', '>=', '<=')[self.side]}{level}"

    def level(self, baseline: Mapping[str, float]) -> float:
        return self.offset + (self.factor * baseline[self.output] if self.factor else 0.0)


@dataclass(frozen=True)
class Problem:
    """An objective with constraints. `sign` times the objective is minimised."""

    objective: str
    sign: int
    constraints: tuple[Constraint, ...]

    @classmethod
    def of(
        cls,
        outputs: Collection[str],
        minimize: str | None,
        maximize: str | None,
        subject_to: str | Iterable[str],
    ) -> "Problem":
        if (minimize is None) == (maximize is None):
            raise InputError(
                f"Name one output to minimize or one to maximize, from {', '.join(outputs)}."
            )
        texts = [subject_to] if isinstance(subject_to, str) else subject_to
        constraints = dict.fromkeys(
            constraint for text in texts for constraint in _parse(text, outputs)
        )
        objective = _output(minimize or maximize or "", outputs)
        return cls(objective, -1 if minimize is None else 1, tuple(constraints))

    def __str__(self) -> str:
        goal = f"{'minimize' if self.sign > 0 else 'maximize'} {self.objective}"
        return (
            f"{goal} subject to {', '.join(map(str, self.constraints))}"
            if self.constraints
            else goal
        )

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(
            dict.fromkeys([self.objective, *(constraint.output for constraint in self.constraints)])
        )


def _parse(text: str, outputs: Collection[str]) -> list[Constraint]:
    """Also the other way round, and as a range: '0.2<=lift<=0.3'."""
    parts = _RELATION.split(text)
    unreadable = InputError(
        f"Cannot read the constraint '{text}'. Write it as 'lift>=0.27', 'lift>=baseline' or "
        "'drag<=0.95*baseline', with a decimal point, and in quotes on a command line."
    )
    if len(parts) not in (3, 5):
        raise unreadable
    constraints = []
    for left, relation, right in zip(parts[::2], parts[1::2], parts[2::2], strict=False):
        on_left, on_right = _level(left), _level(right)
        if on_right and left.strip() and not on_left:
            constraints.append(Constraint(_output(left, outputs), _SIDES[relation], *on_right))
        elif on_left and right.strip() and not on_right:
            constraints.append(Constraint(_output(right, outputs), -_SIDES[relation], *on_left))
        else:
            raise unreadable
    return constraints


def _level(text: str) -> tuple[float, float] | None:
    """The factor on the baseline's value, and the offset."""
    compact = re.sub(r"\s*([-+*])\s*|\s+(?=b)", r"\1", text.strip().lower().replace("−", "-"))
    if not (match := _LEVEL.fullmatch(compact)):
        return None
    factor = 0.0 if match["plain"] else float(match["before"] or 1) * float(match["after"] or 1)
    offset = float(match["plain"] or match["offset"] or 0)
    return (factor, offset) if isfinite(factor + offset) else None


def _output(given: str, outputs: Collection[str]) -> str:
    name = given.strip()
    for known in sorted(outputs, key=lambda known: known != name):
        if known.lower() == name.lower():
            return known
    raise InputError(
        f"There is no output '{name}' to optimise or bound.{suggestion(name, outputs)} "
        f"Choose from {', '.join(outputs)}."
    )
