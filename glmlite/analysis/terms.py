"""What a paper calls a model's terms, and how their coefficients may be read."""

import ast
from dataclasses import replace
from typing import Literal

from glmlite.base.errors import listed
from glmlite.design.info import DesignInfo, Term, Variable
from glmlite.fitting.result import Result
from glmlite.formula.expression import called
from glmlite.models.protocol import Model

TIMES = " × "
_CURVES = dict.fromkeys(["rcs", "bs", "cr", "cs", "cc"], "Spline") | {"poly": "Polynomial"}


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
    return _CURVES.get(function_of(_curves(info, term)[0]), "Curve")


def function_of(variable: Variable) -> str:
    """`rcs`, for the variable `rcs(x, 4)`."""
    tree = variable.expression.tree
    return (isinstance(tree, ast.Call) and called(tree)) or ""


def with_paper_labels(info: DesignInfo) -> DesignInfo:
    """The design with `rcs(age, 4)` and `cut(age, [50])` called `age`, where that is clear."""
    used = [column for variable in info.variables for column in variable.expression.columns]
    labels = {}
    for variable in info.variables:
        function, columns = function_of(variable), variable.expression.columns
        whole = function in ("cut", "relevel") or (function in _CURVES and len(variable.fields) > 1)
        if whole and len(columns) == 1 and used.count(columns[0]) == 1:
            call = variable.expression.tree
            if isinstance(call, ast.Call) and call.args and isinstance(call.args[0], ast.Name):
                labels[variable.name] = info.column_label(columns[0])
    return replace(info, labels=labels | dict(info.labels))


def reading_caveat(*results: Result) -> str:
    """How to read a term that shares its variable with another, if any of the fits has one."""
    designs = [result.info for result in results]
    interacting = [d for d in designs if any(a.contains(b) for a in d.effects for b in d.effects)]
    contrasted = any(v.contrasts is not None for info in interacting for v in info.variables)
    sentences = [
        "A variable in an interaction is shown where its partners are 0 or at their reference "
        f"level{', or their contrasts are 0' * contrasted}."
    ] * bool(interacting)
    shared = [t.name for info in designs for t in info.effects if sharing_columns(info, t)]
    if names := listed(list(dict.fromkeys(shared))):
        sentences.append(f"{names} change together, so no one row is the effect of a variable.")
    return " ".join(sentences)


def sharing_columns(info: DesignInfo, term: Term) -> list[Term]:
    """The other main effects made from a main effect's columns, as `I(x^2)` is for `x`."""
    mains = {t: info.variables[t.variables[0]] for t in info.effects if len(t.variables) == 1}
    columns = set(mains[term].expression.columns if term in mains else ())
    return [t for t, v in mains.items() if t != term and columns & set(v.expression.columns)]
