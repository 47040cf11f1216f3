"""A report's own figures, which are drawn once, against Matplotlib's `savefig`."""

import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

import glmlite as gl
from glmlite.output.formats import figures
from glmlite.output.items import Picture
from glmlite.plot import style
from glmlite.plot.table_forest import draw_table
from tests.support import simulated


def ink(picture):
    """The size of the image, the amount of its ink, and where that lies on average."""
    darkness = 1 - imread(io.BytesIO(figures.image(picture)))[..., :3].mean(axis=2)
    centre = [np.average(np.arange(len(sums)), weights=sums) for sums in map(darkness.sum, (0, 1))]
    return np.array([*darkness.shape, *centre]), darkness.sum()


@pytest.mark.parametrize("overflows", [False, True])
def test_an_own_figure_is_what_savefig_gives(overflows):
    ax = style.axes(None, 2, 1.5, managed=False)
    ax.plot([0, 1], [0, 2], clip_on=False)
    ax.set(aspect="equal", xlabel="far too long for the canvas " * 2 if overflows else "x")
    picture = Picture(ax.figure, own=True)
    (place, amount), (expected, total) = ink(picture), ink(replace(picture, own=False))
    assert place == pytest.approx(expected, abs=2)
    assert amount == pytest.approx(total, rel=0.01)


def test_a_forest_of_plain_texts_looks_like_one_of_ticks():
    table = gl.regression_table(gl.glm("y ~ x + g", simulated()))
    plain, ticks = (ink(Picture(draw_table(table, managed=m).figure)) for m in (False, True))
    assert plain[0] == pytest.approx(ticks[0], abs=6)
    assert plain[1] == pytest.approx(ticks[1], rel=0.01)
