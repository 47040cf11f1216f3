"""Regression standardisation: the mean outcome had everyone had each value of the exposure."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from glmlite.analysis.effect_tables import effects_table, shown
from glmlite.analysis.exposures import Exposure, chosen_exposure, constant_column
from glmlite.analysis.imputations import POOLED, by_set, pool_frames
from glmlite.analysis.needs import Fit, analysis, result_of
from glmlite.analysis.populations import GROUPING_ROLES, Population
from glmlite.analysis.prediction import check_timed
from glmlite.analysis.wording import degrees_name, errors_name, outcome_label
from glmlite.base.arrays import Floats, Rows
from glmlite.base.errors import ModelError, check_choice, counted
from glmlite.base.matrices import block_diagonal, row_lengths
from glmlite.data.columns import as_categories
from glmlite.data.frames import column_names
from glmlite.data.levels import Level
from glmlite.data.partitions import InMemory, add
from glmlite.design.blocks import sum_blocks
from glmlite.design.model_data import code_predictors
from glmlite.design.model_frame import ModelFrame
from glmlite.design.observed_levels import ObservedLevels
from glmlite.fitting.result import Fitted, Result
from glmlite.formula.expression import Expression
from glmlite.models.prediction import Predictor
from glmlite.output.building import Record
from glmlite.output.documents import Table
from glmlite.results.capabilities import DATA, MEANS, PEOPLE, RISKS, SAMPLED_UNITS, TIMELESS
from glmlite.results.estimate import Estimate, Quantity, with_ratios
from glmlite.results.estimation import GroupTotals
from glmlite.solvers.linear import matrix_root

_MOST_SUBGROUPS = 100
_RISK_NAMES = {
    "risk": "Risk",
    "risk_difference": "Risk difference",
    "risk_ratio": "Risk ratio",
    "odds_ratio": "Odds ratio",
    "attributable_fraction": "Attributable fraction",
}
_MEAN_NAMES = {
    "risk": "Mean",
    "risk_difference": "Difference in means",
    "risk_ratio": "Ratio of means",
}


@analysis(MEANS, readings=False)
def standardize(
    fit: Fit,
    exposure: str,
    *,
    values: Sequence[Any] | None = None,
    by: str | None = None,
    data: Any = None,
    population: bool = False,
    times: Any = None,
    alpha: float = 0.05,
) -> Table:
    """Adjusted risks at each level of an exposure, with their differences and ratios.

    The model predicts each person's risk as if everyone had one level of the exposure, and those
    risks are averaged. This is repeated for each level.

    Parameters
    ----------
    fit : Fit
        A model that predicts risks or means.
    exposure : str
        The name of the exposure's column.
    values : list
        The values to give a numeric exposure. The first is the reference.
    by : str
        A column whose groups are each standardised separately.
    data : frame
        The people to average over, if they are not those of the fit.
    population : bool
        By default the intervals are for people who have exactly these rows' predictors. If True,
        they are for the population that the rows were sampled from.
    times : list of float
        For a Cox model, the times by which the risks are wanted.
    alpha : float
        One minus the confidence level.

    Returns
    -------
    Table
        Its `measure` is ``risk``, ``risk_difference``, ``risk_ratio``, ``odds_ratio`` or
        ``attributable_fraction``.

    Examples
    --------
    >>> table = gl.standardize(gl.glm("low ~ smoke", birthwt), "smoke").to_frame()
    >>> table.query("measure == 'risk_difference'")["estimate"].round(3).item()
    0.153
    """
    check_choice("population", population, (True, False))
    result = result_of(fit)
    result.require("population=True", *[SAMPLED_UNITS] * population)
    info, chosen = result.info, chosen_exposure(result, exposure, values)
    if chosen.values != chosen.labels and any(chosen.column in o.columns for o in info.offsets):
        raise ModelError(
            f"{chosen.column} is also in the offset, which its groups do not determine. Make the "
            "groups a column of their own."
        )
    check_timed(result, times, "A standardised risk")
    if any(chosen.column in stratum.expression.columns for stratum in info.strata):
        raise ModelError(f"{chosen.column} also defines strata. Give it one part in the model.")
    pairs = by_set(result, data)
    found = [_standardised(*pair, chosen, by, population, times, alpha) for pair in pairs]
    people, frames = found[0][0], [frame for _, frame in found]
    frame = _within_limits(pool_frames(result, frames, alpha), result.has(RISKS))
    if any(note.code == "ipw" for note in result.found):  # the weighted rows are not as observed
        frame = frame[frame["measure"] != "attributable_fraction"].reset_index(drop=True)
    if frame["std_error"].isna().all() and result.estimate.direction is not None:
        raise ModelError(
            "Separation makes every fitted risk 0 or 1, so the data do not say what another "
            f'value of {chosen.column} would change. Refit with method="firth".'
        )
    frame = with_ratios(frame, frame["measure"].str.endswith("_ratio"))
    heads = [f"{info.column_label(by)} = " + frame["by"].astype(str)] if by else []
    heads += [f"{outcome_label(result)} = " + frame["outcome"]] if "outcome" in frame else []
    heads += ["By time " + frame["time"].map(shown)] if "time" in frame else []
    if heads:
        frame["_group"] = pd.concat(heads, axis="columns").agg("; ".join, axis="columns")
    notes = list(_notes(result, people, data is None, population, frame))
    notes += [POOLED.format(len(pairs))] * (len(pairs) > 1)
    title = f"Standardised Effects of {info.column_label(chosen.name)}"
    return effects_table(title, frame, "Estimate", alpha, notes)


def _standardised(
    result: Result,
    data: Any,
    chosen: Exposure,
    by: str | None,
    sampled: bool,
    times: Any,
    alpha: float,
) -> tuple[Population, pd.DataFrame]:
    """The people of one data set, and the measures."""
    people, predictors = _population(result, by, data, sampled), result.predictors(times)
    predictor, estimate = predictors(0), joint_estimate(result, predictors(0))
    observed, sums = people.frames.total(
        partial(_subgroup_sums, people, predictors, chosen, by, sampled)
    )
    frames = [
        _effects(result, estimate, predictor.keys, chosen, people, sums[group], alpha)
        for group in observed.levels
    ]
    if by:
        frames = [f.assign(by=group) for f, group in zip(frames, observed.levels, strict=True)]
    return people, pd.concat(frames, ignore_index=True)


def joint_estimate(result: Result, predictor: Predictor) -> Estimate:
    """Of all that an average of predictions depends on."""
    sampling = result.sampling
    robust = isinstance(result, Fitted) and (sampling.grouped or sampling.weighted)
    estimation = result.with_rows("This").estimation if robust else None
    return predictor.joint_estimate(estimation, sampling.variance)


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


def _population(result: Result, by: str | None, data: Any, sampled: bool) -> Population:
    spec = result.spec
    if not isinstance(by, str | None):
        raise ModelError(f"by= takes the name of one column, not a {type(by).__name__}.")
    if data is None:
        result.require("standardize() of the fit's own rows", PEOPLE)
        if by is not None and by not in spec.columns:
            raise ModelError(
                f"by={by!r} is not a column of the model, and a fit keeps no others. Add it to the "
                "formula, or pass the frame: standardize(..., data=frame)."
            )
        return Population.of_fit(result.with_rows("standardize() without data="))
    roles = {r: c for r, c in spec.roles.items() if sampled or r not in GROUPING_ROLES}
    roles |= {"by": Expression.of_column(by)} if by else {}
    # The outcome is not needed, but counts in cbind() say how many people a row stands for.
    counts, available = spec.formula.outcomes, set(column_names(data))
    has_counts = len(counts) > 1 and all(set(part.columns) <= available for part in counts)
    formula = replace(spec.formula, outcomes=counts if has_counts else (), times=())
    formula = replace(formula, random=tuple(replace(term, groups=()) for term in formula.random))
    spec = replace(spec, formula=formula, roles=roles, surveyed=sampled and spec.surveyed)
    return Population.of_data(result, spec, data, required="by")


def _subgroup_sums(
    population: Population,
    predictor_for: Callable[[int], Predictor],
    exposure: Exposure,
    by: str | None,
    sampled: bool,
    frame: ModelFrame,
) -> tuple[ObservedLevels, dict[Level, _Sums]] | None:
    if not len(frame):
        return None
    predictor = predictor_for(len(frame))
    observed, members = _subgroups(frame, by)
    (units, weights), z = population.sizes(frame), [np.ones((1, len(frame)))]
    sums: dict[Level, list[tuple[Floats, Floats]]] = {level: [] for level in members}
    for world in _worlds(frame, exposure):
        data = replace(code_predictors(predictor.model.info, world), prior=weights)
        for level, rows in members.items():
            sums[level].append(
                sum_blocks(
                    InMemory(data[rows]), predictor.weighted_sums, predictor.matrix.block_rows
                )
            )
        z += [predictor.over(data, predictor.means)] if sampled else []

    def scatter(rows: Rows) -> GroupTotals | Floats:
        weighted = np.vstack([part[:, rows] for part in z]) * weights[rows]
        if (clusters := population.sampling.clusters(population.spec, frame)) is None:
            return (weighted / units[rows]) @ weighted.T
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


def _subgroups(frame: ModelFrame, by: str | None) -> tuple[ObservedLevels, dict[Level, Rows]]:
    """The rows at each level of `by`; without it, all the rows at one level."""
    groups = as_categories(frame.columns[by] if by else np.zeros(1, int))
    observed = ObservedLevels.of(groups)
    if len(observed.present) > _MOST_SUBGROUPS:
        raise ModelError(
            f"by={by!r} makes {counted(len(observed.present), 'subgroup')}. Group its values first."
        )
    return observed, {
        level: np.flatnonzero(groups.codes == groups.levels.index(level)) if by else slice(None)
        for level in observed.present
    }


def _worlds(frame: ModelFrame, exposure: Exposure) -> Iterator[ModelFrame]:
    """The rows with everyone at each value of the exposure, and then as they are."""
    for value in exposure.values:
        yield frame.with_columns({exposure.column: constant_column(value, len(frame))})
    yield frame


def _effects(
    result: Result,
    estimate: Estimate,
    keys: Sequence[Record],
    exposure: Exposure,
    population: Population,
    sums: _Sums,
    alpha: float,
) -> pd.DataFrame:
    """The measures in one subgroup, for each outcome."""
    means, gradients = sums.means / sums.weight, sums.gradients / sums.weight
    if np.isnan(means).any():
        other = "beyond follow-up. Merge levels, or ask for an earlier time."
        if result.has(TIMELESS):
            other = "outside the link's range. Merge levels, or use the logit link."
        raise ModelError(
            f"Setting {exposure.column} for everyone needs predictions that the model cannot "
            f"make: for an empty cell of an interaction, or {other}"
        )
    # Separation or a boundary pins a risk to 0 or 1. It is not known exactly, as no variance says.
    pinned = row_lengths(np.array([each @ estimate.root for each in gradients])) <= 1e-9 * np.abs(
        means
    )
    gradients[pinned] = np.nan
    # Each average's own sampling error enters as one more parameter, independent of b.
    own = np.eye(means.size).reshape(*means.shape, -1)
    gradients = np.concatenate([gradients, own], axis=-1)
    root = block_diagonal(estimate.root, _sampling_root(population, sums))
    unmeasured = block_diagonal(estimate.unmeasured, np.zeros((means.size, 0)))
    records = []
    for place, key in enumerate(keys):
        risks = list(map(Quantity, means[:, place], gradients[:, place]))
        with np.errstate(all="ignore"):
            records += [({**key, **k}, q) for k, q in _measures(result, exposure, risks)]
    names = pd.DataFrame([key for key, _ in records], dtype=object)
    names = names.astype({"time": float}) if "time" in names else names
    return names.join(
        replace(estimate, root=root, unmeasured=unmeasured).delta([q for _, q in records], alpha)
    )


def _sampling_root(population: Population, sums: _Sums) -> Floats:
    """A root of the covariance of the averages at fixed b. A case moves an average by
    w (its mean - the average) / sum(w)."""
    count = sums.means.size
    if sums.scatter is None:
        return np.zeros((count, 1))
    centring = np.c_[-sums.means.ravel() / sums.weight, np.eye(count)] / sums.weight
    if isinstance(sums.scatter, GroupTotals):
        moves = replace(sums.scatter, totals=sums.scatter.totals @ centring.T)
        covariance = population.sampling.variance(moves)
    else:
        covariance = centring @ sums.scatter @ centring.T
    return matrix_root(covariance)


def _measures(
    result: Result, exposure: Exposure, risks: list[Quantity]
) -> Iterator[tuple[dict[str, Any], Quantity]]:
    *standardised, observed = risks
    base, reference = standardised[exposure.reference], exposure.labels[exposure.reference]
    texts: dict[Level | None, str] = {
        level: exposure.shown(result.info, place) for place, level in enumerate(exposure.labels)
    }

    def key(measure: str, level: Level | None, against: Level | None = reference) -> dict[str, Any]:
        name = (_RISK_NAMES if result.has(RISKS) else _RISK_NAMES | _MEAN_NAMES)[measure]
        name += f", {texts.get(level, 'observed')}"
        names = {
            "variable": exposure.name,
            "level": level,
            "reference": against,
            "measure": measure,
        }
        return names | {"_label": name + f" vs {texts.get(against)}" * (against is not None)}

    for level, risk in zip(exposure.labels, standardised, strict=True):
        yield key("risk", level, against=None), risk
    others = [(exposure.labels[place], standardised[place]) for place in exposure.others]
    for level, risk in others:
        yield key("risk_difference", level), risk - base
    for level, risk in others:
        yield key("risk_ratio", level), risk.log() - base.log()
    for level, risk in others if result.has(RISKS) else ():
        yield key("odds_ratio", level), (risk / (1 - risk)).log() - (base / (1 - base)).log()
    # Only events can be attributed, not a measurement.
    if result.has(RISKS) or not result.model.likelihood.continuous:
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
        f"Averaged over {'the analysed rows' if own_rows else 'the rows of a standard population'}"
        f"{f', weighted by {weights.text}' if weights else ''}, with their other predictors"
        f"{' and offsets' * bool(result.info.offsets)} as observed."
    )
    yield result.predictors()(0).averaging
    yield from population.notes
    robust = result.sampling.grouped or result.sampling.weighted
    if robust and "time" in frame and not result.has(DATA):
        yield "A saved model allows for clusters and weights in the coefficients, not the baseline."
    other = " ⟪population=True allows for their being a sample.⟫"
    yield "Delta-method intervals, for " + (
        "the population that these rows were sampled from."
        if sampled
        else f"people with these predictors.{other * result.has(SAMPLED_UNITS)}"
    )
    risks = frame.loc[frame["measure"] == "risk", "estimate"]
    if result.has(RISKS) and not risks.between(0, 1).all():
        yield "The model gives a risk below 0 or above 1. ⟪Use the logit link.⟫"
    if frame["std_error"].isna().any() and (risks.isin([0, 1])).any():
        yield "A fitted risk of exactly 0 or 1 gives no interval, to itself or to its comparisons."
    on_t = f", with t on {df}" if (df := degrees_name(result)) else ""
    yield f"The coefficients' standard errors are {errors_name(result)}{on_t}."
