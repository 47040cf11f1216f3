"""Fitting a table to a page: column widths in characters, and panels when one will not do."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import zip_longest

from glmlite.base.deferred import wcwidth
from glmlite.output.formats.grid import Grid, Line, Span

GAP = 2
INDENT = 2

# Text is squeezed to the first width before a table is split, and never exceeds the second.
_NARROW_TEXT, _WIDE_TEXT = 20, 60
_WIDE_NUMBER = 36
_WIDE_HEADER = 24
_WIDE_WORD = 40  # a longer one has to break


@dataclass(frozen=True)
class Panel:
    """As many of a table's columns as fit side by side."""

    grid: Grid
    widths: tuple[int, ...]

    @property
    def width(self) -> int:
        return self.width_of(range(len(self.widths)))

    @property
    def span_rows(self) -> list[tuple[str, ...]]:
        """The spans, wrapped to their widths, line by line."""
        return _bottom_aligned(wrap(s.text, self.width_of(s.columns)) for s in self.grid.spans)

    @property
    def header_rows(self) -> list[tuple[str, ...]]:
        """The columns' headers, wrapped to their widths, line by line."""
        return _bottom_aligned(map(wrap, (c.header for c in self.grid.columns), self.widths))

    def height_of(self, line: Line) -> int:
        """The number of lines that a row takes once wrapped."""
        rooms = (self.widths[0] - INDENT * line.indent, *self.widths[1:])
        return max(map(len, map(wrap, line.texts, rooms)))

    def width_of(self, columns: range) -> int:
        """The width of neighbouring columns, with the gaps between them."""
        return _joined([self.widths[j] for j in columns])


def panels(grid: Grid, page: int) -> list[Panel]:
    """Split a table to fit `page` characters. The first column repeats; footnotes come last."""
    least = _least_widths(grid)
    parts = split(grid, lambda places: _joined([least[j] for j in places]) <= page)
    return [Panel(part, _widths(part, page)) for part in parts]


def split(grid: Grid, fits: Callable[[list[int]], bool]) -> list[Grid]:
    """The fewest panels, if `fits` says whether some columns can stand side by side."""
    parts = [grid.select(places) for places in _places(grid, fits)]
    parts[1:] = [replace(part, title=f"{grid.title} (continued)".strip()) for part in parts[1:]]
    parts[:-1] = [replace(part, footnotes=()) for part in parts[:-1]]
    return parts


def wrap(text: str, width: int) -> list[str]:
    """At least one line, none wider on screen than `width`. CJK characters count double."""
    if wcwidth.width(text) <= width:
        return [text]
    return wcwidth.wrap(text, max(width, 2), break_on_hyphens=False) or [""]


def body_width(grid: Grid, place: int) -> int:
    """The width that a column's cells need to stay on one line each."""
    indent = 0 if place else INDENT
    widths = (wcwidth.width(line.texts[place]) + indent * line.indent for line in grid.lines)
    return max(widths, default=0)


def _places(grid: Grid, fits: Callable[[list[int]], bool]) -> list[list[int]]:
    # The columns of a span stay together unless they overflow a panel of their own.
    blocks: list[list[int]] = []
    for span in grid.spans:
        places = [j for j in span.columns if j]
        blocks += [places] if fits([0, *places]) else [[j] for j in places]
    parts = [[0]] if grid.columns else []
    for block in blocks:
        if len(parts[-1]) > 1 and not fits(parts[-1] + block):
            parts.append([0])
        parts[-1] += block
    return parts


def _least_widths(grid: Grid) -> list[int]:
    widths = []
    for place, column in enumerate(grid.columns):
        limit = _NARROW_TEXT if column.align == "left" or not place else _WIDE_NUMBER
        # A label's later lines hang by one more character.
        indents = [(INDENT * line.indent + 1) * (not place) for line in grid.lines]
        words = [
            _longest_word(n.texts[place]) + k for n, k in zip(grid.lines, indents, strict=True)
        ]
        least = min(body_width(grid, place), max([limit, *words]))
        widths.append(max(least, _longest_word(column.header)))
    for span in grid.spans:
        _widen(widths, span, _longest_word(span.text), room=_WIDE_WORD)
    return widths


def _widths(grid: Grid, page: int) -> tuple[int, ...]:
    """Spend the page's spare room on cells, then spans, then headers, to save them wrapping."""
    widths = _least_widths(grid)
    lone = [Span(column.header, range(j, j + 1)) for j, column in enumerate(grid.columns)]
    wishes = [(span, min(body_width(grid, j), _WIDE_TEXT)) for j, span in enumerate(lone)]
    wishes += [(span, min(wcwidth.width(span.text), _WIDE_HEADER)) for span in grid.spans + lone]
    for span, wish in wishes:
        _widen(widths, span, wish, room=page - _joined(widths))
    return tuple(widths)


def _widen(widths: list[int], span: Span, wish: int, room: int) -> None:
    for _ in range(min(room, wish - _joined([widths[j] for j in span.columns]))):
        widths[min(span.columns, key=widths.__getitem__)] += 1


def _longest_word(text: str) -> int:
    return min(max(map(wcwidth.width, text.split()), default=1), _WIDE_WORD)


def _joined(widths: list[int]) -> int:
    return sum(widths) + GAP * (len(widths) - 1)


def _bottom_aligned(cells: Iterable[list[str]]) -> list[tuple[str, ...]]:
    return list(zip_longest(*map(reversed, cells), fillvalue=""))[::-1]
