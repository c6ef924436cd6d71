"""The arguments that say where samples come from, for every command that takes SOURCE."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from onera_as.analysis.sources import Source, load_source


def _source(
    source: Annotated[Path, typer.Argument(help="A campaign or a sample table.")],
    low: Annotated[Path | None, typer.Option(help="The low-fidelity samples.")] = None,
    bounds: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LO HI", help="Of every variable; results are then in [-1, 1]."),
    ] = None,
) -> Source:
    return load_source(source, low=low, bounds=bounds)


def with_source(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command, whose first parameter is a Source, the arguments that load one."""
    shared = inspect.signature(_source).parameters
    _, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def loading(**arguments: Any) -> None:
        command(_source(**{name: arguments.pop(name) for name in shared}), **arguments)

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *shared.values())]
    loading.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    loading.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return loading
