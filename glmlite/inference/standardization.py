"""Regression standardisation: the mean outcome had everyone had each value of the exposure."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from glmlite.base.arrays import Floats, Rows
from glmlite.base.errors import ModelError, counted
from glmlite.data.columns import as_categories
from glmlite.data.frames import column_names
from glmlite.data.levels import Level
from glmlite.data.partitions import InMemory, Parts, add
from glmlite.design.blocks import sum_blocks
from glmlite.design.model_data import ModelData, code_predictors
from glmlite.design.model_frame import ModelFrame
from glmlite.design.observed_levels import ObservedLevels
from glmlite.formula.expression import Expression
from glmlite.inference.estimate import Estimate, Quantity, with_ratios
from glmlite.inference.exposures import Exposure, constant_column
from glmlite.inference.findings import Findings
from glmlite.inference.populations import GROUPING_ROLES, Population
from glmlite.inference.prediction import Predictor
from glmlite.inference.result import Result
from glmlite.inference.sampling import GroupTotals
from glmlite.likelihoods.likelihood import finite
from glmlite.models.model import Model

_MOST_SUBGROUPS = 100


@dataclass(frozen=True)
class _Sums:
    """A subgroup's weight, and the weighted sums of its predicted `means` and of their
    `gradients`: at each value of the exposure and, last, as observed.

    Where the rows are a sample, `scatter` is of z = (1, the means): its weighted totals in each
    cluster, or for independent cases the sum of (w z)(w z)'.
    """

    weight: float
    means: Floats
    gradients: Floats
    scatter: GroupTotals | Floats | None

    def __add__(self, other: "_Sums") -> "_Sums":
        return _Sums(*map(add, vars(self).values(), vars(other).values()))


def predicts_risks(model: Model) -> bool:
    """Whether the fitted means are probabilities, as those of a rate model are not."""
    rates = model.ratio_name is not None and model.ratio_name[1] == "IRR"
    return model.has_categories or (model.has_binary_outcome and not rates)


def standardize(
    result: Result, exposure: Exposure, by: str | None, data: Any, sampled: bool, alpha: float
) -> Findings:
    """Risks, and their differences and ratios, averaged over the fit's rows or over `data`.

    If those rows count as `sampled`, the variance of the average adds to that of the coefficients.
    """
    in_offset = any(exposure.column in offset.columns for offset in result.info.offsets)
    if in_offset and exposure.values != exposure.labels:
        raise ModelError(
            f"{exposure.column} is also in the offset, which its groups do not determine. Make "
            "the groups a column of their own."
        )
    population, samples = _population(result, by, data, sampled)
    observed, sums = samples.total(
        partial(_subgroup_sums, population, result.estimate, exposure, by, sampled)
    )
    frames = []
    for group in observed.levels:
        frame = _effects(result, exposure, population, sums[group], alpha)
        frames.append(frame.assign(by=group) if by else frame)
    frame = _within_limits(pd.concat(frames, ignore_index=True), predicts_risks(result.model))
    if frame["std_error"].isna().all() and result.estimate.direction is not None:
        raise ModelError(
            "Separation makes every fitted risk 0 or 1, so the data do not say what another "
            f'value of {exposure.column} would change. Refit with method="firth".'
        )
    frame = with_ratios(frame, frame["measure"].str.endswith("_ratio"))
    return Findings(frame, tuple(_notes(result, population, data is None, sampled, frame)))


def check_has_risks(result: Result) -> None:
    """Refuse a model that predicts no mean outcome."""
    if result.model.kind == "conditional":
        raise ModelError(
            "Matched sets give no risks to standardise. Use contrast() for odds ratios."
        )


def _population(
    result: Result, by: str | None, data: Any, sampled: bool
) -> tuple[Population, Parts[ModelFrame]]:
    spec = result.spec
    if not isinstance(by, str | None):
        raise ModelError(f"by= takes the name of one column, not a {type(by).__name__}.")
    if data is None:
        if by is not None and by not in spec.columns:
            raise ModelError(
                f"by={by!r} is not a column of the model, and a fit keeps no others. Add it to the "
                "formula, or pass the frame: standardize(..., data=frame)."
            )
        fitted = result.with_rows("standardize() without data=")
        return Population.of_fit(fitted), fitted.samples
    roles = {r: c for r, c in spec.roles.items() if sampled or r not in GROUPING_ROLES}
    roles |= {"by": Expression.of_column(by)} if by else {}
    # The outcome is not needed, but counts in cbind() say how many people a row stands for.
    counts, available = spec.formula.outcomes, set(column_names(data))
    grouped = len(counts) > 1 and all(set(part.columns) <= available for part in counts)
    formula = replace(spec.formula, outcomes=counts if grouped else ())
    surveyed = sampled and result.recipe.sampling == "survey"
    return Population.of_data(
        replace(spec, formula=formula, roles=roles), data, surveyed, required=["by"]
    )


def _subgroup_sums(
    population: Population,
    estimate: Estimate,
    exposure: Exposure,
    by: str | None,
    sampled: bool,
    sample: ModelFrame,
) -> tuple[ObservedLevels, dict[Level, _Sums]] | None:
    if not len(sample):
        return None
    info, predictor = estimate.model.info, Predictor(estimate, len(sample))
    observed, members = _subgroups(sample, by)
    cases, each = population.sizes(sample, weights_are_trials=info.outcome.form == "proportion")
    weights, z = cases * each, [np.ones((1, len(sample)))]
    sums: dict[Level, list[tuple[Floats, Floats]]] = {level: [] for level in members}
    for world in _worlds(sample, exposure):
        design = replace(code_predictors(info, world), prior=weights)
        for level, rows in members.items():
            sums[level].append(_weighted_sums(predictor, design[rows]))
        z += [predictor.over(design, predictor.means)] if sampled else []

    def scatter(rows: Rows) -> GroupTotals | Floats:
        weighted = np.vstack([part[:, rows] for part in z]) * weights[rows]
        if (clusters := population.clusters(sample)) is None:
            return (weighted / cases[rows]) @ weighted.T
        return GroupTotals.of(clusters[rows], weighted.T)

    return observed, {
        level: _Sums(
            weights[rows].sum(),
            np.array([means for means, _ in sums[level]]),
            np.array([gradients for _, gradients in sums[level]]),
            scatter(rows) if sampled else None,
        )
        for level, rows in members.items()
    }


def _subgroups(sample: ModelFrame, by: str | None) -> tuple[ObservedLevels, dict[Level, Rows]]:
    """The rows at each level of `by`; without it, all the rows at one level."""
    groups = as_categories(sample.columns[by] if by else np.zeros(1, int))
    observed = ObservedLevels.of(groups)
    if len(observed.present) > _MOST_SUBGROUPS:
        raise ModelError(
            f"by={by!r} makes {counted(len(observed.present), 'subgroup')}. Group its values first."
        )
    return observed, {
        level: np.flatnonzero(groups.codes == groups.levels.index(level)) if by else slice(None)
        for level in observed.present
    }


def _worlds(sample: ModelFrame, exposure: Exposure) -> Iterator[ModelFrame]:
    """The rows with everyone at each value of the exposure, and then as they are."""
    for value in exposure.values:
        yield sample.with_columns({exposure.column: constant_column(value, len(sample))})
    yield sample


def _weighted_sums(predictor: Predictor, design: ModelData) -> tuple[Floats, Floats]:
    likelihood = predictor.estimate.model.likelihood

    def block(rows: ModelData) -> tuple[Floats, Floats]:
        z = predictor.matrix.compress(rows)
        eta = predictor.linear(z, rows)
        slopes = finite(likelihood.mean_gradient(eta)) * rows.weight
        gradients = np.array([predictor.gradient(z, each) for each in slopes])
        return likelihood.mean(eta) @ rows.weight, gradients

    return sum_blocks(InMemory(design), block, predictor.matrix.block_rows)


def _effects(
    result: Result, exposure: Exposure, population: Population, sums: _Sums, alpha: float
) -> pd.DataFrame:
    """The measures in one subgroup, for each outcome."""
    model, estimate = result.model, result.estimate
    means, gradients = sums.means / sums.weight, sums.gradients / sums.weight
    if np.isnan(means).any():
        raise ModelError(
            f"Setting {exposure.column} for everyone needs predictions that the model cannot "
            "make: for an empty cell of an interaction, or outside the link's range. Merge "
            "levels, simplify the model, or use the logit link."
        )
    # Separation or a boundary pins a risk to 0 or 1. It is not known exactly, as no variance says.
    pinned = np.linalg.norm(gradients @ estimate.root, axis=-1) <= 1e-9 * np.abs(means)
    gradients[pinned] = np.nan
    # Each average's own sampling error enters as one more parameter, independent of b.
    own = np.eye(means.size).reshape(*means.shape, -1)
    gradients = np.concatenate([gradients, own], axis=-1)
    root = linalg.block_diag(estimate.root, _sampling_root(population, sums))
    records = []
    for place, outcome in enumerate(model.info.outcome.levels if model.has_categories else [None]):
        key = {"outcome": str(outcome)} if model.has_categories else {}
        risks = list(map(Quantity, means[:, place], gradients[:, place]))
        with np.errstate(all="ignore"):
            records += [(key | k, q) for k, q in _measures(model, exposure, risks)]
    keys = pd.DataFrame([key for key, _ in records], dtype=object)
    return keys.join(replace(estimate, root=root).delta([q for _, q in records], alpha))


def _sampling_root(population: Population, sums: _Sums) -> Floats:
    """A root of the covariance of the averages at fixed b. A case moves an average by
    w (its mean - the average) / sum(w)."""
    count = sums.means.size
    if sums.scatter is None:
        return np.zeros((count, 1))
    centring = np.c_[-sums.means.ravel() / sums.weight, np.eye(count)] / sums.weight
    if isinstance(sums.scatter, GroupTotals):
        moves = replace(sums.scatter, totals=sums.scatter.totals @ centring.T)
        covariance = population.variance(moves)
    else:
        covariance = centring @ sums.scatter @ centring.T
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(values.clip(min=0)))


def _measures(
    model: Model, exposure: Exposure, risks: list[Quantity]
) -> Iterator[tuple[dict[str, Any], Quantity]]:
    *standardised, observed = risks
    base, reference = standardised[exposure.reference], exposure.labels[exposure.reference]

    def key(measure: str, level: Level | None, against: Level | None = reference) -> dict[str, Any]:
        return {"variable": exposure.name, "level": level, "reference": against, "measure": measure}

    for level, risk in zip(exposure.labels, standardised, strict=True):
        yield key("risk", level, against=None), risk
    others = [(exposure.labels[place], standardised[place]) for place in exposure.others]
    for level, risk in others:
        yield key("risk_difference", level), risk - base
    for level, risk in others:
        yield key("risk_ratio", level), risk.log() - base.log()
    for level, risk in others if predicts_risks(model) else ():
        yield key("odds_ratio", level), (risk / (1 - risk)).log() - (base / (1 - base)).log()
    # Only events can be attributed, not a measurement.
    if predicts_risks(model) or model.likelihood.name not in ("gaussian", "gamma"):
        yield key("attributable_fraction", None), 1 - base / observed


def _within_limits(frame: pd.DataFrame, probabilities: bool) -> pd.DataFrame:
    """No test that a risk is 0, and no limit beyond what the measure can be."""
    risk, limits = frame["measure"] == "risk", ["ci_low", "ci_high"]
    frame.loc[risk, ["statistic", "p_value"]] = np.nan
    proper = risk & frame["estimate"].between(0, 1) & probabilities
    frame.loc[proper, limits] = frame.loc[proper, limits].clip(0, 1)
    fraction = (frame["measure"] == "attributable_fraction") & (frame["estimate"] <= 1)
    frame.loc[fraction, limits] = frame.loc[fraction, limits].clip(upper=1)
    return frame


def _notes(
    result: Result, population: Population, own_rows: bool, sampled: bool, frame: pd.DataFrame
) -> Iterator[str]:
    weights = population.spec.roles.get("weights")
    yield (
        f"Averaged over {'the analysed rows' if own_rows else 'the rows of data='}"
        f"{f', weighted by {weights.text}' if weights else ''}, with their other predictors"
        f"{' and offsets' * bool(result.info.offsets)} as observed."
    )
    yield from population.notes
    yield "Delta-method intervals, for " + (
        "the population that these rows were sampled from."
        if sampled
        else "people with these predictors; population=True allows for their being a sample."
    )
    risks = frame.loc[frame["measure"] == "risk", "estimate"]
    if predicts_risks(result.model) and not risks.between(0, 1).all():
        yield "The model gives a risk below 0 or above 1. Use the logit link."
    if frame["std_error"].isna().any() and (risks.isin([0, 1])).any():
        yield "A fitted risk of exactly 0 or 1 gives no interval, to itself or to its comparisons."
