"""Applying a variable's value labels and missing codes."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.errors import listing
from glmlite.data.cells.columns import Coded, report_missing, whole_if_possible
from glmlite.data.cells.spelling import Cell, as_number, as_text, tidy
from glmlite.data.notes import Notes

_NO_ANSWER_LABEL = re.compile(
    r"missing|refus|unknown|n[o']t know|no answer|not (appl|answ|asked|stated|rec)|^(dk|n/?a)$",
    re.IGNORECASE,
)
_NO_ANSWER_CODE = re.compile(r"-\d+|9+[6-9]|77+|88+")


@dataclass(frozen=True)
class Variable:
    """What the file says about a column."""

    name: str
    value_labels: dict[Cell, str]
    missing_ranges: list[dict[str, Any]]  # SPSS: from "lo" to "hi"
    missing_letters: list[str]  # Stata and SAS: .a to .z
    is_single: bool  # Stata's float, which pyreadstat widens

    def declares_missing(self, code: Any) -> bool:
        return code in self.missing_letters or any(
            code == tidy(span["lo"]) if isinstance(span["lo"], str) else _within(code, span)
            for span in self.missing_ranges
        )


def decode(raw: pd.Series, variable: Variable, na_values: frozenset[str], notes: Notes) -> Any:
    """The column as categories if its labels describe it, and else as it was stored."""
    is_plain = not (variable.value_labels or variable.missing_ranges or na_values)
    if is_plain and raw.dtype.kind in "if":
        return whole_if_possible(raw.to_numpy(dtype=np.float32 if variable.is_single else float))
    labels = {
        tidy(code) if isinstance(code, str) else code: tidy(label)
        for code, label in variable.value_labels.items()
        if tidy(label)
    }
    unwanted = {"", *na_values, *(as_number(text, ".") for text in na_values)}

    def is_missing(code: Cell) -> bool:
        named = code in labels and labels[code] in na_values
        return code in unwanted or named or variable.declares_missing(code)

    column = Coded.of(raw)
    if variable.is_single:
        column.cells[:] = [
            float(str(np.float32(c))) if isinstance(c, float) and c % 1 else c for c in column.cells
        ]
    gaps = [is_missing(code) for code in column.cells]
    _report_gaps(variable, column, gaps, labels, notes)
    seen = {code for code, gap in zip(column.cells, gaps, strict=True) if not gap}
    is_text = any(isinstance(code, str) for code in seen)
    # Stata also labels .a to .z where the column has none.
    usable = {
        code: label
        for code, label in labels.items()
        if not is_missing(code) and isinstance(code, str) == is_text
    }
    if _describes(usable, seen, is_text):
        return _categorical(variable.name, column, usable, seen, notes)
    _report_stray_labels(variable.name, {c: usable[c] for c in usable if c in seen}, notes)
    # The extra last value is the one that code -1, an empty cell, picks.
    values = [np.nan if gap else code for code, gap in zip(column.cells, gaps, strict=True)]
    stored = pd.Index([*values, np.nan]).take(column.codes)
    return whole_if_possible(stored.to_numpy(dtype=float)) if stored.dtype.kind == "f" else stored


def _within(code: Any, span: dict[str, Any]) -> bool:
    """ReadStat gives NaN for an open end, LO or HI, which no comparison puts out of range."""
    return isinstance(code, int | float) and not (code < span["lo"] or code > span["hi"])


def _describes(labels: dict[Cell, str], seen: set[Cell], is_text: bool) -> bool:
    """A scale labelled at its ends, or a measurement with a top code, is still a number."""
    labelled = len(seen & labels.keys())
    return labelled > 0 and (is_text or 2 * labelled > len(seen))


def _categorical(
    name: str, column: Coded, labels: dict[Cell, str], seen: set[Cell], notes: Notes
) -> pd.Categorical:
    codes = sorted(seen | labels.keys())
    levels = [labels.get(code, as_text(code)) for code in codes]
    if unlabelled := [as_text(code) for code in codes if code not in labels]:
        notes.add(f"In {name!r}, codes with no label became levels: {listing(unlabelled)}.", name)
    if shared := [level for level, uses in Counter(levels).items() if uses > 1]:
        notes.add(f"In {name!r}, codes that share a label stay apart: {listing(shared)}.", name)
        levels = [
            f"{level} ({as_text(code)})" if level in shared else level
            for code, level in zip(codes, levels, strict=True)
        ]
    positions = {code: position for position, code in enumerate(codes)}
    recoded = np.array([*(positions.get(code, -1) for code in column.cells), -1])
    # The codes state an order. Labels that happen to be alphabetical would not show that.
    alphabetical = levels in (sorted(levels), sorted(levels, key=str.casefold))
    return pd.Categorical.from_codes(recoded[column.codes], levels, ordered=alphabetical)


def _report_gaps(
    variable: Variable, column: Coded, gaps: list[bool], labels: dict[Cell, str], notes: Notes
) -> None:
    rows = np.bincount(column.codes[column.codes >= 0])
    found: Counter[str] = Counter()
    for index in np.flatnonzero(gaps):
        code = column.cells[index]
        shown = f".{code}" if code in variable.missing_letters else as_text(code)
        found[f"{shown} = {labels[code]}" if code in labels else shown or "blank"] += int(
            rows[index]
        )
    report_missing(notes, variable.name, found)


def _report_stray_labels(name: str, labels: dict[Cell, str], notes: Notes) -> None:
    """An age of 999 labelled "refused", but not declared missing, would wreck a slope."""
    if labels:
        shown = listing(f"{as_text(code)} = {label}" for code, label in labels.items())
        doubt = any(
            _NO_ANSWER_LABEL.search(label) or _NO_ANSWER_CODE.fullmatch(as_text(code))
            for code, label in labels.items()
        )
        remedy = " If a label means missing, list it in ⟦na_values⟧." if doubt else ""
        notes.add(
            f"{name!r} stays numeric, with its labelled values as numbers: {shown}.{remedy}",
            name,
            doubt=doubt,
        )
