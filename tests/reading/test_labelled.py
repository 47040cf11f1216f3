"""SPSS, Stata and SAS files. survey.sps and make_files.R show what each one holds."""

import gzip
import json
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import glmlite as gl
from glmlite.base.errors import DataError, DataWarning
from glmlite.data.reading import read
from tests.support import binary_rows

FILES = Path(__file__).parent / "files"
REFERENCE = json.loads((FILES / "reference.json").read_text())


def values(column):
    return column.astype(object).where(column.notna(), None).tolist()


@pytest.fixture(params=["survey.sav", "survey.zsav", "survey.por"])
def survey(request):
    return read(FILES / request.param).rename(columns=str.lower)


@pytest.mark.parametrize("name", REFERENCE)
def test_files_from_other_programs_give_the_fit_that_r_gives(name):
    expected = REFERENCE[name]
    fit = gl.glm(expected["formula"], read(FILES / name), family=expected["family"])
    assert list(read(FILES / name)) == expected["columns"]
    # R widens a Stata float, so its 5.1 differs from the typed one in the eighth digit.
    rtol = 1e-5 if name.endswith(".dta") else 1e-8
    assert_allclose(fit.params, expected["coefficients"], rtol=rtol)
    assert_allclose(fit.bse, expected["errors"], rtol=rtol)
    assert_allclose(fit.deviance, expected["deviance"], rtol=rtol / 100)


def test_value_labels_become_categories_in_code_order(survey):
    assert values(survey["pain"]) == ["severe", "none", "mild", None, "4"]
    assert list(survey["pain"].cat.categories)[:4] == ["none", "mild", "severe", "4"]
    assert not survey["pain"].cat.ordered


def test_measurements_and_scales_with_some_labels_stay_numeric(survey):
    assert_allclose(survey["weight"], [70.5, np.nan, 81, 64.2, np.nan])
    assert survey["mood"].tolist() == [1, 2, 3, 4, 5]


def test_text_variables(survey):
    assert values(survey["sex"]) == ["male", "female", "female", None, "male"]
    assert values(survey["town"]) == ["Leeds", None, "York", "York", "Leeds"]


def test_codes_that_share_a_label_stay_apart(survey):
    assert values(survey["twin"])[:3] == ["no", "other (2)", "other (3)"]


def test_what_became_missing_is_counted():
    notes = read(FILES / "survey.sav").attrs["notes"]
    assert "'9 = refused' (1 cell)" in notes["pain"][0]
    assert "'blank' (1 cell)" in notes["town"][0]


def test_variable_labels_survive_filtering():
    frame = read(FILES / "survey.sav", columns=["mood", "pain"])
    assert list(frame) == ["mood", "pain"]
    assert frame[frame["mood"] > 1].dropna().attrs["labels"] == {"pain": "Pain at rest"}


def test_stata_missing_letters():
    frame = read(FILES / "survey.dta")
    assert values(frame["pain"]) == ["severe", "none", None, "mild", None]
    assert list(frame["pain"].cat.categories) == ["none", "mild", "severe"]
    assert_array_equal(frame["age"], [30, np.nan, 50, 60, 70])
    assert "'.a = refused' (1 cell)" in frame.attrs["notes"]["pain"][0]


def test_a_missing_code_that_is_only_labelled(tmp_path):
    path = str(tmp_path / "ages.sav")
    ages = pd.DataFrame({"age": [30.0, 41, 999, 52]})
    pyreadstat.write_sav(ages, path, variable_value_labels={"age": {999: "refused"}})
    with pytest.warns(DataWarning, match="999 = refused.*na_values"):
        assert read(path)["age"].tolist() == [30, 41, 999, 52]
    for spelling in (999, "refused"):
        assert_array_equal(read(path, na_values=[spelling])["age"], [30, 41, np.nan, 52])


def test_spss_weighting_is_pointed_out():
    with pytest.warns(DataWarning, match="WEIGHT BY"):
        read(FILES / "weighted.sav")


