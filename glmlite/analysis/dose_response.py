"""The tests that stand under an exposure in a paper's table: of trend, and of non-linearity.

Each is a refit of the same model to the same rows, so it has the fit's kind of standard error.
"""

import ast
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from glmlite.analysis.coefficients import coefficients
from glmlite.analysis.exposures import natural_exposure
from glmlite.analysis.joint_tests import joint_test
from glmlite.analysis.terms import sharing_columns
from glmlite.analysis.tests.trend import Scored, is_ordered, scores_sentence, trend_fit, with_column
from glmlite.base.errors import DataError, FormulaError, ModelError
from glmlite.base.notes import Note
from glmlite.base.wording import marked
from glmlite.data.columns import Categories
from glmlite.design.info import Term, Variable
from glmlite.design.labels import paper_label
from glmlite.design.ranges import quantile_state
from glmlite.fitting.pipeline import refit
from glmlite.fitting.result import Sampled
from glmlite.formula.expression import Expression, Names

KNOTS = 4


@dataclass
class DoseResponse:
    """The p-values of a `term`, by outcome and then by name, with `notes` on how they were found
    and the `warnings` of the refits."""

    term: Term
    p_values: dict[str | None, dict[str, float]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[Note] = field(default_factory=list)

    def add(self, name: str, refitted: Sampled, terms: Sequence[Term], ci: str, note: str) -> None:
        """Test some terms of a refit: for each outcome, if slopes differ by outcome."""
        model, test = refitted.model, "wald" if ci == "wald" else "lr"
        by_outcome: dict[str | None, list[int]] = {}
        for place in model.places_of(*terms).tolist():
            outcome = model.parameters[place].outcome if model.slopes_differ else None
            by_outcome.setdefault(outcome, []).append(place)
        for outcome, places in by_outcome.items():
            if name == "p_trend":
                p_value = coefficients(refitted, 0.05, ci, places)["p_value"].item()
            else:
                p_value = joint_test(refitted, np.array(places), test).p_value
            self.p_values.setdefault(outcome, {})[name] = p_value
        self.notes.append(note)
        if any(np.isnan(self.p_values[outcome][name]) for outcome in by_outcome):
            self.notes.append(
                "A p is blank where an estimate is infinite or has no standard error, or the "
                "clusters are too few."
            )
        # A line within a spline is redundant by design.
        self.warnings += [n for n in refitted.caveats if n.warning and n.code != "redundant"]


def dose_responses(fitted: Sampled, terms: Sequence[Term], ci: str) -> Iterator[DoseResponse]:
    """The tests of each main effect. Those of `x + I(x^2)` stand under the last of its terms."""
    info = fitted.info
    for term in (each for each in terms if len(each.variables) == 1):
        group = [*sharing_columns(info, term), term]
        if any(other.columns.start > term.columns.start for other in group):
            continue
        variables = [info.variables[each.variables[0]] for each in group]
        found, name = DoseResponse(term), _name(fitted, variables[0])
        if _is_indicator(fitted, variables):
            continue
        if any(other.contains(each) for each in group for other in info.effects):
            found.notes.append(f"No one trend is given for {name}, which is in an interaction.")
        elif group[1:] and any(
            v.levels or v.expression.columns != variables[0].expression.columns for v in variables
        ):
            found.notes.append(f"No one trend is given for {name}, which is in several terms.")
        else:
            try:
                (_of_factor if variables[0].levels else _of_number)(
                    found, fitted, variables, name, ci
                )
            except (DataError, ModelError) as error:  # as for a method that needs grouped rows
                found.notes.append(f"A model to test {name} could not be fitted. ⟪{marked(error)}⟫")
        yield found


def _name(fitted: Sampled, variable: Variable) -> str:
    label = paper_label(fitted.info, variable)
    return replace(label, unit="" if label.step != 1 else label.unit).in_prose


def _is_indicator(fitted: Sampled, variables: Sequence[Variable]) -> bool:
    """Whether there are just two values, whose own p-value says all."""
    first, *others = variables
    if others or quantile_state(first.expression, fitted.info.states):
        return False
    if first.levels or first.fields[1:]:
        return len(first.levels) == 2
    return isinstance(first.expression.core, ast.Compare) or bool(
        not first.expression.columns[1:] and natural_exposure(fitted, first.expression.columns[0])
    )


def _of_factor(
    found: DoseResponse, fitted: Sampled, variables: Sequence[Variable], name: str, ci: str
) -> None:
    (factor,) = variables
    if not is_ordered(fitted, factor):
        found.notes.append(
            f"No trend is given for {name}, whose levels have no known order. "
            "⟪Give the order with ⟦levels=⟧ when you fit the model.⟫"
        )
        return
    scored = Scored.of(fitted, found.term)
    refitted, slope = trend_fit(fitted, scored)
    note = f"The p for trend of {name} is from a model with {scores_sentence(scored)}."
    found.add("p_trend", refitted, [slope], ci, note)
    call = factor.expression.core
    if scored.are_medians and isinstance(call, ast.Call):
        line = _expression(fitted, ast.unparse(call.args[0]))
        _against_spline(found, fitted, line, name, ci, scored.terms(fitted, line))
        return
    # The scores, and a column for each level after the second, span the same model as the factor.
    rest = Expression.of_column(f"{found.term.name} departure")
    count = len(factor.levels)
    merged = Categories(np.maximum(np.arange(count) - 1, 0), factor.levels[1:], "ordered")
    frames = refitted.frames.map(partial(with_column, fitted.info, factor, rest.text, merged))
    origins = {each.text: found.term.name for each in (scored.expression, rest)}
    both = refit(fitted, [*refitted.spec.formula.terms, (rest,)], origins, frames)
    note = f"The p for non-linearity of {name} tests the departure of its levels from that trend."
    found.add("p_nonlinear", both, [t for t in both.info.terms if t.name == rest.text], ci, note)


def _of_number(
    found: DoseResponse, fitted: Sampled, variables: Sequence[Variable], name: str, ci: str
) -> None:
    if (line := straight_part(fitted, variables)) is None:
        return
    if curved := [each.expression for each in variables if each.expression != line]:
        note = f"The p for non-linearity of {name} tests the non-linear part of its curve."
        found.add("p_nonlinear", *bent_fit(fitted, line, curved, KNOTS), ci, note)
    else:
        _against_spline(found, fitted, line, name, ci, fitted.spec.formula.terms)


def _against_spline(
    found: DoseResponse,
    fitted: Sampled,
    line: Expression,
    name: str,
    ci: str,
    terms: Sequence[tuple[Expression, ...]],
) -> None:
    """The `terms` hold the line in the place of the term that is tested."""
    try:
        spline = _spline(fitted, line, KNOTS)
        origins = {each.text: found.term.name for each in (line, spline)}
        refitted = refit(fitted, [*terms, (spline,)], origins)
    except FormulaError:
        found.notes.append(f"There are too few distinct values of {name} to test its linearity.")
        return
    count = len(refitted.info.states[spline.code]["knots"])
    note = (
        f"The p for non-linearity of {name} tests the non-linear terms of a restricted cubic "
        f"spline with {count} knots, fitted in its place."
    )
    bent = [term for term in refitted.info.terms if term.name == spline.text]
    found.add("p_nonlinear", refitted, bent, ci, note)


def straight_part(fitted: Sampled, variables: Sequence[Variable]) -> Expression | None:
    """The straight part of a column's variables: `x`, of `x + I(x^2)` or `rcs(x, 4)`."""
    numeric = [variable for variable in variables if not variable.levels]
    if single := [variable.expression for variable in numeric if len(variable.fields) == 1]:
        return min(single, key=lambda expression: expression.column is None)
    if numeric and isinstance(call := numeric[0].expression.tree, ast.Call) and call.args:
        return _expression(fitted, ast.unparse(call.args[0]))
    return None


def bent_fit(
    fitted: Sampled, line: Expression, curved: Sequence[Expression], knots: int
) -> tuple[Sampled, list[Term]]:
    """A refit with the line before the curve, and the terms that are then left with its non-linear
    part. If nothing is `curved`, a spline is added."""
    terms, origins = [], {}
    for term in fitted.spec.formula.terms:
        straight = tuple(dict.fromkeys(line if each in curved else each for each in term))
        terms += [straight, term]
        if straight not in fitted.spec.formula.terms:
            origins[":".join(each.text for each in straight)] = ":".join(each.text for each in term)
    if not curved:
        curved = [_spline(fitted, line, knots)]
        terms, origins = [*terms, (curved[0],)], {curved[0].text: line.text}
    refitted = refit(fitted, terms, origins)
    variables, effects = refitted.info.variables, refitted.info.effects
    return refitted, [
        term for term in effects if any(variables[v].expression in curved for v in term.variables)
    ]


def _spline(fitted: Sampled, line: Expression, knots: int) -> Expression:
    return _expression(fitted, f"rcs({ast.unparse(line.tree)}, {knots})")


def _expression(fitted: Sampled, code: str) -> Expression:
    return Names(fitted.spec.columns, fitted.info.context).expression(code)
