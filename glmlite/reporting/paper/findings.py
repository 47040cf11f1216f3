"""Sentences that state a model's findings with their numbers. They speak of association alone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from glmlite.analysis.blocks import Block, effect_cell
from glmlite.analysis.coefficients import default_interval
from glmlite.analysis.effect_tables import shown
from glmlite.analysis.exposures import natural_exposure, term_columns, users_of
from glmlite.analysis.joint_tests import joint_test
from glmlite.analysis.terms import TIMES, reading_of, with_paper_labels
from glmlite.analysis.wording import adjusting_design, outcome_phrase
from glmlite.base.errors import listed
from glmlite.data.columns import spells_number
from glmlite.design.info import Term
from glmlite.output.building import Record, confidence
from glmlite.output.items import Style
from glmlite.output.numbers import cell_text, p_phrase
from glmlite.reporting.paper.plan import Plan

# More than these are easier to read in the table.
_MOST_ESTIMATES, _MOST_PREDICTORS = 4, 6


@dataclass(frozen=True)
class _Predictor:
    """A predictor's `column` and `name`, the `terms` that it is in, and the p-value of them all."""

    column: str
    name: str
    terms: Sequence[Term]
    p_value: float


def findings(plan: Plan, where: str) -> str:
    """Of the exposure, or else of every predictor. `where` cites the tables."""
    fitted = plan.fitted
    if any(note.code == "not_converged" for note in fitted.found):
        return f"The fit did not converge, so its estimates ({where}) are not findings."
    groups = dict.fromkeys(variable.expression.columns for variable in fitted.info.variables)
    columns = [plan.exposure] if plan.exposure else [each[0] for each in groups if each]
    predictors = [_predictor(plan, column) for column in dict.fromkeys(columns)]
    if len(predictors) == 1:
        return " ".join(_of_exposure(plan, predictors[0], where))
    return " ".join(_of_predictors(plan, predictors, where))


def _predictor(plan: Plan, column: str) -> _Predictor:
    fitted, terms = plan.fitted, plan.terms_of(column)
    info = with_paper_labels(fitted.info)
    single = len(terms) == 1 and len(terms[0].variables) == 1
    name = _lines(plan.block, terms[0])[0]["_name"] if single else info.column_label(column)
    if any(reading_of(fitted.model, term) == "levels" for term in terms):
        return _Predictor(column, name, terms, np.nan)
    if single and not fitted.model.slopes_differ:
        return _Predictor(
            column, name, terms, _lines(plan.block, terms[0])[0].get("p_value", np.nan)
        )
    test = "wald" if (plan.ci or default_interval(fitted)) == "wald" else "lr"
    return _Predictor(
        column, name, terms, joint_test(fitted, fitted.model.places_of(*terms), test).p_value
    )


def _lines(block: Block, term: Term) -> list[Record]:
    return [line for line in block.lines.values() if line["_term"].name == term.name]


def _of_exposure(plan: Plan, exposure: _Predictor, where: str) -> Iterator[str]:
    pair = f"association between {exposure.name} and {plan.outcome}"
    if np.isnan(exposure.p_value):
        claim = f"the {pair} could not be tested ({where})"
    else:
        evidence = "an" if exposure.p_value < plan.alpha else "no clear evidence of an"
        overall = "overall " * (len(plan.fitted.model.places_of(*exposure.terms)) > 1)
        claim = f"there was {evidence} {pair} ({overall}{_p(exposure.p_value)}; {where})"
    yield _capital(f"{_adjustment(plan, exposure)}{claim}.")
    if not _is_simple(exposure):
        yield from _interactions(plan, exposure.terms)
        return
    lines = _lines(plan.block, exposure.terms[0])
    yield from _estimates(plan, lines, f"The {plan.fitted.model.effect.name}")
    yield from _shape(lines[0])
    if other := next((block for block in plan.blocks if block is not plan.block), None):
        yield from _of_another(plan, other, exposure)


def _of_another(plan: Plan, block: Block, exposure: _Predictor) -> Iterator[str]:
    """The same estimate in the crude or a further model, if one of its rows is just that."""
    result, term = block.result, exposure.terms[0]
    columns = set(term_columns(plan.fitted.info, term))
    terms = [t.name for t in result.info.effects if columns & set(term_columns(result.info, t))]
    same = terms == [term.name] and outcome_phrase(result) == outcome_phrase(plan.fitted)
    if not same or result.model.slopes_differ:
        return
    effect, design = result.model.effect.name, adjusting_design(result)
    if block.crude:
        subject = f"With the {design} alone, the {effect}" if design else f"The crude {effect}"
    else:
        plain = len(result.info.effects) == 1 and not design
        subject = f"In {block.name}, the {'unadjusted ' * plain}{effect}"
    yield from _estimates(plan, _lines(block, term), subject, most=1)


def contrast_sentence(plan: Plan, frame: pd.DataFrame) -> str:
    """The estimates of a table from `contrast`, if they are few and of one outcome."""
    if len(frame) > _MOST_ESTIMATES or "outcome" in frame:
        return ""
    parts = [
        f"{_estimate(row | {'_kind': 'coefficient'}, plan)} for {shown(row['level'])} against "
        + shown(row["reference"])
        + (f" where {row['at']}" if "at" in row else "")
        for row in frame.to_dict("records")
    ]
    return f"The {plan.fitted.model.effect.name} was {listed(parts)}."


