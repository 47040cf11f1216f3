"""Running a command: results to standard output, and one short message for whatever goes wrong."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

from glmlite.base.deferred import Deferred
from glmlite.base.errors import GlmliteError, GlmliteWarning
from glmlite.base.wording import for_command_line

BAD_INPUT = 2
INTERRUPTED = 130
CLOSED_PIPE = 141

# This loads pandas. It waits until `main` runs, so that Ctrl-C is quiet in that second too.
_arguments = Deferred("glmlite.cli.arguments")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console that lacks a character shows its code
            stream.reconfigure(errors="backslashreplace")
    try:
        _print(_run(sys.argv[1:] if arguments is None else arguments))
    except GlmliteError as error:
        _tell("error", error)
        return BAD_INPUT
    except MemoryError:
        _tell("error", "Out of memory. Split the file into parts, and use --engine dask.")
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        return CLOSED_PIPE
    return 0


def _run(arguments: Sequence[str]) -> str:
    """Do the work and write any files. Printing comes last, so a closed pipe loses none of them."""
    try:
        options = _arguments.parse(arguments)
    except SystemExit:  # argparse has printed the help or the version
        return ""
    with warnings.catch_warnings():
        warnings.simplefilter("always", GlmliteWarning)
        warnings.showwarning = partial(_show_warning, set())
        return str(getattr(Deferred(f"glmlite.cli.{options.command}"), options.command)(options))


def _print(text: str) -> None:
    try:
        # Unbuffered, one long write could stop short with no error.
        sys.stdout.writelines(text.splitlines(keepends=True))
        sys.stdout.flush()
    except OSError as error:
        # Python flushes once more on its way out, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise
        raise GlmliteError(f"Cannot write the output: {error.strerror}.") from error


def _show_warning(told: set[str], message: Warning | str, *_: Any, **__: Any) -> None:
    """Each is told once, though several tables may read the same rows."""
    if str(message) not in told:
        told.add(str(message))
        _tell("warning", message)


def _tell(kind: str, message: object) -> None:
    print(f"glmlite: {kind}: {for_command_line(message)}", file=sys.stderr)
