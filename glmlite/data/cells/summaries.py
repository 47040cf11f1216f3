"""Rows that sum up other rows: totals, subtotals, means, N, Min, Max and the like.

No one sign is safe, since Total is a kind of gastrectomy and Max a name. So each row gets points:

    1    a cell names a statistic
    1    it starts with a word, in a column of numbers or one that is otherwise empty
    1    it has a gap in a column where the rows of data have none
    1    it lies next to another row that looks like a summary
    1-3  its numbers are one statistic of other rows: more if no person could have them

With 3 points it is left out, as are the like rows below it. With 2 it is kept, with a warning.
One person may have the least of everything, but not beside another with the most of everything.
"""

import re
import warnings
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats, Integers, Mask
from glmlite.base.errors import listing
from glmlite.data.cells.layout import SAMPLE_ROWS, Row, note_row, without_footnotes
from glmlite.data.cells.spelling import SUMMARY_WORD, Cell, as_number, as_numbers, as_text, is_gap
from glmlite.data.notes import Notes

_STATISTIC = re.compile(
    r"(n|count|m(in|ax)(imum)?|avg|se|std|st(andard|d?\.?) ?(dev|err)\w*|variance|mode|range|iqr)"
    r"[.:]?|.*\b(sub)?total\b.*",
    re.IGNORECASE,
)
_EDGE_ROWS = 12  # a row with no label is suspected only this near to an end of the table
_MOST_COLUMNS = 40
_MANY_VALUES = 10
_SURE = 3


def rows_of_data(header: Row, body: list[Row], notes: Notes) -> list[Row]:
    """The rows under the header, without summaries and footnotes."""
    body = without_footnotes(header, body, notes)
    if len(body) > 2 * SAMPLE_ROWS and not has_summaries(body):
        return body
    table = _Table(body)
    points = table.points()
    if table.ends_in_extremes(of_all=True):
        points[-2:] = _SURE
    for index in np.flatnonzero(points == _SURE - 1)[:_EDGE_ROWS]:
        fate = "was kept as data. If it sums up other rows, delete it from the file"
        note_row(notes, body[index], fate, doubt=True)
    if left_out := [body[index] for index in np.flatnonzero(points >= _SURE)]:
        note_summaries(left_out, notes)
        body = [row for row, own in zip(body, points, strict=True) if own < _SURE]
    return without_footnotes(header, body, notes) if left_out else body


def note_summaries(rows: list[Row], notes: Notes) -> None:
    """Say that the rows were left out."""
    also = f", with {listing(row.number for row in rows[1:])}," if rows[1:] else ""
    note_row(notes, rows[0], f"was left out{also} as a summary of other rows", doubt=True)


def has_summaries(body: list[Row]) -> bool:
    """Whether the first and last rows of a long table give cause to look at all the others."""
    table = _Table(body[:SAMPLE_ROWS] + body[SAMPLE_ROWS:][-SAMPLE_ROWS:])
    is_odd = table.has_odd_end(spread=1, least=2) or table.ends_in_extremes(of_all=False)
    return bool(is_odd or (table.points() >= _SURE - 1).any())


def last_summaries(body: list[Row]) -> int:
    """How many of the last rows are summaries by their labels, whatever the rows between hold."""
    table = _Table(body)
    return int(_last_run(table.named & table.misplaced).sum())