def _of_predictors(plan: Plan, predictors: Sequence[_Predictor], where: str) -> Iterator[str]:
    outcome, effect = plan.outcome, plan.fitted.model.effect.name
    clear = [each for each in predictors if each.p_value < plan.alpha]
    unclear = [each for each in predictors if each.p_value >= plan.alpha]
    untested = [each.name for each in predictors if np.isnan(each.p_value)]
    model = f"In {plan.block.name}, with" if len(plan.fits) > 1 else "With"
    start = f"{model} the predictors adjusted for one another ({where}), there was"

    def named(some: Sequence[_Predictor]) -> str:
        return listed([f"{each.name} ({_p(each.p_value)})" for each in some])

    if clear:
        yield f"{start} an association of {outcome} with {named(clear)}."
    for each in filter(_is_simple, clear if len(clear) <= _MOST_PREDICTORS else ()):
        lines = _lines(plan.block, each.terms[0])
        yield from (f"For {each.name}, {text}" for text in _estimates(plan, lines, f"the {effect}"))
    yield from _interactions(plan, plan.fitted.info.effects)
    if unclear:
        opening = "There was" if clear else start
        yield f"{opening} no clear evidence of an association with {named(unclear)}."
    if untested:
        yield f"The association with {listed(untested)} could not be tested."


def _is_simple(predictor: _Predictor) -> bool:
    """Whether the lines of one term are the predictor's whole effect."""
    return len(predictor.terms) == 1 == len(predictor.terms[0].variables)


def _adjustment(plan: Plan, exposure: _Predictor) -> str:
    """How the sentence on an exposure begins."""
    info = plan.fitted.info
    own = {c for v in users_of(info, exposure.column) for c in v.expression.columns}
    columns = (c for variable in info.variables for c in variable.expression.columns)
    others = [info.column_label(c) for c in dict.fromkeys(columns) if c not in own]
    steps = ["weighting"] * bool(plan.fitted.weighting)
    strata = list(map(info.label, info.strata))
    steps += [f"stratification by {listed(strata)}"] * bool(strata)
    steps += [f"adjustment for {listed(others)}"] * bool(others)
    model = f"in {plan.block.name}, " * (len(plan.fits) > 1)
    return model + f"after {' and '.join(steps)}, " * bool(steps)


def _estimates(
    plan: Plan, lines: Sequence[Record], subject: str, most: int = _MOST_ESTIMATES
) -> Iterator[str]:
    """A sentence for each outcome that has slopes of its own, on the last `most` of its levels."""
    for group in dict.fromkeys(line["_group"] for line in lines):
        own = [line for line in lines if line["_group"] == group]
        stated = [line for line in own if line["_kind"] == "coefficient"]
        reference = next((line["_label"] for line in own if line["_kind"] == "reference"), None)
        if not stated or len(stated) > _MOST_ESTIMATES or (reference is None and len(own) > 1):
            continue
        parts = [f"{_estimate(line, plan)}{_of_what(plan, line)}" for line in stated[-most:]]
        against = f", compared with {reference}" * (reference is not None)
        yield f"{subject}{f' for {group}' * bool(group)} was {listed(parts)}{against}."


def _of_what(plan: Plan, line: Record) -> str:
    if line["_indent"]:
        bare = spells_number(line["_label"]) or line["_label"].lower() in ("yes", "true")
        named = f"{line['_name']} = " * (bare and plan.exposure is not None)
        return f" for {named}{line['_label']}"
    if unit := line["_unit"]:
        return f" {'for ' * bool(line.get('_curve'))}{unit}"
    values = natural_exposure(plan.fitted, term_columns(plan.fitted.info, line["_term"])[0])
    return "" if values and set(values.labels) == {0, 1} else " per unit"


def _estimate(line: Record, plan: Plan) -> str:
    """`2.89 (95% CI 1.38–6.06)`, or `not estimable`."""
    cell = effect_cell(line, plan.digits)
    if not isinstance(cell, tuple) or isinstance(cell[0], str):
        return "not estimable"
    value, _, *limits, _ = (cell_text(part, Style()) for part in cell)
    return f"{value} ({confidence(plan.alpha)} CI {''.join(limits)})"


def _shape(line: Record) -> Iterator[str]:
    tests = {"p_trend": "trend", "p_nonlinear": "non-linearity"}
    found = [
        f"{_p(line[k])} for {name}" for k, name in tests.items() if np.isfinite(line.get(k, np.nan))
    ]
    if found:
        yield f"The test{'s' * (len(found) > 1)} gave {listed(found)}."


def _interactions(plan: Plan, terms: Sequence[Term]) -> Iterator[str]:
    info = with_paper_labels(plan.fitted.info)
    for term in terms if not plan.fitted.model.slopes_differ else ():
        # Without its lower terms, as in a + a:x, a product's test is not one of interaction.
        lower = sum(term.contains(other) for other in info.effects)
        whole = len(term.variables) > 1 and lower == 2 ** len(term.variables) - 2
        highest = whole and not any(other.contains(term) for other in terms)
        if highest and np.isfinite(p_value := _lines(plan.block, term)[0].get("p_value", np.nan)):
            yield f"The interaction {info.term_label(term, TIMES)} had {_p(p_value)}."


def _p(p_value: float) -> str:
    return p_phrase(p_value, Style())


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
