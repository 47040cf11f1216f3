"""Inverse probability weights for a treatment, and for loss to follow-up."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, cast

import numpy as np

from glmlite.analysis.terms import TIMES, with_paper_labels
from glmlite.analysis.wording import outcome_label
from glmlite.api.fitting import fit_quietly, spec_of
from glmlite.api.models import Levels
from glmlite.base.arrays import Floats
from glmlite.base.errors import DataError, DataWarning, ModelError, check_choice, listed, listing
from glmlite.base.notes import Note
from glmlite.data.columns import Categories, as_numbers
from glmlite.data.frames import column_names, select
from glmlite.data.levels import find_level
from glmlite.data.partitions import InMemory
from glmlite.data.sets import sets_of
from glmlite.design.learning import learn_states
from glmlite.design.model_frame import clean_columns, model_frame
from glmlite.design.spec import Reference
from glmlite.fitting import propensity
from glmlite.fitting.propensity import ESTIMANDS, Propensity
from glmlite.fitting.result import Fitted, Sampled
from glmlite.fitting.weights import WeightedSet, Weighting, Weights
from glmlite.models.multinomial import MultinomialModel

_MOST_TREATMENTS = 12
# Overlap is poor if more than this share of people had less than this chance of some treatment.
_MOST_UNLIKELY, _UNLIKELY = 0.025, 0.02
# Weights are extreme if one is this many times its group's mean, or they leave this share of N.
_HEAVIEST, _LEAST_SHARE = 20, 0.3
_FOR_WHOM = {
    "ate": "for the average effect in everyone",
    "att": "for the average effect in the treated, with {}",
    "overlap": "for the average effect where the groups overlap",
}


def ipw(
    formula: str,
    data: Any,
    *,
    estimand: str = "ate",
    stabilize: bool = True,
    truncate: tuple[float, float] | None = None,
    censoring: str | None = None,
    event: Any = None,
    reference: Reference = "first",
    levels: Levels | None = None,
    freq: str | None = None,
    labels: Mapping[str, str] | None = None,
    context: Mapping[str, Any] | None = None,
) -> Weights:
    """Make inverse probability weights, under which the treatment groups are alike.

    Each person's chance of their treatment comes from a logistic model, or from a multinomial one
    if there are three or more treatments.

    Parameters
    ----------
    formula : str
        The treatment, a `~` and the confounders.
    data : frame or Imputed
        A row for each person. With imputed data, the weights are estimated within each set.
    estimand : {"ate", "att", "overlap"}
        Whom the effect is for: everyone, the treated, or those who might have had any treatment.
    stabilize : bool
        For `"ate"`, whether to multiply the weights by each treatment's share of the people, so
        that their mean is near 1.
    truncate : pair of float, optional
        Two quantiles of the weights, such as `(0.01, 0.99)`. Weights beyond them are set to them.
    censoring : str, optional
        A formula whose event is being lost to follow-up, such as `"lost ~ treated + age"`. Those
        who stayed are then also weighted by the inverse of their chance of staying.
    event : value of the treatment, optional
        The level that counts as treated.
    reference, levels, freq, labels, context
        As for :func:`glm`.

    Returns
    -------
    Weights
        The weights, to give as `weights=` to a fit of the same data.

    See Also
    --------
    balance : How alike the weighted groups are.

    Examples
    --------
    >>> weights = gl.ipw("smoke ~ age + lwt + C(race)", birthwt)
    >>> gl.glm("low ~ smoke", birthwt, weights=weights).tidy()["ratio"].round(2).iloc[1].item()
    2.05
    """
    check_choice("estimand", estimand, ESTIMANDS)
    check_choice("stabilize", stabilize, (True, False))
    _check_quantiles(truncate)
    options = {
        "reference": reference,
        "levels": levels,
        "freq": freq,
        "labels": labels,
        "context": context,
    }
    treated, stabilize = (
        _treatment_model(formula, data, event, options),
        stabilize and estimand == "ate",
    )
    names, target = treated.info.outcome.levels, None
    if estimand == "att":
        if event is None and len(names) > 2:
            raise ModelError(
                'estimand="att" needs the treated level. Name it with ⟦event=‖--treated⟧: '
                f"{listing(names)}."
            )
        target = (
            1 if len(names) == 2 else find_level(event, names, "⟦event‖--treated⟧", "the treatment")
        )
    models = [treated, *([] if censoring is None else [_model("glm", censoring, data, options)])]
    sets = [
        _weighted_set(frame, [m.each[k] for m in models], estimand, target, stabilize, truncate)
        for k, frame in enumerate(sets_of(data))
    ]
    index, known = treated.each[0].whole()[0].index, treated.info.labels
    made = Weighting(
        outcome_label(treated), names, target, index, sets, known, (), treated.info.predictors
    )
    notes = [Note("ipw", _account(models, estimand, target, stabilize, truncate), scope="method")]
    notes += (note for model in models for note in _of_model(model))
    notes += _diagnose(made, estimand)
    for note in notes:
        note.issue()
    return Weights(replace(made, notes=tuple(notes)))


def _of_model(model: Sampled) -> Iterator[Note]:
    """What went wrong in one of the weights' models, as it bears on the weights."""
    name = outcome_label(model)
    for note in (n for n in model.found if n.warning or n.code == "rows_left_out"):
        cause, remedy = f"In the model of {name}: {note.cause}", note.remedy
        if note.code == "separation":
            lost = zip(model.model.parameters, ~np.isfinite(model.estimate.values), strict=True)
            terms = listed(list(dict.fromkeys(p.term.name for p, gone in lost if gone and p.term)))
            cause = f"Separation by {terms or 'the constant'} leaves some people no chance of one "
            cause += f"level of {name}, so no weights can make the groups alike in them."
            remedy = "Merge sparse levels, or leave out those people."
        elif note.code == "redundant":
            continue  # the chances are the same without such a column
        yield replace(note, code=f"ipw_{note.code}", cause=cause, remedy=remedy)


