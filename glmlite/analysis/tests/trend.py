"""The test for trend across a factor's levels."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from glmlite.analysis.coefficients import coefficients, default_interval
from glmlite.analysis.effect_tables import effects_table, grouped
from glmlite.analysis.needs import Fit, analysis, cautioned, sampled_of
from glmlite.analysis.wording import inference_sentence
from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError, listing, warn
from glmlite.data.columns import as_categories
from glmlite.design.info import DesignInfo, Variable
from glmlite.design.model_frame import ModelFrame
from glmlite.design.observed_levels import ObservedLevels
from glmlite.design.terms import find_term
from glmlite.fitting.pipeline import refit
from glmlite.fitting.result import Sampled
from glmlite.formula.expression import Expression
from glmlite.output.documents import Table
from glmlite.results.capabilities import DATA


@analysis(DATA, caveats=False)
def trend(
    fit: Fit, variable: str, *, scores: Sequence[float] | None = None, alpha: float = 0.05
) -> Table:
    """Refit with a factor's levels as numbers, and test their slope.

    Parameters
    ----------
    scores : list of float
        A number for each level; by default 0, 1, 2 and so on.

    Examples
    --------
    >>> fit = gl.glm("low ~ cut(lwt, [110, 140]) + smoke", birthwt)
    >>> bool(gl.trend(fit, "lwt").to_frame()["ratio"].item() < 1)
    True
    """
    fitted = sampled_of(fit)
    info, term = fitted.info, find_term(fitted.info, variable, "trend()")
    factor = info.variables[term.variables[0]]
    if len(term.variables) > 1 or not factor.levels:
        raise ModelError(
            f"trend() is for a categorical predictor. The slope of {term.name} is its trend."
        )
    if any(other.contains(term) for other in info.effects):
        raise ModelError(
            f"{term.name} is in an interaction, so it has no one trend. Refit without that term."
        )
    try:
        numbers = np.array(range(len(factor.levels)) if scores is None else scores, dtype=float)
    except (TypeError, ValueError):
        numbers = np.zeros(0)
    if (
        numbers.shape != (len(factor.levels),)
        or not np.isfinite(numbers).all()
        or not np.ptp(numbers)
    ):
        raise ModelError(
            f"scores must be a number for each of {listing(factor.levels)}, not all equal."
        )
    if scores is None and not _is_ordered(fitted, factor):
        warn(
            f"The order of {term.name} is not known, and is taken as {listing(factor.levels)}. "
            "Give it with levels= when you fit the model, or pass scores=."
        )
    scored = Expression.of_column(f"{term.name} score")
    frames = fitted.frames.map(partial(_with_scores, info, factor, scored.text, numbers))
    terms = [(scored,) if t == (factor.expression,) else t for t in fitted.spec.formula.terms]
    if not info.has_intercept and len(term.columns) == len(factor.levels):
        terms.insert(0, ())  # the factor's columns held the intercept
    refitted, ci = refit(fitted, terms, {scored.text: term.name}, frames), default_interval(fitted)
    slope = next(each for each in refitted.info.terms if each.name == scored.text)
    frame = coefficients(refitted, alpha, ci, refitted.model.places_of(slope)).drop(columns="level")
    name = factor.expression.column or factor.name
    frame = frame.assign(term=term.name, variable=name)
    frame["_label"] = f"{info.column_label(name)}: per unit of score"
    given = ", ".join(f"{v} = {score:g}" for v, score in zip(factor.levels, numbers, strict=True))
    notes = [inference_sentence(fitted, ci, alpha), f"The other terms are kept. Scores: {given}."]
    frame, header = grouped(fitted, frame), fitted.model.effect.short
    table = effects_table("Test for Trend", frame, header, alpha, [*notes, fitted.model.equation])
    return cautioned(table, refitted)


def _is_ordered(fitted: Sampled, factor: Variable) -> bool:
    if len(factor.levels) == 2:
        return True
    states = fitted.info.states

    def observe(frame: ModelFrame) -> ObservedLevels | None:
        column = frame.column(factor.expression, states) if len(frame) else None
        return None if column is None else ObservedLevels.of(as_categories(column))

    return fitted.frames.total(observe).order_is_known


def _with_scores(
    info: DesignInfo, factor: Variable, name: str, scores: Floats, frame: ModelFrame
) -> ModelFrame:
    if not len(frame):
        return frame
    return frame.with_columns({name: scores[np.asarray(factor.code(frame, info.states))]})
