"""The guarantees of Lam, Zahm, Marzouk and Willcox (2020): sufficient counts, and loose ones.

δ is the intrinsic dimension, β and θ bound ‖∇f‖ and ‖∇f − ∇g‖ relative to √E‖∇f‖², ε is the
accuracy relative to ‖H‖ and η the probability of missing it.
"""

from dataclasses import dataclass
from math import ceil, isfinite, log, sqrt

from onera_as.errors import InputError

# Below this the fidelities differ by round-off alone.
_SAME_FIDELITY_THETA2 = 1e-24


@dataclass(frozen=True)
class SufficientSamples:
    """Counts that give E‖H − Ĥ‖ ≤ (ε + ε²)‖H‖, or ‖H − Ĥ‖ ≤ ε‖H‖ with probability 1 − η.

    Attributes
    ----------
    sf_expectation, sf_probability : int
        m1 for one fidelity. The first is proportional to a constant that the paper leaves unstated.
    mf_expectation, mf_probability : tuple of int, or None
        (m1, m2) for two fidelities; None without θ².
    """

    sf_expectation: int
    sf_probability: int
    mf_expectation: tuple[int, int] | None
    mf_probability: tuple[int, int] | None


def sufficient_samples(
    accuracy: float,
    *,
    variables: int,
    intrinsic_dimension: float,
    beta2: float,
    theta2: float | None = None,
    confidence: float = 0.95,
    constant: float = 1.0,
) -> SufficientSamples:
    """The sample sizes for which the paper guarantees an accuracy. `plan` gives realistic ones.

    Parameters
    ----------
    accuracy : float
        ε, the error of Ĥ relative to ‖H‖; at most 1.
    variables : int
        Their number, d.
    intrinsic_dimension : float
        δ = tr H / ‖H‖.
    beta2 : float
        β², the largest ‖∇f‖² over tr H.
    theta2 : float, optional
        θ², the largest ‖∇f − ∇g‖² over tr H, with g the low fidelity.
    confidence : float
        1 − η, the probability of reaching the accuracy.
    constant : float
        The unstated constant of the single-fidelity bound in expectation.

    Returns
    -------
    SufficientSamples
        For one fidelity and, with `theta2`, for two.

    Raises
    ------
    InputError
        If a figure is out of its range.

    Examples
    --------
    >>> sufficient_samples(0.5, variables=50, intrinsic_dimension=1, beta2=3).sf_expectation
    18
    """
    delta, eta, scale = intrinsic_dimension, 1 - confidence, accuracy * accuracy
    for name, value, valid, wanted in (
        ("accuracy", accuracy, 1e-9 <= accuracy <= 1, "from 1e-9 to 1"),
        ("confidence", confidence, 0 < confidence < 1, "between 0 and 1"),
        ("variables", variables, variables >= 1, "of 1 or more"),
        ("intrinsic_dimension", delta, delta >= 1, "of 1 or more"),
        ("beta2", beta2, beta2 > 0, "above 0"),
        ("theta2", theta2 or 0.0, theta2 is None or theta2 >= 0, "of 0 or more"),
        ("constant", constant, constant > 0, "above 0"),
    ):
        if not (valid and isfinite(value)):
            raise InputError(f"{name} is {value}. Give a finite number {wanted}.")
    expectation = ceil(_sf_expectation(delta, beta2, constant) / scale)
    probability = ceil(
        2 * delta * log(8 * delta / eta) * (beta2 + accuracy * (1 + beta2) / 3) / scale
    )
    if theta2 is None:
        return SufficientSamples(expectation, probability, None, None)
    if theta2 < _SAME_FIDELITY_THETA2:
        # The pairs cancel, which leaves a plain mean of m2 terms; the paper's m2 would be infinite.
        # Its expected error is bounded by the matrix Bernstein inequality.
        bernstein = ceil(2 * delta * beta2 * log(2 * variables) / scale)
        return SufficientSamples(expectation, probability, (1, bernstein), (1, probability))
    beta, theta = sqrt(beta2), sqrt(theta2)
    spread = 4 * delta * theta * (2 + theta) ** 2 + 4 / 3 * accuracy * (2 * beta + theta)
    in_expectation = ceil(_mf_expectation(delta, beta, theta, variables) / scale)
    in_probability = ceil(delta * theta * log(2 * variables / eta) * spread / scale)
    ratio = further_per_pair(beta, theta)
    return SufficientSamples(
        expectation,
        probability,
        (in_expectation, ceil(in_expectation * ratio)),
        (in_probability, ceil(in_probability * ratio)),
    )


def further_per_pair(beta: float, theta: float) -> float:
    """The least m2 / m1 for which the multifidelity bounds hold."""
    return (theta + beta) ** 2 * max(
        (1 + theta) ** 2 / (theta * (2 + theta)) ** 2, 1 / (theta * (2 * beta + theta))
    )


def sf_error_bound(m1: int, delta: float, beta2: float, constant: float = 1.0) -> float:
    """On E‖H − Ĥ‖ / ‖H‖."""
    square = _sf_expectation(delta, beta2, constant) / m1
    return sqrt(square) + square


def mf_error_bound(m1: int, delta: float, beta2: float, theta2: float, variables: int) -> float:
    """On E‖H − Ĥ‖ / ‖H‖, given `further_per_pair` times as many further points."""
    square = _mf_expectation(delta, sqrt(beta2), sqrt(theta2), variables) / m1
    return sqrt(square) + square


def _sf_expectation(delta: float, beta2: float, constant: float) -> float:
    return constant * delta * log(1 + 2 * delta) * (1 + beta2)


def _mf_expectation(delta: float, beta: float, theta: float, variables: int) -> float:
    spread = max(4 * delta * theta * (2 + theta) ** 2, 2 / 3 * (2 * beta + theta))
    return delta * theta * log(2 * variables) * spread
