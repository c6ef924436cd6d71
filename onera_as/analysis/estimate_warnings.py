"""What a user must know about one output's estimate."""

from collections.abc import Iterator

from onera_as.subspace.result import ActiveSubspace
from onera_as.tables.pairing import Samples

_SAME_FIDELITY_THETA2 = 1e-10


def estimate_warnings(output: str, samples: Samples, subspace: ActiveSubspace) -> Iterator[str]:
    if samples.dropped:
        yield (
            f"{output}: {samples.dropped} runs without a usable gradient were dropped, so the "
            "estimate holds for the designs that succeed."
        )
    if subspace.estimator == "sf" and len(samples.low_paired) + len(samples.low_extra):
        lacking = "at further designs" if len(samples.low_paired) else "at a high-fidelity design"
        yield f"{output}: low fidelity is not used, because there is no run of it {lacking}."
    if subspace.estimator == "mf" and (alone := len(samples.high) - len(samples.high_paired)):
        yield f"{output}: {alone} high-fidelity runs have no low-fidelity twin and are not used."
    if subspace.theta2 is not None and subspace.theta2 < _SAME_FIDELITY_THETA2:
        yield (
            f"{output}: low fidelity equals high fidelity (θ² = {subspace.theta2:.1g}), so the "
            "high-fidelity runs add nothing. With iteration caps, lower the low one."
        )
    if subspace.is_indefinite:
        values = subspace.eigenvalues
        yield (
            f"{output}: the estimate is indefinite, with eigenvalues down to {values[-1]:.2g} "
            f"({-values[-1] / values[0]:.2g} of the largest). Directions with eigenvalues of that "
            "size are noise; more paired runs shrink it."
        )
