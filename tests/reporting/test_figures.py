import io
import itertools

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy import special, stats

import glmlite as gl
from glmlite.output.items import Style
from glmlite.plot.curves import draw_dose_response
from tests.support import MODELS, agree, binary_rows, data, doses, fit_model, two_by_two

Z = stats.norm.ppf(0.975)
FIGURES = {
    "forest": gl.plot.forest,
    "curve": gl.plot.curve,
    "dose_response": lambda fit, **more: gl.plot.dose_response(fit, "x", **more),
    "roc": gl.plot.roc,
    "calibration": gl.plot.calibration,
    "influence": gl.plot.influence,
    "likelihood": gl.plot.likelihood,
    "links": lambda _, **more: gl.plot.links(**more),
}


def curves(ax):
    return [line.get_xydata().T for line in ax.lines if line.get_gid() == "curve"]


def band(ax, x):
    """The limits of the first band at x."""
    points = ax.collections[0].get_paths()[0].vertices
    return np.unique(points[points[:, 0] == x, 1])[[0, -1]]


def texts(labels):
    return [label.get_text().strip() for label in labels]


def legend(ax):
    return texts(ax.get_legend().get_texts())


def test_forest_draws_the_odds_ratio_on_its_row():
    ax = gl.plot.forest(gl.glm("y ~ C(x)", two_by_two()))
    _, reference, interval, point = (line.get_xydata() for line in ax.lines)
    reach = Z * np.sqrt(1 / 6 + 1 / 4 + 1 / 2 + 1 / 8)
    _, first, second = ax.get_yticks()
    agree(reference, [1, first])
    agree(point, [6, second])
    agree(interval, [6 / np.exp(reach), second, 6 * np.exp(reach), second])
    assert ax.get_xscale() == "log"
    assert texts(ax.get_yticklabels()) == ["x", "0", "1"]
    (beside,) = ax.child_axes
    assert texts(beside.get_yticklabels()) == ["Reference", "6.00 (0.81–44.35)"]
    agree(beside.get_yticks(), [first, second])


def test_forest_of_differences_is_linear():
    fit = gl.glm("y ~ x", binary_rows([0, 1], [60, 20], [100, 100]), link="identity")
    ax = gl.plot.forest(fit)
    assert ax.get_xscale() == "linear"
    agree(ax.lines[-1].get_xdata(), -0.4)
    assert texts(ax.child_axes[0].get_yticklabels()) == ["-0.40 (-0.52 to -0.28)"]


def test_forest_tells_models_and_measures_apart():
    fits = [gl.glm("y ~ x", two_by_two(), link=link) for link in ("logit", "log", "identity")]
    ax = gl.plot.forest(*fits[:2])
    assert legend(ax) == ["Model 1 (OR)", "Model 2 (RR)"]
    points = [line for line in ax.lines if len(line.get_xdata()) == 1]
    agree([line.get_xdata() for line in points], [6, 3])
    assert [line.get_marker() for line in points] == ["o", "s"]
    with pytest.raises(gl.ModelError, match="cannot share an axis"):
        gl.plot.forest(*fits)


def test_forest_ends_an_infinite_interval_in_an_arrow():
    with pytest.warns(gl.SeparationWarning):
        fit = gl.glm("y ~ x", binary_rows([0, 1], [2, 5], [10, 5]))
    ax = gl.plot.forest(fit, ci="profile")
    assert ax.lines[-1].get_marker() == ">"
    agree(ax.lines[-1].get_xdata(), ax.get_xlim()[1])
    assert "Separation: some estimates are infinite." in "".join(texts(ax.texts))


@pytest.mark.parametrize("name", sorted(FIGURES.keys() - {"likelihood", "links"}))
def test_a_figure_says_that_its_fit_did_not_converge(name):
    with pytest.warns(gl.ConvergenceWarning):
        stopped = gl.glm("y ~ x", doses(), control=gl.Control(max_iter=1))
    assert "The fit did not converge." in texts(FIGURES[name](stopped).texts)
    assert "The fit did not converge." not in texts(FIGURES[name](gl.glm("y ~ x", doses())).texts)


@pytest.mark.parametrize("name", MODELS)
def test_every_model_has_a_forest_and_a_dose_response(name, frame):
    fit = fit_model(name, frame)
    tidy = fit.tidy().query("variable in ['x', 'g', 'e']")
    scale = np.exp if "ratio" in tidy else np.asarray
    points = [line.get_xdata() for line in gl.plot.forest(fit).lines if line.get_ls() == "None"]
    drawn = np.ravel(points)
    agree(drawn[drawn != scale(0)], scale(tidy["estimate"]))
    slopes = tidy.query("variable == 'x'")["estimate"]
    for (x, y), slope in zip(curves(gl.plot.dose_response(fit, "x", 1)), slopes, strict=True):
        agree(y, scale(slope * (x - 1)))


