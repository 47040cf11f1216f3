"""Type II tests of each term."""

from glmlite.analysis.joint_tests import name_of_test, term_tests, tests_table
from glmlite.analysis.needs import Fit, analysis, result_of
from glmlite.analysis.wording import errors_name
from glmlite.base.errors import ModelError
from glmlite.fitting.result import Result
from glmlite.output.documents import Table
from glmlite.results.capabilities import LIKELIHOOD


class _Default(str):
    """The value of an option that was left out."""


_UNLESS_NONE = _Default("lr")


@analysis()
def anova(fit: Fit, test: str = _UNLESS_NONE) -> Table:
    """Test each term of a model, adjusted for all the other terms that do not contain it.

    These are Type II tests, so the order of the terms and the reference levels do not matter.

    Parameters
    ----------
    fit : Fit
        The model.
    test : {"lr", "wald", "score"}
        The likelihood ratio, Wald or score test. Each becomes an F test if the model estimates a
        dispersion. A model with no likelihood, such as a GEE or a pooled fit, has Wald's by
        default.

    Returns
    -------
    Table
        A row for each `term`, with its `statistic`, `df` and `p_value`.

    Examples
    --------
    >>> gl.anova(gl.glm("low ~ C(race) + smoke", birthwt)).to_frame()["df"].tolist()
    [2, 1]
    """
    result = result_of(fit)
    none = result.sets or result.model.needs_sandwich or LIKELIHOOD not in result.model.capabilities
    if test is _UNLESS_NONE and none:
        test = "wald"
    return anova_table(result, str(test) if test is _UNLESS_NONE else test, "Tests of Terms")


def anova_table(result: Result, test: str, title: str) -> Table:
    """The table, under any title."""
    tests, held = term_tests(result, test), result.model.held_fixed
    if not tests:
        raise ModelError("The model has no terms to test. Add predictors to the formula.")
    name = name_of_test(result, test)
    notes = [f"{name} test of each term after all others that do not contain it (Type II)."]
    if test == "wald":
        notes += ["Terms of several coefficients are pooled by the rule D1."] * bool(result.sets)
        notes.append(f"Standard errors are {errors_name(result)}.")
    elif held:
        notes.append(
            f"{held.title()} is held at its estimate; compare() estimates it for each model."
        )
    records = [{"term": term.name} | found.record() for term, found in tests.items()]
    return tests_table(result, title, "Source", records, notes)
