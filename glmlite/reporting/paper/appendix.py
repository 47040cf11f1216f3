"""What stands behind the results: the checks of the main model, and its SPSS tables."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from glmlite.analysis.checks.auc import auc
from glmlite.analysis.checks.balance import balance
from glmlite.analysis.checks.hosmer_lemeshow import hosmer_lemeshow
from glmlite.analysis.checks.linearity import LINEARITY, linearity_table
from glmlite.analysis.checks.proportional_hazards import proportional_hazards
from glmlite.analysis.checks.vif import vif, vif_obstacle
from glmlite.analysis.needs import supports
from glmlite.analysis.tests.parallel_lines import parallel_lines
from glmlite.analysis.units import is_number
from glmlite.fitting.weights import Weights
from glmlite.output.advice import without_advice
from glmlite.output.documents import Table
from glmlite.output.items import Item, Paragraph, Style
from glmlite.output.numbers import p_phrase
from glmlite.reporting.methods import flow_table
from glmlite.reporting.paper.performance import has_own_auc
from glmlite.reporting.paper.plan import Plan
from glmlite.reporting.spss.common import Summary
from glmlite.reporting.spss.genlin import goodness_of_fit
from glmlite.reporting.spss.summary import summary_tables
from glmlite.results.capabilities import FIT_STATISTICS, PROBABILITIES


def checks_section(plan: Plan) -> list[Item]:
    """The flow of rows, and the checks."""
    which = [Paragraph(f"This appendix is about {plan.block.name}.")] if len(plan.fits) > 1 else []
    tables = [_judged(plan, table) for table in _checks(plan) if table]
    return [*which, flow_table(plan.fitted), *tables]


def _judged(plan: Plan, table: Table) -> Table:
    """A test's advice is kept only where it fails, and the analyst is then told of it. The caveats
    stand under Table 2, so they are not repeated."""
    caveats = {note.text for note in plan.fitted.caveats}
    notes = tuple(note for note in table.footnotes if note not in caveats)
    table = replace(table, footnotes=notes, style=Style())
    if "p_value" not in table.frame:
        return table
    tests = table.frame
    if table.title == LINEARITY:  # a curve is no fault where the model has it already
        straight = [variable.name for variable in plan.fitted.info.variables if is_number(variable)]
        tests = tests[tests["term"].isin(straight)]
    if (least := tests["p_value"].min()) < plan.alpha:
        where = f" for {tests.loc[tests['p_value'].idxmin(), 'term']}" if "term" in tests else ""
        plan.advice.append(
            f"The check “{table.title}” in the appendix has {p_phrase(least, Style())}{where}, so "
            "the model may not hold. Look at it before you rely on the estimates."
        )
        return table
    return without_advice(table)


def _checks(plan: Plan) -> Iterator[Table | None]:
    """Every check that has a meaning for this fit."""
    fit, fitted = plan.fit, plan.fitted
    if fitted.weighting and fitted.weighting.confounders:
        yield balance(Weights(fitted.weighting))
    if fitted.has(FIT_STATISTICS) and "goodness_of_fit" in fitted.model.procedure.tables:
        yield from [] if fitted.has(PROBABILITIES) else goodness_of_fit(Summary(fitted))
    if fitted.info.effects:
        checks: dict[Any, Any] = {
            hosmer_lemeshow: {},
            auc: {"alpha": plan.alpha},
            parallel_lines: {},
            proportional_hazards: {},
        }
        wanted = (f for f in checks if (has_own_auc(fitted) if f is auc else supports(fitted, f)))
        yield from (check(fit, **checks[check]) for check in wanted)
        yield linearity_table(fitted)
        for check in (f for f in checks if supports(fitted.each[0], f)):
            if lack := fitted.lack(*check.needs):  # it applies to each imputed set alone
                plan.advice.append(str(lack.error(f"{check.__name__}()")))
    if len(fitted.info.effects) > 1 and not vif_obstacle(fitted):
        yield vif(fit)


def summary_section(plan: Plan) -> list[Item]:
    """The formula, and the tables of `Fit.summary`."""
    tables = summary_tables(Summary(plan.fitted, alpha=plan.alpha, ci=plan.ci))
    return [Paragraph(f"Formula: {plan.fitted.info.formula}"), *tables]
