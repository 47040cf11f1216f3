"""The area under the ROC curve, or Harrell's C; and the paired test of two models."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from glmlite.analysis.checks import delong
from glmlite.analysis.checks.concordance import concordance, jackknife_variance
from glmlite.analysis.checks.pairing import paired_rows
from glmlite.analysis.effect_tables import FMI
from glmlite.analysis.evaluation import BINNED, PERFORMANCE, EvaluationData, by_category, key_label
from glmlite.analysis.imputations import POOLED, as_one_model, pool_frames
from glmlite.analysis.needs import Fit, analysis, cautioned, result_of
from glmlite.analysis.terms import with_paper_labels
from glmlite.analysis.tests.nesting import nested
from glmlite.base.errors import ModelError, listed
from glmlite.fitting.result import Result
from glmlite.likelihoods.links import LINKS
from glmlite.output.building import Field, Record, build, interval_fields, label
from glmlite.output.documents import Table
from glmlite.results.capabilities import EVENTS, IN_MEMORY, RANKING, RISK_SETS
from glmlite.results.estimate import wald_columns

_COMPARED = {"auc": "Model 1", "auc_against": "Model 2", "difference": "Difference, 1 − 2"}
_NESTED = (
    "One model is a special case of the other, and these are the rows that they were fitted to, so "
    "this test is not valid: it is usually far too cautious. ⟪Test the added terms with "
    "compare(), or judge both models on new data.⟫"
)


@analysis(RANKING, EVENTS, caveats=False)
def auc(
    fit: Fit,
    data: Any = None,
    *,
    against: "Fit | None" = None,
    times: Any = None,
    alpha: float = 0.05,
) -> Table:
    """The area under the ROC curve, which measures how well a model ranks people by risk.

    Its confidence interval is DeLong's.

    Parameters
    ----------
    fit : Fit
        A model that ranks people by their risk.
    data : frame, optional
        New rows to judge the model on. By default they are the rows that it was fitted to, on which
        it looks better than it is.
    against : Fit, optional
        Another model of the same outcome, to compare with on the same rows by DeLong's paired test.
    times : list of float
        For a Cox model, the times by which risks are judged. Without them, this is Harrell's C.
    alpha : float
        One minus the confidence level, so 0.05 gives 95% intervals.

    Returns
    -------
    Table
        Its frame has the `measure` `auc`. With `against` it also has `auc_against`, and the
        `difference`, which is the first less the second.

    Examples
    --------
    >>> fit = gl.glm("low ~ smoke", birthwt)
    >>> gl.auc(fit).to_frame()["estimate"].round(3).item()
    0.585
    >>> table = gl.auc(fit, against=gl.glm("low ~ lwt", birthwt)).to_frame()
    >>> table.query("measure == 'difference'")["estimate"].round(3).item()
    -0.028
    """
    results = [result_of(fit), *([] if against is None else [result_of(against)])]
    for other in results[1:]:
        other.require("auc()", RANKING, EVENTS)
        if other.has(RISK_SETS) != results[0].has(RISK_SETS):
            raise ModelError("Only one model is of times to an event. Fit both to one outcome.")
    harrell, frames, notes = times is None and results[0].has(RISK_SETS), [], list[str]()
    for judged in _sets(results, data, times):
        with np.errstate(all="ignore"):
            frames.append(_frame(list((_concordances if harrell else _areas)(judged)), alpha))
        notes = notes or list(_notes(judged, frames[0], harrell))
    frame = _pooled(results[0], frames, alpha)
    fields = [label(), Field("C" if harrell else "AUC", "estimate"), Field("S.E.", "std_error")]
    fields += interval_fields(alpha)
    if against is not None:
        fields.append(Field("Sig.", "p_value", "p"))
        frame = by_category(frame.assign(_label=frame["measure"].map(_COMPARED)))
        names = list(map(_predictors, results))
        if names[0] == names[1]:  # they differ in their curves, or in their kind
            names = [f"{each.model.title}, {each.info.formula}" for each in results]
        notes += [f"Model {k}: {name}." for k, name in enumerate(names, start=1)]
        notes.append(_NESTED * (data is None and _are_nested(*results)))
    if len(frames) > 1:
        fields.append(Field("FMI", "fmi"))
        scale = "That is on the logit scale" + ", but for the difference" * (against is not None)
        notes.append(f"{POOLED.format(len(frames))} {scale}. {FMI}")
    title = "Concordance" if harrell else "Area Under the Curve"
    return cautioned(build(title, frame, fields, dict.fromkeys(notes)), *results, readings=False)


def _sets(results: Sequence[Result], data: Any, times: Any) -> Iterator[list[EvaluationData]]:
    """Each model's rows, in each imputed set. A model that needed no imputing meets every set."""
    sets = [as_one_model(result, data) for result in results]
    count = max(map(len, sets))
    if {len(each) for each in sets} - {1, count}:
        raise ModelError("The models are of different imputed sets. Fit both to the same.")
    for result in results if data is None and len(results) > 1 else ():
        result.require("Comparing two AUCs without data=", IN_MEMORY)
    for k in range(count):
        yield [EvaluationData.of(*each[k % len(each)], times) for each in sets]


