"""What any result of any analysis must satisfy."""

import dask.dataframe as dd
import numpy as np
import pandas as pd

import glmlite as gl


def check_refusal(error):
    cause, _, remedy = str(error).partition(". ")
    assert len(cause) > 20, error
    assert len(remedy) > 8, error
    assert "⟦" not in str(error)


def check_numbers(frame):
    assert not any(str(column).startswith("_") for column in frame)
    numbers = frame.select_dtypes("number").astype(float)
    assert numbers.empty or np.isfinite(numbers.to_numpy()).any()
    for name, (low, high) in {"p_value": (0, 1), "std_error": (0, 1e3)}.items():
        assert name not in numbers or numbers[name].dropna().between(low, high).all(), name
    if "ratio" in numbers:
        logs = numbers[numbers["ratio"].notna()]
        np.testing.assert_allclose(logs["ratio"], np.exp(logs["estimate"]))
    if "ci_low" in numbers:
        assert not (numbers["ci_low"] > numbers["estimate"] + 1e-12).any()
        assert not (numbers["ci_high"] < numbers["estimate"] - 1e-12).any()
        assert numbers["ci_low"].notna().any()


def check_text(text):
    assert not {"nan", "None", "inf"} & set(text.split()), text
    assert "⟦" not in text


def check_result(found):
    if isinstance(found, gl.GlmliteError):
        check_refusal(found)
    elif isinstance(found, gl.Fit):
        assert np.isfinite([found.params, found.bse]).all()
        check_numbers(found.tidy())
        check_text(" ".join(found.notes))
    elif isinstance(found, gl.Table | gl.Report):
        for table in found.tables if isinstance(found, gl.Report) else [found]:
            check_numbers(table.to_frame())
            check_text(" ".join([table.title, *table.footnotes]))
    elif isinstance(found, pd.Series | pd.DataFrame):
        assert np.isfinite(found.to_numpy(dtype=float)).all()
    elif isinstance(found, dd.Series | dd.DataFrame):
        check_result(found.compute())
    elif isinstance(found, str):
        check_text(found)
    else:
        assert np.isfinite([found.get_xlim(), found.get_ylim()]).all()
