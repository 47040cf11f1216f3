"""The table of a study of 1,688 Dutch men, on a cohort simulated from its coefficients."""

import re
import runpy

import numpy as np
import pytest

import glmlite as gl
from tests.reporting.reading import headers, rows
from tests.support import ROOT

# Each predictor's reference, and its other levels with their published coefficients.
PUBLISHED = {
    "Age": ("50-54", {"55-59": 0.83, "60-64": 1.53, "65-69": 2.19, "70-78": 2.66}),
    "Smoking": ("Nonsmoker", {"Smoker": 0.47}),
    "BMI": ("<25", {"25-30": 0.41, ">30": 1.10}),
    "Urinary symptoms": ("None", {"Mild": 0.59, "Moderate": 1.22, "Severe": 2.01}),
    "Cardiac treatment": ("No", {"Yes": 0.92}),
    "COPD treatment": ("No", {"Yes": 0.64}),
}


def example(name):
    return runpy.run_path(str(ROOT / "examples" / name))


@pytest.fixture(scope="module")
def simulate():
    return example("simulate_ed.py")["simulate"]


def test_layout():
    table = example("erectile_dysfunction.py")["table"]
    assert "simulated" in table.title
    assert headers(table)[3:6] == ["Adjusted b", "Adjusted SE", "Adjusted OR (95% CI)"]
    lines = iter(zip(table.rows, rows(table), strict=True))
    for predictor, (reference, levels) in PUBLISHED.items():
        (heading, cells), *own = (next(lines) for _ in range(len(levels) + 2))
        assert (cells[0], heading.indent) == (predictor, 0)
        assert [(cells[0], line.indent) for line, cells in own] == [
            (level, 1) for level in (reference, *levels)
        ]
        assert sum(int(cells[1].replace(",", "")) for _, cells in own) == 1688
        assert own[0][1][3:6] == ["", "", "Reference"]
        for _, cells in own[1:]:
            shape = r"\d\.\d\d \d\.\d\d \d+\.\d \(\d+\.\d–\d+\.\d\)"
            assert re.fullmatch(shape, " ".join(cells[3:6]))
    assert next(lines, None) is None


def test_the_data_file_is_what_the_generator_gives(simulate):
    written = (ROOT / "examples" / "data" / "ed.csv").read_text()
    assert simulate(1688, 1).to_csv(index=False, lineterminator="\n") == written


def test_a_large_simulation_recovers_the_coefficients(simulate):
    fit = gl.glm(
        "ed ~ age + smoker + bmi + luts + cardiac + copd",
        simulate(500_000, 0),
        levels={"luts": ["None", "Mild", "Moderate", "Severe"]},
    )
    published = [b for _, levels in PUBLISHED.values() for b in levels.values()]
    assert fit.bse[1:].max() < 0.03
    assert (np.abs(fit.params[1:] - published) < 3 * fit.bse[1:]).all()
