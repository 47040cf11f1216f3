"""The regression table of a paper: one or more models, crude and adjusted, joined by level."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

import pandas as pd

from glmlite.analysis.blocks import Block, effect_cell, estimate_blocks, joined_keys
from glmlite.analysis.needs import Fit, cautions, results_of
from glmlite.analysis.records import frame_record
from glmlite.analysis.terms import reading_caveat
from glmlite.analysis.wording import fit_title, former_title
from glmlite.output.building import Field, Record, build, confidence, label, paper_style, public
from glmlite.output.documents import Table
from glmlite.output.items import Cell
from glmlite.reporting.footnotes import footnotes

_COUNTS = {"n": "N", "events": "Events", "person_time": "Person-time"}
_TESTS = {"p_trend": "p for trend", "p_nonlinear": "p for non-linearity"}
# More models than this, each with its p-values and counts, are too wide for a portrait page.
_MOST_WIDE_BLOCKS = 2


def regression_table(
    *fits: Fit,
    crude: bool = False,
    show: str | Sequence[str] | None = None,
    trend: bool = False,
    per: Mapping[str, float | str] | None = None,
    names: Sequence[str] | None = None,
    coefficients: bool = False,
    ci: str | None = None,
    alpha: float = 0.05,
    digits: int = 2,
    decimal: str = ".",
    title: str | None = None,
) -> Table:
    """Odds ratios, or whatever the model estimates, with reference rows, counts and intervals.

    A number whose ratio would round to 1.00 is printed for a power of ten, which its label states.
    A spline is printed as its upper quartile against its lower. Neither changes `to_frame()`.

    Parameters
    ----------
    *fits : Fit
        The models, from left to right.
    crude : bool
        Add each variable's estimate by itself, on the same rows.
    show : list of str
        The variables to list, by column or by term. A footnote names the rest, as what each model
        is adjusted for.
    trend : bool
        Add p for trend under each ordered factor or `quantiles`, and p for non-linearity under
        those and under each number or curve.
    per : dict
        The step that a number's estimate is for, as in ``{"age": 10, "bmi": "sd"}``. It applies to
        `to_frame()` too.
    names : list of str
        A heading for each fit.
    coefficients : bool
        Also show b and its standard error.
    ci : {"wald", "profile"}
        By default Wald, and for Firth's logistic fits the penalised profile.
    alpha : float
        The intervals have a confidence of 1 - alpha.
    digits : int
        The decimals of the estimates. All get more if the limits of one would read the same.
    decimal : {".", ",", "·"}
        The decimal mark.
    title : str
        By default, the model and its outcome.

    Returns
    -------
    Table
        Its frame has a row for each line of each `model`. A term's first row has its `p_value`,
        and with `trend` its `p_trend` and `p_nonlinear`. A row that `per` scales has that `per`.

    Examples
    --------
    >>> table = gl.regression_table(gl.glm("low ~ C(race) + smoke", birthwt), crude=True)
    >>> table.to_frame().query("term == 'smoke'")["ratio"].round(2).tolist()
    [2.02, 3.05]
    >>> fits = [gl.glm(f"low ~ quantiles(lwt, 4) + {rest}", birthwt) for rest in ("1", "smoke")]
    >>> table = gl.regression_table(*fits, show=["lwt"], trend=True)
    >>> table.footnotes[1:3]
    ('Model 1 is unadjusted.', 'Model 2 is adjusted for smoke.')
    """
    results = results_of(fits)
    blocks = estimate_blocks(
        results,
        names,
        crude,
        alpha,
        ci,
        show=show,
        trend=trend,
        per=per,
        digits=digits,
        decimal=decimal,
    )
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
    """The blocks side by side. The frame has them one below another.

    The table of an exposure under several models is `narrow`: its p-values are rows, not columns,
    and only one model has counts.
    """
    style, request = paper_style(digits, decimal), blocks[0].request
    narrow = (request.chosen or request.trend) and len(blocks) > _MOST_WIDE_BLOCKS
    rows = [[block.lines.get(key, {}) for block in blocks] for key in joined_keys(blocks)]
    records = list(_records(blocks, narrow))
    # The counts stand once if they are the same in every model.
    shared = all(
        len({line.get(count) for line in lines if line}) == 1 for lines in rows for count in _COUNTS
    )
    counted = [block for block in blocks if not (shared or block.crude or not block.lines)]
    counted = counted[:1] if narrow else counted
    fields = [label("Characteristic"), *(_count_fields(records) if shared else ())]
    for place, block in enumerate(blocks):
        own = _count_fields(block.lines.values()) if any(block is b for b in counted) else []
        own += _estimate_fields(block, confidence(alpha, decimal), digits, with_b, narrow)
        fields += [replace(f, source=partial(_in_block, f, place), span=block.name) for f in own]
    more = [f"The counts are those of {block.name}." for block in counted if narrow]
    results = [block.result for block in blocks]
    titles, former = ({name(result) for result in results} for name in (fit_title, former_title))
    usual, before = (
        each.pop() if len(each) == 1 else "Regression models" for each in (titles, former)
    )
    notes = footnotes(blocks, alpha, ci, style, more)
    table = build(usual if title is None else str(title), records, fields, notes, style)
    reading = reading_caveat(*results, shown=[block.terms for block in blocks])
    return replace(
        table,
        frame=_frame(blocks),
        cautions=(*cautions(*results), *[reading] * bool(reading)),
        former_titles=(before,) * (title is None and before != usual),
    )


def _frame(blocks: Sequence[Block]) -> pd.DataFrame:
    keys = joined_keys(blocks)
    frame = pd.DataFrame(
        {"model": block.name} | frame_record(block.lines[key])
        for block in blocks
        for key in keys
        if key in block.lines
    )
    if blocks[0].request.trend:
        frame = frame.reindex(columns=[*(name for name in frame if name not in _TESTS), *_TESTS])
    return public(frame if len(blocks) > 1 else frame.drop(columns="model"))


def _records(blocks: Sequence[Block], narrow: bool) -> Iterator[Record]:
    """The rows of each term, with each block's own `_lines`; and below them its tests."""
    for (group, _), keys in groupby(joined_keys(blocks), lambda key: (key.group, key.variables)):
        rows = [[block.lines.get(key, {}) for block in blocks] for key in keys]
        yield from (next(filter(None, lines)) | {"_lines": lines} for lines in rows)
        joint = len(rows) > 1 or any("_curve" in line for line in rows[0])
        tests = {"p_value": "p overall" if joint else "p"} if narrow else {}
        for name, text in (tests | _TESTS).items():
            if any(name in line for line in rows[0]):
                lines = [{"_test": line[name]} if name in line else {} for line in rows[0]]
                yield {"_label": text, "_indent": 1, "_group": group, "_lines": lines}


