"""Whether samples are fit to estimate a subspace from."""

from collections.abc import Iterator

from onera_as.analysis.sources import Source
from onera_as.tables.pairing import Samples


def fitness_warnings(source: Source, samples: Samples, dimension: int) -> Iterator[str]:
    """`dimension` is the number of directions that the user asked for, or is offered."""
    rows = len(samples.high) + len(samples.low_extra)
    if rows < 2 * dimension:
        yield f"{samples.high.output}: {rows} rows are too few for {dimension} directions."
