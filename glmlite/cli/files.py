"""The files that a command reads and writes."""

import glob
import os
from argparse import Namespace
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from glmlite.base.errors import GlmliteError, warn
from glmlite.cli.values import listed
from glmlite.data.options import Chooser, Options, make_options
from glmlite.data.reading import read_selected
from glmlite.output.documents import Table


def reading_options(options: Namespace) -> Options:
    """The flags that say how to read a file."""
    missing = options.na_values and [value for text in options.na_values for value in listed(text)]
    return make_options(
        options.sheet, options.sep, options.decimal, options.encoding, options.header, missing
    )


def read_file(
    options: Namespace,
    wanted: Chooser,
    typed: Collection[str],
    *,
    shows_notes: bool,
    identifiers: Iterable[str] = (),
) -> pd.DataFrame:
    """The wanted columns, with the rows numbered from 1 for the messages.

    As in SPSS, a name that was `typed` finds the one column that differs only in letter case.
    Unless the command's output `shows_notes`, all of the reader's notes become warnings.
    """
    if len(input_paths(options.file)) > 1:
        raise GlmliteError(
            f"{options.file} matches several files. Name one; or, to analyse them all, add "
            "--engine dask."
        )
    reading = replace(reading_options(options), identifiers=frozenset(identifiers))
    respelt: dict[str, str] = {}

    def choose(names: list[str]) -> list[str]:
        for word in sorted(set(typed) - set(names)):
            alike = [name for name in names if name.casefold() == word.casefold()]
            if len(alike) == 1 and alike[0] not in typed:
                respelt[alike[0]] = word
        in_file = {word: name for name, word in respelt.items()}
        return [in_file.get(name, name) for name in wanted([respelt.get(n, n) for n in names])]

    frame, notes = read_selected(options.file, choose, reading)
    frame.columns = [respelt.get(name, name) for name in frame]
    for key, by_name in frame.attrs.items():
        frame.attrs[key] = {respelt.get(name, name): value for name, value in by_name.items()}
    for sentence in notes.doubts + ([] if shows_notes else notes.remarks):
        warn(sentence)
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    return frame


def write_csv(frame: pd.DataFrame, path: str) -> None:
    """Save a frame as a table's numbers are saved."""
    Table("", (), (), frame).save(path)


def input_paths(pattern: str) -> list[str]:
    """The file, or the files that a pattern matches, as absolute paths."""
    pattern = os.path.expanduser(pattern)
    found = [pattern] if os.path.exists(pattern) else glob.glob(pattern, recursive=True)
    return sorted(map(os.path.abspath, found))


def check_order(options: Namespace) -> None:
    """Refuse a formula in the place of the file."""
    if "~" in options.file[1:] and "~" not in options.formula:
        raise GlmliteError(
            f"The file comes before the formula: glmlite {options.command} FILE FORMULA."
        )


def check_outputs(inputs: Iterable[str], outputs: Sequence[str | None]) -> None:
    """Refuse, before any work, an output that is an input, a repeat or in no folder."""
    read = [Path(path).resolve() for pattern in inputs for path in input_paths(pattern)]
    written = {path: Path(os.path.realpath(os.path.expanduser(path))) for path in outputs if path}
    if "" in outputs or len(set(written.values())) < sum(path is not None for path in outputs):
        raise GlmliteError("Give each output a name of its own.")
    for name, path in written.items():
        if path.is_dir():
            raise GlmliteError(f"{name} is a folder. Name a file to write.")
        if not path.parent.is_dir():
            raise GlmliteError(f"Cannot write {name}: its folder does not exist. Create it first.")
        # A folder of Parquet parts is an input too.
        if path.exists() and any(
            source in path.parents or (source.exists() and path.samefile(source)) for source in read
        ):
            raise GlmliteError(
                f"{name} is an input, and will not be overwritten. Choose another name."
            )
