"""`glmlite describe`."""

from argparse import Namespace
from functools import partial
from typing import Any

from glmlite.analysis.descriptive.columns import columns_table
from glmlite.analysis.descriptive.table1 import table1
from glmlite.analysis.descriptive.weighted import design_spec
from glmlite.base.errors import DataError, FormulaError, GlmliteError
from glmlite.cli import files, values
from glmlite.cli.parts import opened
from glmlite.output.formats.files import check_suffix


def describe(options: Namespace) -> str:
    """List a file's columns; or, given any of its options, make Table 1."""
    files.check_outputs([options.file], [options.output])
    if options.output is not None:
        check_suffix(options.output)
    columns, roles = values.listed(options.columns), values.given(options, ["by", "freq"])
    switches = {name: getattr(options, name) for name in ("median", "smd", "tests")}
    kinds = {name: values.listed(getattr(options, name)) for name in ("categorical", "continuous")}
    arguments: dict[str, Any] = roles | switches | kinds | values.naming(options)
    arguments |= {"weights": options.weights, "survey": None} | values.survey(options)
    is_table1 = any(arguments.values())
    if options.engine == "dask" and not is_table1:
        raise GlmliteError(
            "--engine dask makes Table 1, and cannot list the columns. Add an option of Table 1, "
            "such as --by; or name one part, and leave out --engine dask."
        )
    wanted = partial(_wanted, columns, list(roles.values()), arguments)
    with opened(options, wanted, [*columns, *roles.values()], shows_notes=not is_table1) as data:
        if is_table1:
            table = table1(data, columns=columns or None, **arguments)
        else:
            table = columns_table(data, options.file)
    if options.output is not None:
        table.save(options.output)
    return f"{table}\n"


def _wanted(
    columns: list[str], roles: list[str], arguments: dict[str, Any], names: list[str]
) -> list[str]:
    """Those of the file's `names` to read."""
    if not columns:
        return names
    try:
        spec = design_spec(names, arguments["survey"], arguments["weights"], None)
    except DataError as error:  # the reader would report it as a fault of the file
        raise FormulaError(error) from error
    design = [name for name in spec.columns if name not in columns + roles] if spec else []
    return [*columns, *roles, *design]