def test_curve_and_its_dots():
    # Rizatriptan: relief by dose.
    dose, relieved, patients = [0, 2.5, 5, 10], np.array([2, 7, 29, 40]), [67, 75, 130, 145]
    fit = gl.glm("y ~ x", binary_rows(dose, relieved, patients))
    ax = gl.plot.curve(fit)
    ((x, y),) = curves(ax)
    agree(y, special.expit(fit.params.iloc[0] + fit.params.iloc[1] * x))
    at_ten = np.array([1, 10])
    reach = Z * np.sqrt(at_ten @ fit.cov_params() @ at_ten)
    agree(band(ax, 10), special.expit(at_ten @ fit.params + np.array([-reach, reach])))
    dots = ax.collections[1]
    agree(dots.get_offsets(), np.c_[dose, relieved / patients])
    agree(dots.get_sizes() / dots.get_sizes()[0], np.array(patients) / 67)


def test_curve_holds_other_columns_where_it_says(frame):
    fit = gl.glm("count ~ x + g + offset(log(z))", frame, family="poisson")
    ax = gl.plot.curve(fit, at={"g": "b", "z": 1000})
    ((x, y),), b = curves(ax), fit.params
    agree(y, 1000 * np.exp(b["Intercept"] + b["g[T.b]"] + b["x"] * x))
    assert "g = b; z = 1000" in ax.get_title("left")
    usual = f"g = {frame['g'].mode()[0]}; z = {frame['z'].median():.5g}"
    assert usual in gl.plot.curve(fit).get_title("left")


@pytest.mark.parametrize("name", ["multinomial", "cumulative", "adjacent"])
def test_curve_has_a_line_for_each_category(name, frame):
    ax = gl.plot.curve(fit_model(name, frame), band=False)
    assert legend(ax) == ["0", "1", "2"]
    agree(sum(y for _, y in curves(ax)), np.ones(101))
    shares = [dots.get_offsets()[:, 1].mean() for dots in ax.collections]  # 12 bins of 25
    agree(shares, np.bincount(frame["grade"]) / len(frame))


def test_the_dots_of_a_rate_model_are_rates_for_the_curves_exposure():
    rows = pd.DataFrame({"x": [0, 0, 1, 1], "years": [10, 30, 5, 15], "cases": [1, 7, 2, 8]})
    fit = gl.glm("cases ~ x + offset(log(years))", rows, family="poisson")
    dots = gl.plot.curve(fit, at={"years": 100}).collections[-1].get_offsets()
    agree(np.asarray(dots), [[0, 100 * 8 / 40], [1, 100 * 10 / 20]])


def test_forest_says_how_to_read_a_variable_in_an_interaction(frame):
    with_it, without = (gl.plot.forest(gl.glm(f"y ~ x {sign} g", frame)) for sign in "*+")
    assert "in an interaction" in " ".join(texts(with_it.texts))
    assert "in an interaction" not in " ".join(texts(without.texts))
    summed = gl.plot.forest(gl.glm("y ~ x * C(g, Sum)", frame))
    assert "contrasts are 0" in " ".join(texts(summed.texts)).replace("\n", " ")


def test_fits_of_the_same_rows_share_their_dots():
    fits = [gl.glm("y ~ x", doses(), link=link) for link in ("logit", "probit")]
    ax = gl.plot.curve(*fits, names=["Logit", "Probit"], band=False)
    assert legend(ax) == ["Logit", "Probit"]
    assert len(ax.collections) == 1
    x, y = curves(ax)[1]
    agree(y, stats.norm.cdf(fits[1].params.iloc[0] + fits[1].params.iloc[1] * x))


def test_dose_response_of_a_curve_that_depends_on_a_factor(frame):
    fit = gl.glm("y ~ x * C(e) + I(x^2)", frame)
    ax, b = gl.plot.dose_response(fit, "x", 0), fit.params
    assert legend(ax) == ["e = 0", "e = 1"]
    for (x, y), e in zip(curves(ax), (0, 1), strict=True):
        agree(np.log(y), (b["x"] + e * b["x:C(e)[T.1]"]) * x + b["I(x ** 2)"] * x**2)
    change = pd.Series({"x": x[-1], "I(x ** 2)": x[-1] ** 2}).reindex(b.index, fill_value=0)
    reach = Z * np.sqrt(change @ fit.cov_params() @ change)
    agree(np.log(band(ax, x[-1])), change @ b + np.array([-reach, reach]))
    agree(band(ax, 0), [1, 1])


