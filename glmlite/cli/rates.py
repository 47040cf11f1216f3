"""`glmlite rates`."""

from argparse import Namespace

from glmlite.analysis.descriptive.rates import rates as tabulated
from glmlite.base.errors import GlmliteError
from glmlite.cli import values
from glmlite.cli.tables import read_table, shown


def rates(options: Namespace) -> str:
    """Tabulate incidence rates, and compare or standardise them."""
    standard = _standard(options) if options.standard else None
    with read_table(options, ["time", "per", "censored"]) as (data, arguments):
        table = tabulated(options.formula, data, standard=standard, **arguments)
    return shown(table, options)


def _standard(options: Namespace) -> dict[tuple[str, ...], float]:
    """The size comes last, since a level such as `>=65` may have an equals sign of its own."""
    sizes = {}
    for pair in options.standard:
        levels, _, size = pair.rpartition("=")
        if (key := tuple(values.listed(levels))) in sizes:
            raise GlmliteError(f"--standard names {levels!r} twice. Keep one.")
        try:
            sizes[key] = float(size if key else "")
        except ValueError:
            raise GlmliteError(f"--standard takes LEVEL=SIZE, not {pair!r}.") from None
    return sizes
