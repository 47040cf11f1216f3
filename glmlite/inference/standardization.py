"""Regression standardisation: the mean outcome had everyone had each value of the exposure."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats
from glmlite.base.errors import DataError, ModelError, counted
from glmlite.data.frames import column_names, select
from glmlite.data.partitions import Parts, add
from glmlite.design.census import LevelCensus
from glmlite.design.columns import as_categories
from glmlite.design.design import Design, code_predictors
from glmlite.design.expression import Expression
from glmlite.design.formula import Formula
from glmlite.design.request import Request
from glmlite.design.sample import Sample, draw_sample
from glmlite.inference.estimate import Estimate, Quantity, with_ratios
from glmlite.inference.exposures import Exposure, constant_column
from glmlite.inference.findings import Findings
from glmlite.inference.prediction import Predictor, check_columns
from glmlite.inference.result import Result
from glmlite.models.likelihood import finite

_MOST_SUBGROUPS = 100


def standardize(
    result: Result, exposure: Exposure, by: str | None, data: Any, alpha: float
) -> Findings:
    """Risks, and their differences and ratios, averaged over the fit's rows or over `data`."""
    model, estimate = result.model, result.estimate
    if model.kind == "conditional":
        raise ModelError(
            "Matched sets give no risks to standardise. Use contrast() for odds ratios."
        )
    request, samples = _population(result, by, data)
    found = samples.total(partial(_totals, request, estimate, exposure, by))
    if found is None:
        raise DataError("There is no complete row to standardise over. Check for missing values.")
    census, totals = found
    outcomes = model.spec.outcome.levels if model.has_categories else [None]
    records = []
    for group in census.levels if by else [None]:
        weight, means, gradients = totals[group]
        if np.isnan(means).any():
            raise ModelError(
                f"Setting {exposure.column} for everyone needs predictions that the model cannot "
                "make: for an empty cell of an interaction, or outside the link's range. Merge "
                "levels, simplify the model, or use the logit link."
            )
        for place, outcome in enumerate(outcomes):
            key: dict[str, Any] = {"outcome": str(outcome)} if model.has_categories else {}
            key |= {"by": group} if by else {}
            risks = [
                Quantity(m[place] / weight, g[place] / weight)
                for m, g in zip(means, gradients, strict=True)
            ]
            with np.errstate(all="ignore"):
                records += [(key | k, q) for k, q in _measures(result, exposure, risks)]
    keys = pd.DataFrame([key for key, _ in records])
    frame = pd.concat([keys, estimate.delta([q for _, q in records], alpha)], axis="columns")
    risk = frame["measure"] == "risk"
    frame.loc[risk, ["statistic", "p_value"]] = np.nan
    if model.has_binary_outcome or model.has_categories:
        frame.loc[risk, ["ci_low", "ci_high"]] = frame.loc[risk, ["ci_low", "ci_high"]].clip(0, 1)
    over = "the analysed rows" if data is None else "the rows of data="
    notes = (
        f"Averaged over {over}, with their other predictors as observed. Intervals are by the "
        "delta method, and treat those predictors as fixed.",
    )
    return Findings(with_ratios(frame, frame["measure"].str.endswith("_ratio")), notes)


def _population(result: Result, by: str | None, data: Any) -> tuple[Request, Parts[Sample]]:
    """The rows to average over, and the request that says how they are weighted."""
    request = result.request
    if data is None:
        if by is not None and by not in request.columns:
            raise ModelError(
                f"by={by!r} is not a column of the model, and a fit keeps no others. Add it to the "
                "formula, or pass the frame: standardize(..., data=frame)."
            )
        return request, result.with_rows("standardize() without data=").samples
    available = set(column_names(data))
    roles = {
        role: column
        for role, column in request.roles.items()
        if role in ("freq", "weights", "trials", "subset") and set(column.columns) <= available
    }
    roles |= {"by": Expression.of_column(by)} if by else {}
    counts = request.formula.outcomes
    grouped = len(counts) > 1 and all(set(part.columns) <= available for part in counts)
    formula: Formula = replace(request.formula, outcomes=counts if grouped else ())
    request = replace(request, formula=formula, roles=roles)
    check_columns(request.columns, data)
    return request, select(data, request.columns).map(partial(draw_sample, request))


def _weights(request: Request, sample: Sample) -> Floats:
    parts = [
        sample.numbers(request.roles[r])
        for r in ("freq", "weights", "trials")
        if r in request.roles
    ]
    if len(request.formula.outcomes) > 1:
        parts.append(np.sum([sample.numbers(part) for part in request.formula.outcomes], axis=0))
    return np.prod(parts, axis=0) if parts else np.ones(len(sample))


def _totals(
    request: Request, estimate: Estimate, exposure: Exposure, by: str | None, sample: Sample
) -> Any:
    """For each subgroup: its weight; and the weighted sum of the means and of their gradients,
    at each value of the exposure and, last, as observed."""
    if not len(sample):
        return None
    groups = as_categories(sample.columns[by]) if by else as_categories(np.zeros(len(sample), int))
    census = LevelCensus.of(groups)
    if len(census.present) > _MOST_SUBGROUPS:
        raise ModelError(
            f"by={by!r} makes {counted(len(census.present), 'subgroup')}. Group its values first."
        )
    worlds = [
        sample.with_columns({exposure.column: constant_column(v, len(sample))})
        for v in exposure.values
    ]
    members = {
        level: np.flatnonzero(groups.codes == groups.levels.index(level))
        for level in census.present
    }
    weights, predictor = _weights(request, sample), Predictor(estimate, len(sample))
    sums: dict[Any, list[Any]] = {level: [] for level in members}
    for world in [*worlds, sample]:
        design = replace(code_predictors(estimate.model.spec, world), prior=weights)
        for level, rows in members.items():
            sums[level].append(_weighted_sums(predictor, design[rows] if by else design))
    return census, {
        (level if by else None): (
            weights[members[level]].sum(),
            *map(np.array, zip(*each, strict=True)),
        )
        for level, each in sums.items()
    }


def _weighted_sums(predictor: Predictor, design: Design) -> Any:
    likelihood, total = predictor.estimate.model.likelihood, None
    for block in design.blocks(predictor.matrix.block_rows):
        z = predictor.matrix.compress(block)
        with np.errstate(all="ignore"):
            eta = predictor.linear(z, block)
            slopes = finite(likelihood.mean_gradient(eta)) * block.weight
            means = likelihood.mean(eta) @ block.weight
        total = add(total, (means, np.array([predictor.gradient(z, each) for each in slopes])))
    return total


def _measures(
    result: Result, exposure: Exposure, risks: list[Quantity]
) -> Iterator[tuple[dict[str, Any], Quantity]]:
    *standardised, observed = risks
    base = standardised[exposure.reference]

    def key(measure: str, place: int, compared: bool = True) -> dict[str, Any]:
        reference = exposure.labels[exposure.reference] if compared else None
        return {
            "variable": exposure.column,
            "level": exposure.labels[place],
            "reference": reference,
            "measure": measure,
        }

    for place, risk in enumerate(standardised):
        yield key("risk", place, compared=False), risk
    for place in exposure.others:
        yield key("risk_difference", place), standardised[place] - base
    for place in exposure.others:
        yield key("risk_ratio", place), (standardised[place] / base).log()
    for place in (
        exposure.others if result.model.has_binary_outcome or result.model.has_categories else ()
    ):
        risk = standardised[place]
        yield key("odds_ratio", place), ((risk / (1 - risk)) / (base / (1 - base))).log()
    yield key("attributable_fraction", exposure.reference) | {"level": None}, 1 - base / observed
