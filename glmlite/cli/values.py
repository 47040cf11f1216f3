"""From the text of flags to the values of keyword arguments."""

import csv
from argparse import ArgumentTypeError, Namespace
from collections.abc import Iterable
from typing import Any

from glmlite.base.errors import GlmliteError


def listed(text: str | None) -> list[str]:
    """`a,b,"c,d"` as three values."""
    line = " ".join((text or "").splitlines())
    return [value.strip() for value in next(csv.reader([line], skipinitialspace=True))]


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
