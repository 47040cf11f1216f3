"""The bootstrap correction for optimism."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from glmlite.analysis.checks.calibration import brier, recalibrations
from glmlite.analysis.checks.delong import placements
from glmlite.analysis.evaluation import PERFORMANCE, EvaluationData, by_category
from glmlite.analysis.needs import Fit, analysis, fitted_of
from glmlite.base.arrays import Floats
from glmlite.base.errors import GlmliteError, ModelError, check_choice, check_whole
from glmlite.base.progress import progress as counting
from glmlite.data.columns import as_categories
from glmlite.data.partitions import InMemory
from glmlite.design.model_data import ModelData
from glmlite.design.model_frame import Flow
from glmlite.fitting.pipeline import afresh, each_refit, fit_data
from glmlite.fitting.result import Fitted, shares
from glmlite.fitting.sampling import Sampling
from glmlite.output.building import Field, build, label
from glmlite.output.documents import Table
from glmlite.results.capabilities import CALIBRATION, EVENTS, IN_MEMORY, PEOPLE, RESAMPLING
from glmlite.solvers.warm import start_for


@analysis(CALIBRATION, EVENTS, PEOPLE, RESAMPLING, IN_MEMORY)
def validate(
    fit: Fit,
    resamples: int = 200,
    *,
    times: Any = None,
    seed: int = 0,
    progress: bool | None = None,
) -> Table:
    """The AUC, Brier score and calibration, corrected for optimism by the bootstrap.

    The model is fitted again to each bootstrap sample. The optimism is how much better, on average,
    such a fit does on its own sample than on the original rows.

    Parameters
    ----------
    fit : Fit
        A model that gives each person a risk.
    resamples : int
        The number of bootstrap samples.
    times : list of float
        For a Cox model, the times by which the event is predicted.
    seed : int
        The same seed gives the same table.
    progress : bool, optional
        Whether to show a progress bar. By default a slow run does in a terminal or notebook.

    Returns
    -------
    Table
        The apparent value, the optimism and the corrected value of each `measure`.

    Examples
    --------
    >>> table = gl.validate(gl.glm("low ~ age + lwt + smoke", birthwt), resamples=20).to_frame()
    >>> table["measure"].tolist()
    ['auc', 'brier', 'intercept', 'slope']
    """
    check_whole("resamples", resamples, 1)
    check_whole("seed", seed, 0)
    check_choice("progress", progress, (True, False, None))
    fitted = fitted_of(fit)
    judged = _on_patterns(EvaluationData.of(fitted, None, times), fitted)
    units = fitted.whole()[1] if judged.population.by_row else _by_outcome(fitted.whole()[1])
    keys = [key | {"measure": name} for key, _, _ in judged.categories() for name in PERFORMANCE]
    draws = itertools.islice(_frequencies(units, np.random.default_rng(seed)), resamples)
    refits = each_refit(fitted, partial(_optimism, fitted, judged, units), draws)
    found = counting(refits, "Resampling", progress, resamples)
    apparent, gaps = _performance(judged), [gap for gap in found if gap is not None]
    if not gaps:
        raise ModelError(
            "No resample could be fitted: all were separated or lost a level. Merge sparse "
            'levels, or fit with method="firth".'
        )
    optimism = np.mean(gaps, axis=0)
    frame = pd.DataFrame(keys).assign(apparent=apparent, optimism=optimism)
    frame = frame.assign(estimate=apparent - optimism, _label=frame["measure"].map(PERFORMANCE))
    unit = (
        "clusters" if fitted.sampling.grouped else "rows" if judged.population.by_row else "cases"
    )
    notes = [f"Bootstrap of {resamples:,} resamples of the {unit}, with seed {seed}."]
    if len(gaps) < resamples:
        notes.append(
            f"{resamples - len(gaps):,} of them could not be used (separated, or unable to predict "
            "some row), so the optimism is understated."
        )
    notes.append("The terms are taken as given: any choosing of them from the data adds optimism.")
    fields = [label(), Field("Apparent", "apparent"), Field("Optimism", "optimism")]
    fields += [Field("Corrected", "estimate")]
    return build("Internal Validation", by_category(frame), fields, notes)


def _performance(judged: EvaluationData) -> Floats:
    measures = []
    for _, place, risks in judged.categories():
        lines = recalibrations(judged, place, Sampling())
        measures += [placements(risks)[0], brier(risks), *(line.values[-1] for line in lines)]
    return np.array(measures)


def _by_outcome(data: ModelData) -> ModelData:
    """One row for each outcome of each row, with its cases as the frequency."""
    counts = shares(data) * data.cases
    rows, outcomes = np.nonzero(counts.T > 1e-9)
    return replace(data[rows], outcome=outcomes, trials=None, freq=counts[outcomes, rows])


def _on_patterns(judged: EvaluationData, fitted: Fitted) -> EvaluationData:
    """No measure depends on whether the solver has collapsed the rows."""
    collapsed = fitted.compact.total(len) < judged.data.total(len)
    return replace(judged, data=fitted.compact) if collapsed and judged.times is None else judged


def _frequencies(cases: ModelData, generator: np.random.Generator) -> Iterator[Floats]:
    """How often each row is drawn, in one resample after another."""
    copies = cases.copies
    if cases.cluster is None:
        total, chances = round(copies.sum()), copies / copies.sum()
        return (generator.multinomial(total, chances).astype(float) for _ in itertools.count())
    codes = np.unique(as_categories(cases.cluster).codes, return_inverse=True)[1]
    chances = np.full(count := codes.max() + 1, 1 / count)
    return (copies * generator.multinomial(count, chances)[codes] for _ in itertools.count())


def _optimism(
    fitted: Fitted, judged: EvaluationData, cases: ModelData, freq: Floats
) -> Floats | None:
    """`None` where the resample has no finite fit, or one that cannot predict the original rows."""
    drawn = replace(cases, freq=freq)[np.flatnonzero(freq)]
    if not shares(drawn[:]).any(axis=1).all():
        return None
    options = afresh(fitted, fitted.model)
    start = start_for(drawn, fitted.maximum) or fitted.options.control.start
    control = replace(options.control, start=start, progress=False)
    options = replace(options, sampling=Sampling(), control=control)
    rows, flow = InMemory(drawn), Flow(read=len(drawn))
    try:
        refitted = fit_data(fitted.spec, options, fitted.frames, rows, flow)
        if not refitted.converged:
            return None
        tested = replace(judged, result=refitted)
        own = _on_patterns(replace(tested, data=rows), refitted)
        return _performance(own) - _performance(tested)
    except GlmliteError:
        return None
