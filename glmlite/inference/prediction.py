"""Predictions and residuals, on the index of the frame they are for."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats, Mask
from glmlite.base.deferred import special
from glmlite.base.errors import DataError, ModelError, check_choice, counted, listing, warn
from glmlite.data.frames import column_names, select
from glmlite.data.partitions import Partitioned, Parts
from glmlite.design.blocks import join_blocks
from glmlite.design.matrix import Compressed, DesignMatrix
from glmlite.design.model_data import ModelData, code_predictors
from glmlite.design.model_frame import ModelFrame, clean_columns, incomplete_rows
from glmlite.inference.estimate import Estimate, critical_value
from glmlite.inference.result import Fitted, Result
from glmlite.likelihoods.conditional import Conditional
from glmlite.likelihoods.glm import Glm
from glmlite.likelihoods.likelihood import FAR, STILL

INTERVAL_COLUMNS = ("estimate", "std_error", "ci_low", "ci_high")


@dataclass(frozen=True)
class Predictor:
    """The linear predictors and means of any rows, from the estimate alone."""

    estimate: Estimate
    rows: int

    @cached_property
    def matrix(self) -> DesignMatrix:
        model = self.estimate.model
        return DesignMatrix.plan(model.info, self.rows).chosen(model.columns, model.signs)

    def _times(self, z: Compressed, parameters: Floats) -> Floats:
        return z.dot(self.matrix.spread(parameters[self.estimate.model.layout.places]))

    def linear(self, z: Compressed, block: ModelData) -> Floats:
        """eta; at its limit under separation, and NaN where the data do not determine it."""
        estimate, model = self.estimate, self.estimate.model
        eta = self._times(z, estimate.point)
        eta += 0 if block.offset is None else model.slope_sign * block.offset
        unknown = np.zeros(len(block), dtype=bool)
        for direction in estimate.unidentified.T:
            unknown |= (np.abs(self._times(z, direction)) > STILL).any(axis=0)
        if model.kind == "conditional":  # what is constant within sets is simply left out
            unknown &= estimate.direction is not None
        if estimate.direction is not None:
            direction = self._times(z, estimate.direction)
            unknown &= (np.abs(direction) < STILL).all(axis=0)
            limit = model.likelihood.at_limit if model.kind != "conditional" else _each_at_limit
            eta = limit(eta, direction)
        eta[:, unknown] = np.nan
        return eta

    def link(self, z: Compressed, block: ModelData) -> Floats:
        """`linear`, with true infinities."""
        eta, direction = self.linear(z, block), self.estimate.direction
        speed = np.zeros_like(eta) if direction is None else self._times(z, direction)
        return np.where(np.abs(speed) < STILL, eta, np.sign(speed) * np.inf)

    def means(self, block: ModelData) -> Floats:
        return self.estimate.model.likelihood.mean(self.linear(self.matrix.compress(block), block))

    def gradient(self, z: Compressed, slopes: Floats) -> Floats:
        """The gradient of a sum over the block, given its slopes in each row's eta."""
        return self.estimate.model.layout.gather(self.matrix.gather(z.transposed_dot(slopes)))

    def errors(self, z: Compressed, slopes: Floats) -> Floats:
        """The standard error, in each row, of each function whose slopes in eta are given."""
        x, layout, root = self.matrix.rows(z), self.estimate.model.layout, self.estimate.root
        return np.array([np.linalg.norm(layout.gradients(x, s) @ root, axis=1) for s in slopes])

    def over(self, design: ModelData, function: Callable[[ModelData], Floats]) -> Floats:
        joined: Floats = join_blocks(design, function, self.matrix.block_rows)
        return joined

    def values(self, block: ModelData, kind: str, alpha: float | None) -> Floats:
        """Predictions as (1, columns, rows), or with `INTERVAL_COLUMNS` as (4, columns, rows)."""
        z, likelihood = self.matrix.compress(block), self.estimate.model.likelihood
        eta = self.link(z, block) if kind == "link" else self.linear(z, block)
        centre = eta if kind == "link" else likelihood.mean(eta)
        if alpha is None:
            return centre[None]
        critical = critical_value(alpha, self.estimate.df)
        if kind != "link" and self.estimate.model.has_categories:
            # On the logit scale, so that a probability's limits stay between 0 and 1.
            errors = self.errors(z, likelihood.mean_gradient(eta))
            reach = critical * errors / (centre * (1 - centre))
            low, high = special.expit(special.logit(centre) + np.array([-reach, reach]))
            return np.array([centre, errors, low, high])
        unit = np.eye(len(eta))[:, :, None] * np.ones(len(block))
        errors = np.where(np.abs(eta) < FAR, self.errors(z, unit), np.nan)
        low, high = eta - critical * errors, eta + critical * errors
        if kind != "link":
            low, high = np.sort([self._mean_in_range(end) for end in (low, high)], axis=0)
            errors = errors * np.abs(likelihood.mean_gradient(eta)[0])
        return np.where(np.isnan(centre), np.nan, [centre, errors, low, high])

    def _mean_in_range(self, eta: Floats) -> Floats:
        likelihood = self.estimate.model.likelihood
        if likelihood.bounds is not None:
            eta = eta + likelihood.bounds.normals.T @ np.minimum(likelihood.bounds.slack(eta), 0)
        return likelihood.mean(eta)


