"""The report of an exposure. The figures in its sentences are R's, from glm, coxph and survdiff."""

import re

import numpy as np
import pandas as pd
import pytest

import glmlite as gl
from tests.reporting.reading import row, sections
from tests.support import agree, data

ADVICE, TABLE_1 = "Notes for the analyst", "Table 1. Characteristics of the sample"
BIRTHS = data("birthwt").assign(race=lambda f: f["race"].map({1: "White", 2: "Black", 3: "Other"}))
LUNG, OHIO = data("lung"), data("ohio").query("id % 3 == 0")
OPTIONS = {
    "levels": {"race": ["White", "Black", "Other"]},
    "labels": {"low": "low birth weight", "smoke": "smoking", "lwt": "weight"},
}
CODE = re.compile(r"\w\(\)|\b[a-z_]+=[\"\w.,; ]|gl\.|--\w")
CAUSAL = re.compile(r"\b(caus|increas|decreas|reduc|protect|led to|leads to|due to)", re.IGNORECASE)


def glm(terms, frame=BIRTHS, **options):
    return gl.glm(f"low ~ {terms}", frame, **OPTIONS, **options)


def captions(report):
    return [item.caption for item in report if hasattr(item, "caption")]


def axes_of(report, words):
    (figure,) = [item.figure for item in report if words in getattr(item, "caption", "")]
    return figure.axes[0]


def prose(report):
    return " ".join(item.text for item in report if type(item).__name__ == "Paragraph")


@pytest.fixture(scope="module")
def smoking():
    return gl.report(glm("smoke + lwt + race"), exposure="smoke", subgroups=["ui", "age >= 25"])


def test_the_sentences_have_the_numbers(smoking):
    found = sections(smoking)
    assert "The event (low birth weight) occurred in 59 (31.2%) of them." in found["Sample"]
    assert found["Estimates"].startswith(
        "After adjustment for weight and race, there was an association between smoking and low "
        "birth weight (p = 0.005; Table 2). The odds ratio was 2.89 (95% CI 1.38-6.06). The crude "
        "odds ratio was 2.02 (95% CI 1.08-3.78)."
    )
    assert "did not clearly differ by ui (interaction, p = " in found["Subgroups"]
    assert "Performance" not in found


def test_table_1_is_by_the_exposure_and_table_2_of_it_alone(smoking):
    means = smoking[TABLE_1].to_frame().query("measure == 'mean'")
    agree(means["estimate"], [BIRTHS["lwt"].mean(), *BIRTHS.groupby("smoke")["lwt"].mean()])
    assert "smoke" not in set(smoking[TABLE_1].to_frame()["variable"])
    table = smoking["Table 2. Logistic regression of low birth weight"]
    assert set(table.to_frame()["variable"]) == {"smoke"}


def test_the_flow_diagram_counts_each_reason_and_group():
    frame = BIRTHS.assign(lwt=BIRTHS["lwt"].mask(BIRTHS.index < 9))
    report = gl.report(glm("smoke + lwt", frame), exposure="smoke")
    boxes = [text.get_text() for text in axes_of(report, "Figure 1.").texts if text.get_text()]
    never, ever = BIRTHS["smoke"][9:].value_counts().sort_index()
    assert boxes == [
        "189 records in the data",
        "9 left out for missing values\n• weight: 9",
        f"180 records analysed\nsmoking:\n0: {never}\n1: {ever}",
    ]


def test_the_largest_model_is_the_main_one_in_any_order():
    crude, full = glm("smoke"), glm("smoke + lwt + race")
    for fits, name, other in [((crude, full), "2", "1"), ((full, crude), "1", "2")]:
        text = sections(gl.report(*fits, exposure="smoke"))["Estimates"]
        assert text.startswith(f"In Model {name}, after adjustment for weight and race")
        assert (
            f"was 2.89 (95% CI 1.38-6.06). In Model {other}, the unadjusted odds ratio was 2.02"
            in text
        )


