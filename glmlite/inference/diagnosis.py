"""Putting into words what went wrong in a fit, and what to do about it."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.errors import ConvergenceWarning, DataWarning, SeparationWarning, counted, listing
from glmlite.base.notes import Note
from glmlite.design.info import Term
from glmlite.design.model_data import ModelData, cell_keys
from glmlite.inference.estimate import Estimate
from glmlite.inference.recipe import FitOptions
from glmlite.models.model import RISK_RATIO, Model
from glmlite.solvers.optimum import Optimum

_MOST_CELLS_NAMED = 6


def diagnose(recipe: FitOptions, estimate: Estimate, optimum: Optimum) -> tuple[list[Note], bool]:
    """Notes on the fit, and whether it reached a finite maximum."""
    notes, model, maximum = [], estimate.model, optimum.newton or optimum
    if len(estimate.redundant):
        names = dict.fromkeys(model.parameters[place].name for place in estimate.redundant)
        within = " or constant within the matched sets" * (recipe.kind == "conditional")
        text = (
            f"Redundant, and so not estimated: {listing(names)}. Such a column is a combination "
            f"of those before it, or empty{within}. The other estimates are those of the model "
            "without it."
        )
        notes.append(Note("fit", text, warning=DataWarning))
    if maximum.separation is not None:
        notes.append(Note("fit", _separation(recipe, model, maximum), warning=SeparationWarning))
    if not optimum.run.converged and not (optimum.newton and maximum.separation):
        notes.append(Note("fit", _stopped_short(recipe, optimum), warning=ConvergenceWarning))
    if optimum.on_bounds:
        notes.append(Note("fit", _on_boundary(model), warning=ConvergenceWarning))
    if (
        model.likelihood.name == "poisson"
        and model.ratio_name == RISK_RATIO
        and not recipe.is_robust
    ):
        text = (
            "A binary outcome varies less than a count, so Poisson's standard errors for these "
            'risk ratios are too large. For valid ones add vcov="HC0".'
        )
        notes.append(Note("fit", text))
    if model.likelihood.theta == np.inf:
        text = (
            "The counts vary no more than Poisson counts do, so the dispersion is 0 (theta is "
            'infinite) and this is the fit of family="poisson".'
        )
        notes.append(Note("fit", text, warning=ConvergenceWarning))
    return notes, optimum.run.converged and maximum.separation is None


def _separation(recipe: FitOptions, model: Model, optimum: Optimum) -> str:
    assert optimum.separation is not None
    to_model, direction = optimum.coordinates.to_model, optimum.separation.direction
    running = np.abs(to_model @ direction) > 1e-9 * np.linalg.norm(
        to_model, axis=1
    ) * np.linalg.norm(direction)
    moving = [model.parameters[place].heading.term for place in np.flatnonzero(running)]
    terms = [term for term in dict.fromkeys(moving) if term.variables]
    cells = [text for term in terms for text in _empty_cells(model, optimum, term)]
    if len(cells) > _MOST_CELLS_NAMED:
        cells[_MOST_CELLS_NAMED:] = [f"and {len(cells) - _MOST_CELLS_NAMED:,} more such"]
    complete = optimum.separation.complete
    cause = "; ".join(cells) or (
        f"{'together they predict' if len(terms) > 1 else 'it predicts'} the outcome perfectly "
        f"in {'all' if complete else 'some'} rows"
    )
    if recipe.kind in ("glm", "multinomial") and model.likelihood.name in _FIRTH_MODELS:
        remedy = 'For finite estimates use ⟦method="firth"⟧, or merge sparse levels'
    else:
        remedy = "Merge sparse levels or outcome categories, or remove the term"
    if not recipe.is_robust and recipe.method == "irls":
        remedy += '; ⟦conf_int(method="profile")‖--ci profile⟧ gives one-sided limits'
    result = (
        "The likelihood has no maximum, so these estimates grow for as long as the ascent runs"
        if recipe.method in ("gradient", "sgd")
        else "The estimates concerned are infinite and shown as not estimable; any others are valid"
    )
    return (
        f"{'Complete' if complete else 'Quasi-complete'} separation by "
        f"{', '.join(term.name for term in terms) or 'the constant'}: {cause}. {result}. {remedy}."
    )


_FIRTH_MODELS = ("binomial", "poisson", "multinomial")


def _empty_cells(model: Model, optimum: Optimum, term: Term) -> Iterator[str]:
    """The levels of a term in which some outcome never occurs."""
    variables = [model.info.variables[place] for place in term.variables]
    if model.kind == "conditional" or any(len(v.fields) > 1 and not v.levels for v in variables):
        return
    levels = [variable.levels or (0, 1) for variable in variables]
    shape = [len(each) for each in levels]
    totals = optimum.problem.parts.total(partial(_outcome_totals, model, term, shape))
    outcome = model.info.outcome
    for cell in np.flatnonzero((totals == 0).any(axis=0) & (totals > 0).any(axis=0)):
        places = np.unravel_index(cell, shape)
        where = " and ".join(
            f"{variable.expression.column or variable.name} = {listing([each[place]])}"
            for variable, each, place in zip(variables, levels, places, strict=True)
        )
        seen = totals[:, cell] > 0
        if not outcome.levels or not (model.is_binomial or model.has_categories):
            yield f"every count is 0 where {where}"
        elif model.is_binomial and outcome.form != "category":
            yield f"there are {'only' if seen[1] else 'no'} events where {where}"
        elif seen.sum() == 1:
            yield (
                f"{outcome.name} is always {listing([outcome.levels[seen.argmax()]])} where {where}"
            )
        else:
            absent = [
                level for level, occurs in zip(outcome.levels, seen, strict=True) if not occurs
            ]
            yield f"{outcome.name} is never {listing(absent)} where {where}"


def _outcome_totals(model: Model, term: Term, shape: list[int], design: ModelData) -> Floats:
    """Each outcome's total in each cell; NaN if a variable is neither a factor nor 0 and 1."""
    rows = design[:]
    binary = 1 - rows.y if model.is_binomial else np.ones(len(rows))
    shares = rows.y if model.has_categories else np.array([binary, rows.y])
    codes = [v[0] if isinstance(v, tuple) else v for v in (rows.values[p] for p in term.variables)]
    size = int(np.prod(shape))
    if any(code.dtype.kind == "f" and not np.isin(code, (0, 1)).all() for code in codes):
        return np.full((len(shares), size), np.nan)
    keys = cell_keys(codes, shape, len(rows))
    return np.array([np.bincount(keys, share, size) for share in shares])


