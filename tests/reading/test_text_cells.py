"""Types and missing values. Each test runs with both of the text reader's parsers."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import glmlite as gl
from glmlite.base.errors import DataError, DataWarning
from glmlite.data.options import Options
from glmlite.data.reading import read, read_selected

FAR = 1000  # well past the rows from which the layout is judged


@pytest.fixture(params=["regular", "with an empty line"])
def table(request, saved):
    """Read a file with an id, and the given cells as column x."""

    def read_cells(cells, sep=",", **options):
        lines = [f"{number}{sep}{cell}" for number, cell in enumerate(cells, 1)]
        if request.param != "regular":
            lines.insert(1, "")
        return read(saved("\n".join([f"id{sep}x", *lines])), **options)

    return read_cells


def values(frame):
    return frame["x"].astype(object).where(frame["x"].notna(), None).tolist()


def note(frame):
    return " ".join(frame.attrs["notes"]["x"])


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["None", "Mild", "null", "-"], ["None", "Mild", "null", "-"]),
        (["Yes", "yes ", " Yes", "NA", ""], ["Yes", "yes", "Yes", None, None]),
        (["None", "1", "2"], ["None", "1", "2"]),
        (["TRUE", "false", ""], [True, False, None]),
        (["1e3", "−2", "１２", "+.5", "inf"], [1000, -2, 12, 0.5, np.inf]),
        (["01", "1", "001"], ["01", "1", "001"]),
        (["01", "02", "10"], [1, 2, 10]),
        (["9007199254740993", "9007199254740992"], ["9007199254740993", "9007199254740992"]),
        (['"a, b"', '"say ""no"""', "5'11\""], ["a, b", 'say "no"', "5'11\""]),
        (['"two\nlines"', "one"], ["two lines", "one"]),
        (["2024-01-31", "01/02/2024"], ["2024-01-31", "01/02/2024"]),
    ],
)
def test_cells(table, cells, expected):
    assert values(table(cells)) == expected


@pytest.mark.parametrize(
    ("late", "expected"),
    [("07", ["7", "07"]), ('"07"', ["7", "07"]), ("about 7", ["7", "about 7"]), (".", [7, None])],
)
def test_a_surprise_far_down(table, late, expected):
    assert values(table(["7"] * FAR + [late]))[-2:] == expected


def test_na_among_codes_is_reported_and_can_be_kept(table):
    with pytest.warns(DataWarning, match=r"'NA' \(2 cells\).*na_values"):
        assert values(table(["ZA", "NA", "BW", "NA"])) == ["ZA", None, "BW", None]
    assert values(table(["ZA", "NA", ""], na_values=[])) == ["ZA", "NA", None]


def test_na_among_numbers_is_counted(table):
    assert "'NA' (2 cells)" in note(table(["1", "NA", "", "NA", "4"]))


def test_na_values_match_numbers_by_value_and_replace_the_defaults(table):
    frame = table(["1.5", "999.0", "999", "refused"], na_values=[999, "refused"])
    assert values(frame) == [1.5, None, None, None]
    assert "3 cells" in note(frame)
    assert values(table(["1", "NA"], na_values="999")) == ["1", "NA"]


def test_a_stray_word_is_named(table):
    assert "because of 'low'" in note(table(["1.5", "2", "low"]))


@pytest.mark.parametrize(
    ("sep", "cell", "with_point", "with_comma"),
    [(";", "1.250", 1.25, 1250), (";", "1,250", 1250, 1.25), (",", '"1,250"', 1250, 1.25)],
)
def test_an_ambiguous_mark_needs_the_option(table, sep, cell, with_point, with_comma):
    cells = ["980"] * FAR + [cell]
    with pytest.raises(DataError, match=r"may be 1.* decimal="):
        table(cells, sep)
    assert values(table(cells, sep, decimal="."))[-1] == with_point
    assert values(table(cells, sep, decimal=","))[-1] == with_comma


def test_another_column_settles_the_mark_even_if_it_is_not_read(saved):
    frame = read(saved("x;bmi\n3.250;21,5\n2.980;30\n"), columns=["x"])
    assert values(frame) == [3250, 2980]
    assert "'2.980' was read as 2980" in note(frame)