def _check_quantiles(truncate: Any) -> None:
    pair = isinstance(truncate, list | tuple) and len(truncate) == 2
    valid = (
        pair and all(isinstance(q, Real) for q in truncate) and 0 <= truncate[0] < truncate[1] <= 1
    )
    if truncate is not None and not valid:
        raise ModelError(
            f"⟦truncate⟧ takes two quantiles, such as (0.01, 0.99), not {truncate!r}. Correct it."
        )


def _treatment_model(formula: str, data: Any, event: Any, options: Mapping[str, Any]) -> Sampled:
    first = sets_of(data)[0]
    spec = spec_of(MultinomialModel(), formula, column_names(first), options)
    frame = model_frame(spec, select(first, spec.columns).whole("ipw()"))
    states = learn_states(spec, InMemory(frame))[0]
    count = len(frame.categories(spec.formula.outcomes[0], states).present())
    if count > _MOST_TREATMENTS or len(spec.formula.outcomes) > 1:
        raise DataError(
            f"The treatment must be one column of at most {_MOST_TREATMENTS} categories. Group its "
            "values, as in cut(dose, [10, 20]) ~ age."
        )
    if count > 2:
        return _model("multinomial", formula, data, options)
    return _model("glm", formula, data, {**options, "event": event})


def _model(key: str, formula: str, data: Any, options: Mapping[str, Any]) -> Sampled:
    fitted = fit_quietly(key, formula, data, options)
    separations = [each.optimum.separation for each in fitted.each]
    if any(separation is not None and separation.complete for separation in separations):
        raise DataError(
            f"The predictors tell {outcome_label(fitted)} perfectly, so the groups do not overlap "
            "and no weights can make them alike. Remove whatever follows from it."
        )
    return fitted


def _weighted_set(
    data: Any,
    fits: Sequence[Fitted],
    estimand: str,
    target: int | None,
    stabilize: bool,
    truncate: tuple[float, float] | None,
) -> WeightedSet:
    names = list(dict.fromkeys(name for each in fits for name in each.spec.columns))
    frame, (model, *censoring) = select(data, names).whole("ipw()"), map(Propensity.of, fits)
    treatment = np.full(len(frame), -1)
    treatment[model.used] = model.observed
    with np.errstate(all="ignore"):
        factors = propensity.treatment_factors(model, estimand, target, stabilize, len(frame))
        for lost in censoring:
            factors += propensity.censoring_factors(
                lost, treatment if stabilize else None, len(frame)
            )
        weights = propensity.product(factors, truncate)
    columns, covariates = clean_columns(frame, names, {}), dict(_covariates(fits[0]))
    return WeightedSet(
        weights, columns, model.used, model.observed, model.probabilities, covariates
    )


