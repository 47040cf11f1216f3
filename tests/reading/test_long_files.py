"""Files longer than the sample from which the layout is judged, which pandas parses."""

import random

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from glmlite.data.formats import delimited
from glmlite.data.reading import read
from glmlite.data.text.quoting import is_odd_so_far
from glmlite.data.text.regular import RegularTable

pytestmark = pytest.mark.filterwarnings("ignore::glmlite.base.errors.DataWarning")

LINES = ["id,arm,dose", *(f"{n},{'ab'[n % 2]},{n % 7 / 2}" for n in range(900))]
ODD_LINES = [
    *("", ",,", " ", "Total,,9", "Source: survey", "* estimated", "901,Total,1", "902,NA,NA"),
    *("903, a,1", "904,a  b,1", '905,"a ",1', '906,"a\n\nb",1', "907,é,1", "908,007,1", "909,,"),
    *("910,a,x", "911,TRUE,TRUE", "912,a", '913,"a, ""b""",1', "914,a\tb,1", "\x1a", "915,.,."),
    *(
        '916,"a\nb",1',
        '917,"a,b\nc,d",1',
        '918,"a\n,,\nb",1',
        '919,a,"\n07"',
        '920,"a\nb"c,1',
        '921,5",1',
    ),
]


def test_footers_and_empty_rows_are_still_parsed_by_pandas(saved, monkeypatch):
    expected = read(saved("\n".join(LINES)))
    monkeypatch.setattr(delimited, "table_from_rows", None)
    lines = [*LINES[:500], "", ",,", *LINES[500:], "Total,,1345", "", "Source: survey"]
    frame = read(saved("\r\n".join(lines)))
    assert_frame_equal(frame, expected)
    assert frame.attrs["notes"][""] == [
        "Row 906 was left out as a footnote.",
        "Row 904 was left out as a summary of other rows.",
    ]


def outcome(path):
    try:
        frame = read(path)
    except ValueError as error:
        return type(error), str(error)
    return frame.to_csv(), frame.dtypes.tolist(), frame.attrs


@pytest.mark.parametrize("seed", range(2))
def test_odd_lines_far_down_give_the_same_by_both_parsers(saved, monkeypatch, seed):
    generator = random.Random(seed)
    for _ in range(25):
        lines = LINES[: generator.choice([450, 901])]
        for line in generator.sample(ODD_LINES, 2):
            lines.insert(generator.choice([430, len(lines)]), line)
        path = saved(generator.choice(["\n", "\r\n", "\r", "\r\r\n"]).join(lines))
        odd = [line for line in lines if line in ODD_LINES]
        assert outcome(path) == by_rows(path, monkeypatch), odd


def by_rows(path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(RegularTable, "find", lambda *_: None)
        return outcome(path)


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("id,note,dose", '{n},"seen\nagain",{dose}'),
        ("id,note,dose", '{n},"seen \n\n again",{dose}'),
        ("id note dose", '{n} "seen again" {dose}'),
        ("  id   note  dose", ' {n:4}   "seen again"  {dose} '),
        ('"id" "note" "dose"', '"1{n}" {n} "seen again" {dose}'),
        ("id, note, dose", '{n}, "seen again", {dose}'),
        ("id,note,dose", "{n},seen again,{dose},"),
    ],
)
def test_other_layouts_are_parsed_by_pandas(saved, monkeypatch, header, row, end):
    lines = [header, *(row.format(n=n, dose=n % 7 / 2 if n % 9 else ".") for n in range(900))]
    path = saved("\n".join(lines).replace("\n", end))
    expected = by_rows(path, monkeypatch)
    monkeypatch.setattr(delimited, "table_from_rows", None)
    monkeypatch.setattr("glmlite.data.text.quoting._BLOCK_BYTES", 2000)
    assert outcome(path) == expected
    frame = read(path)
    assert frame["id"].tolist() == list(range(900))
    assert set(frame["note"]) == {"seen again"}
    assert frame.attrs["notes"]["dose"] == ["In 'dose', '.' (100 cells) was read as missing."]


def test_rows_joined_far_down_by_stray_quotes_are_pointed_out(saved):
    lines = [*LINES[:600], '600,"a,1', '601,b",2', *LINES[600:]]
    (note,) = read(saved("\n".join(lines))).attrs["notes"][""]
    assert note.startswith("Lines 601 to 602 were read as one row")


def test_a_lost_cell_is_not_hidden_by_a_run_of_spaces(saved):
    lines = [line.replace(",", " ") for line in LINES]
    lines[500] = "499  1.5"
    with pytest.raises(ValueError, match=r"Line 501 .* 2 cells where 3"):
        read(saved("\n".join(lines)))


def test_text_is_kept_as_written_where_whole_stretches_look_like_numbers(saved):
    """pandas finds a type for each stretch of a long file by itself."""
    frame = read(saved("a,b,c\n" + "x,1,u\n" * 500 + "007,2,TRUE\n" * 600_000 + "1.50,z,FALSE\n"))
    found = [pd.unique(frame[name]).tolist() for name in frame]
    assert found == [["x", "007", "1.50"], ["1", "2", "z"], ["u", "TRUE", "FALSE"]]


@pytest.mark.parametrize("size", [1, 63, 64, 65, 1000])
def test_quotes_are_counted_a_word_at_a_time(size):
    marks = np.random.default_rng(size).random(size) < 0.3
    assert_array_equal(is_odd_so_far(marks), np.cumsum(marks) % 2)
