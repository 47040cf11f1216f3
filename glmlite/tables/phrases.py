"""One estimate in words, for running text."""

import numpy as np

from glmlite.base.errors import ModelError, listing
from glmlite.design.columns import plain_level
from glmlite.inference.coefficients import coefficients, default_interval, describe
from glmlite.inference.recipe import find_term
from glmlite.inference.result import Result
from glmlite.tables.building import confidence, paper_style, with_interval
from glmlite.tables.model import Number
from glmlite.tables.numbers import cell_text
from glmlite.tables.wording import effect_names


def estimate_phrase(
    result: Result,
    term: str,
    level: object,
    outcome: object,
    ci: str | None,
    alpha: float,
    digits: int,
    decimal: str,
) -> str:
    """Such as `OR 2.02 (95% CI 1.08–3.78; p = 0.028)`."""
    style, place = paper_style(digits, decimal), _find(result, term, level, outcome)
    record = coefficients(result, alpha, ci or default_interval(result), [place]).iloc[0].to_dict()
    name, cell = effect_names(result)[1], with_interval(record, digits, missing="not estimable")
    name = name if name.isupper() else name.lower()
    if not isinstance(cell, tuple):
        return f"{name} {cell_text(cell, style)}"
    value, _, low, _, high, _ = (cell_text(part, style) for part in cell)
    p = cell_text(Number(record["p_value"], kind="p"), style)
    test = (
        ""
        if np.isnan(record["p_value"])
        else f"; p < {p[1:]}"
        if p.startswith("<")
        else f"; p = {p}"
    )
    return (
        f"{name} {value} ({confidence(alpha)} CI "
        f"{low}{' to ' if low.startswith('-') else '–'}{high}{test})"
    )


def _find(result: Result, term: str, level: object, outcome: object) -> int:
    model = result.model
    places = [place for place, parameter in enumerate(model.parameters) if parameter.name == term]
    places = places or model.places_of(find_term(model.spec, term, "phrase()")).tolist()
    for option, wanted in (("level", level), ("outcome", outcome)):
        found = {
            place: describe(model, model.parameters[place]).get(option, "") for place in places
        }
        if wanted is not None:
            places = [place for place in places if found[place] == str(plain_level(wanted))]
        if not places or (wanted is None and len(set(found.values())) > 1):
            choices = listing(dict.fromkeys(filter(None, found.values())))
            remedy = f"Name one with {option}=: {choices}." if choices else f"Leave out {option}=."
            raise ModelError(f"That is not one estimate of {term}. {remedy}")
    return places[0]
