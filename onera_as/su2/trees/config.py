"""What a past run's config says of that run."""

import math

from onera_as.su2.formats.config import Config


def file_stem(config: Config, option: str) -> str:
    """In lower case, like the names that it is compared with."""
    return config.text(option).rpartition("/")[2].partition(".")[0].lower()


def objective_of(config: Config) -> str:
    """The output that an adjoint with this config is of; empty if it does not say."""
    objectives = config.words("OBJECTIVE_FUNCTION")
    return "combo" if len(objectives) > 1 else "".join(objectives).lower()


def free_stream(config: Config) -> str:
    """The flight condition as a word that needs no quotes in a shell."""
    figures = {"M": config.number("MACH_NUMBER")}
    if config.word("FIXED_CL_MODE") == "YES":
        figures["CL"] = config.number("TARGET_CL")
    elif "ANGLE_OF_ATTACK" not in config.text("DV_KIND").upper():
        figures["AoA"] = config.number("AOA")
    figures["AoS"] = config.number("SIDESLIP_ANGLE") or math.nan
    if (config.word("SOLVER") or config.word("PHYSICAL_PROBLEM")) != "EULER":
        figures["Re"] = config.number("REYNOLDS_NUMBER") or math.nan
    return "_".join(f"{k}{v:g}".replace("+", "") for k, v in figures.items() if v == v)
