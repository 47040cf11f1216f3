"""What needs a process of its own: pipes, signals and the console's encoding."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import glmlite as gl

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes and signals")


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-m", "glmlite", *arguments], **pipes | options)


@pytest.mark.parametrize("line", ["", "--help", "fit -h", "predict --help", "describe --help"])
def test_help(line, run):
    code, out, err = run(line)
    assert (code, out[:14], err) == (0, "usage: glmlite", "")


def test_version(run):
    assert run("--version").out == f"glmlite {gl.__version__}\n"


def test_a_console_without_accents():
    plain = os.environ | {"PYTHONIOENCODING": "ascii"}
    process = start("fit", "study.csv", "y ~ x", "--labels", "x=Größe", env=plain)
    out, err = process.communicate()
    assert (process.returncode, err) == (0, b"")
    assert rb"Gr\xf6\xdfe" in out


@posix_only
def test_a_closed_pipe_is_quiet_and_loses_no_file():
    reading, writing = os.pipe()
    os.close(reading)
    process = start("fit", "study.csv", "y ~ x", "--save", "model.json", stdout=writing)
    os.close(writing)
    assert (process.communicate()[1], process.returncode) == (b"", 141)
    assert Path("model.json").exists()


@posix_only
def test_ctrl_c_is_quiet_and_writes_nothing():
    endless = "--method gradient --learning-rate 1e-12 --max-iter 100000000 --progress"
    process = start(
        *("fit", "study.csv", "y ~ x", "--save", "model.json", *endless.split()),
        # A test run in the background would pass on its deafness to the signal.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert b"Fitting" in process.stderr.read(200)
    process.send_signal(signal.SIGINT)
    out, err = process.communicate()
    assert (process.returncode, out, os.listdir()) == (130, b"", ["study.csv"])
    assert b"Traceback" not in err
