"""Table 1 of the rows that a fit analysed."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

from glmlite.analysis.descriptive.characteristics import Choices, characteristics
from glmlite.analysis.descriptive.summaries import Groups
from glmlite.analysis.terms import with_paper_labels
from glmlite.analysis.wording import outcome_label
from glmlite.data.columns import Categories, Column
from glmlite.fitting.result import Fitted, Sampled, shares
from glmlite.output.items import Item, Paragraph
from glmlite.results.capabilities import EVENTS, IN_MEMORY


def sample_table(sampled: Sampled, decimal: str) -> Iterator[Item]:
    """By outcome, where it has categories. Sampling weights apply to it, and precisions do not."""
    sets = [cast(Fitted, each) for each in sampled.sets or [sampled]]
    if lack := sets[0].lack(IN_MEMORY):
        yield Paragraph(str(lack.error("Table 1")))
        return
    columns, sampling = list(map(_columns, sets)), sampled.sampling
    if columns[0]:
        notes = ["These figures are unweighted."] * (sampling.weighted and not sampling.robust)
        by, labels = outcome_label(sampled), with_paper_labels(sampled.info).labels
        groups = list(map(_groups, sets))
        table = characteristics(columns, groups, by, labels, Choices(decimal=decimal), notes)
        yield replace(table, title=f"Table 1. {table.title}")


def _columns(fitted: Fitted) -> dict[str, Column]:
    (frame, data), info = fitted.whole(), fitted.info
    columns: dict[str, Column] = {} if fitted.has(EVENTS) else {info.outcome.name: data.y}
    for variable, coded in zip(info.variables, data.values, strict=True):
        if isinstance(coded, tuple):
            for name in variable.expression.columns:
                columns.setdefault(name, frame.columns[name])
        else:
            name = variable.expression.column or variable.name
            columns[name] = Categories(coded, variable.levels, "ordered")
    return columns


def _groups(fitted: Fitted) -> Groups:
    data = fitted.whole()[1]
    weights = data.prior if fitted.sampling.weighted and fitted.sampling.robust else None
    if fitted.has(EVENTS):
        return Groups(fitted.info.outcome.levels, shares(data) * data.cases, weights)
    return Groups((), data.cases[None], weights)
