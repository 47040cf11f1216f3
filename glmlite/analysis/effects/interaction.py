"""The joint effects of two exposures, in Knol and VanderWeele's layout."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from glmlite.analysis.effect_tables import effects_table, grouped, wald_notes
from glmlite.analysis.effects.contrast import Keys, changes, check_not_absorbed, settings
from glmlite.analysis.exposures import (
    Exposure,
    check_compares,
    chosen_exposure,
    design_row,
    find_column,
    term_columns,
)
from glmlite.analysis.needs import Fit, analysis, result_of
from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError
from glmlite.design.spec import as_mapping
from glmlite.fitting.result import Result
from glmlite.models.protocol import ODDS_RATIO
from glmlite.output.documents import Table
from glmlite.results.capabilities import RATIOS
from glmlite.results.estimate import Quantity, with_ratios

_MEASURES = {
    "multiplicative": "Ratio of ratios (multiplicative)",
    "reri": "Relative excess risk (RERI)",
    "attributable_proportion": "Attributable proportion",
    "synergy_index": "Synergy index",
}


@analysis(RATIOS)
def interaction(
    fit: Fit,
    first: str,
    second: str,
    *,
    values: Mapping[str, Sequence[Any]] | None = None,
    at: Mapping[str, Any] | None = None,
    alpha: float = 0.05,
) -> Table:
    """Joint effects of two exposures, their effects within strata, and measures of interaction.

    Parameters
    ----------
    fit : Fit
        A model with both exposures and their product.
    first, second : str
        The names of their columns.
    values : dict
        For a numeric exposure, the values to compare, under its name. The first is the reference.
    at : dict
        Values of other variables that modify the effects.
    alpha : float
        One minus the confidence level.

    Returns
    -------
    Table
        Its `measure` is ``joint``, ``within``, ``multiplicative``, ``reri``,
        ``attributable_proportion`` or ``synergy_index``.

    Examples
    --------
    >>> table = gl.interaction(gl.glm("low ~ smoke * ui", birthwt), "smoke", "ui").to_frame()
    >>> table["measure"].tolist()[-4:]
    ['multiplicative', 'reri', 'attributable_proportion', 'synergy_index']
    """
    result = result_of(fit)
    info, columns = result.info, [find_column(result.info, name) for name in (first, second)]
    chosen = {find_column(info, k): v for k, v in as_mapping("values", values).items()}
    if stray := sorted(chosen.keys() - columns):
        raise ModelError(f"values= names {stray[0]}, which is neither exposure. Fix it with at=.")
    if columns[0] == columns[1]:
        raise ModelError("interaction() needs two different variables. Name another.")
    a, b = (check_compares(chosen_exposure(result, name, chosen.get(name))) for name in columns)
    for column in columns:
        check_not_absorbed(result, column)
    records = []
    for where, setting in settings(result, columns, at):
        cells = [[setting | {a.column: i, b.column: j} for j in b.values] for i in a.values]
        rows = np.array([[design_row(info, cell) for cell in line] for line in cells])
        with np.errstate(all="ignore"):
            records += [(key | where, q) for key, q in _quantities(result, a, b, rows)]
    frame = pd.DataFrame([key for key, _ in records])
    frame = frame.join(result.estimate.delta([q for _, q in records], alpha))
    frame = with_ratios(frame, ~frame["measure"].isin(["reri", "attributable_proportion"]))
    title = f"Interaction of {info.column_label(a.name)} and {info.column_label(b.name)}"
    notes = [*wald_notes(result, alpha), *_notes(result, columns, frame)]
    return effects_table(title, grouped(result, frame, frame["_head"]), "Estimate", alpha, notes)


def _quantities(
    result: Result, first: Exposure, second: Exposure, rows: Floats
) -> Iterator[tuple[Keys, Quantity]]:
    """`rows` has the row of X for each pair of values."""
    a0, b0, short = first.reference, second.reference, result.model.effect.short
    one, other = (result.info.column_label(each.name) for each in (first, second))

    def effects(a: int, b: int, against: Floats, **more: object) -> list[tuple[Keys, Quantity]]:
        key = {"variable": f"{first.name}:{second.name}", "_label": cell(a, b)}
        key["level"] = f"{first.labels[a]}:{second.labels[b]}"
        more["_reference"] = (a, b) == (a0, b0)
        return [(outcome | key | more, q) for outcome, q in changes(result, rows[a, b] - against)]

    def cell(a: int, b: int) -> str:
        return f"{one} = {first.labels[a]}, {other} = {second.labels[b]}"

    for a, b in itertools.product([a0, *first.others], [b0, *second.others]):
        yield from effects(a, b, rows[a0, b0], measure="joint", _head=f"Joint effects ({short})")
    within = {"measure": "within", "variable": first.name}
    for b, a in itertools.product([b0, *second.others], first.others):
        text = f"{first.labels[a]} vs {first.labels[a0]}, {other} = {second.labels[b]}"
        head = f"Effect of {one} within {other} ({short})"
        yield from effects(a, b, rows[a0, b], **within, _head=head, _label=text)
    within["variable"] = second.name
    for a, b in itertools.product([a0, *first.others], second.others):
        text = f"{second.labels[b]} vs {second.labels[b0]}, {one} = {first.labels[a]}"
        head = f"Effect of {other} within {one} ({short})"
        yield from effects(a, b, rows[a, b0], **within, _head=head, _label=text)
    for a, b in itertools.product(first.others, second.others):
        three = [effects(*pair, rows[a0, b0]) for pair in ((a, b), (a, b0), (a0, b))]
        for (key, both), (_, left), (_, right) in zip(*three, strict=True):
            if not np.isfinite([both.value, left.value, right.value]).all():
                both = Quantity(np.float64(np.nan), both.gradient)
            excess = both.exp() - left.exp() - right.exp() + 1
            synergy = (both.exp() - 1) / (left.exp() + right.exp() - 2)
            measures = [both - left - right, excess, excess / both.exp(), synergy.log()]
            key["_head"] = f"Interaction at {cell(a, b)}"
            for (measure, name), quantity in zip(_MEASURES.items(), measures, strict=True):
                yield key | {"measure": measure, "_label": name}, quantity


def _notes(result: Result, columns: Sequence[str], frame: pd.DataFrame) -> Iterator[str]:
    if not any(set(columns) <= set(term_columns(result.info, t)) for t in result.info.effects):
        yield (
            f"The model has no term {':'.join(columns)}, so it assumes that the effects multiply, "
            "and these measures only restate that. Add the term to estimate them."
        )
    if (frame.loc[frame["measure"] == "joint", "estimate"] < 0).any():
        yield (
            "The reference is not the group at lowest risk. The additive measures are meant for "
            "harmful exposures: choose the references so that they are."
        )
    missing = frame.loc[frame["estimate"].isna(), "measure"].value_counts()
    if missing.get("synergy_index", 0) > missing.get("reri", 0):
        yield "The synergy index is not defined where its two excess risks differ in sign."
    yield "Intervals for the additive measures are by the delta method."
    if result.model.effect == ODDS_RATIO:
        yield "From odds ratios, the additive measures stand for risks only if the outcome is rare."
