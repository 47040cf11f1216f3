"""Predictions and residuals, on the index of the frame they are for."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from glmlite.analysis.imputations import as_one_model
from glmlite.base.arrays import Floats, Mask
from glmlite.base.errors import DataError, ModelError, check_choice, counted, listing, warn
from glmlite.data.frames import column_names, select
from glmlite.data.levels import Level
from glmlite.data.partitions import Partitioned, Parts
from glmlite.design.info import DesignInfo
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData, code_predictors
from glmlite.design.model_frame import ModelFrame, clean_columns
from glmlite.fitting.result import Result
from glmlite.models.prediction import INTERVAL_COLUMNS, Predictor, pool_predictions
from glmlite.models.protocol import Model
from glmlite.results.capabilities import IN_MEMORY, RESIDUALS, RISKS, TIMELESS, TWO_OUTCOMES
from glmlite.results.estimate import Estimate


def check_columns(needed: list[str], data: Any) -> None:
    """Refuse new data that lack a column."""
    available = column_names(data)
    if absent := [name for name in needed if name not in available]:
        raise DataError(
            f"The model needs the column {listing(absent)}, which the data lack. They have "
            f"{listing(available, 12)}."
        )


def check_timed(result: Result, times: Any, what: str, otherwise: str = "") -> None:
    """Refuse to go without times where risks depend on them."""
    if times is None and not result.has(TIMELESS):
        remedy = ", ".join(
            filter(None, ["Name them, as in ⟦times=[365, 730]‖--times 365,730⟧", otherwise])
        )
        raise ModelError(f"{what} from this model is by some time or times. {remedy}.")


def predict_for(
    result: Result, data: Any, kind: str, alpha: float | None, cut: float, times: Any
) -> Any:
    """Predictions for any kind of frame, or for the fit's own rows; lazy where they are in Dask."""
    check_choice("kind", kind, result.predictors(times)(0).kinds)
    if kind == "class":
        check_cut(cut)
        if not (result.has(TWO_OUTCOMES) or result.model.categories):
            raise ModelError('⟦kind="class"⟧ is for outcomes with categories. Use "response".')
        if alpha is not None:
            raise ModelError('A class has no interval. Use ⟦kind="response"⟧, or ask for none.')
    if kind != "link" and not result.has(TIMELESS):
        result.require("A predicted risk", RISKS)
        check_timed(result, times, "A risk", 'or use ⟦kind="link"⟧ for x\'b')
        if alpha is not None and (result.sampling.grouped or result.sampling.weighted):
            warn(
                "These intervals allow for the clusters or weights in the coefficients, but not in "
                "the baseline hazard. standardize() allows for them in both."
            )
    if len(pairs := as_one_model(result, data)) > 1:
        sets = [
            (each.predictors(times), _rows(each, own).whole("predict()")) for each, own in pairs
        ]
        values = [_values(result.model, *each, kind, alpha, not k) for k, each in enumerate(sets)]
        predictor = result.predictors(times)(0)
        pooled = pool_predictions(
            np.array(values), predictor, "response" if kind == "class" else kind, alpha
        )
        return _framed(result.model, kind, alpha, cut, predictor, pooled, sets[0][1].index)
    pieces = _rows(result, data)
    each = partial(predict, result.model, result.predictors(times), kind=kind, alpha=alpha, cut=cut)
    return (
        pieces.by_row(each) if isinstance(pieces, Partitioned) else each(pieces.whole("predict()"))
    )


def _rows(result: Result, data: Any) -> Parts[Any]:
    if data is None:
        return result.with_rows("predict() without data").frames
    check_columns(needed := result.info.predictors, data)
    given = [name for name in result.info.groupings if name in column_names(data)]
    return select(data, list(dict.fromkeys([*needed, *given])))


def predict(
    model: Model,
    predictors: Callable[[int], Predictor],
    rows: pd.DataFrame | ModelFrame,
    kind: str = "response",
    alpha: float | None = None,
    cut: float = 0.5,
    remarks: bool = True,
) -> pd.Series | pd.DataFrame:
    """Predictions for a new frame, or for the fit's own with the rows that it left out."""
    values = _values(model, predictors, rows, kind, alpha, remarks)
    return _framed(model, kind, alpha, cut, predictors(0), values, rows.index)


def _values(
    model: Model,
    predictors: Callable[[int], Predictor],
    rows: pd.DataFrame | ModelFrame,
    kind: str,
    alpha: float | None,
    remarks: bool,
) -> Floats:
    info, index = model.info, rows.index
    wanted = list(dict.fromkeys([*info.predictors, *info.groupings]))
    if isinstance(rows, ModelFrame):
        kept = np.ones(len(rows), bool) if rows.kept is None else rows.kept
        pieces = [(kept, rows.columns, True), (~kept, rows.left_out, False)]
    else:
        present = [name for name in wanted if name in rows]
        pieces = [(np.ones(len(rows), bool), clean_columns(rows, present, {}), True)]
    predictor = predictors(len(index))
    names = _columns(model, predictor, kind) or model.equations
    values = np.full((1 if alpha is None else 4, len(names), len(index)), np.nan)
    for where, columns, strict in pieces:
        if where.any():
            used = {name: columns[name] for name in wanted if name in columns}
            data, usable = _codable(
                info, ModelFrame(used, index[where], info.context, strict=strict)
            )
            found = predictor.over(data, lambda block: predictor.values(block, kind, alpha))
            values[:, :, np.flatnonzero(where)[usable]] = found
            for remark in predictor.remarks(data) if remarks else ():
                warn(remark)
            _explain_gaps(model, predictor.estimate, int(np.isnan(found[0]).any(axis=0).sum()))
    return values


