"""Every example runs as a script, and every docstring's example gives what it shows."""

import doctest
import importlib
import inspect
import pkgutil
import runpy

import numpy as np
import pandas as pd
import pytest

import glmlite as gl
from tests.support import ROOT, data

# test_gallery.py runs the examples that have a page in the gallery.
GALLERY = {page.stem for page in (ROOT / "docs" / "gallery").glob("*.md")}
SCRIPTS = sorted(path.name for path in (ROOT / "examples").glob("*.py") if path.stem not in GALLERY)
MODULES = [importlib.import_module(m.name) for m in pkgutil.walk_packages(gl.__path__, "glmlite.")]
WITH_EXAMPLES = [module for module in [gl, *MODULES] if ">>>" in inspect.getsource(module)]


@pytest.mark.parametrize("script", SCRIPTS)
def test_example_runs(script, scratch, capsys):
    runpy.run_path(str(scratch / "examples" / script), run_name="__main__")
    assert capsys.readouterr().out.strip()


@pytest.mark.parametrize("module", WITH_EXAMPLES, ids=lambda module: module.__name__)
def test_docstring_examples(module, scratch):
    names = {"gl": gl, "np": np, "pd": pd} | {n: data(n) for n in ("birthwt", "lung", "ohio")}
    result = doctest.testmod(module, extraglobs=names, optionflags=doctest.NORMALIZE_WHITESPACE)
    assert result.attempted
    assert not result.failed


def test_every_public_function_has_an_example():
    public = [getattr(gl, name) for name in gl.__all__]
    public += [getattr(gl.plot, name) for name in gl.plot.__all__]
    functions = [each for each in public if callable(each) and not isinstance(each, type)]
    assert [each.__name__ for each in functions if ">>>" not in each.__doc__] == []
