import shutil

import pytest

from glmlite.models.registry import MODELS
from tests.support import ROOT


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """A working folder with a copy of the examples, as a clone has them."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    registered = dict(MODELS)
    yield tmp_path
    for key in MODELS.keys() - registered:  # the manual adds a toy model
        del MODELS[key]
