"""The layout that tables of effects share: each row an estimate with its interval."""

from collections.abc import Sequence

import pandas as pd

from glmlite.analysis.wording import effect_definition, inference_sentence
from glmlite.fitting.result import Result
from glmlite.output.building import Field, Record, build, confidence, label, with_interval
from glmlite.output.documents import Table
from glmlite.output.items import Cell, Style

FMI = "FMI is the fraction of missing information."


def effects_table(
    title: str,
    frame: pd.DataFrame,
    header: str,
    alpha: float,
    notes: Sequence[str],
    more: Sequence[Field] = (),
) -> Table:
    """A label, the estimate under `header`, p, and any `more` columns."""

    def cell(record: Record) -> Cell:
        return "Reference" if record.get("_reference") else with_interval(record, 3)

    fields = [
        label(),
        Field(f"{header} ({confidence(alpha)} CI)", cell),
        Field("p", "p_value", "p"),
    ]
    fields += [Field("FMI", "fmi", digits=2)] * ("fmi" in frame)
    notes = [*notes, FMI * ("fmi" in frame)]
    return build(title, frame, [*fields, *more], notes, Style())


def grouped(result: Result, frame: pd.DataFrame, *more: pd.Series) -> pd.DataFrame:
    """Head the rows by outcome, by the modifiers' values, and by anything more."""
    parts = [frame["outcome"].map(result.model.group_title)] if "outcome" in frame else []
    parts += [frame["at"]] if "at" in frame else []
    if not parts and not more:
        return frame
    heads = pd.concat([*parts, *more], axis="columns").agg("; ".join, axis="columns")
    order = pd.factorize(heads)[0].argsort(kind="stable")
    return frame.assign(_group=heads).iloc[order].reset_index(drop=True)


def shown(value: object) -> str:
    """A value of an exposure."""
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def wald_notes(result: Result, alpha: float) -> list[str]:
    """What the effects are, and where their intervals come from."""
    inference = inference_sentence(result, "wald", alpha)
    return [effect_definition(result), inference, result.model.equation]