def test_models_of_different_rows_are_told():
    frame = BIRTHS.assign(lwt=BIRTHS["lwt"].mask(BIRTHS.index < 9))
    found = sections(gl.report(glm("smoke", frame), glm("smoke + lwt", frame), exposure="smoke"))
    assert "not fitted to the same number" in found["Methods"]
    assert "different N" in found[ADVICE]


def test_a_spline_has_its_curve_and_table_1_its_quartiles():
    report = gl.report(glm("rcs(lwt, 3) + smoke"), exposure="lwt")
    assert captions(report)[1].startswith("Figure 2. The odds ratio by weight")
    assert "for 140 against 110" in prose(report)
    curved = gl.glm(
        "y ~ rcs(x, 3)",
        pd.DataFrame({"x": range(40)}).eval("y = x ** 2 + x % 3"),
        family="gaussian",
    )
    assert "may not hold" not in str(gl.report(curved))
    sizes = pd.qcut(BIRTHS["lwt"], 4).value_counts(sort=False)
    assert [f"(N={n})" for n in sizes] == [
        c.header.split()[-1] for c in report[TABLE_1].columns[2:6]
    ]


def test_an_exposure_in_an_interaction_is_stated_at_each_level():
    report = gl.report(glm("smoke * C(ui)"), exposure="smoke")
    cells = pd.crosstab([BIRTHS["ui"], BIRTHS["smoke"]], BIRTHS["low"]).to_numpy().reshape(2, 4)
    for ui, (a, b, c, d) in enumerate(cells):
        assert re.search(
            rf"{a * d / (b * c):.2f} \([^)]*\) for 1 against 0 where ui = {ui}", prose(report)
        )


def test_an_indicator_divides_table_1_as_it_does_the_model():
    report = gl.report(glm("I(age >= 25) + smoke"), exposure="age")
    old = BIRTHS["age"] >= 25
    headers = [column.header for column in report[TABLE_1].columns[2:4]]
    assert headers == [f"No (N={(~old).sum()})", f"Yes (N={old.sum()})"]
    assert f"{BIRTHS['low'][old].sum()} of {old.sum()} for Yes" in prose(report)


def test_the_methods_tell_how_a_further_model_differs():
    weighted = glm(
        "smoke", weights=gl.ipw("smoke ~ lwt + I(lwt ** 2)", BIRTHS, labels=OPTIONS["labels"])
    )
    methods = sections(gl.report(weighted, glm("smoke + lwt"), exposure="smoke"))["Methods"]
    assert "In Model 1, rows had stabilised inverse probability weights" in methods
    assert "on weight and weight squared" in methods
    herds = gl.mixed("cbind(incidence, size - incidence) ~ C(period) + (1 | herd)", data("cbpp"))
    report = gl.report(herds, exposure="period")
    assert "Herd had 15 clusters." in prose(report)
    assert "smd" not in report[TABLE_1].to_frame()


def test_an_estimate_that_strata_or_weights_adjust_is_not_called_crude():
    stratified = gl.cox("Surv(time, status) ~ sex + age + strata(age > 62)", LUNG)
    weighted = glm("smoke + age", weights=gl.ipw("smoke ~ race", BIRTHS))
    for fit, exposure, design in [(stratified, "sex", "strata"), (weighted, "smoke", "weights")]:
        text = sections(gl.report(fit, exposure=exposure))["Estimates"]
        assert f"With the {design} alone, the" in text
        assert f"still with the {design}" in text
        assert "The crude" not in text


def test_a_row_that_is_not_the_effect_is_not_quoted():
    assert (
        "interaction"
        not in prose(gl.report(glm("race + race:smoke"), exposure="smoke")).split(
            "Table 1 describes"
        )[1]
    )
    main = glm("smoke + lwt + race + age")
    for other in (glm("smoke * age"), glm("smoke", event=0), gl.glm("ui ~ smoke", BIRTHS)):
        assert "In Model 1" not in sections(gl.report(other, main, exposure="smoke"))["Estimates"]
    assert "between smoking and low birth weight = 0" in prose(gl.report(glm("smoke", event=0)))


