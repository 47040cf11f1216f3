"""A report's figures as images."""

import base64
import io
import struct
from collections.abc import Callable

from glmlite.base.extras import require
from glmlite.output.formats.grid import printable
from glmlite.output.items import Picture

Locate = Callable[[Picture], str]
"""Gives the address at which a document finds a figure."""

# The least that journals accept.
_DOTS_PER_INCH = 300


def image(picture: Picture, kind: str = "png") -> bytes:
    """The figure as a `"png"` or a `"pdf"`, on white and cropped to its content."""
    matplotlib = require("matplotlib", "report", "Saving a figure")
    buffer = io.BytesIO()
    # Publishers refuse the default Type 3 fonts. Without a date, equal figures are equal files.
    with matplotlib.rc_context({"pdf.fonttype": 42}):
        picture.figure.savefig(
            buffer,
            format=kind,
            dpi=_DOTS_PER_INCH,
            bbox_inches="tight",
            facecolor="white",
            metadata={"CreationDate": None} if kind == "pdf" else None,
        )
    return buffer.getvalue()


def inches(png: bytes) -> tuple[float, float]:
    """The width and height of an `image`, read from its header."""
    width, height = struct.unpack(">II", png[16:24])
    return width / _DOTS_PER_INCH, height / _DOTS_PER_INCH


def data_address(png: bytes) -> str:
    """An address that holds the image itself."""
    return "data:image/png;base64," + base64.b64encode(png).decode()


def description(picture: Picture) -> str:
    """The text for readers who cannot see the figure."""
    return printable(picture.caption) or "Figure"
