"""Population corrections and replicate weights against R's survey, and what they refuse."""

import numpy as np
import pytest

import glmlite as gl
from glmlite.cli import main
from tests.support import agree, data, reference

R = reference("surveys")
DESIGNS = R["designs"]


def schools():
    """A stratified sample of schools, with replicate weights for some made-up PSUs."""
    frame = data("schools_design").merge(data("schools_replicates"), how="left")
    replicates = frame.filter(regex=r"_\d+$").mul(frame["pw"], axis="index")
    return frame.drop(columns=replicates.columns).join(replicates)


def survey(name, **changes):
    return gl.Survey(**DESIGNS[name]["survey"] | changes)


def linear(design, frame=None, terms="ell + meals"):
    frame = schools() if frame is None else frame
    return gl.glm(f"api00 ~ {terms}", frame, family="gaussian", survey=design)


def logistic(design, frame=None, terms="stype + meals"):
    frame = schools() if frame is None else frame
    return gl.glm(f"awards ~ {terms}", frame, levels={"stype": ["E", "H", "M"]}, survey=design)


@pytest.mark.parametrize("name", DESIGNS)
def test_designs(name):
    for fit, family in [(linear(survey(name)), "gaussian"), (logistic(survey(name)), "binomial")]:
        expected = DESIGNS[name][family]
        agree(fit.params, expected["coef"])
        agree(fit.cov_params(), expected["vcov"])
        agree(fit.pvalues, expected["p"])
        assert fit.df_resid == expected["df"]


@pytest.mark.parametrize(
    ("model", "formula"),
    [
        ("ordinal", "band ~ ell + awards"),
        ("multinomial", "band ~ ell"),
        ("cox", "Surv(enroll, awards) ~ ell + meals"),  # the schools' sizes stand in for times
    ],
)
def test_replicates_of_other_models(model, formula):
    fit = getattr(gl, model)(formula, schools(), survey=survey("fay"))
    agree(fit.params, R["models"][model]["coef"])
    agree(fit.bse, R["models"][model]["se"])


def test_analyses_of_replicates():
    frame, expected = schools(), R["standardised"]
    fit = logistic(survey("fay"))
    for options in ({}, {"data": frame}):
        fixed = gl.standardize(fit, "stype", **options).to_frame()[:3]
        sampled = gl.standardize(fit, "stype", population=True, **options).to_frame()[:3]
        agree(fixed["estimate"], expected["risk"])
        agree(fixed["std_error"], expected["se"])
        agree(sampled["std_error"], expected["population"])
        agree(gl.auc(fit, **options).to_frame()[["estimate", "std_error"]], R["auc"])
    assert "replicates could not be applied" in str(gl.auc(fit, frame.drop(columns="fay_2")))
    assert "lack" not in str(gl.standardize(fit, "stype", data=frame[["stype", "meals", "pw"]]))
    assert np.isfinite(gl.calibration(fit).to_frame()["std_error"][1:3]).all()
    with pytest.raises(gl.ModelError, match="not a survey's design"):
        gl.validate(fit)


@pytest.mark.parametrize(
    ("name", "words"),
    [("size", "a finite population correction from fpc"), ("fay", "coefficient of 0.3")],
)
def test_saved_and_reported(name, words, tmp_path):
    fit = linear(survey(name), terms="ell")
    fit.save(tmp_path / "fit.json")
    loaded = gl.load(tmp_path / "fit.json")
    assert str(gl.regression_table(loaded)).count("survey") > 0
    assert str(gl.contrast(loaded, "ell", 10)) == str(gl.contrast(fit, "ell", 10))
    agree(loaded.bse, fit.bse)
    assert words in " ".join(str(gl.report(fit)).split())


def test_the_command_line_takes_a_pattern(tmp_path, capsys):
    schools().to_csv(path := tmp_path / "schools.csv", index=False)
    flags = ["--survey-weights", "pw", "--survey-replicates", "jk_*"]
    flags += ["--survey-replication", "jackknife"]
    main(["fit", str(path), "api00 ~ ell", "--family", "gaussian", *flags])
    assert "14 replicates" in " ".join(capsys.readouterr().out.split())


def test_a_pattern_passes_over_the_full_weights():
    frame = schools().rename(columns={"pw": "jk_"})
    agree(
        linear(survey("jackknife", weights="jk_"), frame).cov_params(),
        DESIGNS["jackknife"]["gaussian"]["vcov"],
    )


@pytest.mark.parametrize("name", ["size", "brr"])
def test_stated_degrees_of_freedom(name):
    fit = linear(survey(name, df=30))
    assert fit.df_resid == 30
    agree(fit.cov_params(), DESIGNS[name]["gaussian"]["vcov"])


