"""One table in LaTeX, with booktabs rules."""

from collections.abc import Iterator

from glmlite.output.formats.grid import Grid, Line
from glmlite.output.formats.latex_text import escape, prose
from glmlite.output.formats.panels import INDENT, Panel, body_width, panels, wrap

# The characters that fit, in the smallest type used, across the article class's narrow page and
# across a report's own.
ARTICLE_PAGE, REPORT_PAGE = 92, 112
# A digit is half an em wide; with spaces and punctuation, characters average a little less.
_ROOMY_EM, _SNUG_EM, _TIGHT_EM = 0.5, 0.4695, 0.44
# Bold letters are wider, which a table of more characters than this has no slack to absorb.
_BOLD_EM, _CROWDED_FROM = 0.56, 80
# Room for a caption and notes.
_LEAST_WIDTH = 52
# A taller table may not fit on a page, and a float cannot break.
# In a report tables do not float, so even a shorter one could leave much of a page empty.
_MOST_LINES = {ARTICLE_PAGE: 30, REPORT_PAGE: 14}


def table(grid: Grid, page: int) -> str:
    """A float, or a longtable if it is tall. A table too wide for the page becomes several."""
    # The panels of one table share its number.
    joint = "\n\\addtocounter{table}{-1}\n" if grid.title else "\n"
    # A wider table has smaller type, which is worth it only to save a split.
    fewest = min((panels(grid, width) for width in (ARTICLE_PAGE, page)), key=len)
    parts = (
        _long(panel) if _lines(panel) > _MOST_LINES[page] else _floating(panel) for panel in fewest
    )
    return joint.join("\n".join(part) for part in parts)


def _lines(panel: Panel) -> int:
    rows = map(panel.height_of, panel.grid.lines)
    notes = (len(wrap(note, max(panel.width, _LEAST_WIDTH))) for note in panel.grid.footnotes)
    return sum(rows) + sum(notes)


def _floating(panel: Panel) -> Iterator[str]:
    yield r"\begin{table}"
    yield r"\centering"
    if panel.grid.title:
        yield rf"\caption{{{prose(panel.grid.title)}}}\smallskip"
    yield from _type_size(panel)
    yield rf"\begin{{tabular*}}{{{_width(panel)}}}{{{_columns(panel)}}}"
    yield from _head(panel)
    yield from _body(panel)
    yield r"\bottomrule"
    yield from [r"\addlinespace[0.4em]"] * bool(panel.grid.footnotes) + _notes(panel)
    yield r"\end{tabular*}"
    yield r"\end{table}"


def _long(panel: Panel) -> Iterator[str]:
    title = prose(panel.grid.title)
    yield r"\begingroup"
    yield from _type_size(panel)
    # The stretch is for the caption package, which centres a caption only between such margins.
    yield rf"\setlength{{\LTleft}}{{\dimexpr(\linewidth-{_width(panel)})/2\relax plus 1fil}}"
    yield r"\setlength{\LTright}{\LTleft}"
    yield rf"\begin{{longtable}}{{{_columns(panel)}}}"
    if title:
        yield rf"\caption{{{title}}} \\"
    yield from [*_head(panel), r"\endfirsthead", *_head(panel), r"\endhead"]
    yield from [r"\bottomrule", r"\endfoot", r"\endlastfoot"]
    # As the last foot, long notes could land on a page with no row. Stars keep them with one.
    body, notes = list(_body(panel)), [f"{note}*" for note in _notes(panel)]
    yield from [*body[:-1], *(f"{last.removesuffix('*')}*" for last in body[-1:])]
    # A page may end after booktabs' own rule, so this one is drawn as a row.
    rule = rf"\multispan{{{len(panel.widths)}}}\leaders\hrule height\heavyrulewidth\hfill\cr"
    yield from [r"\noalign{\nobreak\vskip\aboverulesep}", rule]
    yield from [r"\noalign{\nobreak\vskip 0.4em}"] * bool(notes) + notes
    yield r"\end{longtable}"
    yield r"\endgroup"


def _type_size(panel: Panel) -> Iterator[str]:
    # The page is the user's, so TeX decides. An em shrinks with each step.
    too_wide = rf"\ifdim{_width(panel)}>\linewidth"
    yield rf"\small {too_wide}\footnotesize\fi {too_wide}\scriptsize\fi"
    # Less than the gap that was allowed for; the rest absorbs wide letters.
    yield r"\setlength{\tabcolsep}{0.25em}\hyphenpenalty=10000"


