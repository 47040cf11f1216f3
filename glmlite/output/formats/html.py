"""HTML: a fragment for a notebook, or a page that stands alone."""

import html
from collections.abc import Iterator, Sequence

from glmlite.output.formats import figures
from glmlite.output.formats.grid import Grid, Line, document_title, printable
from glmlite.output.formats.panels import panels
from glmlite.output.items import Column, Heading, Item, Paragraph, Picture
from glmlite.output.prose import pieces

# The characters that fit across a printed page. Paper cannot scroll, so wider tables are split.
_PAGE = 110
_MOST_UNBROKEN_LINES = 10

# No colour is named, so a notebook's theme shows through. "div.glmlite table" outranks the
# stripes and alignment that Jupyter gives every table.
_SCOPED_STYLE = """\
div.glmlite .scroll { overflow-x: auto; margin: 1.5em 0; }
div.glmlite table { border: 0; border-collapse: collapse; color: inherit; margin: 0;
  table-layout: auto; min-width: min(24em, 100%); font-variant-numeric: tabular-nums; }
div.glmlite table caption { caption-side: top; color: inherit; font-weight: bold;
  padding: 0 0 .4em; text-align: left; break-after: avoid; }
div.glmlite table thead { border-top: 2px solid; border-bottom: 1px solid; }
div.glmlite table tbody:last-of-type { border-bottom: 2px solid; }
div.glmlite table :is(thead, tbody, tfoot) tr:nth-child(n) { background: none; border: 0; }
div.glmlite table tr > * { border: 0; font-weight: normal; padding: .2em .6em; text-align: right;
  vertical-align: top; }
div.glmlite table tbody .right { white-space: nowrap; }
div.glmlite table tr > .left { text-align: left; overflow-wrap: break-word; max-width: 30em; }
div.glmlite table thead tr > * { font-weight: bold; vertical-align: bottom; }
div.glmlite table thead .span { padding-bottom: 0; text-align: center; }
div.glmlite table thead .span div { border-bottom: 1px solid; padding-bottom: .2em; }
div.glmlite table :is(.strong, .group) > th { font-weight: bold; }
div.glmlite table .group > th { font-style: italic; padding-top: .5em; }
div.glmlite table tfoot tr > .left { font-size: .88em; padding-bottom: 0; max-width: 0; }
div.glmlite .whole { white-space: nowrap; }
div.glmlite figure { margin: 1.5em 0; }
div.glmlite img { max-width: 100%; height: auto; }"""

_PAGE_STYLE = """\
:root { color-scheme: light dark; }
body { font: 15px/1.45 system-ui, sans-serif; max-width: 64em; margin: 2em auto; padding: 0 1em; }
p, figcaption { max-width: 48em; }
@page { margin: 18mm; @bottom-center { content: counter(page); font: 9pt system-ui; } }
@media print {
  body { font-size: 10pt; margin: 0; padding: 0; }
  table { font-size: 8.5pt; }
  h1, h2, h3, thead, .group, .over, tbody tr:first-child { break-after: avoid; }
  tbody tr:last-child { break-before: avoid; }
  .new-page { break-before: page; }
  tr, figure, .short { break-inside: avoid; }
  div.glmlite img { max-height: 200mm; object-fit: contain; object-position: left; }
  tfoot { display: table-row-group; break-before: avoid; }
  div.glmlite .scroll { overflow: visible; }
}"""

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def fragment(items: Sequence[Item]) -> str:
    """The items with styles that touch nothing else on the page."""
    return f"<style>\n{_SCOPED_STYLE}\n</style>\n{_content(items, split=False)}"


def page(items: Sequence[Item]) -> str:
    """A complete page that needs no other file and runs no script."""
    return f"""\
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<link rel="icon" href="data:,">
<title>{_escape(document_title(items))}</title>
<style>
{_SCOPED_STYLE}
{_PAGE_STYLE}
</style>
</head>
<body>
<main>
{_content(items, split=True)}
</main>
</body>
</html>"""


