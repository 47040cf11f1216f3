"""Tests of a straight line against a curve."""

from glmlite.analysis.dose_response import bent_fit, straight_part
from glmlite.analysis.exposures import natural_exposure
from glmlite.analysis.joint_tests import joint_test, name_of_test, tests_table, usual_test
from glmlite.analysis.needs import Fit, analysis, sampled_of
from glmlite.base.errors import FormulaError, ModelError, check_whole, listed
from glmlite.design.info import Variable
from glmlite.fitting.pipeline import each_refit
from glmlite.fitting.result import Sampled
from glmlite.formula.expression import Expression
from glmlite.output.documents import Table
from glmlite.results.capabilities import DATA
from glmlite.results.estimate import Test

LINEARITY = "Tests of Linearity"


@analysis(DATA)
def linearity(fit: Fit, *, knots: int = 4) -> Table:
    """Test each straight term against a restricted cubic spline, and each curve against a line.

    Parameters
    ----------
    fit : Fit
        A model with a numeric predictor.
    knots : int
        The number of knots of the spline that a straight term is tested against.

    Returns
    -------
    Table
        A test for each numeric `term`.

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
    lines = [(line, own) for own in by_columns.values() if (line := straight_part(fitted, own))]

    def tested(pair: tuple[Expression, list[Variable]]) -> Test | None:
        line, variables = pair
        try:
            refitted, bent = bent_fit(fitted, line, _curved(line, variables), knots)
        except FormulaError:
            return None
        return joint_test(refitted, refitted.model.places_of(*bent), test)

    records, skipped, curves = [], [], []
    for (line, variables), found in zip(lines, each_refit(fitted, tested, lines), strict=True):
        name, columns = " + ".join(v.name for v in variables), variables[0].expression.columns
        shown = info.labels.get(name) or info.labels.get(" ".join(columns), name)
        curves += [shown] * bool(_curved(line, variables))
        if found is not None:
            records.append({"term": name, "_label": shown} | found.record())
        elif natural_exposure(fitted, columns[0]) is None:  # an indicator needs no mention
            skipped.append(f"{shown} (too few distinct values for {knots} knots)")
    name = name_of_test(fitted, test)
    notes = [
        f"{name} test of each straight term against a restricted cubic spline with {knots} knots. "
        f"A small p-value speaks against a straight line. ⟪Then write rcs(x, {knots}).⟫"
    ] * (len(records) > len(curves))
    notes += [f"{name} test of the non-linear part of {listed(curves)}."] * bool(curves)
    notes += [f"Not tested: {', '.join(skipped)}."] * bool(skipped)
    return tests_table(fitted, LINEARITY, "Term", records, notes) if records else None


def _curved(line: Expression, variables: list[Variable]) -> list[Expression]:
    return [each.expression for each in variables if each.expression != line]
