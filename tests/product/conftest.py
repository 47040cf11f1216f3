import shutil

import matplotlib.pyplot as plt
import pytest

from tests.support import ROOT


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """A working folder with a copy of the examples, as a clone has them."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    plt.close("all")
