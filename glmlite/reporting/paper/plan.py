"""What a report is about, and the numbering of its tables and figures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

from glmlite.analysis.blocks import Block, estimate_blocks
from glmlite.analysis.curves import typical_value
from glmlite.analysis.exposures import natural_exposure, term_columns, users_of
from glmlite.analysis.needs import Fit, sampled_of
from glmlite.analysis.tests.trend import is_ordered
from glmlite.analysis.units import spread_points
from glmlite.analysis.user_text import user_text
from glmlite.analysis.wording import outcome_label
from glmlite.base.errors import listed
from glmlite.base.extras import MissingExtraError
from glmlite.data.levels import Level
from glmlite.design.info import Term
from glmlite.design.ranges import figures
from glmlite.fitting.result import Sampled
from glmlite.output.documents import Table
from glmlite.output.items import Item, Picture, Style, TableData
from glmlite.output.prose import in_style
from glmlite.plot.style import Axes
from glmlite.results.capabilities import MAXIMUM, PEOPLE, RISKS


@dataclass(frozen=True)
class Plan:
    """The user's choices. `exposure` is a column of every one of the `fits`. As the sections are
    written, they take numbers from here, and leave `advice` for the analyst."""

    fits: Sequence[Fit]
    exposure: str | None
    subgroups: Any
    times: Any
    ci: str | None
    alpha: float
    digits: int
    style: Style
    advice: list[str] = field(default_factory=list)
    # Tables 1 and 2 are looked up by title, so their numbers are never given to another.
    _numbers: dict[str, int] = field(default_factory=lambda: {"Table": 2, "Figure": 0})

    @cached_property
    def models(self) -> list[Sampled]:
        return list(map(sampled_of, self.fits))

    @cached_property
    def fit(self) -> Fit:
        """The main model, which is the first of those with the most coefficients."""
        return max(self.fits, key=lambda fit: sampled_of(fit).info.width)

    @property
    def fitted(self) -> Sampled:
        return sampled_of(self.fit)

    @property
    def outcome(self) -> str:
        """Its name, with the value that is the event unless that is plainly yes."""
        outcome, name = self.fitted.info.outcome, outcome_label(self.fitted)
        if self.fitted.model.categories or outcome.form == "counts" or not outcome.levels:
            return name
        plain = outcome.levels[1] in (1, "yes", "Yes") and not outcome.competing
        return name if plain else f"{name} = {outcome.levels[1]}"

    @cached_property
    def risk_times(self) -> Any:
        """The `times`, if the main model gives each person a risk by them."""
        if self.times is not None and (lack := self.fitted.lack(RISKS, PEOPLE)):
            self.advice.append(f"The report has no risks by the times given, because {lack.cause}.")
            return None
        return self.times

    @cached_property
    def has_crude(self) -> bool:
        """Whether a single model's estimates are adjusted, and so stand beside crude ones. Least
        squares on other groups would use other rows."""
        info = self.fitted.info
        shown = self.terms_of(self.exposure) if self.exposure else info.effects
        several = len({variable.expression.columns for variable in info.variables}) > 1
        # In an interaction, the exposure's own row is not its adjusted estimate.
        mains = (all if self.exposure else any)(len(term.variables) == 1 for term in shown)
        return len(self.fits) == 1 and mains and several and self.fitted.has(MAXIMUM)

    @cached_property
    def blocks(self) -> list[Block]:
        """The columns of Table 2; none for a model without predictors."""
        if len(self.fits) == 1 and not self.fitted.info.effects:
            return []
        shown: dict[str, Any] = {"digits": self.digits, "decimal": self.style.decimal}
        if self.exposure:
            # Levels that are bare numbers may be codes for names, which have no trend.
            factors = [v for v in users_of(self.fitted.info, self.exposure) if v.levels]
            ordered = all(is_ordered(self.fitted, factor, codes=False) for factor in factors)
            shown |= {"show": self.exposure, "trend": ordered}
        return estimate_blocks(self.models, None, self.has_crude, self.alpha, self.ci, **shown)

    @property
    def block(self) -> Block:
        """That of the main model."""
        return next(b for b in self.blocks if b.result is self.fitted and not b.crude)

    @cached_property
    def user_text(self) -> list[str]:
        """What the last pass must leave: the user's words, and those that have their mark."""
        lines = [line for block in self.blocks for line in block.lines.values()]
        return user_text(*self.models) + [line[k] for line in lines for k in ("_label", "_unit")]

    def terms_of(self, column: str) -> list[Term]:
        """The main model's terms that use a column."""
        info = self.fitted.info
        return [term for term in info.effects if column in term_columns(info, term)]

    def is_measurement(self, column: str) -> bool:
        return natural_exposure(self.fitted, column) is None

    def values_of(self, column: str) -> list[float] | None:
        """The two values to compare of a measurement, which are its quartiles unless those tie."""
        if not self.is_measurement(column):
            return None
        return list(map(float, figures(spread_points(self.fitted, column).values.tolist())))

    def modifiers_of(self, column: str) -> dict[str, Level]:
        """The median of each measurement on which the column's effect depends."""
        used = {c for term in self.terms_of(column) for c in term_columns(self.fitted.info, term)}
        others = filter(self.is_measurement, sorted(used - {column}))
        return {name: typical_value(self.fitted, name) for name in others}

    def table(self, table: Table, title: str) -> Table:
        """The table under the next number. Its rows' names may hold numbers, such as times."""
        if table.style.decimal != self.style.decimal:
            named = partial(in_style, style=self.style, keep=self.user_text)
            rows = (replace(r, cells=(named(str(r.cells[0])), *r.cells[1:])) for r in table.rows)
            table = replace(table, rows=tuple(rows))
        return replace(table, title=f"{self._next('Table')}. {title}")

    def figure(self, draw: Callable[[], Axes], caption: str) -> list[Picture]:
        """A figure under the next number; or none, where Matplotlib is not installed."""
        try:
            figure = draw().figure
        except MissingExtraError as error:
            self.advice.append(f"The figures are left out. {error}")
            return []
        return [Picture(figure, f"{self._next('Figure')}. {caption}", own=True)]

    def _next(self, kind: str) -> str:
        self._numbers[kind] += 1
        return f"{kind} {self._numbers[kind]}"


def named(*items: Item) -> str:
    """`Table 2 and Figure 3`."""
    titles = [item.title for item in items if isinstance(item, TableData)]
    titles += [item.caption for item in items if isinstance(item, Picture)]
    return listed([title.partition(".")[0] for title in titles])


def cited(*items: Item) -> str:
    """The same in brackets, to end a sentence about them."""
    return f" ({named(*items)})" * bool(items)
