"""One sample, saved in the ways that people save it, gives one frame."""

import bz2
import gzip
import lzma
import unicodedata

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from glmlite.base.errors import DataWarning
from glmlite.data.reading import read

SAMPLE = pd.DataFrame(
    {
        "id": [1, 2, 3, 4, 5],
        "town": ["Zürich", "Genève", "São Paulo", "Zürich", "None"],
        "weight kg": [70.5, np.nan, 81.25, 64.0, 90.1],
        "income": [1250.5, 980.0, 1234567.25, 15000.0, 2100.75],
    }
)
CLEAN = SAMPLE.to_csv(index=False, lineterminator="\n")
HEADER, *LINES = CLEAN.splitlines(keepends=True)
BODY = "".join(LINES)


def written(**options):
    return SAMPLE.to_csv(index=False, **{"lineterminator": "\n", **options})


def grouped(sep, thousands, decimal):
    marks = str.maketrans({",": thousands, ".": decimal})
    return written(sep=sep, float_format=lambda value: f"{value:,.2f}".translate(marks))


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": written(sep="\t", lineterminator="\r\n").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2).replace("25\n", "25\r"),
    "no last line end": CLEAN.rstrip(),
    "Ctrl-Z": CLEAN + "\x1a",
    "semicolons": written(sep=";"),
    "bars": written(sep="|"),
    "spaces": written(sep=" ", na_rep="NA").replace("1 Z", " 1    Z"),
    "sep line": "sep=:\n" + written(sep=":"),
    "all quoted": written(quoting=1),
    "decimal commas": written(sep=";", decimal=","),
    "thousands commas": grouped(",", ",", "."),
    "thousands points": grouped(";", ".", ","),
    "thousands no-break spaces": grouped("\t", "\u202f", ","),
    "thousands apostrophes": grouped(";", "'", "."),
    "padding": CLEAN.replace(",", " , ").replace("São ", "São  "),
    "title": "Table 1. Weight, by town\n\n" + CLEAN,
    "export details": "Exported:,2024-01-05,,\nRows:,5,,\n,,,\n" + CLEAN,
    "group names": "Person,Person,Measures,Measures\n" + CLEAN,
    "empty rows": HEADER + "\n" + LINES[0] + ",,,\n  \n" + "".join(LINES[1:]) + ",,,\n\n",
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "separator after the data": HEADER + BODY.replace("\n", ",\n"),
    "footnotes": CLEAN + "\n* self-reported\nSource: the register,,,\n",
    **{f"missing as {gap}": written(na_rep=gap) for gap in ("NA", "n/a", ".", "#DIV/0!", " ")},
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
}
DOUBTFUL_FORMS = {
    "cp1252": (CLEAN.encode("cp1252"), "read as cp1252.* gives 'Zürich'"),
    "total": (CLEAN + "Total,,305.85,1253898.5\n", "Row 7 .* left out as a summary"),
    "mean and footnote": (CLEAN + "Mean,,76.5,250779.7\nNote: kg\n", "left out as a summary"),
    "units": (HEADER + "-,,kg,-\n" + BODY, "Row 2 .* units"),
    "dash": (written(na_rep="-"), "'-' .* read as missing"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_clean_frame(saved, form):
    assert_frame_equal(read(saved(FORMS[form])), SAMPLE)


@pytest.mark.parametrize("form", DOUBTFUL_FORMS)
def test_a_guess_gives_the_clean_frame_and_a_warning(saved, form):
    content, message = DOUBTFUL_FORMS[form]
    with pytest.warns(DataWarning, match=message):
        assert_frame_equal(read(saved(content)), SAMPLE)


def test_a_clean_file_has_no_notes(saved):
    assert read(saved(CLEAN)).attrs == {"labels": {}, "notes": {}}


def test_skipped_rows_are_noted(saved):
    (note,) = read(saved(FORMS["title"])).attrs["notes"][""]
    assert "from row 3" in note


def test_header_counts_empty_lines(saved):
    assert_frame_equal(read(saved("a,b,c,d\n\n" + CLEAN), header=2), SAMPLE)


def test_a_zip_archive_of_one_file(tmp_path):
    SAMPLE.to_csv(tmp_path / "data.csv.zip", index=False)
    assert_frame_equal(read(tmp_path / "data.csv.zip"), SAMPLE)


def test_a_suffix_that_lies(saved):
    frame = read(saved(written(sep="\t"), "export.xls"))
    assert_frame_equal(frame, SAMPLE)
    assert "a text file" in frame.attrs["notes"][""][0]


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1251", ["женский", "мужской", "Москва", "не указано"]),
        ("cp932", ["女性です", "男性です", "東京都", "わからない"]),
    ],
)
def test_other_scripts_are_detected_or_named(saved, encoding, words):
    path = saved(("x,word\n" + "".join(f"1,{word}\n" for word in words)).encode(encoding))
    with pytest.warns(DataWarning, match="not UTF-8"):
        assert read(path)["word"].tolist() == words
    assert read(path, encoding=encoding)["word"].tolist() == words


def test_row_names_from_write_table(saved):
    with pytest.warns(DataWarning, match="row name"):
        frame = read(saved('"age" "sex"\n"1" 30 "f"\n"2" 41 "m"\n'))
    assert frame.to_dict("list") == {"column_1": [1, 2], "age": [30, 41], "sex": ["f", "m"]}
