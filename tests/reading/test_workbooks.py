import re
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from pandas.testing import assert_frame_equal

from glmlite.base.errors import DataError, DataWarning
from glmlite.data.reading import read

ROWS = [["id", "sex", "bmi"], [1, "f", 21.125], [2, "m", None], [3, "None", 30.5]]
SAMPLE = pd.DataFrame({"id": [1, 2, 3], "sex": ["f", "m", "None"], "bmi": [21.125, np.nan, 30.5]})


@pytest.fixture
def workbook(tmp_path):
    def save(merge=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
            if merge:
                sheet.merge_cells(merge)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_a_plain_sheet_whatever_its_name(tmp_path, suffix):
    path = tmp_path / f"book.{suffix}"
    SAMPLE.to_excel(path, index=False, engine={"xlsx": "openpyxl", "ods": "odf"}[suffix])
    assert_frame_equal(read(path), SAMPLE)
    assert_frame_equal(read(path.rename(tmp_path / "book.csv")), SAMPLE)


def test_a_table_among_titles_margins_and_footers(workbook):
    rows = [["Baseline visit"], [], *([None, *row] for row in ROWS), [], ["* measured twice"]]
    path = workbook(data=rows)
    assert_frame_equal(read(path), SAMPLE)
    assert_frame_equal(read(path, header=2), SAMPLE)


def test_a_total_row(workbook):
    with pytest.warns(DataWarning, match="Row 5 .* summary"):
        assert_frame_equal(read(workbook(data=[*ROWS, ["Total", None, 51.625]])), SAMPLE)


def test_a_decimal_comma_in_text_leaves_true_numbers_alone(workbook):
    rows = [[" id", "sex ", "bmi"], ["1", "f ", 21.125], [2, "m", "n/a"], [3, "None", "30,5"]]
    assert_frame_equal(read(workbook(data=rows)), SAMPLE)


def test_types(workbook):
    day = datetime(2024, 1, 31)
    frame = read(workbook(data=[["ill", "seen", "n"], [True, day, 1], [False, None, "many"]]))
    assert frame["ill"].dtype == bool
    assert frame["seen"].tolist() == [pd.Timestamp(day), pd.NaT]
    assert frame["n"].tolist() == ["1", "many"]


def test_a_duration_is_no_text(workbook):
    stays = [timedelta(hours=2), timedelta(hours=26)]
    frame = read(workbook(data=[["id", "stay"], *enumerate([*stays, None])]))
    assert frame["stay"].tolist() == [*stays, pd.NaT]


def test_error_cells_are_counted(workbook):
    margin = [None] * 26
    rows = [["x", "g"], [1.5, "a"], ["#DIV/0!", "b"], [2, "#N/A"], ["#REF!", "a"]]
    frame = read(workbook(other=ROWS, data=[margin + row for row in rows]), sheet="data")
    assert frame.isna().sum().tolist() == [2, 1]
    assert "'#DIV/0!', '#REF!' (2 cells)" in frame.attrs["notes"]["x"][0]
    assert "'#N/A' (1 cell)" in frame.attrs["notes"]["g"][0]


def test_formulas_with_no_saved_result_are_pointed_out(workbook):
    with pytest.warns(DataWarning, match="no saved result were read as missing: 'C5'"):
        read(workbook(data=[*ROWS, [4, "f", "=C2+1"]]))


def test_formulas_with_saved_results(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["id", 1, 2, 3])
        sheet.write("B1", "x")
        for row, (formula, result) in enumerate(
            {"=A2/2": 0.5, "=1/0": "#DIV/0!", "=A4": 3}.items()
        ):
            sheet.write_formula(row + 1, 1, formula, None, result)
    frame = read(tmp_path / "book.xlsx")
    np.testing.assert_array_equal(frame["x"], [0.5, np.nan, 3])
    assert frame.attrs["notes"] == {"x": ["In 'x', '#DIV/0!' (1 cell) was read as missing."]}


def test_a_range_that_excel_turned_into_a_date(workbook):
    with pytest.warns(DataWarning, match="mixes dates"):
        read(workbook(data=[["age", "n"], ["0-4", 3], [datetime(2024, 5, 9), 4]]))


def test_cells_merged_down_a_column(workbook):
    path = workbook(merge="A2:A3", data=[["arm", "x"], ["drug", 1], [None, 2], ["placebo", 4]])
    with pytest.warns(DataWarning, match="merged"):
        assert read(path)["arm"].tolist() == ["drug", "drug", "placebo"]


def test_several_tables_need_a_choice(workbook):
    path = workbook(pilot=ROWS[:2], main=ROWS)
    with pytest.raises(DataError, match=r"'pilot', 'main'.*option sheet"):
        read(path)
    with pytest.raises(DataError, match="Did you mean 'main'"):
        read(path, sheet="Main")
    assert_frame_equal(read(path, sheet="main"), SAMPLE)
    assert_frame_equal(read(path, sheet=1), SAMPLE)


def test_remarks_and_empty_sheets_are_passed_over(workbook):
    frame = read(workbook(about=[["Collected in May"], ["by post"]], data=ROWS, spare=[]))
    assert_frame_equal(frame, SAMPLE)
    assert "sheet 'data'" in frame.attrs["notes"][""][0]


def test_a_damaged_workbook(workbook, saved):
    for content in (workbook(data=ROWS).read_bytes()[:-200], b"\xd0\xcf\x11\xe0" + bytes(600)):
        with pytest.raises(DataError, match="damaged"):
            read(saved(content, "damaged.xlsx"))


def rewrite(path, pattern, text, rename=str):
    """Change what is in the parts of a workbook, and perhaps their names."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(re.search(pattern, content) for content in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(rename(name), re.sub(pattern, text, content))
    return path


@pytest.mark.parametrize("folder", ["book/", ""])
def test_parts_that_are_not_under_xl(workbook, folder):
    path = workbook(data=[*ROWS[:2], [2, "m", "#NUM!"], ROWS[3]])
    frame = read(rewrite(path, b"xl/", folder.encode(), lambda name: name.replace("xl/", folder)))
    assert_frame_equal(frame, SAMPLE)
    assert "'#NUM!' (1 cell)" in frame.attrs["notes"]["bmi"][0]


@pytest.mark.parametrize("name", ["errors.xls", "errors.xlsb"])
def test_error_cells_in_binary_workbooks(name):
    frame = read(Path(__file__).parent / "files" / name, sheet="data")
    np.testing.assert_array_equal(frame["x"], [1.5, np.nan, 2.5, np.nan, np.nan])
    assert frame.attrs["notes"] == {
        "x": ["In 'x', '#DIV/0!', '#REF!' (2 cells) were read as missing."],
        "g": ["In 'g', '#N/A' (1 cell) was read as missing."],
    }


@pytest.mark.parametrize(
    ("stored", "shown", "noted"),
    [
        ('"string" office:string-value=""', "#DIV/0!", "#DIV/0!"),
        ('"float" office:value="0"', "#N/A", "#N/A"),
        ('"string" office:string-value=""', "Err:502", "#ERROR!"),
    ],
)
def test_error_cells_in_ods(tmp_path, stored, shown, noted):
    SAMPLE.fillna(777).to_excel(path := tmp_path / "book.ods", index=False, engine="odf")
    cell = (
        f'<table:table-cell office:value-type={stored} xmlns:calcext="urn:calcext" '
        f'calcext:value-type="error"><text:p>{shown}</text:p>'
    )
    frame = read(rewrite(path, rb"<table:table-cell[^>]*777.*?</text:p>", cell.encode()))
    assert_frame_equal(frame, SAMPLE)
    assert f"'{noted}' (1 cell)" in frame.attrs["notes"]["bmi"][0]


@pytest.mark.parametrize(("suffix", "engine"), [("xlsx", "openpyxl"), ("ods", "odf")])
def test_long_identifiers_saved_as_numbers_are_exact(tmp_path, suffix, engine):
    path = tmp_path / f"book.{suffix}"
    table = pd.DataFrame({"pair": [7771, None, 7772], "y": [1, 0, 1]}, dtype=object)
    table.to_excel(path, index=False, engine=engine)
    pairs = read(rewrite(path, b"777", b"1" + b"0" * 16))["pair"]
    assert pairs.dropna().tolist() == [str(10**17 + 1), str(10**17 + 2)]
