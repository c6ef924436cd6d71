"""An output's values against the active variables, and how closely they follow them."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from onera_as.analysis.result import Analysis
from onera_as.arrays import Array
from onera_as.tables.pairing import Rows
from onera_as.tables.schema import USABLE_STATUSES

_ROWS_PER_TERM = 2
# With this many high-fidelity values, the fit does not need the low-fidelity ones.
_AMPLE_ROWS = 20
_ROUND_OFF = 1e-9


@dataclass(frozen=True, eq=False)
class ActiveValues:
    """`y` has a row for each value, and a column for each active variable."""

    y: Array
    values: Array


@dataclass(frozen=True, eq=False)
class QuadraticFit:
    """`explained` is the share of the variance that it predicts, each row left out in turn."""

    fidelity: str
    rows: ActiveValues
    coefficients: Array
    explained: float

    def at(self, y: Array) -> Array:
        return _terms(y, self.rows.y) @ self.coefficients


def active_values(analysis: Analysis, output: str, dimension: int) -> dict[str, ActiveValues]:
    """By fidelity, for those that have values. Rows without a gradient count too."""
    table, inputs = analysis.source.table, analysis.inputs
    basis = analysis.subspaces[output].basis(dimension)
    found = {}
    for fidelity in ("low", "high"):
        usable = (table["fidelity"] == fidelity) & table["status"].isin(USABLE_STATUSES)
        rows = Rows(table[usable], output)
        x, values = rows.x, rows.values
        if (known := np.isfinite(values) & np.isfinite(x).all(axis=1)).any():
            z = inputs.to_normalized(x[known]) if inputs else x[known]
            found[fidelity] = ActiveValues(z @ basis, values[known])
    return found


def quadratic_fit(by_fidelity: dict[str, ActiveValues]) -> QuadraticFit | None:
    """None where the values are too few, or too alike, to test a fit on."""
    fidelity = max(
        by_fidelity, key=lambda f: (min(len(by_fidelity[f].y), _AMPLE_ROWS), f == "high")
    )
    rows = by_fidelity[fidelity]
    if not np.ptp(rows.values) or not np.ptp(rows.y, axis=0).all():
        return None
    terms = _terms(rows.y, rows.y)
    if len(terms) < _ROWS_PER_TERM * terms.shape[1]:
        return None
    inverse = np.linalg.pinv(terms)
    freedom = 1 - np.einsum("ij,ji->i", terms, inverse)
    if freedom.min() < _ROUND_OFF:
        return None
    coefficients = inverse @ rows.values
    misses = (rows.values - terms @ coefficients) / freedom
    return QuadraticFit(fidelity, rows, coefficients, 1 - np.mean(misses**2) / rows.values.var())


def _terms(y: Array, fitted: Array) -> Array:
    columns = [np.ones(len(y)), *((y - fitted.mean(axis=0)) / fitted.std(axis=0)).T]
    return np.column_stack([a * b for a, b in combinations_with_replacement(columns, 2)])
