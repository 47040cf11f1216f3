"""How well the model predicts, which matters where no exposure is named."""

from functools import partial

from glmlite.analysis.checks.auc import auc
from glmlite.analysis.descriptive.event_curves import time_text
from glmlite.analysis.needs import supports
from glmlite.base.errors import listed
from glmlite.fitting.result import Result
from glmlite.output.building import Record, confidence
from glmlite.output.items import Item, Number, Paragraph, Style
from glmlite.output.numbers import number_text
from glmlite.plot import checks
from glmlite.reporting.paper.plan import Plan, cited
from glmlite.results.capabilities import IN_MEMORY, RISK_SETS

_APPARENT = (
    "This is the performance on the rows that the model was fitted to, which is likely to be "
    "better than on new ones."
)


def has_own_auc(fitted: Result) -> bool:
    """Whether the fit's own rows give an AUC. Times to an event must be in one place for that."""
    return supports(fitted, auc) and (fitted.has(IN_MEMORY) or not fitted.has(RISK_SETS))


def performance_section(plan: Plan) -> list[Item]:
    """The AUC, with the figures of discrimination and calibration. Those of a time need `times`."""
    fitted, times = plan.fitted, plan.risk_times
    if plan.exposure or not fitted.info.effects or not has_own_auc(fitted):
        return []
    areas = auc(plan.fit, times=times, alpha=plan.alpha).to_frame().dropna(subset="estimate")
    if areas.empty:
        return []
    timeless = fitted.has(RISK_SETS) and times is None
    figures = []
    for check, draw, caption in (
        (checks.roc, checks.draw_roc, "The receiver operating characteristic (ROC) curve"),
        (
            checks.calibration,
            partial(checks.draw_calibration, alpha=plan.alpha),
            "Calibration: observed against predicted risk",
        ),
    ):
        if supports(fitted, check) and not timeless:
            figures += plan.figure(
                partial(draw, fitted, plan.style, times=times, managed=False), caption
            )
    name = "Harrell's C" if timeless else "The area under the ROC curve"
    each = [_area(record, plan.alpha) for record in areas.to_dict("records")]
    return [Paragraph(f"{name} was {listed(each)}{cited(*figures)}. {_APPARENT}"), *figures]


def _area(record: Record, alpha: float) -> str:
    value, low, high = (
        number_text(Number(record[key]), Style()) for key in ("estimate", "ci_low", "ci_high")
    )
    text = value + f" ({confidence(alpha)} CI {low}–{high})" * bool(low)
    text += f" for {record['outcome']}" if "outcome" in record else ""
    return text + (f" at time {time_text(record['time'])}" if "time" in record else "")
