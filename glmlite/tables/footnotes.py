"""The notes under a regression table: the method, the adjustment set and the missing rows."""

from collections.abc import Iterator, Sequence

import numpy as np

from glmlite.base.errors import SeparationWarning
from glmlite.inference.coefficients import default_interval
from glmlite.inference.result import Result
from glmlite.output.items import Style
from glmlite.output.numbers import count_text
from glmlite.tables import methods, wording
from glmlite.tables.blocks import Block
from glmlite.tables.terms import TIMES, reading_of, with_paper_labels


def footnotes(blocks: Sequence[Block], alpha: float, ci: str | None, style: Style) -> list[str]:
    """What holds for every model is said once, and the rest under the models' names."""
    models = [block for block in blocks if not block.crude]
    notes = [_abbreviations(blocks)]
    for sentences in zip(*(_describe(b.result, alpha, ci, style) for b in models), strict=True):
        for text in filter(None, dict.fromkeys(sentences)):
            names = [b.name for b, own in zip(models, sentences, strict=True) if own == text]
            notes.append(text if len(names) == len(models) else f"{', '.join(names)}: {text}")
    said = {text for block in models for text in _cautions(block.result)}
    for block in blocks:
        cautions = [text for single in block.crude for text in _cautions(single)]
        notes += [f"{block.name}: {text}" for text in cautions if text not in said]
    if len(models) < len(blocks):
        on_t = any(np.isfinite(block.result.estimate.df) for block in models)
        own_df = ", with its own degrees of freedom" * on_t
        notes.insert(1, f"Crude: a model of each variable alone, on the same rows{own_df}.")
    return list(dict.fromkeys(notes))


def _abbreviations(blocks: Sequence[Block]) -> str:
    names = dict.fromkeys(wording.effect_names(block.result) for block in blocks)
    initials = [f"{short}, {name}" for name, short in names if short.isupper()]
    others = [name for name, short in names if not short.isupper()]
    text = "; ".join([*initials, "CI, confidence interval."])
    return text + f" Shown is the {' or the '.join(others)}." * bool(others)


def _describe(result: Result, alpha: float, ci: str | None, style: Style) -> Iterator[str]:
    """A model in a fixed number of notes, some of them empty."""
    info = with_paper_labels(result.info)
    name, outcome = wording.model_name(result), wording.outcome_phrase(result)
    yield f"{name} of {outcome}, by {wording.estimator(result)}."
    yield wording.equation(result) or ""
    yield " ".join(methods.design_sentences(result))
    yield wording.inference_sentence(result, ci or default_interval(result), alpha)
    terms = [info.term_label(term, TIMES) for term in info.effects]
    yield f"Adjusted for one another: {wording.listed(terms)}." if len(terms) > 1 else ""
    yield from _how_to_read(result)
    yield _sample(result, style)
    yield " ".join(_cautions(result))


def interaction_caveat(*results: Result) -> str:
    """How to read a term that is also part of an interaction, if any of the fits has one."""
    specs = [result.info for result in results]
    interacting = [s for s in specs if any(a.contains(b) for a in s.effects for b in s.effects)]
    contrasted = any(v.contrasts is not None for info in interacting for v in info.variables)
    return (
        "A variable in an interaction is shown where its partners are 0 or at their reference "
        f"level{', or their contrasts are 0' * contrasted}."
    ) * bool(interacting)


def _how_to_read(result: Result) -> Iterator[str]:
    info = result.info
    readings = {reading_of(result.model, term) for term in info.effects}
    contrasted = [variable.name for variable in info.variables if variable.contrasts is not None]
    yield interaction_caveat(result)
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
    yield f"The rows of {wording.listed(contrasted)} are contrasts, not levels." * bool(contrasted)


def _sample(result: Result, style: Style) -> str:
    left_out = [
        f"{count_text(rows, style, 'row')} left out for {reason}"
        for reason, rows in methods.exclusions(result, style)
    ]
    size = f"N = {count_text(result.counts.cases, style)}"
    text = f"{size}; {'; '.join(left_out) or 'no missing values'}."
    text += " Counts are unweighted." * methods.is_weighted(result)
    if result.model.kind == "multinomial":
        text += " N is of all categories, and events of the one compared."
    return text


def _cautions(result: Result) -> Iterator[str]:
    for note in result.notes:
        if note.warning is SeparationWarning:  # its last sentence is advice to the analyst
            yield f"{note.text.rpartition('. ')[0]}."
        elif note.concerns_estimates or note.text.startswith("Redundant"):
            yield note.text
