"""Small tables of a quadratic whose numbers the tests know."""

import numpy as np
import pandas as pd

from onera_as.tables.pairing import pair
from onera_as.tables.schema import numbered


def quadratic(x):
    """Values and gradients of f = a·x + (b·x)², with a = (1, 2, ...) and b alternating."""
    a = np.arange(1.0, x.shape[1] + 1)
    b = (-1.0) ** a
    return x @ a + (x @ b) ** 2, a + 2 * np.outer(x @ b, b)


def designs(rows=6, variables=3, seed=0):
    return np.random.default_rng(seed).uniform(-1, 1, (rows, variables))


def table_of(x, values=None, gradients=None, **columns):
    exact_values, exact_gradients = quadratic(x)
    count = x.shape[1]
    return pd.concat(
        [
            pd.DataFrame(x, columns=numbered("x", count)),
            pd.DataFrame({"drag": exact_values if values is None else values, **columns}),
            pd.DataFrame(
                exact_gradients if gradients is None else gradients,
                columns=numbered("d_drag", count),
            ),
        ],
        axis=1,
    )


def assert_holds(source, x, output="drag", rtol=0.0, with_values=True):
    """The source's high-fidelity rows are exactly the quadratic at x."""
    rows, (values, gradients) = pair(source.table, output).high, quadratic(x)
    assert rows.x.shape == x.shape
    np.testing.assert_allclose(rows.x, x, rtol=rtol)
    np.testing.assert_allclose(rows.gradients, gradients, rtol=rtol)
    if with_values:
        np.testing.assert_allclose(rows.values, values, rtol=rtol)
