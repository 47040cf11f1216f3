"""Putting into words what went wrong in a fit, and what to do about it."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from glmlite.base.arrays import Floats, Mask
from glmlite.base.errors import (
    ConvergenceWarning,
    DataWarning,
    GlmliteWarning,
    SeparationWarning,
    counted,
    listing,
)
from glmlite.base.matrices import row_lengths
from glmlite.base.notes import Note
from glmlite.design.info import Term
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData, cell_keys
from glmlite.fitting.result import FitOptions, as_comparisons, may_penalise, shares
from glmlite.models.protocol import Model
from glmlite.results.capabilities import FULL_MATRIX, LIKELIHOOD, UNIT_SCORES, Lack
from glmlite.results.estimate import Estimate
from glmlite.results.estimation import Estimation
from glmlite.solvers.optimum import Optimum

_MOST_CELLS_NAMED = 6
_PROFILE = '⟦conf_int(method="profile")‖--ci profile⟧'


def diagnose(options: FitOptions, estimate: Estimate, estimation: Estimation) -> Iterator[Note]:
    """The caveats that any fit may need."""
    model, optimum = options.model, estimation.optimum
    maximum = optimum.newton or optimum
    if len(estimate.redundant):
        yield _redundancy(model, estimate)
    if maximum.separation is not None:
        yield _separation(options, maximum, ascending=optimum.newton is not None)
    elif not optimum.run.converged:
        yield _stopped_short(optimum)
    elif estimate.unidentified.shape[1] > len(estimate.redundant):
        cause = "The likelihood is flat in some direction at the estimate, so some coefficients "
        yield _caveat(
            "flat", f"{cause}are not determined.", "Simplify the model.", ConvergenceWarning
        )
    if optimum.separation is not None and not optimum.run.converged:
        yield _stopped_short(optimum)
    if optimum.on_bounds:
        meaning, remedy = model.boundary
        cause = f"The maximum is on the boundary: {meaning}. The usual standard errors and Wald "
        remedy += f" {_PROFILE} still holds." * (options.lack(LIKELIHOOD) is None)
        yield _caveat("boundary", f"{cause}tests do not hold there.", remedy, ConvergenceWarning)
    if estimate.df <= 0:
        cause = "No degrees of freedom are left, so there are no tests or intervals."
        yield _caveat("no_df", cause, "Use fewer terms.")
    elif estimate.unmeasured.size:
        lost = np.flatnonzero(np.isnan(estimate.errors) & np.isfinite(estimate.values))
        reason, remedy = options.sampling.unmeasured()
        cause = f"There is no standard error for {_names(model, lost)}: {reason}."
        # An intercept alone, of a reference group with one outcome, is no reason for alarm.
        lost = lost if not len(model.slopes) or np.isin(lost, model.slopes).any() else lost[:0]
        yield from [_caveat("unmeasured", cause, remedy)] if len(lost) else []
    if options.sampling.weighted and not options.sampling.robust:
        yield _weights(estimation, options.lack(UNIT_SCORES))


def _caveat(
    code: str, cause: str, remedy: str, warning: type[GlmliteWarning] = DataWarning
) -> Note:
    return Note(code, cause, remedy, warning, "caveat")


def _names(model: Model, places: Iterable[int]) -> str:
    return listing(dict.fromkeys(model.parameters[place].name for place in places))


def _redundancy(model: Model, estimate: Estimate) -> Note:
    within = f" or constant within the {model.units or 'strata'}" * model.absorbs_intercept
    cause = f"Redundant, and so not estimated: {_names(model, estimate.redundant)}. Such a column "
    cause += f"is a combination of those before it, or empty{within}. "
    mixed = np.isnan(as_comparisons(model, estimate).values) & ~np.isnan(estimate.values)
    if not mixed.any():
        return _caveat(
            "redundant", f"{cause}The other estimates are those of the model without it.", ""
        )
    cause += f"Its effect is mixed into {_names(model, np.flatnonzero(mixed))}, which the tables "
    remedy = "Remove a term, or merge levels, so that each comparison can be made."
    return _caveat("redundant", f"{cause}therefore show as not estimable.", remedy)


def _weights(estimation: Estimation, no_sandwich: Lack | None) -> Note:
    """Model-based errors take weights as people, or as precisions if there is a dispersion."""
    likelihood, solved = estimation.problem.likelihood, estimation.optimum.problem.parts

    def sums(eta: Floats, _: Compressed, rows: ModelData) -> tuple[Floats, Floats]:
        w = np.ones(len(rows)) if rows.prior is None else rows.prior
        each = np.array([np.ones(len(w)), np.log(w), likelihood.pearson(eta, rows) / rows.copies])
        return (each * rows.copies) @ each.T, np.sum([w % 1, w == 1, w == 2], axis=1)

    moments, (fractions, ones, twos) = estimation.total(sums)
    if likelihood.estimates_dispersion:
        # Precisions make the weighted squared residuals alike. Under sampling weights they rise.
        spread = moments[1:, 1:] - np.outer(moments[0, 1:], moments[0, 1:]) / moments[0, 0]
        correlation = spread[0, 1] / np.sqrt(spread[0, 0] * spread[1, 1])
        meaning, doubted = "precisions", correlation * np.sqrt(moments[0, 0]) > 2.5
    else:  # people come in a table with a row for each pattern and outcome, or in ones and twos
        cells = solved.total(len) * (likelihood.n_predictors + 1)
        tabulated = solved is not estimation.problem.parts and estimation.rows <= cells
        meaning, doubted = "numbers of people", fractions or not (tabulated or (ones and twos))
    cause = (
        f"The standard errors take the weights as {meaning}, and are wrong for sampling weights."
    )
    remedy = 'For those use ⟦survey=‖--survey-weights⟧ or ⟦vcov="HC0"⟧; for counts use ⟦freq=⟧.'
    return Note(
        "weights",
        cause,
        no_sandwich.remedy if no_sandwich else remedy,
        DataWarning if doubted else None,
        "caveat",
    )


def running(optimum: Optimum) -> Mask:
    """The parameters that separation sends to infinity."""
    assert optimum.separation is not None
    to_model, direction = optimum.coordinates.to_model, optimum.separation.direction
    lengths = row_lengths(to_model) * np.linalg.norm(direction)
    return np.asarray(np.abs(to_model @ direction) > 1e-9 * lengths)


def _separation(options: FitOptions, optimum: Optimum, ascending: bool) -> Note:
    assert optimum.separation is not None
    model, complete = options.model, optimum.separation.complete
    moving = [model.parameters[place].term for place in np.flatnonzero(running(optimum))]
    terms = list(filter(None, dict.fromkeys(moving)))
    cells = [text for term in terms for text in _empty_cells(model, optimum, term)]
    if len(cells) > _MOST_CELLS_NAMED:
        cells[_MOST_CELLS_NAMED:] = [f"and {len(cells) - _MOST_CELLS_NAMED:,} more such"]
    how = "; ".join(cells) or (
        f"{'together they predict' if len(terms) > 1 else 'it predicts'} the outcome perfectly "
        f"in {'all' if complete else 'some'} rows"
    )
    cause = f"{'Complete' if complete else 'Quasi-complete'} separation"
    cause += " (a monotone likelihood) by " if model.outcome_type.timed else " by "
    cause += f"{', '.join(term.name for term in terms) or 'the constant'}: {how}. "
    if ascending:
        cause += (
            "The likelihood has no maximum, so these estimates grow as long as the ascent runs."
        )
    else:
        cause += "The estimates concerned are infinite and shown as not estimable; any others are "
        cause += "valid."
    remedy = "Merge sparse levels or outcome categories, or remove the term"
    if may_penalise(options):
        remedy = 'For finite estimates use ⟦method="firth"⟧, or merge sparse levels'
    if not (ascending or options.lack(LIKELIHOOD) or options.lack(FULL_MATRIX)):
        remedy += f"; {_PROFILE} gives one-sided limits"
    return _caveat("separation", cause, f"{remedy}.", SeparationWarning)


def _empty_cells(model: Model, optimum: Optimum, term: Term) -> Iterator[str]:
    """The levels of a term in which some outcome never occurs."""
    variables = [model.info.variables[place] for place in term.variables]
    if model.case_control or any(len(v.fields) > 1 and not v.levels for v in variables):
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
        if model.outcome_type.numeric:
            yield f"every count is 0 where {where}"
        elif model.outcome_type.timed:
            yield f"there are no events where {where}"
        elif model.outcome_type.binary and outcome.form != "category":
            yield f"there are {'only' if seen[1] else 'no'} events where {where}"
        elif seen.sum() == 1:
            only = listing([outcome.levels[seen.argmax()]])
            yield f"{outcome.name} is always {only} where {where}"
        else:
            absent = [outcome.levels[place] for place in np.flatnonzero(~seen)]
            yield f"{outcome.name} is never {listing(absent)} where {where}"


def _outcome_totals(model: Model, term: Term, shape: list[int], data: ModelData) -> Floats:
    """Each outcome's total in each cell; NaN if a variable is neither a factor nor 0 and 1."""
    rows = data[:]
    outcomes = (
        shares(rows)
        if model.outcome_type.binary or model.categories
        else np.array([np.ones(len(rows)), rows.y])
    )
    codes = [v[0] if isinstance(v, tuple) else v for v in (rows.values[p] for p in term.variables)]
    size = int(np.prod(shape))
    if any(code.dtype.kind == "f" and not np.isin(code, (0, 1)).all() for code in codes):
        return np.full((len(outcomes), size), np.nan)
    keys = cell_keys(codes, shape, len(rows))
    return np.array([np.bincount(keys, share, size) for share in outcomes])


def _stopped_short(optimum: Optimum) -> Note:
    steps, distance = len(optimum.run.path) - 1, optimum.run.distance
    remedy = "Raise ⟦control=gl.Control(max_iter=...)‖--max-iter⟧, or simplify the model."
    if optimum.newton is not None:
        maximum, to_model = optimum.newton, optimum.coordinates.to_model
        errors = np.linalg.norm(to_model @ maximum.inverse_root(maximum.information())[0], axis=1)
        distance = np.nanmax(np.abs(to_model @ (optimum.point - maximum.point)) / errors)
        remedy = 'Raise ⟦max_iter⟧, change or leave out ⟦learning_rate⟧, or use ⟦method="irls"⟧.'
    cause = f"The fit did not converge: after {counted(steps, 'iteration')} it stopped about "
    cause += (
        f"{distance:.3g} standard errors short of the maximum, so its figures are not reliable."
    )
    return _caveat("not_converged", cause, remedy, ConvergenceWarning)
