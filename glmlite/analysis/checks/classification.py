"""The classification table."""

from typing import Any

import numpy as np

from glmlite.analysis.needs import Fit, analysis, fitted_of
from glmlite.analysis.prediction import check_cut, class_codes
from glmlite.analysis.wording import outcome_label
from glmlite.base.arrays import Floats
from glmlite.design.blocks import sum_blocks
from glmlite.design.model_data import ModelData
from glmlite.fitting.result import Fitted, shares
from glmlite.output.building import Field, build, label
from glmlite.output.documents import Table
from glmlite.results.capabilities import EVENTS, PROBABILITIES, ROWS


@analysis(PROBABILITIES, EVENTS, ROWS)
def classification(fit: Fit, cut: float = 0.5) -> Table:
    """Count how often a model predicts the category that was observed.

    Parameters
    ----------
    fit : Fit
        A binomial, multinomial or ordinal model.
    cut : float
        The event is predicted where its risk is at least this. If the outcome has several
        categories, the most probable one is predicted.

    Returns
    -------
    Table
        The count of each observed category by the predicted one, and the percentage correct.

    Examples
    --------
    >>> table = gl.classification(gl.glm("low ~ smoke", birthwt), cut=0.3)
    >>> table.to_frame()["predicted_1"][1].item()
    30.0
    """
    return classification_table(fitted_of(fit), cut)


def classification_table(fitted: Fitted, cut: float) -> Table:
    """The weighted cases by observed category (rows) and predicted category (columns)."""
    check_cut(cut)
    predictor, threads = fitted.predictors()(fitted.flow.analysed), fitted.options.control.threads

    def block(rows: ModelData) -> Floats:
        cases, predicted = shares(rows) * rows.weight, class_codes(predictor.means(rows), cut)
        return np.array([np.bincount(predicted, each, len(cases)) for each in cases])

    counts = sum_blocks(fitted.compact, block, predictor.matrix.block_rows, threads)
    levels = [str(level) for level in fitted.info.outcome.levels]
    records: list[dict[str, Any]] = [
        {"outcome": level}
        | {f"predicted_{name}": n for name, n in zip(levels, row, strict=True)}
        | {"percent_correct": 100 * row[place] / row.sum()}
        for place, (level, row) in enumerate(zip(levels, counts, strict=True))
    ]
    records.append(
        {"outcome": "Overall Percentage", "percent_correct": 100 * counts.trace() / counts.sum()}
    )
    fields = [
        label(f"Observed {outcome_label(fitted)}", "outcome"),
        *(Field(level, f"predicted_{level}", "count", 1, "Predicted") for level in levels),
        Field("Percentage Correct", "percent_correct", digits=1),
    ]
    if fitted.model.categories:
        note = "Each case is given its most probable category."
        return build("Classification", records, fields, [note])
    note = f"The cut value is {f'{cut:.3f}'.removeprefix('0')}."
    return build("Classification Table", records, fields, [note])
