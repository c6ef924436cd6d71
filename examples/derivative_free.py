"""A solver with no adjoint, optimised by COBYLA along directions found with a cheaper model."""

import numpy as np
from scipy.optimize import minimize

import onera_as

SIZE = 40
CAMBER, TWIST = np.ones(SIZE) / SIZE, np.linspace(-1, 1, SIZE) / SIZE


def expensive(x):
    """Values only."""
    camber, twist = CAMBER @ x, TWIST @ x
    return {"drag": 1 + camber**2 + 4 * (twist - 0.1) ** 2, "lift": camber}


def cheap_gradient(x):
    """Of a model with other numbers, but the same directions."""
    return 3 * (CAMBER @ x) * CAMBER + 6 * (TWIST @ x) * TWIST


designs = np.random.default_rng(0).uniform(-1, 1, (20, SIZE))
subspace = onera_as.estimate([cheap_gradient(x) for x in designs])
variables = onera_as.ReducedVariables(subspace.basis(2), lower=-1, upper=1)

problem = variables.scipy_problem(expensive, minimize="drag", subject_to="lift>=0.3")
found = minimize(**problem, method="COBYLA", tol=1e-3)

x = variables.to_x(found.x)
print(f"{variables.dimension} variables in place of {SIZE}, {found.nfev} evaluations")
print({output: round(float(value), 4) for output, value in expensive(x).items()})
