"""Deciding which rows are the same design."""

import numpy as np
import pandas as pd

from onera_as.arrays import Array, Indices
from onera_as.tables.schema import x_columns

# Of a variable's largest size and of its spread: what writing six digits can change.
_ROUNDING = 1e-5
# Of a variable's spread: rows that claim to be one design may have been rounded harder.
_CLAIMED_ROUNDING = 1e-2


def equal_rows(x: Array) -> Indices:
    """A number for each row, from 0 in order of appearance, that equal rows share."""
    seen: dict[bytes, int] = {}
    # Adding zero turns -0.0 into 0.0.
    return np.array([seen.setdefault(row.tobytes(), len(seen)) for row in x + 0.0], dtype=np.int64)


def with_designs(table: pd.DataFrame, origin: str) -> tuple[pd.DataFrame, list[str]]:
    """The table with a `design` column by which its rows pair: its own, unless x denies that."""
    x = table[x_columns(table)].to_numpy(dtype=float)
    low = (table["fidelity"] == "low").to_numpy()
    groups = _join_rounded_twins(x, equal_rows(x), low)
    if "design" not in table:
        return pd.concat([pd.DataFrame({"design": groups + 1}), table], axis=1), []
    given = pd.factorize(table["design"])[0]
    first = np.unique(given, return_index=True)[1][given] if given.min() >= 0 else None
    tolerance = _CLAIMED_ROUNDING * np.ptp(x, axis=0) + _ROUNDING * np.abs(x).max(axis=0)
    if first is not None and (np.abs(x - x[first]) <= tolerance).all():
        twins = np.intersect1d(groups[low], groups[~low])
        if np.isin(twins, groups[np.isin(given, np.intersect1d(given[low], given[~low]))]).all():
            return table, []
    renumbered = {"design": groups + 1, "source_design": table["design"]}
    warning = f"{origin}: the design column does not agree with x, so rows pair by equal x."
    table = table.drop(columns=list(renumbered), errors="ignore")
    parts = pd.DataFrame(renumbered)
    table = pd.concat([parts[["design"]], table, parts[["source_design"]]], axis=1)
    return table, [warning] if low.any() and not low.all() else []


def _join_rounded_twins(x: Array, groups: Indices, low: np.ndarray) -> Indices:
    """Give a low-fidelity row the number of the high one that differs from it by rounding only."""
    lone_high = np.flatnonzero(~low & ~np.isin(groups, groups[low]))
    lone_low = np.flatnonzero(low & ~np.isin(groups, groups[~low]))
    if not len(lone_high) or not len(lone_low):
        return groups
    from scipy.spatial import KDTree

    scaled = x / np.maximum(_ROUNDING * (np.abs(x).max(axis=0) + np.ptp(x, axis=0)), 1e-300)
    distances, nearest = KDTree(scaled[lone_low]).query(
        scaled[lone_high], p=np.inf, distance_upper_bound=1.0
    )
    joined: dict[int, int] = {}
    for k in np.argsort(distances)[: np.isfinite(distances).sum()]:
        joined.setdefault(int(groups[lone_low[np.asarray(nearest)[k]]]), int(groups[lone_high[k]]))
    return pd.factorize(np.array([joined.get(group, group) for group in groups.tolist()]))[0]
