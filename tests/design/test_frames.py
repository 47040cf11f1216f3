"""Frames as people have them: any dtype, gaps, odd names and odd indexes."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import glmlite as gl
from tests.support import MODELS, doses, fit_model, printed, simulated, two_by_two

each_model = pytest.mark.parametrize("model", MODELS)


def odds_ratio(fit):
    return np.exp(fit.params.iloc[1])


def with_a_gap(frame):
    return pd.concat([frame, frame[:1].assign(x=None)], ignore_index=True)


@pytest.mark.parametrize(
    "dtype",
    [
        "Int8",
        "UInt64",
        "Float32",
        "boolean",
        "int64[pyarrow]",
        "bool[pyarrow]",
        "object",
        "category",
    ],
)
def test_numbers_of_any_dtype(dtype):
    fit = gl.glm("y ~ x", with_a_gap(two_by_two()).astype("Int64").astype(dtype))
    assert (odds_ratio(fit), fit.nobs) == (pytest.approx(6), 20)


@pytest.mark.parametrize("dtype", ["string", "string[pyarrow]", "object", "category"])
def test_text_of_any_dtype(dtype):
    frame = with_a_gap(two_by_two().map({0: "no", 1: "yes"}.get)).astype("string").astype(dtype)
    fit = gl.glm("y ~ x", frame)
    assert (odds_ratio(fit), fit.nobs) == (pytest.approx(6), 20)


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.table, lambda f: pl.from_pandas(f).lazy()])
def test_polars_and_arrow(convert):
    frame = simulated().assign(x=lambda f: f["x"].mask(f.index == 3))
    expected, fit = fit_model("logit", frame), fit_model("logit", convert(frame))
    pd.testing.assert_series_equal(fit.params, expected.params)
    pd.testing.assert_series_equal(fit.predict(convert(frame)), expected.predict())


@pytest.mark.parametrize("terms", ["a:b", "I(a * b)", "I(a^2)", "np.square(a)", "I(a + b + b)"])
def test_small_integers_do_not_overflow(terms):
    frame = simulated().assign(a=np.arange(300) % 101, b=np.arange(300) % 97)
    small = gl.glm(f"y ~ {terms}", frame.astype({"a": "int8", "b": "int8"}))
    np.testing.assert_allclose(
        small.params, gl.glm(f"y ~ {terms}", frame.astype({"a": float})).params
    )


@pytest.mark.parametrize("emptied_by_a_gap", [False, True])
def test_an_empty_first_level(emptied_by_a_gap):
    frame = two_by_two()
    if emptied_by_a_gap:
        frame.loc[20] = [-1, np.nan]
    frame["x"] = pd.Categorical.from_codes(frame["x"].astype(int) + 1, ["unknown", "no", "yes"])
    fit = gl.glm("y ~ x", frame)
    assert odds_ratio(fit) == pytest.approx(6)
    assert any("no analysed row has 'unknown'" in note for note in fit.notes)
    with pytest.raises(gl.DataError, match="reference names 'unknown'"):
        gl.glm("y ~ x", frame, reference={"x": "unknown"})


@pytest.mark.parametrize("model", ["logit", "poisson", "cumulative", "gamma"])
@pytest.mark.parametrize(
    ("terms", "options"),
    [
        *[(terms, {}) for terms in ("center(z)", "I(z > 3)", "cut(z, [3])", "rcs(z, 3)")],
        ("x + offset(log(z))", {}),
        ("x", {"weights": "z"}),
        ("x", {"cluster": "z"}),
    ],
)
@pytest.mark.filterwarnings("ignore:The standard errors take the weights")
def test_one_gap_drops_one_row(model, terms, options):
    frame = simulated()
    fit = fit_model(model, frame.assign(z=frame["z"].mask(frame.index == 7)), terms, **options)
    expected = fit_model(model, frame.drop(7), terms, **options)
    pd.testing.assert_frame_equal(fit.tidy(), expected.tidy())
    assert "1 row of 300 was left out for missing values (z: 1)." in fit.notes


@each_model
def test_any_index_gives_the_same_fit_and_is_kept(model):
    frame = simulated().assign(x=lambda f: f["x"].mask(f.index == 3))
    order = np.random.default_rng(0).permutation(300)
    shuffled = frame.iloc[order].set_axis(list("abc") * 100)
    before = shuffled.copy()
    plain, fit = fit_model(model, frame), fit_model(model, shuffled)
    np.testing.assert_allclose(fit.params, plain.params, rtol=1e-7)
    for found, expected in [
        (fit.predict(), plain.predict()),
        (fit.predict(shuffled), plain.predict()),
        (fit.residuals(), plain.residuals()),
    ]:
        assert found.index.equals(shuffled.index)
        np.testing.assert_allclose(found, expected.iloc[order], rtol=1e-6)
    pd.testing.assert_frame_equal(shuffled, before)


@each_model
def test_changing_the_frame_later_does_not_reach_the_fit(model):
    frame = simulated().astype({"g": "category"})
    expected, fit = fit_model(model, frame.copy()), fit_model(model, frame)
    frame.loc[:, "x"] = 0.0
    frame.loc[:, "g"] = "a"
    frame.loc[:, "y"] = 0
    assert str(fit.summary()) == str(expected.summary())


def test_four_rows_with_freq_are_twenty():
    rows = gl.glm("y ~ x", two_by_two())
    fit = gl.glm("y ~ x", two_by_two().value_counts().reset_index(), freq="count")
    assert (fit.nobs, fit.df_resid, fit.bic) == (20, 18, pytest.approx(rows.bic))
    assert str(fit.summary()) == str(rows.summary())


def test_pseudo_r_squares_do_not_change_with_repetition():
    fit = gl.glm("y ~ x", pd.concat([two_by_two()] * 100))
    printed(fit.summary()["Model Summary"].to_frame().iloc[0, 1:], "0.158534 0.214314")


@pytest.mark.parametrize("seed", range(3))
def test_hosmer_lemeshow_keeps_ties_together(seed):
    fit = gl.glm("y ~ x", doses().sample(frac=1, random_state=seed))
    printed(gl.hosmer_lemeshow(fit).to_frame()[["statistic", "df"]], "1.1299 2")


@pytest.mark.parametrize("name", ["age group", "bmi.kg", "a-b", "class", "C", "scale", "Intercept"])
def test_awkward_names_work_in_backticks(name):
    frame = two_by_two().rename(columns={"x": name})
    for term in (f"`{name}`", f"C(`{name}`)", f"center(`{name}`)"):
        fit = gl.glm(f"y ~ {term}", frame)
        assert odds_ratio(fit) == pytest.approx(6)
        assert fit.params.index.is_unique
        assert name in str(fit.summary()["Variables in the Equation"])
        np.testing.assert_allclose(fit.predict(frame), [0.6] * 10 + [0.2] * 10)


@pytest.mark.parametrize("name", ["age group", "a-b"])
def test_unquoted_names_get_a_hint(name):
    with pytest.raises(gl.FormulaError, match=f"`{name}`"):
        gl.glm(f"y ~ {name}", two_by_two().rename(columns={"x": name}))


def test_a_misspelt_column_is_not_taken_from_the_caller():
    frame = two_by_two().rename(columns={"x": "smoker"})
    smokr = frame["smoker"]  # noqa: F841
    with pytest.raises(gl.FormulaError, match="Did you mean 'smoker'"):
        gl.glm("y ~ smokr", frame)


def test_squares():
    frame = simulated()
    expected = gl.glm("y ~ square", frame.assign(square=frame["x"] ** 2)).params
    np.testing.assert_allclose(gl.glm("y ~ I(x^2)", frame).params, expected)
    with pytest.warns(gl.DataWarning, match=r"I\(x\^2\)"):
        assert gl.glm("y ~ x^2", frame).params.index.tolist() == ["Intercept", "x"]


@each_model
@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("log(e)", r"log\(e\) is infinite or undefined.*first at index \d"),
        ("far", "far is infinite.*first at index 5"),
        ("x + one", "one has only one level, 'a'"),
        ("x | g", r"\|"),
        ("stray", "numbers as text, because of 'n/a'"),
        ("id", "looks like an ID"),
        ("day", "dates"),
    ],
)
def test_a_predictor_that_cannot_be_used_is_refused(model, terms, message):
    frame = simulated()
    frame = frame.assign(
        far=frame["x"].mask(frame.index == 5, np.inf),
        one="a",
        stray=frame["x"].astype(str).mask(frame.index == 5, "n/a"),
        id=[f"p{row}" for row in frame.index],
        day=pd.date_range("2020-01-01", periods=300),
    )
    with pytest.raises(gl.GlmliteError, match=message):
        fit_model(model, frame, terms)


def test_the_outcome_is_not_its_own_predictor():
    with pytest.raises(gl.FormulaError, match="outcome is also among the predictors"):
        gl.glm("y ~ x + y", two_by_two())


@each_model
def test_predicting_an_unseen_level(model):
    with pytest.raises(gl.DataError, match="g has the value 'd'"):
        fit_model(model, simulated()).predict(pd.DataFrame({"x": [0], "g": ["d"], "e": [1]}))


def test_plain_integers_are_coded_by_the_stored_levels():
    fit = gl.glm("y ~ x", doses().query("x < 3").astype({"x": "category"}))
    np.testing.assert_allclose(fit.predict(pd.DataFrame({"x": [2, 0]})), [0.9, 0.2])


def test_fits_on_different_rows_are_not_compared():
    frame = simulated().assign(z=lambda f: f["z"].mask(f.index < 5))
    with pytest.raises(gl.ModelError, match="rows"):
        gl.compare(gl.glm("y ~ x", frame), gl.glm("y ~ x + z", frame))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "logistic"}, "family='logistic' is not available"),
        ({"link": "inverse"}, "link='inverse' is not available"),
        ({"vcov": "robust"}, "HC0"),
        ({"method": "firth", "family": "gaussian"}, "is for other models"),
        ({"weights": np.ones(300)}, "takes the name of a column"),
        ({"weights": "x"}, "negative"),
        ({"freq": "z"}, "not a whole number"),
        ({"cluster": "sett"}, "Did you mean 'set'"),
        ({"reference": {"gg": "a"}}, "Did you mean 'g'"),
        ({"reference": {"e": 1}}, r"Write C\(e\)"),
        ({"levels": {"g": ["a", "b"]}}, "leaves out 'c'"),
        ({"control": {"tol": 1}}, "takes a Control"),
        ({"control": gl.Control(start=[0])}, "must hold 5 numbers"),
    ],
)
def test_a_bad_option_is_refused(options, message):
    with pytest.raises(gl.GlmliteError, match=message):
        fit_model("logit", simulated(), **options)


def test_an_unknown_option_raises():
    with pytest.raises(TypeError, match="famly"):
        gl.glm("y ~ x", two_by_two(), famly="poisson")
