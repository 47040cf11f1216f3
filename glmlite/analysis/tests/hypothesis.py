"""Linear hypotheses about the coefficients, written as equations."""

import ast
import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from glmlite.analysis.needs import Fit, analysis, result_of
from glmlite.analysis.wording import errors_name
from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError, suggestion
from glmlite.models.protocol import ALL_OUTCOMES, Model
from glmlite.output.building import Field, build, interval_fields, label, statistic_fields
from glmlite.output.documents import Table
from glmlite.results.estimate import Quantity, with_ratios
from glmlite.solvers.linear import independent_columns

_NUMBER = re.compile(r"(?<![\w.])(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


@analysis()
def hypothesis(fit: Fit, equations: str | Sequence[str], *, alpha: float = 0.05) -> Table:
    """Test linear equations in the coefficients, all together, by Wald's test.

    Parameters
    ----------
    fit : Fit
        The model.
    equations : str or list of str
        Equations in the names of `fit.params`, such as `"a = b = 0, 2 * c = -1"`. Where slopes
        differ by outcome, `blue:age` names one slope, and `age` stands for each in turn.
    alpha : float
        One minus the confidence level, so 0.05 gives 95% intervals.

    Returns
    -------
    Table
        One row with the test. For a single equation, it also estimates the left side minus the
        right.

    Examples
    --------
    >>> fit = gl.glm("low ~ C(race)", birthwt)
    >>> gl.hypothesis(fit, "C(race)[T.2] = C(race)[T.3]").to_frame()["df"].tolist()
    [1]
    """
    result, several = result_of(fit), isinstance(equations, list | tuple)
    written = ", ".join(map(str, equations)) if several else str(equations)
    (rows, targets), estimate = _read(result.model, written), result.comparisons
    if not estimate.estimable(rows / np.abs(rows).max(axis=1, keepdims=True)):
        raise ModelError(
            "The hypothesis involves a coefficient that is redundant or infinite, so it has no "
            "Wald test. Use anova(fit), or see fit.notes for the cause and its remedy."
        )
    test = estimate.wald(rows, targets).record()
    frame, fields = pd.DataFrame({"term": [written]}), [label("Hypothesis", "term")]
    notes = [f"Wald test, with standard errors {errors_name(result)}."]
    if len(rows) == 1:
        gap = Quantity(rows[0] @ estimate.point - targets[0], rows[0])
        frame = frame.join(estimate.delta([gap], alpha))
        frame = with_ratios(frame) if result.model.effect.is_ratio else frame
        fields += [
            Field("Estimate", "estimate"),
            Field("S.E.", "std_error"),
            *interval_fields(alpha),
        ]
        notes.append("The estimate is the left side less the right.")
    return build("Linear Hypothesis", frame.assign(**test), fields + statistic_fields(test), notes)


def _read(model: Model, text: str) -> tuple[Floats, Floats]:
    """L and c of L b = c."""
    systems = []
    for outcome in model.equations if model.slopes_differ else [None]:
        places = {}
        for place, each in enumerate(model.parameters):
            if outcome is None or each.outcome in (outcome, ALL_OUTCOMES, each.name):
                places[each.name] = place
            if outcome is not None:
                places[f"{each.outcome}:{each.name}"] = place
        systems += _equations(text, places, len(model.parameters))
    system = np.array(systems)
    distinct = system[independent_columns(system.T, 1e-10 * np.linalg.norm(system, axis=1))]
    if not len(distinct) or np.linalg.matrix_rank(distinct[:, :-1]) < len(distinct):
        raise ModelError(
            f"The hypothesis {text!r} says nothing, or contradicts itself. Restate it."
        )
    return distinct[:, :-1], -distinct[:, -1]


def _equations(text: str, places: dict[str, int], size: int) -> list[Floats]:
    """For each equals sign, its left side less its right. A side by itself equals 0."""
    names = "|".join(map(re.escape, sorted(places, key=len, reverse=True)))
    pieces = re.split(rf"(?<![\w.])`?({names})`?(?![\w\[(])", text)
    pieces[::2] = [piece.replace("−", "-") for piece in pieces[::2]]
    for between in pieces[::2]:
        if unknown := re.search(r"[^-+*/=,()\s][^=,+*]*", _NUMBER.sub("", between)):
            word = unknown[0].strip()
            raise ModelError(
                f"The hypothesis names {word!r}, which is not a coefficient. "
                f"{suggestion(word, places)}"
            )
    # Placeholders, since the names hold brackets and operators of their own.
    pieces[::2] = [_NUMBER.sub(lambda m: f" {float(m[0])!r} ", piece) for piece in pieces[::2]]
    pieces[1::2] = [f" b{places[name]} " for name in pieces[1::2]]
    differences = []
    try:
        for chain in " ".join("".join(pieces).split()).replace("==", "=").split(","):
            sides = chain.split("=") if "=" in chain else [chain, "0.0"]
            with np.errstate(all="raise"):
                rows = [_linear(ast.parse(side.strip(), mode="eval").body, size) for side in sides]
                differences += [left - right for left, right in pairwise(rows)]
                np.square(differences)  # raises if the numbers are beyond use
    except (SyntaxError, ValueError, ArithmeticError, RecursionError, MemoryError) as error:
        raise ModelError(
            f"Cannot read the hypothesis {text!r}. Write linear equations in the coefficients' "
            'names, with commas between them: "a = b, 2 * c = 1".'
        ) from error
    return differences


def _linear(node: ast.expr, size: int) -> Floats:
    """The multiples of the parameters in an expression, and last its constant."""
    match node:
        case ast.Name(name):
            return np.eye(1, size + 1, int(name[1:])).ravel()
        case ast.Constant(float(number)):
            return np.eye(1, size + 1, size).ravel() * number
        case ast.UnaryOp(sign, operand):
            return _linear(operand, size) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(first, operator, second):
            left, right = _linear(first, size), _linear(second, size)
            if isinstance(operator, ast.Add | ast.Sub):
                return left + right if isinstance(operator, ast.Add) else left - right
            if isinstance(operator, ast.Mult) and not left[:-1].any():
                left, right = right, left
            if isinstance(operator, ast.Mult | ast.Div) and not right[:-1].any():
                return left * float(right[-1] if isinstance(operator, ast.Mult) else 1 / right[-1])
    raise ValueError("not linear")
