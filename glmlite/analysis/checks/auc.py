"""The area under the ROC curve."""

from typing import Any

import numpy as np
import pandas as pd

from glmlite.analysis.checks.concordance import concordance_table
from glmlite.analysis.effect_tables import FMI
from glmlite.analysis.evaluation import BINNED, PERFORMANCE, EvaluationData, key_label
from glmlite.analysis.imputations import POOLED, as_one_model, pool_frames
from glmlite.analysis.needs import Fit, analysis, result_of
from glmlite.base.arrays import Floats
from glmlite.base.distribution import Distribution
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.links import LINKS
from glmlite.output.building import Field, build, interval_fields, label
from glmlite.output.documents import Table
from glmlite.results.capabilities import EVENTS, RANKING, RISK_SETS
from glmlite.results.estimate import wald_columns
from glmlite.results.estimation import GroupTotals


@analysis(RANKING, EVENTS, readings=False)
def auc(fit: Fit, data: Any = None, *, times: Any = None, alpha: float = 0.05) -> Table:
    """The area under the ROC curve with DeLong's interval, on the fit's rows or on new `data`.

    Parameters
    ----------
    times : list of float
        For a Cox model, the times by which risks are judged. Without them, this is Harrell's C.

    Examples
    --------
    >>> gl.auc(gl.glm("low ~ smoke", birthwt)).to_frame()["estimate"].round(3).item()
    0.585
    """
    result = result_of(fit)
    tables = [_table(EvaluationData.of(*pair, times), alpha) for pair in as_one_model(result, data)]
    if len(tables) == 1:
        return tables[0]
    frame = pool_frames(result, [table.to_frame() for table in tables], alpha, LINKS["logit"])
    first, header = tables[0], tables[0].columns[1].header
    fields = [
        label(),
        Field(header, "estimate"),
        Field("S.E.", "std_error"),
        *interval_fields(alpha),
    ]
    notes = [*first.footnotes, f"{POOLED.format(len(tables))} That is on the logit scale. {FMI}"]
    frame["_label"] = [row.cells[0] for row in first.rows]
    return build(first.title, frame, [*fields, Field("FMI", "fmi")], notes)


def _table(judged: EvaluationData, alpha: float) -> Table:
    if judged.times is None and judged.result.has(RISK_SETS):
        return concordance_table(judged, alpha)
    keys, areas, errors, notes = [], [], [], list(judged.notes)
    for key, place, risks in judged.categories():
        area, below, above = placements(risks)
        with np.errstate(all="ignore"):
            errors.append(np.sqrt(_variance(judged, place, risks, below - area, above - area)))
        keys.append(key | {"measure": "auc", "_label": key_label(key) or PERFORMANCE["auc"]})
        areas.append(area)
        notes.append(BINNED * (not risks.exact))
    # With no overlap, or no spread, DeLong's variance is 0, which is no measure of the error.
    spread = np.where(np.array(errors) > 1e-12, errors, np.nan)
    units = judged.population.sampling.grouped or judged.population.by_row
    if judged.result.rows_are_units and not units:
        spread *= np.sqrt(np.maximum(judged.result.overdispersion, 1))
        notes.append("The variance is multiplied by any overdispersion of the fit's rows.")
    frame = wald_columns(np.array(areas), spread, np.inf, alpha)
    frame = pd.DataFrame(keys).join(frame.drop(columns=["statistic", "p_value"]).clip(0, 1))
    by_row = ", with rows as the units" * judged.population.by_row
    notes.append(f"The interval is DeLong's{judged.population.sampling.allowance or by_row}.")
    if np.isnan(spread).any():
        notes.append("It needs two events, two non-events, and risks that vary and overlap.")
    notes.append("Each category is set against the rest." * ("outcome" in frame))
    fields = [
        label(),
        Field("AUC", "estimate"),
        Field("S.E.", "std_error"),
        *interval_fields(alpha),
    ]
    return build("Area Under the Curve", frame, fields, dict.fromkeys(notes))


def placements(risks: Distribution) -> tuple[float, Floats, Floats]:
    """The AUC; and at each risk, the share of non-events below it and of events above it."""
    events, others = risks.totals[1], risks.weights - risks.totals[1]
    with np.errstate(all="ignore"):
        below = (np.cumsum(others) - others / 2) / others.sum()
        above = 1 - (np.cumsum(events) - events / 2) / events.sum()
        return float(events @ below / events.sum()), below, above


def _variance(
    judged: EvaluationData, place: int, risks: Distribution, below: Floats, above: Floats
) -> float:
    """A case's influence on the AUC is its placement, less the AUC, over its class's size."""
    sampling, by_row = judged.population.sampling, judged.population.by_row
    read, events = judged.reader(place), risks.totals[1].sum()
    sizes = np.array([events, risks.size - events])
    if not (sampling.grouped or judged.weighted or by_row):
        # Cases of one risk and outcome then have one influence, so the rows are not needed again.
        squares = [risks.totals[1] @ below**2, (risks.weights - risks.totals[1]) @ above**2]
        return float(np.sum(squares / (sizes * (sizes - 1))))

    def influences(data: ModelData) -> Any:
        fitted, rows = read(data[:])
        at = np.searchsorted((risks.values[1:] + risks.values[:-1]) / 2, fitted)
        each = np.array([below[at], above[at]]) / sizes[:, None] * rows.weight / rows.cases
        cases = np.array([rows.y, 1 - rows.y]) * rows.cases
        totals = (cases * each).sum(axis=0)
        if rows.cluster is not None:
            return GroupTotals.of(rows.cluster, totals[:, None])
        if by_row:
            return (totals**2 / rows.copies).sum(), rows.copies.sum()
        return (cases * each**2).sum(axis=1), cases.sum(axis=1)

    found = judged.data.total(influences)
    if sampling.grouped:
        return float(sampling.variance(found)[0, 0])
    return float(np.sum(found[0] * found[1] / (found[1] - 1)))
