"""An outcome by exposure: risks, their comparisons and tests, crude and over strata."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from glmlite.analysis.descriptive.cohort import Levels
from glmlite.analysis.descriptive.contingency.footnotes import footnotes
from glmlite.analysis.descriptive.contingency.layout import Block, by_exposure, by_number, title
from glmlite.analysis.descriptive.contingency.reading import read_crossings
from glmlite.analysis.descriptive.contingency.records import design_of, records, survey_records
from glmlite.analysis.descriptive.weighted import weighting_notes
from glmlite.base.errors import ModelError, check_choice
from glmlite.data.imputed import Imputed
from glmlite.design.spec import Reference
from glmlite.fitting.survey import Survey
from glmlite.output.building import build, public
from glmlite.output.documents import Table
from glmlite.output.items import Style
from glmlite.results.estimate import critical_value, with_ratios

_NUMBERS = ["estimate", "std_error", "statistic", "df", "p_value", "ci_low", "ci_high"]


def crosstab(
    formula: str,
    data: Any,
    *,
    strata: str | Sequence[str] | None = None,
    event: Any = None,
    survey: Survey | None = None,
    ci: str = "wald",
    freq: str | None = None,
    levels: Levels | None = None,
    reference: Reference = "first",
    labels: Mapping[str, str] | None = None,
    alpha: float = 0.05,
) -> Table:
    """The risk at each level of an exposure, with risk ratios, odds ratios and tests.

    Parameters
    ----------
    formula : str
        `outcome ~ exposure`. Several terms are analysed one by one, each on its own complete rows,
        and print a line each, as in an outbreak's table. An outcome with more than two categories
        gets percentages and tests.
    data : frame
        A row for each person, unless there is `freq` or a `cbind(events, non_events)` outcome.
    strata : str or list of str
        Columns to adjust for by Mantel and Haenszel's methods, as `strata(x)` in the formula.
        Strata that are pairs get McNemar's test.
    event : optional
        The value of the outcome that is the event.
    survey : Survey
        A design, for weighted risks and ratios and Rao and Scott's test.
    ci : {"wald", "exact", "mid-p"}
        By default risks have Wilson's intervals, and their comparisons have Wald's. The others give
        exact or mid-p intervals for risks and odds ratios, and score intervals for the rest.
    freq : str
        A column that gives the number of people in each row.
    levels : dict
        The order of the levels, by column.
    reference : {"first", "last"} or dict
        The level that the others are compared with, for every exposure or by column.
    labels : dict
        What the table calls each column.
    alpha : float
        One minus the confidence level, so 0.05 gives 95% intervals.

    Returns
    -------
    Table
        Its frame has a row for each `measure` of each `variable`, `level` and `stratum`, with `n`
        and `events`. The stratum is empty in crude and adjusted rows. Risks are proportions. For a
        ratio, `estimate` is the logarithm and `ratio` the ratio.

    Examples
    --------
    >>> table = gl.crosstab("low ~ smoke", birthwt, strata="race").to_frame()
    >>> table.query("measure == 'mh_odds_ratio'")["ratio"].round(2).item()
    3.09
    """
    critical_value(alpha)
    check_choice("ci", ci, ("wald", "exact", "mid-p"))
    if isinstance(data, Imputed):
        raise ModelError(
            "A cross-tabulation has no rule for pooling over imputed data sets. For pooled ratios "
            "fit glm() to them; for percentages and a test use table1(imputed, by=..., tests=True)."
        )
    if survey is not None and ci != "wald":
        raise ModelError(f"⟦ci={ci!r}⟧ takes people as independent. Leave it out for a survey.")
    coding = {"event": event, "levels": levels, "reference": reference, "labels": labels}
    crossings = read_crossings(formula, data, strata, survey, freq, **coding)
    cohort, design = crossings[0].cohort, list[str]()
    with np.errstate(all="ignore"):  # an empty cell makes a ratio 0, infinite or NaN
        if survey is None:
            blocks = [Block(each, list(records(each, ci, alpha))) for each in crossings]
        else:
            pairs = [(each, design_of(each)) for each in crossings]
            blocks = [Block(each, list(survey_records(each, own, alpha))) for each, own in pairs]
            design = weighting_notes(cohort.spec, pairs[0][1], tested=len(blocks) == 1)
    compact = len(blocks) > 1 and crossings[0].binary
    lines, fields = (by_exposure if compact else by_number)(blocks, alpha)
    notes = footnotes(blocks, ci, compact, design)
    table = build(title(blocks), lines, fields, notes, Style())
    frame = pd.DataFrame([record for block in blocks for record in block.records])
    frame = frame.assign(**{name: np.nan for name in _NUMBERS if name not in frame})
    is_ratio = frame["measure"].str.endswith("_ratio") | (frame["measure"] == "fisher")
    return replace(table, frame=public(with_ratios(frame, is_ratio)))
