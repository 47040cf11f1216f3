"""One estimate in words, for running text."""

from typing import Any

import numpy as np

from glmlite.analysis.blocks import effect_cell
from glmlite.analysis.needs import Fit, analysis, result_of
from glmlite.analysis.records import model_lines
from glmlite.analysis.terms import reading_of, sharing_columns
from glmlite.base.errors import DataWarning, ModelError, listing, warn
from glmlite.data.columns import plain_level
from glmlite.design.info import Term
from glmlite.design.terms import find_term
from glmlite.fitting.result import Result
from glmlite.output.building import NOT_ESTIMABLE, Record, confidence, paper_style
from glmlite.output.numbers import cell_text, p_phrase

_NO_ONE_ESTIMATE = {
    "curve": "is a curve",
    "varies": "interacts with a curve",
    "levels": "has no reference level in a model without an intercept",
}


@analysis()
def phrase(
    fit: Fit,
    term: str,
    level: Any = None,
    *,
    outcome: Any = None,
    ci: str | None = None,
    alpha: float = 0.05,
    digits: int = 2,
    decimal: str = ".",
) -> str:
    """One estimate of `regression_table`, for running text.

    Parameters
    ----------
    fit : Fit
        The model.
    term : str
        The name of a term, of its column, or of one coefficient.
    level : str or number
        The level to compare with the reference, for a factor of more than two.
    outcome : str or number
        The outcome's category, where slopes differ by outcome.
    ci : {"wald", "profile"}
        By default Wald, and for Firth's logistic fits the penalised profile.
    alpha : float
        The interval has a confidence of 1 - alpha.
    digits : int
        The decimals. More are used if the two limits would otherwise read the same.
    decimal : {".", ",", "·"}
        The decimal mark.

    Returns
    -------
    str
        The estimate with its interval and p-value. For a numeric predictor, it is always the effect
        of one unit.

    Examples
    --------
    >>> gl.phrase(gl.glm("low ~ smoke", birthwt), "smoke")
    'OR 2.02 (95% CI 1.08–3.78; p = 0.028)'
    """
    result, style = result_of(fit), paper_style(digits, decimal)
    line, name = _find_estimate(result, term, level, outcome, alpha, ci), result.model.effect.short
    text = cell_text(cell := effect_cell(line, digits), style)
    if isinstance(cell, tuple):
        value, _, *limits, _ = (cell_text(part, style) for part in cell)
        test = "" if np.isnan(line["p_value"]) else f"; {p_phrase(line['p_value'], style)}"
        text = f"{value} ({confidence(alpha, decimal)} CI {''.join(limits)}{test})"
    text = text.replace(NOT_ESTIMABLE, NOT_ESTIMABLE.lower())
    return f"{name if name.isupper() else name.lower()} {text}"


def _find_estimate(
    result: Result, name: str, level: object, outcome: object, alpha: float, ci: str | None
) -> Record:
    """The one line of the regression table that a term, level and outcome name."""
    model = result.model
    columns = {p.name: p.term for p in model.parameters if p.term}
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
    _warn_of_misreading(result, term)
    return lines[0]


def _warn_of_misreading(result: Result, term: Term) -> None:
    """A phrase has no footnotes, so what a table would say of it comes as warnings."""
    info = result.info
    if partners := [other.name for other in info.effects if other.contains(term)]:
        warn(
            f"{term.name} is in the interaction {listing(partners)}, so this is its effect where "
            "its partners are 0 or at their reference level. For other values use gl.contrast()."
        )
    if sharing := [other.name for other in sharing_columns(info, term)]:
        warn(
            f"{term.name} cannot change without {listing(sharing)}, so this is only a part of its "
            "effect. Compare two values with gl.contrast()."
        )
    for note in result.caveats:
        # Separation and redundancy show in the phrase itself, where they concern it.
        shown = note.code in ("separation", "redundant")
        if note.code in ("few_clusters", "few_units") or (note.warning and not shown):
            warn(note.text, note.warning or DataWarning)