def test_roc():
    ax = gl.plot.roc(gl.glm("y ~ x", two_by_two()))
    agree(ax.lines[0].get_xydata(), [0, 0, 4 / 12, 6 / 8, 1, 1])
    assert legend(ax) == [f"AUC {(6 / 8 + 8 / 12) / 2:.3f}"]


def test_calibration_has_wilsons_intervals():
    fit = gl.glm("y ~ x", doses())
    ax = gl.plot.calibration(fit, groups=4)
    predicted = special.expit(fit.params.iloc[0] + fit.params.iloc[1] * np.arange(4))
    agree(ax.lines[0].get_xydata(), np.c_[predicted, [0.2, 0.4, 0.9, 1]])
    limits = [stats.binomtest(k, 10).proportion_ci(method="wilson") for k in (2, 4, 9, 10)]
    agree([segment[:, 1] for segment in ax.collections[0].get_segments()], limits)


def test_influence_is_that_of_least_squares(frame):
    x, y = np.c_[np.ones(len(frame)), frame["x"]], frame["amount"].to_numpy()
    hat = x @ np.linalg.pinv(x)
    leverage, residuals = np.diag(hat), y - hat @ y
    scaled = residuals / np.sqrt(residuals @ residuals / (len(y) - 2) * (1 - leverage))
    order = np.argsort(-(scaled**2) * leverage / (1 - leverage))
    ax = gl.plot.influence(gl.glm("amount ~ x", frame, family="gaussian"))
    agree(ax.collections[0].get_offsets(), np.c_[leverage, scaled][order])
    assert set(texts(ax.texts)) == set(map(str, order[:3]))


def test_likelihood_contours_and_the_textbook_iterates():
    groups = data("apache")  # a reconstruction of Dupont's sepsis data
    fit = gl.glm("deaths ~ apache", groups, trials="patients", control=gl.Control(start="zeros"))
    ax = gl.plot.likelihood(fit)
    iterates = [(0, 0), (-1.9873, 0.0997), (-2.2769, 0.1149), (-2.2903, 0.1156)]
    np.testing.assert_allclose(ax.lines[0].get_xydata()[:4], iterates, atol=5e-5, rtol=0)
    contours = ax.collections[0]
    for level, path in zip(contours.levels, contours.get_paths(), strict=True):
        a, b = path.vertices[0]
        risks = special.expit(a + b * groups["apache"])
        height = stats.binom.logpmf(groups["deaths"], groups["patients"], risks).sum()
        assert height == pytest.approx(level, abs=0.1)  # the grid is interpolated


def test_links():
    logit, probit, cloglog = gl.plot.links("logit", "probit", "cloglog").lines
    eta = logit.get_xdata()
    agree(logit.get_ydata(), 1 / (1 + np.exp(-eta)))
    agree(probit.get_ydata(), stats.norm.cdf(eta))
    agree(cloglog.get_ydata(), 1 - np.exp(-np.exp(eta)))


@pytest.mark.parametrize("name", FIGURES)
def test_global_settings_stay_and_given_axes_are_used(name):
    fit, given = gl.glm("y ~ x", doses()), Figure().add_subplot(title="Mine")
    before = mpl.rcParams.copy()
    assert FIGURES[name](fit, ax=given) is given
    assert given.get_title() == "Mine"
    gl.Report([FIGURES[name](fit)]).to_html()
    changed = {key for key in before if key != "backend" and mpl.rcParams[key] != before[key]}
    assert not changed
    with pytest.raises(gl.ModelError, match="ax="):
        FIGURES[name](fit, ax=[given])


