"""Numbers within sentences: their decimal mark, and the phrases that a line must not break."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

from glmlite.base.wording import Message, marked
from glmlite.output.items import Style, TableData

AnyTable = TypeVar("AnyTable", bound=TableData)

# What is not prose: a marked option, a quotation, and a call such as cut(x, [2.5, 5]).
_CODE = r"""⟦[^⟧]*⟧|(?<!\w)'[^']*'|"[^"]*"|\w\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)"""
# A number stands by itself. So it is no part of a name (E11.9), a version (2.4.1) or a list (1,2).
_NUMBER = r"(?<![\w.])(?<!\d,)(?:[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?|\d*\.\d+)(?!\d|[.,]\d)"

_FIGURES = r"[-−]?[.,·]?\d+(?:(?:[.,·]| (?=\d{3}(?!\d)))\d+)*(?:[eE][-+]?\d+)?%?"
# A number or a range, with any symbol and sign before it: "p < 0.001", "1.08–3.78", "1 629".
_UNBROKEN = re.compile(
    rf"(?P<code>{_CODE})|"
    rf"(?:(?<!\w)(?:\w{{1,2}} )?[<>=≤≥] ?|(?<![\w.,])){_FIGURES}(?:[-–/][<>]?{_FIGURES})?(?!\w)"
)


def pieces(text: str) -> Iterator[tuple[str, bool]]:
    """The text in order, and whether each piece is one that a line might break but must not.

    >>> [piece for piece, whole in pieces("OR 2.02 (1.08–3.78; p < 0.001) in 1 629 rows") if whole]
    ['1.08–3.78', 'p < 0.001', '1 629']
    """
    start = 0
    for found in _UNBROKEN.finditer(text):
        if not found["code"] and set(found[0]) & set(" –-−"):
            yield from [(text[start : found.start()], False), (found[0], True)]
            start = found.end()
    yield text[start:], False


def in_style(text: str, style: Style, keep: Iterable[str] = ()) -> str:
    """Text whose numbers were written as `1,629.5`, with the style's marks instead.

    Code is left alone, and so are the user's own words, to `keep`. Call it only once on a text:
    `1,629` with a decimal comma would be taken for a count.

    >>> in_style("Of 1,629 rows, 2.5% had I(x > 0.5) at PM 2.5.", Style(decimal=","), ["PM 2.5"])
    'Of 1 629 rows, 2,5% had I(x > 0.5) at PM 2.5.'
    """
    if style.decimal == ".":
        return text
    own = sorted({words for words in keep if re.search(_NUMBER, words)}, key=len, reverse=True)
    spaced = (r"\s+".join(map(re.escape, words.split())) for words in own)  # a figure wraps them
    kept = [rf"(?<![\w.]){words}(?!\d)" for words in spaced]
    marks = str.maketrans({",": " ", ".": style.decimal})

    def rewritten(found: re.Match[str]) -> str:
        return found[0].translate(marks) if found["number"] else found[0]

    return Message(
        re.sub("|".join([*kept, _CODE, f"(?P<number>{_NUMBER})"]), rewritten, marked(text))
    )


def restyled(table: AnyTable, decimal: str, keep: Iterable[str] = ()) -> AnyTable:
    """A table that was made with decimal points, with another mark in its cells and its prose."""
    if table.style.decimal != "." or decimal == ".":
        return table
    style, keep = replace(table.style, decimal=decimal), list(keep)

    def worded(text: str) -> str:
        return in_style(text, style, keep)

    return replace(
        table,
        title=worded(table.title),
        columns=tuple(
            replace(c, header=worded(c.header), span=worded(c.span)) for c in table.columns
        ),
        footnotes=tuple(map(worded, table.footnotes)),
        style=style,
    )
