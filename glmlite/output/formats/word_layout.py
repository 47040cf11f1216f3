"""Fitting a table to Word's page, so that no word or number has to break. Sizes are in points."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from glmlite.output.formats.grid import Grid, Line
from glmlite.output.formats.panels import split
from glmlite.output.formats.word_text import LEADING, ems, glued, is_wide, line_count

TEXT_WIDTH = 468
USUAL_TYPE, SMALL_TYPE = 9, 8
MARGIN, INDENT, SPACING = 2, 9, 1.5  # of a cell: on each side, for each level, above and below

# Beyond its text, a column has its margins and this much, which also absorbs any rounding.
_GAP, _ROOMY_GAP = 2 * MARGIN + 3, 2 * MARGIN + 12
# Labels wrap at this width before the type shrinks. A longer word than the second has to break.
_NARROW_TEXT, _LONGEST_WORD = 105, 260
_LEAST_WIDTH = 260
# In order of preference: the type's size, and whether an interval stands under its estimate.
_SETTINGS = ((USUAL_TYPE, False), (SMALL_TYPE, False), (USUAL_TYPE, True), (SMALL_TYPE, True))


@dataclass(frozen=True)
class Layout:
    """A table, or a panel of one, whose cells are broken and glued as they are to be written."""

    grid: Grid
    size: float
    widths: tuple[float, ...]

    def room(self, columns: Sequence[int], indent: int = 0) -> float:
        """For text across these columns, in ems."""
        return (sum(self.widths[j] for j in columns) - 2 * MARGIN - INDENT * indent) / self.size

    def height_of(self, line: Line) -> float:
        if line.kind == "group":
            return self._height(line_count(line.texts[0], self.room(range(len(self.widths))), True))
        return self._height(
            max(
                sum(
                    line_count(
                        part, self.room([j], indent_of(self.grid, line, j)), is_bold(line, j)
                    )
                    for part in text.split("\n")
                )
                for j, text in enumerate(line.texts)
            )
        )

    @cached_property
    def heights(self) -> list[float]:
        return list(map(self.height_of, self.grid.lines))

    @property
    def head_height(self) -> float:
        spans = [line_count(s.text, self.room(s.columns), True) for s in self.grid.spans if s.text]
        return self.height_of(header_line(self.grid)) + (
            self._height(max(spans)) + 2 if spans else 1
        )

    def _height(self, lines: int) -> float:
        return lines * self.size * LEADING + 2 * SPACING


def header_line(grid: Grid) -> Line:
    """The columns' headers as a row."""
    return Line(tuple(column.header for column in grid.columns), 0, "header")


def indent_of(grid: Grid, line: Line, place: int) -> int:
    """A label's level. Other text is set in by one, away from the figures on its left."""
    return int(grid.columns[place].align == "left") if place else line.indent


def is_bold(line: Line, place: int) -> bool:
    """Whether a cell is in bold type."""
    return line.kind == "header" or (line.kind != "plain" and not place)


def layouts(grid: Grid) -> list[Layout]:
    """The table in the first setting that holds it whole; or else its panels."""
    if not grid.columns:
        return []
    for size, stacked in _SETTINGS:
        own = _stacked(grid) if stacked else grid
        if sum(_least_widths(own, size)) <= TEXT_WIDTH:
            return [_laid_out(own, size)]
    least = _least_widths(grid, USUAL_TYPE)
    parts = split(grid, lambda places: sum(least[j] for j in places) <= TEXT_WIDTH)
    return [_laid_out(part, USUAL_TYPE) for part in parts]


def _is_figures(grid: Grid, place: int) -> bool:
    return bool(place) and grid.columns[place].align == "right"


def _stacked(grid: Grid) -> Grid:
    """With each interval, or other bracket, on a line under its number."""

    def broken(place: int, text: str) -> str:
        return text.replace(" (", "\n(", 1) if _is_figures(grid, place) else text

    lines = (
        replace(n, texts=tuple(broken(*each) for each in enumerate(n.texts))) for n in grid.lines
    )
    return replace(grid, lines=tuple(lines))


def _longest_word(text: str, bold: bool) -> float:
    words = (word for word in glued(text).replace("\n", " ").split(" "))
    return max(1 if any(map(is_wide, word)) else ems(word, bold) for word in words)


