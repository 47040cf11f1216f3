"""Tests of a term's shape: a trend across ordered levels, and a straight line against a spline."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from glmlite.base.errors import FormulaError, ModelError, listing, warn
from glmlite.data.columns import as_categories
from glmlite.data.levels import reads_as_scale
from glmlite.data.partitions import Parts
from glmlite.design.info import DesignInfo, Term, Variable
from glmlite.design.model_frame import ModelFrame
from glmlite.design.observed_levels import ObservedLevels
from glmlite.formula.expression import Expression, Names
from glmlite.inference.coefficients import coefficients, default_interval
from glmlite.inference.exposures import natural_exposure
from glmlite.inference.findings import Findings
from glmlite.inference.fitting import refit
from glmlite.inference.recipe import find_term
from glmlite.inference.result import Fitted, Result
from glmlite.inference.tests import joint_test, name_of_test, usual_test


def _replaced(
    fitted: Fitted, term: Term, new: Expression, samples: Parts[ModelFrame] | None = None
) -> tuple[Fitted, Term]:
    """The refit in which `new` stands for the main effect `term`, and the term that it makes."""
    variable = fitted.info.variables[term.variables[0]]
    old = (variable.expression,)
    terms = [(new,) if each == old else each for each in fitted.spec.formula.terms]
    if not fitted.info.has_intercept and len(term.columns) == len(variable.levels):
        terms.insert(0, ())  # the factor's columns held the intercept
    refitted = refit(fitted, terms, {new.text: term.name}, samples)
    return refitted, next(each for each in refitted.info.terms if each.name == new.text)


def trend(result: Result, name: str, scores: Sequence[float] | None, alpha: float) -> Findings:
    """Refit with the factor's levels as numbers, and test their slope."""
    fitted = result.with_rows("trend()")
    info, term = fitted.info, find_term(fitted.info, name, "trend()")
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
    samples = fitted.samples.map(partial(_with_scores, info, factor, scored.text, numbers))
    refitted, slope = _replaced(fitted, term, scored, samples)
    frame = coefficients(
        refitted, alpha, default_interval(refitted), refitted.model.places_of(slope)
    )
    frame = frame.assign(term=term.name, variable=factor.expression.column or factor.name).drop(
        columns="level"
    )
    listed = ", ".join(
        f"{level} = {score:g}" for level, score in zip(factor.levels, numbers, strict=True)
    )
    notes = [f"The other terms are kept. Scores: {listed}."]
    return Findings(
        frame, (*notes, *(note.text for note in refitted.notes if note.concerns_estimates))
    )


def _is_ordered(fitted: Fitted, factor: Variable) -> bool:
    if len(factor.levels) == 2 or reads_as_scale(factor.levels):
        return True
    states = fitted.info.states
    observed = fitted.samples.total(
        lambda sample: (
            ObservedLevels.of(as_categories(sample.column(factor.expression, states)))
            if len(sample)
            else None
        )
    )
    return bool(observed.declared)


def _with_scores(
    info: DesignInfo, factor: Variable, name: str, scores: np.ndarray, sample: ModelFrame
) -> ModelFrame:
    return (
        sample.with_columns({name: scores[np.asarray(factor.code(sample, info.states))]})
        if len(sample)
        else sample
    )


def linearity(result: Result, knots: int) -> Findings:
    """For each numeric main effect, test the curved columns of a restricted cubic spline."""
    fitted = result.with_rows("linearity()")
    info, test = fitted.info, usual_test(fitted)
    if not isinstance(knots, int) or not 3 <= knots <= 10:
        raise ModelError(f"knots must be a whole number from 3 to 10, not {knots!r}.")
    mains = {
        term: info.variables[term.variables[0]] for term in info.effects if len(term.variables) == 1
    }
    records, skipped = [], []
    for term, variable in mains.items():
        if variable.levels or len(variable.fields) > 1:
            continue
        columns = set(variable.expression.columns)
        if any(
            columns & set(other.expression.columns)
            for other in mains.values()
            if other is not variable
        ):
            skipped.append(f"{term.name} (already curved by another term)")
            continue
        inner = variable.expression.code.removeprefix("{").removesuffix("}")
        spline = Names(fitted.spec.columns, info.context).expression(f"rcs({inner}, {knots})")
        try:
            refitted, curve = _replaced(fitted, term, spline)
        except FormulaError:
            if natural_exposure(fitted, variable.expression.columns[0]) is None:  # no indicator
                skipped.append(f"{term.name} (too few distinct values for {knots} knots)")
            continue
        places = refitted.model.places_of(curve)
        curved = [p for p in places if refitted.model.parameters[p].heading.parts[0][1] != "1"]
        records.append({"term": term.name} | joint_test(refitted, np.array(curved), test).record())
    notes = [
        f"{name_of_test(fitted, test)} test of each term against a restricted cubic spline with "
        f"{knots} knots. A small p-value speaks against a straight line: write rcs(x, {knots})."
    ]
    notes += [f"Not tested: {', '.join(skipped)}."] if skipped else []
    if not records:
        raise ModelError(
            " ".join(["The model has no numeric term whose linearity can be tested.", *notes[1:]])
        )
    return Findings(pd.DataFrame(records), tuple(notes))
