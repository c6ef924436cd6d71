"""What to do about a failed gradient check, where the study's choice of adjoint explains it."""

from onera_as.models.protocol import Fidelity
from onera_as.study.base import Study

# A gradient with a cosine of 0.97 is 25 % off. The check takes the worst of three random
# directions, which on average is 1.33 times that.
VOLUME_TOLERANCE = 0.35


def check_advice(study: Study | None, fidelity: Fidelity = "high") -> str:
    """Empty where the study has no better choice of adjoint or tolerance."""
    if study is None or (case := study.case(fidelity)) is None:
        return ""
    if case.adjoint.uses_surface_formula:
        return (
            "These gradients come from SU2's surface formula, which is far off for RANS. Set "
            f'sensitivity = "volume" under [adjoint] and tolerance = {VOLUME_TOLERANCE} under '
            '[check], or use kind = "discrete".'
        )
    if case.adjoint.uses_field_integral and study.check.tolerance < VOLUME_TOLERANCE:
        return (
            f"The continuous adjoint is not exact, and tolerance = {VOLUME_TOLERANCE} under "
            '[check] suits it. For closer gradients, use kind = "discrete" under [adjoint].'
        )
    return ""
