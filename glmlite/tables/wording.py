"""How tables and reports describe a model and its methods."""

from collections.abc import Sequence

from glmlite.inference.result import Result
from glmlite.tables.building import confidence
from glmlite.tables.terms import TIMES

_BINOMIAL_NAMES = {
    "logit": "Logistic",
    "probit": "Probit",
    "cloglog": "Complementary log-log",
    "loglog": "Log-log",
    "cauchit": "Cauchit",
    "log": "Log-binomial",
    "identity": "Linear binomial",
}
_FAMILY_NAMES = {
    "quasibinomial": "Quasi-binomial",
    "quasipoisson": "Quasi-Poisson",
    "negative_binomial": "Negative binomial",
}
ESTIMATORS = {
    "irls": "maximum likelihood",
    "firth": "Firth's bias-reduced method",
    "gradient": "batch gradient ascent of the likelihood",
    "sgd": "stochastic gradient ascent of the likelihood",
    "empirical": "least squares on the observed proportions, transformed by the link",
}


def family_name(result: Result) -> str:
    """The family, as a sentence would begin with it."""
    name = result.recipe.family.name
    return _FAMILY_NAMES.get(name, name[:1].upper() + name[1:])


def model_name(result: Result) -> str:
    """Such as `Logistic regression`."""
    recipe, link = result.recipe, result.recipe.link.name
    if recipe.kind == "cumulative":
        odds = link == "logit" and not result.model.slopes_differ
        return f"Ordinal regression ({'proportional odds' if odds else f'cumulative {link}'})"
    if recipe.kind != "glm":
        return {
            "multinomial": "Multinomial logistic regression",
            "adjacent": "Ordinal regression (adjacent-category logits)",
            "conditional": "Conditional logistic regression",
        }[recipe.kind]
    if recipe.family.name == "binomial" and link in _BINOMIAL_NAMES:
        return f"{_BINOMIAL_NAMES[link]} regression"
    if (recipe.family.name, link) == ("gaussian", "identity"):
        return "Linear regression"
    return f"{family_name(result)} regression ({link} link)"


def free_terms(result: Result) -> list[str]:
    """The terms of an ordinal model whose slopes differ between the cuts."""
    info, model = result.info, result.model
    free = [term for term in info.effects if term.name not in model.parallel]
    return [info.term_label(term, TIMES) for term in free] if model.kind == "ordinal" else []


def estimator(result: Result) -> str:
    """What was maximised or solved."""
    recipe = result.recipe
    if recipe.method != "irls":
        return ESTIMATORS[recipe.method]
    if recipe.sampling == "survey":
        return "weighted pseudo-likelihood"
    if recipe.kind == "conditional":
        return "exact conditional likelihood"
    quasi = result.model.likelihood.estimates_dispersion and recipe.family.name not in (
        "gaussian",
        "gamma",
    )
    return "quasi-likelihood" if quasi else ESTIMATORS["irls"]


def errors_name(result: Result) -> str:
    """Where the standard errors come from, to follow the words `standard errors`."""
    recipe = result.recipe
    if recipe.sampling == "survey":
        return "from the survey design, by linearisation"
    if recipe.sampling == "cluster":
        kind = ", HC1" * (recipe.vcov == "HC1")
        return f"clustered by {result.spec.roles['cluster'].text} (sandwich{kind})"
    if recipe.is_robust:
        return f"from the robust sandwich ({recipe.vcov})"
    if recipe.method == "empirical":
        return "from least squares"
    scaled = ", scaled by the Pearson dispersion" * result.model.likelihood.estimates_dispersion
    return f"from the {recipe.vcov} information{scaled}"


def inference_sentence(result: Result, ci: str, alpha: float) -> str:
    """Names the one method behind both the intervals and the p-values."""
    level, df = confidence(alpha), result.estimate.df
    if ci == "wald":
        on = f" on t with {df:.0f} df" if df < float("inf") else ""
        return f"Wald tests and {level} intervals{on}, with standard errors {errors_name(result)}."
    penalised = "penalised " * (result.recipe.method == "firth")
    held = ", with theta held at its estimate" * (result.model.likelihood.theta is not None)
    text = f"{penalised}likelihood ratio tests and {level} {penalised}profile likelihood intervals"
    return f"{text[0].upper()}{text[1:]}{held}."


def outcome_label(result: Result) -> str:
    """The outcome's label, or its name."""
    outcomes, info = result.spec.formula.outcomes, result.info
    return " / ".join(info.column_label(part.column or part.text) for part in outcomes)


def title(result: Result) -> str:
    """Such as `Logistic regression of low`."""
    return f"{model_name(result)} of {outcome_label(result)}"


def listed(items: Sequence[str]) -> str:
    """`a, b and c`; with semicolons, if an item has a comma of its own."""
    if len(items) < 3:
        return " and ".join(items)
    if any("," in item for item in items):
        return f"{'; '.join(items[:-1])}; and {items[-1]}"
    return f"{', '.join(items[:-1])} and {items[-1]}"


def outcome_phrase(result: Result) -> str:
    """What is modelled: `low = 1`, or `party, against the category Democrat`."""
    model, outcome, name = result.model, result.info.outcome, outcome_label(result)
    if model.kind == "multinomial":
        return f"{name}, each category against {outcome.levels[model.baseline]}"
    if model.kind == "ordinal":
        return f"{name}, in the order {' < '.join(map(str, outcome.levels))}"
    if outcome.form == "counts":
        return f"{outcome.levels[1]} against {outcome.levels[0]}"
    if outcome.form == "events":
        return f"{name} out of {result.spec.roles['trials'].text}"
    if outcome.form not in ("proportion", "fraction") and outcome.levels:
        return f"{name} = {outcome.levels[1]} (against {outcome.levels[0]})"
    return name


def equation(result: Result) -> str | None:
    """An ordinal model's equation, and what a positive slope means."""
    model = result.model
    if model.kind != "ordinal":
        return None
    slopes, minus = "x'b_j" if model.slopes_differ else "x'b", model.sign == "minus"
    if result.recipe.kind == "adjacent":
        left = "log(P(Y = j + 1) / P(Y = j))" if minus else "log(P(Y = j) / P(Y = j + 1))"
        written = f"{left} = a_j + {slopes}"
    else:
        written = f"{model.likelihood.link.name} P(Y <= j) = a_j {'-' if minus else '+'} {slopes}"
    return (
        f"Model: {written}. A positive slope favours {'higher' if minus else 'lower'} categories."
    )


def effect_names(result: Result) -> tuple[str, str]:
    """What a table for a paper shows, in full and in short: an odds ratio, or a risk difference."""
    model = result.model
    if model.ratio_name is not None:
        return model.ratio_name
    if model.likelihood.link.name == "identity":
        return (
            ("risk difference", "RD")
            if model.has_binary_outcome
            else ("difference in means", "Difference")
        )
    return f"coefficient on the {model.likelihood.link.name} scale", "Coefficient"
