"""Saving in the format that a file's suffix names."""

import hashlib
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from glmlite.base.errors import GlmliteError
from glmlite.base.writing import PathLike, write_file
from glmlite.output.formats import csv, excel, figures, html, latex, markdown, text, word
from glmlite.output.items import Item, Picture

SUFFIXES = (".docx", ".html", ".xlsx", ".tex", ".md", ".txt", ".csv")


def check_suffix(path: PathLike) -> str:
    """The path's suffix in lower case, if it names a format."""
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise GlmliteError(
            f"Cannot tell which format to write from the name {Path(path).name!r}. "
            f"End it with one of: {', '.join(SUFFIXES)}."
        )
    return suffix


def save(items: Sequence[Item], path: PathLike, *, is_document: bool) -> None:
    """Write the items, and beside them the figures that the format cannot hold."""
    images: dict[str, bytes] = {}

    def keep(kind: str, picture: Picture) -> str:
        image = figures.image(picture, kind)
        # Named by its content, so that it never replaces another figure or a user's file.
        name = f"figure-{hashlib.sha256(image).hexdigest()[:12]}.{kind}"
        images[name] = image
        return name

    to_latex = latex.document if is_document else latex.fragment
    renderers: dict[str, Callable[[Sequence[Item]], str | bytes]] = {
        ".docx": word.render,
        ".html": html.page,
        ".xlsx": excel.render,
        ".tex": partial(to_latex, locate=partial(keep, "pdf")),
        ".md": partial(markdown.render, locate=partial(keep, "png")),
        ".txt": text.render,
        ".csv": csv.render,
    }
    content = renderers[check_suffix(path)](items)
    write_file(path, f"{content}\n".encode() if isinstance(content, str) else content)
    for name, image in images.items():
        write_file(Path(path).with_name(name), image)
