"""Giving a column of cells its type and its missing values."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import chain, compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats, Integers
from glmlite.base.errors import DataError, counted, listing
from glmlite.base.wording import marked
from glmlite.data.cells.layout import SAMPLE_ROWS
from glmlite.data.cells.spelling import (
    DASHES,
    MISSING_IN_TEXT,
    OTHER_MARK,
    Cell,
    DecimalMark,
    as_number,
    as_numbers,
    as_text,
    is_gap,
    is_number,
    is_word,
    split_unit,
    tidy,
    tidy_all,
)
from glmlite.data.notes import Notes
from glmlite.data.options import Options

# From here on a float may drop a digit, and two identifiers could become one.
LARGEST_EXACT = 1e15
_ZERO_LED = re.compile(r"0\d")
_LONG_CODE = re.compile(r"[+-]?0*[1-9]\d{15,}(\.0*)?")
_PADDED_DECIMALS = re.compile(r"\.\d?0$")
_ICD9_CODE = re.compile(r"\d{3}(\.\d\d?)?")
_MOST_LEVELS = 8  # up to this many doses, such as 10 mg and 20 mg, may be meant as a factor
_LETTER_CODE = re.compile(r"(?!NA|NO)[A-Z]{2}")
_TRUTH = {"true": True, "false": False}


class Coded(NamedTuple):
    """A column as cells and each row's index among them, so that a repeat costs nothing."""

    cells: list[Cell]
    codes: Integers

    @classmethod
    def of(cls, column: Any) -> "Coded":
        codes, distinct = pd.factorize(column)
        return cls(tidy_all(distinct.tolist()), codes)


def largest_exact(numbers: Floats) -> float:
    """The size from which a float of this precision may have dropped a digit."""
    return 2**24 if numbers.itemsize == 4 else LARGEST_EXACT


def whole_if_possible(numbers: Floats) -> Floats | Integers:
    """Whole numbers without gaps as integers, so that levels print as 1 and not as 1.0."""
    # The first few rule out most measurements, without a pass over them all.
    is_whole = all((some == np.trunc(some)).all() for some in (numbers[:100], numbers))
    fits = is_whole and (np.abs(numbers) < largest_exact(numbers)).all()
    return numbers.astype(np.int64) if fits else numbers


def report_missing(notes: Notes, name: str, found: Counter[str], *, doubt: bool = False) -> None:
    """Say which values of a column were read as missing, and how often."""
    if found := +found:
        remedy = " If that is wrong, set ⟦na_values⟧ to what does mean missing." if doubt else ""
        notes.add(
            f"In {name!r}, {listing(sorted(found))} ({counted(found.total(), 'cell')}) "
            f"{'was' if len(found) == 1 else 'were'} read as missing.{remedy}",
            name,
            doubt=doubt,
        )


def possible_dates(dates: Any, name: str, notes: Notes) -> Any:
    """NumPy dates, with those outside the years 1 to 9999 made missing."""
    impossible = (dates < np.datetime64("0001")) | (dates >= np.datetime64("10000"))
    if impossible.any():
        notes.add(
            f"In {name!r}, impossible dates or times ({counted(impossible.sum(), 'cell')}, first "
            f"in row {impossible.argmax() + 1}) were read as missing. Correct them in the file.",
            name,
            doubt=True,
        )
    return np.where(impossible, np.array("NaT", dates.dtype), dates)


