"""Optional dependencies, imported when first needed."""

import importlib
from typing import Any

from glmlite.base.errors import GlmliteError


class MissingExtraError(GlmliteError, ImportError):
    """An optional dependency is not installed."""


def require(module: str, extra: str, purpose: str) -> Any:
    """Import `module`, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs the module {module.partition('.')[0]}. Install it with: "
            f'pip install "glmlite[{extra}]" (in a clone: pip install ".[{extra}]")'
        ) from error