@pytest.mark.parametrize("name", sorted(FIGURES.keys() - {"links"}))
def test_names_stay_text_and_inside_the_figure(name, frame):
    # Each of these fails to draw if it is read as mathematics.
    frame["kind"] = frame["grade"].map({0: "_a $^$", 1: "_b $^$", 2: "A long name " * 4 + "$^$"})
    frame["h"] = frame["g"] + " $^$"
    frame.index = [f"$^${k}" for k in frame.index]
    labels = {"x": "A very long label " * 5 + "$^$", "h": "h $^$", "kind": "Kind $^$"}
    ax = FIGURES[name](gl.multinomial("kind ~ x + h", frame, labels=labels))
    ax.figure.savefig(io.BytesIO(), format="png")
    assert any("$^$" in text.get_text() for text in ax.figure.findobj(Text))
    drawn, page = ax.figure.get_tightbbox(), ax.figure.bbox_inches.padded(0.01)
    assert page.contains(*drawn.min)
    assert page.contains(*drawn.max)
    if name in ("curve", "roc", "calibration"):
        assert len(legend(ax)) == 3


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        (lambda fit: gl.plot.curve(fit, x="g"), "numeric predictor"),
        (lambda fit: gl.plot.curve(fit, at={"x": 1}), "other predictors"),
        (lambda fit: gl.plot.curve(fit, at={"g": ["a", "b"]}), "one value"),
        (lambda fit: gl.plot.curve(fit, fit, names=["One"]), "names"),
        (lambda fit: gl.plot.dose_response(fit, "x", "low"), "reference"),
        (lambda fit: gl.plot.likelihood(fit, "x"), "two different"),
        (lambda fit: gl.plot.likelihood(fit, ["x", "g"]), "not a coefficient"),
        (lambda _: gl.plot.links("logistic"), "not available"),
    ],
)
def test_bad_input_is_named(frame, draw, words):
    with pytest.raises(gl.ModelError, match=words):
        draw(gl.glm("y ~ x + g", frame))


def test_small_print_does_not_squeeze_the_rows():
    fit = gl.mixed("cbind(incidence, size - incidence) ~ C(period) + (1 | herd)", data("cbpp"))
    ax = gl.plot.forest(fit)
    ax.figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_yticklabels()]
    assert not any(above.overlaps(below) for above, below in itertools.pairwise(boxes))


def drawn_points(ax):
    lines = [line for line in ax.lines if line.get_ls() == "None" and line.get_marker() in "sDo"]
    return np.ravel([line.get_xdata() for line in lines])


def test_forest_of_subgroups_has_the_counts_estimates_and_test():
    cells = {"a": ([6, 2], [10, 10]), "b": ([30, 20], [60, 60]), "c": ([0, 0], [4, 4])}
    rows = pd.concat([binary_rows([1, 0], *cell).assign(g=name) for name, cell in cells.items()])
    table = gl.subgroups(gl.glm("y ~ x", rows), "x", "g", decimal=",")
    ax = gl.plot.forest(table)
    agree(drawn_points(ax), [36 * 52 / (38 * 22), 6, 2])
    assert (ax.get_xscale(), ax.get_xlabel()) == ("log", "Odds ratio (95% CI)")
    assert texts(ax.get_yticklabels()) == ["Overall", "g", "a", "b", "c"]
    assert texts(ax.child_axes[0].get_yticklabels())[1::2] == ["6,00 (0,81–44,35)", "Not estimable"]
    test = f"{table.to_frame()['p_interaction'].iloc[1]:.3f}".replace(".", ",")
    assert {"Events/N", "58/148", "8/20", "50/120", "0/8", test} <= set(texts(ax.texts))
    assert ">" in [line.get_marker() for line in ax.lines]  # 44.35 lies beyond the axis


def test_forest_of_a_table_is_that_of_its_fits(frame):
    fit = gl.multinomial("grade ~ x + g", frame)
    direct, tabled = (
        gl.plot.forest(fit, crude=True),
        gl.plot.forest(gl.regression_table(fit, crude=True)),
    )
    agree(drawn_points(tabled), drawn_points(direct))
    assert texts(tabled.get_yticklabels()) == texts(direct.get_yticklabels())
    assert legend(tabled) == ["Crude", "Adjusted"]


def test_forest_of_a_contrast_keeps_its_scale_and_caveats():
    ax = gl.plot.forest(gl.contrast(gl.glm("y ~ x", two_by_two(), link="identity"), "x"))
    agree(drawn_points(ax), 0.4)
    assert ax.get_xscale() == "linear"
    assert "Few events" in " ".join(texts(ax.texts))


def test_forest_refuses_other_tables_and_options_that_it_would_ignore():
    fit = gl.glm("y ~ x", two_by_two())
    with pytest.raises(gl.ModelError, match="cannot draw the table"):
        gl.plot.forest(gl.standardize(fit, "x"))
    with pytest.raises(gl.ModelError, match="one table as it stands"):
        gl.plot.forest(gl.contrast(fit, "x"), alpha=0.1)


def test_a_decimal_comma_reaches_ticks_and_texts_but_not_labels():
    fit = gl.glm("y ~ x", doses(), labels={"x": "PM 2.5"})
    ax = draw_dose_response(fit._result, "x", 1.5, numbers=Style(decimal=","), managed=False)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("PM 2.5", "Odds ratio against 1,5 (95% CI)")
    ticks = "".join(texts([*ax.get_xticklabels(), *ax.get_yticklabels()]))
    assert "," in ticks
    assert "." not in ticks
