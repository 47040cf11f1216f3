"""The headings and notes that survey tools and statistics offices put around a table."""

import csv
import io

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from glmlite.base.errors import DataError, DataWarning
from glmlite.cli import main
from glmlite.data.reading import read

PEOPLE = [["R_1", 34, "yes"], ["R_2", 51, "no"], ["R_3", 47, "no"], ["R_4", 29, "yes"]]
NAMES = ["ResponseId", "Q1", "Q2"]
QUESTIONS = ["Response ID", "How old are you?", "Do you smoke,\nor vape?"]
IMPORT_IDS = [f'{{"ImportId":"{name}"}}' for name in ("_recordId", "QID1", "QID2")]
LABELS = {"ResponseId": "Response ID", "Q1": "How old are you?", "Q2": "Do you smoke, or vape?"}


def text(*rows):
    csv.writer(file := io.StringIO()).writerows(rows)
    return file.getvalue()


@pytest.mark.parametrize("copies", [1, 200])
@pytest.mark.parametrize("columns", [slice(None), slice(0, None, 2)], ids=["all", "only text"])
def test_qualtrics(saved, copies, columns):
    rows = [row[columns] for row in (NAMES, QUESTIONS, IMPORT_IDS, *PEOPLE * copies)]
    frame = read(saved(text(*rows)))
    assert_frame_equal(frame, pd.DataFrame(rows[3:], columns=rows[0]))
    assert frame.attrs["labels"] == {name: LABELS[name] for name in rows[0]}
    assert "headings" in frame.attrs["notes"][""][0]


def test_questions_under_the_names_in_a_sheet(tmp_path):
    pd.DataFrame([QUESTIONS, *PEOPLE], columns=NAMES).to_excel(tmp_path / "a.xlsx", index=False)
    with pytest.warns(DataWarning, match="Row 2 was left out"):
        frame = read(tmp_path / "a.xlsx")
    assert_frame_equal(frame, pd.DataFrame(PEOPLE, columns=NAMES))
    assert frame.attrs["labels"] == LABELS


def test_surveymonkey(saved):
    rows = [
        ["Respondent ID", "Age", "Do you smoke?", "Which do you have?", ""],
        ["", "Open-Ended Response", "Response", "Asthma", "Hay fever"],
        [101, 34, "yes", "Asthma", ""],
        [102, 51, "no", "", "Hay fever"],
    ]
    with pytest.warns(DataWarning, match="Row 2 was left out"):
        frame = read(saved(text(*rows)))
    assert frame["Age"].tolist() == [34, 51]
    assert frame.attrs["labels"] == {"Which do you have?": "Asthma", "column_5": "Hay fever"}


def test_field_labels_and_units_under_the_names(saved):
    rows = [["record_id", "age"], ["Record ID", "Age at entry"], ["-", "years"], [1, 34], [2, 51]]
    with pytest.warns(DataWarning, match="Row [23] was left out"):
        frame = read(saved(text(*rows)))
    assert frame.to_dict("list") == {"record_id": [1, 2], "age": [34, 51]}
    assert frame.attrs["labels"] == {"record_id": "Record ID", "age": "Age at entry"}


def test_a_redcap_export_has_one_row_of_names(saved):
    names = ["record_id", "redcap_event_name", "redcap_repeat_instrument", "age", "form_complete"]
    rows = [[1, "baseline_arm_1", "", 34, 2], [1, "visit_arm_1", "labs", "", 0]]
    assert read(saved("\ufeff" + text(names, *rows, *rows))).shape == (4, 5)


@pytest.mark.parametrize("first", [["a", "<5", "<0.1"], ["a", "unknown", "unknown"]])
def test_a_first_person_with_words_for_numbers_stays(saved, recwarn, first):
    rows = [["arm", "x", "y"], first, ["a", 7, 0.5], ["b", 9, 0.7], ["b", 8, 0.2]]
    assert len(read(saved(text(*rows)))) == 4


@pytest.mark.parametrize("rows", [PEOPLE, [[*row, 1.5] for row in PEOPLE]], ids=["one", "two"])
def test_a_banner_as_wide_as_the_data(saved, capsys, rows):
    width = len(rows[0])
    names = ["id", "age", "smoker", "dose"][:width]
    path = saved(text(["Cohort", "Leeds", "Draft", "Internal"][:width], names, *rows))
    with pytest.warns(DataWarning, match="header=1"):
        read(path)
    with pytest.raises(DataError, match=r"no column 'age'.*header=1"):
        read(path, columns=["age"])
    assert main(["fit", str(path), "smoker ~ age"]) == 2
    assert "--header 1" in capsys.readouterr().err
    assert_frame_equal(read(path, header=1), pd.DataFrame(rows, columns=names))


WONDER_NOTES = [
    '"---"',
    '"Dataset: Deaths, 2018-2020"',
    '"Group By: State; Year"',
    '"---"',
    "Caveats:",
    '"1. Counts of nine or fewer, and their rates, are withheld, as they have been since"',
    '"1989."',
]


@pytest.mark.parametrize("sep", ["\t", ","])
@pytest.mark.parametrize("states", [2, 400])
@pytest.mark.parametrize("totals", [False, True])
def test_cdc_wonder(saved, recwarn, sep, states, totals):
    lines, deaths = ['"Notes"|"State"|"Year"|Deaths|Crude Rate'], []
    for state in range(states):
        deaths += [20 + state, 45 + state]
        lines += [f'|"S{state}"|"{2018 + n}"|{deaths[n - 2]}|{n + 1}.5' for n in (0, 1)]
        lines += [f'"Total"|"S{state}"||{sum(deaths[-2:])}|2.1'] * totals
    lines += [f'"Total"|||{sum(deaths)}|2.1'] * totals
    frame = read(saved("\r\n".join([*lines, *WONDER_NOTES]).replace("|", sep)))
    assert frame["Deaths"].tolist() == deaths
    assert "footnote, with 6 rows below" in frame.attrs["notes"][""][0]
    assert ["as a summary" in str(warning.message) for warning in recwarn] == [True] * totals


def test_the_hint_names_the_row_that_spans_the_table(saved):
    path = saved("# wave 2, site A, final\n# checked\nid,age,bmi\n1,30,21.5\n2,41,30.1\n3,52,27\n")
    with pytest.warns(DataWarning, match="header=2"):
        read(path)