def test_commas_in_a_comma_separated_file_are_decimal_only_on_request(table):
    with pytest.warns(DataWarning, match="decimal=','"):
        assert values(table(['"1,2"', "3"])) == ["1,2", "3"]
    assert values(table(['"1,2"', "3"], decimal=",")) == [1.2, 3]


def test_a_level_named_total_is_data(saved):
    frame = read(saved("operation,age\nTotal,60\nPartial,70\nTotal,55\n"))
    assert frame["age"].tolist() == [60, 70, 55]
    with pytest.warns(DataWarning, match="kept as data"):
        assert len(read(saved("operation,age\nPartial,60\nPartial,70\nTotal,55\n"))) == 3


def test_a_total_that_adds_up_is_left_out(saved):
    with pytest.warns(DataWarning, match="left out"):
        assert read(saved("town,cases\nA,3\nB,4\nTotal,7\n"))["cases"].tolist() == [3, 4]


def test_an_unlabelled_total_is_pointed_out(table):
    with pytest.warns(DataWarning, match="kept as data"):
        table(["3", "4", "5", "6", "18"])


def test_a_last_person_with_no_values_is_kept(saved):
    assert read(saved("name,age\nAda,30\nBo,41\nCy,\n"))["name"].tolist() == ["Ada", "Bo", "Cy"]


def test_ditto_marks_that_join_rows_are_pointed_out(saved):
    with pytest.warns(DataWarning, match="Lines 3 to 4"):
        read(saved('id,town,age\n1,York,30\n2,",41\n3,",52\n'))


def test_columns_come_in_the_order_asked_for(saved):
    frame = read(saved("a,b,b,c\n1,2,3,4\n"), columns=["c", "a"])
    assert list(frame.to_dict("list").items()) == [("c", [4]), ("a", [1])]


def test_a_chooser_sees_the_cleaned_names_once(saved):
    shown = []
    path = saved(", a ,b,\n0,1,2,\n")
    frame, _ = read_selected(path, lambda names: shown.append(names) or ["b"], Options())
    assert shown == [["column_1", "a", "b"]]
    assert frame.to_dict("list") == {"b": [2]}


def test_a_file_of_several_parts(saved, monkeypatch):
    monkeypatch.setattr("glmlite.data.text.quoting._BLOCK_BYTES", 2000)
    rows = [
        f"{n},P{n},{'early' if n < 900 else 'late'},{n if n < 950 else 'NA'}" for n in range(FAR)
    ]
    frame = read(saved("\n".join(["n,id,phase,x", *rows])))
    assert frame["id"].tolist() == [f"P{n}" for n in range(FAR)]
    assert frame["phase"].tolist() == ["early"] * 900 + ["late"] * 100
    assert_array_equal(frame["x"], [*range(950), *[np.nan] * 50])
    assert "50 cells" in note(frame)


def test_a_row_of_dashes_under_the_names_is_no_person(saved):
    with pytest.warns(DataWarning, match="row of units"):
        assert len(read(saved("sex,age,n\n,-,-\nf,30,1\nm,40,2\n"))) == 2


def test_none_is_a_level_of_the_model_and_what_was_missing_is_in_its_notes(saved):
    rows = "1,None,ZA\n2,None,NA\n4,mild,ZA\n7,mild,BW\n3,None,BW\n9,mild,NA\n"
    path = saved("y,pain,country\n" + rows)
    with pytest.warns(DataWarning, match="na_values"):
        fit = gl.glm("y ~ pain + country", read(path), family="gaussian")
    assert list(fit.params.index) == ["Intercept", "pain[T.None]", "country[T.ZA]"]
    assert "'NA' (2 cells) was read as missing" in fit.notes[0]
    assert gl.glm("y ~ pain + country", read(path, na_values=[]), family="gaussian").nobs == 6


def test_levels_that_differ_in_case_are_never_separate_in_silence(saved):
    frame = read(saved("y,smoker\n1,Yes\n2,yes \n4,no\n7,Yes \n3, no\n"))
    with pytest.warns(DataWarning, match="only in letter case.*'Yes', 'yes'"):
        assert len(gl.glm("y ~ smoker", frame, family="gaussian").params) == 3


