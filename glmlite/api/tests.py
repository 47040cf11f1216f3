"""Tests on a fit, and selection by them."""

from collections.abc import Sequence

from glmlite.api.fit import Fit, table_of
from glmlite.base.errors import warn
from glmlite.inference import comparison, parallel, shape
from glmlite.inference import stepwise as selection
from glmlite.inference.result import result_of, results_of
from glmlite.output.documents import Table
from glmlite.tables import analyses, effects


def anova(fit: Fit, test: str = "lr") -> Table:
    """Type II tests of each term: `"lr"`, `"wald"` or `"score"`; F where there is a dispersion.

    >>> gl.anova(gl.glm("low ~ C(race) + smoke", birthwt)).to_frame()["df"].tolist()
    [2, 1]
    """
    return table_of(analyses.anova_table(result_of(fit), test), fit)


def compare(*fits: Fit) -> Table:
    """The likelihood figures of fits to the same rows, each tested against the one before.

    >>> table = gl.compare(gl.glm("low ~ 1", birthwt), gl.glm("low ~ smoke", birthwt))
    >>> table.to_frame()["p_value"].round(4).iloc[-1].item()
    0.0274
    """
    results = results_of(fits)
    table = analyses.comparison_table(results, comparison.compare(results))
    return table_of(table, *map(Fit, results))


def hypothesis(fit: Fit, equations: str | Sequence[str], *, alpha: float = 0.05) -> Table:
    """The joint Wald test of linear equations in the coefficients' names.

    Where slopes differ by outcome, `blue:age` names one, and `age` stands for each in turn.

    >>> fit = gl.glm("low ~ C(race)", birthwt)
    >>> gl.hypothesis(fit, "C(race)[T.2] = C(race)[T.3]").to_frame()["df"].tolist()
    [1]
    """
    several = isinstance(equations, list | tuple)
    written = ", ".join(map(str, equations)) if several else str(equations)
    return table_of(analyses.hypothesis_table(result_of(fit), written, alpha), fit)


def parallel_lines(fit: Fit) -> Table:
    """Likelihood ratio and Brant tests of an ordinal model's parallel slopes, overall and by term.

    >>> fit = gl.ordinal("cut(bwt, [2500, 3500]) ~ smoke + lwt", birthwt)
    >>> gl.parallel_lines(fit).to_frame()["term"].tolist()[:3]
    ['Overall', 'smoke', 'lwt']
    """
    result = result_of(fit)
    return table_of(analyses.parallel_lines_table(result, parallel.parallel_lines(result)), fit)


def trend(
    fit: Fit, variable: str, *, scores: Sequence[float] | None = None, alpha: float = 0.05
) -> Table:
    """The test for trend across a factor's levels, scored 0, 1, 2, ... or by `scores`.

    >>> fit = gl.glm("low ~ cut(lwt, [110, 140]) + smoke", birthwt)
    >>> bool(gl.trend(fit, "lwt").to_frame()["ratio"].item() < 1)
    True
    """
    result = result_of(fit)
    found = shape.trend(result, variable, scores, alpha)
    return table_of(effects.trend_table(result, found, alpha))


def stepwise(
    fit: Fit,
    direction: str = "backward",
    criterion: str = "lr",
    *,
    enter: float = 0.05,
    remove: float = 0.10,
    keep: Sequence[str] = (),
) -> Fit:
    """Choose among the fit's terms, on its rows, going `"backward"` or `"forward"`.

    By SPSS's rules a term enters on its score test and leaves on its `"lr"` or `"wald"` test; by
    `"aic"`, each step lowers AIC. Terms in `keep` stay in.

    >>> gl.stepwise(gl.glm("low ~ lwt + smoke + ftv", birthwt)).formula
    'low ~ lwt + smoke'
    """
    selected = selection.stepwise(result_of(fit), direction, criterion, enter, remove, keep)
    for note in selected.notes:
        if note.concerns_estimates and note.warning is not None:
            warn(note.text, note.warning)
    return Fit(selected)
