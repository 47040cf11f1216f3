"""How well the fitted probabilities predict: discrimination and calibration, on any rows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats
from glmlite.base.deferred import special
from glmlite.base.distribution import Distribution
from glmlite.base.errors import DataError, listing
from glmlite.data.partitions import Parts
from glmlite.design.info import INTERCEPT, Term, Variable
from glmlite.design.model_data import ModelData, code_rows
from glmlite.design.model_frame import Flow, ModelFrame
from glmlite.formula.expression import Expression
from glmlite.inference.estimate import Estimate, wald_columns
from glmlite.inference.findings import Findings
from glmlite.inference.fitting import fit_designs
from glmlite.inference.goodness import (
    check_categorical,
    check_events,
    check_groups,
    risk_distribution,
    risk_groups,
)
from glmlite.inference.populations import Population
from glmlite.inference.prediction import Predictor
from glmlite.inference.recipe import FitOptions
from glmlite.inference.result import Result
from glmlite.inference.sampling import GroupTotals

APPARENT = "These are the rows that the model was fitted to, so the figures are optimistic."
BINNED = "On partitioned data the fitted probabilities are binned, so this is approximate."


@dataclass(frozen=True, eq=False)
class EvaluationData:
    """Rows to judge a model on, coded, with any weights scaled to the number of cases."""

    result: Result
    population: Population
    samples: Parts[ModelFrame]
    designs: Parts[ModelData]
    notes: tuple[str, ...]

    @classmethod
    def of(cls, result: Result, data: Any, purpose: str) -> "EvaluationData":
        """The fit's own rows, or new `data` with whichever of the fit's weights they have."""
        check_categorical(result, purpose)
        if data is None:
            fitted = result.with_rows(f"{purpose} without data=")
            population = Population.of_fit(fitted)
            designs = _scaled(population, fitted.designs)
            return cls(result, population, fitted.samples, designs, (APPARENT,))
        surveyed = result.recipe.sampling == "survey"
        population, samples = Population.of_data(result.spec, data, surveyed, required=["trials"])
        designs = samples.map(partial(code_rows, population.spec, result.info))
        if (survey := population.survey) is not None:
            designs = designs.map(lambda design: replace(design, cluster=survey.psu))
        return cls(result, population, samples, _scaled(population, designs), population.notes)

    @property
    def sampling(self) -> str:
        return self.population.sampling

    def categories(self) -> Iterator[tuple[dict[str, object], int, Distribution]]:
        """The event, or each category against the rest: its key, its place and its risks."""
        model = self.result.model
        for place, level in enumerate(model.info.outcome.levels if model.has_categories else [""]):
            risks = risk_distribution(self.result.estimate, self.designs, place)
            if np.isnan(risks.values).any():
                raise DataError("The model has no valid prediction for some rows. Leave them out.")
            if not 1e-12 < risks.totals[1].sum() / risks.size < 1 - 1e-12:
                raise DataError(
                    "The data must have cases of every category of the outcome "
                    f"({listing(model.info.outcome.levels)}). Give more rows."
                )
            yield {"outcome": str(level)} if model.has_categories else {}, place, risks


def _scaled(population: Population, designs: Parts[ModelData]) -> Parts[ModelData]:
    """So that groups of risk, which count cases, do not depend on the weights' unit."""
    if "weights" not in population.spec.roles:
        return designs
    cases, weight = designs.total(lambda design: (design.cases.sum(), design[:].weight.sum()))
    return designs.map(
        lambda d: d if d.prior is None else replace(d, prior=d.prior * (cases / weight))
    )


def placements(risks: Distribution) -> tuple[float, Floats, Floats]:
    """The AUC; and at each risk, the share of non-events below it and of events above it."""
    events, others = risks.totals[1], risks.weights - risks.totals[1]
    with np.errstate(all="ignore"):
        below = (np.cumsum(others) - others / 2) / others.sum()
        above = 1 - (np.cumsum(events) - events / 2) / events.sum()
        return float(events @ below / events.sum()), below, above


def auc(trial: EvaluationData, alpha: float) -> Findings:
    """The area under the ROC curve, with DeLong's interval."""
    check_events(trial.result, "auc()")
    keys, areas, errors, notes = [], [], [], list(trial.notes)
    for key, place, risks in trial.categories():
        area, below, above = placements(risks)
        with np.errstate(all="ignore"):
            variance = _auc_variance(trial, place, risks, below - area, above - area)
        keys.append(key | {"measure": "auc"})
        areas.append(area)
        errors.append(np.sqrt(variance))
        notes += [] if risks.exact else [BINNED]
    # With no overlap, or no spread, DeLong's variance is 0, which is no measure of the error.
    spread = np.where(np.array(errors) > 1e-12, errors, np.nan)
    frame = wald_columns(np.array(areas), spread, np.inf, alpha)
    frame = frame.drop(columns=["statistic", "p_value"]).clip(0, 1)
    allowing = {
        "independent": "",
        "cluster": ", allowing for the clusters",
        "survey": ", under the survey design",
    }
    notes.append(f"The interval is DeLong's{allowing[trial.sampling]}.")
    if np.isnan(spread).any():
        notes.append("It needs two events, two non-events, and risks that vary and overlap.")
    return Findings(
        pd.concat([pd.DataFrame(keys), frame], axis="columns"), tuple(dict.fromkeys(notes))
    )


