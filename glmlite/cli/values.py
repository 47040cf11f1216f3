"""From the text of flags to the values of keyword arguments."""

import csv
import re
from argparse import ArgumentTypeError, Namespace
from collections.abc import Iterable
from dataclasses import asdict, fields
from typing import Any

from glmlite.base.errors import GlmliteError
from glmlite.fitting.survey import Survey


def listed(text: str | None) -> list[str]:
    """`a,b,"c,d"` as three values."""
    line = " ".join((text or "").splitlines())
    return [value.strip() for value in next(csv.reader([line], skipinitialspace=True))]


def expressions(text: str) -> list[str]:
    """`sex, cut(age, [40, 60])` as two: a comma within brackets or quotes does not divide."""
    parts, depth = [""], 0
    for token in re.findall(r"""`[^`]*`|"[^"]*"|'[^']*'|.""", text, re.DOTALL):
        depth += (token in "([{") - (token in ")]}")
        if token == "," and not depth:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts]


def words(
    formulas: Iterable[str | None], roles: Iterable[object], design: Survey | None
) -> set[str]:
    """The words of some formulas, flags and a survey that may be names of columns."""
    given = [*roles, *(asdict(design).values() if design else ())]
    names = [role for role in given if isinstance(role, str)]
    text = " ".join([*filter(None, formulas), *names])
    found = re.findall(r"`([^`]+)`|(?<![\w.])([\w.]+)(?![\w.]|\s*\()", text)
    return {*names, *(quoted or bare for quoted, bare in found)}


def by_column(flag: str, pairs: Iterable[str]) -> dict[str, str]:
    """Repeated `COLUMN=VALUE` flags as a dict."""
    found = {}
    for pair in pairs:
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not equals:
            raise GlmliteError(f"{flag} takes COLUMN=VALUE, not {pair!r}.")
        if name in found:
            raise GlmliteError(f"{flag} names {name!r} twice. Keep one.")
        found[name] = value
    return found


def naming(options: Namespace) -> dict[str, Any]:
    """The arguments `levels` and `labels`."""
    orders = by_column("--levels", options.levels)
    return {
        "levels": {name: listed(order) for name, order in orders.items()},
        "labels": by_column("--labels", options.labels),
    }


def reference(options: Namespace) -> dict[str, Any]:
    """The argument `reference`, if it was given."""
    if options.reference in (["first"], ["last"]):
        return {"reference": options.reference[0]}
    return {"reference": by_column("--reference", options.reference)} if options.reference else {}


def survey(options: Namespace) -> dict[str, Any]:
    """The argument `survey`, if any of its flags was given."""
    parts = {field.name: vars(options).get(f"survey_{field.name}") for field in fields(Survey)}
    return {"survey": Survey(**parts)} if any(part is not None for part in parts.values()) else {}


def starting_values(text: str) -> str | list[float]:
    """The value of `--start`."""
    try:
        return text if text == "zeros" else [float(value) for value in listed(text)]
    except ValueError:
        raise ArgumentTypeError(f"give zeros, or numbers with commas, not {text!r}") from None


def numbers(text: str) -> list[float]:
    """`1,2.5` as two numbers."""
    try:
        return [float(value) for value in listed(text)]
    except ValueError:
        raise ArgumentTypeError(f"give numbers with commas, not {text!r}") from None


def given(options: Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of the flags that the user gave."""
    return {name: value for name in names if (value := getattr(options, name)) is not None}
