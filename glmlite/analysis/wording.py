"""How tables and reports describe a fit, from what its model, method and sampling say."""

import ast
from collections.abc import Iterable

from glmlite.analysis.terms import TIMES, with_paper_labels
from glmlite.design.info import Term
from glmlite.fitting.result import Result
from glmlite.formula.expression import unquote
from glmlite.output.building import confidence
from glmlite.results.capabilities import UNPENALISED


def estimator(result: Result) -> str:
    """What was maximised or solved."""
    return result.options.method.estimator or result.sampling.estimator or result.model.estimator


def errors_name(result: Result) -> str:
    """Where the standard errors come from, to follow the words `standard errors`."""
    name = result.options.method.errors or result.sampling.errors(result.spec, result.model)
    return name + f", pooled over {len(result.sets)} imputed sets" * bool(result.sets)


def degrees_name(result: Result) -> str:
    """The degrees of freedom of t tests; nothing for z tests."""
    if degrees := result.estimate.degrees:
        return f"{degrees.owner} degrees of freedom"
    return f"{result.estimate.df:,.0f} df" * (result.estimate.df < float("inf"))


def inference_sentence(result: Result, ci: str, alpha: float) -> str:
    """Names the one method behind both the intervals and the p-values."""
    level, held = confidence(alpha), result.model.held_fixed
    if ci == "wald":
        on = f" on t with {df}" if (df := degrees_name(result)) else ""
        return f"Wald tests and {level} intervals{on}, with standard errors {errors_name(result)}."
    penalised = "penalised " * (not result.has(UNPENALISED))
    text = f"{penalised}likelihood ratio tests and {level} {penalised}profile likelihood intervals"
    return f"{text.capitalize()}{f', with {held} held at its estimate' * bool(held)}."


def adjusting_design(result: Result) -> str:
    """What may adjust an estimate though it is no term: `strata`, `weights`, both or nothing. A
    survey's do not."""
    roles = () if result.spec.surveyed else result.spec.roles
    parts = ["strata"] * bool(result.info.strata or "strata" in roles)
    return " and ".join(parts + ["weights"] * ("weights" in roles and result.sampling.weighted))


def effect_definition(result: Result) -> str:
    """Spells out the initials that head a column of effects."""
    effect = result.model.effect
    return f"{effect.short}: {effect.name}." * effect.short.isupper()


def outcome_label(result: Result) -> str:
    """The outcome's label, or its name. Of `cbind(events, non_events)`, that of the events."""
    labels = _outcome_labels(result)
    return labels[0] if result.spec.outcome_type.binary else " / ".join(labels)


def _outcome_labels(result: Result) -> list[str]:
    outcomes = result.spec.formula.outcomes
    return [result.info.column_label(part.column or part.text) for part in outcomes]


def outcome_phrase(result: Result) -> str:
    """What is modelled: `low = 1`, or `party, each category against Democrat`."""
    outcomes = result.spec.formula.outcomes
    if result.spec.outcome_type.binary and outcomes[1:]:
        events, others = _outcome_labels(result)
        match outcomes[1].tree:
            case ast.BinOp(ast.Name(trials), ast.Sub(), less) if ast.dump(less) == ast.dump(
                outcomes[0].tree
            ):
                return f"{events} out of {result.info.column_label(unquote(trials))}"
        return f"{events} against {others}"
    return result.model.outcome_phrase(outcome_label(result), result.spec.roles)


def fit_title(result: Result) -> str:
    """Such as `Logistic regression of low`."""
    return f"{result.model.title} of {outcome_label(result)}"


def former_title(result: Result) -> str:
    """The title that the first release gave, by which programs may still look a table up."""
    return f"{result.model.title} of {' / '.join(_outcome_labels(result))}"


def term_labels(result: Result, terms: Iterable[Term]) -> list[str]:
    """As a paper writes them."""
    info = with_paper_labels(result.info)
    return [info.term_label(term, TIMES) for term in terms]
