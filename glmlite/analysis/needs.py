"""How a function becomes an analysis: it says what it needs, and its table gets the caveats."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import wraps
from typing import TYPE_CHECKING, Any, TypeVar, cast

import pandas as pd

from glmlite.analysis.user_text import user_text
from glmlite.base.errors import ModelError
from glmlite.base.wording import Message, marked
from glmlite.fitting.result import Fitted, Result, Sampled
from glmlite.output.documents import Table
from glmlite.output.prose import in_style
from glmlite.results.capabilities import Capability

if TYPE_CHECKING:
    from glmlite.api.fit import Fit as Fit
else:  # the user's class lies above this layer, which only names it
    Fit = "Fit"

Function = TypeVar("Function", bound=Callable[..., Any])

_IN_SHORT = {
    "separation": "Separation: some estimates are infinite.",
    "not_converged": "The fit did not converge.",
}


def analysis(
    *needs: Capability, caveats: bool = True, readings: bool = True
) -> Callable[[Function], Function]:
    """For a public function of one `fit`. Only one that shows another fit has no `caveats`, and
    only one that shows something else than its coefficients has no `readings`."""

    def decorate(function: Function) -> Function:
        @wraps(function)
        def checked(fit: Fit, *arguments: Any, **options: Any) -> Any:
            result = result_of(fit)
            result.require(f"{function.__name__}()", *needs)
            found = function(fit, *arguments, **options)
            shown = caveats and isinstance(found, Table)
            return cautioned(found, result, readings=readings) if shown else found

        checked.needs = needs  # type: ignore[attr-defined]
        return cast(Function, checked)

    return decorate


def supports(result: Result, function: Any) -> bool:
    """Whether the fit has what an analysis needs."""
    return result.has(*function.needs)


def result_of(fit: object) -> Result:
    """What lies behind the user's `Fit`."""
    result = getattr(fit, "_result", None)
    if not isinstance(result, Result):
        other = " To put tables in one document, use Report([...])." * isinstance(fit, Table)
        raise ModelError(
            f"This needs a fit, such as glm() gives, not a {type(fit).__name__}. Fit a model "
            f"first.{other}"
        )
    return result


def fitted_of(fit: object) -> Fitted:
    """The same, in an analysis that needs `ROWS`."""
    return result_of(fit).with_rows("This")


def sampled_of(fit: object) -> Sampled:
    """The same, in an analysis that needs `DATA`."""
    return result_of(fit).with_data("This")


def results_of(fits: object) -> list[Result]:
    """The same for one fit or several, in any nesting of lists."""
    if isinstance(fits, Iterable) and not isinstance(fits, str | pd.DataFrame):
        return [result for each in fits for result in results_of(each)]
    return [result_of(fits)]


def cautioned(table: Table, *results: Result, readings: bool = True) -> Table:
    """The table with its fits' caveats. One that only some of them have is under their numbers."""
    numbers: dict[str, list[str]] = {}
    for number, result in enumerate(results, start=1):
        for note in (n for n in result.caveats if readings or n.scope != "reading"):
            numbers.setdefault(marked(note.text), []).append(str(number))
    caveats = (
        in_style(
            Message(f"Model {', '.join(fits)}: " * (len(fits) < len(results)) + text),
            table.style,
            user_text(*results),
        )
        for text, fits in numbers.items()
    )
    footnotes = tuple(dict.fromkeys([*table.footnotes, *caveats]))
    short = (*table.cautions, *cautions(*results, readings=readings))
    return replace(table, footnotes=footnotes, cautions=short)


def cautions(*results: Result, readings: bool = True) -> tuple[str, ...]:
    """The fits' caveats as a figure's small print."""
    notes = [n for result in results for n in result.caveats if readings or n.scope != "reading"]
    return tuple(dict.fromkeys(_IN_SHORT.get(note.code, note.cause) for note in notes))
