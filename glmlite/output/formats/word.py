"""A Word document of native, editable tables and figures."""

import io
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

from glmlite.base.extras import require
from glmlite.output.formats import figures
from glmlite.output.formats.grid import Grid, document_title, printable
from glmlite.output.formats.word_layout import (
    SMALL_TYPE,
    SPACING,
    TEXT_WIDTH,
    USUAL_TYPE,
    Layout,
    layouts,
)
from glmlite.output.formats.word_markup import NAMESPACE, PAGE_NUMBER, paragraph, runs, twips
from glmlite.output.formats.word_pages import TEXT_HEIGHT, Pages
from glmlite.output.formats.word_table import kept_rows, table_markup
from glmlite.output.formats.word_text import LEADING, glued, line_count
from glmlite.output.items import Heading, Item, Paragraph, Picture

POINT = 12700  # in the units of python-docx
_A4 = (595, 842)
_TALLEST_FIGURE = 576

# Size, space before and space after, in points. A user restyles the whole report through these.
_STYLES = {
    "Normal": (11, 8, 8),
    "Title": (18, 0, 12),
    "Heading 1": (13, 16, 6),
    "Heading 2": (11, 12, 4),
    "Caption": (10, 14, 4),
    "Table Text": (USUAL_TYPE, SPACING, SPACING),
    "Table Text Small": (SMALL_TYPE, SPACING, SPACING),
    "Table Note": (8.5, 3, 0),
    "Figure": (1, 14, 4),
    "Footer": (9, 0, 0),
}
_BOLD = ("Title", "Heading 1", "Heading 2", "Caption")


def render(items: Sequence[Item]) -> bytes:
    """The items as a .docx file."""
    writer = _Writer(_new_document(document_title(items)))
    for item in items:
        writer.add(item)
    writer.place_figures(now=True)
    buffer = io.BytesIO()
    writer.document.save(buffer)
    return buffer.getvalue()


def _docx() -> Any:
    return require("docx", "report", "A Word file")


def _new_document(title: str) -> Any:
    docx = _docx()
    document = docx.Document()
    about = document.core_properties
    about.title = title[:255]  # the format's limit
    about.author = about.comments = ""
    about.created = about.modified = datetime.now(UTC)
    page = document.sections[0]
    page.page_width, page.page_height = (side * POINT for side in _A4)
    page.left_margin = page.right_margin = (page.page_width - TEXT_WIDTH * POINT) // 2
    page.top_margin = page.bottom_margin = (page.page_height - TEXT_HEIGHT * POINT) // 2
    footer = page.footer.paragraphs[0]
    footer.alignment = docx.enum.text.WD_ALIGN_PARAGRAPH.CENTER
    footer._p.append(docx.oxml.parse_xml(PAGE_NUMBER))
    for name, (size, before, after) in _STYLES.items():
        if name not in document.styles:
            document.styles.add_style(name, docx.enum.style.WD_STYLE_TYPE.PARAGRAPH)
        style = document.styles[name]
        # The template's blue and its theme fonts would outrank the settings below.
        for decoration in style.element.xpath("w:rPr | w:pPr/w:pBdr"):
            decoration.getparent().remove(decoration)
        style.font.name, style.font.size = "Times New Roman", int(size * POINT)
        style.font.bold = name in _BOLD
        spacing = style.paragraph_format
        spacing.space_before, spacing.space_after = int(before * POINT), int(after * POINT)
        spacing.line_spacing = 1
    return document


class _Writer:
    """Appends items. A figure that would leave much of a page empty waits, as it would in a
    journal, while the text and tables of its section fill the page."""

    def __init__(self, document: Any) -> None:
        self.document, self._pages = document, Pages()
        self._ids = {name: document.styles[name].style_id for name in _STYLES}
        self._end = document.element.body.sectPr
        self._waiting: list[tuple[Picture, bytes]] = []
        self._space = 0.0  # under the last paragraph

    def add(self, item: Item) -> None:
        self.place_figures(now=isinstance(item, Heading))
        match item:
            case Heading():
                if item.new_page:
                    self._pages.turn()
                style = "Title" if item.level == 1 else f"Heading {min(item.level - 1, 2)}"
                self._paragraph(item.text, style, True, "<w:pageBreakBefore/>" * item.new_page)
            case Paragraph():
                self._paragraph(item.text, "Normal")
            case Picture():
                self._waiting.append((item, figures.image(item)))
            case _:
                for layout in layouts(Grid.of(item)):
                    self._table(layout)

    def place_figures(self, now: bool) -> None:
        """Those that are waiting, in order, as far as there is room; or all of them `now`."""
        while self._waiting:
            picture, png = self._waiting[0]
            width, height = (72 * side for side in figures.inches(png))
            usual = min(1, TEXT_WIDTH / width, _TALLEST_FIGURE / height)
            around = sum(_STYLES["Figure"]) + sum(_line_heights(picture.caption, "Caption"))
            scale = self._pages.scale_for(height, around, usual)
            if scale is None and not (now or self._pages.is_nearly_full or not self._pages.used):
                return
            del self._waiting[0]
            self._figure(picture, png, width * (scale or usual), height * (scale or usual))

    def _append(self, markup: Iterable[str]) -> Any:
        element = _docx().oxml.parse_xml("".join(markup))
        self._end.addprevious(element)
        return element

    def _paragraph(
        self, text: str, style: str, keep: bool = False, look: str = "", before: float | None = None
    ) -> Any:
        if before is not None:
            look += f'<w:spacing w:before="{twips(before)}"/>'
        markup = paragraph(runs(glued(printable(text))), self._ids[style], keep, look)
        element = self._append([markup.replace("<w:p>", f"<w:p {NAMESPACE}>")])
        _, usual, after = _STYLES[style]
        self._pages.add(max(self._space, usual if before is None else before), keep=True)
        for height in _line_heights(text, style):
            self._pages.add(height, keep)
        self._space = after
        return element

    def _table(self, layout: Layout) -> None:
        # Even an empty caption: Word joins two tables that touch.
        self._paragraph(layout.grid.title, "Caption", keep=True)
        style = "Table Text" if layout.size == USUAL_TYPE else "Table Text Small"
        self._append(table_markup(layout, self._ids[style]))
        self._pages.add(self._space + layout.head_height + 2, keep=True)
        for height, keep in zip(layout.heights, kept_rows(layout), strict=True):
            self._pages.add(height, keep)
        self._space = 0
        for note in layout.grid.footnotes:
            self._paragraph(note, "Table Note")

    def _figure(self, picture: Picture, png: bytes, width: float, height: float) -> None:
        element = self._paragraph("", "Figure", keep=bool(picture.caption))
        drawing = self.document.part.new_pic_inline(io.BytesIO(png), int(width * POINT), None)
        drawing.docPr.set("descr", figures.description(picture))
        element.add_r().add_drawing(drawing)
        self._pages.add(height, keep=bool(picture.caption))
        if picture.caption:
            self._paragraph(picture.caption, "Caption", look="<w:keepLines/>", before=0)


def _line_heights(text: str, style: str) -> list[float]:
    size = _STYLES[style][0]
    return [size * LEADING] * line_count(glued(text), TEXT_WIDTH / size, style in _BOLD)
