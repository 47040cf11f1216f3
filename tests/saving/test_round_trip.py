"""A saved or pickled fit is the same model."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import glmlite as gl
from tests.saving.cases import CASES, fit_case, predictions, sample
from tests.support import simulated

FIGURES = "llf deviance null_deviance aic bic nobs df_resid dispersion converged".split()


class SquareRoot(gl.Link):
    def link(self, mu):
        return np.sqrt(mu)

    def inverse(self, eta):
        return eta**2

    def derivative(self, eta):
        return 2 * eta


class InverseGaussian(gl.Family):
    links, support = ("log",), (0, np.inf)

    def variance(self, mu):
        return mu**3

    def deviance(self, y, mu):
        return (y - mu) ** 2 / (y * mu**2)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


def assert_same_model(copy, fit, rows):
    assert_frame_equal(copy.tidy(), fit.tidy(), check_exact=True)
    assert_frame_equal(copy.cov_params(), fit.cov_params(), check_exact=True)
    assert_array_equal(*([getattr(each, name) for name in FIGURES] for each in (copy, fit)))
    assert (copy.notes, copy.theta, repr(copy)) == (fit.notes, fit.theta, repr(fit))
    found = predictions(copy, rows)
    for kind, expected in predictions(fit, rows).items():
        assert_frame_equal(found[kind], expected, check_exact=True)


@pytest.mark.filterwarnings("ignore:The prediction is missing")
@pytest.mark.parametrize("name", CASES)
def test_a_loaded_or_unpickled_fit_is_the_same_model(name, path):
    fit, rows = fit_case(name), sample().iloc[:40]
    fit.save(path)
    text, loaded = path.read_text(), gl.load(path)
    json.loads(text, parse_constant=pytest.fail)
    assert_same_model(loaded, fit, rows)
    assert_same_model(pickle.loads(pickle.dumps(fit)), fit, rows)
    assert_same_model(pickle.loads(pickle.dumps(loaded)), fit, rows)
    estimates, summary = loaded.summary().tables[-1], fit.summary(ci="wald")
    assert estimates.to_text() == summary[estimates.title].to_text()
    loaded.save(path)
    assert path.read_text() == text


@pytest.mark.parametrize("name", ["levels", "trials", "baseline", "cumulative"])
def test_classes(name, path):
    fit = fit_case(name)
    fit.save(path)
    assert gl.load(path).predict(sample(), "class").equals(fit.predict(sample(), "class"))


def test_an_infinite_level(path):
    frame = simulated().replace({"n": {3: np.inf}})
    fit = gl.glm("y ~ C(n)", frame)
    fit.save(path)
    assert_same_model(gl.load(path), fit, frame)


def test_a_link_and_a_family_of_your_own_must_be_given_again(path):
    own = {"link": SquareRoot(), "family": InverseGaussian()}
    fit = gl.glm("z ~ e", simulated(), **own)
    fit.save(path)
    with pytest.raises(gl.ModelError, match=r'link of your own.*context=\{"link"'):
        gl.load(path, context={"family": own["family"]})
    assert_same_model(gl.load(path, context=own), fit, simulated())


def test_what_json_cannot_hold_must_be_given_again(path):
    context = {"score": lambda x, by: x.map(by), "points": {1: 0.0, 2: 1.0, 3: 5.0}}
    fit = gl.glm("y ~ score(n, points)", simulated(), context=context)
    fit.save(path)
    with pytest.raises(gl.ModelError, match="uses 'score', 'points'"):
        gl.load(path)
    assert_same_model(gl.load(path, context=context), fit, simulated())


@pytest.mark.parametrize(
    "use",
    [
        *(gl.Fit.predict, gl.Fit.residuals, gl.report, gl.anova, gl.auc, gl.hosmer_lemeshow),
        *(gl.influence, gl.validate, gl.stepwise, gl.linearity, gl.calibration),
        lambda fit: fit.history,
        lambda fit: fit.conf_int(method="profile"),
        lambda fit: gl.standardize(fit, "g"),
        lambda fit: gl.regression_table(fit, crude=True),
    ],
)
def test_what_needs_the_rows_says_so(use, path):
    fit_case("logit").save(path)
    with pytest.raises(gl.ModelError, match="needs the rows of data"):
        use(gl.load(path))


def test_analyses_of_the_coefficients_need_no_rows(path):
    fit = fit_case("logit")
    fit.save(path)
    for analyse in (lambda f: gl.hypothesis(f, "x = e"), lambda f: gl.contrast(f, "x", (0, 2))):
        found, expected = (analyse(each).to_frame() for each in (gl.load(path), fit))
        assert_allclose(found["p_value"], expected["p_value"], rtol=1e-12)


def test_the_file_holds_no_row_of_data(tmp_path, path):
    frame = simulated()
    frame.insert(0, "name", [f"Geheimüller {number}" for number in frame.index])
    frame["home"] = [f"77777777777777{number:04}" for number in frame["set"]]
    text = f"Geheim list\n{frame.to_csv(index=False)}* Geheimüller 3 withdrew\n"
    (tmp_path / "people.csv").write_bytes(text.encode("cp1252"))
    with pytest.warns(gl.DataWarning, match="Geheimüller"):
        people = gl.read(tmp_path / "people.csv").set_index("name", drop=False)
    hidden = {"x": people["x"].to_numpy(), "names": list(people["name"])}
    gl.glm("y ~ x + g", people, cluster="home", context=hidden).save(path)
    saved = path.read_text()
    assert "left out as a footnote" in saved
    assert not any(part in saved for part in ("Geheim", "77777777777777"))
    assert not any(f"{value:.12f}"[:-2] in saved for value in frame["x"])


def test_the_size_of_the_file_does_not_grow_with_the_rows(path):
    def values(rows):
        gl.conditional("y ~ rcs(x, 3) + g", simulated(rows), strata="set").save(path)
        document = json.loads(path.read_text())
        del document["fit"]["notes"]
        return json.dumps(document).count(",")

    assert values(300) == values(3000)


def test_a_pickle_holds_only_the_columns_used():
    frame = simulated().assign(name=lambda f: "Geheim" + f.index.astype(str))
    frame.attrs = {"labels": {"name": "Geheim"}, "notes": {"name": ["Geheim"]}}
    frame.loc[0, "x"] = np.nan
    fit = gl.glm("y ~ x + g", frame)
    fit.summary()  # fills whatever is cached
    content = pickle.dumps(fit)
    assert b"Geheim" not in content
    assert not any(value.tobytes() in content for value in frame["z"].to_numpy())
    pd.testing.assert_series_equal(pickle.loads(content).residuals(), fit.residuals())