def _each_at_limit(eta: Floats, direction: Floats) -> Floats:
    return np.where(np.abs(direction) < STILL, eta, np.sign(direction) * FAR)


def check_columns(needed: list[str], data: Any) -> None:
    """Refuse new data that lack a column."""
    available = column_names(data)
    if absent := [name for name in needed if name not in available]:
        raise DataError(
            f"The model needs the column {listing(absent)}, which the data lack. They have "
            f"{listing(available, 12)}."
        )


def predict_for(result: Result, data: Any, kind: str, alpha: float | None, cut: float) -> Any:
    """Predictions for any kind of frame, or for the fit's own rows; lazy where they are in Dask."""
    if data is None:
        pieces: Parts[Any] = result.with_rows("predict() without data").samples
    else:
        check_columns(result.info.predictors, data)
        pieces = select(data, result.info.predictors)
    predict_piece = partial(predict, result.without_rows(), kind=kind, alpha=alpha, cut=cut)
    if not isinstance(pieces, Partitioned):
        return predict_piece(pieces.whole("predict()"))
    empty = pd.DataFrame(columns=result.info.predictors, dtype=float)
    return pieces.as_frame(predict_piece, like=predict_piece(empty))


def predict(
    result: Result, rows: pd.DataFrame | ModelFrame, kind: str, alpha: float | None, cut: float
) -> pd.Series | pd.DataFrame:
    """Predictions for a new frame, or for the fit's own sample with the rows it left out."""
    model, info = result.model, result.info
    check_choice("kind", kind, ("response", "link", "class"))
    if kind == "class" and not (model.has_binary_outcome or model.has_categories):
        raise ModelError(
            'kind="class" is for binary, nominal and ordinal outcomes. Use "response".'
        )
    if kind == "class" and alpha is not None:
        raise ModelError('A class has no interval. Use kind="response", or interval=False.')
    if isinstance(rows, ModelFrame):
        index, kept = rows.index, np.ones(len(rows), bool) if rows.kept is None else rows.kept
        pieces = [(kept, rows.columns), (~kept, rows.left_out)]
    else:
        index = rows.index
        pieces = [(np.ones(len(rows), bool), clean_columns(rows, info.predictors, {}))]
    predictor = Predictor(result.estimate, len(index))
    names = model.equations if kind == "link" or not model.has_categories else info.outcome.levels
    values = np.full((1 if alpha is None else 4, len(names), len(index)), np.nan)
    for where, columns in pieces:
        if where.any():
            used = {name: columns[name] for name in info.predictors}
            strict = not isinstance(rows, ModelFrame) or columns is rows.columns
            sample = ModelFrame(used, index[where], info.context, strict=strict)
            design, usable = _codable(result, sample)
            found = predictor.over(design, lambda block: predictor.values(block, kind, alpha))
            values[:, :, np.flatnonzero(where)[usable]] = found
            _explain_gaps(result, int(np.isnan(found[0]).any(axis=0).sum()))
    if kind == "class":
        return _classes(result, values[0], index, cut)
    if len(names) == 1 and not model.has_categories:
        if alpha is None:
            return pd.Series(values[0, 0], index, name=info.outcome.name)
        return pd.DataFrame(values[:, 0].T, index, INTERVAL_COLUMNS)
    columns = pd.Index(names, name="outcome")
    if alpha is not None:
        codes = np.indices(values.shape[:2]).reshape(2, -1)
        columns = pd.MultiIndex([INTERVAL_COLUMNS, columns], codes, names=[None, "outcome"])
    return pd.DataFrame(values.reshape(len(columns), len(index)).T, index, columns)


