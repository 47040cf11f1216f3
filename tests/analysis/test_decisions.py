"""Net benefit and the comparison of two models, beyond the cases that R checks."""

import pickle

import numpy as np
import pytest

import glmlite as gl
from glmlite.analysis.needs import result_of
from glmlite.output.items import Style
from glmlite.plot.checks import draw_calibration, draw_roc
from tests.analysis.catalogue import SURVEY, close, measures, numbers, study, words
from tests.contract.sanity import check_refusal
from tests.support import agree, data, two_by_two

FRAME = study().assign(days=np.random.default_rng(2).integers(1, 60, 240))
SETS = [FRAME, FRAME.assign(x=FRAME["x"].mask(FRAME["set"] < 9, 0))]


def compared(outcome="y", frame=FRAME, model=gl.glm, times=None, **options):
    first, second = (model(f"{outcome} ~ {terms}", frame, **options) for terms in ("x + e", "z"))
    return gl.auc(first, against=second, times=times)


def test_a_risk_at_the_threshold_is_treated():
    found = gl.net_benefit(gl.glm("y ~ x", two_by_two()), thresholds=[0.2, 0.6, 0.7]).to_frame()
    model = found.query("measure == 'model'")
    agree(model["treated"], [1, 0.5, 0])
    agree(model["estimate"], [0.4 - 0.6 / 4, 0, 0])


def test_net_benefit_of_a_pooled_fit_is_the_mean_of_its_sets():
    pooled = gl.net_benefit(gl.glm("y ~ x", gl.Imputed(SETS)))
    close(numbers(pooled), np.mean([numbers(gl.net_benefit(gl.glm("y ~ x", s))) for s in SETS], 0))


def test_a_saved_model_is_judged_on_data(tmp_path):
    fit, other = gl.glm("y ~ x", FRAME), gl.glm("y ~ z", FRAME)
    fit.save(tmp_path / "fit.json")
    saved = gl.load(tmp_path / "fit.json")
    close(numbers(gl.net_benefit(saved, FRAME)), numbers(gl.net_benefit(fit)))
    close(numbers(gl.auc(other, FRAME, against=saved)), numbers(gl.auc(other, against=fit)))
    for call in (lambda: gl.net_benefit(saved), lambda: gl.auc(other, against=saved)):
        with pytest.raises(gl.ModelError, match="saved model"):
            call()


def test_risks_are_judged_at_the_very_end_of_follow_up():
    lung = data("lung")
    cut = lung.assign(
        time=lung["time"].clip(upper=400), status=lung["status"].mask(lung["time"] > 400, 1)
    )
    fit = gl.cox("Surv(time, status) ~ age + sex", cut)
    for analysis in (gl.auc, gl.net_benefit):
        at_end, before = (analysis(fit, times=[t]).to_frame()["estimate"] for t in (400, 399.5))
        close(at_end, before)


def test_where_events_compete_treating_all_gains_the_cumulative_incidence():
    fit = gl.cox("Surv(days, grade) ~ x", FRAME, event=1, kind="subdistribution")
    risks = gl.cumulative_incidence("Surv(days, grade) ~ 1", FRAME, times=[30]).to_frame()
    found = measures(gl.net_benefit(fit, thresholds=0.2, times=[30]))
    agree(found.loc["treat_all", "estimate"], 1 - (1 - risks["estimate"][0]) / 0.8)


def test_net_benefit_is_withheld_where_no_one_treated_was_followed():
    short = FRAME.assign(days=FRAME["days"].where(FRAME["e"] == 0, FRAME["days"] / 3))
    short.loc[short.query("e == 1")["days"].idxmax(), ["days", "y"]] = 25, 0
    fit = gl.cox("Surv(days, y) ~ e", short)
    middle = np.unique(fit.predict(times=[40]).round(8)).mean()
    table = gl.net_benefit(fit, thresholds=middle, times=[40])
    assert measures(table)["estimate"].isna().tolist() == [True, False]
    assert "none of them was followed" in words(table)


@pytest.mark.parametrize("thresholds", [[], [0], [0.2, 1], 20, "low", [[0.1]], [np.nan]])
def test_a_threshold_is_a_risk(thresholds):
    with pytest.raises(gl.ModelError, match="above 0 and below 1"):
        gl.net_benefit(gl.glm("y ~ x", FRAME), thresholds=thresholds)


@pytest.mark.parametrize(
    ("outcome", "options", "times"),
    [
        ("y", {"cluster": "set"}, None),
        ("y", {"survey": SURVEY}, None),
        ("y", {"weights": "w", "vcov": "HC0"}, None),
        ("cbind(count, n)", {"family": "quasibinomial"}, None),
        ("Surv(days, y)", {}, [30]),
        ("Surv(days, y)", {"cluster": "set"}, None),
    ],
)
def test_against_a_model_that_ranks_no_one_the_error_is_the_aucs(outcome, options, times):
    """A constant risk has an AUC of a half in every sample."""
    model, frame = gl.cox if "Surv" in outcome else gl.glm, FRAME.assign(flat=FRAME["z"])
    fit, other = (model(f"{outcome} ~ {term}", frame, **options) for term in ("x", "flat"))
    found = measures(gl.auc(fit, frame.assign(flat=1), against=other, times=times))
    alone = measures(gl.auc(fit, times=times)).loc["auc"]
    agree(found.loc["difference", "estimate"], alone["estimate"] - 0.5)
    agree(found.loc["difference", "std_error"], alone["std_error"])


