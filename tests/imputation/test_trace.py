import io

import pytest
from matplotlib.figure import Figure

import glmlite as gl
from glmlite.plot.trace import trace
from tests.support import data


@pytest.fixture(scope="module")
def imputed():
    students = data("students")
    students.attrs = {"labels": {"Pulse": "Pulse in $ and $"}}
    return gl.impute(students, m=3, iterations=4)


def test_a_row_of_panels_for_each_column(imputed):
    figure = trace(imputed).figure
    figure.savefig(io.BytesIO(), dpi=30)
    assert [ax.get_title(loc="left") for ax in figure.axes] == [
        *["Smoke: share of Never", "Smoke: share of Occas", "Sex: share of Male"],
        *["Pulse in $ and $: mean", "Pulse in $ and $: SD"],
    ]


def test_the_lines_end_at_the_means_of_the_imputed_values(imputed):
    ax = Figure().add_subplot()
    assert trace(imputed, "Pulse", ax=ax) is ax
    means = [frame["Pulse"][data("students")["Pulse"].isna()].mean() for frame in imputed]
    assert [line.get_ydata()[3] for line in ax.lines] == pytest.approx([*means, sum(means) / 3])


def test_refusals(imputed):
    with pytest.raises(gl.ModelError, match="No value of 'Age'"):
        trace(imputed, ["Age"])
    with pytest.raises(gl.ModelError, match="room for one column"):
        trace(imputed, ax=Figure().add_subplot())
    with pytest.raises(gl.ModelError, match="imputed elsewhere"):
        trace(gl.Imputed(list(imputed)))
