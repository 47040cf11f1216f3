"""`glmlite crosstab`."""

from argparse import Namespace

from glmlite.analysis.descriptive.crosstab import crosstab as tabulated
from glmlite.cli.tables import read_table, shown


def crosstab(options: Namespace) -> str:
    """Tabulate an outcome by one exposure or several."""
    data, arguments = read_table(options, ["ci"])
    return shown(tabulated(options.formula, data, **arguments), options)