@dataclass(frozen=True)
class ColumnReader:
    """Types the columns of one file, by that file's conventions."""

    mark: DecimalMark
    options: Options
    notes: Notes

    @property
    def sep(self) -> str | None:
        """None for a sheet, whose cells need not be text."""
        return self.options.sep

    @property
    def na_values(self) -> frozenset[str] | None:
        return self.options.na_values

    def from_cells(self, name: str, column: Coded) -> Any:
        """The column as numbers, else as dates, truth values or text."""
        numbers = self._numbers(name, column)
        return self._other(name, column) if numbers is None else numbers

    @staticmethod
    def are_words(sample: Sequence[str], options: Options) -> bool:
        """Whether a column that starts like this is sure to be neither numbers nor truth values."""
        if split_unit(tidy(sample[0])):
            return False
        cells = set(map(tidy, set(sample)))
        if any(map(split_unit, cells)):
            return False
        words = set(filter(is_word, cells)) - (options.na_values or set())
        return any(word.lower() not in _TRUTH for word in words)

    def from_words(self, name: str, words: pd.Series) -> Any:
        """`from_cells` for tidy cells that `are_words`, with no work for each distinct one."""
        gaps = words.isin(self._missing_in_text)
        if not gaps.any():
            return words
        missing = Counter(words[gaps].value_counts().drop("", errors="ignore").to_dict())
        self._report_missing_text(name, missing, words.unique() if "NA" in missing else [])
        return words.mask(gaps)

    def from_numbers(self, name: str, numbers: Any, missing: Counter[str]) -> Any:
        """The column from numbers already parsed, in which `missing` were taken as gaps."""
        for spelling in sorted(self.na_values or ()):
            code = as_number(spelling, "," if "," in spelling else ".")
            if code is not None and (found := numbers == code).any():
                missing[spelling] += int(found.sum())
                numbers = np.where(found, np.nan, numbers)
        doubt = self.na_values is None and not DASHES.isdisjoint(missing)
        report_missing(self.notes, name, missing, doubt=doubt)
        return whole_if_possible(numbers) if numbers.dtype.kind == "f" else numbers

    def _is_gap(self, cell: Cell) -> bool:
        return is_gap(cell) if self.na_values is None else cell == "" or cell in self.na_values

    def _numbers(self, name: str, column: Coded) -> Any:
        present = [not self._is_gap(cell) for cell in column.cells[:SAMPLE_ROWS]]
        if as_numbers(compress(column.cells, present), self.mark.symbol) is None:
            return self._numbers_with_units(name, column)
        present += [not gap for gap in map(self._is_gap, column.cells[SAMPLE_ROWS:])]
        cells = list(compress(column.cells, present))
        if (numbers := as_numbers(cells, self.mark.symbol)) is None:
            return self._numbers_with_units(name, column)
        if self._are_codes(name, cells, numbers):
            return None
        if not cells and self.na_values is None and DASHES & set(column.cells):
            return None  # every test was negative
        self._check_marks(name, cells)
        values, gaps = np.full(len(column.cells), np.nan), ~np.array(present, bool)
        values[~gaps] = numbers
        return self.from_numbers(name, values[column.codes], _tally(column, gaps))

    def _numbers_with_units(self, name: str, column: Coded) -> Any:
        """The numbers, if all have one unit. Else None, explained if most look like numbers."""
        first = [column.cells[code] for code in column.codes[:SAMPLE_ROWS]]
        first = [c for c in first if not self._is_gap(c)] or column.cells[:SAMPLE_ROWS]
        if 2 * sum(split_unit(cell) is not None for cell in first) < len(first):
            return None
        parts = {cell: split_unit(cell) for cell in column.cells if not self._is_gap(cell)}
        found = {cell: part for cell, part in parts.items() if part}
        dressed = [cell for cell, (_, unit) in found.items() if unit]
        units, is_many = {unit for _, unit in found.values()}, len(found) > _MOST_LEVELS
        is_complete = len(found) == len(parts)
        if dressed and is_complete and len(units) == 1:
            (unit,), bare = units, {cell: number for cell, (number, _) in found.items()}
            is_measure = unit in "%‰$€£¥₹" or (is_many and unit[0] not in "<>≤≥~=")
            if is_measure and as_numbers(bare.values(), self.mark.symbol) is not None:
                cells = [bare.get(cell, cell) for cell in column.cells]
                try:
                    numbers = self._numbers(name, Coded(cells, column.codes))
                except DataError as error:  # $1,250 may be 1.25, which need not cost the file
                    self.notes.add(f"{name!r} was kept as text. {marked(error)}", name, doubt=True)
                    return None
                self.notes.add(f"{name!r} was read as numbers, without its unit {unit!r}.", name)
                return numbers
        # Levels such as "1 never" and "2 former", or "<30" and ">=30", have a mark each.
        if dressed and (is_complete or is_many) and ("" in units or len(units) < len(found)):
            self.notes.add(
                f"{name!r} was kept as text, since it has numbers with a unit or a sign, such as "
                f"{listing(dressed, 3)}. Unless it is a factor, write plain numbers in one unit.",
                name,
                doubt=is_many or len(units) > 1,  # a fit warns of the rest, unless told by C()
            )
        elif 2 * sum(map(is_number, first)) > len(first):
            other = OTHER_MARK[self.mark.symbol]
            strays = [c for c in parts if as_number(c, self.mark.symbol) is None]
            doubt = as_numbers(strays, other) is not None
            remedy = f"If {other!r} is the decimal mark, set ⟦decimal={other!r}⟧."
            self.notes.add(
                f"{name!r} was kept as text because of {listing(sorted(map(as_text, strays)), 3)}. "
                + (remedy if doubt else "If that means missing, list it in ⟦na_values⟧."),
                name,
                doubt=doubt,
            )
        return None

    def _are_codes(self, name: str, cells: list[Cell], numbers: list[float]) -> bool:
        """Whether reading the cells as numbers would merge or change identifiers."""
        texts = [cell for cell in cells if isinstance(cell, str)]
        long = [text for text in texts if len(text) > 15 and _LONG_CODE.fullmatch(text)]
        zero_led = any(map(_ZERO_LED.match, texts))
        merged = []
        if len(set(numbers)) < len(numbers):
            padded = {as_number(text, ".") for text in filter(_PADDED_DECIMALS.search, texts)}
            spellings: dict[float, set[str]] = {}
            for cell, number in zip(cells, numbers, strict=True):
                if zero_led or number in padded:
                    spellings.setdefault(number, set()).add(as_text(cell))
            merged = [sorted(group) for group in spellings.values() if len(group) > 1]
        if (long or zero_led or merged) and name in self.options.identifiers:
            return True
        # 70 beside 70.0 is everyday typing. 1.1 beside 1.10, or 250 beside 250.0, may be codes.
        decimals = [group for group in merged if sum("." in text for text in group) > 1]
        like_icd9 = merged and all(map(_ICD9_CODE.fullmatch, chain(*merged)))
        if long or (merged and zero_led) or (decimals and like_icd9):
            self.notes.add(
                f"{name!r} was kept as text: "
                + (
                    "it has codes with more digits than a number keeps."
                    if long
                    else f"codes such as {listing(merged[0], 3)} would merge as numbers."
                ),
                name,
            )
            return True
        if decimals or like_icd9:
            self.notes.add(
                f"In {name!r}, {listing((decimals or merged)[0], 3)} were read as one number. If "
                "they are different codes, put a letter before each code in the file.",
                name,
                doubt=True,
            )
        if zero_led:
            self.notes.add(f"In {name!r}, codes with leading zeros became numbers.", name)
        return False

    def _check_marks(self, name: str, cells: list[Cell]) -> None:
        """Refuse, or state the reading of, a column in which 1,250 might be 1250 or 1.25."""
        mark, other = self.mark.symbol, OTHER_MARK[self.mark.symbol]
        texts = sorted(c for c in cells if isinstance(c, str) and ("." in c or "," in c))
        ambiguous = bool(texts) and as_numbers(texts, other) is not None
        grouped = [text for text in texts if other in text]
        if ambiguous and not self.mark.certain and (grouped or self.sep == ";"):
            raise DataError(
                f"In {name!r}, {texts[0]!r} may be {as_number(texts[0], '.'):g} or "
                f"{as_number(texts[0], ','):g}. Give the decimal mark: "
                "⟦decimal='.'⟧ or ⟦decimal=','⟧."
            )
        if grouped or (ambiguous and not self.mark.certain and self.sep != ","):
            example = (grouped or texts)[0]
            self.notes.add(
                f"In {name!r}, {example!r} was read as {as_number(example, mark):.15g}. "
                f"If that is wrong, set ⟦decimal={other!r}⟧.",
                name,
            )

    @property
    def _missing_in_text(self) -> set[str]:
        return {"", *(MISSING_IN_TEXT if self.na_values is None else self.na_values)}

    def _report_missing_text(self, name: str, missing: Counter[str], cells: Sequence[Cell]) -> None:
        doubt = self.na_values is None and "NA" in missing and _has_letter_codes(cells)
        report_missing(self.notes, name, missing, doubt=doubt)

    def _other(self, name: str, column: Coded) -> Any:
        spellings = self._missing_in_text
        texts = column.cells if self.sep else [as_text(cell) for cell in column.cells]
        gaps = np.fromiter(map(spellings.__contains__, texts), dtype=bool, count=len(texts))
        self._report_missing_text(name, _tally(column, gaps), texts)

        cells = np.array(column.cells, dtype=object)
        present = cells[~gaps]
        cells[gaps] = np.nan
        for kind, convert in ((date, pd.to_datetime), (timedelta, pd.to_timedelta)):
            if len(present) and all(isinstance(cell, kind) for cell in present):
                return convert(cells, errors="coerce").take(column.codes)
        if len(present) and all(str(cell).lower() in _TRUTH for cell in present):
            truth = [_TRUTH.get(str(cell).lower()) for cell in cells]
            return pd.Index(truth, dtype="boolean" if gaps.any() else bool).take(column.codes)
        if not self.sep:
            self._check_dates(name, present)
            cells[~gaps] = [as_text(cell) for cell in present]
        return pd.Index(cells).take(column.codes)

    def _check_dates(self, name: str, cells: Collection[Cell]) -> None:
        if dates := [cell for cell in cells if isinstance(cell, date)]:
            self.notes.add(
                f"{name!r} mixes dates ({listing(dates, 2)}) with other values and was kept as "
                "text. Check that the spreadsheet has not turned a range such as 5-9 into a date.",
                name,
                doubt=True,
            )


def _tally(column: Coded, chosen: Any) -> Counter[str]:
    """How many rows hold each of the chosen cells, empty ones aside."""
    found: Counter[str] = Counter()
    if indexes := [index for index in np.flatnonzero(chosen) if column.cells[index] != ""]:
        rows = np.bincount(column.codes)
        for index in indexes:
            found[as_text(column.cells[index])] += int(rows[index])
    return found


def _has_letter_codes(cells: Sequence[Cell]) -> bool:
    """Whether NA stands among codes such as ZA or EU, and so may be Namibia or North America."""
    return any(_LETTER_CODE.fullmatch(str(cell)) for cell in cells)
