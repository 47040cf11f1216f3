"""The methods of estimation. A model lists those that it has been shown to suit."""

from dataclasses import dataclass, replace

import numpy as np

from glmlite.base.errors import DataError, ModelError, check_choice, counted
from glmlite.base.notes import Note
from glmlite.data.partitions import InMemory, Parts
from glmlite.design.model_data import ModelData, patterns
from glmlite.likelihoods.families import Gaussian
from glmlite.likelihoods.glm import Glm
from glmlite.likelihoods.links import Identity
from glmlite.models.protocol import Model
from glmlite.results.capabilities import (
    FIT_STATISTICS,
    LEVERAGE,
    LIKELIHOOD,
    MAXIMUM,
    UNIT_SCORES,
    UNPENALISED,
    Lack,
    Lacks,
)
from glmlite.results.estimation import Estimation
from glmlite.solvers.control import Control
from glmlite.solvers.gradient import solve_by_gradient
from glmlite.solvers.linear_model import LinearModel
from glmlite.solvers.optimum import solve


@dataclass(frozen=True)
class Method:
    """Newton's method. `estimator` and `errors` replace the usual words for those, and `settings`
    are the fields of `Control` that only some methods take."""

    name: str
    estimator: str = ""
    errors: str = ""
    settings: tuple[str, ...] = ()
    penalised: bool = False

    def estimate(
        self, model: Model, data: Parts[ModelData], rows: int, control: Control
    ) -> tuple[Model, Estimation]:
        return model.estimate(data, rows, control, self.penalised)

    def removes(self, model: Model) -> Lacks:
        return {}


class _Firth(Method):
    def removes(self, model: Model) -> Lacks:
        lacks = {
            # The penalty matters where cells are sparse, and their residuals then miss the noise.
            UNIT_SCORES: Lack(
                "a sandwich around Firth's estimates gives standard errors that are too small",
                'Leave out either ⟦method="firth"⟧, or ⟦vcov=⟧, ⟦cluster=⟧ and any survey design.',
            ),
            UNPENALISED: Lack(
                "Firth fits have different penalties, so their likelihoods cannot be compared",
                "Use anova(larger), which keeps the larger model's penalty.",
            ),
        }
        if not model.likelihood.canonical:
            cause = "with this link, Firth's method has no penalised likelihood"
            lacks[LIKELIHOOD] = Lack(cause, "Use Wald tests.")
        return lacks


class _Ascent(Method):
    def estimate(
        self, model: Model, data: Parts[ModelData], rows: int, control: Control
    ) -> tuple[Model, Estimation]:
        optimum = solve_by_gradient(self.name, model, data, rows, control)
        return model, Estimation(optimum, optimum.problem.on(data))


class _LeastSquares(LinearModel):
    likelihood = Glm(Gaussian(), Identity())


class _Empirical(Method):
    """Unweighted least squares on the link of each covariate pattern's observed proportion."""

    def estimate(
        self, model: Model, data: Parts[ModelData], rows: int, control: Control
    ) -> tuple[Model, Estimation]:
        groups, link = patterns(data.whole('⟦method="empirical"⟧')), model.likelihood.link
        transformed = link.link(groups.y)
        usable = replace(groups, outcome=transformed, trials=None)[np.isfinite(transformed)]
        if len(usable) < model.layout.size:
            raise DataError(
                f'⟦method="empirical"⟧ needs grouped data, but only {len(usable)} of the '
                f"{len(groups):,} covariate patterns have both events and non-events, for "
                f'{counted(model.layout.size, "coefficient")}. Use ⟦method="irls"⟧.'
            )
        scale = "log odds" if link.name == "logit" else f"{link.name} of the proportions"
        text = (
            f"These are least squares estimates on the observed {scale} of {len(usable):,} groups, "
            f"not a maximum of the likelihood. {len(groups) - len(usable):,} of the "
            f"{len(groups):,} groups were left out because their odds are 0 or infinite."
        )
        optimum = solve(_LeastSquares(info=model.info), InMemory(usable), len(usable), control)
        note = Note("least_squares", text, scope="method")
        return model, Estimation(optimum, optimum.problem.on(InMemory(usable)), (note,))

    def removes(self, model: Model) -> Lacks:
        lack = Lack('⟦method="empirical"⟧ does not maximise a likelihood', 'Use ⟦method="irls"⟧.')
        return dict.fromkeys([MAXIMUM, LIKELIHOOD, FIT_STATISTICS, UNIT_SCORES, LEVERAGE], lack)


_RATE = ("learning_rate",)
_ON_LINK = "least squares on the observed proportions, transformed by the link"
METHODS = {
    method.name: method
    for method in (
        Method("irls"),
        _Firth("firth", "Firth's bias-reduced method", penalised=True),
        _Ascent("gradient", "batch gradient ascent of the likelihood", settings=_RATE),
        _Ascent("sgd", "stochastic gradient ascent of the likelihood", "", (*_RATE, "batch_size")),
        _Empirical("empirical", _ON_LINK, errors="from least squares"),
    )
}


def choose_method(name: str, model: Model, control: Control) -> Method:
    """The method, if the model and the settings suit it."""
    check_choice("method", name, list(METHODS))
    if name not in model.methods:
        suited = " or ".join(f'⟦method="{each}"⟧' for each in model.methods)
        raise ModelError(f'⟦method="{name}"⟧ is for other models than this one. Use {suited}.')
    for setting in {each for method in METHODS.values() for each in method.settings}:
        takers = [each for each, method in METHODS.items() if setting in method.settings]
        if getattr(control, setting) is not None and name not in takers:
            methods = " or ".join(f'⟦method="{each}"⟧' for each in takers)
            raise ModelError(f"⟦{setting}⟧ is for {methods}. Name the method, or leave it out.")
    return METHODS[name]
