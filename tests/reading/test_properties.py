"""What holds for any file, tried by Hypothesis with a fixed seed."""

import math

import pandas as pd
import pyreadstat
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import glmlite as gl

pytestmark = pytest.mark.filterwarnings("ignore::glmlite.base.errors.GlmliteWarning")


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


CELLS = st.sampled_from(
    [
        *(
            "",
            " ",
            "0",
            "1",
            "7",
            "07",
            "-2.5",
            "250.0",
            "250.00",
            "1,250",
            "1e308",
            "-1e308",
            "inf",
        ),
        *("9" * 18, "15%", "$3", "<5", "70 kg", "NA", "-", "---", "a", "N", "Total", "Max", "Why?"),
        *("Response", '"{""ImportId"":1}"', "Note: a", '"', '"a\nb"', "\u200b", "٣"),
    ]
)
TABLES = st.builds(
    lambda sep, rows: "\n".join(map(sep.join, rows)),
    st.sampled_from(",;\t "),
    st.integers(1, 4).flatmap(
        lambda width: st.lists(
            st.lists(CELLS, min_size=width, max_size=width) | st.lists(CELLS, max_size=1),
            max_size=9,
        ).map(lambda rows: [list("wxyz"[:width]), *rows])
    ),
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={"header": st.integers(0, 2), "decimal": st.sampled_from(".,"), "na_values": CELLS},
)


@seeded(300)
@given(TABLES | st.text() | st.binary(), OPTIONS)
def test_any_text_or_bytes_give_a_frame_or_an_error_of_ours(saved, content, options):
    try:
        frame = gl.read(saved(content), **options)
    except gl.GlmliteError:
        return
    assert len(frame)


WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "txt": lambda frame, path: frame.to_csv(path, index=False, sep=";", decimal=","),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "ods": lambda frame, path: frame.to_excel(path, index=False, engine="odf"),
    "parquet": pd.DataFrame.to_parquet,
    "feather": pd.DataFrame.to_feather,
    "sav": pyreadstat.write_sav,
    "dta": pyreadstat.write_dta,
    "xpt": pyreadstat.write_xport,
}


@seeded(4)
@given(
    st.lists(st.integers(1, 6), min_size=4, max_size=4),
    st.lists(st.integers(-400, 400), min_size=2, max_size=2, unique=True),
    st.data(),
)
def test_one_table_gives_one_fit_in_every_format(tmp_path, counts, quarters, data):
    """With two doses, the slope is the log odds ratio over their difference."""
    low, high = (quarter / 4 for quarter in quarters)
    cells = [("yes", high), ("no", high), ("yes", low), ("no", low)]
    rows = [cell for cell, count in zip(cells, counts, strict=True) for _ in range(count)]
    rows = data.draw(st.permutations([*rows, ("yes", None), ("", high)]))
    frame = pd.DataFrame(rows, columns=["ill", "dose"]).assign(id=range(101, 101 + len(rows)))
    a, b, c, d = counts
    for suffix, write in WRITERS.items():
        write(frame[["id", "ill", "dose"]], path := str(tmp_path / f"table.{suffix}"))
        fit = gl.glm("ill ~ dose", gl.read(path), family="binomial")
        assert fit.nobs == sum(counts), suffix
        assert fit.params["dose"] * (high - low) == pytest.approx(math.log(a * d / b / c), abs=1e-6)
        error = math.sqrt(sum(1 / count for count in counts))
        assert fit.bse["dose"] * abs(high - low) == pytest.approx(error, rel=1e-5), suffix
