"""One model's lines with their numbers: the estimates, the counts, and a test of each term."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from glmlite.analysis.coefficients import coefficients, default_interval
from glmlite.analysis.counts import has_events, level_counts, total_counts
from glmlite.analysis.joint_tests import joint_test
from glmlite.analysis.lines import (
    Line,
    group_title,
    is_comparable,
    line_names,
    outcome_groups,
    term_lines,
)
from glmlite.analysis.terms import TIMES, curve_name, reading_of, with_paper_labels
from glmlite.analysis.units import Points, curve_column, curve_contrast, scaled, step_of
from glmlite.base.arrays import Floats
from glmlite.data.levels import Level
from glmlite.design.info import Term, Variable
from glmlite.design.labels import Label, Unit, paper_label
from glmlite.design.ranges import figures
from glmlite.fitting.result import Result, Sampled
from glmlite.models.protocol import Model
from glmlite.output.building import Record


class Key(NamedTuple):
    """What joins a line across models. `a:b` meets `b:a`, and `C(a)` meets a text column `a`."""

    group: str
    variables: frozenset[tuple[str, bool]]
    levels: frozenset[tuple[str, str]]


Lines = dict[Key, dict[str, Any]]


@dataclass(frozen=True)
class Request:
    """What all the models of a table share.

    It may be of `chosen` terms only, and have tests of `trend`. `units` are those displayed, of
    which the user has `given` some. `points` are the values to compare on each column's curve.
    The groups of the `unranged` variables are named without their ranges.
    """

    chosen: bool = False
    trend: bool = False
    given: Mapping[str, Unit] = field(default_factory=dict)
    units: Mapping[str, Unit] = field(default_factory=dict)
    points: Mapping[str, Points] = field(default_factory=dict)
    unranged: frozenset[str] = frozenset()
    decimal: str = "."


def model_lines(
    result: Result,
    alpha: float,
    ci: str | None,
    terms: Sequence[Term],
    request: Request | None = None,
) -> Lines:
    """A record for each line of some terms, with one p-value for each term.

    `_kind` is that of a `Line`, or `no estimate`, and then `_word` stands in its place. The numbers
    are those displayed, and `_label` is the `_name` with the `_unit` that they are for. A `_curve`
    has the estimate of two points on it, beside the test of all its coefficients.
    """
    request, info = request or Request(), result.info
    model = replace(result.model, info=with_paper_labels(info, request.decimal, request.units))

    def worded(variable: Variable, level: Level) -> str:
        ranged = variable.name not in request.unranged
        return info.level_label(variable, level, request.decimal) if ranged else str(level)

    method = default_interval(result) if ci is None else ci
    readings = {term: reading_of(model, term) for term in terms}
    shown = [term for term, reading in readings.items() if reading not in ("curve", "varies")]
    places = model.places_of(*shown).tolist()
    rows = coefficients(result, alpha, method, places).set_axis(places).to_dict("index")
    counts = _counts(result)
    records = {}
    for outcome in outcome_groups(model):
        for term, reading in readings.items():
            label = _term_label(result, model, term, request)
            for line in term_lines(model, term, outcome, TIMES, worded):
                if reading == "curve" and line.indented:
                    continue
                record = _named(model, line, outcome, label)
                record |= _cases(model, line, outcome, counts)
                if reading == "curve":
                    record |= {"_kind": "no estimate", "_word": curve_name(model.info, term)}
                    record |= _on_curve(result, line, label, alpha, request)
                elif line.kind == "coefficient" and line.places[0] in rows:
                    record |= _in_units(result, term, rows[line.places[0]], request)
                elif line.kind == "coefficient":
                    record |= {"_kind": "no estimate", "_word": "Varies"}
                if line.kind == "heading" and reading == "levels":
                    record["_label"] += " (no reference level)"
                elif line.kind == "heading" and reading != "varies" and is_comparable(result, line):
                    test = "wald" if method == "wald" else "lr"
                    record |= joint_test(result, np.array(line.places), test).record()
                records[_key(model, line, record["_group"])] = record
    return records


def frame_record(line: Record) -> dict[str, Any]:
    """A line as `to_frame()` has it: for one unit unless the user gave another, and with no
    estimate for a curve."""
    kept = {name: value for name, value in line.items() if not name.startswith("_")}
    changed = line.get("_frame", {})
    return {name: value for name, value in (kept | changed).items() if value is not None}


def _term_label(result: Result, worded: Model, term: Term, request: Request) -> Label:
    if term.variables[1:]:
        return Label(worded.info.term_label(term, TIMES))
    variable = result.info.variables[term.variables[0]]
    return paper_label(result.info, variable, request.decimal, request.units.get(variable.name))


def _named(model: Model, line: Line, outcome: str | None, label: Label) -> dict[str, Any]:
    return {
        **line_names(model, line, outcome),
        "_term": line.term,
        "_label": line.label if line.indented else label.in_table,
        "_name": replace(label, unit="").in_prose,
        "_unit": "" if line.indented else label.unit,
        "_indent": line.indented,
        "_strong": not line.indented,
        "_group": group_title(model, outcome),
        "_kind": line.kind,
        "_word": "Reference" if line.kind == "reference" else "",
    }


def _in_units(result: Result, term: Term, row: Record, request: Request) -> dict[str, Any]:
    shown, given = (step_of(result.info, term, units) for units in (request.units, request.given))
    stated = {"per": given} if given != 1 else {}
    hidden = {"_frame": scaled(row, given)} if shown != given else {}
    return {**row, **scaled(row, shown), **stated, **hidden}


def _on_curve(
    result: Result, line: Line, label: Label, alpha: float, request: Request
) -> dict[str, Any]:
    info, column = result.info, curve_column(result, line.term)
    if column is None or (points := request.points.get(column)) is None:
        return {}
    if (found := curve_contrast(result, line.term, line.places, points.values, alpha)) is None:
        return {}
    unit = "{1} against {0}".format(*figures(points.values.tolist(), request.decimal))
    # The points are values of the column, also where the curve is in its logarithm.
    name = label.name if line.term.name in info.labels else info.column_label(column)
    words = {"_label": f"{name}, {unit}", "_name": name, "_unit": unit, "_word": ""}
    words["_points"] = points.name
    return found | words | {"_kind": "coefficient", "_curve": True, "_frame": dict.fromkeys(found)}


def _key(model: Model, line: Line, group: str) -> Key:
    def name(variable: Variable) -> str:
        return variable.expression.column or variable.name

    variables = [model.info.variables[place] for place in line.term.variables]
    parts: Sequence[tuple[Variable, str]] = ()
    if line.level is not None:
        parts = [(variables[0], str(variables[0].levels[line.level]))]
    elif line.indented:
        parts = model.parameters[line.places[0]].parts
    return Key(
        group,
        frozenset((name(variable), bool(variable.levels)) for variable in variables),
        frozenset((name(variable), level) for variable, level in parts),
    )


def _counts(result: Result) -> dict[int, Floats]:
    """For each variable, its counts at each level; for a numeric one, in all."""
    if not isinstance(result, Sampled):
        return {}
    everyone = dict.fromkeys(range(len(result.info.variables)), total_counts(result)[:, None])
    shown = None if result.model.against is not None or has_events(result) else 1
    return {place: each[:shown] for place, each in (everyone | level_counts(result)).items()}


def _cases(
    model: Model, line: Line, outcome: str | None, counts: Mapping[int, Floats]
) -> dict[str, float]:
    """The N and events of a main effect's line."""
    place, *partners = line.term.variables
    if not counts or partners or (model.info.variables[place].levels and line.level is None):
        return {}
    n, *events = np.round(counts[place][:, line.level or 0], 6).tolist()
    if model.outcome_type.timed:
        return dict(zip(("n", "events", "person_time"), (n, *events), strict=True))
    which = list(map(str, model.categories)).index(str(outcome)) if len(events) > 1 else 0
    return {"n": n, "events": events[which]} if events else {"n": n}