def _columns(model: Model, predictor: Predictor, kind: str) -> Sequence[Level]:
    """The names of a row's predictions, if it has several."""
    return model.equations * bool(model.categories) if kind == "link" else predictor.levels


def _framed(
    model: Model,
    kind: str,
    alpha: float | None,
    cut: float,
    predictor: Predictor,
    values: Floats,
    index: pd.Index,
) -> pd.Series | pd.DataFrame:
    if kind == "class":
        return _classes(model, values[0], index, cut)
    if not (names := _columns(model, predictor, kind)):
        if alpha is None:
            return pd.Series(values[0, 0], index, name=model.info.outcome.name)
        return pd.DataFrame(values[:, 0].T, index, INTERVAL_COLUMNS)
    columns = pd.Index(names, name=predictor.dimension)
    if alpha is not None:
        codes = np.indices(values.shape[:2]).reshape(2, -1)
        columns = pd.MultiIndex([INTERVAL_COLUMNS, columns], codes, names=[None, columns.name])
    return pd.DataFrame(values.reshape(len(columns), len(index)).T, index, columns)


def _codable(info: DesignInfo, frame: ModelFrame) -> tuple[ModelData, Mask]:
    """The rows that can be predicted. Those that the fit left out may have a level that it never
    saw, or a value that its terms cannot take, and are then passed over."""
    usable = ~frame.incomplete(info.inputs)
    data = code_predictors(info, frame.without(~usable))
    if frame.strict:
        return data, usable
    seen = np.ones(len(data), dtype=bool)
    for coded in [*data.values, () if data.offset is None else (data.offset,)]:
        seen &= np.isfinite(coded).all(axis=0) if isinstance(coded, tuple) else coded >= 0
    seen &= True if data.stratum is None else data.stratum >= 0
    usable[usable] = seen
    return data if seen.all() else data[seen], usable


def _explain_gaps(model: Model, estimate: Estimate, count: int) -> None:
    causes = [model.beyond_bounds] * (
        model.likelihood.bounds is not None or model.outcome_type.timed
    )
    if estimate.unidentified.size:
        causes.insert(0, "their combination of predictors is one that the data say nothing about")
    if count:
        warn(f"The prediction is missing for {counted(count, 'row')}: {', or '.join(causes)}.")


def check_cut(cut: float) -> None:
    """Refuse a cut value that is not a probability."""
    if not isinstance(cut, int | float) or not 0 <= cut <= 1:
        raise ModelError(f"⟦cut⟧ must be a probability between 0 and 1, not {cut!r}.")


def class_codes(means: Floats, cut: float) -> Any:
    """The most probable category; for a binary outcome, the event where p is at least `cut`."""
    # A p that equals the cut must not fall below it by rounding error.
    return (means[0] >= cut - 1e-12).astype(int) if len(means) == 1 else means.argmax(axis=0)


def _classes(model: Model, means: Floats, index: pd.Index, cut: float) -> pd.Series:
    outcome = model.info.outcome
    codes = np.where(np.isnan(means).any(axis=0), -1, class_codes(means, cut))
    numeric = not any(isinstance(level, str | bool) for level in outcome.levels)
    grouped = outcome.form in ("events", "proportion", "fraction")
    if numeric or grouped:
        levels = np.array((0, 1) if grouped else outcome.levels)
        return pd.Series(levels[codes], index, name=outcome.name).where(codes >= 0)
    ordered = model.outcome_type.ordered
    values = pd.Categorical.from_codes(codes, list(outcome.levels), ordered=ordered)
    return pd.Series(values, index, name=outcome.name)


def residuals(result: Result, kind: str) -> pd.Series | pd.DataFrame:
    """Residuals of one copy of each row, and NaN in the rows that were left out."""
    result.require("residuals()", RESIDUALS, IN_MEMORY)
    fitted, model = result.with_rows("residuals()"), result.model
    check_choice("kind", kind, model.residual_kinds + model.parameter_residual_kinds)
    matrix, from_model = fitted.rowwise.matrix, fitted.optimum.coordinates.from_model

    def block(eta: Floats, z: Compressed, rows: ModelData) -> Floats:
        if kind not in model.parameter_residual_kinds:
            return model.residuals(kind, eta, rows)
        return np.asarray((model.parameter_residuals(kind, matrix.rows(z), rows) @ from_model).T)

    values = fitted.joined(block)
    frame = on_input_index(fitted.whole()[0], values.T)
    if kind in model.parameter_residual_kinds:
        return frame.set_axis(pd.Index(model.keys, name="term"), axis="columns")
    if len(values) == 1:
        return frame[0].rename(f"{kind}_residual")
    return frame.set_axis(pd.Index(model.categories, name="outcome"), axis="columns")


def on_input_index(frame: ModelFrame, values: Floats) -> pd.DataFrame:
    """Values for the analysed rows, with NaN in the others."""
    if frame.kept is not None:
        analysed, values = values, np.full((len(frame.index), values.shape[1]), np.nan)
        values[frame.kept] = analysed
    return pd.DataFrame(values, frame.index, copy=False)
