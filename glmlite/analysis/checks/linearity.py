"""Tests of a straight line against a curve."""

import ast
from collections.abc import Sequence

from glmlite.analysis.exposures import natural_exposure
from glmlite.analysis.joint_tests import joint_test, name_of_test, tests_table, usual_test
from glmlite.analysis.needs import Fit, analysis, sampled_of
from glmlite.base.errors import FormulaError, ModelError, check_whole, listed
from glmlite.design.info import Variable
from glmlite.fitting.pipeline import refit
from glmlite.fitting.result import Sampled
from glmlite.formula.expression import Expression, Names
from glmlite.output.documents import Table
from glmlite.results.capabilities import DATA
from glmlite.results.estimate import Test


@analysis(DATA)
def linearity(fit: Fit, *, knots: int = 4) -> Table:
    """Test each straight term against a restricted cubic spline, and each curve against a line.

    Examples
    --------
    >>> gl.linearity(gl.glm("low ~ age + lwt + smoke", birthwt)).to_frame()["term"].tolist()
    ['age', 'lwt']
    """
    check_whole("knots", knots, 3, 10)
    if (table := linearity_table(sampled_of(fit), knots)) is None:
        raise ModelError(
            "The model has no numeric term whose linearity can be tested. Each has too few "
            f"distinct values for {knots} knots: try fewer, or make it a factor."
        )
    return table


def linearity_table(fitted: Sampled, knots: int = 4) -> Table | None:
    """The table, if any term has a test."""
    info, test = fitted.info, usual_test(fitted)
    by_columns: dict[tuple[str, ...], list[Variable]] = {}
    for term in info.effects:
        if len(term.variables) == 1:
            variable = info.variables[term.variables[0]]
            by_columns.setdefault(variable.expression.columns, []).append(variable)
    records, skipped, curves = [], [], []
    for columns, variables in by_columns.items():
        name = " + ".join(variable.name for variable in variables)
        if (line := _line(fitted, variables)) is None:
            continue
        curved = [each.expression for each in variables if each.expression != line]
        curves += [name] * bool(curved)
        try:
            records.append({"term": name} | _test(fitted, line, curved, knots, test).record())
        except FormulaError:
            if natural_exposure(fitted, columns[0]) is None:  # an indicator needs no mention
                skipped.append(f"{name} (too few distinct values for {knots} knots)")
    name = name_of_test(fitted, test)
    notes = [
        f"{name} test of each straight term against a restricted cubic spline with {knots} knots. "
        f"A small p-value speaks against a straight line: write rcs(x, {knots})."
    ] * (len(records) > len(curves))
    notes += [f"{name} test of the non-linear part of {listed(curves)}."] * bool(curves)
    notes += [f"Not tested: {', '.join(skipped)}."] * bool(skipped)
    return tests_table(fitted, "Tests of Linearity", "Term", records, notes) if records else None


def _line(fitted: Sampled, variables: Sequence[Variable]) -> Expression | None:
    """The straight part of a column's variables: `x`, of `x + I(x^2)` or `rcs(x, 4)`."""
    numeric = [variable for variable in variables if not variable.levels]
    if single := [variable.expression for variable in numeric if len(variable.fields) == 1]:
        return min(single, key=lambda expression: expression.column is None)
    if numeric and isinstance(call := numeric[0].expression.tree, ast.Call) and call.args:
        return _expression(fitted, ast.unparse(call.args[0]))
    return None


def _expression(fitted: Sampled, code: str) -> Expression:
    return Names(fitted.spec.columns, fitted.info.context).expression(code)


def _test(
    fitted: Sampled, line: Expression, curved: list[Expression], knots: int, test: str
) -> Test:
    """Refit with the line before the curve, which is then left with its non-linear part."""
    terms, origins = [], {}
    for term in fitted.spec.formula.terms:
        straight = tuple(dict.fromkeys(line if each in curved else each for each in term))
        terms += [straight, term]
        if straight not in fitted.spec.formula.terms:
            origins[":".join(each.text for each in straight)] = ":".join(each.text for each in term)
    if not curved:
        inner = line.code.removeprefix("{").removesuffix("}")
        curved = [_expression(fitted, f"rcs({inner}, {knots})")]
        terms, origins = [*terms, (curved[0],)], {curved[0].text: line.text}
    refitted = refit(fitted, terms, origins)
    info = refitted.info
    bent = [
        t for t in info.effects if any(info.variables[v].expression in curved for v in t.variables)
    ]
    return joint_test(refitted, refitted.model.places_of(*bent), test)
