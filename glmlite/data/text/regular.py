"""The quick road for a text in which every line is one full row."""

import io
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from glmlite.data.cells.columns import LARGEST_EXACT, Coded, ColumnReader
from glmlite.data.cells.layout import Row, column_names, may_be_footer
from glmlite.data.cells.spelling import as_number, tidy_all
from glmlite.data.cells.table import assemble, decimal_mark
from glmlite.data.notes import Notes
from glmlite.data.options import Chooser, Options, choose
from glmlite.data.text.parts import map_parts
from glmlite.data.text.rows import split_rows, start_of_line
from glmlite.data.text.scanning import Census, scan


@dataclass(frozen=True)
class RegularTable:
    """Text whose rows of data start at byte `start`. The `sample` holds the first of them."""

    data: bytes
    sep: str
    start: int
    header: Row
    sample: list[Row]
    census: Census

    @classmethod
    def find(cls, data: bytes, sep: str, header: Row, sample: list[Row]) -> "RegularTable | None":
        """The table, or None if any line needs a closer look."""
        if not sample or sep not in ",;\t|":
            return None
        start = start_of_line(data, sample[0].number)
        census = scan(data, start, sep, len(header.cells))
        last_line = data[data.rfind(b"\n", 0, -1) + 1 :]
        if census is None or any(map(may_be_footer, split_rows(last_line, sep, Notes()))):
            return None
        return cls(data, sep, start, header, sample, census)

    def read(self, wanted: Chooser, options: Options, notes: Notes) -> pd.DataFrame:
        used = set(np.flatnonzero(self.census.empty < self.census.rows).tolist())
        chosen = choose(column_names(self.header, used), wanted)
        numbers, texts = self._columns(list(chosen), options)
        known_cells = (
            texts[p].cells if p in texts else self._sampled(p) for p in sorted(used | set(texts))
        )
        mark = decimal_mark(self.sample, known_cells, options)
        reader = ColumnReader(mark, options, notes)
        columns = {}
        for position, name in chosen.items():
            if position in texts:
                columns[name] = reader.from_cells(name, texts[position])
            else:
                missing = Counter(NA=int(self.census.begin_with_n[position]))
                columns[name] = reader.from_numbers(name, numbers[position], missing)
        return assemble(columns, notes)

    def _columns(
        self, positions: list[int], options: Options
    ) -> tuple[dict[int, Any], dict[int, Coded]]:
        """The columns that pandas can be trusted to read as numbers, and the others as cells."""
        mark = decimal_mark(self.sample, [], options)
        gaps = ["", "NA"] if options.na_values is None or "NA" in options.na_values else [""]
        numeric = [p for p in positions if self._looks_numeric(p, mark.symbol, gaps)]
        text_types = {p: self._text_type(p) for p in positions if p not in numeric}
        parts = self._parse(text_types, dict.fromkeys(numeric, gaps), mark.symbol)
        # While the mark is open, 1.250 must be seen as it was written.
        kinds = "if" if mark.certain or self.sep == "," else "i"
        numbers = {
            p: np.concatenate(parts[p])
            for p in numeric
            if all(part.dtype.kind in kinds and _is_exact(part.to_numpy()) for part in parts[p])
        }
        texts = [p for p in positions if p not in numbers]
        if surprises := [p for p in texts if p in numeric or not all(map(_is_verbatim, parts[p]))]:
            parts |= self._parse(dict.fromkeys(surprises, "object"), {}, mark.symbol)
        return numbers, {p: _joined(parts[p]) for p in texts}

    def _sampled(self, position: int) -> list[Any]:
        return [row.cells[position] for row in self.sample]

    def _looks_numeric(self, position: int, mark: str, gaps: list[str]) -> bool:
        return not self.census.padded[position] and all(
            cell in gaps or as_number(cell, mark) is not None for cell in self._sampled(position)
        )

    def _parse(
        self, text_types: dict[int, str], gaps: dict[int, list[str]], mark: str
    ) -> dict[int, list[pd.Series]]:
        """The columns in parts. Those with `gaps` are parsed as numbers, if they allow it."""
        positions = [*text_types, *gaps]

        def parse(part: slice) -> pd.DataFrame:
            return pd.read_csv(
                io.BytesIO(self.data[part]),
                sep=self.sep,
                decimal=mark,
                header=None,
                names=range(len(self.header.cells)),
                usecols=positions,
                dtype=text_types,
                na_values=gaps,
                keep_default_na=False,
                low_memory=False,
            )

        frames = map_parts(parse, self.data, self.start)
        return {p: [frame[p] for frame in frames] for p in positions}

    def _text_type(self, position: int) -> str:
        """Categories are the quickest to parse when values repeat, and the slowest when not."""
        repeats = 4 * len(set(self._sampled(position))) < len(self.sample)
        return "category" if repeats else "object"


def _is_exact(numbers: Any) -> bool:
    return not (np.abs(numbers) >= LARGEST_EXACT).any()


def _is_verbatim(part: pd.Series) -> bool:
    """Newer pandas turns categories into numbers or truth values where it can."""
    return bool(part.dtype == object or part.cat.categories.inferred_type == "string")


def _joined(parts: list[pd.Series]) -> Coded:
    if isinstance(parts[0].dtype, pd.CategoricalDtype):
        whole = pd.api.types.union_categoricals(parts)
        return Coded(tidy_all(whole.categories.tolist()), whole.codes)
    cells = np.concatenate(parts)
    if 2 * len(set(cells[:10_000])) < len(cells[:10_000]):
        return Coded.of(cells)
    return Coded(tidy_all(cells.tolist()), np.arange(len(cells)))  # identifiers: none to share
