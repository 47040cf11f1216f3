"""Every release must open the files that earlier ones wrote, and predict as they did.

If one of these fails, mend the reader. The files are never to be written again.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, ndtri

import glmlite as gl
from glmlite.fitting.saving import VERSION, checksum
from tests.saving.cases import predictions

FOLDER = Path(__file__).parent
FILES = sorted(FOLDER.glob("version_*/models/*.json"))


def test_every_version_has_its_files():
    assert {path.parts[-3] for path in FILES} == {f"version_{v + 1}" for v in range(VERSION)}


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_an_old_file_predicts_as_it_did(path):
    fit, rows = gl.load(path), pd.read_csv(path.parents[1] / "rows.csv")
    recorded = json.loads((path.parents[1] / "predictions.json").read_text())
    found = predictions(fit, rows)
    for kind, expected in recorded[path.stem].items():
        assert_allclose(found[kind].to_numpy().ravel(), expected, rtol=1e-11, atol=1e-13)
    assert fit.formula in fit.summary().title


def test_the_format_means_what_the_manual_says():
    path = FOLDER / "version_1" / "models" / "logit.json"
    stored = json.loads(path.read_text())["estimate"]
    row = {"Intercept": 1, "x": 0.5, "g[T.b]": 0, "g[T.c]": 1, "e": 1}
    x, root = np.array([row[name] for _, name in stored["names"]]), stored["covariance_root"]
    eta, reach = x @ stored["values"], ndtri(0.975) * np.linalg.norm(x @ root)
    found = gl.load(path).predict(pd.DataFrame({"x": [0.5], "g": "c", "e": 1}), interval=True)
    expected = expit([eta, eta - reach, eta + reach])
    assert_allclose(found.loc[0, ["estimate", "ci_low", "ci_high"]], expected, rtol=1e-12)


def test_version_1_keeps_its_notes_and_what_is_now_refused(tmp_path):
    folder = FOLDER / "version_1" / "models"
    assert "separation by sure" in " ".join(
        gl.regression_table(gl.load(folder / "separated.json")).footnotes
    )
    document = json.loads((folder / "firth.json").read_text())
    document["model"]["vcov"] = "HC0"
    (tmp_path / "old.json").write_text(json.dumps(document | {"sha256": checksum(document)}))
    fit = gl.load(tmp_path / "old.json")
    assert fit.params.tolist() == document["estimate"]["values"]
    assert "would now be refused" in gl.contrast(fit, "x").footnotes[-1]


def test_version_1_took_durations_as_levels(tmp_path):
    document = json.loads((FOLDER / "version_1" / "models" / "logit.json").read_text())
    document["design"]["variables"][1]["levels"] = [str(pd.Timedelta(hours=h)) for h in (6, 24, 50)]
    (tmp_path / "old.json").write_text(json.dumps(document | {"sha256": checksum(document)}))
    rows = pd.DataFrame({"x": 0, "e": 0, "g": pd.to_timedelta([6, 50], "h")})
    found = gl.load(tmp_path / "old.json").predict(rows, "link")
    assert_allclose(found[1] - found[0], document["estimate"]["values"][3])


def test_version_1_gets_the_caveats_that_it_lacked():
    fit = gl.load(FOLDER / "version_1" / "models" / "weights.json")
    assert "not taken as sampling weights" in gl.regression_table(fit).footnotes[-1]
