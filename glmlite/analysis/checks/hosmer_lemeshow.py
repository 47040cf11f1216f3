"""The Hosmer-Lemeshow test."""

import numpy as np

from glmlite.analysis.evaluation import BINNED, risk_distribution, risk_groups, risk_reader
from glmlite.analysis.needs import Fit, analysis, fitted_of
from glmlite.analysis.wording import outcome_label
from glmlite.fitting.result import Fitted
from glmlite.output.building import Field, build, statistic_fields
from glmlite.output.documents import Table
from glmlite.results.capabilities import EVENTS, INDEPENDENCE, PROBABILITIES, ROWS, TWO_OUTCOMES
from glmlite.results.estimate import Test


@analysis(PROBABILITIES, TWO_OUTCOMES, EVENTS, INDEPENDENCE, ROWS)
def hosmer_lemeshow(fit: Fit, groups: int = 10) -> Table:
    """The Hosmer-Lemeshow test of a binomial model, with SPSS's grouping of the cases.

    Parameters
    ----------
    fit : Fit
        A binomial model of independent cases.
    groups : int
        The number of groups by predicted risk.

    Returns
    -------
    Table
        The chi-square, its degrees of freedom and its p-value.

    Examples
    --------
    >>> gl.hosmer_lemeshow(gl.glm("low ~ age + lwt", birthwt)).to_frame()["df"].item()
    8
    """
    return hosmer_lemeshow_tables(fitted_of(fit), groups)[0]


def hosmer_lemeshow_tables(fitted: Fitted, groups: int = 10) -> list[Table]:
    """The test, and its contingency table."""
    risks = risk_distribution(risk_reader(fitted.predictors(), 0), fitted.compact)
    table = risk_groups(risks, groups)
    variance = table["expected"] * (1 - table["expected"] / table["n"])
    squares = (table["observed"] - table["expected"]) ** 2
    chi_square = float((squares[variance > 0] / variance[variance > 0]).sum())
    notes = [f"{len(table)} groups by fitted probability, with tied cases kept together."]
    if len(table) < 3:
        notes = ["There is no test, because the fitted probabilities form fewer than 3 groups."]
    elif fitted.rows_are_units and fitted.counts.rows < 2 * len(table):
        chi_square = np.nan
        notes = ["There is no test: the rows are too few to tell lack of fit from overdispersion."]
    elif (dispersion := fitted.overdispersion) != 1:
        chi_square /= dispersion or np.nan
        notes.append(f"The statistic is divided by the rows' Pearson dispersion, {dispersion:.3f}.")
    fields = [Field("Group", "group", "count")]
    for suffix, level in zip(("_other", ""), fitted.info.outcome.levels, strict=True):
        span = f"{outcome_label(fitted)} = {level}"
        fields += [Field("Observed", f"observed{suffix}", "count", 1, span)]
        fields += [Field("Expected", f"expected{suffix}", span=span)]
    table = table.assign(**{f"{k}_other": table["n"] - table[k] for k in ("observed", "expected")})
    test, title = Test(chi_square, max(len(table) - 2, 0)).record(), "Hosmer and Lemeshow Test"
    return [
        build(title, [test], statistic_fields(test), [*notes, BINNED * (not risks.exact)]),
        build(f"Contingency Table for {title}", table, [*fields, Field("Total", "n", "count", 1)]),
    ]