@pytest.mark.parametrize("name", [*REFERENCE, "survey.zsav", "survey.por"])
def test_a_file_cut_short(saved, name):
    content = (FILES / name).read_bytes()
    content = gzip.decompress(content) if name.endswith(".gz") else content
    with pytest.raises(DataError, match="cut short"):
        read(saved(content[: len(content) * 7 // 8], name))


@pytest.mark.parametrize("place", [180, 520, 628])
def test_damage_that_would_crash_the_reader(saved, place):
    content = bytearray((FILES / "survey.sav").read_bytes())
    content[place] = 255
    with pytest.raises(DataError, match="damaged"):
        read(saved(bytes(content), "survey.sav"))


def test_a_labelled_file_reaches_the_tables():
    frame = read(FILES / "survey.sav")
    fit = gl.glm(
        "mood ~ pain", pd.concat([frame, frame.assign(mood=frame["mood"] + 1)]), family="gaussian"
    )
    assert list(fit.params.index[1:]) == ["pain[T.mild]", "pain[T.severe]", "pain[T.4]"]
    assert fit.nobs == 8
    by_town = gl.glm("mood ~ town", frame, family="gaussian")
    assert by_town.nobs == 4
    assert "'blank' (1 cell)" in str(by_town.summary())
    assert "Pain at rest" in str(gl.table1(frame[frame["mood"] > 1], columns=["pain"]))


def test_an_option_for_text_files_is_refused():
    with pytest.raises(DataError, match="sep does not apply to an SPSS file"):
        read(FILES / "survey.sav", sep=";")


DAY = 86400
NEW_YEAR = {  # 1 January 2020 as each program counts it
    "sav": (date(2020, 1, 1) - date(1582, 10, 14)).days * DAY,
    "other": (date(2020, 1, 1) - date(1960, 1, 1)).days,
}


def written(folder, kind, numbers, shown_as, **options):
    path = str(folder / f"times.{kind}")
    write = getattr(pyreadstat, f"write_{kind}")
    write(
        pd.DataFrame({"t": numbers}, dtype=float), path, variable_format={"t": shown_as}, **options
    )
    return path


@pytest.mark.parametrize(
    ("kind", "shown_as", "number"),
    [
        ("sav", "DATE11", NEW_YEAR["sav"]),
        ("sav", "DATETIME20", NEW_YEAR["sav"]),
        ("sav", "MOYR8", NEW_YEAR["sav"]),
        ("dta", "%td", NEW_YEAR["other"]),
        ("dta", "%tdDD/NN/CCYY", NEW_YEAR["other"]),
        ("dta", "%tc", NEW_YEAR["other"] * DAY * 1000),
        ("xport", "DATE9.", NEW_YEAR["other"]),
        ("xport", "DATETIME20.", NEW_YEAR["other"] * DAY),
    ],
)
def test_an_impossible_date_costs_only_its_cell(tmp_path, kind, shown_as, number):
    path = written(tmp_path, kind, [number, 1e18, None, -1e15], shown_as)
    with pytest.warns(DataWarning, match=r"impossible dates .*2 cells, first in row 2"):
        assert values(read(path)["t"]) == [pd.Timestamp("2020-01-01"), None, None, None]


def test_a_date_that_is_declared_missing(tmp_path):
    code = (date(9999, 9, 9) - date(1582, 10, 14)).days * DAY
    numbers = [NEW_YEAR["sav"], code, -9]
    frame = read(written(tmp_path, "sav", numbers, "EDATE10", missing_ranges={"t": [code, -9]}))
    assert values(frame["t"]) == [pd.Timestamp("2020-01-01"), None, None]
    assert "2 cells" in frame.attrs["notes"]["t"][0]


@pytest.mark.parametrize(
    ("kind", "shown_as", "hour"),
    [
        ("sav", "TIME8", 3600),
        ("sav", "DTIME11", 3600),
        ("dta", "%tcHH:MM", 3.6e6),
        ("xport", "TIME8.", 3600),
    ],
)
def test_a_time_is_a_duration(tmp_path, kind, shown_as, hour):
    frame = read(written(tmp_path, kind, [26 * hour, -0.5 * hour, None], shown_as))
    assert values(frame["t"]) == [pd.Timedelta(hours=26), pd.Timedelta(minutes=-30), None]


def test_a_stata_float_is_not_widened(tmp_path):
    path = tmp_path / "single.dta"
    pd.DataFrame({"x": np.float32([5.2, 5.7, 99.9])}).to_stata(path, write_index=False)
    assert read(path)["x"].dtype == np.float32
    assert values(read(path, na_values=[99.9])["x"]) == [5.2, 5.7, None]


def test_identifiers_that_the_file_itself_rounded_are_pointed_out(tmp_path):
    with pytest.warns(DataWarning, match="more digits than the file kept"):
        read(written(tmp_path, "sav", [10**17 + 1, 10**17 + 2, None], "F18.0"))
    path = tmp_path / "single.dta"
    pd.DataFrame({"id": np.float32([123456789, 123456790])}).to_stata(path, write_index=False)
    with pytest.warns(DataWarning, match="more digits than the file kept"):
        read(path)


def test_the_order_of_codes_is_stated_though_the_labels_are_alphabetical(tmp_path):
    frame = binary_rows([1, 2, 3], [20, 50, 80], [100] * 3)
    labels = {"x": {1: "mild", 2: "moderate", 3: "severe"}, "y": {0: "healthy", 1: "sick"}}
    pyreadstat.write_sav(frame, tmp_path / "grades.sav", variable_value_labels=labels)
    trend = gl.trend(gl.glm("y ~ x", read(tmp_path / "grades.sav")), "x")
    np.testing.assert_allclose(trend.to_frame()["ratio"], 4)
