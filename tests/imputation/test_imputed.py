import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

import glmlite as gl
from tests.support import data

ORIGINAL = pd.DataFrame({"id": [7, 8, 9], "x": [1, np.nan, 3], "note": ["a", None, "a"]})
ORIGINAL.attrs = {"labels": {"x": "Dose"}, "notes": {"x": ["9 was read as missing."]}}


def sets():
    return [ORIGINAL.fillna({"x": value}) for value in (0.0, 2.0, 5.0)]


def stack(frames, numbers):
    numbered = (frame.assign(k=k) for k, frame in zip(numbers, frames, strict=True))
    return pd.concat(numbered, ignore_index=True)


def assert_holds(imputed, frames):
    assert len(imputed) == len(frames)
    for found, expected in zip(imputed, frames, strict=True):
        pd.testing.assert_frame_equal(found, expected)
        assert found.attrs == expected.attrs


def test_lists_stacks_and_pickles_hold_the_same_sets():
    imputed = gl.Imputed(iter(sets()))
    assert_holds(imputed, sets())
    assert_holds(pickle.loads(pickle.dumps(imputed)), sets())
    assert_holds(gl.Imputed(imputed.to_frame(), by="imputation"), sets())
    assert_holds(gl.Imputed(stack(sets(), [1, 2, 10]).sort_values(["id", "k"]), by="k"), sets())
    assert imputed.to_frame()["imputation"].tolist() == [1, 1, 1, 2, 2, 2, 3, 3, 3]
    assert imputed[-1]["x"][1] == 5
    assert imputed._provenance is None
    assert repr(imputed) == "Imputed: 3 sets of 3 rows and 3 columns\nStill incomplete: 'note'."


def test_polars():
    assert gl.Imputed(pl.from_pandas(stack(sets(), [1, 2, 3])), by="k")[2]["x"][1] == 5
    assert gl.Imputed([pl.from_pandas(frame) for frame in sets()])[2]["x"][1] == 5


@pytest.mark.parametrize("numbers", [[0, 1, 2, 3], ["Original data", "1", "2", "3"]])
def test_the_original_data_are_no_imputed_set(numbers):
    with pytest.warns(gl.DataWarning, match=f"Set {numbers[0]} has gaps"):
        imputed = gl.Imputed(stack([ORIGINAL, *sets()], numbers), by="k")
    assert_holds(imputed, sets())
    assert "original data" in repr(imputed)


def test_statas_long_file_has_a_column_that_only_the_original_fills():
    frames = [ORIGINAL.assign(_mi_miss=[0, 1, 0]), *(f.assign(_mi_miss=np.nan) for f in sets())]
    with pytest.warns(gl.DataWarning, match="Set 0 has gaps"):
        assert len(gl.Imputed(stack(frames, range(4)), by="k")) == 3


def test_gaps_in_a_later_set_are_told():
    with pytest.warns(gl.DataWarning, match="gaps that others fill, in 'x'"):
        assert len(gl.Imputed([*sets(), ORIGINAL])) == 4


def test_an_imputed_set_may_be_numbered_0():
    assert_holds(gl.Imputed(stack(sets(), [0, 1, 2]), by="k"), sets())


def test_sets_that_are_all_alike_are_told():
    with pytest.warns(gl.DataWarning, match="all the same"):
        gl.Imputed([sets()[0]] * 3)


def test_no_change_reaches_the_sets_or_the_users_frames():
    def spoil(frame):
        frame.loc[0, "x"], frame["new"], frame.index.name = -1, 0, "spoilt"
        frame.attrs["labels"]["x"] = "Spoilt"
        return frame

    given = sets()
    imputed = gl.Imputed(given)
    for frame in (*imputed, imputed[0], imputed.to_frame()):
        spoil(frame)
    imputed.map(spoil)
    assert_holds(given, sets())
    spoil(given[0])
    assert_holds(imputed, sets())


def test_map_keeps_labels_and_provenance():
    lung = data("lung")
    lung.attrs = {"labels": {"age": "Age"}}
    imputed = gl.impute(lung, columns=["age", "wt.loss"], m=2, iterations=1)
    names = pd.DataFrame({"sex": [1, 2], "name": ["male", "female"]})
    mapped = imputed.map(lambda frame: frame.merge(names).query("age > 70"))
    assert mapped[1].shape == ((lung["age"] > 70).sum(), 11)
    assert mapped[1].attrs == lung.attrs
    assert mapped._provenance is imputed._provenance
    assert repr(pickle.loads(pickle.dumps(mapped))) == repr(mapped)
    assert "wt.loss      14 imputed by pmm" in repr(imputed)


FIRST, SECOND, _ = sets()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gl.Imputed(FIRST), "takes a list of frames"),
        (lambda: gl.Imputed(3), "takes a list of frames"),
        (lambda: gl.Imputed([]), "two or more"),
        (lambda: gl.Imputed([ORIGINAL, FIRST]), "two or more"),
        (lambda: gl.Imputed([1, 2]), "must be a pandas"),
        (lambda: gl.Imputed(sets(), by="k"), "one stacked frame"),
        (lambda: gl.Imputed(FIRST, by="idd"), "Did you mean 'id'"),
        (lambda: gl.Imputed(ORIGINAL, by="x"), "missing in 1 row"),
        (lambda: gl.Imputed([FIRST, SECOND[:2]]), "3 and 2 rows"),
        (lambda: gl.Imputed([FIRST[:2], SECOND[1:]]), "differ in their index"),
        (lambda: gl.Imputed([FIRST, SECOND[["id", "x"]]]), "Only one of sets 1 and 2 has 'note'"),
        (lambda: gl.Imputed(stack([FIRST, SECOND[::-1]], [1, 2]), by="k"), "Sort each by 'id'"),
        (lambda: gl.Imputed(sets())["x"], "by position"),
        (lambda: gl.Imputed(sets()).map("x"), "takes a function"),
        (lambda: gl.Imputed(sets()).map(len), "must return a pandas frame"),
        (lambda: gl.Imputed(sets()).map(lambda f: f.query("x > 1")), "not imputed"),
        (lambda: gl.Imputed(sets()).map(lambda f: f.query("id > 9")), "no rows"),
        (lambda: gl.Imputed(sets()).map(lambda f: f.assign(imputation=1)).to_frame(), "already"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(gl.DataError, match=message):
        call()
