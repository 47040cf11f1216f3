"""One estimate in words, for running text."""

import numpy as np

from glmlite.base.errors import ModelError, listing, warn
from glmlite.data.columns import plain_level
from glmlite.inference.recipe import find_term
from glmlite.inference.result import Result
from glmlite.output.items import Number, Style
from glmlite.output.numbers import cell_text, number_text
from glmlite.tables.blocks import effect_cell, model_lines
from glmlite.tables.building import NOT_ESTIMABLE, Record, confidence, paper_style
from glmlite.tables.terms import reading_of
from glmlite.tables.wording import effect_names

_NO_ONE_ESTIMATE = {
    "curve": "is a curve",
    "varies": "interacts with a curve",
    "levels": "has no reference level in a model without an intercept",
}


def find_estimate(
    result: Result, name: str, level: object, outcome: object, alpha: float, ci: str | None
) -> Record:
    """The one line of the regression table that a term, level and outcome name."""
    model = result.model
    columns = {p.name: p.heading.term for p in model.parameters if not p.is_constant}
    term = columns.get(str(name)) or find_term(model.info, name, "phrase()")
    if (reading := reading_of(model, term)) != "effect":
        raise ModelError(
            f"{term.name} {_NO_ONE_ESTIMATE[reading]}, so it has no one estimate. "
            "Compare two values with gl.contrast()."
        )
    lines = [
        line
        for line in model_lines(result, alpha, ci, [term]).values()
        if line["_kind"] == "coefficient" and (name not in columns or line["term"] == name)
    ]
    for option, wanted in (("level", level), ("outcome", outcome)):
        choices = list(dict.fromkeys(line.get(option, "") for line in lines))
        if wanted is not None:
            lines = [line for line in lines if line.get(option) == str(plain_level(wanted))]
        if not lines or (wanted is None and len(choices) > 1):
            offered = listing(filter(None, choices))
            remedy = f"Name one with {option}=: {offered}." if offered else f"Leave out {option}=."
            raise ModelError(f"That is not one estimate of {term.name}. {remedy}")
    if partners := [other.name for other in model.info.effects if other.contains(term)]:
        warn(
            f"{term.name} is in the interaction {listing(partners)}, so this is its effect where "
            "its partners are 0 or at their reference level. For other values use gl.contrast()."
        )
    return lines[0]


def estimate_phrase(result: Result, line: Record, alpha: float, digits: int, decimal: str) -> str:
    """Such as `OR 2.02 (95% CI 1.08–3.78; p = 0.028)`."""
    style, name = paper_style(digits, decimal), effect_names(result)[1]
    name, cell = name if name.isupper() else name.lower(), effect_cell(line, digits)
    if isinstance(cell, tuple):
        value, _, *limits, _ = (cell_text(part, style) for part in cell)
        interval = f"{confidence(alpha, decimal)} CI {''.join(limits)}"
        text = f"{value} ({interval}{_test(line['p_value'], style)})"
    else:
        text = cell_text(cell, style)
    return f"{name} {text.replace(NOT_ESTIMABLE, NOT_ESTIMABLE.lower())}"


def _test(p_value: float, style: Style) -> str:
    return "" if np.isnan(p_value) else f"; {p_phrase(p_value, style)}"


def p_phrase(p_value: float, style: Style) -> str:
    """`p = 0.028`, or `p < 0.001`."""
    text = number_text(Number(p_value, kind="p"), style)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"
