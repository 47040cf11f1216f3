"""What the commands that tabulate a formula share: their options, their rows and their output."""

from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from glmlite.analysis.descriptive.weighted import design_spec
from glmlite.base.errors import DataError, FormulaError
from glmlite.base.wording import for_command_line
from glmlite.cli import files, values
from glmlite.cli.parts import opened
from glmlite.design.spec import read_role
from glmlite.formula.expression import Names
from glmlite.formula.parsing import columns_of, parse_formula
from glmlite.output.documents import Report, Table
from glmlite.output.formats.files import check_suffix
from glmlite.output.items import Item, Paragraph, TableData

_ROLES = ("freq", "weights", "time")


@contextmanager
def read_table(options: Namespace, own: Sequence[str]) -> Iterator[tuple[Any, dict[str, Any]]]:
    """The columns in use; and the keyword arguments that were given, with the command's `own`."""
    files.check_order(options)
    files.check_outputs([options.file], [options.output, vars(options).get("plot")])
    if options.output is not None:
        check_suffix(options.output)
    arguments = values.given(options, ["strata", "event", "freq", "alpha", *own])
    arguments |= values.naming(options) | values.reference(options) | values.survey(options)
    roles = [(name, arguments[name]) for name in _ROLES if name in arguments]
    roles += [("strata", text) for text in options.strata or ()]
    typed = values.words([options.formula], (text for _, text in roles), arguments.get("survey"))
    wanted = partial(_columns_in_use, options.formula, roles, arguments)
    with opened(options, wanted, typed, shows_notes=False) as data:
        yield data, arguments


def _columns_in_use(
    formula: str, roles: Sequence[tuple[str, str]], arguments: Mapping[str, Any], header: list[str]
) -> list[str]:
    """Checking against the header alone reports a misspelt name before a long file is parsed."""
    names, reference = Names(dict.fromkeys(header), {}), arguments.get("reference", "first")
    try:
        design = design_spec(header, arguments.get("survey"), None, None)
        used = columns_of(read_role(*role, names) for role in roles)
    except DataError as error:  # the reader would report it as a fault of the file
        raise FormulaError(error) from error
    used += design.columns if design else []
    used += [*parse_formula(formula, names, used).columns, *arguments["levels"]]
    used += [] if isinstance(reference, str) else reference
    used += values.words([formula], (), None)  # also one that `- x` takes from the dot
    return [name for name in header if name in used]


def shown(table: Table, options: Namespace) -> str:
    """Write the table if that was asked for, and give it as text."""
    if options.output is not None:
        table.save(options.output)
    return as_text(Report([table]))


def as_text(report: Report) -> str:
    """With flags in place of the keyword arguments that its notes name."""
    return f"{Report(map(_with_flags, report), title=report.title)}\n"


def _with_flags(item: Item) -> Item:
    if isinstance(item, TableData):
        return replace(item, footnotes=tuple(map(for_command_line, item.footnotes)))
    return Paragraph(for_command_line(item.text)) if isinstance(item, Paragraph) else item
