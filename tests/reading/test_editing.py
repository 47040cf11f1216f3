"""A frame that was read can be edited, as any other can."""

from pathlib import Path

import pandas as pd
import pytest

from glmlite.data.reading import read

FILES = Path(__file__).parent / "files"
WRITTEN = pd.DataFrame({"age": [30, 999], "weight": [70.5, 81.0], "sex": ["F", "M"]})


@pytest.mark.parametrize("kind", ["csv", "parquet", "feather", "sav", "dta", "xpt"])
def test_every_cell_can_be_assigned(kind, tmp_path):
    path = FILES / f"iris.{kind}"
    if not path.exists():
        path = tmp_path / f"people.{kind}"
        getattr(WRITTEN, f"to_{kind}")(path, **{"index": False} if kind == "csv" else {})
    frame = read(path)
    for name in frame:
        frame.loc[0, name] = frame[name].iloc[-1]
    assert list(frame.iloc[0]) == list(frame.iloc[-1])
    assert set(frame.attrs) == {"labels", "notes"}
