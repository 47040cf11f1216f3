"""What a paper calls a model's terms, and how their coefficients may be read."""

import ast
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Literal

from glmlite.analysis.exposures import term_columns
from glmlite.base.errors import ModelError, listed, listing, suggestion
from glmlite.design.info import DesignInfo, Term, Variable
from glmlite.design.labels import CURVES, Unit, paper_label
from glmlite.design.terms import find_term
from glmlite.fitting.result import Result
from glmlite.formula.expression import called
from glmlite.models.protocol import Model

TIMES = " × "


def reading_of(model: Model, term: Term) -> Literal["effect", "curve", "varies", "levels"]:
    """Whether each of a term's coefficients is an `effect`, and if not, why.

    The columns of a `curve` mean something only together. A term that interacts with a curve
    `varies`: its coefficient holds where all those columns are 0, which may be at no value at all.
    Without an intercept, a factor's coefficients are its `levels` and not comparisons of them.
    """
    info = model.info
    if _curves(info, term):
        return "curve"
    if any(other.contains(term) and _curves(info, other) for other in info.effects):
        return "varies"
    in_full = any(
        all(info.variables[place].levels and not reduced for place, reduced in product)
        for product in term.products
    )
    return "levels" if in_full and not model.absorbs_intercept else "effect"


def _curves(info: DesignInfo, term: Term) -> list[Variable]:
    variables = [info.variables[place] for place in term.variables]
    return [variable for variable in variables if not variable.levels and len(variable.fields) > 1]


def curve_name(info: DesignInfo, term: Term) -> str:
    """The word that stands for a curve's estimates."""
    return CURVES.get(function_of(_curves(info, term)[0]), "curve").capitalize()


def function_of(variable: Variable) -> str:
    """`rcs`, for the variable `rcs(x, 4)`."""
    tree = variable.expression.tree
    return (isinstance(tree, ast.Call) and called(tree)) or ""


def with_paper_labels(
    info: DesignInfo, decimal: str = ".", units: Mapping[str, Unit] | None = None
) -> DesignInfo:
    """The design with its variables called as a sentence would call them."""
    labels = {
        each.name: paper_label(info, each, decimal, (units or {}).get(each.name)).in_prose
        for each in info.variables
    }
    return replace(info, labels={**info.labels, **labels})


def terms_named(results: Sequence[Result], name: object, option: str) -> list[list[Term]]:
    """In each fit, the terms that use a column; or the one named, with those that it cannot be
    read without. At least one of the fits must have some."""
    found = []
    for info in (result.info for result in results):
        named = [term for term in info.effects if name in term_columns(info, term)]
        if not named:
            with suppress(ModelError):
                own = find_term(info, name, option)
                named = [own, *sharing_columns(info, own)]
        found.append([t for t in info.effects if any(t == n or t.contains(n) for n in named)])
    if not any(found):
        effects = [(result.info, term) for result in results for term in result.info.effects]
        known = [each for info, t in effects for each in (*term_columns(info, t), t.name)]
        raise ModelError(
            f"{option} names {listing([name])}, which is not a predictor of "
            f"{'any of the models' if results[1:] else 'the model'}. "
            f"{suggestion(name, dict.fromkeys(known))}"
        )
    return found


def reading_caveat(*results: Result, shown: Sequence[Sequence[Term]] | None = None) -> str:
    """How to read a term that shares its variable with another, if any of the fits shows one."""
    designs = [with_paper_labels(result.info) for result in results]
    if shown is not None:
        designs = [replace(d, terms=tuple(terms)) for d, terms in zip(designs, shown, strict=True)]
    interacting = [d for d in designs if any(a.contains(b) for a in d.effects for b in d.effects)]
    contrasted = any(v.contrasts is not None for info in interacting for v in info.variables)
    sentences = [
        "A variable in an interaction is shown where its partners are 0 or at their reference "
        f"level{', or their contrasts are 0' * contrasted}."
    ] * bool(interacting)
    shared = [d.term_label(t) for d in designs for t in d.effects if sharing_columns(d, t)]
    if names := listed(list(dict.fromkeys(shared))):
        sentences.append(f"{names} change together, so no one row is the effect of a variable.")
    return " ".join(sentences)


def sharing_columns(info: DesignInfo, term: Term) -> list[Term]:
    """The other main effects made from a main effect's columns, as `I(x^2)` is for `x`."""
    mains = {t: info.variables[t.variables[0]] for t in info.effects if len(t.variables) == 1}
    columns = set(mains[term].expression.columns if term in mains else ())
    return [t for t, v in mains.items() if t != term and columns & set(v.expression.columns)]
