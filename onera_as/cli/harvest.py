"""`onera-as harvest`."""

from pathlib import Path
from typing import Annotated

import typer

from onera_as.analysis.sources import load_source
from onera_as.cli.common import print_warnings
from onera_as.tables.csv_file import write_table


def harvest(
    path: Annotated[Path, typer.Argument(help="A campaign.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The CSV file to write.")],
) -> None:
    """Collect runs into one sample table."""
    source = load_source(path)
    print_warnings(source.warnings)
    write_table(source.table, output)
    print(f"Wrote {len(source.table)} rows to {output}.")
