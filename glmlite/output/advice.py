"""Advice to the analyst, which a paper keeps on a last page of its own."""

from collections.abc import Sequence
from dataclasses import replace

from glmlite.base.wording import for_paper
from glmlite.output.items import Heading, Item, Paragraph, TableData
from glmlite.output.prose import AnyTable


class Advice(Paragraph):
    """A paragraph of that page. Even an empty one makes a paper of the report that holds it."""


_OPENING = (
    Heading("Notes for the analyst", new_page=True),
    Advice("This page is not part of the paper. Read it, and then remove it."),
)


def set_aside(items: Sequence[Item]) -> list[Item]:
    """A paper's items with all the advice last, and with none left in the tables' footnotes."""
    items = [item for item in items if item not in _OPENING]
    texts = [str(item.text) for item in items if isinstance(item, Advice) and item.text]
    body = [item for item in items if not isinstance(item, Advice)]
    for place, table in enumerate(body):
        if isinstance(table, TableData):
            advising = [note for note in table.footnotes if for_paper(note) != note]
            new = [note for note in advising if not any(note in t or t in note for t in texts)]
            texts += [f"{table.title}: {note}" for note in new]
            body[place] = without_advice(table)
    return [*body, *_OPENING, *map(Advice, dict.fromkeys(texts))] if texts else body


def without_advice(table: AnyTable) -> AnyTable:
    """The table with only the facts of its footnotes."""
    facts = dict.fromkeys(filter(None, map(for_paper, table.footnotes)))
    return replace(table, footnotes=tuple(facts))
