"""What plot.survival draws is what the tables and the data say."""

import numpy as np
import pytest

import glmlite as gl
from tests.analysis.catalogue import close
from tests.models.test_cox import LUNG, MGUS, in_two

FORMULA = "Surv(time, died) ~ sex"


def drawn(ax, gid):
    return [each for each in (*ax.lines, *ax.texts) if each.get_gid() == gid]


def heights(ax, time):
    curves = [line.get_data() for line in drawn(ax, "curve")]
    return [y[np.searchsorted(x, time, side="right") - 1] for x, y in curves]


def test_curves_marks_and_numbers_at_risk():
    table = gl.kaplan_meier("Surv(start, time, died) ~ sex", in_two(LUNG), times=365)
    ax, survival = gl.plot.survival(table), table.to_frame().query("measure == 'survival'")
    close(heights(ax, 365), survival["estimate"])
    close(heights(gl.plot.survival(table, kind="risk"), 365), 1 - survival["estimate"])
    groups = [rows for _, rows in LUNG.groupby("sex")]
    for marks, rows in zip(drawn(ax, "censored"), groups, strict=True):
        close(marks.get_xdata(), np.unique(rows.query("died == 0")["time"]))
    expected = [(t, str((rows["time"] >= t).sum())) for rows in groups for t in ax.get_xticks()]
    assert [(text.xy[0], text.get_text()) for text in drawn(ax, "at_risk")] == expected


def test_the_numbers_stand_under_their_ticks_and_within_the_figure():
    with pytest.warns(gl.DataWarning):
        ax = gl.plot.survival(gl.kaplan_meier("Surv(etime, event) ~ sex", MGUS, event=1))
    ax.figure.draw_without_rendering()
    for text in drawn(ax, "at_risk"):
        centre = np.mean(text.get_window_extent().intervalx)
        assert abs(centre - ax.transData.transform((text.xy[0], 0))[0]) < 1
    boxes = [text.get_window_extent() for text in (*ax.texts, ax.xaxis.label)]
    assert all(box.count_overlaps(boxes) == 1 and min(box.x0, box.y0) >= 0 for box in boxes)
    assert "overstates" in ax.texts[-1].get_text()


@pytest.mark.parametrize("options", [{}, {"cluster": "id", "weights": "n"}])
def test_a_fit_gives_the_risks_and_limits_of_standardize(options):
    fit = gl.cox(f"{FORMULA} + age + strata(old)", LUNG, **options)
    ax = gl.plot.survival(fit, by="sex", kind="risk", times=[365])
    risks = gl.standardize(fit, "sex", times=365).to_frame().query("measure == 'risk'")
    close(heights(ax, 365), risks["estimate"])
    corners = [np.vstack([path.vertices for path in band.get_paths()]) for band in ax.collections]
    close([xy[:, 1].max() for xy in corners], risks["ci_high"])


def test_each_stratum_is_drawn_to_the_end_of_its_own_follow_up():
    fit = gl.cox("Surv(time, died) ~ age + strata(sex)", LUNG)
    ax = gl.plot.survival(fit, by="sex")
    expected = [fit.predict(LUNG.assign(sex=sex), "survival", times=500).mean() for sex in (1, 2)]
    close(heights(ax, 500), np.ravel(expected))
    assert [line.get_xdata().max() for line in drawn(ax, "curve")] == [1022, 965]
    assert all(band.get_paths() for band in ax.collections)


def test_competing_risks():
    table = gl.cumulative_incidence("Surv(etime, event) ~ sex", MGUS, times=120)
    risks = table.to_frame().query("measure == 'risk'")["estimate"]
    close(heights(gl.plot.survival(table), 120), risks)
    close(heights(gl.plot.survival(table, outcome=2), 120), risks[2:])
    with pytest.raises(gl.ModelError, match="is not survival"):
        gl.plot.survival(table, kind="survival")


def test_what_cannot_be_drawn():
    for cause, x in {
        "needs a fit from cox": gl.log_rank(FORMULA, LUNG),
        "are for a fit": gl.kaplan_meier(FORMULA, LUNG),
        "times to an event": gl.glm("died ~ sex", LUNG),
        "other events compete": gl.cox("Surv(etime, event) ~ sex", MGUS, event=1),
        "a row for each person": gl.cox("Surv(start, time, died) ~ sex", in_two(LUNG)),
    }.items():
        with pytest.raises(gl.ModelError, match=cause):
            gl.plot.survival(x, by="sex")
