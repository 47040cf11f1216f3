"""The methods paragraph and the flow of rows, written from what a fit really did."""

import platform
from collections.abc import Iterator
from importlib import metadata

from glmlite.analysis.coefficients import default_interval
from glmlite.analysis.terms import TIMES, function_of, reading_of, with_paper_labels
from glmlite.analysis.wording import (
    adjusting_design,
    estimator,
    inference_sentence,
    outcome_phrase,
    term_labels,
)
from glmlite.base.errors import listed
from glmlite.base.version import __version__
from glmlite.design.info import DesignInfo, Variable
from glmlite.design.model_frame import MISSING
from glmlite.design.ranges import figures, groups_name, quantile_state
from glmlite.fitting.result import Result
from glmlite.output.building import Field, build, label
from glmlite.output.documents import Table
from glmlite.output.items import Style
from glmlite.output.numbers import count_text


def model_paragraph(result: Result, alpha: float, ci: str | None, crude: bool) -> str:
    """What a paper's methods say of one model."""
    name = result.model.within_sentence(result.model.title)
    sentences = [
        f"We used {name}, fitted by {estimator(result)}, to model {outcome_phrase(result)}.",
        result.model.equation,
        *_predictor_sentences(result),
        *design_sentences(result),
    ]
    if result.info.effects:
        same = " and ".join(filter(None, ["rows", adjusting_design(result)]))
        inference = inference_sentence(result, ci or default_interval(result), alpha)
        sentences += [
            f"Each effect is reported as the {result.model.effect.name}.",
            *(note.cause for note in result.found if note.scope == "reading"),
            f"Crude estimates are from each predictor alone, on the same {same}." * crude,
            f"We used two-sided {result.model.within_sentence(inference)}",
        ]
    size = count_text(result.counts.cases, Style(), "observation")
    rows = count_text(missing := result.flow.excluded[MISSING], Style(), "row")
    if result.sets:
        left = f", after leaving out {rows} with values that were not imputed" * bool(missing)
        sentences.append(f"The analysis included {size}{left}.")
    elif missing:
        sentences.append(
            f"This complete-case analysis included {size}, after leaving out {rows} with missing "
            "values."
        )
    else:
        sentences.append(f"The analysis included {size}, with no missing values.")
    return " ".join(filter(None, sentences))


def _predictor_sentences(result: Result) -> Iterator[str]:
    info, model = with_paper_labels(result.info), result.model
    unreferenced = {
        place
        for term in info.effects
        if reading_of(model, term) == "levels"
        for place in term.variables
    }
    mains = [
        _describe(info, variable, place not in unreferenced)
        for place, variable in enumerate(info.variables)
    ]
    if mains:
        yield f"The {'predictor was' if len(mains) == 1 else 'predictors were'} {listed(mains)}."
    else:
        yield "The model had no predictors."
    if products := [info.term_label(t, TIMES) for t in info.effects if len(t.variables) > 1]:
        yield f"The model included the interaction{'s' * (len(products) > 1)} {listed(products)}."
    if not (model.has_constant or model.absorbs_intercept):
        yield "The model had no intercept."
    if free := term_labels(result, model.free_terms):
        yield f"The slopes of {listed(free)} were allowed to differ between the cuts."


def _describe(info: DesignInfo, variable: Variable, has_reference: bool) -> str:
    name = info.label(variable)
    if variable.reference is not None and has_reference:
        reference = variable.levels[variable.reference]
        if state := quantile_state(variable.expression, info.states):
            return f"{name} (in {groups_name(state)}; reference: {reference})"
        return f"{name} (reference: {info.level_label(variable, reference)})"
    if variable.contrasts is not None:
        return f"{name} (coded as {variable.name})"
    if variable.levels:
        return f"{name} (categorical)"
    if function_of(variable) == "rcs" and (
        knots := info.states.get(variable.name, {}).get("knots")
    ):
        return f"{name} (a restricted cubic spline with knots at {listed(figures(knots))})"
    curved = len(variable.fields) > 1 and name != variable.name
    return f"{name} (as {variable.name})" if curved else name


def design_sentences(result: Result) -> Iterator[str]:
    """Offsets, matching, weights and selection: what the name of a model does not tell."""
    roles = result.spec.roles
    if result.info.offsets:
        yield f"The offset was {' + '.join(offset.text for offset in result.info.offsets)}."
    yield from result.model.design_sentences(roles)
    yield from result.sampling.sentences(roles)
    if "freq" in roles:
        yield f"Each row was counted as often as {roles['freq'].text} says."
    yield from (note.cause for note in result.found if note.scope == "method")


def exclusions(result: Result, style: Style) -> Iterator[tuple[str, int]]:
    """Each reason for leaving rows out, with their number; missing values by column."""
    columns = "; ".join(
        f"{result.info.column_label(name)}: {count_text(rows, style)}"
        for name, rows in result.flow.missing_by_column.most_common()
    )
    for reason, rows in result.flow.excluded.items():
        yield f"{reason} ({columns})" if reason == MISSING else reason, rows


def flow_table(result: Result) -> Table:
    """The rows read, left out and analysed."""
    flow = result.flow
    records = [
        {"measure": "Rows read", "n": flow.read},
        *(
            {"measure": f"Left out for {reason}", "n": rows, "_indent": 1}
            for reason, rows in exclusions(result, Style())
        ),
        {"measure": "Rows analysed", "n": flow.analysed},
    ]
    if result.counts.cases != flow.analysed:
        records.append({"measure": "Observations in those rows", "n": result.counts.cases})
    overlap = flow.missing_by_column.total() > flow.excluded[MISSING]
    notes = ["A row can lack more than one value."] * overlap
    fields = [label(key="measure"), Field("N", "n", "count")]
    return build("Flow of rows", records, fields, notes, Style())


def versions() -> str:
    """The software behind a report."""
    libraries = ", ".join(
        f"{name} {metadata.version(name)}" for name in ("NumPy", "SciPy", "pandas", "formulaic")
    )
    return f"glmlite {__version__} on Python {platform.python_version()}, with {libraries}."
