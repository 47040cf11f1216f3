"""Files of a thousand columns and more, whose lines are cut only where they are asked for."""

import csv

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from glmlite.base.errors import DataError, DataWarning
from glmlite.data.reading import read
from glmlite.data.text.long_lines import LongLine

GENES = pd.DataFrame(np.random.default_rng(0).integers(0, 99, (12, 1100)) / 4).add_prefix("g")
GENES.insert(700, "note", ["a, b; c", 'the "d"', "e f"] * 4)
CHOSEN = ["g1099", "note", "g3"]


@pytest.mark.parametrize(
    "form", [{}, {"sep": ";", "decimal": ","}, {"sep": " "}, {"quoting": csv.QUOTE_ALL}]
)
def test_a_few_columns_under_a_title_and_above_a_footnote(saved, form):
    title = "Study\n\n" * (form != {"sep": " "})
    path = saved(f"{title}{GENES.to_csv(index=False, **form)}\nSimulated\n")
    assert_frame_equal(read(path, columns=CHOSEN), GENES[CHOSEN])


def test_all_the_columns(saved):
    assert read(saved(GENES.to_csv(index=False))).equals(GENES)


def test_a_lost_cell_is_found_in_a_column_that_is_not_read(saved):
    lines = GENES.to_csv(index=False).splitlines()
    lines[5] = lines[5].rpartition(",")[0]
    with pytest.raises(DataError, match=r"Line 6 .* 1,?100 cells where 1101"):
        read(saved("\n".join(lines)), columns=["g1"])


def test_a_row_of_units_far_to_the_right_is_left_out(saved):
    names, *rows = GENES.to_csv(index=False).splitlines()
    with pytest.warns(DataWarning, match="row of units"):
        frame = read(saved("\n".join([names, "," * 1099 + "kg,cm", *rows])), columns=CHOSEN)
    assert_frame_equal(frame, GENES[CHOSEN])


def test_a_column_that_is_not_read_shows_the_decimal_mark(saved):
    frame = pd.DataFrame(np.ones((3, 1100), int)).add_prefix("g").assign(g5="1.250", g900="2,5")
    found = read(saved(frame.to_csv(index=False, sep=";")), columns=["g5"])
    assert found["g5"].tolist() == [1250] * 3


@pytest.mark.parametrize("line", ['a,,"b,""c""",é,', ' a, "b,c",  d', '"",1,""', ",", "a"])
def test_a_long_line_has_the_cells_that_csv_gives(line):
    expected = next(csv.reader([line], skipinitialspace=True))
    cells = LongLine.of(f"{line}\n".encode(), ",")
    assert list(cells) == [cells[place] for place in range(len(cells))] == expected


@pytest.mark.parametrize("line", [b'a,"b\n', b'a,5",6"\n'])
def test_a_line_with_open_or_stray_quotes_is_left_to_csv(line):
    assert LongLine.of(line, ",") is None
