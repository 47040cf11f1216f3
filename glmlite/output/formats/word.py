"""A Word document of native, editable tables and figures."""

import io
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from glmlite.base.extras import require
from glmlite.output.formats import figures
from glmlite.output.formats.grid import Grid, document_title, printable
from glmlite.output.formats.panels import panels
from glmlite.output.formats.word_table import PAGE, POINT, TEXT_WIDTH, add_table
from glmlite.output.items import Heading, Item, Paragraph, Picture

_INCH = 72 * POINT
_A4 = (595 * POINT, 842 * POINT)
_TALLEST_FIGURE = 8 * _INCH

# Size, space before and space after, in points. A user restyles the whole report through these.
_STYLES = {
    "Normal": (11, 0, 8),
    "Title": (18, 0, 12),
    "Heading 1": (13, 16, 6),
    "Heading 2": (11, 12, 4),
    "Caption": (10, 14, 4),
    "Table Text": (9, 1.5, 1.5),
    "Table Note": (8.5, 3, 0),
}


def render(items: Sequence[Item]) -> bytes:
    """The items as a .docx file."""
    document = _new_document(document_title(items))
    for item in items:
        _add(document, item)
    buffer = io.BytesIO()
    document.save(buffer)
    return buffer.getvalue()


def _new_document(title: str) -> Any:
    docx = require("docx", "report", "A Word file")
    document = docx.Document()
    about = document.core_properties
    about.title = title[:255]  # the format's limit
    about.author = about.comments = ""
    about.created = about.modified = datetime.now(UTC)
    page = document.sections[0]
    page.page_width, page.page_height = _A4
    page.left_margin = page.right_margin = (page.page_width - TEXT_WIDTH) // 2
    for name, (size, before, after) in _STYLES.items():
        if name not in document.styles:
            document.styles.add_style(name, docx.enum.style.WD_STYLE_TYPE.PARAGRAPH)
        style = document.styles[name]
        # The template's blue and its theme fonts would outrank the settings below.
        for decoration in style.element.xpath("w:rPr | w:pPr/w:pBdr"):
            decoration.getparent().remove(decoration)
        style.font.name, style.font.size = "Times New Roman", int(size * POINT)
        style.font.bold = name.startswith(("Title", "Heading", "Caption"))
        spacing = style.paragraph_format
        spacing.space_before, spacing.space_after = int(before * POINT), int(after * POINT)
        spacing.line_spacing = 1
    return document


def _add(document: Any, item: Item) -> None:
    match item:
        case Heading():
            document.add_heading(printable(item.text), item.level - 1)
        case Paragraph():
            document.add_paragraph(printable(item.text)).paragraph_format.space_before = 8 * POINT
        case Picture():
            _add_figure(document, item)
        case _:
            for panel in panels(Grid.of(item), PAGE):
                # Even an empty caption: Word joins two tables that touch.
                caption = document.add_paragraph(panel.grid.title, "Caption")
                caption.paragraph_format.keep_with_next = True
                add_table(document, panel)
                notes = [document.add_paragraph(n, "Table Note") for n in panel.grid.footnotes]
                for note in notes[:-1]:
                    note.paragraph_format.keep_with_next = True


def _add_figure(document: Any, picture: Picture) -> None:
    png = figures.image(picture)
    width, height = figures.inches(png)
    scale = min(_INCH, TEXT_WIDTH / width, _TALLEST_FIGURE / height)
    paragraph = document.add_paragraph()
    paragraph.paragraph_format.space_before = 14 * POINT
    paragraph.add_run().add_picture(io.BytesIO(png), width=int(width * scale))
    paragraph._p.xpath(".//wp:docPr")[0].set("descr", figures.description(picture))
    if picture.caption:
        paragraph.paragraph_format.keep_with_next = True
        caption = document.add_paragraph(printable(picture.caption), "Caption")
        caption.paragraph_format.space_before = 0