def test_an_exposure_that_is_mostly_0_is_not_compared_with_itself():
    lung = LUNG.assign(dose=(LUNG["age"] - 70).clip(0))
    fit = gl.cox("Surv(time, status) ~ dose", lung)
    assert re.search(
        r"% for 0 and [\d.]+% for 4 ", prose(gl.report(fit, exposure="dose", times=300))
    )


def test_times_that_have_no_risks_cost_only_the_risks():
    fit = gl.cox("Surv(etime, event) ~ sex", data("mgus2"), event=1)
    found = sections(gl.report(fit, exposure="sex", times=[60]))
    assert "has no risks by the times given" in found[ADVICE]
    assert "standardised" not in found["Methods"] + found["Time to event"]


def test_without_an_exposure_the_report_is_of_prediction():
    report = gl.report(glm("smoke"))
    assert [text[10:25] for text in captions(report)[1:]] == ["The receiver op", "Calibration: ob"]
    assert f"under the ROC curve was {(30 / 59 + 86 / 130) / 2:.3f}" in prose(report)


def test_a_cox_model_has_its_curves_and_risks():
    report = gl.report(gl.cox("Surv(time, status) ~ C(sex)", LUNG), exposure="sex", times=[365])
    text = prose(report)
    assert "The hazard ratio was 0.59 (95% CI 0.42–0.82) for sex = 2, compared with 1." in text
    assert "Without adjustment, the log-rank test gave p = 0.001." in text
    assert "the standardised risk was 66.5% for 1 and 47.4% for 2" in text
    lines = [line for line in axes_of(report, "Kaplan-Meier").lines if line.get_gid() == "curve"]
    at_a_year = [line.get_ydata()[np.asarray(line.get_xdata()) <= 365][-1] for line in lines]
    np.testing.assert_allclose(at_a_year, [0.3360878, 0.5264630], atol=1e-6)


def test_without_an_exposure_survival_is_stated_at_the_times():
    report = gl.report(gl.cox("Surv(time, status) ~ sex", LUNG), times=[365])
    assert "had a median of 255.5 (interquartile range 166.8–396.5)." in prose(report)
    assert "The survival at time 365 was 40.9% (95% CI 34.5 to 48.6)." in prose(report)


def test_competing_events_get_cumulative_incidence():
    fit = gl.cox("Surv(etime, event) ~ sex", data("mgus2"), event=1)
    report = gl.report(fit, exposure="sex")
    assert captions(report)[1].startswith("Figure 2. Cumulative incidence by sex")
    assert "Gray's test gave p = 0.274." in prose(report)  # cmprsk::cuminc


def test_weights_bring_their_confounders_and_balance():
    weights = gl.ipw("smoke ~ lwt + race", BIRTHS)
    report = gl.report(glm("smoke", weights=weights), exposure="smoke")
    smokers, each = BIRTHS["smoke"] == 1, weights.to_series()
    mean = np.average(BIRTHS["lwt"][smokers], weights=each[smokers])
    assert row(report[TABLE_1], "weight, mean (SD)")[2].startswith(f"{mean:.1f} (")
    assert "Covariate Balance" in report
    assert "After weighting, there was" in prose(report)


FITS = {
    "few events": lambda: (glm("smoke + lwt + age + race + ui + ht"), {"exposure": "race"}),
    "clustered": lambda: (glm("smoke + lwt", cluster="age"), {}),
    "mixed": lambda: (gl.mixed("resp ~ smoke + age + (1 | id)", OHIO), {"exposure": "smoke"}),
    "gee": lambda: (gl.gee("resp ~ smoke + age", OHIO, cluster="id"), {}),
    "separated": lambda: (glm("smoke + C(ptl)"), {"exposure": "ptl"}),
    "counts": lambda: (gl.glm("lwt ~ smoke + age", BIRTHS, family="poisson"), {}),
    "ordinal": lambda: (gl.ordinal("ftv ~ smoke + age", BIRTHS.query("ftv < 3")), {}),
    "cox": lambda: (
        gl.cox("Surv(time, status) ~ age + sex", LUNG),
        {"exposure": "age", "times": 90},
    ),
    "imputed": lambda: (
        gl.cox(
            "Surv(time, status) ~ sex + C(ph.ecog > 0)", gl.impute(LUNG, m=2, iterations=1, seed=1)
        ),
        {"exposure": "ph.ecog"},
    ),
}


