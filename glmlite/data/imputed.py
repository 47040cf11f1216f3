"""Several completed copies of one data set, and the record of how they were made."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy, deepcopy
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats, Mask
from glmlite.base.errors import DataError, DataWarning, counted, listing, suggestion
from glmlite.base.notes import Note
from glmlite.data.columns import clean_column, missing_rows, spells_number
from glmlite.data.frames import column_names, select

NUMBER = "imputation"


@dataclass(frozen=True, eq=False)
class Provenance:
    """What `impute` did.

    Of the `original` columns of the frame, those `used` were in the imputation model. `methods`,
    `missing` (the number of values imputed), `predictors` and `trace` are by imputed column. A
    trace has, for each of some statistics of the imputed values, an array of sets by iterations.
    """

    used: tuple[str, ...]
    methods: Mapping[str, str]
    missing: Mapping[str, int]
    predictors: Mapping[str, tuple[str, ...]]
    original: tuple[str, ...]
    iterations: int
    seed: int
    trace: Mapping[str, Mapping[str, Floats]]


class Imputed:
    """Imputed data sets: the same rows and columns, with the gaps filled in different ways.

    `impute` makes one. Call this class for sets that were imputed by another program. It has a
    length, and iterating or indexing gives pandas frames, each a copy of your own.

    Parameters
    ----------
    data : list of frames, or one frame
        The sets, or all of them stacked. If the original data are among them, as imputation 0 is
        in the long files of SPSS, Stata and mice, they are known by their gaps and left out.
    by : str
        The column that numbers the sets of a stacked frame.

    Examples
    --------
    >>> stacked = gl.impute(lung, m=3, seed=1).to_frame()
    >>> imputed = gl.Imputed(stacked, by="imputation")
    >>> len(imputed), imputed[0].shape
    (3, (228, 10))
    """

    # Sets may share the memory of their complete columns, so these frames are only ever read.
    _frames: tuple[pd.DataFrame, ...]
    _provenance: Provenance | None
    _notes: tuple[Note, ...]

    def __init__(self, data: Any, *, by: str | None = None) -> None:
        sets = _aligned(_listed(data) if by is None else _unstacked(data, by))
        gaps, notes = {name: _gaps(frame) for name, frame in sets.items()}, []
        if (original := _original(gaps)) is not None:
            del sets[original]
            cause = f"Set {original} has gaps that the others fill, so it is the original data."
            notes.append(Note("original_left_out", cause, "It was left out.", DataWarning))
        if len(sets) < 2:
            raise DataError(
                f"Multiple imputation needs two or more imputed sets, not {len(sets)}. Give all "
                "of them, or make them with gl.impute(data)."
            )
        notes += _doubts(sets, gaps)
        self._frames, self._provenance, self._notes = tuple(sets.values()), None, tuple(notes)
        for note in notes:
            note.issue()

    @classmethod
    def _of(
        cls, frames: Iterable[pd.DataFrame], provenance: Provenance | None, notes: Iterable[Note]
    ) -> "Imputed":
        """From private frames that are known to have the same rows and columns."""
        imputed = cls.__new__(cls)
        imputed._frames, imputed._notes = tuple(frames), tuple(notes)
        imputed._provenance = provenance
        return imputed

    def __len__(self) -> int:
        return len(self._frames)

    def __iter__(self) -> Iterator[pd.DataFrame]:
        return map(_own, self._frames)

    def __getitem__(self, place: int) -> pd.DataFrame:
        if not isinstance(place, Integral):
            raise DataError(
                f"Imputed sets are indexed by position, as in imputed[0], not by {place!r:.40}. "
                "To pick columns or rows of every set, use imputed.map(lambda frame: ...)."
            )
        return _own(self._frames[place])

    def map(self, function: Callable[[pd.DataFrame], pd.DataFrame]) -> "Imputed":
        """Apply a function to every set, to derive a column or to pick rows.

        Parameters
        ----------
        function : callable
            It takes one set as a pandas frame, and returns a pandas frame.

        Returns
        -------
        Imputed
            The new sets. These ones are not changed.

        Examples
        --------
        >>> imputed = gl.impute(lung, m=2, seed=1)
        >>> imputed = imputed.map(lambda frame: frame.assign(lost=frame["wt.loss"] > 5))
        >>> "lost" in imputed[0]
        True
        """
        if not callable(function):
            raise DataError("map() takes a function of a frame: lambda frame: frame.assign(...).")
        sets = {}
        for number, frame in enumerate(self._frames, start=1):
            if not isinstance(made := function(_own(frame)), pd.DataFrame):
                raise DataError(
                    f"The function given to map() must return a pandas frame, not "
                    f"{type(made).__name__}. For other results use [f(frame) for frame in imputed]."
                )
            sets[str(number)] = _own(made)
            sets[str(number)].attrs = deepcopy(frame.attrs | made.attrs)  # merge() drops the labels
        return self._of(_aligned(sets).values(), self._provenance, self._notes)

    def to_frame(self) -> pd.DataFrame:
        """Stack the sets into one frame.

        Returns
        -------
        pandas.DataFrame
            All the sets, with a first column `imputation` that numbers them from 1.

        Examples
        --------
        >>> gl.impute(lung, m=2, seed=1).to_frame()["imputation"].value_counts().to_dict()
        {1: 228, 2: 228}
        """
        first = self._frames[0]
        if NUMBER in first.columns:
            raise DataError(
                f"The sets already have a column named {NUMBER!r}. Rename or drop it with map()."
            )
        stacked = pd.concat(self._frames).copy()  # in one block, or pandas may warn of the insert
        stacked.insert(0, NUMBER, np.repeat(np.arange(1, len(self) + 1), len(first)))
        stacked.attrs = deepcopy(first.attrs)
        return stacked

    def __repr__(self) -> str:
        (rows, columns), made = self._frames[0].shape, self._provenance
        lines = [
            f"Imputed: {len(self)} sets of {counted(rows, 'row')} and {counted(columns, 'column')}"
        ]
        if made is not None:
            lines[0] += f" ({counted(made.iterations, 'iteration')}, seed {made.seed})"
            width = max(map(len, made.methods), default=0)
            lines += [
                f"  {name:{width}} {made.missing[name]:7,} imputed by {method}"
                for name, method in made.methods.items()
            ]
            lines.append(f"In the imputation model: {listing(made.used, 20)}.")
        gaps = _gaps(self._frames[0]).any(axis=0)
        if gaps.any():
            lines.append(f"Still incomplete: {listing(self._frames[0].columns[gaps], 20)}.")
        return "\n".join([*lines, *(note.text for note in self._notes)])


def as_pandas(data: Any, purpose: str) -> pd.DataFrame:
    """A private pandas copy of all the columns of any kind of frame."""
    frame = select(data, column_names(data)).whole(purpose)
    return _own(data if isinstance(data, pd.DataFrame) else frame)


def gaps_of(series: pd.Series) -> Mask:
    """Where a column is missing, as a fit would have it: blank text is missing too."""
    try:
        gaps = missing_rows(clean_column(series))
    except DataError:  # lists and the like
        return np.array(series.isna())
    return np.zeros(len(series), dtype=bool) if gaps is None else gaps


def _gaps(frame: pd.DataFrame) -> Mask:
    return np.array([gaps_of(series) for _, series in frame.items()], dtype=bool).T


def _own(frame: pd.DataFrame) -> pd.DataFrame:
    own = frame.copy()
    own.index, own.columns = copy(frame.index), copy(frame.columns)
    own.attrs = deepcopy(frame.attrs)
    return own


def _listed(frames: Any) -> dict[str, pd.DataFrame]:
    if hasattr(frames, "columns") or isinstance(frames, str) or not isinstance(frames, Iterable):
        raise DataError(
            "Imputed() takes a list of frames; or one stacked frame, with the column that numbers "
            'its sets: Imputed(stacked, by="imputation"). To impute a frame, use gl.impute(data).'
        )
    named = frames.items() if isinstance(frames, Mapping) else enumerate(frames, start=1)
    return {str(name): as_pandas(frame, "Imputed()") for name, frame in named}


def _unstacked(data: Any, by: str) -> dict[str, pd.DataFrame]:
    if isinstance(data, Sequence) and not isinstance(data, str):
        raise DataError("by= is for one stacked frame. Leave it out for a list of frames.")
    if by not in (names := column_names(data)):
        raise DataError(f"by= names {by!r}, which is not a column. {suggestion(by, names)}")
    frame = as_pandas(data, "Imputed()")
    numbers = frame.pop(frame.columns[names.index(by)])
    if (gaps := gaps_of(numbers)).any():
        raise DataError(
            f"{by} is missing in {counted(gaps.sum(), 'row')}. Give each row the number of its set."
        )
    codes, found = numbers.factorize(sort=True)
    return {str(name): frame[codes == code] for code, name in enumerate(found)}


def _aligned(sets: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The sets under one index and one order of columns. They must have the same of both."""
    if not sets:
        return sets
    (name, first), *others = sets.items()
    if first.empty:
        raise DataError(f"Set {name} has no rows or no columns. Check any filter on them.")
    if not all(frame.columns.is_unique for frame in sets.values()):
        raise DataError("More than one column has the same name. Rename or drop one.")
    keys = [key for key in first if first[key].dtype.kind != "f" and _tells_apart(first[key])]
    for other, frame in others:
        if odd := list(first.columns.symmetric_difference(frame.columns, sort=False)):
            raise DataError(
                f"Only one of sets {name} and {other} has {listing(odd)}. Give every set the same "
                "columns."
            )
        _check_rows(first, frame, keys, f"Sets {name} and {other}")
    shared = all(frame.index.equals(first.index) for _, frame in others)
    index = first.index if shared else pd.RangeIndex(len(first))
    return {name: frame[first.columns].set_axis(index) for name, frame in sets.items()}


