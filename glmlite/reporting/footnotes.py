"""The notes under a regression table: the adjustment set, the method and the missing rows.

They are written with decimal points, and get the table's own mark at the end.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, zip_longest

import numpy as np

from glmlite.analysis.blocks import Block
from glmlite.analysis.coefficients import default_interval
from glmlite.analysis.terms import TIMES, reading_caveat, reading_of, with_paper_labels
from glmlite.analysis.user_text import user_text
from glmlite.analysis.wording import adjusting_design, estimator, inference_sentence, outcome_phrase
from glmlite.base.errors import listed
from glmlite.base.wording import Message, marked
from glmlite.design.info import DesignInfo, Term
from glmlite.design.labels import paper_label, variable_label
from glmlite.design.ranges import figures, groups_name, quantile_state
from glmlite.fitting.result import Result
from glmlite.output.items import Style
from glmlite.output.numbers import count_text
from glmlite.output.prose import in_style
from glmlite.reporting.methods import design_sentences, exclusions
from glmlite.results.capabilities import DATA


def footnotes(
    blocks: Sequence[Block], alpha: float, ci: str | None, style: Style, more: Sequence[str] = ()
) -> list[str]:
    """What holds for every model is said once, and the rest under the models' names."""
    models = [block for block in blocks if not block.crude]
    notes = [_abbreviations(blocks)]
    if len(models) < len(blocks):
        on_t = any(np.isfinite(block.result.estimate.df) for block in models)
        own_df = ", with its own degrees of freedom" * on_t
        design = max(map(adjusting_design, (block.result for block in models)), key=len)
        kept = f" and still with the {design}" * bool(design)
        notes.append(f"Crude: a model of each variable alone, on the same rows{kept}{own_df}.")
    notes += [adjustment_sentence(b, named=len(models) > 1) for b in models if b.request.chosen]
    for topic in zip(*(_describe(block, alpha, ci) for block in models), strict=True):
        for text in filter(None, dict.fromkeys(chain(*zip_longest(*topic)))):
            names = [b.name for b, own in zip(models, topic, strict=True) if text in own]
            notes.append(f"{', '.join(names)}: " * (len(names) < len(models)) + marked(text))
    said = {note.cause for block in models for note in block.result.caveats}
    notes += [
        f"{block.name if block.crude else _tests_of(block)}: {note.cause}"
        for block in blocks
        for note in block.warnings
        if note.cause not in said
    ]
    keep = [*user_text(*(b.result for b in models)), *(block.name for block in blocks)]
    return [Message(in_style(text, style, keep)) for text in dict.fromkeys([*notes, *more])]


def _tests_of(block: Block) -> str:
    return "In the refit for a test" + f" of {block.name}" * bool(block.name)


def adjustment_sentence(block: Block, named: bool = True) -> str:
    """What a model holds besides the terms that are shown."""
    result, info = block.result, block.result.info
    hidden = listed([_in_full(info, term) for term in info.effects if term not in block.terms])
    mains = [info.variables[term.variables[0]] for term in block.terms if not term.variables[1:]]
    several = len({variable.expression.columns for variable in mains}) > 1
    subject = block.name if named else "The model"
    if hidden:
        others = ", and each variable shown for the others" * several
        return f"{subject} is adjusted for {hidden}{others}."
    if several:
        return f"{subject} adjusts the variables shown for one another, and for nothing else."
    if any(note.code == "ipw" for note in result.found):
        return f"{subject} is adjusted by its weights alone."
    return f"{subject} {'has no covariates' if adjusting_design(result) else 'is unadjusted'}."


def _in_full(info: DesignInfo, term: Term) -> str:
    """A covariate's form matters to the adjustment, and its unit does not."""
    labels = (variable_label(info, info.variables[place]) for place in term.variables)
    return TIMES.join((replace(v, unit="") if v.step != 1 else v).in_prose for v in labels)


def _abbreviations(blocks: Sequence[Block]) -> str:
    effects = dict.fromkeys(block.result.model.effect for block in blocks)
    initials = [f"{each.short}, {each.name}" for each in effects if each.short.isupper()]
    others = [each.name for each in effects if not each.short.isupper()]
    has_sd = any(line["_unit"].startswith("per SD") for b in blocks for line in b.lines.values())
    text = "; ".join([*initials, "CI, confidence interval", *["SD, standard deviation"] * has_sd])
    return f"{text}." + f" Shown is the {' or the '.join(others)}." * bool(others)


