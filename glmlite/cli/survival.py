"""`glmlite survival`."""

import io
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from glmlite.analysis.descriptive.cohort import cohort_spec, read_cohort
from glmlite.analysis.descriptive.cumulative_incidence import cumulative_incidence
from glmlite.analysis.descriptive.kaplan_meier import kaplan_meier
from glmlite.analysis.descriptive.log_rank import log_rank
from glmlite.base.errors import GlmliteError
from glmlite.base.writing import write_file
from glmlite.cli import files
from glmlite.cli.tables import as_text, read_table
from glmlite.data.frames import select
from glmlite.design.spec import OutcomeType
from glmlite.output.documents import Report, Table
from glmlite.output.formats.files import check_suffix
from glmlite.plot.event_curves import draw_survival

_PICTURES = ("png", "pdf", "svg")


def survival(options: Namespace) -> str:
    """Kaplan and Meier's curves with the log-rank test; or, for several causes, each one's risk."""
    kind = Path(options.plot or "").suffix.lower()[1:]
    if options.plot is not None and kind not in _PICTURES:
        raise GlmliteError(f"--plot writes a figure. End its name with .{', .'.join(_PICTURES)}.")
    with read_table(options, ["times", "censored", "weights", "ci", "rho"]) as (data, arguments):
        tables = _tables(options.formula, data, arguments)
    if options.plot is not None:
        figure, picture = draw_survival(tables[0], times=options.times, managed=False), io.BytesIO()
        figure.figure.savefig(picture, format=kind, dpi=300)
        write_file(options.plot, picture.getvalue())
    if options.output is not None and check_suffix(options.output) == ".csv":
        files.write_csv(pd.concat([table.to_frame() for table in tables]), options.output)
    elif options.output is not None:
        Report(tables).save(options.output)
    return as_text(Report(tables))


def _tables(formula: str, data: Any, arguments: dict[str, Any]) -> list[Table]:
    def taking(*names: str) -> dict[str, Any]:
        shared = ("censored", "freq", "levels", "reference", "labels", "alpha")
        return {name: arguments[name] for name in (*shared, *names) if name in arguments}

    def refuse(reason: str, *names: str) -> None:
        for name in (name for name in names if name in arguments):
            raise GlmliteError(f"--{name} has no effect {reason}")

    coding = {name: arguments.get(name) for name in ("event", "censored", "levels")}
    every_cause = OutcomeType(timed=True, categories=True)
    spec = cohort_spec(formula, data, every_cause, {"freq": arguments.get("freq")}, None, **coding)
    cohort = read_cohort(spec, select(data, spec.columns), quiet=True)
    if cohort.info.outcome.competing and "event" not in arguments:
        reason = "on the risks of several causes. Leave it out, or name one cause with --event."
        refuse(reason, "weights", "ci", "rho")
        refuse("here. To stratify Gray's test, add strata(x) to the formula.", "strata")
        return [cumulative_incidence(formula, data, **taking("times"))]
    curves = kaplan_meier(formula, data, **taking("times", "event", "weights", "ci"))
    if len(cohort.levels) > 1 and "weights" not in arguments:
        return [curves, log_rank(formula, data, **taking("event", "strata", "rho"))]
    refuse(
        "without a log-rank test, which needs groups and no weights. Leave it out.", "strata", "rho"
    )
    return [curves]