def _tells_apart(series: pd.Series) -> bool:
    try:
        return bool(series.is_unique)
    except (TypeError, NotImplementedError):  # lists and the like
        return False


def _check_rows(first: pd.DataFrame, frame: pd.DataFrame, keys: list[Any], both: str) -> None:
    """Rows are matched by position. The index, and any column that could be an identifier, must
    not contradict that. An index that runs on through a stacked file says nothing."""
    remedy = (
        "Every set must hold the same people, so pick rows only by columns that were not imputed. "
        "From Stata, export the flong style."
    )
    if len(frame) != len(first):
        raise DataError(f"{both} have {len(first):,} and {len(frame):,} rows. {remedy}")
    if not frame.index.equals(first.index) and not set(frame.index).isdisjoint(first.index):
        raise DataError(f"{both} differ in their index, or in the order of their rows. {remedy}")
    if any(first[key].array.equals(frame[key].array) for key in keys):
        return
    for key in keys:
        mine, theirs = first[key].tolist(), frame[key].tolist()
        if _tells_apart(frame[key]) and set(mine) == set(theirs) and mine != theirs:
            raise DataError(f"{both} have their rows in different orders. Sort each by {key!r}.")


def _original(gaps: Mapping[str, Mask]) -> str | None:
    """The only set with gaps of its own, if it comes first or has a word for its name. The number 0
    proves nothing, since a loop in Python gives it to an imputed set."""
    alone = np.sum(list(gaps.values()), axis=0) == 1
    found = [name for name, own in gaps.items() if (own & alone).any()]
    if len(gaps) < 2 or len(found) != 1:
        return None
    return found[0] if found[0] == next(iter(gaps)) or not spells_number(found[0]) else None


def _doubts(sets: Mapping[str, pd.DataFrame], gaps: Mapping[str, Mask]) -> Iterator[Note]:
    first, *others = sets.values()
    if all(frame.equals(first) for frame in others):
        cause = "The imputed sets are all the same, so they show no uncertainty."
        yield Note("sets_alike", cause, "Check how they were made.", DataWarning)
    if (uneven := (np.sum([gaps[n] for n in sets], axis=0) % len(sets)).any(axis=0)).any():
        cause = f"Some sets have gaps that others fill, in {listing(first.columns[uneven])}."
        remedy = "Check that every set was imputed, and that none is the original data."
        yield Note("gaps_differ", cause, remedy, DataWarning)
