"""The page's last section: what was studied, and how the figures were computed."""

from collections.abc import Iterator

import numpy as np

from onera_as.inputs import Box, Inputs
from onera_as.report.blocks import Block, Facts, Paragraph, Table
from onera_as.report.contents import Contents
from onera_as.report.wording import number
from onera_as.subspace.result import ActiveSubspace
from onera_as.tables.selection import conditions


def about(contents: Contents) -> Iterator[Block]:
    analysis, seed = contents.analysis, contents.seed
    source, table = analysis.source, analysis.source.table
    facts = {"Variables": f"{len(source.variable_names)}, {_distribution(analysis.inputs)}"}
    if not contents.cases:
        facts |= {"Model": source.study.model if source.study else "", "Solver": contents.solver}
    facts["Condition"] = ", ".join(conditions(table))
    if intervals := next((s.intervals for s in analysis.subspaces.values() if s.intervals), None):
        facts["Intervals"] = f"bootstrap, {intervals.replicates} replicates, seed {seed}"
    facts["As read"] = " ".join(note.strip() for note in source.notes)
    yield Facts({name: text for name, text in facts.items() if text})
    if not analysis.subspaces:
        return
    yield Table(
        "m₁ counts the high-fidelity gradients, and m₂ the further low-fidelity ones. δ is the "
        "energy over ‖H‖, and β² the largest ‖∇f‖² over the energy. The error is the bootstrap's "
        "limit on ‖H − Ĥ‖ / ‖H‖.",
        ["output", "estimator", "m₁", "m₂", "E‖∇f‖²", "δ", "β²", "error"],
        [[output, *_estimate(subspace)] for output, subspace in analysis.subspaces.items()],
        first_number=2,
    )
    yield Paragraph(
        "The single-fidelity (sf) and multifidelity (mf) estimators are those of R. Lam, O. Zahm, "
        "Y. Marzouk and K. Willcox, Multifidelity Dimension Reduction via Active Subspaces."
    )


def _distribution(inputs: Inputs | None) -> str:
    if inputs is None:
        return "without bounds. Results are in the table's own coordinates."
    if not isinstance(inputs, Box):
        return "Gaussian. Results are in coordinates that are standard normal."
    between = "their own bounds"
    if not np.ptp(inputs.lower) and not np.ptp(inputs.upper):
        between = f"{number(inputs.lower[0], 6)} and {number(inputs.upper[0], 6)}"
    return f"uniform between {between}. Results are in coordinates from −1 to 1."


def _estimate(subspace: ActiveSubspace) -> list[str]:
    error = subspace.intervals.error if subspace.intervals else np.nan
    return [
        *(subspace.estimator, str(subspace.m1), str(subspace.m2)),
        *(number(subspace.trace), f"{subspace.intrinsic_dimension:.2f}", number(subspace.beta2)),
        number(error / np.abs(subspace.eigenvalues).max(), 2),
    ]
