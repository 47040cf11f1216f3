"""What the user asked of the design, checked against the frame's column names."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from glmlite.base.errors import DataError, FormulaError, ModelError, listing, suggestion
from glmlite.base.wording import marked
from glmlite.formula.expression import Expression, Names, called
from glmlite.formula.parsing import Formula, columns_of, parse_formula

Reference = str | Mapping[str, object]
# The roles of a survey's replicate weights are this and a number, from 1.
REPLICATE = "replicate "


@dataclass(frozen=True)
class OutcomeType:
    """What a model takes as its outcome: a number, unless it is `binary` or has `categories`.

    With `fractions`, events and trials need not be whole. One that is `timed` is a Surv().
    """

    binary: bool = False
    fractions: bool = False
    categories: bool = False
    ordered: bool = False
    timed: bool = False

    @property
    def numeric(self) -> bool:
        return not (self.binary or self.categories or self.timed)


@dataclass(frozen=True)
class ModelFrameSpec:
    """A formula and the options that decide which rows are used and how they are coded.

    `roles` are the columns with a part outside the formula: `freq`, `weights`, `trials`,
    `cluster`, `strata`, `psu`, `subset`, `fpc` and the replicates. If `surveyed`, they are those of
    a survey's design, and `survey_settings` are its options that name no column.
    """

    formula: Formula
    outcome_type: OutcomeType
    roles: Mapping[str, Expression] = field(default_factory=dict)
    event: object = None
    reference: Reference = "first"
    levels: Mapping[str, Sequence[object]] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    context: Mapping[str, Any] = field(default_factory=dict)
    surveyed: bool = False
    survey_settings: Mapping[str, Any] = field(default_factory=dict)
    censored: object = None

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys([*self.formula.columns, *columns_of(self.roles.values())]))

    def time_label(self, durations: Collection[str]) -> str:
        """What a reader calls the time of a Surv(). One of the `durations` is in days."""
        time = self.formula.times[-1].text
        return self.labels.get(time, time + " (days)" * (time in durations))

    def role_label(self, role: str) -> str:
        """What a reader calls the column that has this part."""
        return self.labels.get(text := self.roles[role].text, text)


def make_spec(
    formula: str,
    columns: Sequence[str],
    outcome_type: OutcomeType,
    *,
    roles: Mapping[str, object],
    event: object = None,
    censored: object = None,
    strata: object = None,
    reference: Reference = "first",
    levels: Mapping[str, Sequence[object]] | None = None,
    labels: Mapping[str, str] | None = None,
    context: Mapping[str, Any] | None = None,
    random: bool = False,
) -> ModelFrameSpec:
    """Parse the formula and the roles, keeping only the labels and context that they use. Only
    with `random` may it have random terms."""
    names = Names(dict.fromkeys(columns), as_mapping("context", context))
    parts = {role: read_role(role, v, names) for role, v in roles.items() if v is not None}
    given = strata if isinstance(strata, list | tuple) else [] if strata is None else [strata]
    stratifying = tuple(read_role("strata", name, names) for name in given)
    parsed = parse_formula(formula, names, reserved=columns_of([*parts.values(), *stratifying]))
    parsed = replace(parsed, strata=tuple(dict.fromkeys(parsed.strata + stratifying)))
    if outcome_type.timed and not parsed.times:
        raise FormulaError(
            "This needs a time and a status on the left. Write Surv(time, status) ~."
        )
    if not outcome_type.timed and (parsed.times or parsed.strata):
        raise FormulaError(
            "Surv() and strata() are for times to an event. Use ⟦cox()⟧; or, for matched sets, "
            "⟦conditional()⟧ with ⟦strata=⟧."
        )
    if parsed.random and not random:
        raise FormulaError(
            f"{parsed.random[0].code} is a random effect, which only ⟦mixed()⟧ fits. Use that; or "
            "for effects averaged over the clusters, ⟦gee()⟧ or ⟦cluster=⟧."
        )
    expressions = [*parsed.expressions, *parts.values()]
    known = [*columns, *(expression.text for expression in expressions)]
    if isinstance(reference, str) and re.fullmatch(r"Q\d+", reference):
        grouped = [v.text for v in parsed.variables if called(v.core) == "quantiles"]
        reference = dict.fromkeys(grouped, reference) or reference
    if not isinstance(reference, str):
        check_keys("⟦reference⟧", as_mapping("reference", reference), known)
    elif reference not in ("first", "last"):
        raise ModelError(
            f'reference={reference!r} is not available. Use "first", "last", or name the column: '
            f'{{"column": {reference!r}}}.'
        )
    check_keys("⟦levels⟧", as_mapping("levels", levels), known)
    used = {name for expression in expressions for name in (*expression.names(), expression.text)}
    return ModelFrameSpec(
        parsed,
        outcome_type,
        parts,
        event,
        reference if isinstance(reference, str) else dict(reference or {}),
        dict(levels or {}),
        {name: str(text) for name, text in as_mapping("labels", labels).items() if name in used},
        {name: value for name, value in names.context.items() if name in used},
        censored=censored,
    )


def replicate_roles(roles: Mapping[str, object]) -> list[str]:
    """Those of the roles that are a survey's replicate weights."""
    return [role for role in roles if role.startswith(REPLICATE)]


def read_role(role: str, value: object, names: Names) -> Expression:
    """A column's name, or an expression such as `1 / p` or `age >= 18`."""
    if isinstance(value, str) and value in names.columns:
        return Expression.of_column(value)
    if not isinstance(value, str) and not (role == "trials" and isinstance(value, int)):
        raise ModelError(
            f"⟦{role}=⟧ takes the name of a column, not a {type(value).__name__}. Add the values "
            f'to the frame first: data.assign(w=values), then {role}="w".'
        )
    try:
        return names.expression(str(value))
    except FormulaError as error:
        raise DataError(f"⟦{role}={value!r}⟧: {marked(error)}") from error


def as_mapping(option: str, value: object) -> Mapping[str, Any]:
    """An option that is a dict, or left out."""
    if value is not None and not isinstance(value, Mapping):
        raise ModelError(f"{option}= takes a dict by name, not a {type(value).__name__}.")
    return value or {}


def check_keys(option: str, given: Mapping[str, object], known: Sequence[str]) -> None:
    """Refuse a key that names no column."""
    for name in given:
        if name not in known:
            raise DataError(
                f"{option} names {listing([name])}, which is not a column. "
                f"{suggestion(name, dict.fromkeys(known))}"
            )