def _width(panel: Panel) -> str:
    roomy = max(panel.width, _LEAST_WIDTH) * _ROOMY_EM
    return f"{min(roomy, max(panel.width, ARTICLE_PAGE) * _SNUG_EM):.3g}em"


def _ems(characters: int) -> str:
    return f"{characters * _TIGHT_EM:g}em"


def _columns(panel: Panel) -> str:
    kinds = (column.align[0] for column in panel.grid.columns)
    return rf"@{{\extracolsep{{\fill}}}}{''.join(kinds)}@{{}}"


def _head(panel: Panel) -> Iterator[str]:
    yield r"\toprule"
    if panel.grid.has_spans:
        spans = panel.grid.spans
        for texts in panel.span_rows:
            cells = zip(spans, map(escape, texts), strict=True)
            yield _row([_across(len(s.columns), "c", text) if s.text else "" for s, text in cells])
        ends = ((span.columns.start + 1, span.columns.stop) for span in spans if span.text)
        yield " ".join(rf"\cmidrule(l{{0.25em}}){{{first}-{last}}}" for first, last in ends)
    for texts in panel.header_rows:
        yield _row([_header(panel, place, text) for place, text in enumerate(texts)])
    yield r"\midrule"


def _header(panel: Panel, place: int, text: str) -> str:
    column = panel.grid.columns[place]
    needed = max(body_width(panel.grid, place), len(column.header))
    if column.span and panel.widths[place] > needed:
        # TeX would give all the room that a wide span needs to its last column.
        return rf"\makebox[{_ems(panel.widths[place])}][{column.align[0]}]{{{escape(text)}}}"
    return escape(text)


def _body(panel: Panel) -> Iterator[str]:
    wraps = [body_width(panel.grid, j) > width for j, width in enumerate(panel.widths)]
    for place, line in enumerate(panel.grid.lines):
        if line.kind == "group":
            if place:
                yield r"\addlinespace"
            heading = rf"\textbf{{\textit{{{prose(line.texts[0])}}}}}"
            cells = [_paragraph_across(panel, heading)]
        else:
            cells = [_cell(panel, line, j, wraps=wraps[j]) for j in range(len(wraps))]
        # The star keeps a heading on the page of the row below it.
        over = any(below.indent > line.indent for below in panel.grid.lines[place + 1 : place + 2])
        yield _row(cells) + "*" * (over or line.kind == "group" or not place)


def _cell(panel: Panel, line: Line, place: int, *, wraps: bool) -> str:
    text, indent = line.texts[place], 0 if place else line.indent
    room = panel.widths[place] - INDENT * indent
    bold = line.kind == "strong" and not place
    crowded = bold and panel.width > _CROWDED_FROM and len(text) * _BOLD_EM > room * _TIGHT_EM
    boxed = crowded or (wraps and len(wrap(text, room)) > 1)
    text = _breakable(text, room) if boxed else escape(text)
    if bold:  # inside the box, whose width would otherwise be in the wider ems of bold type
        text = rf"\textbf{{{text}}}"
    if boxed:
        side = "left" if panel.grid.columns[place].align == "right" else "right"
        text = rf"\parbox[t]{{{_ems(room)}}}{{\ragged{side} {text}\strut}}"
    return r"\quad " * indent + text


def _breakable(text: str, room: int) -> str:
    """TeX cannot break a long name or a run of CJK characters unless told where."""
    words = [wrap(w, room // 2) if len(wrap(w, room)) > 1 else [w] for w in text.split()]
    if all(len(parts) == 1 for parts in words):
        return prose(text)
    return " ".join(r"\allowbreak{}".join(map(escape, parts)) for parts in words)


def _notes(panel: Panel) -> list[str]:
    return [_row([_paragraph_across(panel, prose(note))]) for note in panel.grid.footnotes]


def _paragraph_across(panel: Panel, text: str) -> str:
    # Of no width, or the last column would stretch to hold it.
    box = rf"\rlap{{\parbox[t]{{{_width(panel)}}}{{\raggedright {text}\strut}}}}"
    return _across(len(panel.widths), "@{}l", box)


def _across(columns: int, kind: str, text: str) -> str:
    return rf"\multicolumn{{{columns}}}{{{kind}}}{{{text}}}"


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