def _count_fields(lines: Collection[Record]) -> list[Field]:
    """Person-time and mean counts need not be whole. If they are small, all get a decimal."""
    fields = []
    for key, header in _COUNTS.items():
        if counts := [line[key] for line in lines if key in line]:
            small = max(counts) < 100 and any(count % 1 for count in counts)
            fields.append(Field(header, key, "fixed" if small else "count", int(small)))
    return fields


def _estimate_fields(
    block: Block, level: str, digits: int, with_b: bool, narrow: bool
) -> Iterator[Field]:
    if with_b:
        if block.result.model.effect.is_ratio:  # otherwise b is the estimate itself
            yield Field("b", "estimate", digits=max(digits, 2))
        yield Field("SE", "std_error", digits=max(digits, 2))
    header = f"{block.result.model.effect.short} ({level} CI)"
    yield Field(header, partial(_effect_or_test if narrow else effect_cell, digits=digits))
    if not narrow:
        yield Field("p", _p_cell)


def _in_block(field: Field, place: int, record: Record) -> Cell:
    return field.cell(record["_lines"][place])


def _effect_or_test(line: Record, digits: int) -> Cell:
    return _p_cell(line) if "_test" in line else effect_cell(line, digits)


def _p_cell(line: Record) -> Cell:
    key = "_test" if "_test" in line else "p_value"
    return "" if line.get("_indent") else Field("", key, "p").cell(line)
