"""A report's figures as images."""

import base64
import io
import struct
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from glmlite.base.extras import require
from glmlite.output.formats.grid import printable
from glmlite.output.items import DOTS_PER_INCH, Picture

Locate = Callable[[Picture], str]
"""Gives the address at which a document finds a figure."""

_MARGIN = 0.1  # in inches


def image(picture: Picture, kind: str = "png") -> bytes:
    """The figure as a `"png"` or a `"pdf"`, on white and cropped to its content."""
    matplotlib = require("matplotlib", "report", "Saving a figure")
    if kind == "png" and picture.own and (png := _drawn_once(picture.figure)):
        return png
    buffer = io.BytesIO()
    # Publishers refuse the default Type 3 fonts. Without a date, equal figures are equal files.
    with matplotlib.rc_context({"pdf.fonttype": 42}):
        picture.figure.savefig(
            buffer,
            format=kind,
            dpi=DOTS_PER_INCH,
            bbox_inches="tight",
            facecolor="white",
            metadata={"CreationDate": None} if kind == "pdf" else None,
        )
    return buffer.getvalue()


def _drawn_once(figure: Any) -> bytes | None:
    """The cropped PNG; or None if the content overflows the canvas. `savefig` allows for that by
    drawing every figure twice, and measuring its text anew."""
    canvas = figure.canvas
    if not hasattr(canvas, "buffer_rgba"):  # a pickle does not keep it
        agg = require("matplotlib.backends.backend_agg", "report", "Saving a figure")
        canvas = agg.FigureCanvasAgg(figure)
    if figure.dpi != DOTS_PER_INCH:  # the user has changed it
        return None
    canvas.draw()
    pixels, margin = np.asarray(canvas.buffer_rgba()), round(_MARGIN * DOTS_PER_INCH)
    left, bottom, right, top = np.rint(figure.get_tightbbox().extents * DOTS_PER_INCH).astype(int)
    height, width, _ = pixels.shape
    if min(left, bottom, width - right, height - top) < 0:
        return None
    # Each row of a PNG starts with a byte that names its filter, and 0 is none.
    rows = np.full((top - bottom + 2 * margin, 1 + 4 * (right - left + 2 * margin)), 255, np.uint8)
    rows[:, 0] = 0
    # The stroke of a line may reach into the margin.
    x, y = left - margin, height - top - margin
    seen = pixels[max(y, 0) : height - bottom + margin, max(x, 0) : right + margin]
    framed = rows[:, 1:].reshape(len(rows), -1, 4)[max(-y, 0) :, max(-x, 0) :]
    framed[: seen.shape[0], : seen.shape[1]] = seen
    return _png(rows)


def _png(rows: Any) -> bytes:
    """Pillow tries every filter on every row, which takes six times as long as using none, and
    gains little on a figure that is mostly white."""
    per_metre = round(DOTS_PER_INCH / 0.0254)
    chunks = [
        b"IHDR" + struct.pack(">IIBBBBB", rows.shape[1] // 4, len(rows), 8, 6, 0, 0, 0),  # RGBA
        b"pHYs" + struct.pack(">IIB", per_metre, per_metre, 1),
        b"IDAT" + zlib.compress(rows, 3),
        b"IEND",
    ]
    framed = (struct.pack(f">I{len(c)}sI", len(c) - 4, c, zlib.crc32(c)) for c in chunks)
    return b"".join([b"\x89PNG\r\n\x1a\n", *framed])


def inches(png: bytes) -> tuple[float, float]:
    """The width and height of an `image`, read from its header."""
    width, height = struct.unpack(">II", png[16:24])
    return width / DOTS_PER_INCH, height / DOTS_PER_INCH


def data_address(png: bytes) -> str:
    """An address that holds the image itself."""
    return "data:image/png;base64," + base64.b64encode(png).decode()


def description(picture: Picture) -> str:
    """The text for readers who cannot see the figure."""
    return printable(picture.caption) or "Figure"