def test_frequencies_are_people():
    close(
        numbers(compared(freq="n")),
        numbers(compared(frame=FRAME.loc[FRAME.index.repeat(FRAME["n"])])),
    )


def test_rows_are_paired_by_their_index():
    shuffled = gl.glm("y ~ z", FRAME.sample(frac=1, random_state=0))
    close(numbers(gl.auc(gl.glm("y ~ x + e", FRAME), against=shuffled)), numbers(compared()))


def test_each_category_has_its_difference():
    found = compared("grade", model=gl.multinomial).to_frame()
    first, second, difference = found["estimate"].to_numpy().reshape(3, 3).T
    close(difference, first - second)


def test_a_difference_is_pooled_by_rubins_rules():
    each = np.array([numbers(compared(frame=frame))[2, :2] for frame in SETS])
    variance = np.mean(each[:, 1] ** 2) + 1.5 * np.var(each[:, 0], ddof=1)
    found = measures(compared(frame=gl.Imputed(SETS))).loc["difference"]
    agree(found[["estimate", "std_error"]], [each[:, 0].mean(), np.sqrt(variance)])


def test_nested_models_are_warned_of_on_their_own_rows_alone():
    small, large = gl.glm("y ~ x", FRAME), gl.glm("y ~ rcs(x, 4)", FRAME)
    assert "special case" in words(gl.auc(small, against=large))
    assert "special case" not in words(gl.auc(small, FRAME, against=large))
    assert "special case" not in words(compared())
    assert "no difference to test" in words(gl.auc(small, against=small))


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (lambda: gl.glm("y ~ z", FRAME[1:]), "different rows"),
        (lambda: gl.glm("y ~ z", FRAME.set_axis(FRAME.index + 1)), "different rows"),
        (lambda: gl.glm("e ~ z", FRAME), "different outcomes"),
        (lambda: gl.glm("y ~ z", FRAME, event=0), "different outcomes"),
        (lambda: gl.glm("y ~ z", FRAME, cluster="set"), "cluster"),
        (lambda: gl.glm("y ~ z", FRAME, freq="n"), "weight"),
        (lambda: gl.cox("Surv(days, y) ~ z", FRAME), "times to an event"),
        (lambda: gl.glm("amount ~ z", FRAME, family="gaussian"), "ranking"),
        (lambda: FRAME, "needs a fit"),
    ],
)
def test_what_cannot_be_paired(other, cause):
    with pytest.raises(gl.ModelError, match=cause) as caught:
        gl.auc(gl.glm("y ~ x", FRAME), against=other())
    check_refusal(caught.value)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("draw", [gl.plot.roc, gl.plot.calibration, gl.plot.net_benefit])
def test_fits_on_one_axes_differ_in_black_and_white(draw):
    first, second = gl.glm("y ~ x", FRAME), gl.glm("y ~ z", FRAME)
    ax = draw(second, ax=draw(first, FRAME, ax=draw(second, name="$^$", ax=draw(first))))
    names = [text.partition(":")[0] for text in legend(ax)]
    assert names[:4] == ["Model 1", "$^$", "Model 1, new data", "Model 2"]
    assert len(names) == len(set(names))
    looks = {(line.get_linestyle(), line.get_marker()) for line in ax.get_legend().get_lines()[:4]}
    assert len(looks) == 4
    pickle.loads(pickle.dumps(ax.figure)).draw_without_rendering()
    ax.clear()
    assert not any("Model 2" in name for name in draw(second, ax=ax).get_legend_handles_labels()[1])


def test_the_decision_curve_draws_the_table():
    fit, thresholds = gl.glm("y ~ x", FRAME), [0.2, 0.4, 0.6]
    ax, table = (
        gl.plot.net_benefit(fit, thresholds=thresholds),
        gl.net_benefit(fit, thresholds=thresholds),
    )
    agree([line.get_xydata() for line in ax.lines[:2]], table.to_frame()[["threshold", "estimate"]])
    assert legend(ax) == ["Model", "Treat all", "Treat none"]


@pytest.mark.parametrize("draw", [draw_roc, draw_calibration])
def test_a_decimal_comma_reaches_every_number(draw):
    fit = result_of(gl.cox("Surv(days, y) ~ x", FRAME))
    ax = draw(fit, Style(decimal=","), times=[20.5], managed=False)
    ax.figure.draw_without_rendering()
    texts = [*ax.get_legend_handles_labels()[1], ax.get_xlabel()]
    texts += [tick.get_text() for tick in ax.get_xticklabels() + ax.get_yticklabels()]
    assert "20,5" in texts[0]
    assert "." not in "".join(texts)


def test_people_who_agree_only_by_being_sorted_are_not_paired():
    births = data("birthwt")
    fits = [
        gl.glm(f"low ~ {name}", births.sort_values(["low", name], ignore_index=True))
        for name in ("age", "lwt")
    ]
    with pytest.raises(gl.ModelError, match="not the same people in the same order"):
        gl.auc(fits[0], against=fits[1])
