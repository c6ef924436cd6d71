"""What a page is made of. All their text is plain; the template escapes it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

from matplotlib.axes import Axes


@dataclass(frozen=True)
class Heading:
    kind: ClassVar[str] = "heading"
    text: str


@dataclass(frozen=True)
class Paragraph:
    """Text, which a `lead` in bold type may open."""

    kind: ClassVar[str] = "paragraph"
    text: str
    lead: str = ""


@dataclass(frozen=True)
class Table:
    """A table, whose columns from `first_number` up to `first_remark` are aligned right."""

    kind: ClassVar[str] = "table"
    caption: str
    heading: Sequence[str]
    rows: Sequence[Sequence[str]]
    first_number: int = 1
    first_remark: int | None = None


@dataclass(frozen=True)
class Facts:
    kind: ClassVar[str] = "facts"
    entries: dict[str, str]


@dataclass(frozen=True, eq=False)
class Picture:
    """A figure. `alt` says what it shows to one who cannot see it, and `height` is in inches."""

    title: str
    draw: Callable[[Axes], None]
    alt: str
    caption: str = ""
    height: float = 3.1


@dataclass(frozen=True)
class Gallery:
    """Pictures in two or three columns on a wide screen, and in one on a narrow screen."""

    kind: ClassVar[str] = "gallery"
    pictures: Sequence[Picture]
    columns: int = 2


Block: TypeAlias = Heading | Paragraph | Table | Facts | Gallery


@dataclass(frozen=True)
class PageSection:
    anchor: str
    title: str
    blocks: Sequence[Block]