def _auc_variance(
    trial: EvaluationData, place: int, risks: Distribution, below: Floats, above: Floats
) -> float:
    """A case's influence on the AUC is its placement, less the AUC, over its class's size."""
    estimate, events, sampling = trial.result.estimate, risks.totals[1].sum(), trial.sampling
    sizes = np.array([events, risks.size - events])
    if sampling == "independent" and "weights" not in trial.population.spec.roles:
        # Cases of one risk and outcome then have one influence, so the rows are not needed again.
        squares = [risks.totals[1] @ below**2, (risks.weights - risks.totals[1]) @ above**2]
        return float(np.sum(squares / (sizes * (sizes - 1))))

    def influences(design: ModelData) -> Any:
        predictor, rows = Predictor(estimate, len(design)), design[:]
        fitted = predictor.over(rows, lambda block: predictor.means(block)[place])
        at = np.searchsorted((risks.values[1:] + risks.values[:-1]) / 2, fitted)
        y = rows.y[place] if rows.categories else rows.y
        each = np.array([below[at], above[at]]) / sizes[:, None] * rows.weight / rows.cases
        cases = np.array([y, 1 - y]) * rows.cases
        if sampling == "independent":
            return (cases * each**2).sum(axis=1), cases.sum(axis=1)
        assert rows.cluster is not None
        return GroupTotals.of(rows.cluster, (cases * each).sum(axis=0)[:, None])

    found = trial.designs.total(influences)
    if sampling == "independent":
        return float(np.sum(found[0] * found[1] / (found[1] - 1)))
    return float(trial.population.variance(found)[0, 0])


def brier(risks: Distribution) -> float:
    """The mean squared difference between each case's outcome and its risk."""
    events, others = risks.totals[1], risks.weights - risks.totals[1]
    return float((events @ (1 - risks.values) ** 2 + others @ risks.values**2) / risks.size)


def recalibration(
    trial: EvaluationData, place: int, slope: bool, with_errors: bool = True
) -> Estimate:
    """Logistic regression of the outcome on the logit of its risk: as a predictor for the
    `slope`, and otherwise as an offset, for the intercept."""
    result, population, estimate = trial.result, trial.population, trial.result.estimate

    def recode(design: ModelData) -> ModelData | None:
        predictor, rows = Predictor(estimate, len(design)), design[:]
        logit = special.logit(predictor.over(rows, lambda block: predictor.means(block)[place]))
        y = rows.y[place] if rows.categories else rows.y
        values, offset = (((logit,),), None) if slope else ((), logit)
        rows = replace(rows, values=values, offset=offset, outcome=y, categories=0)
        return rows[np.isfinite(logit)] if np.isfinite(logit).any() else None

    logit = Expression.of_column("logit")
    terms = (
        Term(INTERCEPT, (), ((),), range(1)),
        Term("logit", (0,), (((0, False),),), range(1, 2)),
    )
    info = replace(
        result.info,
        outcome=replace(result.info.outcome, levels=(0, 1)),
        variables=(Variable(logit, ("",)),)[:slope],
        terms=terms[: 1 + slope],
        offsets=(logit,)[slope:],
    )
    # The binomial variance does not hold under weights or overdispersion.
    weighted = "weights" in population.spec.roles and result.info.outcome.form != "proportion"
    doubted = result.recipe.vcov.startswith("HC") or result.model.likelihood.estimates_dispersion
    robust = with_errors and trial.sampling == "independent" and (weighted or doubted)
    sampling = trial.sampling if with_errors else "independent"
    recipe = FitOptions("glm", vcov="HC0" if robust else "expected", sampling=sampling)
    designs = trial.designs.map(recode)
    flow = Flow(read=designs.total(len) or 0)
    if not flow.read:
        raise DataError(
            "Every fitted probability is 0 or 1, so there is nothing to calibrate. "
            'Refit with method="firth".'
        )
    model = recipe.model(info)
    return fit_designs(
        result.spec, recipe, model, trial.samples, designs, flow, population.survey
    ).estimate


def calibration(trial: EvaluationData, groups: int, alpha: float) -> Findings:
    """The Brier score, the calibration intercept and slope, and observed against expected risk."""
    check_events(trial.result, "calibration()")
    check_groups(groups)
    frames, notes = [], list(trial.notes)
    for key, place, risks in trial.categories():
        lines = [recalibration(trial, place, slope) for slope in (False, True)]
        values, errors = np.array([[line.values[-1], line.errors[-1]] for line in lines]).T
        line = wald_columns(values, errors, np.array([each.df for each in lines]), alpha)
        table = risk_groups(risks, groups)
        frames += [
            pd.DataFrame([key | {"measure": "brier", "estimate": brier(risks)}]),
            line.drop(columns=["statistic", "p_value"]).assign(
                **key, measure=["intercept", "slope"]
            ),
            table.assign(**key, measure="group", estimate=table["observed"] / table["n"]).assign(
                predicted=table["expected"] / table["n"]
            ),
        ]
        notes += [] if risks.exact else [BINNED]
        if np.isin(risks.values, (0, 1)).any():
            notes.append("Fitted probabilities of 0 or 1 are left out of the intercept and slope.")
    if "weights" in trial.population.spec.roles:
        notes.append("The counts are weighted, and scaled to add up to the number of cases.")
    return Findings(pd.concat(frames, ignore_index=True), tuple(dict.fromkeys(notes)))
