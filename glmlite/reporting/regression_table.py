"""The regression table of a paper: one or more models, crude and adjusted, joined by level."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from glmlite.analysis.blocks import Block, effect_cell, estimate_blocks, joined_keys
from glmlite.analysis.needs import Fit, results_of
from glmlite.analysis.wording import fit_title
from glmlite.output.building import Field, Record, build, confidence, label, paper_style, public
from glmlite.output.documents import Table
from glmlite.output.items import Cell
from glmlite.reporting.footnotes import footnotes

_COUNTS = {"n": "N", "events": "Events", "person_time": "Person-time"}


def regression_table(
    *fits: Fit,
    crude: bool = False,
    names: Sequence[str] | None = None,
    coefficients: bool = False,
    ci: str | None = None,
    alpha: float = 0.05,
    digits: int = 2,
    decimal: str = ".",
    title: str | None = None,
) -> Table:
    """Odds ratios, or whatever the model estimates, with reference rows, counts and intervals.

    Parameters
    ----------
    crude : bool
        Add each variable's estimate by itself, on the same rows.
    names : list of str
        A heading for each fit.
    coefficients : bool
        Also show b and its standard error.
    ci : {"wald", "profile"}
        By default Wald, and for Firth's logistic fits the penalised profile.

    Examples
    --------
    >>> table = gl.regression_table(gl.glm("low ~ C(race) + smoke", birthwt), crude=True)
    >>> table.to_frame().query("term == 'smoke'")["ratio"].round(2).tolist()
    [2.02, 3.05]
    """
    blocks = estimate_blocks(results_of(fits), names, crude, alpha, ci)
    return blocks_table(blocks, alpha, ci, digits, decimal, title, with_b=coefficients)


def blocks_table(
    blocks: Sequence[Block],
    alpha: float,
    ci: str | None,
    digits: int,
    decimal: str,
    title: str | None,
    with_b: bool = False,
) -> Table:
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
        titles = {fit_title(block.result) for block in blocks}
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
        if block.result.model.effect.is_ratio:  # otherwise b is the estimate itself
            yield Field("b", "estimate", digits=max(digits, 2))
        yield Field("SE", "std_error", digits=max(digits, 2))
    header = f"{block.result.model.effect.short} ({level} CI)"
    yield Field(header, partial(effect_cell, digits=digits))
    yield Field("p", _p_cell)


def _in_block(field: Field, place: int, record: Record) -> Cell:
    return field.cell(record["_lines"][place])


def _p_cell(line: Record) -> Cell:
    return "" if line.get("_indent") else Field("", "p_value", "p").cell(line)