def _stopped_short(recipe: FitOptions, optimum: Optimum) -> str:
    steps, distance = len(optimum.run.path) - 1, optimum.run.distance
    remedy = "Raise control=gl.Control(max_iter=...), or simplify the model"
    if optimum.newton is not None:
        maximum, to_model = optimum.newton, optimum.coordinates.to_model
        errors = np.linalg.norm(to_model @ maximum.inverse_root(maximum.information())[0], axis=1)
        distance = np.nanmax(np.abs(to_model @ (optimum.point - maximum.point)) / errors)
        remedy = 'Raise max_iter, change or leave out learning_rate, or use method="irls"'
    return (
        f"The fit did not converge: after {counted(steps, 'iteration')} it stopped about "
        f"{distance:.3g} standard errors short of the maximum, so its figures are not reliable. "
        f"{remedy}."
    )


def _on_boundary(model: Model) -> str:
    if model.has_categories:
        return (
            "With free slopes the cumulative curves would cross and give negative probabilities. "
            "The estimates are held on the boundary, where the curves touch, and the usual "
            "standard errors and tests do not hold there. Keep more terms parallel, merge sparse "
            'categories, or use kind="adjacent" or multinomial().'
        )
    edge = "risk of 0 or 1" if model.is_binomial else "mean of 0"
    edge = "risk of 1" if model.is_binomial and model.likelihood.link.name == "log" else edge
    other = "a logistic model with standardize()" if model.is_binomial else "the log link"
    if model.is_binomial and model.likelihood.link.name == "log":
        other += ', or family="poisson" with vcov="HC0"'
    return (
        f"The maximum is on the boundary: some rows have a fitted {edge}. The usual standard "
        f'errors and Wald tests do not hold there. Use conf_int(method="profile"), or {other}.'
    )
