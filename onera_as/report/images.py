"""A picture as an SVG image inside the page."""

import base64
import io
import warnings
from dataclasses import dataclass
from typing import Any

from matplotlib import style
from matplotlib.figure import Figure

from onera_as.report.blocks import Picture

# At this width, in inches, the labels are still readable on a telephone.
_WIDTH = 4.5
_PIXELS_PER_INCH = 96
_STYLE: dict[str, Any] = {
    # The browser sets the text, so names in any script show, and the file stays small.
    "svg.fonttype": "none",
    "svg.hashsalt": "onera-as",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "0.4",
    "axes.formatter.limits": (-4, 5),
    "axes.formatter.useoffset": False,
}


@dataclass(frozen=True)
class Image:
    address: str
    width: int
    height: int


def image_of(picture: Picture) -> Image:
    """The same bytes on every call, whatever the user's matplotlib settings."""
    svg = io.BytesIO()
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        figure = Figure(figsize=(_WIDTH, picture.height), layout="constrained")
        picture.draw(figure.subplots())
        figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
    address = f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
    return Image(address, *(round(side * _PIXELS_PER_INCH) for side in (_WIDTH, picture.height)))