def _covariates(fitted: Fitted) -> Iterator[tuple[tuple[str, str], Floats]]:
    """Each level of a factor, less the first of two; and the columns behind the other terms."""
    frame, rows = fitted.whole()
    for variable, coded in zip(fitted.info.variables, rows.values, strict=True):
        columns: dict[str, Any] = {
            name: frame.columns[name] for name in variable.expression.columns
        }
        if variable.levels:
            name = variable.expression.column or variable.name
            columns = {name: Categories(cast(Any, coded), variable.levels, "ordered")}
        for name, column in columns.items():
            if isinstance(column, Categories):
                for place in range(len(column.levels) == 2, len(column.levels)):
                    yield (name, str(column.levels[place])), 1.0 * (column.codes == place)
            else:
                yield (name, ""), as_numbers(column, name)


def _account(
    models: Sequence[Sampled],
    estimand: str,
    target: int | None,
    stabilize: bool,
    truncate: tuple[float, float] | None,
) -> str:
    """The weights, as a paper's methods describe them."""

    def model(fitted: Sampled) -> str:
        info = with_paper_labels(fitted.info)
        terms = [info.term_label(term, TIMES) for term in info.effects]
        title = fitted.model.title.lower()
        return f"a {title} of {outcome_label(fitted)} on {listed(terms) or 'a constant'}"

    treated = f"{outcome_label(models[0])} = {models[0].info.outcome.levels[target or 0]}"
    whom = _FOR_WHOM[estimand].format(treated)
    kind = "overlap" if estimand == "overlap" else f"{'stabilised ' * stabilize}inverse probability"
    text = f"Rows had {kind} weights {whom}, from {model(models[0])}"
    text += " within each imputed set" * bool(models[0].sets)
    text += "".join(f", times weights for loss to follow-up from {model(m)}" for m in models[1:])
    if truncate is not None:
        text += ", truncated at percentiles {:g} and {:g}".format(*(100 * q for q in truncate))
    return f"{text}."


def _diagnose(made: Weighting, estimand: str) -> Iterator[Note]:
    """The figures are means over any imputed sets."""

    def figures(own: WeightedSet) -> Floats:
        totals, copies = own.by_level(weighted=True), own.weights.copies[own.used]
        sizes = (totals > 0) @ copies
        heaviest = (totals / copies).max(axis=1) * sizes / totals.sum(axis=1)
        needed = np.delete(own.propensities, [] if made.target is None else made.target, axis=0)
        unlikely = np.average(needed.min(axis=0) < _UNLIKELY, weights=copies)
        return np.array([sizes, own.effective_sizes(), heaviest, np.full(len(sizes), unlikely)])

    with np.errstate(all="ignore"):
        sizes, effective, heaviest, (unlikely, *_) = np.mean(list(map(figures, made.sets)), axis=0)
    if not sizes.all():
        raise DataError(
            f"Everyone with some level of {made.treatment} was lost. Check ⟦censoring=⟧."
        )
    groups = zip(made.levels, effective, sizes, strict=True)
    each = listed(
        [f"{left:,.0f} of {n:,.0f} where {made.treatment} = {v}" for v, left, n in groups]
    )
    sample = f"The effective sample size is {each}."
    yield Note("effective_size", sample, scope="method")
    if estimand == "overlap":
        return
    if unlikely > _MOST_UNLIKELY:
        cause = f"Overlap is poor: {unlikely:.0%} of the people had less than a {_UNLIKELY:.0%} "
        cause += f"chance of some level of {made.treatment}, so its effect in them is uncertain. "
        remedy = 'See plot.overlap(), and consider ⟦estimand="overlap"⟧.'
        yield Note("overlap", cause + sample, remedy, DataWarning, "caveat")
    if heaviest.max() > _HEAVIEST or (effective / sizes).min() < _LEAST_SHARE:
        cause = (
            f"Some weights are extreme, up to {heaviest.max():,.0f} times the mean of their group, "
        )
        remedy = 'Consider ⟦truncate=(0.01, 0.99)‖--truncate 0.01,0.99⟧ or ⟦estimand="overlap"⟧.'
        cause += "so a few people decide the result and its interval may be too narrow. "
        yield Note("extreme_weights", cause + sample, remedy, DataWarning, "caveat")
