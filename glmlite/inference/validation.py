"""The bootstrap correction for optimism."""

from dataclasses import replace

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats
from glmlite.base.errors import GlmliteError, ModelError, check_choice
from glmlite.base.progress import progress
from glmlite.data.columns import as_categories
from glmlite.data.partitions import InMemory
from glmlite.design.model_data import ModelData
from glmlite.design.model_frame import Flow
from glmlite.inference.findings import Findings
from glmlite.inference.fitting import fit_designs
from glmlite.inference.goodness import check_events, shares
from glmlite.inference.performance import EvaluationData, brier, placements, recalibration
from glmlite.inference.result import Fitted, Result

MEASURES = ("auc", "brier", "intercept", "slope")


def validate(result: Result, resamples: int, seed: int, show: bool | None) -> Findings:
    """Optimism is the mean of (performance of a refit on its resample) - (on the original rows)."""
    fitted = result.with_rows("validate()")
    trial = EvaluationData.of(fitted, None, "validate()")
    check_events(fitted, "validate()")
    if fitted.survey is not None:
        raise ModelError(
            "validate() resamples cases or clusters, not a survey's design. Judge the model on "
            "new data with auc(fit, data) and calibration(fit, data)."
        )
    for option, number, least in (("resamples", resamples, 1), ("seed", seed, 0)):
        if not isinstance(number, int | np.integer) or number < least:
            raise ModelError(f"{option} must be a whole number from {least}, not {number!r}.")
    check_choice("progress", show, (True, False, None))
    cases = _by_outcome(fitted.designs.whole("validate()")[:])
    generator = np.random.default_rng(seed)
    keys = [key | {"measure": name} for key, _, _ in trial.categories() for name in MEASURES]
    apparent, gaps = _performance(trial), []
    for _ in progress(range(resamples), "Resampling", show):
        gap = _optimism(fitted, trial, _resample(cases, generator))
        gaps += [] if gap is None else [gap]
    if not gaps:
        raise ModelError(
            "No resample could be fitted: all were separated or lost a level. Merge sparse "
            'levels, or fit with method="firth".'
        )
    optimism = np.mean(gaps, axis=0)
    frame = pd.DataFrame(keys).assign(
        apparent=apparent, optimism=optimism, estimate=apparent - optimism
    )
    unit = "cases" if cases.cluster is None else "clusters"
    notes = [f"Bootstrap of {resamples:,} resamples of the {unit}, with seed {seed}."]
    if len(gaps) < resamples:
        notes.append(
            f"{resamples - len(gaps):,} of them could not be used (separated, or unable to predict "
            "some row), so the optimism is understated."
        )
    notes.append("The terms are taken as given: any choosing of them from the data adds optimism.")
    return Findings(frame, tuple(notes))


def _performance(trial: EvaluationData) -> Floats:
    measures = []
    for _, place, risks in trial.categories():
        lines = [recalibration(trial, place, slope, with_errors=False) for slope in (False, True)]
        measures += [placements(risks)[0], brier(risks), *(line.values[-1] for line in lines)]
    return np.array(measures)


def _by_outcome(design: ModelData) -> ModelData:
    """One row for each outcome of each row, with its cases as the frequency."""
    counts = shares(design) * design.cases
    rows, outcomes = np.nonzero(counts.T > 1e-9)
    return replace(design[rows], outcome=outcomes, trials=None, freq=counts[outcomes, rows])


def _resample(cases: ModelData, generator: np.random.Generator) -> ModelData:
    if cases.cluster is None:
        freq = (
            generator.multinomial(round(cases.copies.sum()), cases.copies / cases.copies.sum())
            * 1.0
        )
    else:
        codes = np.unique(as_categories(cases.cluster).codes, return_inverse=True)[1]
        count = codes.max() + 1
        freq = cases.copies * generator.multinomial(count, np.full(count, 1 / count))[codes]
    return replace(cases, freq=np.asarray(freq))[freq > 0]


def _optimism(fitted: Fitted, trial: EvaluationData, drawn: ModelData) -> Floats | None:
    """`None` where the resample has no finite fit, or one that cannot predict the original rows."""
    control = replace(fitted.recipe.control, progress=False)
    recipe = replace(fitted.recipe, vcov="expected", sampling="independent", control=control)
    if not shares(drawn[:]).any(axis=1).all():
        return None
    rows, flow = InMemory(drawn), Flow(read=len(drawn))
    try:
        refitted = fit_designs(fitted.spec, recipe, fitted.model, fitted.samples, rows, flow, None)
        if not refitted.converged:
            return None
        tested = replace(trial, result=refitted)
        return _performance(replace(tested, designs=rows)) - _performance(tested)
    except GlmliteError:
        return None
