import sys

import pytest

from tests.support import simulated


@pytest.fixture
def frame():
    return simulated()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
