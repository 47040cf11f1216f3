"""Comparing fits to the same rows."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError
from glmlite.data.columns import Categories
from glmlite.data.partitions import InMemory
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData
from glmlite.design.model_frame import ModelFrame
from glmlite.inference.estimate import Estimate, Test
from glmlite.inference.findings import Findings
from glmlite.inference.result import Fitted, Result
from glmlite.inference.tests import with_likelihood

_ROWS_TO_CHECK_NESTING = 20_000


def compare(results: Sequence[Result]) -> Findings:
    """Each fit's likelihood figures, and its test against the one before, if they are nested."""
    if len(results) < 2:
        raise ModelError("compare() needs two or more fits: compare(smaller, larger).")
    instead = 'anova(larger, test="wald") or hypothesis()'
    fits = [with_likelihood(result, "A likelihood ratio test", instead) for result in results]
    if any(fit.recipe.method == "firth" for fit in fits):
        raise ModelError(
            "Firth fits have different penalties, so their likelihoods cannot be compared. "
            "Use anova(larger), which keeps the larger model's penalty."
        )
    largest = max(fits, key=lambda fit: fit.estimate.rank).estimate
    records, notes = [], []
    for number, fit in enumerate(fits, start=1):
        record = {"model": number, "formula": fit.info.formula, "parameters": fit.n_parameters}
        record |= {"llf": fit.statistics.llf, "deviance": fit.statistics.deviance}
        record |= {"aic": fit.aic, "bic": fit.bic}
        if number > 1:
            test, note = _test(fits[number - 2], fit, largest)
            record |= test
            notes += [f"Models {number - 1} and {number} {note}"] if note else []
        records.append(record)
    columns = [*records[0], *Test(0, 1, largest.df).record()]
    return Findings(pd.DataFrame(records, columns=columns), tuple(notes))


def _test(first: Fitted, second: Fitted, largest: Estimate) -> tuple[dict[str, float], str]:
    """The test between two fits, if there is one, and what must be said of the pair."""
    small, large = sorted([first, second], key=lambda fit: fit.n_parameters)
    check_same_rows(small, large)
    df, drop = (
        large.n_parameters - small.n_parameters,
        2 * (large.statistics.llf - small.statistics.llf),
    )
    families = [fit.model.likelihood.name for fit in (small, large)]
    if len({family in ("gaussian", "gamma") for family in families}) > 1:
        raise ModelError(
            f"A {families[0]} and a {families[1]} likelihood cannot be compared, since one is a "
            "density and the other a probability. Compare the fits' residuals instead."
        )
    if families == ["poisson", "negative_binomial"] and df == 1 and _same_means(small, large):
        # 1 / theta = 0 is on the boundary, where the statistic is 0 half of the time.
        test = Test(max(drop, 0), df)
        return test.record() | {"p_value": test.p_value / 2}, (
            "differ only in overdispersion, which cannot be negative, so the p-value is halved."
        )
    if not _nested(small, large):
        judge = " Compare their AIC or BIC: lower is better." if np.isfinite(drop) else ""
        how = "" if isinstance(small.designs, InMemory) else " by the names of their terms"
        return {}, f"are not nested{how}, so there is no test.{judge}"
    if not df:
        return {}, "are the same model, so there is no test."
    if families[1] != largest.model.likelihood.name and (
        np.isfinite(largest.df) or large.model.likelihood.estimates_dispersion
    ):
        raise ModelError(
            "The F test takes its dispersion from the largest model, which is of another family. "
            "Compare one family at a time."
        )
    if np.isfinite(largest.df):
        drop = (small.statistics.deviance - large.statistics.deviance) / largest.dispersion
    return Test(max(drop, 0), df, largest.df).record(), ""


def check_same_rows(first: Fitted, second: Fitted) -> None:
    """Refuse fits whose rows, weights or outcomes differ."""
    if first.info.outcome.name != second.info.outcome.name or set(first.info.outcome.levels) != set(
        second.info.outcome.levels
    ):
        raise ModelError(
            f"The fits have different outcomes ({first.info.outcome.name} and "
            f"{second.info.outcome.name}, or different categories), so their likelihoods cannot "
            "be compared. Fit both to the same outcome."
        )
    for role in ("weights", "freq", "trials", "strata"):
        if first.spec.roles.get(role) != second.spec.roles.get(role):
            raise ModelError(
                f"The fits differ in {role}=, so their likelihoods cannot be compared. Fit both "
                "with the same."
            )
    mine, theirs = set(first.spec.columns), set(second.spec.columns)
    shared = sorted(mine & theirs)
    values, index = zip(
        *(fit.samples.total(partial(_digest, shared)) for fit in (first, second)), strict=True
    )
    same_rows = mine <= theirs or theirs <= mine or index[0] % 2**64 == index[1] % 2**64
    same_weight = np.isclose(first.counts.weight, second.counts.weight, rtol=1e-10)
    if not (values[0] % 2**64 == values[1] % 2**64 and same_rows and same_weight):
        raise ModelError(
            f"The fits are to different rows or weights ({first.counts.rows:,.0f} and "
            f"{second.counts.rows:,.0f} rows), so their likelihoods cannot be compared. Missing "
            "values are the usual cause: fit both to data.dropna(subset=[...]) with the columns "
            "of both models."
        )


