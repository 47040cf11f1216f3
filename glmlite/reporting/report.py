"""The results section of a paper: the order of its parts, and the last pass over their prose."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from glmlite.analysis.blocks import model_names
from glmlite.analysis.exposures import find_column
from glmlite.analysis.needs import Fit, analysis, result_of
from glmlite.analysis.wording import fit_title
from glmlite.base.errors import ModelError, listed
from glmlite.base.notes import Note
from glmlite.base.wording import Message, for_paper, marked
from glmlite.output.advice import Advice
from glmlite.output.building import paper_style
from glmlite.output.documents import Report
from glmlite.output.items import Heading, Item, Paragraph, Picture, TableData
from glmlite.output.prose import in_style, restyled
from glmlite.reporting.methods import versions
from glmlite.reporting.paper.appendix import checks_section, summary_section
from glmlite.reporting.paper.estimates import estimates_section
from glmlite.reporting.paper.methods import DESIGN_NOTES, methods_section
from glmlite.reporting.paper.performance import performance_section
from glmlite.reporting.paper.plan import Plan
from glmlite.reporting.paper.sample import sample_section
from glmlite.reporting.paper.subgroups import subgroups_section
from glmlite.reporting.paper.survival import survival_section
from glmlite.results.capabilities import DATA

_IN_THE_PAPER = (*DESIGN_NOTES, "rows_left_out", "quantile_ranges")


@analysis(DATA)
def report(
    fit: Fit,
    *fits: Fit,
    exposure: str | None = None,
    subgroups: str | Sequence[str] | None = None,
    times: Any = None,
    title: str | None = None,
    ci: str | None = None,
    alpha: float = 0.05,
    digits: int = 2,
    decimal: str = ".",
) -> Report:
    """The methods and results of a paper, with their tables and figures.

    The report has a flow diagram of the rows, Table 1, the estimates, sentences that state the
    findings, and the figures that the model calls for. The checks and the SPSS tables are in an
    appendix. Advice to the analyst stands on a last page of its own.

    Parameters
    ----------
    fit : Fit
        The model, which must still have its data.
    *fits : Fit
        Further models, which stand beside it as Model 2, Model 3 and so on. The one with the most
        coefficients is the main model, on which the sentences, figures and checks rest.
    exposure : str, optional
        The predictor that the paper is about. Table 1 is then divided by it, and Table 2 shows only
        its estimates. Without one, the report shows every predictor, and how well they predict.
    subgroups : str or list of str, optional
        Columns or expressions within whose levels the exposure's effect is estimated again.
    times : list of float, optional
        For a Cox model, the times by which risks are wanted. They give the standardised risks of an
        exposure, or else the ROC and calibration figures.
    title : str, optional
        The title. By default it names the model and its outcome.
    ci : {"wald", "profile"}, optional
        The kind of interval and test, as in `regression_table`.
    alpha : float
        One minus the confidence level.
    digits : int
        The decimal places of the estimates.
    decimal : {".", ",", "·"}
        The decimal mark, in tables, sentences and figures.

    Returns
    -------
    Report
        Save it as docx, html, xlsx, tex, md or txt.

    Examples
    --------
    >>> fit = gl.glm("low ~ smoke + lwt + C(race)", birthwt)
    >>> gl.report(fit, exposure="smoke", subgroups=["ui"]).save("results.docx")
    """
    models = [result_of(each).with_data("report()") for each in (fit, *fits)]
    if subgroups is not None and exposure is None:
        raise ModelError(
            "⟦subgroups=⟧ repeats the estimate of one exposure. Name it with ⟦exposure=⟧."
        )
    for model in models if exposure is not None else ():
        exposure = find_column(model.info, exposure)
    style = paper_style(digits, decimal)
    plan = Plan((fit, *fits), exposure, subgroups, times, ci, alpha, digits, style)
    if times is not None:
        plan.fitted.predictors(times)(0)  # refuses times for a model that has none
    sections: dict[str, Sequence[Item]] = {
        "Methods": methods_section(plan),
        "Warnings": [Paragraph(for_paper(text)) for text in _notes(plan, lambda n: n.warning)],
        "Sample": sample_section(plan),
        "Estimates": estimates_section(plan),
        "Time to event": survival_section(plan),
        "Subgroups": subgroups_section(plan),
        "Performance": performance_section(plan),
        "Appendix: checks": checks_section(plan),
        "Appendix: the model in full": summary_section(plan),
        "Versions": [Paragraph(versions())],
    }
    items = [item for name, own in sections.items() if own for item in (Heading(name), *own)]
    title = fit_title(plan.fitted) if title is None else title
    return Report([*(_in_style(plan, item) for item in items), *_advice(plan)], title=title)


def _notes(plan: Plan, wanted: Callable[[Note], object]) -> list[str]:
    """A note that only some of the models have is under their names."""
    names: dict[str, list[str]] = {}
    for name, model in zip(model_names(None, len(plan.fits)), plan.models, strict=True):
        for text in dict.fromkeys(marked(note.text) for note in filter(wanted, model.notes)):
            names.setdefault(text, []).append(name)
    return [
        Message(f"{listed(own)}: " * (len(own) < len(plan.fits)) + text)
        for text, own in names.items()
    ]


def _advice(plan: Plan) -> list[Advice]:
    """The fits' warnings, their other notes that the paper does not hold whole, and why any part of
    the report is left out."""
    texts = _notes(plan, lambda note: note.warning)
    texts += _notes(plan, lambda n: n.remedy or (n.scope == "data" and n.code not in _IN_THE_PAPER))
    texts += [*plan.advice, ""]
    return [Advice(in_style(text, plan.style, plan.user_text)) for text in texts]


def _in_style(plan: Plan, item: Item) -> Item:
    """The item with the report's decimal mark."""
    style, keep = plan.style, plan.user_text
    match item:
        case TableData():
            return restyled(item, style.decimal, keep)
        case Paragraph():
            return Paragraph(in_style(item.text, style, keep))
        case Picture():
            return replace(item, caption=in_style(item.caption, style, keep))
    return item