def _cell_widths(grid: Grid, place: int, size: float) -> Iterator[tuple[float, float]]:
    """For each cell of a column, the width that it must have and the width that it would like."""
    for line in (each for each in grid.lines if each.kind != "group"):
        text, bold, indent = line.texts[place], is_bold(line, place), indent_of(grid, line, place)
        whole = INDENT * indent + size * max(ems(part, bold) for part in text.split("\n"))
        if _is_figures(grid, place) and whole <= _LONGEST_WORD / 2:
            yield whole, whole
        else:
            word = min(INDENT * indent + size * _longest_word(text, bold), _LONGEST_WORD)
            yield max(word, min(whole, _NARROW_TEXT)), whole


def _least_widths(grid: Grid, size: float) -> list[float]:
    widths = [
        _GAP + max((least for least, _ in _cell_widths(grid, j, size)), default=0)
        for j in range(len(grid.columns))
    ]
    for columns, text in _headings(grid):
        indent = INDENT * indent_of(grid, header_line(grid), columns[0])
        word = min(size * _longest_word(text, True), _LONGEST_WORD / 2)
        _widen(widths, columns, _GAP + indent + word)
    return widths


def _headings(grid: Grid) -> list[tuple[range, str]]:
    headers = [(range(j, j + 1), column.header) for j, column in enumerate(grid.columns)]
    return headers + [(span.columns, span.text) for span in grid.spans if span.text]


def _widen(widths: list[float], columns: range, wish: float, most: float = float("inf")) -> None:
    more = max(min(wish - sum(widths[j] for j in columns), most), 0)
    for j in columns:
        widths[j] += more / len(columns)


def _laid_out(grid: Grid, size: float) -> Layout:
    """Spend the spare room on half the gaps, on cells, on headings, and then on the other half."""
    widths, every = _least_widths(grid, size), range(len(grid.columns))
    half = (_ROOMY_GAP - _GAP) / 2
    _widen(widths, every, sum(widths) + half * len(widths), TEXT_WIDTH - sum(widths))
    for j in every:
        wish = max((whole for _, whole in _cell_widths(grid, j, size)), default=0)
        _widen(widths, range(j, j + 1), _GAP + half + wish, TEXT_WIDTH - sum(widths))
    for columns, text in sorted(_headings(grid), key=lambda heading: len(heading[1])):
        wish = _GAP + half + min(size * ems(text, True), _LONGEST_WORD / 2)
        if wish - sum(widths[j] for j in columns) <= TEXT_WIDTH - sum(widths):
            _widen(widths, columns, wish)
    # Notes are as wide as the page, and look ill under a narrow table.
    wish = max(sum(widths) + half * len(widths), _LEAST_WIDTH)
    _widen(widths, every, min(wish, TEXT_WIDTH))
    layout = Layout(grid, size, tuple(widths))

    def fitted(text: str, columns: Sequence[int], bold: bool, indent: int = 0) -> str:
        """Only text that wraps is glued, so the numbers in a table are plain to copy."""
        widest = max(ems(part, bold) for part in text.split("\n"))
        room = layout.room(columns, indent) - 0.2

        def whole(bracket: re.Match[str]) -> str:
            fits = ems(bracket[0], bold) <= room
            return bracket[0].replace(" ", "\N{NO-BREAK SPACE}") if fits else bracket[0]

        return text if widest <= room else re.sub(r"\([^()\n]*\)", whole, glued(text))

    def row(line: Line) -> Line:
        texts = (
            fitted(
                text,
                every if line.kind == "group" else [j],
                is_bold(line, j),
                indent_of(grid, line, j),
            )
            for j, text in enumerate(line.texts)
        )
        return replace(line, texts=tuple(texts))

    spans = {j: fitted(span.text, span.columns, True) for span in grid.spans for j in span.columns}
    headed = (
        replace(column, header=fitted(column.header, [j], True), span=spans[j])
        for j, column in enumerate(grid.columns)
    )
    return replace(
        layout, grid=replace(grid, columns=tuple(headed), lines=tuple(map(row, grid.lines)))
    )
