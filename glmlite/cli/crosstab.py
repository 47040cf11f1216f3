"""`glmlite crosstab`."""

from argparse import Namespace

from glmlite.analysis.descriptive.crosstab import crosstab as tabulated
from glmlite.cli.tables import read_table, shown


def crosstab(options: Namespace) -> str:
    """Tabulate an outcome by one exposure or several."""
    with read_table(options, ["ci"]) as (data, arguments):
        table = tabulated(options.formula, data, **arguments)
    return shown(table, options)