@pytest.mark.filterwarnings("ignore::glmlite.GlmliteWarning")
@pytest.mark.parametrize("name", FITS)
def test_the_paper_has_no_advice_and_claims_no_cause(name):
    fit, options = FITS[name]()
    report = gl.report(fit, **options)
    found = sections(report)
    advice = found.pop(ADVICE, "")
    assert not CODE.findall(" ".join(found.values()))
    assert not CAUSAL.findall(
        prose(report[: [getattr(i, "text", "") for i in report].index("Appendix: checks")])
    )
    squeezed = advice.replace(" ", "")
    assert all(note.replace(" ", "") in squeezed for note in fit.notes if CODE.search(note))


def test_the_advice_begins_a_new_page():
    report = gl.report(glm("smoke + lwt + age + race + ui + ht"))
    assert [i.text for i in report if getattr(i, "new_page", False)] == [ADVICE]


def test_tables_that_are_added_give_their_advice_to_the_last_page():
    fit = glm("smoke + lwt")
    risks = gl.standardize(fit, "smoke")
    found = sections(gl.Report([gl.report(fit), "## More", risks]))
    assert list(found)[-2:] == ["More", ADVICE]
    assert "population=True" in found[ADVICE]
    assert "population=True" not in found["More"]
    assert "population=True" in str(gl.Report([risks]))


def test_a_paper_keeps_its_title_and_its_last_page_when_it_is_extended():
    paper = gl.report(glm("smoke + lwt + age + race + ui + ht"))
    for items in ([paper], list(paper)):
        assert list(sections(gl.Report([*items, "## More"]))) == [
            *list(sections(paper))[:-1],
            "More",
            ADVICE,
        ]
    assert gl.Report([paper, "## More"]).title == paper.title


def test_a_check_that_fails_is_told_to_the_analyst():
    fit = gl.cox("Surv(time, status) ~ karno", data("veteran"))  # cox.zph gives p = 0.0003
    assert "in the appendix has p < 0.001" in sections(gl.report(fit))[ADVICE]


def test_codes_of_categories_have_no_trend():
    assert "trend" not in str(gl.report(glm("C(ftv)", BIRTHS.query("ftv < 3")), exposure="ftv"))
    assert "for trend" in prose(gl.report(glm("cut(age, [20, 30])"), exposure="age"))


def test_a_decimal_comma_reaches_the_sentences_and_spares_the_labels():
    frame = pd.concat([BIRTHS] * 6, ignore_index=True).assign(kg=lambda f: f["lwt"] / 1000 * 9.01)
    fit = gl.glm("low ~ quantiles(kg, 3) + smoke", frame, labels={"smoke": "PM 2.5"})
    text = prose(gl.report(fit, exposure="kg", decimal=","))
    assert "1 134 observations" in text
    assert "compared with Q1 (≤1,036)" in text
    assert set(re.findall(r"(?<![\d.])\d+\.\d+(?![.\d])", text.split("Formula")[0])) == {"2.5"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"subgroups": ["ui"]}, "Name it with exposure="),
        ({"exposure": "smok"}, "Did you mean 'smoke'"),
        ({"exposure": ["smoke"]}, "as text"),
        ({"times": [5]}, "times= is for a model of times"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(gl.ModelError, match=cause):
        gl.report(glm("smoke + lwt"), **options)


def test_a_further_fit_needs_the_exposure():
    with pytest.raises(gl.ModelError, match="not a predictor"):
        gl.report(glm("smoke"), glm("lwt"), exposure="smoke")
