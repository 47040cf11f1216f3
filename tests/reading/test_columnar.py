import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from glmlite.base.errors import DataError
from glmlite.data.reading import read

SAMPLE = pd.DataFrame(
    {
        "country": ["NA", "ZA", "BW"],
        "pain": pd.Categorical(["mild", "none", None], ["none", "mild"], ordered=True),
        "age": [30.5, None, 52],
    }
)


@pytest.fixture(params=["parquet", "feather"])
def path(request, tmp_path):
    path = tmp_path / f"data.{request.param}"
    getattr(SAMPLE, f"to_{request.param}")(path)
    return path


def test_values_come_as_stored(path):
    assert_frame_equal(read(path), SAMPLE)
    assert_frame_equal(read(path, columns=["age", "pain"]), SAMPLE[["age", "pain"]])


def test_a_file_cut_short(path):
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(DataError, match="cut short"):
        read(path)


def test_a_named_index_is_a_column_and_labels_are_kept(tmp_path):
    frame = SAMPLE.set_index("country")
    frame.attrs["labels"] = {"age": "Age (years)"}
    frame.to_parquet(tmp_path / "data.parquet")
    found = read(tmp_path / "data.parquet")
    assert found["country"].tolist() == ["NA", "ZA", "BW"]
    assert found.attrs["labels"] == {"age": "Age (years)"}