def test_a_separator_and_a_space_at_each_line_end_make_no_column(saved):
    assert list(read(saved("a,b, \n1,2, \n3,5, \n"))) == ["a", "b"]


@pytest.mark.parametrize(
    ("cells", "sep", "expected"),
    [
        (["15%", "20 %", "NA", "-2.5%"], ",", [15, 20, None, -2.5]),
        (["$12", '"$1,200.50"', "-$3"], ",", [12, 1200.5, -3]),
        (["12,5 €", "1.200,25 €"], ";", [12.5, 1200.25]),
        ([f"{kg} kg" for kg in range(70, 80)], ",", list(range(70, 80))),
        ([f"{n}.5mmol/L" for n in range(10)], ",", [n + 0.5 for n in range(10)]),
        (["", *[""] * FAR, "5%", "6%"], ",", [None] * (FAR + 1) + [5, 6]),
    ],
)
def test_numbers_in_one_unit_lose_it(table, cells, sep, expected):
    frame = table(cells, sep)
    assert values(frame) == expected
    assert "without its unit" in note(frame)


@pytest.mark.parametrize(
    "cells",
    [
        ["7", "12", "<5"],
        ["<5", "<5", "<5", "12"],
        ["15%", "0.2"],
        ["$12", "€12", "$15"],
        ["70 kg", "154 lb", "80 kg"],
        ["3.5", "4.1*"],
        [*(f"{kg} kg" for kg in range(70, 80)), "refused"],
        ["7"] * FAR + ["≥ 90"],
    ],
)
def test_other_marked_numbers_stay_text_with_a_warning(table, cells):
    with pytest.warns(DataWarning, match="unit or a sign"):
        assert values(table(cells)) == cells


@pytest.mark.parametrize(
    "cells",
    [
        ["<25", "25-30", ">30"],
        ["<30", ">=30"],
        ["0", "1", "2", "3+"],
        ["1 never", "2 former", "3 current"],
        ["1a", "1b", "2a", "2b"],
        ["1st", "2nd", "3rd", "4th", "5th"],
        ["placebo", "10 mg", "20 mg"],
        [f"P{n}" for n in range(20)],
    ],
)
def test_levels_with_digits_are_no_cause_for_warning(table, cells):
    assert values(table(cells)) == cells


@pytest.mark.parametrize(
    "cells",
    [
        ["250", "250.0", "250.00"],
        ["401.9", "250.1", "250.10"],
        ["250.0"] * FAR + ["250.00"],
        ["-100000000000000001", "-100000000000000002"],
        ["100000000000000001.0", "100000000000000002.0"],
    ],
)
def test_codes_that_would_merge_stay_text(table, cells):
    assert values(table([*cells, ""])) == [*cells, None]
    assert values(table([f'"{cell}"' for cell in cells])) == cells


def test_a_measurement_typed_in_two_ways_is_a_number(table):
    assert values(table(["70", "70.0", "170", "170.0", "65.5"])) == [70, 70, 170, 170, 65.5]
    for cells in (["1.1", "1.10"], ["250"] * FAR + ["250.0"]):
        with pytest.warns(DataWarning, match="read as one number"):
            assert table(cells)["x"].nunique() == 1


def test_identifiers_that_a_spreadsheet_rounded_are_pointed_out(table):
    with pytest.warns(DataWarning, match="more digits than the file kept"):
        table(["1.23457E+17", "1.23457E+17", "1.23458E+17"])


def test_the_arms_of_a_trial_stay_text_in_silence(table):
    assert values(table(["10 mg", "20 mg"])) == ["10 mg", "20 mg"]


def test_an_amount_with_an_unsettled_mark_does_not_cost_the_file(table):
    cells = ['"$1,200"', "$300"]
    with pytest.warns(DataWarning, match="kept as text.*may be 1200 or 1.2.*decimal="):
        assert values(table(cells)) == ["$1,200", "$300"]
    assert values(table(cells, decimal=".")) == [1200, 300]
