"""A Cox model of a Dask frame is that of the same rows in memory.

The test on a cluster of processes is in test_dask.py, which has one running.
"""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import glmlite as gl
from glmlite.models import partitioned_times
from tests.analysis.catalogue import words
from tests.partitions.test_dask import same_fit, split

TERMS = "x + g + e"
FORMULA = f"Surv(days, died) ~ {TERMS}"


def cohort(size):
    """Simulated, and sorted by g, so that some partitions lack a level or a stratum. Rows 500 to
    610 are incomplete, and none of the first 150 has an event."""
    rng, place = np.random.default_rng(5), np.arange(size)
    x, e = rng.normal(size=size), rng.integers(2, size=size)
    time = rng.exponential(40 * np.exp(-0.5 * x - 0.4 * e))
    died = 1 * (rng.random(size) < 0.7) * (place >= 150)
    return pd.DataFrame(
        {
            "time": time,
            "days": np.ceil(time),
            "start": np.floor(time * rng.random(size) * (place % 2)),
            "died": died,
            "cause": died * rng.integers(1, 3, size),
            "x": np.where((place >= 500) & (place < 610), np.nan, x),
            "e": e,
            "g": np.array(list("abc"))[3 * place // size],
            "site": (place + 70) * 4 // size,
            "id": place % 90,
            "n": rng.integers(1, 4, size),
            "w": rng.uniform(0.5, 2, size),
        }
    )


FRAME = cohort(1200)
CASES = {
    "breslow": (f"{FORMULA} + offset(w)", {"ties": "breslow", "freq": "n"}),
    "untied": (f"Surv(time, died) ~ {TERMS}", {"weights": "w", "vcov": "HC0"}),
    "late entry": (f"Surv(start, days, died) ~ {TERMS}", {"strata": "site", "cluster": "id"}),
    "competing": (
        f"Surv(days, cause) ~ {TERMS}",
        {"kind": "subdistribution", "event": 1, "strata": "site"},
    ),
    "firth": ("Surv(days, died) ~ x", {"method": "firth"}),
    "redundant": (f"{FORMULA} + I(2 * x)", {"strata": "g"}),
}


def same(found, expected):
    pd.testing.assert_frame_equal(found, expected, rtol=1e-8, atol=1e-10)


def both(case, frame=FRAME):
    formula, options = CASES[case]
    return [gl.cox(formula, rows, **options) for rows in (split(frame), frame)]


@pytest.mark.filterwarnings("ignore::glmlite.DataWarning")  # the notes are compared
@pytest.mark.parametrize("case", CASES)
def test_the_fit_its_risks_and_its_check(case):
    fits = both(case)
    same_fit(*fits)
    same(*(fit.predict(FRAME[::50], interval=True, times=[5, 30]) for fit in fits))
    same(*(gl.proportional_hazards(fit).to_frame() for fit in fits))


def test_the_summary_and_the_report():
    found, expected = (
        gl.cox("Surv(days, died) ~ e", rows, strata="site")
        for rows in (dd.from_pandas(FRAME, 2), FRAME)
    )
    assert str(found.summary()) == str(expected.summary())
    assert "Standardised risks by e" in words(gl.report(found, exposure="e", times=30))


def test_a_fit_that_is_large_enough_for_a_pilot_and_cells():
    frame = cohort(50_000)
    same_fit(gl.cox(FORMULA, dd.from_pandas(frame, 3)), gl.cox(FORMULA, frame))


def test_times_that_differ_by_rounding_are_tied_across_partitions():
    frame = FRAME.assign(days=FRAME["days"] * (1 + 1e-13 * FRAME.index))
    same_fit(gl.cox(FORMULA, split(frame)), gl.cox(FORMULA, FRAME))


@pytest.mark.parametrize(("time", "strata"), [("time", None), ("days", "id")])
def test_too_many_times_are_refused(time, strata, monkeypatch):
    """No partition has too many by itself."""
    monkeypatch.setattr(partitioned_times, "_MOST_TIMES", 400)
    with pytest.raises(gl.ModelError, match=r"more than 400 such times. Round the times"):
        gl.cox(f"Surv({time}, died) ~ x", split(FRAME), strata=strata)


def test_a_monotone_likelihood_is_refused():
    with pytest.raises(gl.ModelError, match=r"finite maximum.*data.compute"):
        gl.cox("Surv(days, died) ~ early", dd.from_pandas(FRAME.assign(early=FRAME.index < 150), 1))


def test_what_compares_single_rows_is_refused():
    fit = gl.cox(FORMULA, dd.from_pandas(FRAME, 2))
    for analysis in (gl.auc, gl.influence, gl.plot.proportional_hazards, type(fit).residuals):
        with pytest.raises(gl.ModelError, match=r"Dask frame.*data.compute"):
            analysis(fit)
    same(*(gl.auc(each, FRAME).to_frame() for each in (fit, gl.cox(FORMULA, FRAME))))
