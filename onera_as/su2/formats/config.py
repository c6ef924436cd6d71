"""Reading and changing the options in the text of an SU2 config."""

import re

from onera_as.errors import InputError

CONTINUATION = re.compile(r"\\[ \t]*\n")


def parse_options(text: str, source: str) -> dict[str, str]:
    """Each option's value as written, by its upper-case name. `source` is for error messages."""
    options: dict[str, str] = {}
    for line in CONTINUATION.sub(" ", text).split("\n"):
        statement = line.partition("%")[0].strip()
        if not statement:
            continue
        name, equals, value = (part.strip() for part in statement.partition("="))
        if not (equals and value and re.fullmatch(r"\w+", name)):
            raise InputError(
                f"{source}: '{statement[:80]}' is not of the form OPTION= value. "
                "Complete the line, or start it with % to make it a comment."
            )
        if name.upper() in options:
            raise InputError(f"{source} sets {name.upper()} twice, which SU2 refuses. Keep one.")
        options[name.upper()] = value
    return options


def with_options(text: str, options: dict[str, str], heading: str) -> str:
    """The config with these options at its end, in place of any earlier lines that set them."""
    if not options:
        return text
    lines = CONTINUATION.sub(" ", text).rstrip("\n").split("\n")
    kept = [line for line in lines if line.partition("=")[0].strip().upper() not in options]
    added = [f"{name}= {value}" for name, value in options.items()]
    return "\n".join([*kept, "", f"% {heading}", *added, ""])


def tokens(value: str) -> list[str]:
    """A value split the way SU2 splits it."""
    return re.findall(r"[^\s(){}:,;]+", value)
