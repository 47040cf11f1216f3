"""Running a command: results to standard output, and one short message for whatever goes wrong."""

import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from glmlite.base.errors import GlmliteError, GlmliteWarning
from glmlite.cli import commands
from glmlite.cli.arguments import parser

BAD_INPUT = 2
INTERRUPTED = 130
CLOSED_PIPE = 141

_FLAGS = (
    "family link event trials weights freq cluster method vcov baseline kind strata sheet sep "
    "decimal encoding header na_values max_iter learning_rate batch_size by columns"
).split()
_KEYWORD = re.compile(rf"""(?<![\w.])({"|".join(_FLAGS)})=(?:"([^"]*)"|'([^']*)'|(\d+)|\.\.\.)?""")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console that lacks a character shows its code
            stream.reconfigure(errors="backslashreplace")
    try:
        options = parser().parse_args(arguments)
        with warnings.catch_warnings():
            warnings.simplefilter("always", GlmliteWarning)
            warnings.showwarning = _show_warning
            getattr(commands, options.command)(options)
        sys.stdout.flush()
    except GlmliteError as error:
        print(f"glmlite: error: {_with_flags(str(error))}", file=sys.stderr)
        return BAD_INPUT
    except MemoryError:
        print("glmlite: error: out of memory. For a large file try --engine dask.", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more on its way out, and would complain of the same pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return CLOSED_PIPE
    return 0


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"glmlite: warning: {_with_flags(str(message))}", file=sys.stderr)


def _with_flags(message: str) -> str:
    """Spell a remedy's keyword arguments as the flags that mirror them."""

    def flag(found: re.Match[str]) -> str:
        value = next(filter(None, found.groups()[1:]), "")
        shown = value if re.fullmatch(r"[\w.-]*", value) else f'"{value}"'
        return f"--{found[1].replace('_', '-')} {shown}".rstrip()

    message = re.sub(r"control=gl\.Control\((\w+)=[^)]*\)", r"\1=", message)
    message = re.sub(r"call \w+\(\.\.\., ([^)]*)\)", r"use \1", message)
    message = re.sub(r"\b(multinomial|ordinal|conditional)\(\)", r"--model \1", message)
    message = re.sub(r"levels=\{'([^']*)': \[\.\.\.\]\}", r"--levels \1=LOW,...,HIGH", message)
    return _KEYWORD.sub(flag, message.replace('conf_int(method="profile")', "--ci profile"))