def _content(items: Sequence[Item], *, split: bool) -> str:
    lines = "\n".join(line for item in items for line in _item(item, split=split))
    # Without these two classes a notebook typesets "$10-$20" as mathematics.
    return f'<div class="glmlite tex2jax_ignore mathjax_ignore">\n{lines}\n</div>'


def _item(item: Item, *, split: bool) -> Iterator[str]:
    match item:
        case Heading():
            start = ' class="new-page"' * item.new_page
            yield f"<h{item.level}{start}>{_prose(item.text)}</h{item.level}>"
        case Paragraph():
            yield f"<p>{_prose(item.text)}</p>"
        case Picture():
            yield _figure(item)
        case _:
            whole = Grid.of(item)
            for grid in [panel.grid for panel in panels(whole, _PAGE)] if split else [whole]:
                yield from _table(grid)


def _figure(picture: Picture) -> str:
    png = figures.image(picture)
    caption = f"<figcaption>{_prose(picture.caption)}</figcaption>" if picture.caption else ""
    return (
        f'<figure><img alt="{_escape(figures.description(picture))}" '
        f'style="width: {figures.inches(png)[0]:.2f}in" src="{figures.data_address(png)}">'
        f"{caption}</figure>"
    )


def _table(grid: Grid) -> Iterator[str]:
    across = f'class="left" colspan="{len(grid.columns)}"'
    lines = len(grid.lines) + sum(1 + len(note) // 100 for note in grid.footnotes)
    yield f'<div class="scroll{" short" * (lines <= _MOST_UNBROKEN_LINES)}"><table>'
    if grid.title:
        yield f"<caption>{_prose(grid.title)}</caption>"
    yield "<thead>"
    if grid.has_spans:
        yield f"<tr>{''.join(_span(span.text, len(span.columns)) for span in grid.spans)}</tr>"
    yield f"<tr>{''.join(map(_header, grid.columns))}</tr>"
    yield "</thead><tbody>"
    for place, line in enumerate(grid.lines):
        if line.kind != "group":
            over = any(below.indent > line.indent for below in grid.lines[place + 1 : place + 2])
            yield _row(line, grid.columns, over)
            continue
        if place:
            yield "</tbody><tbody>"
        heading = f'<th scope="rowgroup" {across}{_indent(line)}>{_prose(line.texts[0])}</th>'
        yield f'<tr class="group">{heading}</tr>'
    yield "</tbody>"
    if grid.footnotes:
        notes = "".join(f"<tr><td {across}>{_prose(note)}</td></tr>" for note in grid.footnotes)
        yield f"<tfoot>{notes}</tfoot>"
    yield "</table></div>"


def _span(text: str, width: int) -> str:
    if not text:
        return "<td></td>"
    return f'<th scope="col" class="span" colspan="{width}"><div>{_prose(text)}</div></th>'


def _header(column: Column) -> str:
    if not column.header:
        return "<td></td>"  # a screen reader announces an empty <th> as a header
    return f'<th scope="col" class="{column.align}">{_prose(column.header)}</th>'


def _row(line: Line, columns: Sequence[Column], over: bool) -> str:
    """A row that stands `over` its levels stays on their page. Cells of figures never wrap."""
    pairs = zip(line.texts, columns, strict=True)
    label, *rest = (_prose(text) if c.align == "left" else _escape(text) for text, c in pairs)
    cells = [f'<th scope="row" class="{columns[0].align}"{_indent(line)}>{label}</th>']
    cells += [f'<td class="{columns[j].align}">{text}</td>' for j, text in enumerate(rest, 1)]
    return f'<tr class="{line.kind}{" over" * over}">{"".join(cells)}</tr>'


def _indent(line: Line) -> str:
    return f' style="padding-left: {0.6 + 1.2 * line.indent:.1f}em"' if line.indent else ""


def _prose(text: str) -> str:
    """Text in which a number, a range or a p-value stays on one line."""
    return "".join(
        f'<span class="whole">{_escape(piece)}</span>' if whole else _escape(piece)
        for piece, whole in pieces(printable(text))
    )


def _escape(text: str) -> str:
    return html.escape(printable(text))
