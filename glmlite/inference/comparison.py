"""Comparing fits to the same rows."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError
from glmlite.data.partitions import InMemory
from glmlite.design.columns import Categories
from glmlite.design.design import Design
from glmlite.design.matrix import Compressed
from glmlite.design.sample import Sample
from glmlite.inference.estimate import Test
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
        record = {"model": number, "formula": fit.spec.formula, "parameters": fit.n_parameters}
        record |= {"llf": fit.figures.llf, "deviance": fit.figures.deviance}
        record |= {"aic": fit.aic, "bic": fit.bic}
        test = Test(np.nan, np.nan, largest.df)
        if number > 1:
            small, large = sorted([fits[number - 2], fit], key=lambda each: each.estimate.rank)
            check_same_rows(small, large)
            if _nested(small, large):
                drop = 2 * (large.figures.llf - small.figures.llf)
                if np.isfinite(largest.df):
                    drop = (small.figures.deviance - large.figures.deviance) / largest.dispersion
                test = Test(max(drop, 0), large.estimate.rank - small.estimate.rank, largest.df)
            else:
                notes.append(
                    f"Models {number - 1} and {number} are not nested, so there is no test. "
                    "Compare their AIC or BIC: lower is better."
                )
        records.append(record | test.record())
    return Findings(pd.DataFrame(records), tuple(notes))


def check_same_rows(first: Fitted, second: Fitted) -> None:
    """Refuse fits whose rows, weights or outcomes differ."""
    if first.spec.outcome.name != second.spec.outcome.name or set(first.spec.outcome.levels) != set(
        second.spec.outcome.levels
    ):
        raise ModelError(
            f"The fits have different outcomes ({first.spec.outcome.name} and "
            f"{second.spec.outcome.name}, or different categories), so their likelihoods cannot "
            "be compared. Fit both to the same outcome."
        )
    mine, theirs = set(first.request.columns), set(second.request.columns)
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


def _digest(names: Sequence[str], sample: Sample) -> tuple[int, int]:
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
    if kinds[0] != kinds[1] and not general:
        return False
    if (
        not _terms(small, free_only=True) <= _terms(large, free_only=True)
        and not large.model.layout.free.all()
    ):
        return False
    same_offsets = set(small.spec.offsets) == set(large.spec.offsets)
    if _terms(small) <= _terms(large) and same_offsets and large.spec.has_intercept:
        return True
    return isinstance(small.designs, InMemory) and _spans(large, small)


def _terms(fit: Fitted, free_only: bool = False) -> set[frozenset[str]]:
    return {
        frozenset(fit.spec.variables[place].name for place in term.variables)
        for term in fit.spec.terms
        if not (free_only and term.name in fit.model.parallel)
    }


def _spans(large: Fitted, small: Fitted) -> bool:
    """Nesting that the terms' names do not show, as of x in rcs(x, 4): a random linear predictor
    of the smaller model must be one of the larger's."""
    stride = 1 + small.flow.analysed // _ROWS_TO_CHECK_NESTING

    def columns(fit: Fitted) -> Floats:
        def block(_: Floats, z: Compressed, rows: Design) -> Floats:
            offset = np.zeros(len(rows)) if rows.offset is None else rows.offset
            return np.vstack([offset, fit.rowwise.matrix.rows(z).T])

        return fit.joined(block)[:, ::stride].T

    mine, theirs = columns(small), columns(large)
    target = mine @ np.r_[1, np.random.default_rng(0).normal(size=mine.shape[1] - 1)] - theirs[:, 0]
    fitted = theirs[:, 1:] @ np.linalg.lstsq(theirs[:, 1:], target, rcond=None)[0]
    return bool(np.linalg.norm(target - fitted) <= 1e-7 * np.linalg.norm(target))
