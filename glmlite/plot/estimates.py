"""The forest plot."""

from collections.abc import Sequence

import numpy as np

from glmlite.analysis.blocks import Block, effect_cell, estimate_blocks, joined_keys
from glmlite.analysis.needs import Fit, cautions, results_of
from glmlite.analysis.terms import reading_caveat
from glmlite.analysis.user_text import user_text
from glmlite.base.errors import ModelError
from glmlite.output.building import Record, confidence, paper_style
from glmlite.output.items import Style, TableData
from glmlite.output.numbers import cell_text, p_phrase
from glmlite.output.prose import in_style
from glmlite.plot.forest_rows import Entry, Forest, Mark
from glmlite.plot.style import Axes
from glmlite.plot.table_forest import draw_table


def forest(
    *fits: "Fit | TableData",
    crude: bool = False,
    names: Sequence[str] | None = None,
    ci: str | None = None,
    alpha: float = 0.05,
    digits: int = 2,
    decimal: str = ".",
    ax: Axes = None,
) -> Axes:
    """Estimates as points and intervals, with the numbers beside them.

    Parameters
    ----------
    *fits : Fit or Table
        One or more fits, drawn as in `regression_table`. Or one table from `subgroups`,
        `contrast` or `regression_table`, which is drawn as it stands and takes only `ax`.
    crude : bool
        Add each variable's estimate by itself, on the same rows.
    names : list of str, optional
        What the legend calls each fit.
    ci : {"wald", "profile"}, optional
        By default Wald, and for Firth's logistic fits the penalised profile.
    alpha : float
        One minus the confidence level.
    digits : int
        The decimal places of the estimates.
    decimal : {".", ",", "·"}
        The decimal mark.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The Matplotlib axes that were drawn on.

    Examples
    --------
    >>> fit = gl.glm("low ~ C(race) + smoke", birthwt)
    >>> gl.plot.forest(fit, crude=True).get_xscale()
    'log'
    >>> gl.plot.forest(gl.subgroups(fit, "smoke", by=["race", "age >= 25"])).get_xlabel()
    'Odds ratio (95% CI)'
    """
    if tables := [each for each in fits if isinstance(each, TableData)]:
        if fits[1:] or crude or names or ci or (alpha, digits, decimal) != (0.05, 2, "."):
            raise ModelError(
                "forest() draws one table as it stands. Give any other option, and any other fit, "
                "to the function that makes the table."
            )
        return draw_table(tables[0], ax)
    numbers = paper_style(digits, decimal)
    blocks = estimate_blocks(
        results_of(fits), names, crude, alpha, ci, digits=digits, decimal=decimal
    )
    return draw_forest(blocks, alpha, numbers, digits, ax)


def forest_inches(blocks: Sequence[Block]) -> float:
    """The height of the figure."""
    return _forest(blocks, 0.05, Style(), 2).inches


def draw_forest(
    blocks: Sequence[Block],
    alpha: float,
    numbers: Style,
    digits: int,
    ax: Axes,
    managed: bool = True,
) -> Axes:
    """Draw blocks of estimates."""
    results = [block.result for block in blocks]
    reading = reading_caveat(*results, shown=[block.terms for block in blocks])
    notes, keep = [reading, *cautions(*results)], user_text(*results)
    small_print = [in_style(note, numbers, keep) for note in notes]
    return _forest(blocks, alpha, numbers, digits).draw(ax, managed, numbers.decimal, small_print)


def _forest(blocks: Sequence[Block], alpha: float, numbers: Style, digits: int) -> Forest:
    effects = {b.result.model.effect.name: b.result.model.effect.short for b in blocks}
    on_log = all(block.result.model.effect.is_ratio for block in blocks)
    if len(effects) > 1 and not on_log:
        raise ModelError(f"The {' and the '.join(effects)} cannot share an axis. Plot them apart.")
    entries, group = [], ""
    for key in joined_keys(blocks):
        if key.group != group:
            entries.append(Entry(group := key.group, "group"))
        lines = [(k, block.lines[key]) for k, block in enumerate(blocks) if key in block.lines]
        marks = [_mark(k, line, digits, numbers) for k, line in lines if line["_kind"] != "heading"]
        if all(mark.is_reference for mark in marks):
            marks = marks[:1]
        first = lines[0][1]
        label = cell_text(first["_label"], numbers)
        entries.append(Entry(label, "level" if first["_indent"] else "variable", marks))
    interval = f"({confidence(alpha, numbers.decimal)} CI)"
    return Forest(
        entries,
        [b.name + f" ({b.result.model.effect.short})" * (len(effects) > 1) for b in blocks],
        on_log,
        header=f"{' or '.join(effects.values())} {interval}",
        title=f"{' or '.join(effects).capitalize()} {interval}",
    )


def _mark(series: int, line: Record, digits: int, numbers: Style) -> Mark:
    """A curve has its joint test in place of an estimate."""
    text = cell_text(effect_cell(line, digits), numbers)
    if line["_kind"] == "coefficient":
        return Mark(series, text, line["estimate"], line["ci_low"], line["ci_high"])
    if line["_kind"] == "no estimate" and np.isfinite(line.get("p_value", np.nan)):
        text = ", ".join(filter(None, [text, p_phrase(line["p_value"], numbers)]))
    return Mark(series, text, is_reference=line["_kind"] == "reference")
