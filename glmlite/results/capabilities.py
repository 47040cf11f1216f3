"""What a fit may have, and an analysis may need.

A model lists the capabilities that it has been shown to have, and is refused the others. Its
method, its sampling and the place of its rows may each take some away, and must say why.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from glmlite.base.errors import ModelError


@dataclass(frozen=True)
class Lack:
    """Why something cannot be had, to follow the word "because"; and a sentence on what to do."""

    cause: str
    remedy: str

    def error(self, purpose: str, remedy: str = "") -> ModelError:
        return ModelError(
            f"{purpose} is not available, because {self.cause}. {remedy or self.remedy}"
        )


@dataclass(frozen=True)
class Capability:
    """`absence` speaks for a model that does not list it. Without one, every model has it."""

    meaning: str
    absence: Lack | None = None


def _of_models(meaning: str, remedy: str) -> Capability:
    return Capability(meaning, Lack(f"it needs {meaning}, which this model lacks", remedy))


Lacks = Mapping[Capability, Lack]

ROWS = Capability("the rows of data")
DATA = Capability("the rows of data, in one set or several")
IN_MEMORY = Capability("all the rows in one place")
FULL_MATRIX = Capability("few enough coefficients for a matrix of them all")
MAXIMUM = Capability("iterations towards a maximum")
UNPENALISED = Capability("estimates without a penalty")
INDEPENDENCE = Capability("cases that are independent and equally weighted")
INFORMATION = Capability("an expected and an observed information")
TIMELESS = Capability("predictions that do not depend on time")
PEOPLE = Capability("a row for each person")
SAMPLED_UNITS = Capability("rows or clusters that were sampled independently")
RESAMPLING = Capability("units that can be drawn with replacement")

LIKELIHOOD = _of_models("a likelihood", "Use Wald tests.")
FIT_STATISTICS = _of_models("a deviance", "Look at fit.residuals().")
UNIT_SCORES = _of_models("the scores of independent units", "Leave out ⟦vcov=⟧ and ⟦cluster=⟧.")
RESIDUALS = _of_models("residuals", "Use linearity().")
LEVERAGE = _of_models("the leverage of single rows", "Look at fit.residuals().")
HAT_MATRIX = _of_models("scores that can be adjusted for leverage", 'Use ⟦vcov="HC0"⟧ or "HC1".')
WORKING_MODEL = _of_models("a working variance for each row", "Use ⟦cluster=⟧ without ⟦vcov=⟧.")
RATIOS = _of_models("effects that are ratios", "Use the logit or log link.")
RELATIVE_RISKS = _of_models(
    "an odds, risk, rate or hazard ratio",
    "Model a binary outcome or a count, with the logit or log link.",
)
MEANS = _of_models("absolute risks or means", "Use contrast() or plot.dose_response() for ratios.")
RISKS = _of_models("a risk for each person", "Look at linearity() and fit.residuals().")
RANKING = _of_models(
    "a ranking of people by their risk", "Look at linearity() and fit.residuals()."
)
CALIBRATION = _of_models(
    "the risks of a binomial, multinomial, ordinal or Cox model",
    'For a binary outcome use ⟦family="binomial"⟧; else look at linearity() and fit.residuals().',
)
RISK_SETS = _of_models("times to an event", "Fit ⟦cox()⟧ to a Surv() outcome.")
PROBABILITIES = _of_models(
    "the probabilities of a binomial, multinomial or ordinal model",
    'For a binary outcome use ⟦family="binomial"⟧; else look at linearity() and fit.residuals().',
)
COMPONENTS = _of_models("a model of the dependence in clusters", "Fit ⟦mixed()⟧ or ⟦gee()⟧.")
RANDOM_EFFECTS = _of_models("random effects", "Fit ⟦mixed()⟧ with a term such as (1 | group).")
TWO_OUTCOMES = _of_models("two outcomes", "Use calibration(), which takes each category in turn.")
PARALLEL_SLOPES = _of_models(
    "parallel slopes", "Fit ⟦ordinal()⟧ to three or more categories, with a parallel term."
)
EVENTS = Capability(
    "a count of the people with each outcome",
    Lack(
        "it counts events, and the outcome is a fraction with no denominator",
        "Give the denominators as ⟦trials=⟧, or look at influence() and linearity().",
    ),
)
