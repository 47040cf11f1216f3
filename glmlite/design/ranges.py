"""The ranges that the levels of `cut()` and `quantiles()` stand for, as a reader expects them."""

import ast
import math
import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

from glmlite.data.levels import Level
from glmlite.formula.expression import Expression, called
from glmlite.formula.transforms import State, quantile_names

_NUMBER = r"-?[\d.]+(?:e[-+]\d+)?"
_BAND = re.compile(rf"(>?{_NUMBER})-(<?{_NUMBER})")
_GROUPS = {2: "halves", 3: "tertiles", 4: "quartiles", 5: "quintiles", 10: "deciles"}


def quantile_state(expression: Expression, states: Mapping[str, State]) -> State | None:
    """What was learned, if the expression is a call of `quantiles()`."""
    core = expression.core
    return states.get(ast.unparse(core)) if called(core) == "quantiles" else None


def groups_name(state: State) -> str:
    """`quartiles`, for four groups."""
    return _GROUPS.get(state["groups"], f"{state['groups']} quantile groups")


def quantile_ranges(state: State, decimal: str = ".") -> dict[str, str]:
    """The range of each group, by its name."""
    cuts = figures(state["cuts"], decimal)
    ranges = [f"≤{cuts[0]}", *(f">{low} to {high}" for low, high in pairwise(cuts)), f">{cuts[-1]}"]
    return dict(zip(quantile_names(state["ranks"]), map(_spaced, ranges), strict=True))


def _spaced(text: str) -> str:
    """`<-1` would read as an arrow."""
    return re.sub(r"([<>≤≥])-", r"\1 -", text)


def level_label(
    expression: Expression, level: Level, states: Mapping[str, State], decimal: str = "."
) -> str:
    """A level as a paper shows it. Text that the user wrote is left as it is."""
    core, text = expression.core, str(level)
    if state := quantile_state(expression, states):
        ranges = quantile_ranges(state, decimal)
        return f"{text} ({ranges[text]})" if text in ranges else text
    if isinstance(core, ast.Call) and called(core) == "cut" and not _has_labels(core):
        text = " to ".join(band.groups()) if (band := _BAND.fullmatch(text)) else text
        return _spaced(text.replace("<=", "≤").replace(">=", "≥").replace(".", decimal))
    return text.replace(".", decimal) if isinstance(level, float) else text


def _has_labels(cut: ast.Call) -> bool:
    given = [*cut.args[2:3], *(option.value for option in cut.keywords if option.arg == "labels")]
    return any(ast.unparse(labels) != "None" for labels in given)


def figures(values: Sequence[float], decimal: str = ".", significant: int = 4) -> list[str]:
    """Values of one variable, with the same decimals, and enough of them to tell them apart.

    >>> figures([22.4137, 25.0, 29.96]), figures([110.0, 121.0, 140.0])
    (['22.41', '25.00', '29.96'], ['110', '121', '140'])
    """

    def decimals(size: float, digits: int) -> int:
        return digits - 1 - math.floor(math.log10(size)) if size else 0

    gaps = [high - low for low, high in pairwise(sorted({0.0, *values}))]
    most = decimals(max(map(abs, values)), significant)
    places = min(max(0, most, *(decimals(gap, 2) for gap in gaps)), max(most + 10, 0))
    texts = [f"{value + 0.0:.{places}f}" for value in values]
    while places and all(text.endswith("0") for text in texts):
        places, texts = places - 1, [text[:-1].removesuffix(".") for text in texts]
    return [text.replace(".", decimal) for text in texts]
