"""Configs as SU2's scripts, FADO and people write them, from SU2 5 to 8."""

import math
import re
from dataclasses import dataclass

from onera_as.errors import InputError
from onera_as.su2.formats.config import CONTINUATION, tokens

_OPTION = re.compile(r"^[^\S\n]*(\w+)[^\S\n]*=([^%\n]*)", re.MULTILINE)


@dataclass(frozen=True, eq=False)
class Config:
    """Lines that are no options are passed over, since SU2 will not be given this file."""

    path: str
    options: dict[str, str]
    repeated: frozenset[str] = frozenset()

    @classmethod
    def parse(cls, text: str, path: str) -> "Config":
        pairs = _OPTION.findall(CONTINUATION.sub(" ", text) if "\\" in text else text)
        options = {name.upper(): value for name, value in pairs}
        if len(options) == len(pairs):
            return cls(path, options)
        clashes = (n.upper() for n, value in pairs if tokens(value) != tokens(options[n.upper()]))
        return cls(path, options, frozenset(clashes))

    def text(self, name: str) -> str:
        if name in self.repeated:
            raise InputError(f"{self.path} gives {name} two different values")
        return self.options.get(name, "").strip()

    def words(self, name: str) -> list[str]:
        return tokens(self.text(name).upper())

    def word(self, name: str) -> str:
        return next(iter(self.words(name)), "")

    def numbers(self, name: str) -> list[float]:
        try:
            numbers = [float(word.replace("D", "E")) for word in self.words(name)]
        except ValueError:
            numbers = [math.nan]
        if not all(map(math.isfinite, numbers)):
            raise InputError(f"{self.path}: {name} is '{self.text(name)[:60]}', not numbers")
        return numbers

    def number(self, name: str, default: float = math.nan) -> float:
        return next(iter(self.numbers(name)), default)

    def file_stem(self, name: str) -> str:
        """In lower case, like the names that it is compared with."""
        return self.text(name).rpartition("/")[2].partition(".")[0].lower()

    @property
    def is_adjoint(self) -> bool:
        return "ADJOINT" in self.word("MATH_PROBLEM")

    @property
    def is_version_5(self) -> bool:
        old = not self.options.keys().isdisjoint(("FFD_SCALE", "REF_LENGTH_MOMENT"))
        return old and "OPT_RELAX_FACTOR" not in self.options

    @property
    def objective(self) -> str:
        """The output that an adjoint with this config is of; empty if it does not say."""
        objectives = self.words("OBJECTIVE_FUNCTION")
        return "combo" if len(objectives) > 1 else "".join(objectives).lower()

    @property
    def flow(self) -> str:
        """The flight condition as a word that needs no quotes in a shell."""
        figures = {"M": self.number("MACH_NUMBER")}
        if self.word("FIXED_CL_MODE") == "YES":
            figures["CL"] = self.number("TARGET_CL")
        elif "ANGLE_OF_ATTACK" not in self.text("DV_KIND").upper():
            figures["AoA"] = self.number("AOA")
        figures["AoS"] = self.number("SIDESLIP_ANGLE") or math.nan
        if (self.word("SOLVER") or self.word("PHYSICAL_PROBLEM")) != "EULER":
            figures["Re"] = self.number("REYNOLDS_NUMBER") or math.nan
        return "_".join(f"{k}{v:g}".replace("+", "") for k, v in figures.items() if v == v)


NO_CONFIG = Config("", {})
