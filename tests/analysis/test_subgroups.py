"""`subgroups` against R, against fits to each subgroup's rows, and where it has no estimate."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import glmlite as gl
from tests.support import MODELS, agree, binary_rows, data, reference, simulated

pytestmark = pytest.mark.filterwarnings("ignore::glmlite.GlmliteWarning")
NHANES = gl.Survey(weights="WTMEC2YR", strata="SDMVSTRA", psu="SDMVPSU")
ROWS = simulated(360).assign(
    half=lambda frame: np.where(frame["set"] % 2, "odd", "even"),
    days=np.random.default_rng(2).integers(1, 60, 360),
    w=np.random.default_rng(1).uniform(0.5, 3, 360),
)


def levels_of(fit, exposure, by, **options):
    return gl.subgroups(fit, exposure, by, **options).to_frame().query("variable != 'Overall'")


@pytest.mark.parametrize(
    ("case", "name", "formula", "exposure", "by"),
    [
        ("in_model", "birthwt", "low ~ smoke + lwt + C(race)", "smoke", "race"),
        ("expression", "birthwt", "low ~ C(race) + age", "race", "age >= 25"),
        ("knots", "birthwt", "low ~ smoke + rcs(lwt, 3)", "smoke", "ui"),
        ("quartiles", "birthwt", "low ~ quantiles(lwt, 4) + age", "lwt", "smoke"),
        ("survey", "nhanes", "HI_CHOL ~ RIAGENDR + I(agecat == '60+')", "RIAGENDR", "race"),
        ("cox", "lung", "Surv(time, status) ~ sex + age", "sex", "meal.cal > 1000"),
    ],
)
def test_agreement_with_r(case, name, formula, exposure, by):
    function, options = (
        gl.cox if case == "cox" else gl.glm,
        {"survey": NHANES} if case == "survey" else {},
    )
    found = levels_of(function(formula, data(name), **options), exposure, [by])
    for column, expected in reference("subgroups")[case].items():
        agree(found[column].unique(), expected)


CASES = {name: (f, f"{y} ~ {{}}", options) for name, (f, y, options) in MODELS.items()} | {
    "cox": (gl.cox, "Surv(days, y) ~ {} + strata(half)", {}),
    "fine_gray": (gl.cox, "Surv(days, grade) ~ {}", {"event": 1, "kind": "subdistribution"}),
    "gee": (gl.gee, "y ~ {}", {"cluster": "set"}),
    "mixed": (gl.mixed, "amount ~ {} + (1 | set)", {"family": "gaussian"}),
    "robust": (gl.glm, "y ~ {}", {"vcov": "HC1", "weights": "w"}),
    "few_clusters": (gl.glm, "y ~ {}", {"vcov": "CR2", "cluster": "set"}),
    "frequencies": (gl.glm, "y ~ {}", {"freq": "n"}),
}


@pytest.mark.parametrize("name", CASES)
def test_a_subgroup_is_the_fit_to_its_rows_without_its_variable(name):
    function, formula, options = CASES[name]
    found = levels_of(function(formula.format("half + x + g + e"), ROWS, **options), "e", "half")
    fits = [
        function(formula.format("x + g + e"), own, **options) for _, own in ROWS.groupby("half")
    ]
    expected = pd.concat([gl.contrast(fit, "e").to_frame() for fit in fits])
    for column in ("estimate", "std_error", "p_value"):
        agree(found[column], expected[column], 1e-5)
    larger = function(formula.format("half + x + g + e + e:half"), ROWS, **options)
    test = "wald" if name in ("fine_gray", "gee", "mixed", "robust", "few_clusters") else "lr"
    tests = gl.anova(larger, test=test).to_frame()
    agree(found["p_interaction"].unique(), tests["p_value"].iloc[-1:], 1e-5)


def test_imputed_sets_are_pooled_within_subgroups_whose_members_differ():
    sets = [
        ROWS.assign(z=ROWS["z"].shift(k, fill_value=2).where(ROWS["set"] < 9, ROWS["z"]))
        for k in range(3)
    ]
    table = gl.subgroups(gl.glm("y ~ x + e", gl.Imputed(sets)), "e", "z > 3")
    found = table.to_frame().iloc[-1]
    fits = [gl.glm("y ~ x + e", frame[frame["z"] > 3]) for frame in sets]
    values, errors = np.array([(fit.params["e"], fit.bse["e"]) for fit in fits]).T
    variance = np.mean(errors**2) + 4 / 3 * values.var(ddof=1)
    agree(found[["estimate", "std_error"]], [values.mean(), np.sqrt(variance)])
    agree(found["n"], np.mean([fit.nobs for fit in fits]))
    product = gl.glm("y ~ x + e * I(z > 3)", gl.Imputed(sets))
    agree(found["p_interaction"], gl.anova(product, test="wald").to_frame()["p_value"].iloc[-1])


@pytest.mark.parametrize("design", ["ipw", "replicates"])
def test_a_subgroup_keeps_the_weights_of_the_whole_sample(design):
    """A model with a product for every term is the two models of the subgroups in one."""
    rng = np.random.default_rng(0)
    replicates = {f"w{k}": ROWS["w"] * rng.gamma(9, 1 / 9, len(ROWS)) for k in range(12)}
    rows = ROWS.assign(
        **replicates, z=ROWS["z"].mask(ROWS["set"] == 3), x=ROWS["x"].mask(ROWS["set"] == 8)
    )
    survey = gl.Survey(weights="w", replicates=list(replicates), replication="bootstrap")
    options = {"weights": gl.ipw("e ~ z", rows)} if design == "ipw" else {"survey": survey}
    found = levels_of(gl.glm("y ~ e + x", rows, **options), "e", "g")
    expected = gl.contrast(gl.glm("y ~ (e + x) * g", rows, **options), "e").to_frame()
    agree(found[["estimate", "std_error"]], expected[["estimate", "std_error"]])


def test_an_ordinal_subgroup_may_lack_a_category():
    rows = ROWS.assign(score=ROWS["count"].clip(upper=3)).query("score != 1 or half == 'odd'")
    found = levels_of(gl.ordinal("score ~ e + x", rows), "e", "half").iloc[0]
    own = gl.ordinal("score ~ e + x", rows.query("half == 'even'"))
    agree(found[["estimate", "std_error"]], [own.params["e"], own.bse["e"]])


def test_a_curve_is_compared_at_the_quartiles_of_all_the_rows():
    births = data("birthwt")
    fit = gl.glm("low ~ lwt + I(lwt^2)", births)
    own = gl.glm("low ~ lwt + I(lwt^2)", births.query("smoke == 1")).params.to_numpy()
    agree(levels_of(fit, "lwt", "smoke")["estimate"].iloc[1], own @ [0, 30, 140**2 - 110**2])
    chosen = levels_of(fit, "lwt", "smoke", values=(100, 150))
    agree(chosen["estimate"].iloc[1], own @ [0, 50, 150**2 - 100**2])


def test_a_product_that_the_model_has_is_the_one_tested():
    fit = gl.glm("low ~ smoke * ui", data("birthwt"))
    found = levels_of(fit, "smoke", "ui")
    agree(found["estimate"], fit.params[["smoke", "smoke:ui"]].cumsum())
    agree(found["p_interaction"].unique(), gl.anova(fit).to_frame()["p_value"].iloc[-1:])


def test_the_value_of_a_numeric_modifier_is_used_and_stated():
    births = data("birthwt")
    table = gl.subgroups(gl.glm("low ~ smoke * age", births), "smoke", "ui", at={"age": 20})
    own = gl.glm("low ~ smoke * age", births.query("ui == 0")).params
    agree(table.to_frame()["estimate"][1], own["smoke"] + 20 * own["smoke:age"])
    assert "is for smoke, 1 against 0, at age = 20." in table.footnotes[0]


def test_a_round_unit_changes_the_table_and_not_the_frame():
    births = data("birthwt").assign(grams=lambda frame: frame["lwt"] * 453.6)
    table = gl.subgroups(fit := gl.glm("low ~ grams", births), "grams", "smoke")
    agree(table.to_frame()["estimate"][0], fit.params["grams"])
    agree(table.rows[0].cells[2][0].value, np.exp(10_000 * fit.params["grams"]))
    assert "is for grams, per 10,000." in table.footnotes[0]


def test_a_subgroup_without_an_estimate_gives_the_reason():
    cells = {
        "fine": ([1, 0], [6, 2], [10, 10]),
        "healthy": ([1, 0], [0, 0], [10, 10]),
        "ill": ([1, 0], [5, 5], [5, 5]),
        "one level": ([1], [4], [10]),
        "separated": ([1, 0], [4, 0], [10, 10]),
        None: ([1, 0], [1, 2], [3, 4]),
    }
    rows = pd.concat([binary_rows(*cell).assign(g=name) for name, cell in cells.items()])
    table = gl.subgroups(gl.glm("y ~ x", rows), "x", ["g"])
    found = table.to_frame()
    assert found["n"].tolist() == [87, 20, 20, 10, 10, 20]
    assert found["events"].tolist() == [29, 8, 0, 10, 4, 4]
    agree(found["ratio"][1:], [6, *[np.nan] * 4])
    starts = [
        "There are no events",
        "Everyone has",
        "A level of the exposure does not",
        "The outcome is sep",
    ]
    assert all(map(str.startswith, found["reason"][2:], starts))
    assert "g is missing in 7 rows, left out of its subgroups." in table.footnotes
    assert "Not estimable in g (healthy): there are no events." in table.footnotes


def test_other_columns_stay_with_their_rows():
    births = data("birthwt").assign(lwt=lambda frame: frame["lwt"].mask(frame["age"] == 20))
    fit = gl.glm("low ~ smoke + lwt", births, labels={"ui": "Irritability"}, levels={"ui": [1, 0]})
    own = gl.glm("low ~ smoke + lwt", births.query("ui == 1"))
    births["ui"] = 0
    births.index = births.index[::-1]
    table = gl.subgroups(fit, "smoke", "ui")
    agree(table.to_frame()["estimate"][1], own.params["smoke"])
    assert table.rows[1].cells[0] == "Irritability"
    with pytest.raises(gl.DataError, match="pickled holds only its model's columns"):
        gl.subgroups(pickle.loads(pickle.dumps(fit)), "smoke", "ui")


@pytest.mark.parametrize(
    ("by", "message"),
    [
        ("age", 'each would be a subgroup. Divide it, as in "age >= 23"'),
        ("rase", "Did you mean 'race'"),
        ("smoke", "made from the exposure"),
        ("low == 1", "made from the outcome"),
        ("age > 100", "False in every analysed row"),
        ([], "by= takes the names"),
        (3, "by= takes the names"),
    ],
)
def test_what_makes_no_subgroups_is_refused(by, message):
    with pytest.raises(gl.GlmliteError, match=message):
        gl.subgroups(gl.glm("low ~ smoke", data("birthwt")), "smoke", by)


def test_an_expression_gives_the_test_of_the_column_that_it_would_make():
    births = data("birthwt").eval("old = age >= 25")
    fit = gl.glm("low ~ smoke * age", births)
    found = gl.subgroups(fit, "smoke", ["age >= 25", "old"], at={"age": 25}).to_frame()
    models = [gl.glm(f"low ~ smoke * age + smoke {sign} old", births) for sign in "+*"]
    expected = stats.chi2.sf(models[0].deviance - models[1].deviance, 1)
    np.testing.assert_allclose(found["p_interaction"][1:], expected)
