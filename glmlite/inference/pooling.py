"""Rubin's rules for fits to multiply imputed data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.errors import ModelError
from glmlite.design.model_frame import MISSING
from glmlite.formula.transforms import State
from glmlite.inference.coefficients import describe
from glmlite.inference.estimate import wald_columns, with_ratios
from glmlite.inference.findings import Findings
from glmlite.inference.result import Result


def pool(results: Sequence[Result], alpha: float) -> Findings:
    """Total variance = within + (1 + 1/m) between, on Barnard and Rubin's degrees of freedom."""
    count = len(results)
    if count < 2:
        raise ModelError("pool() needs a list of two or more fits, one for each imputed data set.")
    _check_alike(results)
    values = np.array([result.estimate.values for result in results])
    values[~np.isfinite(values)] = np.nan
    within = np.mean([result.estimate.errors**2 for result in results], axis=0)
    complete_df = np.mean([result.df_resid for result in results])
    with np.errstate(all="ignore"):
        added = (1 + 1 / count) * values.var(axis=0, ddof=1)
        share = added / (within + added)
        observed_df = (complete_df + 1) / (complete_df + 3) * complete_df * (1 - share)
        df = 1 / (share**2 / (count - 1) + 1 / observed_df)
        frame = wald_columns(values.mean(axis=0), np.sqrt(within + added), df, alpha)
        frame["fmi"] = share + (1 - share) * 2 / (df + 3)
    model = results[0].model
    names = pd.DataFrame([describe(model, parameter) for parameter in model.parameters])
    frame = pd.concat([names, frame], axis="columns")
    notes = [
        f"Rubin's rules over {count} imputations, with Barnard-Rubin degrees of freedom. FMI is "
        "the fraction of missing information."
    ]
    if any(MISSING in result.flow.excluded for result in results):
        notes.append("Rows were left out of some fits for missing values, which were not imputed.")
    if not all(result.converged for result in results):
        notes.append("Some of the fits are separated or did not converge: see their notes.")
    return Findings(frame if model.ratio_name is None else with_ratios(frame), tuple(notes))


def _check_alike(results: Sequence[Result]) -> None:
    def shape(result: Result) -> object:
        model = result.model
        names = [(parameter.outcome, parameter.name) for parameter in model.parameters]
        references = [variable.levels for variable in model.info.variables]
        return (
            names,
            references,
            model.info.outcome,
            model.likelihood.name,
            model.likelihood.link.name,
            model.sign,
            (result.recipe.method, result.recipe.vcov, result.recipe.sampling),
            {offset.text for offset in model.info.offsets},
        )

    for number, result in enumerate(results[1:], start=2):
        if shape(result) != shape(results[0]):
            raise ModelError(
                f"Fits 1 and {number} differ in their model, options, outcome, terms or levels, so "
                "they do not estimate the same things. Fit one model to every imputed data set, "
                "and fix the order of levels with levels=."
            )
        if differing := [
            call
            for call, state in result.info.states.items()
            if not _same(state, results[0].info.states.get(call, {}))
        ]:
            raise ModelError(
                f"{differing[0]} has other knots or centres in fit {number} than in fit 1, so its "
                "coefficients are not the same quantities. Fix them in the formula, as in "
                "rcs(x, [20, 30, 40]) or I(x - 50)."
            )


def _same(first: State, second: State) -> bool:
    def equal(one: Any, other: Any) -> bool:
        if isinstance(one, float | list) and np.shape(one) == np.shape(other):
            return bool(np.allclose(one, other, rtol=1e-10, atol=0))
        return bool(one == other)

    return all(equal(value, second.get(name)) for name, value in first.items())
