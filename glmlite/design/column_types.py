"""What each column holds, which must be the same in every partition."""

from dataclasses import dataclass

from glmlite.base.errors import DataError
from glmlite.data.columns import Categories, Column
from glmlite.design.model_frame import ModelFrame


@dataclass(frozen=True)
class ColumnTypes:
    """The kind of values in each column. Adding two refuses any that differ, since the number 1
    and the text "1" would be two levels, or two clusters."""

    kinds: dict[str, str]

    @classmethod
    def of(cls, frame: ModelFrame) -> "ColumnTypes | None":
        """With no rows, a column's type says nothing."""
        kinds = {name: _kind(column) for name, column in frame.columns.items()}
        return cls(kinds) if len(frame) else None

    def __add__(self, other: "ColumnTypes") -> "ColumnTypes":
        for name, kind in self.kinds.items():
            if kind != other.kinds[name]:
                raise DataError(
                    f"{name} holds {kind} in some partitions and {other.kinds[name]} in others. "
                    "Give it one type in all of them, or one order with ⟦levels=⟧."
                )
        return self


def _kind(column: Column) -> str:
    if not isinstance(column, Categories) or column.origin == "numbers":
        return "numbers"
    if column.origin == "ordered":
        return " < ".join(map(str, column.levels))
    if column.origin == "dates":
        return "dates"
    spelt = any(isinstance(level, str) for level in column.levels)
    return "text" if spelt else "numbered categories"
