"""How well a model of categories fits: grouped tests, classification and pseudo R-squares."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats, Integers
from glmlite.base.distribution import Distribution
from glmlite.base.errors import ModelError
from glmlite.data.partitions import InMemory, Parts
from glmlite.design.blocks import sum_blocks
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData, patterns
from glmlite.inference.estimate import Estimate, Test
from glmlite.inference.prediction import Predictor, check_cut, class_codes
from glmlite.inference.recipe import SANDWICHES
from glmlite.inference.result import Fitted, Result
from glmlite.likelihoods.likelihood import Probabilities

_GROUPS = 10


def check_categorical(result: Result, purpose: str, binary_only: bool = False) -> None:
    """Refuse a model that does not predict the probabilities of categories."""
    model = result.model
    if model.is_binomial or (model.has_categories and not binary_only):
        return
    models = "binomial" if binary_only else "binomial, multinomial and ordinal"
    if model.has_categories:
        remedy = "Use calibration(fit), which takes each category in turn."
    elif model.has_binary_outcome:
        remedy = 'Refit with family="binomial".'
    else:
        remedy = "For this model, look at linearity(fit) and fit.residuals()."
    raise ModelError(f"{purpose} is for {models} models, which predict probabilities. {remedy}")


def check_events(result: Result, purpose: str) -> None:
    """Refuse an outcome that is a fraction of no known number of cases."""
    if result.info.outcome.form == "fraction":
        raise ModelError(
            f"{purpose} counts events, but the outcome is a fraction with no denominator. Give "
            "the denominators as weights=, or look at influence() and linearity()."
        )


def shares(design: ModelData) -> Floats:
    """The observed proportion in each category; for a binary outcome, non-event then event."""
    return design.y if design.categories else np.array([1 - design.y, design.y])


def risk_distribution(
    estimate: Estimate, designs: Parts[ModelData], category: int = 0
) -> Distribution:
    """The distinct fitted probabilities, with the weight and the weighted events at each."""

    def tally(design: ModelData) -> Distribution:
        predictor, rows = Predictor(estimate, len(design)), design[:]
        risks = predictor.over(rows, lambda block: predictor.means(block)[category])
        y = rows.y[category] if rows.categories else rows.y
        return Distribution.of(risks, rows.weight, rows.weight * y)

    found = designs.total(tally)
    # Equal rows can differ in the last digit of their fitted value, and must stay tied.
    gaps = (
        np.diff(found.values, prepend=-1)
        > 1e-11 * np.minimum(found.values, 1 - found.values) + 2e-16
    )
    starts = np.flatnonzero(gaps)
    return Distribution(
        found.values[starts], np.add.reduceat(found.totals, starts, axis=1), found.exact
    )


def risk_groups(risks: Distribution, groups: int = _GROUPS) -> pd.DataFrame:
    """SPSS's deciles of risk: each group's cases, and its observed and expected events."""
    starts = _group_starts(risks.weights, groups)
    sums = np.add.reduceat([*risks.totals, risks.weights * risks.values], starts, axis=1)
    columns = dict(zip(("n", "observed", "expected"), sums, strict=True))
    return pd.DataFrame({"group": np.arange(1, len(starts) + 1), **columns})


def _group_starts(sizes: Floats, groups: int) -> Integers:
    """Tied cases are never split. A block of m joins a group of c if c < M and c + m // 2 <= M."""
    target = max(np.floor(sizes.sum() / groups + 0.5), 1)
    before = np.cumsum(sizes) - sizes
    starts = [0]
    while len(starts) < groups:
        first = starts[-1] + 1
        held = np.round(before[first:] - before[first - 1], 9)
        refused = np.flatnonzero((held >= target) | (held + sizes[first:] // 2 > target))
        if not len(refused):
            break
        starts.append(first + int(refused[0]))
    if len(starts) > 1 and sizes[starts[-1] :].sum() < target / 2:
        starts.pop()
    return np.array(starts)


def hosmer_lemeshow(result: Result, groups: int = _GROUPS) -> tuple[Test, pd.DataFrame, bool]:
    """The test, its groups, and whether they were formed from the exact fitted values."""
    check_categorical(result, "The Hosmer-Lemeshow test", binary_only=True)
    check_events(result, "The Hosmer-Lemeshow test")
    if result.recipe.sampling != "independent":
        raise ModelError(
            "The Hosmer-Lemeshow test assumes independent cases, which a survey or clustered fit "
            "does not. Use calibration(fit)."
        )
    # With robust errors, weights are those of a sample or of a treatment, not numbers of cases.
    weighted = "weights" in result.spec.roles and result.info.outcome.form != "proportion"
    if weighted and result.recipe.vcov in SANDWICHES:
        raise ModelError(
            "The Hosmer-Lemeshow test would count the weights as cases. Use calibration(fit)."
        )
    check_groups(groups)
    fitted = result.with_rows("The Hosmer-Lemeshow test")
    risks = risk_distribution(fitted.estimate, fitted.compact)
    table = risk_groups(risks, groups)
    variance = table["expected"] * (1 - table["expected"] / table["n"])
    squares = (table["observed"] - table["expected"]) ** 2
    chi_square = float((squares[variance > 0] / variance[variance > 0]).sum())
    return Test(chi_square, max(len(table) - 2, 0)), table, risks.exact


def check_groups(groups: int) -> None:
    """Refuse a number of risk groups that gives no test."""
    if not isinstance(groups, int) or groups < 3:
        raise ModelError(f"groups must be a whole number from 3, not {groups!r}.")


def confusion(result: Result, cut: float) -> Floats:
    """The weighted cases by observed category (rows) and predicted category (columns)."""
    check_categorical(result, "A classification table")
    check_events(result, "A classification table")
    check_cut(cut)
    fitted = result.with_rows("A classification table")
    predictor = Predictor(fitted.estimate, fitted.flow.analysed)

    def block(rows: ModelData) -> Floats:
        counts = shares(rows) * rows.weight
        predicted = class_codes(predictor.means(rows), cut)
        return np.array([np.bincount(predicted, each, len(counts)) for each in counts])

    return sum_blocks(fitted.compact, block, predictor.matrix.block_rows)


def pseudo_r_squares(fitted: Fitted) -> dict[str, float]:
    """From the likelihood with one row for each case, however the data were laid out."""
    final = -2 * fitted.statistics.case_llf
    null, size = final + fitted.null_deviance - fitted.statistics.deviance, fitted.counts.weight
    cox_snell = -float(np.expm1((final - null) / size))
    return {
        "cox_snell": cox_snell,
        "nagelkerke": cox_snell / -float(np.expm1(-null / size)),
        "mcfadden": 1 - final / null,
    }


@dataclass(frozen=True)
class PatternFit:
    """The fit over covariate patterns. `constant` is the log of their multinomial coefficients."""

    patterns: int
    cells: int
    empty_cells: int
    constant: float
    pearson: Test
    deviance: Test


def pattern_fit(fitted: Fitted) -> PatternFit | None:
    """`None` where the patterns cannot be counted without gathering the rows of a Dask frame."""
    likelihood = fitted.model.likelihood
    if not isinstance(fitted.compact, InMemory) or not isinstance(likelihood, Probabilities):
        return None
    pooled = patterns(fitted.compact.piece[:])

    def block(eta: Floats, _: Compressed, rows: ModelData) -> Floats:
        parts = likelihood.log_arrangements(rows), likelihood.pearson(eta, rows)
        return np.asarray(
            np.sum([*parts, likelihood.deviances(eta, rows), (rows.y == 0).sum(axis=0)], axis=1)
        )

    problem = fitted.rowwise.on(InMemory(pooled))
    constant, pearson, deviance, empty = problem.total(fitted.optimum.point, block).tolist()
    df = len(pooled) * likelihood.n_predictors - fitted.estimate.rank
    cells = len(pooled) * pooled.categories
    return PatternFit(
        len(pooled), cells, int(empty), constant, Test(pearson, df), Test(deviance, df)
    )


def events_per_coefficient(result: Result) -> float | None:
    """The cases in the rarest outcome for each slope, where the outcome has categories."""
    slopes = len(np.setdiff1d(result.model.slopes, result.estimate.redundant))
    if not slopes or not result.info.outcome.levels:
        return None
    cases = np.array(result.counts.outcomes)
    if result.model.kind == "ordinal" and not result.model.slopes_differ:
        return float(cases.sum() - cases.max()) / slopes  # shared slopes draw on every category
    return float(cases.min()) * result.model.likelihood.n_predictors / slopes
