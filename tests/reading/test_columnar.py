from datetime import date

import pandas as pd
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal
from pyarrow import feather, parquet

from glmlite.base.errors import DataError, DataWarning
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


def save(table, path):
    {".parquet": parquet.write_table, ".feather": feather.write_feather}[path.suffix](table, path)
    return path


def test_a_named_range_index_is_a_column(path):
    save(pa.Table.from_pandas(SAMPLE.set_axis(pd.RangeIndex(10, 16, 2, name="id"))), path)
    assert_frame_equal(read(path), SAMPLE.assign(id=[10, 12, 14]))
    assert read(path, columns=["id"])["id"].tolist() == [10, 12, 14]


def test_a_range_index_that_no_longer_fits_the_rows_is_not_used(path):
    save(pa.Table.from_pandas(SAMPLE.rename_axis("id")).slice(1), path)
    assert list(read(path)) == list(SAMPLE)


def test_an_ordered_dictionary_keeps_its_order(path):
    doses = pa.DictionaryArray.from_arrays([2, 0, 1], ["low", "mid", "high"], ordered=True)
    in_pandas = pd.DataFrame({"dose": pd.arrays.ArrowExtensionArray(doses)})
    for table in (pa.table({"dose": doses}), pa.Table.from_pandas(in_pandas)):
        dose = read(save(table, path))["dose"]
        assert dose.dtype == pd.CategoricalDtype(["low", "mid", "high"], ordered=True)
        assert dose.tolist() == ["high", "low", "mid"]


def test_the_order_of_a_plain_dictionary_is_no_order_of_levels(path):
    outcome = pa.array(["sick", "fine", "sick"]).dictionary_encode()
    assert_frame_equal(
        read(save(pa.table({"y": outcome}), path)), pd.DataFrame({"y": ["sick", "fine", "sick"]})
    )


def test_a_polars_enum_has_an_order_and_its_categorical_has_none(path):
    pl = pytest.importorskip("polars")
    words, levels = ["high", "low", "mid"], ["low", "mid", "high"]
    frame = pl.DataFrame({"a": words, "b": words}, {"a": pl.Enum(levels), "b": pl.Categorical})
    frame.write_parquet(path) if path.suffix == ".parquet" else frame.write_ipc(path)
    found = read(path)
    assert found["a"].dtype == pd.CategoricalDtype(levels, ordered=True)
    assert found["b"].dtype != "category"
    assert found["a"].tolist() == found["b"].tolist() == words


def test_categories_that_are_numbers_stay_categories(path):
    save(pa.Table.from_pandas(pd.DataFrame({"site": pd.Categorical([3, 1, 2])})), path)
    assert list(read(path)["site"].cat.categories) == [1, 2, 3]


@pytest.mark.parametrize(("kind", "first"), [(pa.int64(), 10**17), (pa.uint64(), 10**19)])
def test_long_identifiers_beside_a_gap_are_exact(path, kind, first):
    table = pa.table({"pair": pa.array([first + 1, None, first + 2], kind)})
    assert read(save(table, path))["pair"].tolist() == [first + 1, pd.NA, first + 2]


def test_single_precision_is_not_widened(path):
    table = pa.table({"x": pa.array([5.7, None], pa.float32())})
    assert read(save(table, path))["x"].dtype == "float32"


@pytest.mark.parametrize("write", [parquet.write_table, feather.write_feather])
def test_an_impossible_date_costs_only_its_cell(tmp_path, write):
    write(pa.table({"seen": pa.array([1, 2**30, None], pa.date32())}), tmp_path / "dates")
    with pytest.warns(DataWarning, match="impossible dates.*row 2"):
        assert read(tmp_path / "dates")["seen"].tolist() == [date(1970, 1, 2), None, None]
