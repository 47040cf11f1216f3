import math
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

from glmlite.base.errors import GlmliteError
from glmlite.output.documents import Report
from tests.output import samples
from tests.output.samples import EQUATION


@pytest.fixture
def workbook(tmp_path):
    def saved(output):
        output.save(tmp_path / "out.xlsx")
        return openpyxl.load_workbook(tmp_path / "out.xlsx")

    return saved


def test_numbers_are_unrounded_and_formatted(workbook):
    sheet = workbook(EQUATION)["Variables in the Equation"]
    assert (sheet["B6"].value, sheet["B6"].number_format) == (1.0841234, "#.000")
    assert (sheet["F7"].value, sheet["F7"].number_format) == (1.8e-7, '[<0.001]"<.001";#.000')
    assert "H2:I2" in sheet.merged_cells


def test_composite_cells_give_their_numbers_too(workbook):
    sheet = workbook(samples.PAPER).active
    row = [cell.value for cell in sheet[6]]
    assert row[:5] == ["≥30", "1,200 (12.3%)", "2.35 (1.01–5.23)", 0.0412, "Not estimable"]
    assert row[7:] == [1200, 12.345, 2.3456, 1.0123, 5.2345]
    assert sheet["J3"].value == "Crude: OR (95% CI)"
    assert (sheet["D8"].value, sheet["E8"].value) == (None, "∞")


def test_names_stay_text(workbook):
    sheet = workbook(samples.NAMES).active
    assert [cell.value for cell in sheet["A"][3:-1]] == samples.SHOWN
    assert not [cell for row in sheet for cell in row if cell.data_type == "f"]


def test_sheet_names_are_valid_and_unique(workbook):
    titles = ["a/b [c]?", "A B C", "'quoted'", "", "History", "x" * 40, "x" * 41]
    book = workbook(Report([replace(EQUATION, title=title) for title in titles]))
    expected = ["a b c", "A B C (2)", "quoted", "Table", "History (2)", "x" * 31, "x" * 27 + " (2)"]
    assert book.sheetnames == expected


def test_rows_that_a_table_does_not_show_get_a_sheet(workbook):
    frame = pd.DataFrame({"case": list("=bcde"), "value": [0.123456, math.nan, math.inf, -1, 2]})
    sheet = workbook(replace(EQUATION, title="Cases", frame=frame))["Cases data"]
    assert list(sheet.values)[:4] == [("case", "value"), ("=", 0.123456), ("b", None), ("c", "inf")]


def test_text_and_figures_come_first(workbook):
    sheet = workbook(samples.report()).worksheets[0]
    assert sheet["A1"].value == "Study"
    assert len(sheet._images) == 1


def test_csv_is_the_unrounded_frame(tmp_path):
    EQUATION.save(tmp_path / "out.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out.csv"), EQUATION.frame)


def test_csv_disarms_formulas_and_nothing_else(tmp_path):
    formulas = ["=1+1", "+A1", "-1+2", "@SUM(A1)", " =1"]
    harmless = ["-1", "-.5e-3", "<25", 'a,"b"\nc', "吸烟者"]
    frame = pd.DataFrame({"=level": pd.Categorical(formulas + harmless), "estimate": -math.inf})
    replace(EQUATION, frame=frame).save(tmp_path / "out.csv")
    read = pd.read_csv(tmp_path / "out.csv")
    assert list(read["'=level"]) == ["'" + text for text in formulas] + harmless
    assert set(read["estimate"]) == {-math.inf}


def test_csv_refuses_several_tables(tmp_path):
    with pytest.raises(GlmliteError, match="holds one table"):
        samples.report().save(tmp_path / "out.csv")
