"""The test for trend across a factor's levels."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from glmlite.analysis.coefficients import coefficients, default_interval
from glmlite.analysis.effect_tables import effects_table, grouped
from glmlite.analysis.needs import Fit, analysis, cautioned, sampled_of
from glmlite.analysis.wording import inference_sentence
from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError, listed, listing, warn
from glmlite.data.columns import Column, as_categories
from glmlite.design.info import DesignInfo, Term, Variable
from glmlite.design.labels import paper_label
from glmlite.design.model_frame import ModelFrame
from glmlite.design.observed_levels import ObservedLevels
from glmlite.design.ranges import figures, quantile_state
from glmlite.design.terms import find_term
from glmlite.fitting.pipeline import refit
from glmlite.fitting.result import Sampled
from glmlite.formula.expression import Expression
from glmlite.formula.transforms import quantile_names
from glmlite.output.documents import Table
from glmlite.results.capabilities import DATA


@analysis(DATA, caveats=False)
def trend(
    fit: Fit, variable: str, *, scores: Sequence[float] | None = None, alpha: float = 0.05
) -> Table:
    """Test for a trend across the levels of a factor.

    The model is fitted again with a score for each level in place of the factor.

    Parameters
    ----------
    fit : Fit
        A model with the factor as a main effect, and in no interaction.
    variable : str
        The name of the factor, or of its column.
    scores : list of float
        A number for each level. By default they are 0, 1, 2 and so on, and for `quantiles` the
        median of each group.
    alpha : float
        The interval has a confidence of 1 - alpha.

    Returns
    -------
    Table
        The effect of one unit of score, with its interval and the p-value for trend.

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
    scored = Scored.of(fitted, term) if scores is None else Scored(term, _checked(factor, scores))
    if scores is None and not is_ordered(fitted, factor):
        warn(
            f"The order of {term.name} is not known, and is taken as {listing(factor.levels)}. "
            "Give it with levels= when you fit the model, or pass scores=."
        )
    (refitted, slope), ci = trend_fit(fitted, scored), default_interval(fitted)
    frame = coefficients(refitted, alpha, ci, refitted.model.places_of(slope)).drop(columns="level")
    frame = frame.assign(term=term.name, variable=factor.expression.column or factor.name)
    frame["_label"] = f"{paper_label(info, factor).in_prose}: per unit of score"
    pairs = zip(factor.levels, scored.scores, strict=True)
    given = ", ".join(f"{info.level_label(factor, level)} = {score:g}" for level, score in pairs)
    which = "Scores, each the median of its group" if scored.are_medians else "Scores"
    notes = [inference_sentence(fitted, ci, alpha), f"The other terms are kept. {which}: {given}."]
    frame, header = grouped(fitted, frame), fitted.model.effect.short
    table = effects_table("Test for Trend", frame, header, alpha, [*notes, fitted.model.equation])
    return cautioned(table, refitted)


@dataclass(frozen=True, eq=False)
class Scored:
    """The main effect of a factor, with a score for each of its levels."""

    term: Term
    scores: Floats
    are_medians: bool = False

    @classmethod
    def of(cls, fitted: Sampled, term: Term) -> "Scored":
        """The usual scores: the medians of quantile groups, and otherwise 0, 1, 2 and so on."""
        factor = fitted.info.variables[term.variables[0]]
        if state := quantile_state(factor.expression, fitted.info.states):
            medians = dict(zip(quantile_names(state["ranks"]), state["medians"], strict=True))
            return cls(term, np.array([medians[str(level)] for level in factor.levels]), True)
        return cls(term, np.arange(len(factor.levels), dtype=float))

    @property
    def expression(self) -> Expression:
        return Expression.of_column(f"{self.term.name} score")

    def terms(self, fitted: Sampled, number: Expression) -> list[tuple[Expression, ...]]:
        """The fit's terms, with a number in the factor's place."""
        factor = fitted.info.variables[self.term.variables[0]]
        terms = [(number,) if t == (factor.expression,) else t for t in fitted.spec.formula.terms]
        held_intercept = len(self.term.columns) == len(factor.levels)
        return [(), *terms] if held_intercept and not fitted.info.has_intercept else terms


def trend_fit(fitted: Sampled, scored: Scored) -> tuple[Sampled, Term]:
    """The fit with the scores in the factor's place, and their term in it."""
    info, name = fitted.info, scored.expression.text
    factor = info.variables[scored.term.variables[0]]
    frames = fitted.frames.map(partial(with_column, info, factor, name, scored.scores))
    terms = scored.terms(fitted, scored.expression)
    refitted = refit(fitted, terms, {name: scored.term.name}, frames)
    return refitted, next(term for term in refitted.info.terms if term.name == name)


def scores_sentence(scored: Scored) -> str:
    """The scores, to follow the words `a model with`."""
    scores = listed(figures(scored.scores.tolist()))
    if scored.are_medians:
        return f"the median of each group ({scores}) as a continuous variable"
    return f"its levels scored {scores}"


def _checked(factor: Variable, scores: Sequence[float]) -> Floats:
    try:
        numbers = np.array(scores, dtype=float)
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
    return numbers


def is_ordered(fitted: Sampled, factor: Variable, codes: bool = True) -> bool:
    """Whether the order of a factor's levels was stated or can be read from them. Bare numbers,
    which may be the `codes` of names, count unless told not to."""
    if len(factor.levels) == 2:
        return True
    states = fitted.info.states

    def observe(frame: ModelFrame) -> ObservedLevels | None:
        column = frame.column(factor.expression, states) if len(frame) else None
        return None if column is None else ObservedLevels.of(as_categories(column))

    observed = fitted.frames.total(observe)
    return observed.order_is_known and (codes or observed.origin != "numbers")


def with_column(
    info: DesignInfo, factor: Variable, name: str, by_level: Column, frame: ModelFrame
) -> ModelFrame:
    """The rows with one more column, which has a value for each of the factor's levels."""
    if not len(frame):
        return frame
    return frame.with_columns(
        {name: by_level[np.asarray(factor.code(frame, info.states), np.int64)]}
    )
