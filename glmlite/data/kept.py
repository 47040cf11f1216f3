"""The data that a model was fitted to, for an analysis that names a column outside the model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from glmlite.data.frames import column_names
from glmlite.data.partitions import is_dask_frame
from glmlite.data.sets import sets_of


@dataclass(frozen=True, eq=False)
class KeptData:
    """The `frames`, one for each imputed set, with all the user's `labels` and `context`.

    No column is copied. None is pickled either, since names and addresses may be among them.
    """

    frames: Sequence[Any] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    context: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, data: Any, labels: Mapping[str, str], context: Mapping[str, Any]) -> Self:
        frames = [_as_it_is(frame) for frame in sets_of(data) if not is_dask_frame(frame)]
        return cls(frames, dict(labels), dict(context))

    @property
    def columns(self) -> list[str]:
        return column_names(self.frames[0]) if self.frames else []

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return KeptData, ()


def _as_it_is(frame: Any) -> Any:
    """A frame whose rows stay as they are when the user sorts or filters theirs in place."""
    if isinstance(frame, pd.DataFrame):
        return frame.copy(deep=False)
    return frame.clone() if hasattr(frame, "clone") else frame
