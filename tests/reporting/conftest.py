import pytest

from tests.support import simulated


@pytest.fixture
def frame():
    return simulated()
