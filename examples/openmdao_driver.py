"""The M6 wing in reduced variables as an OpenMDAO component. Needs the `openmdao` extra."""

import openmdao.api as om

import onera_as

optimum = onera_as.demo_optimum()
wing = optimum.variables.openmdao_component(optimum.surrogate)

problem = om.Problem(reports=False)
problem.model.add_subsystem("wing", wing, promotes=["*"])
problem.model.add_design_var("y")
problem.model.add_objective("drag", ref=1e-3)
problem.model.add_constraint("lift", lower=optimum.baseline.predicted["lift"])
problem.model.add_constraint("feasibility", lower=0)
problem.driver = om.ScipyOptimizeDriver(optimizer="SLSQP", tol=1e-3, disp=False)
problem.setup()
problem.run_driver()

x = problem["x"]
print({output: round(problem[output].item(), 5) for output in ("drag", "lift")})