def _digest(names: Sequence[str], sample: ModelFrame) -> tuple[int, int]:
    """Hashes of the rows' values and of their index that do not depend on the rows' order."""
    rows = np.zeros(len(sample), dtype=np.uint64)
    for name in names:
        column = sample.columns[name]
        if not isinstance(column, Categories):
            hashed = pd.util.hash_array(column.astype(float))
        else:
            text = any(isinstance(level, str) for level in column.levels)
            levels = (
                np.array(list(map(str, column.levels)), object)
                if text
                else np.array(column.levels, float)
            )
            hashed = pd.util.hash_array(levels)[column.codes]
        rows = pd.util.hash_array(rows + hashed)
    index = sample.index if sample.kept is None else sample.index[sample.kept]
    return int(rows.sum()), int(pd.util.hash_pandas_object(index).to_numpy().sum())


def _nested(small: Fitted, large: Fitted) -> bool:
    """Whether the larger model can reproduce every fit of the smaller."""
    kinds = [(fit.model.likelihood.name, fit.model.likelihood.link.name) for fit in (small, large)]
    general = kinds == [("adjacent", "logit"), ("multinomial", "logit")]
    if (kinds[0] != kinds[1] and not general) or not _same_order(small, large):
        return False
    # Slopes that differ by outcome must do so in the larger model too.
    free = large.model.layout.free.all() or _contains(large, small, free_only=True)
    return bool(free) and _contains(large, small)


def _same_order(small: Fitted, large: Fitted) -> bool:
    """Whether any difference in the order of the outcome's categories only changes signs."""
    mine, theirs = small.info.outcome.levels, large.info.outcome.levels
    symmetric = large.model.likelihood.link.name in ("logit", "probit", "cauchit", "identity")
    return (
        mine == theirs or large.model.kind == "multinomial" or (symmetric and mine == theirs[::-1])
    )


def _same_means(small: Fitted, large: Fitted) -> bool:
    same_link = small.model.likelihood.link.name == large.model.likelihood.link.name
    return same_link and _contains(large, small)


def _contains(large: Fitted, small: Fitted, free_only: bool = False) -> bool:
    """Whether every linear predictor of the smaller model is one of the larger's."""
    same_offsets = set(small.info.offsets) == set(large.info.offsets)
    if (
        _terms(small, free_only) <= _terms(large, free_only)
        and same_offsets
        and large.info.has_intercept
    ):
        return True
    return isinstance(small.designs, InMemory) and _spans(large, small, free_only)


def _terms(fit: Fitted, free_only: bool) -> set[frozenset[str]]:
    return {
        frozenset(fit.info.variables[place].name for place in term.variables)
        for term in fit.info.terms
        if not (free_only and term.name in fit.model.parallel)
    }


def _spans(large: Fitted, small: Fitted, free_only: bool) -> bool:
    """Nesting that the terms' names do not show, as of x in rcs(x, 4): a random linear predictor
    of the smaller model must be one of the larger's."""
    stride = 1 + small.flow.analysed // _ROWS_TO_CHECK_NESTING

    def columns(fit: Fitted) -> Floats:
        def block(_: Floats, z: Compressed, rows: ModelData) -> Floats:
            x = fit.rowwise.matrix.rows(z).T
            offset = np.zeros(len(rows)) if rows.offset is None or free_only else rows.offset
            return np.vstack([offset, x[fit.rowwise.layout.free] if free_only else x])

        return fit.joined(block)[:, ::stride].T

    mine, theirs = columns(small), columns(large)
    target = mine @ np.r_[1, np.random.default_rng(0).normal(size=mine.shape[1] - 1)] - theirs[:, 0]
    fitted = theirs[:, 1:] @ np.linalg.lstsq(theirs[:, 1:], target, rcond=None)[0]
    return bool(np.linalg.norm(target - fitted) <= 1e-7 * np.linalg.norm(target))
