"""The tables and reports that users hold: plain data, plus the ways to show and save it."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from typing import Any, ClassVar, overload

import pandas as pd

from glmlite.base.errors import GlmliteError, listing
from glmlite.base.writing import PathLike
from glmlite.output.advice import Advice, set_aside
from glmlite.output.formats import files, html, latex, markdown, text
from glmlite.output.items import Heading, Item, Paragraph, Picture, TableData

_HEADING = re.compile(r"(##?) (.*)")
_BLOCK_BREAK = re.compile(r"\n\s*\n|^(##? .*)$", re.MULTILINE)


class UnknownTableError(GlmliteError, KeyError):
    """A report has no table of that title."""

    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would put the whole message in quotes


class _Output(ABC):
    """The output methods that tables and reports share."""

    _is_document: ClassVar[bool]

    @abstractmethod
    def _content(self) -> Sequence[Item]:
        """The items to render."""

    def to_text(self) -> str:
        """Plain text of at most 100 columns, as `print` shows it.

        Examples
        --------
        >>> summary = gl.glm("low ~ smoke", birthwt).summary()
        >>> summary["Model Summary"].to_text().splitlines()[0]
        'Model Summary'
        """
        return text.render(self._content())

    def to_markdown(self) -> str:
        """Markdown with pipe tables. Figures are embedded.

        Examples
        --------
        >>> summary = gl.glm("low ~ smoke", birthwt).summary()
        >>> summary["Model Summary"].to_markdown().splitlines()[0]
        '**Model Summary**'
        """
        return markdown.render(self._content())

    def to_html(self) -> str:
        """HTML: a fragment for a table, and a self-contained page for a report.

        Examples
        --------
        >>> gl.glm("low ~ smoke", birthwt).summary().to_html().splitlines()[0]
        '<!DOCTYPE html>'
        """
        return (html.page if self._is_document else html.fragment)(self._content())

    def to_latex(self) -> str:
        r"""LaTeX: a fragment to ``\input`` for a table, and a whole document for a report.

        The figures are left out. Use `save` to write them too.

        Examples
        --------
        >>> summary = gl.glm("low ~ smoke", birthwt).summary()
        >>> r"\toprule" in summary["Model Summary"].to_latex()
        True
        """
        return (latex.document if self._is_document else latex.fragment)(self._content())

    def save(self, path: PathLike) -> None:
        """Write a file in the format of its suffix: docx, html, xlsx, tex, md, txt or csv.

        Parameters
        ----------
        path : str or Path
            The file to write. One that exists is replaced.

        Examples
        --------
        >>> gl.glm("low ~ smoke", birthwt).summary().save("summary.docx")
        """
        files.save(self._content(), path, is_document=self._is_document)

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return html.fragment(self._content())


class Table(_Output, TableData):
    """A table of results, as the analyses return it.

    It prints as text, and shows as HTML in a notebook. Its heading is in `title`, and the sentences
    beneath it are in `footnotes`.

    Examples
    --------
    >>> table = gl.glm("low ~ smoke", birthwt).summary()["Variables in the Equation"]
    >>> table.title
    'Variables in the Equation'
    """

    _is_document = False

    def to_frame(self) -> pd.DataFrame:
        """The table's numbers, unrounded, in the :doc:`standard columns </reference>`.

        The frame is a copy, so you can change it freely.

        Examples
        --------
        >>> table = gl.glm("low ~ smoke", birthwt).summary()["Variables in the Equation"]
        >>> round(float(table.to_frame()["ratio"].max()), 3)
        2.022
        """
        return self.frame.copy()

    def _content(self) -> Sequence[Item]:
        return (self,)


def as_table(data: TableData) -> Table:
    """Give plain table data its output methods."""
    if isinstance(data, Table):
        return data
    return Table(**{field.name: getattr(data, field.name) for field in fields(data)})


class Report(_Output, Sequence[Item]):
    """Headings, paragraphs, tables and figures in order. Index it by position or table title.

    An item is a table, another report, a Matplotlib figure or axes, a `(figure, "caption")` pair,
    or text. Blank lines in text divide paragraphs; a line that starts with `#` or `##` and a space
    is a heading. If the first item is from `report`, the others are added to that paper. Its page
    of advice stays last, and takes in the advice from the footnotes of every table.

    Parameters
    ----------
    items : list
        What the report holds, in order.
    title : str, optional
        The title that heads it.

    Examples
    --------
    >>> summary = gl.glm("low ~ smoke", birthwt).summary()
    >>> report = gl.Report(["## Results", summary["Model Summary"]], title="Low birth weight")
    >>> len(report), "Model Summary" in report
    (2, True)
    """

    _is_document = True

    def __init__(self, items: Iterable[object], *, title: str | None = None) -> None:
        if isinstance(items, str | pd.DataFrame) or not isinstance(items, Iterable):
            items = [items]
        if not isinstance(title, str | None):
            raise GlmliteError(f"A report's title must be text, not {title!r}.")
        parts = list(items)
        # A paper that comes first is the document itself, and not one of its sections.
        if parts and isinstance(first := parts[0], Report) and first._is_paper:
            parts[0], title = Report([*first, Advice("")]), title or first.title
        found = [item for given in parts for item in _as_items(given)]
        self._is_paper: bool = any(isinstance(item, Advice) for item in found)
        self._items = tuple(set_aside(found) if self._is_paper else found)
        self._title = title

    @property
    def title(self) -> str | None:
        """The title that heads the report, if it has one."""
        return self._title

    @property
    def tables(self) -> list[Table]:
        """The report's tables, in order.

        Examples
        --------
        >>> gl.glm("low ~ smoke", birthwt).summary().tables[0].title
        'Case Processing Summary'
        """
        return [item for item in self._items if isinstance(item, Table)]

    @overload
    def __getitem__(self, key: str) -> Table: ...
    @overload
    def __getitem__(self, key: int) -> Item: ...
    @overload
    def __getitem__(self, key: slice) -> "Report": ...
    def __getitem__(self, key: str | int | slice) -> "Item | Report":
        if isinstance(key, slice):
            return Report(self._items[key], title=self._title)
        if not isinstance(key, str):
            return self._items[key]
        for table in self.tables:
            if key in (table.title, *table.former_titles):
                return table
        titles = [table.title for table in self.tables]
        raise UnknownTableError(
            f"The report has no table titled {key!r}. "
            f"Its tables are: {listing(titles, len(titles)) or 'none'}."
        )

    def __len__(self) -> int:
        return len(self._items)

    def __contains__(self, wanted: object) -> bool:
        if isinstance(wanted, str):
            return any(wanted in (table.title, *table.former_titles) for table in self.tables)
        return wanted in self._items

    def _content(self) -> Sequence[Item]:
        return (Heading(self._title, 1), *self._items) if self._title else self._items


def _as_items(given: object) -> Iterable[Item]:
    match given:
        case TableData():
            return [as_table(given)]
        case Heading() | Paragraph() | Picture():
            return [given]
        case Report():
            title = [Heading(given.title)] if given.title else []
            return [*title, *given, *[Advice("")] * given._is_paper]
        case str():
            return _read_text(given)
        case (drawing, str(caption)) if (figure := _figure_of(drawing)) is not None:
            return [Picture(figure, caption)]
        case _ if (figure := _figure_of(given)) is not None:
            return [Picture(figure)]
    raise GlmliteError(
        f"A report cannot hold an object of type {type(given).__name__}. Give it tables, reports "
        'such as fit.summary(), text, Matplotlib figures or axes, or (figure, "caption") pairs.'
    )


def _read_text(given: str) -> Iterator[Item]:
    for block in filter(None, _BLOCK_BREAK.split(given)):
        if heading := _HEADING.fullmatch(block):
            yield Heading(heading[2].strip(), level=len(heading[1]))
        elif block.strip():
            yield Paragraph(block.strip())


def _figure_of(drawing: object) -> Any:
    # Known by its methods, since Matplotlib may not be installed. Axes may sit in a subfigure.
    figure = getattr(getattr(drawing, "figure", None), "figure", None)
    return figure if hasattr(figure, "savefig") else None
