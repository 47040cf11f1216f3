"""The methods paragraph and the flow of rows, written from what a fit really did."""

import platform
from collections.abc import Iterator, Sequence
from importlib import metadata

from glmlite.base.errors import counted
from glmlite.base.version import __version__
from glmlite.design.sample import MISSING
from glmlite.design.spec import Spec, Variable
from glmlite.inference.coefficients import default_interval
from glmlite.inference.result import Result
from glmlite.tables import wording
from glmlite.tables.building import Field, build, label
from glmlite.tables.model import Style, TableData


def methods_paragraph(result: Result, alpha: float, ci: str | None) -> str:
    """The statistical methods of a paper."""
    return " ".join(_sentences(result, alpha, ci or default_interval(result)))


def _sentences(result: Result, alpha: float, ci: str) -> Iterator[str]:
    spec, roles, name = result.spec, result.request.roles, wording.model_name(result)
    name = name if name.startswith("Poisson") else name[0].lower() + name[1:]
    yield (
        f"We modelled {wording.outcome_phrase(result)} by {name}, fitted by "
        f"{wording.estimator(result)}."
    )
    yield from filter(None, [wording.equation(result)])
    mains = [
        _describe(spec, spec.variables[t.variables[0]])
        for t in spec.effects
        if len(t.variables) == 1
    ]
    if mains:
        yield f"The {'predictor was' if len(mains) == 1 else 'predictors were'} {_listed(mains)}."
    if products := [
        spec.term_label(term, " × ") for term in spec.effects if len(term.variables) > 1
    ]:
        yield f"The model included the interaction{'s' * (len(products) > 1)} {_listed(products)}."
    if result.model.kind == "ordinal" and result.model.slopes_differ:
        free = [
            spec.term_label(term, " × ")
            for term in spec.effects
            if term.name not in result.model.parallel
        ]
        yield f"The slopes of {_listed(free)} were allowed to differ between the cuts."
    if spec.offsets:
        yield f"The offset was {' + '.join(offset.text for offset in spec.offsets)}."
    if result.model.kind == "conditional":
        yield f"Matched sets were defined by {roles['strata'].text}."
    elif result.recipe.sampling == "survey":
        words = {
            "weights": "weights",
            "strata": "strata",
            "psu": "primary sampling units",
            "subset": "the subpopulation",
        }
        parts = [f"{word} {roles[role].text}" for role, word in words.items() if role in roles]
        yield f"The survey design had {_listed(parts or ['equal weights'])}."
    elif "weights" in roles:
        yield f"Rows were weighted by {roles['weights'].text}."
    if "freq" in roles:
        yield f"Each row stood for the number of cases in {roles['freq'].text}."
    effect = wording.effect_names(result)[0]
    sentence = wording.inference_sentence(result, ci, alpha)
    sentence = sentence if sentence.startswith("Wald") else sentence[0].lower() + sentence[1:]
    yield f"Each effect is reported as the {effect}, with two-sided {sentence}"
    missing = result.flow.excluded[MISSING]
    analysed = counted(result.counts.cases, "case")
    if missing:
        yield (
            f"The analysis was of complete cases: {analysed}, after leaving out "
            f"{counted(missing, 'row')} with missing values."
        )
    else:
        yield f"The analysis included {analysed}, with no missing values."
    yield f"It was done with glmlite {__version__}."


def _describe(spec: Spec, variable: Variable) -> str:
    name, state = spec.label(variable), spec.states.get(variable.name, {})
    if variable.reference is not None and spec.has_intercept:
        return f"{name} (categorical; reference {variable.levels[variable.reference]})"
    if variable.levels:
        return f"{name} (categorical)"
    if variable.name.startswith("rcs(") and len(variable.expression.columns) == 1:
        knots = _listed([f"{knot:.4g}" for knot in state["knots"]])
        return (
            f"{spec.column_label(variable.expression.columns[0])} (a restricted cubic "
            f"spline with knots at {knots})"
        )
    return name


def _listed(items: Sequence[str]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"


def flow_table(result: Result) -> TableData:
    """The rows read, left out and analysed."""
    flow = result.flow
    records = [{"measure": "Rows read", "n": float(flow.read)}]
    records += [
        {"measure": f"Left out for {reason}", "n": rows, "_indent": 1}
        for reason, rows in flow.reasons()
    ]
    records.append({"measure": "Rows analysed", "n": flow.analysed})
    if result.counts.cases != flow.analysed:
        records.append({"measure": "Cases in those rows", "n": result.counts.cases})
    return build(
        "Flow of rows", records, [label(key="measure"), Field("N", "n", "count")], style=Style()
    )


def versions() -> str:
    """The software behind a report."""
    libraries = ", ".join(
        f"{name} {metadata.version(name)}" for name in ("NumPy", "SciPy", "pandas", "formulaic")
    )
    return f"glmlite {__version__} on Python {platform.python_version()}, with {libraries}."
