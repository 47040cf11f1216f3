"""Long identifiers, narrow floats, durations, and numbers that are held as text."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import glmlite as gl
from glmlite.data.columns import clean_column
from tests.support import binary_rows, simulated, two_by_two

LONG = 123456789012345600


def with_series(dtype, make=int, start=LONG):
    def build(frame, ids):
        values = [None if each is None else make(start + each) for each in ids]
        return frame.assign(id=pd.Series(values, dtype=dtype))

    return build


HOLDERS = {
    "Int64": with_series("Int64"),
    "negative": with_series("Int64", start=-LONG),
    "UInt64": with_series("UInt64", start=2**63 - 5),
    "object": with_series(object, start=10**30),
    "Decimal": with_series(object, Decimal),
    "int64[pyarrow]": with_series("int64[pyarrow]"),
    "decimal[pyarrow]": with_series(pd.ArrowDtype(pa.decimal128(20, 0)), Decimal),
    "polars": lambda f, ids: pl.from_pandas(with_series("Int64")(f, ids)),
    "arrow": lambda f, ids: pa.table(with_series("UInt64")(f, ids)),
    "dictionary": lambda f, ids: pa.table(f).append_column(
        "id", pa.array(with_series("Int64")(f, ids)["id"]).dictionary_encode()
    ),
}
each_holder = pytest.mark.parametrize("holder", HOLDERS)


@each_holder
def test_matched_sets_stay_apart(holder):
    frame = pd.DataFrame({"y": [1, 0] * 12 + [1], "x": [1, 0] * 9 + [0, 1] * 3 + [1]})
    data = HOLDERS[holder](frame, [row // 2 for row in range(24)] + [None])
    assert np.exp(gl.conditional("y ~ x", data, strata="id").params["x"]) == pytest.approx(9 / 3)


@each_holder
@pytest.mark.parametrize(
    ("terms", "options"),
    [("x", {"cluster": "id"}), ("x", {"survey": gl.Survey(psu="id")}), ("C(id)", {})],
)
@pytest.mark.filterwarnings("ignore:The standard errors of")
def test_clusters_units_and_levels_stay_apart(holder, terms, options):
    frame, ids = simulated(), [None] + [row % 8 for row in range(299)]
    expected = gl.glm(f"y ~ {terms}", frame.assign(id=ids), **options)
    fit = gl.glm(f"y ~ {terms}", HOLDERS[holder](frame, ids), **options)
    np.testing.assert_allclose(fit.bse, expected.bse)


@pytest.mark.parametrize("test", [f"id == {LONG + 1}", f"{LONG} != id", f"id %in% c({LONG + 1})"])
def test_a_long_identifier_is_compared_exactly(test):
    fit = gl.glm(f"y ~ I({test})", two_by_two().assign(id=lambda f: LONG + f["x"]))
    assert np.exp(fit.params.iloc[1]) == pytest.approx(6)


def test_long_numbers_with_a_gap_are_still_a_measurement():
    data = two_by_two().assign(x=lambda f: f["x"] * 10**17).astype("Int64").reindex(range(21))
    assert np.exp(gl.glm("y ~ x", data).params["x"] * 1e17) == pytest.approx(6)


@pytest.mark.filterwarnings("ignore:The standard errors of")
def test_identifiers_that_come_as_floats_are_told():
    with pytest.warns(gl.DataWarning, match="id is too long for a float"):
        gl.glm("y ~ x", simulated().assign(id=lambda f: 1e17 + 4 * f["set"]), cluster="id")


def three_values():
    return binary_rows([5.2, 5.7, 6.1], [3, 7, 7], [10] * 3)


NARROW = {
    **{
        dtype: lambda f, dtype=dtype: f.astype({"x": dtype})
        for dtype in ("float32", "float16", "Float32", "float[pyarrow]")
    },
    "category": lambda f: f.astype({"x": "float32"}).astype({"x": "category"}),
    "object": lambda f: f.assign(x=pd.Series(list(f["x"].to_numpy("float32")), dtype=object)),
    "polars": lambda f: pl.from_pandas(f).cast({"x": pl.Float32}),
}


@pytest.mark.parametrize("holder", NARROW)
@pytest.mark.parametrize("term", ["I(x >= 5.7)", "cut(x, [5.7])", "I(x %in% c(5.7, 6.1))"])
def test_a_narrow_float_compares_as_it_was_typed(holder, term):
    fit = gl.glm(f"y ~ {term}", NARROW[holder](three_values()))
    assert np.exp(fit.params.iloc[1]) == pytest.approx((14 / 6) / (3 / 7))


@pytest.mark.parametrize(
    ("term", "limit"),
    [
        ("I(x > limit)", np.float32(5.7)),
        ("cut(x, limit, right=True)", np.array([5.7], "float32")),
        ("I(x %in% limit)", pd.Series([6.1], dtype="float32")),
    ],
)
def test_a_narrow_constant_compares_as_it_was_typed(term, limit):
    fit = gl.glm(f"y ~ {term}", NARROW["float32"](three_values()), context={"limit": limit})
    assert np.exp(fit.params.iloc[1]) == pytest.approx((7 / 3) / (10 / 10))


@pytest.mark.parametrize("holder", [list, np.array, pd.Series])
def test_long_identifiers_in_the_context_are_exact(holder):
    frame = two_by_two().assign(id=10**17 + np.arange(20))
    fit = gl.glm("y ~ I(id %in% exposed)", frame, context={"exposed": holder(frame["id"][:10])})
    assert np.exp(fit.params.iloc[1]) == pytest.approx(6)


@pytest.mark.parametrize("holder", NARROW)
def test_a_narrow_float_names_its_level_as_it_was_typed(holder):
    fit = gl.glm("y ~ C(x)", NARROW[holder](three_values()), reference={"x": 5.7})
    assert fit.params.index.tolist() == ["Intercept", "C(x)[T.5.2]", "C(x)[T.6.1]"]


def test_a_narrow_float_is_the_decimal_that_numpy_prints():
    values = 10 ** np.random.default_rng(0).uniform(-9, 7, 40_000)
    values = np.r_[values, -values.round(2), 0, np.nan, np.inf].astype("float32")
    found = clean_column(pd.Series(values))
    np.testing.assert_array_equal(found, values.astype(str).astype(float))


@pytest.mark.parametrize("term", ["C(x)", "bs(x, degree=2)"])
def test_a_model_that_holds_widened_floats_still_predicts_narrow_ones(term):
    narrow = binary_rows([5.3, 5.7, 6.1], [3, 7, 7], [10] * 3).astype({"x": "float32"})
    fit = gl.glm(f"y ~ {term}", narrow.astype(float))
    np.testing.assert_allclose(fit.predict(narrow), np.repeat([0.3, 0.7, 0.7], 10), rtol=1e-6)


@pytest.mark.parametrize(
    "convert",
    [
        lambda f: f,
        lambda f: f.astype({"x": "timedelta64[s]"}),
        lambda f: f.astype({"x": "duration[ms][pyarrow]"}),
        lambda f: f.astype({"x": object}),
        pl.from_pandas,
        pa.table,
    ],
)
def test_a_duration_is_days(convert):
    frame = two_by_two().reindex(range(21)).fillna({"y": 1})
    data = convert(frame.assign(x=frame["x"] * pd.Timedelta(datetime.timedelta(hours=12))))
    fit = gl.glm("y ~ x", data)
    assert (np.exp(fit.params["x"] / 2), fit.nobs) == (pytest.approx(6), 20)
    assert "x is a duration, in days." in fit.notes
    table = gl.table1(data, columns=["x"]).to_frame()
    assert table.query("measure == 'mean'")["estimate"].item() == pytest.approx(0.25)


@pytest.mark.parametrize(
    "labels",
    [
        *("15%|20%|25%", "$5|$20|$1,200", "70 kg|82.5 kg|90 kg", "-1 °C|0 °C|4 °C", "5 €|7 €|9 €"),
        *("1 day|2 days|9 days", "1,200|1,500,000|2,400,000|3,000,000", "5%|10%|15%|not done"),
        *("2020-01-05|2020-02-11|2021-03-01", "05.01.2020|11.02.2020", "08:30|09:15|13:00"),
        *(
            "1/5/20|12/15/20",
            "01JAN2020|15FEB2020",
            "5-Jan-20|9-Mar-20",
            "May 5, 2020|June 1, 2020",
        ),
    ],
)
def test_dressed_numbers_and_dates_are_not_silently_a_factor(labels):
    labels = labels.split("|")
    frame = binary_rows(labels, [4] * len(labels), [10] * len(labels))
    with pytest.warns(gl.DataWarning, match=r"x holds (numbers|dates or times) as text.*C\(x\)"):
        gl.glm("y ~ x", frame)
    gl.glm("y ~ C(x)", frame)


@pytest.mark.parametrize("spelling", ["{}%", "2020-01-{}"])
def test_many_such_values_are_refused(spelling):
    frame = simulated().assign(x=[spelling.format(10 + row % 20) for row in range(300)])
    with pytest.raises(gl.DataError, match=r"x holds .* as text"):
        gl.glm("y ~ x", frame)


@pytest.mark.parametrize(
    "labels",
    [
        "1st|2nd|3rd",
        "T1|T2|T3",
        "0|1|2|3+",
        "0-9%|10-19%|20-29%",
        "20s|30s|40s",
        "5%|9%",
        "May 2020|June 2020",
    ],
)
def test_labels_with_figures_are_a_factor(labels):
    labels = labels.split("|")
    gl.glm("y ~ x", binary_rows(labels, [4] * len(labels), [10] * len(labels)))


def test_the_widest_integers_of_polars():
    polars = pytest.importorskip("polars", "1.20")
    table = polars.DataFrame({"y": [1, 0, 0, 1, 1, 0], "x": [1, 0, 1, 0, 1, 0]})
    pairs = polars.Series("pair", [10**20 + k // 2 for k in range(6)], dtype=polars.Int128)
    fit = gl.conditional("y ~ x", table.with_columns(pairs), strata="pair")
    np.testing.assert_allclose(np.exp(fit.params), 2)
