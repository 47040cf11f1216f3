"""The statistical methods: the main model, and then what else the report did."""

from collections.abc import Iterator

from glmlite.analysis.terms import TIMES, with_paper_labels
from glmlite.analysis.wording import fit_title
from glmlite.base.errors import counted, listed
from glmlite.base.version import __version__
from glmlite.fitting.result import Result, Sampled
from glmlite.output.items import Item, Paragraph
from glmlite.reporting.methods import design_sentences, model_paragraph
from glmlite.reporting.paper.plan import Plan

# The notes that count the clusters, strata and degrees of freedom.
DESIGN_NOTES = ("clusters", "survey")


def methods_section(plan: Plan) -> list[Item]:
    """The last sentence names the software."""
    first = model_paragraph(plan.fitted, plan.alpha, plan.ci, plan.has_crude)
    first = " ".join([first, *_units(plan.fitted)])
    software = f"The analysis was done with glmlite {__version__}."
    if rest := [*_models(plan), *_analyses(plan)]:
        return [Paragraph(first), Paragraph(" ".join([*rest, software]))]
    return [Paragraph(f"{first} {software}")]


def _units(fitted: Sampled) -> Iterator[str]:
    yield from (note.cause for note in fitted.notes if note.code in DESIGN_NOTES)
    for each in fitted.each[0].model.group_effects():
        name = fitted.info.column_label(each.variable)
        yield f"{name[:1].upper()}{name[1:]} had {counted(len(each.levels), 'cluster')}."


def _particulars(result: Result) -> list[str]:
    """How a model's rows were weighted or grouped, and what its effects are."""
    return [*design_sentences(result), *(n.cause for n in result.found if n.scope == "reading")]


def _models(plan: Plan) -> Iterator[str]:
    if len(plan.fits) == 1:
        return
    yield f"The model just described is {plan.block.name}, which is the main model."
    for block in (block for block in plan.blocks if block is not plan.block):
        result, info = block.result, with_paper_labels(block.result.info)
        terms = [info.term_label(term, TIMES) for term in info.effects]
        other = fit_title(result) != fit_title(plan.fitted)
        kind = f" was a {result.model.within_sentence(fit_title(result))}, and" * other
        yield f"{block.name}{kind} had {'only ' * (len(terms) == 1)}{listed(terms)}."
        own = (text for text in _particulars(result) if text not in _particulars(plan.fitted))
        yield from (f"In {block.name}, {result.model.within_sentence(text)}" for text in own)
    if len({each.counts.cases for each in plan.models}) > 1:
        yield "The models were not fitted to the same number of observations."
        plan.advice.append(
            "The models have different N, so a change in an estimate may be due to the rows and "
            "not to the adjustment. Fit them all to the same complete rows, or use impute()."
        )


def _analyses(plan: Plan) -> Iterator[str]:
    if plan.exposure:
        yield from plan.block.notes
    if plan.exposure and plan.risk_times is not None:
        yield (
            "Risks were standardised by averaging the model's predictions over the sample, with "
            "everyone given each value of the exposure in turn."
        )
    if plan.subgroups is not None:
        yield (
            "The model was fitted again within each subgroup, and each p-value for interaction is "
            "from the model with that product term. These tests were not adjusted for "
            "multiplicity."
        )
