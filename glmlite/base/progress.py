"""A progress bar on standard error, for work that turns out to be long."""

import sys
from collections.abc import Iterable
from typing import TypeVar

from glmlite.base.deferred import tqdm

T = TypeVar("T")

_QUIET_SECONDS = 1.5


def progress(
    items: Iterable[T], label: str, show: bool | None, total: int | None = None
) -> Iterable[T]:
    """Count through `items`. With `show=None`, only on a terminal or in a notebook, if slow."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not (watched if show is None else show):
        return items
    delay = _QUIET_SECONDS if show is None else 0
    counted: Iterable[T] = tqdm.tqdm(items, label, total, delay=delay, leave=False, ascii=True)
    return counted
