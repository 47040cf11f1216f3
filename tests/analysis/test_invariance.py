"""The same data or model, written another way, gives the same tables."""

import numpy as np
import pytest

import glmlite as gl
from tests.analysis.catalogue import ANALYSES, SURVEY, close, measures, numbers, same_tables, study
from tests.support import MODELS, fit_model

DATA = study()
# A row for each row of data, and a random draw of them.
BY_ROW = {"influence", "validate"}


@pytest.mark.parametrize("model", MODELS)
def test_frequencies_equal_repeated_rows(model):
    repeated = DATA.loc[DATA.index.repeat(DATA["n"])]
    short, long = fit_model(model, DATA, freq="n"), fit_model(model, repeated)
    same_tables(short, long, BY_ROW)
    if model != "conditional":
        each = gl.influence(short).to_frame().loc[repeated.index]
        close(each, gl.influence(long).to_frame())


@pytest.mark.parametrize(
    ("outcome", "options"),
    [("cbind(k, rest)", {}), ("k", {"trials": "size"}), ("share", {"weights": "size"})],
)
def test_groups_equal_cases(outcome, options):
    cases = DATA.assign(x=DATA["x"].round())
    groups = cases.groupby(["x", "g", "e"], observed=True)["y"].agg(k="sum", size="size")
    groups = groups.reset_index().eval("rest = size - k").eval("share = k / size")
    grouped = gl.glm(f"{outcome} ~ x + g + e", groups, **options)
    single = gl.glm("y ~ x + g + e", cases)
    # Residual degrees of freedom and knots go by rows, as in R.
    same_tables(grouped, single, BY_ROW | {"pool", "linearity"})
    for analysis in (gl.auc, gl.calibration):
        close(numbers(analysis(grouped, groups)), numbers(analysis(single)))
    close(numbers(gl.standardize(grouped, "e", data=groups)), numbers(gl.standardize(single, "e")))


@pytest.mark.parametrize("model", ["logit", "gamma", "multinomial", "partial", "conditional"])
def test_the_coding_of_a_factor_changes_nothing(model):
    fit, last = fit_model(model, DATA), fit_model(model, DATA, reference="last")
    same_tables(fit, last, {"interaction", "pool", "influence"})
    close(numbers(gl.contrast(last, "g", ["a", "b", "c"])), numbers(gl.contrast(fit, "g")))


def test_sum_contrasts_and_no_intercept_change_nothing():
    fit = gl.glm("y ~ x + g + e", DATA)
    same_tables(fit, gl.glm("y ~ x + C(g, contr.sum) + e", DATA), {"pool", "influence"})
    differing = {"pool", "influence", "vif", "anova", "wald", "score"}
    same_tables(fit, gl.glm("y ~ 0 + x + g + e", DATA), differing)


def test_missing_rows_are_as_if_removed():
    holed = DATA.assign(x=DATA["x"].mask(DATA.index % 7 == 0)).rename(index="row {}".format)
    fit, complete = fit_model("logit", holed), fit_model("logit", holed.dropna())
    same_tables(fit, complete, {"influence"})
    close(gl.influence(fit).to_frame(), gl.influence(complete).to_frame().reindex(holed.index))


@pytest.mark.parametrize("options", [{"survey": SURVEY}, {"weights": "w", "vcov": "HC0"}])
def test_the_unit_of_sampling_weights_changes_nothing(options):
    shares = DATA.assign(w=DATA["w"] / DATA["w"].sum())
    fits = [fit_model("logit", frame, **options) for frame in (DATA, shares)]
    same_tables(*fits, {"influence", "classification"})


@pytest.mark.parametrize("options", [{}, {"survey": SURVEY}, {"cluster": "set"}, {"freq": "n"}])
def test_passing_the_fits_own_data_changes_nothing(options):
    fit = fit_model("logit", DATA, **options)
    close(numbers(gl.auc(fit, DATA)), numbers(gl.auc(fit)))
    close(numbers(gl.calibration(fit, DATA)), numbers(gl.calibration(fit)))
    passed, own = (gl.standardize(fit, "e", data=rows, population=True) for rows in (DATA, None))
    close(numbers(passed), numbers(own))


def test_two_categories_equal_a_binary_model():
    binary = gl.glm("y ~ x + g + e", DATA)
    for function in (gl.multinomial, gl.ordinal):
        fit = function("y ~ x + g + e", DATA)
        risks = measures(gl.standardize(fit, "e", population=True)).query("outcome == '1'")
        close(risks.select_dtypes("number"), numbers(gl.standardize(binary, "e", population=True)))
        close(numbers(gl.interaction(fit, "g", "e")), numbers(gl.interaction(binary, "g", "e")))
        close(numbers(gl.influence(fit))[:, [0, 3]], numbers(gl.influence(binary))[:, [0, 3]])


def test_the_sign_convention_changes_no_risk():
    minus, plus = (fit_model("cumulative", DATA, sign=sign) for sign in ("minus", "plus"))
    same_tables(
        minus,
        plus,
        {"hypothesis", "trend", "contrast", "interaction", "e_value", "pool", "influence"},
    )
    slopes = [gl.contrast(fit, "x").to_frame()["estimate"] for fit in (minus, plus)]
    close(slopes[0], np.negative(slopes[1]))


@pytest.mark.parametrize(("options", "test"), [({}, "lr"), ({"cluster": "set"}, "wald")])
def test_partitions_add_up(options, test):
    parts = pytest.importorskip("dask.dataframe").from_pandas(DATA, npartitions=3)
    whole, split = (fit_model("logit", frame, **options) for frame in (DATA, parts))
    close(numbers(gl.anova(split, test)), numbers(gl.anova(whole, test)))
    for name in ("standardize", "population", "auc", "calibration"):
        close(numbers(ANALYSES[name](split)), numbers(ANALYSES[name](whole)), name)
