"""A design's x in physical units, and the factors that lead there."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.su2.formats.config import Config, groups
from onera_as.tables.reading import some_of

# How many of the last parameters are the direction in which a control point moves.
_DIRECTIONS = {"FFD_CONTROL_POINT": 3, "FFD_CONTROL_POINT_2D": 2}
_DEFINING = ("OPT_RELAX_FACTOR", "FFD_SCALE", "DV_KIND", "DV_MARKER", "DV_PARAM")
_SCALED = """\
% Put these lines in place of the same options in the config of your runs.
% DV_VALUE is x divided by the scale factors and by the length of each direction in DV_PARAM.
"""
_NO_FACTORS_KNOWN = """\
% This is x itself, since the source does not say how its variables are defined. SU2 multiplies
% DV_VALUE by OPT_RELAX_FACTOR and by each direction in DV_PARAM: divide by them if x includes them.
"""


@dataclass(frozen=True, eq=False)
class Variables:
    """x is DV_VALUE times `movement`. A file's gradient is the physical one times its factor.

    `factors` lists every scale factor in words, and `options` are those that define the variables.
    """

    names: tuple[str, ...]
    x: Array
    movement: Array
    adjoint_factor: Array
    difference_factor: Array
    factors: tuple[str, ...]
    options: dict[str, str]


def stored_values(config: Config) -> list[float]:
    """DV_VALUE_OLD plays no part: DV_VALUE_NEW is measured from the baseline mesh."""
    new, plain = config.numbers("DV_VALUE_NEW"), config.numbers("DV_VALUE")
    # SU2's scripts give DV_VALUE_NEW a single zero where nobody has set it.
    return new if len(new) >= len(plain) and (any(new) or len(new) > 1) else plain or new


def read_variables(config: Config) -> Variables:
    values = np.array(stored_values(config))
    kinds = tuple(config.words("DV_KIND"))
    described = _describe(kinds, config.text("DV_PARAM"))
    if not values.size or (len(described) > 1 and len(described) != len(values)):
        raise InputError(
            f"{config.path} has {len(values)} values in DV_VALUE for {len(described)} variables"
        )
    if len(described) != len(values):
        described = tuple(("", 1.0, 0) for _ in values)
    names, lengths, owners = zip(*described, strict=True)
    relax = config.number("OPT_RELAX_FACTOR", 1.0)
    shared, factors = np.array(lengths), []
    if relax != 1:
        factors.append(f"OPT_RELAX_FACTOR {relax:g} multiplies x")
    if (shared != 1).any():
        sizes = _listed(shared[shared != 1])
        factors.append(f"a DV_PARAM direction of length {sizes} multiplies x and divides gradients")
    if _is_version_5(config):
        low, high = (config.number(f"OPT_BOUND_{side}", limit) for side, limit in _NO_BOUNDS)
        values = np.clip(values, low, high)
        if (scale := config.number("FFD_SCALE", 1.0)) != 1:
            shared = shared * [scale if kinds[k:] and "FFD" in kinds[k] else 1 for k in owners]
            factors.append(f"FFD_SCALE {scale:g} multiplies x and divides gradients")
    scales = _definition_scales(config.text("DEFINITION_DV"))
    scaled = np.array([scales[k] if k < len(scales) else 1.0 for k in owners])
    if len(scales) == len(values):
        scaled = np.array(scales)
    if (scaled != 1).any():
        factors.append(
            f"a scale in DEFINITION_DV ({_listed(scaled[scaled != 1])}) is already in DV_VALUE, "
            "and divides finite differences only"
        )
    movement = shared * relax
    if not (movement * scaled).all():
        raise InputError(f"{config.path} has a scale factor of 0, so nothing moves")
    factors += _optimiser_factors(config)
    labels = names if all(names) else ()
    x, options = values * movement, _defining_options(config)
    return Variables(labels, x, movement, shared, movement * scaled, tuple(factors), options)


def exported_design(x: Array, defining: dict[str, str]) -> str:
    """The lines of a config with which SU2_DEF moves the shape by x.

    `defining` are a run tree's `Variables.options`. Without them, x is written as it is.
    """
    try:
        zeros = {"DV_VALUE": ", ".join("0" * len(x))}
        movement = read_variables(Config("", defining | zeros)).movement
    except InputError:
        defining = {}
    if not defining:
        return f"{_NO_FACTORS_KNOWN}DV_VALUE= {', '.join(map(repr, x.tolist()))}\n"
    # Fifteen digits hide the rounding of the division.
    options = defining | {"DV_VALUE": ", ".join(f"{value + 0.0:.15g}" for value in x / movement)}
    return _SCALED + "".join(f"{name}= {value}\n" for name, value in options.items())


def _defining_options(config: Config) -> dict[str, str]:
    options = {name: " ".join(config.text(name).split()) for name in _DEFINING}
    options = {name: value for name, value in options.items() if value}
    if _is_version_5(config):
        bounds = {"OPT_BOUND_LOWER": "-1e10", "OPT_BOUND_UPPER": "1e10"}
        return {"FFD_SCALE": "1"} | options | bounds
    if "OPT_LINE_SEARCH_BOUND" in config.options:
        options["OPT_LINE_SEARCH_BOUND"] = "1e6"
    # A log does not show the factor, and then the user's own must stand.
    is_config = config.path.lower().endswith(".cfg")
    return {"OPT_RELAX_FACTOR": "1"} | options if is_config else options


_NO_BOUNDS = (("LOWER", -math.inf), ("UPPER", math.inf))


def _is_version_5(config: Config) -> bool:
    old = not config.options.keys().isdisjoint(("FFD_SCALE", "REF_LENGTH_MOMENT"))
    return old and "OPT_RELAX_FACTOR" not in config.options


def _listed(numbers: Array) -> str:
    return some_of(dict.fromkeys(f"{number:g}" for number in numbers))


def _optimiser_factors(config: Config) -> list[str]:
    scaled = [
        f"{name} {' '.join(config.text(name).split())}"
        for name in ("OPT_OBJECTIVE", "OPT_CONSTRAINT")
        if "*" in config.text(name)
    ]
    if (factor := config.number("OPT_GRADIENT_FACTOR", 1.0)) != 1:
        scaled.append(f"OPT_GRADIENT_FACTOR {factor:g}")
    return [f"{text} scales only what the optimiser sees, and is not applied" for text in scaled]


@lru_cache(maxsize=16)
def _definition_scales(definition: str) -> tuple[float, ...]:
    found = re.findall(r"\(\s*\d+\s*,\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*\|", definition)
    return tuple(_plain_number(scale) or 0.0 for scale in found)


@lru_cache(maxsize=16)
def _describe(kinds: tuple[str, ...], parameters: str) -> tuple[tuple[str, float, int], ...]:
    """Per value: its name, the length of its direction, and its place in DV_KIND."""
    entries = groups(parameters)
    if len(entries) != len(kinds):
        return tuple(("", 1.0, k) for k in range(len(kinds)))
    boxes = {words[0] for kind, words in zip(kinds, entries, strict=True) if "FFD" in kind}
    described = []
    for k, (kind, words) in enumerate(zip(kinds, entries, strict=True)):
        words = words[1:] if "FFD" in kind and len(boxes) == 1 else words
        described += [(name, length, k) for name, length in _values_of(kind, words)]
    if len({name for name, _, _ in described}) < len(described):
        described = [(f"{v[0]}#{n}", v[1], v[2]) for n, v in enumerate(described, start=1)]
    return tuple(described)


def _values_of(kind: str, words: list[str]) -> list[tuple[str, float]]:
    numbers = [_plain_number(word) for word in words]
    texts = [word if n is None else f"{n:g}" for word, n in zip(words, numbers, strict=True)]
    axes = _DIRECTIONS.get(kind, 0)
    if not axes or len(words) < 2 * axes or None in numbers[-axes:]:
        return [(f"{kind.lower()}({','.join(texts)})", 1.0)]
    point, direction = f"point({','.join(texts[:-axes])})", np.array(numbers[-axes:])
    if not (length := float(np.linalg.norm(direction))):
        # Without a direction, the point takes one value per axis.
        return [(f"{point}+{axis}", 1.0) for axis in "xyz"[:axes]]
    moved = [(size / length, axis) for size, axis in zip(direction, "xyz", strict=False) if size]
    along = "".join(f"{size:+.3g}{axis}" for size, axis in moved)
    return [(point + re.sub(r"(?<=[-+])1(?=[xyz])", "", along), length)]


def _plain_number(word: str) -> float | None:
    try:
        return float(word) + 0.0
    except ValueError:
        return None
