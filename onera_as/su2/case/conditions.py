"""The study's [[conditions]]: flight conditions at which one design is flown."""

import re

from pydantic import field_validator

from onera_as.study_section import Number, Positive, Section

MOST_CONDITIONS = 100
_OPTIONS = {
    "mach": "MACH_NUMBER",
    "angle_of_attack": "AOA",
    "sideslip": "SIDESLIP_ANGLE",
    "reynolds": "REYNOLDS_NUMBER",
    "temperature": "FREESTREAM_TEMPERATURE",
    "pressure": "FREESTREAM_PRESSURE",
}


class Condition(Section):
    """One flight condition. A key that it leaves out is that of [flow], or of the config."""

    name: str | None = None
    """Ends the names of its outputs, as in drag_cruise. By default c1, c2 and so on."""
    weight: Number | None = None
    """Of its outputs in their sums. By default the conditions have equal shares of 1."""
    mach: Positive | None = None
    """The free stream's Mach number."""
    angle_of_attack: Number | None = None
    """In degrees. At fixed lift, where the trimming starts."""
    sideslip: Number | None = None
    """In degrees."""
    reynolds: Positive | None = None
    """The Reynolds number."""
    temperature: Positive | None = None
    """Of the free stream, in kelvin."""
    pressure: Positive | None = None
    """Of the free stream, in pascals."""
    target_lift: Number | None = None
    """The lift coefficient that this condition is trimmed to."""

    @field_validator("name")
    @classmethod
    def _fit_for_a_column(cls, name: str) -> str:
        if not re.fullmatch(r"[a-z][a-z0-9]{0,31}", name) or name == "check":
            raise ValueError("needs small letters and digits, a letter first, and is not 'check'")
        return name

    @property
    def options(self) -> dict[str, str]:
        """What it changes, as SU2's options."""
        return {_OPTIONS[key]: str(v) for key, v in self if key in _OPTIONS and v is not None}
