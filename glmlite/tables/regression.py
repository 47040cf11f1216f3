"""The regression table of a paper: one or more models, crude and adjusted, joined by level."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from glmlite.output.items import Cell, TableData
from glmlite.tables import wording
from glmlite.tables.blocks import Block, effect_cell, joined_keys
from glmlite.tables.building import Field, Record, build, confidence, label, paper_style, public
from glmlite.tables.footnotes import footnotes

_COUNTS = {"n": "N", "events": "Events"}


def regression_table(
    blocks: Sequence[Block],
    *,
    alpha: float,
    ci: str | None,
    digits: int,
    decimal: str,
    with_b: bool = False,
    title: str | None = None,
) -> TableData:
    """The blocks side by side. The frame has them one below another."""
    style, keys = paper_style(digits, decimal), joined_keys(blocks)
    rows = [[block.lines.get(key, {}) for block in blocks] for key in keys]
    records = [next(filter(None, lines)) | {"_lines": lines} for lines in rows]
    # The counts stand once if they are the same in every model.
    shared = all(
        len({line.get(count) for line in lines if line}) == 1 for lines in rows for count in _COUNTS
    )
    fields = [label("Characteristic"), *(_count_fields(records) if shared else ())]
    for place, block in enumerate(blocks):
        own = [] if shared or block.crude else _count_fields(list(block.lines.values()))
        own += _estimate_fields(block, confidence(alpha, decimal), digits, with_b)
        fields += [replace(f, source=partial(_in_block, f, place), span=block.name) for f in own]
    if title is None:
        titles = {wording.title(block.result) for block in blocks}
        title = titles.pop() if len(titles) == 1 else "Regression models"
    table = build(str(title), records, fields, footnotes(blocks, alpha, ci, style), style)
    long = [{"model": b.name} | b.lines[key] for b in blocks for key in keys if key in b.lines]
    frame = public(pd.DataFrame(long))
    return replace(table, frame=frame if len(blocks) > 1 else frame.drop(columns="model"))


def _count_fields(lines: Iterable[Record]) -> list[Field]:
    present = {key for line in lines for key in line}
    return [Field(header, key, "count", 1) for key, header in _COUNTS.items() if key in present]


def _estimate_fields(block: Block, level: str, digits: int, with_b: bool) -> Iterator[Field]:
    if with_b:
        if block.result.model.ratio_name is not None:  # otherwise b is the estimate itself
            yield Field("b", "estimate", digits=max(digits, 2))
        yield Field("SE", "std_error", digits=max(digits, 2))
    header = f"{wording.effect_names(block.result)[1]} ({level} CI)"
    yield Field(header, partial(effect_cell, digits=digits))
    yield Field("p", _p_cell)


def _in_block(field: Field, place: int, record: Record) -> Cell:
    return field.cell(record["_lines"][place])


def _p_cell(line: Record) -> Cell:
    return "" if line.get("_indent") else Field("", "p_value", "p").cell(line)