def _describe(block: Block, alpha: float, ci: str | None) -> Iterator[Sequence[str]]:
    """A model's notes, under a fixed number of topics."""
    result, info = block.result, with_paper_labels(block.result.info)
    method = ci or default_interval(result)
    yield list(_quantile_sentences(block))
    yield block.notes
    yield [f"{result.model.title} of {outcome_phrase(result)}, by {estimator(result)}."]
    yield [result.model.equation]
    yield [" ".join(design_sentences(result))]
    yield [inference_sentence(result, method, alpha)]
    terms = [info.term_label(term, TIMES) for term in info.effects]
    mutual = len(terms) > 1 and not block.request.chosen
    yield [f"Adjusted for one another: {listed(terms)}."] * mutual
    yield list(_how_to_read(block, method))
    yield [_sample(result)]
    yield [" ".join(note.cause for note in result.caveats)]


def _quantile_sentences(block: Block) -> Iterator[str]:
    info = block.result.info
    for place in dict.fromkeys(place for term in block.terms for place in term.variables):
        variable = info.variables[place]
        if state := quantile_state(variable.expression, info.states):
            name = replace(paper_label(info, variable), form="").in_prose
            rows = "all the rows that have it" if state["rows"] == "all" else "the analysed rows"
            rows += ", unweighted" * block.result.sampling.weighted
            text = f"The {groups_name(state)} of {name} are those of {rows}"
            cuts = f", and are cut at {listed(figures(state['cuts']))}"
            yield f"{text}{cuts * (variable.name in block.request.unranged)}."


def _how_to_read(block: Block, method: str) -> Iterator[str]:
    result, info = block.result, block.result.info
    readings = {reading_of(result.model, term) for term in block.terms}
    variables = dict.fromkeys(info.variables[v] for term in block.terms for v in term.variables)
    contrasted = [variable.name for variable in variables if variable.contrasts is not None]
    yield reading_caveat(result, shown=[block.terms])
    nested = any(
        len(product) > 1 and info.variables[place].levels and not reduced
        for term in block.terms
        if reading_of(result.model, term) == "effect"
        for product in term.products
        for place, reduced in product
    )
    yield (
        "An interaction that lacks a main effect shows that variable's effect within each level "
        "of its partner."
    ) * nested
    curves = [line for line in block.lines.values() if "_points" in line]
    for points in dict.fromkeys(line["_points"] for line in curves):
        weighted = "weighted " * result.sampling.weighted
        wald = ", with a Wald interval" * (method != "wald")
        yield (
            f"The estimate for a spline or other curve compares the two values stated, its "
            f"{weighted}{points}{wald}. Its p is the joint test of all its coefficients."
        )
    bare = {line["_term"] for line in block.lines.values() if line["_kind"] == "no estimate"}
    yield (
        "A spline or other curve has no one estimate: p is the joint test of all its coefficients."
    ) * any(reading_of(result.model, term) == "curve" for term in bare)
    yield "Varies: the effect changes along a curve, and has no one value." * ("varies" in readings)
    yield (
        "The model has no intercept, so a row with no reference level is not a comparison: it is "
        "that level's own odds, risk or mean where other predictors are 0 or at their reference."
    ) * ("levels" in readings)
    yield f"The rows of {listed(contrasted)} are contrasts, not levels." * bool(contrasted)


def _sample(result: Result) -> str:
    left_out = [
        f"{count_text(rows, Style(), 'row')} left out for {reason}"
        for reason, rows in exclusions(result, Style())
    ]
    complete = "missing values were imputed" if result.sets else "no missing values"
    size = f"N = {count_text(result.counts.cases, Style())}"
    text = f"{size}; {'; '.join(left_out) or complete}."
    text += " Counts are unweighted." * result.sampling.weighted
    text += " Counts are means over the imputed sets." * bool(result.sets and result.has(DATA))
    if result.model.against is not None:
        text += " N is of all categories, and events of the one compared."
    return text
