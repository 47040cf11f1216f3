"""COXREG: the tables for a time to an event."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from glmlite.analysis.joint_tests import joint_test
from glmlite.base.arrays import Floats
from glmlite.design.blocks import sum_blocks
from glmlite.design.model_data import ModelData
from glmlite.output.building import Field, build, label, statistic_fields
from glmlite.output.documents import Table
from glmlite.reporting.spss import common
from glmlite.reporting.spss.common import MOST_SHOWN, Summary, needing
from glmlite.results.capabilities import DATA, LIKELIHOOD, ROWS
from glmlite.results.estimation import GroupTotals

_MINUS_2_LL = Field("-2 Log Likelihood", "minus_2_llf")


def case_processing(summary: Summary) -> Iterator[Table]:
    """The events, the censored cases, and those that were dropped."""
    result = summary.result
    (others, events), missing = result.counts.outcomes, result.flow.missing_cases
    rest = "Censored or competing event" if result.info.outcome.competing else "Censored"
    sizes = [
        ("Cases available in analysis", {"Event": events, rest: others, "Total": events + others}),
        ("Cases dropped", {"Cases with missing values": missing}),
        ("", {"Total": events + others + missing}),
    ]
    records = [
        {"_group": group, "measure": name, "n": n, "percent": 100 * n / (events + others + missing)}
        for group, counts in sizes
        for name, n in counts.items()
    ]
    fields = [
        label(key="measure"),
        Field("N", "n", "count"),
        Field("Percent", "percent", "percent", 1),
    ]
    times = " to ".join(result.info.column_label(time.text) for time in result.spec.formula.times)
    notes = [f"Time: {times}.", *common.weight_notes(result)]
    yield build("Case Processing Summary", records, fields, notes)


@needing(ROWS)
def stratum_status(summary: Summary) -> Iterator[Table]:
    """The events and censored cases of each stratum."""
    info = summary.result.info
    if not info.strata:
        return

    def cases(rows: ModelData) -> GroupTotals:
        assert rows.stratum is not None
        return GroupTotals.of(rows.stratum, np.c_[rows.y, 1 - rows.y] * rows.cases[:, None])

    found = summary.fitted.data.total(lambda rows: cases(rows[:]))
    counts = pd.DataFrame(found.totals, found.labels, ["events", "censored"]).sort_index()
    frame = counts.head(MOST_SHOWN).rename(index=info.stratum_name)
    frame.loc["Total"] = counts.sum()
    frame = frame.assign(percent=100 * frame["censored"] / frame.sum(axis="columns"))
    fields = [label("Stratum", "stratum"), Field("Event", "events", "count")]
    fields += [
        Field("Censored", "censored", "count"),
        Field("Censored Percent", "percent", "percent", 1),
    ]
    note = f"The first {MOST_SHOWN} of {len(counts):,} strata are shown." * (
        len(counts) > MOST_SHOWN
    )
    yield build("Stratum Status", frame.reset_index(names="stratum"), fields, [note])


@needing(LIKELIHOOD)
def null_model(summary: Summary) -> Iterator[Table]:
    """The likelihood with every coefficient at 0."""
    record = {"minus_2_llf": summary.result.null_deviance}
    yield build("Block 0: Omnibus Tests of Model Coefficients", [record], [_MINUS_2_LL])


@needing(DATA)
def coefficient_tests(summary: Summary) -> Iterator[Table]:
    """The score and likelihood ratio tests of all the slopes; for a robust fit, Wald's."""
    result, title = summary.result, "Omnibus Tests of Model Coefficients"
    if not result.has(LIKELIHOOD):
        yield from common.omnibus_table(result, title)
        return
    test, note = common.omnibus_test(result)
    score = joint_test(result, result.model.slopes, "score")
    record = {"minus_2_llf": result.statistics.deviance} | test.record()
    record |= {f"score_{name}": value for name, value in score.record().items()}
    change = [replace(f, span="Change From Previous Block") for f in statistic_fields(record)]
    overall = [replace(f, source=f"score_{f.source}", span="Overall (score)") for f in change]
    notes = [f"The change is the {note[0].lower()}{note[1:]}", common.how_it_ended(result)]
    yield build(title, [record], [_MINUS_2_LL, *overall, *change], notes)


@needing(ROWS)
def covariate_means(summary: Summary) -> Iterator[Table]:
    """The mean of each column of X."""
    result, model = summary.result, summary.result.model
    predictor = result.predictors()(result.flow.analysed)

    def totals(rows: ModelData) -> tuple[Floats, float]:
        z = predictor.matrix.compress(rows)
        return predictor.gradient(z, rows.weight[None]), rows.weight.sum()

    sums, weight = sum_blocks(summary.fitted.data, totals, predictor.matrix.block_rows)
    frame = pd.DataFrame({"term": model.keys, "estimate": sums / weight})
    note = f"The first {MOST_SHOWN} columns are shown." * (len(frame) > MOST_SHOWN)
    fields = [label(key="term"), Field("Mean", "estimate")]
    yield build("Covariate Means", frame.head(MOST_SHOWN), fields, [note])