class _Table:
    """The rows as arrays. A row's label is a word that is `named` or `misplaced`."""

    def __init__(self, rows: list[Row]) -> None:
        columns = list(zip_longest(*(row.cells[:_MOST_COLUMNS] for row in rows), fillvalue=""))
        self.numbers = np.empty((len(rows), len(columns)))
        self.gaps = np.empty(self.numbers.shape, bool)
        self.labels = np.full(len(rows), "", object)
        self.named, self.misplaced = np.zeros((2, len(rows)), bool)
        for position, cells in enumerate(columns):
            self._add_column(position, *pd.factorize(np.array(cells, object)))
        self.numbers[np.abs(self.numbers) > 1e100] = np.nan  # its square would overflow
        # A row number goes on counting through the summaries.
        self.numbers[:, (np.diff(self.numbers[-_EDGE_ROWS:], axis=0) == 1).all(axis=0)] = np.nan

    def _add_column(self, position: int, codes: Integers, cells: Any) -> None:
        if (plain := as_numbers(cells, ".")) is not None:  # no gap and no label
            self.numbers[:, position], self.gaps[:, position] = np.array(plain)[codes], False
            return
        texts, uses = np.array(list(map(as_text, cells)), object), np.bincount(codes)
        numbers, gaps = np.array(list(map(_number, texts))), np.array(list(map(is_gap, texts)))
        self.numbers[:, position], self.gaps[:, position] = numbers[codes], gaps[codes]
        words = np.isnan(numbers) & ~gaps & [isinstance(cell, str) for cell in cells]
        names = words.copy()
        names[words] = list(map(_is_name, texts[words]))
        is_numeric = 2 * uses[~gaps & ~words].sum() >= uses[words].sum()
        is_empty = gaps.any() and (names | gaps).all()
        is_first = self.gaps[:, :position].all(axis=1)
        misplaced = (
            words[codes] & is_first & ((is_numeric or is_empty) and words.sum() <= _EDGE_ROWS)
        )
        is_level = (2 * uses > len(codes)) | (
            np.isin(texts, ["N", "n"]) & ((uses > 1) | (words.sum() < 4))
        )
        named = names[codes] & (misplaced | ~is_level[codes])
        new = (named | misplaced) & (self.labels == "")
        self.labels[new] = texts[codes[new]]
        self.named |= named
        self.misplaced |= misplaced

    def has_odd_end(self, spread: float, least: int) -> bool:
        """Whether a row near an end has odd numbers: half of its own, and `least` or more."""
        edge = max(1, min(_EDGE_ROWS, len(self.numbers) // 4))
        if len(self.numbers) <= 2 * edge:
            return False
        ends = self.numbers[[0, *range(-edge, 0)]]
        unlike = _are_unlike(ends, self.numbers[edge:-edge], spread).sum(axis=1)
        return bool(((unlike >= least) & (2 * unlike >= np.isfinite(ends).sum(axis=1))).any())

    def ends_in_extremes(self, of_all: bool) -> bool:
        """Whether the last two rows are the least and greatest of each column above them, two of
        which take many values. They may lie further out, unless the table has all of its rows."""
        data, ends = self.numbers[:-2], self.numbers[-2:]
        used = np.isfinite(ends).all(axis=0)
        if (pd.DataFrame(data[:SAMPLE_ROWS, used]).nunique() >= _MANY_VALUES).sum() < 2:
            return False
        data, ends = data[:, used], ends[:, used]
        low, high = ends if (ends[0] <= ends[1]).all() else ends[::-1]
        margins = np.array([np.fmin.reduce(data) - low, high - np.fmax.reduce(data)])
        return bool((margins == 0 if of_all else margins >= 0).all())

    def points(self) -> Integers:
        """Each row's points, by the module's table."""
        plain, index = self.labels == "", np.arange(len(self.labels))
        if not plain.any() or (plain.all() and not self.has_odd_end(spread=0, least=1)):
            return np.zeros_like(index)
        top, bottom = index < min(_EDGE_ROWS, len(index) // 2), index[::-1] < _EDGE_ROWS
        evidence = self._evidence(plain, top, bottom)
        is_alone = ~pd.Series(self.labels).duplicated(keep=False).to_numpy()
        evidence[~(plain | is_alone | self.misplaced) & (evidence == 1)] = 0  # as any level may
        data = plain & (evidence == 0)
        has_gap = (self.gaps & ~self.gaps[data].any(axis=0)).any(axis=1) & data.any()
        points = evidence + self.named + self.misplaced + has_gap
        likely = np.pad((points >= 2) & (evidence > plain), 1)
        is_next = (likely[:-2] | likely[2:]) & ((evidence > 0) | self.misplaced)
        points = np.where(plain & (evidence < 2), 2 * is_next, points + is_next)

        last = _last_run((evidence > 0) | self.misplaced | is_alone)
        is_clear = np.array(
            [bool(SUMMARY_WORD.fullmatch(text)) for text in self.labels[last]], bool
        )
        points[last] += (self.named & self.misplaced)[last] | (is_clear & (points[last] == 1))
        points[last] += (likely[1:-1] & (index[::-1] > 1))[last]  # it heads a block of such rows
        shared = pd.Series(points[~plain][:SAMPLE_ROWS]).groupby(self.labels[~plain][:SAMPLE_ROWS])
        points[~plain] = shared.median().reindex(self.labels[~plain]).fillna(0)
        points[last] = np.maximum.accumulate(points[last])
        at_end = _last_run(points >= 2) | _last_run(points[::-1] >= 2)[::-1]
        is_told = np.where(plain, at_end, (points >= _SURE) | (is_alone & (top | bottom)))
        return np.where(is_told, points, 0)

    def _evidence(self, plain: Mask, top: Mask, bottom: Mask) -> Integers:
        """Each row's points for its numbers, against each set of rows that it might sum up."""
        index, groups = np.arange(len(plain)), np.cumsum(~plain)
        evidence = np.zeros_like(index)
        # A count from 0 equals the number of rows above, but is no statistic of them.
        goes_on = np.diff(self.numbers, axis=0, prepend=np.nan) == 1
        own = np.where(goes_on & np.roll(goes_on, 1, axis=0), np.nan, self.numbers)

        def compare(rows: Mask, data: Mask, least: float = 2) -> None:
            if rows.any() and (data & plain).sum() >= max(least, 2):
                found = _compare(own[rows], self.numbers[data & plain], ~plain[rows])
                evidence[rows] = np.maximum(evidence[rows], found)

        for row in index[~plain][:SAMPLE_ROWS]:  # a subtotal is below or above its own rows
            compare(index == row, groups == groups[row] - 1)
            compare(index == row, groups == groups[row])
        evidence[evidence == 1] = 0  # among a few rows, anyone may be the median
        compare(~plain, plain)
        for cut in index[bottom]:
            compare(index >= cut, index < cut, plain.sum() * 0.6)
        for cut in index[top]:
            compare(index <= cut, index > cut, plain.sum() * 0.6)
        return evidence


def _last_run(rows: Mask) -> Mask:
    return np.logical_and.accumulate(rows[::-1])[::-1]


def _is_name(text: str) -> bool:
    return bool(SUMMARY_WORD.fullmatch(text) or _STATISTIC.fullmatch(text))


def _number(cell: Cell) -> float:
    number = as_number(cell, ".")
    number = as_number(cell, ",") if number is None else number
    return np.nan if number is None else number


def _last_place(numbers: Floats) -> Any:
    """The unit of each number's last digit: 0.1 for 26.4."""
    return 0.1 ** sum(np.abs(numbers.round(places) - numbers) > 1e-9 for places in range(6))


def _are_unlike(values: Floats, data: Floats, spread: float = 0) -> Any:
    """Where values have more decimals than the data, or are `spread` ranges or more outside."""
    low, high = np.fmin.reduce(data), np.fmax.reduce(data)
    margin = spread * (high - low)
    is_finer = _last_place(values) < _last_place(data[:SAMPLE_ROWS]).min(axis=0)
    return (values < low - margin) | (values > high + margin) | is_finer


def _quartiles(data: Floats) -> Floats:
    """Each column's minimum, quartiles and maximum. `np.nanquantile` takes a column at a time."""
    places = np.outer(np.linspace(0, 1, 5), (~np.isnan(data)).sum(axis=0) - 1).clip(min=0)
    ordered = np.sort(data, axis=0)
    low, high = (np.take_along_axis(ordered, f(places).astype(int), 0) for f in (np.floor, np.ceil))
    return np.asarray(low + (high - low) * (places % 1))


def _compare(rows: Floats, data: Floats, labelled: Mask) -> Any:
    """Each row's points for having the statistics of `data` as its numbers."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a column of text has no numbers
        n, sd = np.isfinite(data).sum(axis=0), np.nanstd(data, axis=0, ddof=1)
        moments = [np.nansum(data, axis=0), n, np.nanmean(data, axis=0), sd, sd / np.sqrt(n)]
        ranks = _quartiles(data)
        slack = np.minimum(_last_place(rows) / 2, 0.05 * np.abs(rows)) + 1e-9
        matches = np.abs(np.array([*moments, *ranks])[:, None] - rows) <= slack
    throughout = (matches | np.isnan(rows) | (n == 0)).all(axis=2, keepdims=True)
    varied = ((data > ranks[0]) & (data < ranks[-1])).any(axis=0)
    is_sum = np.arange(len(matches))[:, None, None] == 0  # a row of sums may also hold rates
    hits = matches & (throughout | is_sum) & ((np.nan_to_num(data) != 0).sum(axis=0) > 1)
    is_weak = (hits[5:] & varied).any(axis=(0, 2)) & (np.isfinite(rows) | (n == 0)).all(axis=1)
    is_strong = labelled & (hits[:5] & _are_unlike(rows, data)).any(axis=(0, 2))
    # With no label, the match must run to more digits than chance gives.
    span = np.fmax(ranks[-1], rows) - np.fmin(ranks[0], rows)
    digits = np.log10(np.fmax(span / _last_place(rows), 1)) + 1.5 * _are_unlike(rows, data, 1)
    digits = (hits[:5] * (digits * (n >= 4))).sum(axis=2).max(axis=0)
    return np.max([is_weak, 2 * is_strong, np.digitize(digits, [3.5, 4.5, 6.5])], axis=0)