def _areas(judged: Sequence[EvaluationData]) -> Iterator[Record]:
    rows = paired_rows(*judged) if len(judged) > 1 else ()
    inflation = max(map(_overdispersion, judged))
    for found in zip(*(each.categories() for each in judged), strict=True):
        key, pairs = found[0][0], list(zip(judged, found, strict=True))
        if found[-1][0] != key:
            raise ModelError("The models have different categories. Fit both to the same outcome.")
        areas = [delong.placements(risks)[0] for _, _, risks in found]
        variances = [delong.area_variance(each, *own[1:]) for each, own in pairs]
        if rows:
            (first, outcomes), (second, _) = (
                delong.influences(each, *own[1:])(coded)
                for (each, own), coded in zip(pairs, rows, strict=True)
            )
            areas.append(areas[0] - areas[1])
            variances.append(delong.influence_variance(judged[0], first - second, outcomes))
        shown = {"_label": key_label(key) or PERFORMANCE["auc"], "_exact": found[0][2].exact}
        for measure, area, variance in zip(_COMPARED, areas, variances, strict=False):
            yield (
                key
                | shown
                | {"measure": measure, "_value": area, "_variance": variance * inflation}
            )


def _scaled_for_overdispersion(judged: EvaluationData) -> bool:
    units = judged.population.sampling.grouped or judged.population.by_row
    return judged.result.rows_are_units and not units


def _overdispersion(judged: EvaluationData) -> float:
    scaled = _scaled_for_overdispersion(judged)
    return float(np.maximum(judged.result.overdispersion, 1)) if scaled else 1.0


def _concordances(judged: Sequence[EvaluationData]) -> Iterator[Record]:
    rows = paired_rows(*judged) if len(judged) > 1 else [judged[0].data.whole("Harrell's C")[:]]
    if len({frozenset(each.result.spec.formula.strata) for each in judged}) > 1:
        raise ModelError(
            "The models have different strata, so Harrell's C is of different pairs. Give both the "
            "same strata, or compare their risks at some times=."
        )
    found = list(map(concordance, judged, rows))
    if len(found) > 1:
        found.append((found[0][0] - found[1][0], found[0][1] - found[1][1]))
    for measure, (index, moves) in zip(_COMPARED, found, strict=False):
        variance = jackknife_variance(judged[0], rows[0], moves)
        yield {"measure": measure, "_label": "Harrell's C", "_value": index, "_variance": variance}


def _frame(records: Sequence[Record], alpha: float) -> pd.DataFrame:
    """With no overlap, or no spread, the variance is 0, which is no measure of the error."""
    frame = pd.DataFrame(records)
    errors = np.sqrt(frame["_variance"].where(frame["_variance"] > 1e-24).to_numpy())
    frame = frame.join(wald_columns(frame["_value"].to_numpy(), errors, np.inf, alpha))
    tested, limits = frame["measure"] == "difference", ["estimate", "ci_low", "ci_high"]
    frame.loc[~tested, limits] = frame.loc[~tested, limits].clip(0, 1)
    frame.loc[~tested, ["statistic", "p_value"]] = np.nan
    return frame if tested.any() else frame.drop(columns=["statistic", "p_value"])


def _pooled(result: Result, frames: Sequence[pd.DataFrame], alpha: float) -> pd.DataFrame:
    """An area is nearest to normal on the logit scale, and a difference on its own."""
    tested = frames[0]["measure"] == "difference"
    areas = [f[~tested].drop(columns=["statistic", "p_value"], errors="ignore") for f in frames]
    parts = [pool_frames(result, areas, alpha, LINKS["logit"])]
    parts += [pool_frames(result, [f[tested] for f in frames], alpha)] if tested.any() else []
    return pd.concat(parts).sort_index()


def _notes(judged: Sequence[EvaluationData], frame: pd.DataFrame, harrell: bool) -> Iterator[str]:
    first, allowance = judged[0], judged[0].population.sampling.allowance
    subject = "The interval is" if len(judged) == 1 else "The intervals and the paired test are"
    yield from first.notes
    if harrell:
        yield f"{subject} by the infinitesimal jackknife{allowance}."
        yield "People are compared only within their stratum." * bool(first.result.info.strata)
    else:
        yield BINNED * (not frame["_exact"].all())
        if any(map(_scaled_for_overdispersion, judged)):
            yield "The variance is multiplied by any overdispersion of the fit's rows."
        by_row = ", with rows as the units" * first.population.by_row
        yield f"{subject} DeLong's{allowance or by_row}."
    unmeasured = set(frame.loc[frame["std_error"].isna(), "measure"])
    if unmeasured == {"difference"}:
        yield "The models rank people alike, so there is no difference to test."
    elif unmeasured and not harrell:
        yield "It needs two events, two non-events, and risks that vary and overlap."
    yield "Each category is set against the rest." * ("outcome" in frame)


def _predictors(result: Result) -> str:
    info = with_paper_labels(result.info)
    return listed([info.term_label(term, " × ") for term in info.effects]) or "no predictors"


def _are_nested(first: Result, second: Result) -> bool:
    one, other = (each.with_data("Comparing two AUCs") for each in (first, second))
    return nested(one, other) or nested(other, one)
