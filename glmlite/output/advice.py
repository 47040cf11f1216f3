"""Advice to the analyst, which a paper keeps on a last page of its own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from glmlite.base.wording import for_paper
from glmlite.output.items import Heading, Item, Paragraph, TableData

_HEADING = Heading("Notes for the analyst", new_page=True)
_PREFACE = "This page is not part of the paper. Read it, and then remove it."


@dataclass(frozen=True)
class Advice:
    """Among a report's items, even with no `texts`, this makes the report a paper."""

    texts: tuple[str, ...] = ()

    @property
    def page(self) -> list[Item]:
        return [_HEADING, *map(Paragraph, [_PREFACE, *self.texts])] if self.texts else []


def set_aside(items: Sequence[Item | Advice]) -> tuple[list[Item], Advice | None]:
    """The body; and of a paper its advice, which then includes that in the tables' footnotes."""
    body = [item for item in items if not isinstance(item, Advice)]
    if len(body) == len(items):
        return body, None
    texts = dict.fromkeys(str(t) for item in items if isinstance(item, Advice) for t in item.texts)
    for place, table in enumerate(body):
        if isinstance(table, TableData):
            advising = [note for note in table.footnotes if for_paper(note) != note]
            new = [note for note in advising if not any(note in t or t in note for t in texts)]
            texts |= dict.fromkeys(f"{table.title}: {note}" for note in new)
            plain = dict.fromkeys(filter(None, map(for_paper, table.footnotes)))
            body[place] = replace(table, footnotes=tuple(plain))
    return body, Advice(tuple(texts))