def _codable(result: Result, sample: ModelFrame) -> tuple[ModelData, Mask]:
    """The rows that can be predicted. Those that the fit left out may have a level that it never
    saw, or a value that its terms cannot take, and are then passed over."""
    usable = ~incomplete_rows(sample.columns, len(sample))[0]
    design = code_predictors(result.info, sample.without(~usable))
    if sample.strict:
        return design, usable
    seen = np.ones(len(design), dtype=bool)
    for coded in [*design.values, () if design.offset is None else (design.offset,)]:
        seen &= np.isfinite(coded).all(axis=0) if isinstance(coded, tuple) else coded >= 0
    usable[usable] = seen
    return design if seen.all() else design[seen], usable


def _explain_gaps(result: Result, count: int) -> None:
    if not count:
        return
    causes = []
    if result.estimate.unidentified.size:
        causes.append("their combination of predictors is one that the data say nothing about")
    if result.model.has_categories and result.model.likelihood.bounds is not None:
        causes.append("the cumulative curves cross there, which would give negative probabilities")
    elif result.model.likelihood.bounds is not None:
        causes.append("the model gives them an impossible mean, such as a risk above 1")
    warn(f"The prediction is missing for {counted(count, 'row')}: {', or '.join(causes)}.")


def check_cut(cut: float) -> None:
    """Refuse a cut value that is not a probability."""
    if not isinstance(cut, int | float) or not 0 <= cut <= 1:
        raise ModelError(f"cut must be a probability between 0 and 1, not {cut!r}.")


def class_codes(means: Floats, cut: float) -> Any:
    """The most probable category; for a binary outcome, the event where p is at least `cut`."""
    # A p that equals the cut must not fall below it by rounding error.
    return (means[0] >= cut - 1e-12).astype(int) if len(means) == 1 else means.argmax(axis=0)


def _classes(result: Result, means: Floats, index: pd.Index, cut: float) -> pd.Series:
    check_cut(cut)
    outcome = result.info.outcome
    codes = np.where(np.isnan(means).any(axis=0), -1, class_codes(means, cut))
    numeric = not any(isinstance(level, str | bool) for level in outcome.levels)
    grouped = outcome.form in ("events", "proportion", "fraction")
    if numeric or grouped:
        levels = np.array((0, 1) if grouped else outcome.levels)
        return pd.Series(levels[codes], index, name=outcome.name).where(codes >= 0)
    ordered = result.model.kind == "ordinal"
    values = pd.Categorical.from_codes(codes, list(outcome.levels), ordered=ordered)
    return pd.Series(values, index, name=outcome.name)


def residuals(fitted: Fitted, kind: str) -> pd.Series | pd.DataFrame:
    """Residuals of one copy of each row, and NaN in the rows that were left out."""
    check_choice("kind", kind, ("deviance", "pearson", "response", "working"))
    sample, model = fitted.samples.whole("residuals()"), fitted.model
    if kind == "working" and not isinstance(model.likelihood, Glm):
        raise ModelError(
            'Working residuals are for glm(). Use "deviance", "pearson" or "response".'
        )
    values = fitted.joined(lambda eta, _, rows: residual_values(fitted, kind, eta, rows))
    frame = on_input_index(sample, values.T)
    if len(values) == 1:
        return frame[0].rename(f"{kind}_residual")
    return frame.set_axis(pd.Index(model.info.outcome.levels, name="outcome"), axis="columns")


def residual_values(fitted: Fitted, kind: str, eta: Floats, rows: ModelData) -> Floats:
    """With several categories there is no sign: deviance residuals are one column of sizes."""
    likelihood = fitted.model.likelihood
    matched = isinstance(likelihood, Conditional)
    mean = (
        likelihood.chances(eta, rows)[None]
        if isinstance(likelihood, Conditional)
        else likelihood.mean(eta)
    )
    raw = rows.y - mean
    if kind == "response":
        return raw
    if kind == "working":
        return np.asarray(raw / likelihood.mean_gradient(eta)[0])
    if fitted.model.has_categories and kind == "pearson":
        return np.where(raw == 0, 0, raw * np.sqrt(rows.weight / rows.copies / mean))
    squares = (likelihood.pearson if kind == "pearson" else likelihood.deviances)(eta, rows)
    if matched and kind == "deviance":  # as R's clogit: the deviance of y as a count
        squares = 2 * rows.copies * special.kl_div(rows.y, mean[0])
    sizes = np.sqrt(squares / rows.copies)[None]
    return sizes if fitted.model.has_categories else np.sign(raw) * sizes


def on_input_index(sample: ModelFrame, values: Floats) -> pd.DataFrame:
    """Values for the analysed rows, with NaN in the others."""
    if sample.kept is not None:
        analysed, values = values, np.full((len(sample.index), values.shape[1]), np.nan)
        values[sample.kept] = analysed
    return pd.DataFrame(values, sample.index, copy=False)
