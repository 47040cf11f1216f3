"""The notes under a regression table: the method, the adjustment set and the missing rows."""

from collections.abc import Iterator, Sequence

import numpy as np

from glmlite.analysis.blocks import Block
from glmlite.analysis.coefficients import default_interval
from glmlite.analysis.terms import TIMES, reading_caveat, reading_of, with_paper_labels
from glmlite.analysis.wording import estimator, inference_sentence, outcome_phrase
from glmlite.base.errors import listed
from glmlite.fitting.result import Result
from glmlite.output.items import Style
from glmlite.output.numbers import count_text
from glmlite.reporting.methods import design_sentences, exclusions


def footnotes(blocks: Sequence[Block], alpha: float, ci: str | None, style: Style) -> list[str]:
    """What holds for every model is said once, and the rest under the models' names."""
    models = [block for block in blocks if not block.crude]
    notes = [_abbreviations(blocks)]
    for sentences in zip(*(_describe(b.result, alpha, ci, style) for b in models), strict=True):
        for text in filter(None, dict.fromkeys(sentences)):
            names = [b.name for b, own in zip(models, sentences, strict=True) if own == text]
            notes.append(text if len(names) == len(models) else f"{', '.join(names)}: {text}")
    said = {note for block in models for note in block.result.caveats}
    notes += [f"{b.name}: {note.cause}" for b in blocks for note in b.warnings if note not in said]
    if len(models) < len(blocks):
        on_t = any(np.isfinite(block.result.estimate.df) for block in models)
        own_df = ", with its own degrees of freedom" * on_t
        notes.insert(1, f"Crude: a model of each variable alone, on the same rows{own_df}.")
    return list(dict.fromkeys(notes))


def _abbreviations(blocks: Sequence[Block]) -> str:
    effects = dict.fromkeys(block.result.model.effect for block in blocks)
    initials = [f"{each.short}, {each.name}" for each in effects if each.short.isupper()]
    others = [each.name for each in effects if not each.short.isupper()]
    text = "; ".join([*initials, "CI, confidence interval."])
    return text + f" Shown is the {' or the '.join(others)}." * bool(others)


def _describe(result: Result, alpha: float, ci: str | None, style: Style) -> Iterator[str]:
    """A model in a fixed number of notes, some of them empty."""
    info = with_paper_labels(result.info)
    yield f"{result.model.title} of {outcome_phrase(result)}, by {estimator(result)}."
    yield result.model.equation
    yield " ".join(design_sentences(result))
    yield inference_sentence(result, ci or default_interval(result), alpha)
    terms = [info.term_label(term, TIMES) for term in info.effects]
    yield f"Adjusted for one another: {listed(terms)}." if len(terms) > 1 else ""
    yield from _how_to_read(result)
    yield _sample(result, style)
    yield " ".join(note.cause for note in result.caveats)


def _how_to_read(result: Result) -> Iterator[str]:
    info = result.info
    readings = {reading_of(result.model, term) for term in info.effects}
    contrasted = [variable.name for variable in info.variables if variable.contrasts is not None]
    yield reading_caveat(result)
    nested = any(
        len(product) > 1 and info.variables[place].levels and not reduced
        for term in info.effects
        if reading_of(result.model, term) == "effect"
        for product in term.products
        for place, reduced in product
    )
    yield (
        "An interaction that lacks a main effect shows that variable's effect within each level "
        "of its partner."
    ) * nested
    yield (
        "A spline or other curve has no one estimate: p is the joint test of all its coefficients."
    ) * ("curve" in readings)
    yield "Varies: the effect changes along a curve, and has no one value." * ("varies" in readings)
    yield (
        "The model has no intercept, so a row with no reference level is not a comparison: it is "
        "that level's own odds, risk or mean where other predictors are 0 or at their reference."
    ) * ("levels" in readings)
    yield f"The rows of {listed(contrasted)} are contrasts, not levels." * bool(contrasted)


def _sample(result: Result, style: Style) -> str:
    left_out = [
        f"{count_text(rows, style, 'row')} left out for {reason}"
        for reason, rows in exclusions(result, style)
    ]
    complete = "missing values were imputed" if result.sets else "no missing values"
    size = f"N = {count_text(result.counts.cases, style)}"
    text = f"{size}; {'; '.join(left_out) or complete}."
    text += " Counts are unweighted." * result.sampling.weighted
    if result.model.against is not None:
        text += " N is of all categories, and events of the one compared."
    return text
