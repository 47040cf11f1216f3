"""Libraries that are slow to import and that a plain fit never needs, imported on first use."""

import importlib
from typing import Any


class Deferred:
    """Stands for the module of this name."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):  # inspection and pickling are no reason to import
            raise AttributeError(attribute)
        return getattr(importlib.import_module(self._name), attribute)


interpolate = Deferred("scipy.interpolate")
optimize = Deferred("scipy.optimize")
special = Deferred("scipy.special")
tabulate = Deferred("tabulate")
tqdm = Deferred("tqdm")
wcwidth = Deferred("wcwidth")
