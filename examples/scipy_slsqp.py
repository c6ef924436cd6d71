"""Least drag at the baseline's lift, by SciPy's SLSQP in the M6 wing's reduced variables."""

from scipy.optimize import minimize

import onera_as

optimum = onera_as.demo_optimum()
variables = optimum.variables

# Any function from x to {output: (value, gradient)} will do. For real SU2 runs, use
# `with onera_as.campaign_function("wing") as wing:`.
wing = optimum.surrogate

problem = variables.scipy_problem(wing, minimize="drag", subject_to="lift>=baseline", scale=1e3)
found = minimize(**problem, method="SLSQP", options={"ftol": 1e-3})

x = variables.to_x(found.x)
print(f"{variables.dimension} variables, {found.nfev} evaluations")
print({output: round(value, 5) for output, (value, _) in wing(x).items()})
