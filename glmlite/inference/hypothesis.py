"""Linear hypotheses about the coefficients, written as equations."""

import re

import numpy as np
from formulaic.errors import FormulaicError
from formulaic.utils.constraints import LinearConstraints

from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError, suggestion
from glmlite.inference.estimate import Estimate, Test
from glmlite.models.model import ALL_OUTCOMES, Model
from glmlite.solvers.linear import independent_columns

_NUMBER = re.compile(r"(?<![\w.])(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


def read_hypothesis(model: Model, text: str) -> tuple[Floats, Floats]:
    """L and c of L b = c.

    Where slopes differ by outcome, `blue:age` is one coefficient, and a bare `age` makes the
    equation hold for every outcome.
    """
    systems = []
    for outcome in model.equations if model.slopes_differ else [None]:
        places = {}
        for place, parameter in enumerate(model.parameters):
            if (
                outcome is None
                or parameter.outcome in (outcome, ALL_OUTCOMES)
                or "|" in parameter.name
            ):
                places[parameter.name] = place
            if outcome is not None:
                places[f"{parameter.outcome}:{parameter.name}"] = place
        systems.append(_parse(text, places, model.layout.size))
    system = np.vstack(systems)
    lengths = 1e-10 * np.linalg.norm(system, axis=1)
    distinct = system[independent_columns(system.T, lengths)]
    if not len(distinct) or np.linalg.matrix_rank(distinct[:, :-1]) < len(distinct):
        raise ModelError(
            f"The hypothesis {text!r} says nothing, or contradicts itself. Restate it."
        )
    return distinct[:, :-1], distinct[:, -1]


def _parse(text: str, places: dict[str, int], size: int) -> Floats:
    names = "|".join(map(re.escape, sorted(places, key=len, reverse=True)))
    pieces = re.split(rf"(?<![\w.])`?({names})`?(?![\w\[(])", text)
    for between in pieces[::2]:
        if unknown := re.search(r"[^-+*/=,()\s][^=,+*]*", _NUMBER.sub("", between)):
            word = unknown[0].strip()
            raise ModelError(
                f"The hypothesis names {word!r}, which is not a coefficient. "
                f"{suggestion(word, places)}"
            )
    # Placeholders, since the names hold brackets and operators of their own.
    pieces[::2] = [
        _NUMBER.sub(lambda m: np.format_float_positional(float(m[0])), p) for p in pieces[::2]
    ]
    pieces[1::2] = [f" b{places[name]} " for name in pieces[1::2]]
    try:
        found = LinearConstraints.from_spec(
            "".join(pieces).replace("==", "="), variable_names=[f"b{i}" for i in range(size)]
        )
    except (FormulaicError, RuntimeError, ValueError, TypeError, ZeroDivisionError) as error:
        raise ModelError(
            f"Cannot read the hypothesis {text!r}. Write linear equations in the coefficients' "
            'names, with commas between them: "a = b, 2 * c = 1".'
        ) from error
    return np.asarray(np.c_[found.constraint_matrix, found.constraint_values], dtype=float)


def wald_test(estimate: Estimate, rows: Floats, targets: Floats) -> Test:
    """The test of L b = c."""
    if not np.isfinite(estimate.values[rows.any(axis=0)]).all():
        raise ModelError(
            "The hypothesis involves a coefficient that is redundant or infinite, so it has no "
            'Wald test. Use anova(fit), or refit with method="firth".'
        )
    return Test(estimate.wald_statistic(rows, targets), len(rows), estimate.df)
