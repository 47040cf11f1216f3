"""GENLIN with REPEATED: the tables for generalised estimating equations."""

from collections.abc import Iterator
from typing import cast

import numpy as np
import pandas as pd

from glmlite.models.gee import GeeModel
from glmlite.output.building import Field, build, label
from glmlite.output.documents import Table
from glmlite.reporting.spss import genlin
from glmlite.reporting.spss.common import Summary, how_it_ended, needing
from glmlite.results.capabilities import DATA, ROWS

model_effects = genlin.model_effects

_MOST_VISITS_SHOWN = 12
_CRITERIA = {
    "qic": "Quasi Likelihood under Independence Model Criterion (QIC)",
    "qicu": "Corrected Quasi Likelihood under Independence Model Criterion (QICC)",
}


def _model(summary: Summary) -> GeeModel:
    return cast(GeeModel, summary.result.model)


@needing(DATA)
def model_information(summary: Summary) -> Iterator[Table]:
    """What was fitted."""
    structure = {"Working Correlation Matrix Structure": _model(summary).used}
    roles = {"cluster": "Subject Effect", "time": "Within-Subject Effect"}
    yield genlin.information_table(summary.result, structure, roles)


@needing(DATA)
def correlated_data(summary: Summary) -> Iterator[Table]:
    """The clusters and their sizes."""
    model = _model(summary)
    sizes = model.sizes
    counts = {
        "Number of Subjects": sizes.clusters,
        "Measurements per Subject, Minimum": sizes.smallest,
        "Measurements per Subject, Maximum": sizes.largest,
        "Correlation Matrix Dimension": len(model.visits) or sizes.largest,
    }
    records = [{"measure": name, "n": n} for name, n in counts.items()]
    yield build(
        "Correlated Data Summary", records, [label(key="measure"), Field("N", "n", "count")]
    )


@needing(ROWS)
def criteria(summary: Summary) -> Iterator[Table]:
    """QIC, and the scale."""
    found = summary.result.criteria
    records = [{"measure": key, "_label": _CRITERIA[key], "estimate": found[key]} for key in found]
    records += [
        {"measure": "scale", "_label": "Scale", "estimate": summary.result.estimate.dispersion}
    ]
    notes = [
        "Lower is better. QIC compares working correlations or terms, and QICC terms only.",
        how_it_ended(summary.result),
    ]
    yield build("Goodness of Fit", records, [label(), Field("Value", "estimate")], notes)


@needing(ROWS)
def working_correlation(summary: Summary) -> Iterator[Table]:
    """The matrix for a cluster that has every visit."""
    model = _model(summary)
    names = list(map(str, model.visits or range(1, round(model.sizes.largest) + 1)))
    shown = names[: _MOST_VISITS_SHOWN if model.structure.needs_visits else 4]
    matrix = model.structure.of_visits(np.arange(len(shown))[None]).reshape(len(shown), -1)
    frame = pd.DataFrame(matrix, columns=[f"with_{name}" for name in shown])
    fields = [label("Measurement", "level"), *map(Field, shown, frame.columns)]
    note = f"The first {len(shown)} of {len(names):,} measurements are shown." * (shown != names)
    yield build("Working Correlation Matrix", frame.assign(level=shown), fields, [note])
