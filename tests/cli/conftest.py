import json
import shlex
from typing import NamedTuple

import pytest

from glmlite.cli import main
from tests.support import simulated


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)

    def refusal(self):
        """The message of a run that must have failed cleanly."""
        assert (self.code, self.out, self.err.count("glmlite: error: ")) == (2, "", 1)
        return self.err


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    """A working folder with study.csv, and the frame that it holds."""
    monkeypatch.chdir(tmp_path)
    frame = simulated().round(4).assign(half=lambda f: f["set"] % 2)
    frame.to_csv("study.csv", index=False)
    return frame


@pytest.fixture
def run(capsys):
    return lambda line: Ran(main(shlex.split(line)), *capsys.readouterr())