def test_a_lone_psu_taken_with_certainty_adds_no_variance():
    frame = schools()
    frame.loc[0, ["stype", "fpc"]] = "alone", 1
    fit = linear(survey("size"), frame, "1")
    moves = frame["pw"] * (frame["api00"] - fit.params.iloc[0]) / frame["pw"].sum()
    strata = moves[1:].groupby(frame["stype"])
    fractions = strata.size() / frame[1:].groupby("stype")["fpc"].first()
    agree(fit.bse**2, [((1 - fractions) * strata.size() * strata.var()).sum()])


def test_a_replicate_that_loses_a_level_gives_it_no_error():
    frame = schools().eval("rare = (pair == 0) & (half == 0)")
    with pytest.warns(gl.DataWarning) as caught:
        fit = linear(survey("jackknife"), frame, "rare + ell")
    assert any("1 of the 14 replicates" in str(each.message) for each in caught)
    # The other slope is found by least squares in every replicate, whether or not it has the level.
    x, slopes = np.c_[np.ones(200), frame[["rare", "ell"]]].astype(float), []
    for _, weights in frame.filter(like="jk_").items():
        root = np.sqrt(weights.to_numpy())
        slopes.append(np.linalg.lstsq(x * root[:, None], frame["api00"] * root, rcond=None)[0][2])
    assert np.isnan(fit.bse.iloc[1])
    agree(fit.bse["ell"] ** 2, [13 / 14 * np.sum((slopes - fit.params["ell"]) ** 2)])


def test_a_replicate_that_separates_gives_no_error():
    frame = schools()
    chosen = (frame["awards"] == "Yes") & (frame["ell"] < 5)
    chosen[frame.index[frame["awards"] == "No"][0]] = True
    with pytest.warns(gl.DataWarning) as caught:
        fit = logistic(survey("jackknife"), frame.assign(chosen=chosen), "chosen + stype")
    assert any("the outcome is separated" in str(each.message) for each in caught)
    assert np.isnan(fit.bse).tolist() == [False, True, False, False]


def test_replicates_that_fail():
    frame = schools().eval("inside = pair < 6")
    frame.loc[frame["inside"], "boot_1"] = 0
    with pytest.warns(gl.ConvergenceWarning, match="1 of the 20 replicates"):
        fit = linear(survey("bootstrap", subset="inside"), frame, "1")
    own = frame[frame["inside"]]
    means = [np.average(own["api00"], weights=own[f"boot_{k}"]) for k in range(2, 21)]
    agree(fit.bse**2, [np.mean((means - fit.params.iloc[0]) ** 2) * 20 / 19])
    frame.loc[frame["inside"], ["boot_2", "boot_3"]] = 0
    with pytest.raises(gl.ModelError, match="3 of the 20 replicates"):
        linear(survey("bootstrap", subset="inside"), frame, "1")


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("size", {"fpc": "enroll"}, "varies in stratum"),
        ("size", {"fpc": "fpc / 50"}, "below the number of PSUs"),
        ("size", {"fpc": "fpc / fpc"}, "every PSU was sampled"),
        ("size", {"fpc": "-fpc"}, "negative"),
        ("size", {"df": 0}, "above 0"),
        ("size", {"rho": 0.3}, "is for replicate weights"),
        ("brr", {"strata": "stype"}, "hold the whole design"),
        ("brr", {"replication": None}, "how the replicates were made"),
        ("brr", {"replication": "BRRR"}, "replication"),
        ("brr", {"replication": "fay"}, "Fay's coefficient"),
        ("brr", {"replication": "fay", "rho": 0.5}, "are 0"),
        ("brr", {"replication": "jackknife"}, "are 0"),
        ("brr", {"rho": 0.3}, "is for Fay's method"),
        ("brr", {"scale": -1}, "above 0"),
        ("brr", {"scale": [1, 1]}, "2 numbers for 8 replicates"),
        ("brr", {"replicates": "rep*"}, "matches no column"),
        ("brr", {"replicates": ["brr_1"]}, "One replicate"),
        ("brr", {"replicates": ["brr_1", "brr_*"]}, "twice"),
        ("brr", {"replicates": 8}, "names of columns"),
        ("brr", {"weights": None}, "times the full weights"),
        ("brr", {"weights": "pw * (ell > 0)"}, "where the full weight is 0"),
        ("fay", {"replication": "brr", "rho": None}, "are 0"),
        ("stratified_jackknife", {"scale": None}, "jackknife within strata"),
    ],
)
def test_a_wrong_design_is_refused(name, changes, words):
    with pytest.raises(gl.GlmliteError, match=words):
        linear(survey(name, **changes))


@pytest.mark.parametrize(
    ("name", "column", "value", "words"),
    [
        ("brr", "brr_2", np.nan, "brr_2 is missing"),
        ("brr", "brr_2", -1, "brr_2 is negative"),
        ("fraction", "fraction", np.nan, "fraction is missing"),
    ],
)
def test_a_wrong_value_is_refused(name, column, value, words):
    frame = schools()
    frame.loc[3, column] = value
    with pytest.raises(gl.DataError, match=words):
        linear(survey(name), frame)
