"""One sample gives one fit, whatever it was saved as."""

import pandas as pd
import pyreadstat
import pytest
from pandas.testing import assert_frame_equal

import glmlite as gl


def coded(write, **options):
    """As a statistical package holds it: codes with labels."""
    labels = {"G": {1: "a", 2: "b", 3: "c"}}
    return lambda frame, name: write(
        frame.assign(G=frame["G"].map({"a": 1, "b": 2, "c": 3})),
        name,
        variable_value_labels=labels,
        **options,
    )


WRITERS = {
    "s.csv.gz": lambda frame, name: frame.to_csv(name),
    "s.csv": lambda frame, name: frame.to_csv(name, sep=";", decimal=",", encoding="utf-8-sig"),
    "s.txt": lambda frame, name: frame.to_csv(name, sep="\t", na_rep=".", encoding="utf-16"),
    "s.xlsx": lambda frame, name: frame.to_excel(name, startrow=2, startcol=1, engine="openpyxl"),
    "s.ods": lambda frame, name: frame.to_excel(name, index=False, engine="odf"),
    "s.sav": coded(pyreadstat.write_sav),
    "s.zsav": coded(pyreadstat.write_sav, compress=True),
    "s.dta": coded(pyreadstat.write_dta),
    "s.por": pyreadstat.write_por,
    "s.xpt": pyreadstat.write_xport,
    "s.parquet": pd.DataFrame.to_parquet,
    "s.feather": pd.DataFrame.to_feather,
}


@pytest.mark.parametrize("name", WRITERS)
def test_one_sample_gives_one_fit(name, run, study):
    frame = study[["y", "x", "g"]][:80].rename(columns=str.upper)
    frame.loc[3, "X"] = None
    WRITERS[name](frame, name)
    ran = run(f"fit {name} 'Y ~ X + G' --json")
    found = pd.DataFrame(ran.json()["coefficients"])
    assert_frame_equal(found, gl.glm("Y ~ X + G", frame).tidy(), rtol=1e-9)
    assert ran.err == ""
