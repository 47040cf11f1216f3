"""The mixed model behind the protocol."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self, cast

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.errors import FormulaError, ModelError, check_choice, check_whole, listed, listing
from glmlite.base.notes import Note
from glmlite.data.partitions import Parts
from glmlite.design.info import INTERCEPT, DesignInfo
from glmlite.design.model_data import ModelData
from glmlite.design.model_frame import ModelFrame
from glmlite.design.spec import ModelFrameSpec
from glmlite.formula.expression import Expression
from glmlite.likelihoods import densities
from glmlite.likelihoods.families import Binomial, Family, Gaussian, NegativeBinomial, Poisson
from glmlite.likelihoods.links import LINKS, Logit
from glmlite.models.glm import GlmModel
from glmlite.models.mixed.estimation import LATENT_VARIANCES, fit_mixed
from glmlite.models.mixed.groupings import groups_of, pose_groupings
from glmlite.models.mixed.prediction import Effects, MixedPredictor, random_part
from glmlite.models.prediction import Predictor
from glmlite.models.procedures import Procedure
from glmlite.models.protocol import ODDS_RATIO, RISK_RATIO, Model, Option, missing_clusters, switch
from glmlite.results import capabilities as has
from glmlite.results.capabilities import Capability, Lack, Lacks
from glmlite.results.components import Component, GroupEffects
from glmlite.results.estimate import Estimate
from glmlite.results.estimation import Estimation
from glmlite.solvers.control import Control
from glmlite.solvers.mixed.start import without_effects

# Normal effects can take any value, so a link must have no bounds.
_FAMILIES: dict[type[Family], tuple[type[densities.Density], tuple[str, ...]]] = {
    Binomial: (densities.BinomialDensity, tuple(LATENT_VARIANCES)),
    Poisson: (densities.PoissonDensity, ("log",)),
    NegativeBinomial: (densities.NegativeBinomialDensity, ("log",)),
    Gaussian: (densities.GaussianDensity, ("identity",)),
}
_TABLES = "case_processing model_dimension criteria fixed_effects estimates covariance_parameters "
_TABLES += "[correlation_matrix]"
_MIXED = Procedure("mixed", _TABLES, "Estimates of Fixed Effects", "Estimate")
_GENLINMIXED = Procedure(
    "mixed", f"model_information {_TABLES}", "Fixed Coefficients", "Coefficient", exponentials=()
)
# With fewer levels than this, z tests between them reject too often. Satterthwaite's need fewer.
_FEW_LEVELS, _FEW_FOR_T = 30, 5


@dataclass(frozen=True, eq=False, kw_only=True)
class MixedModel(GlmModel):
    """Fitting finds the `effects` of each grouping, and the `root` of the covariance of the
    coefficients and their factors."""

    quadrature: int = 1
    reml: bool = True
    effects: Sequence[Effects] = ()
    root: Floats = None  # type: ignore[assignment]

    key = "mixed"
    options: ClassVar = {
        **GlmModel.options,
        "quadrature": Option("its points; default: 1, Laplace's", parse=lambda v: _whole(v[-1])),
        "reml": Option("gaussian: the restricted likelihood; default: true", parse=switch),
    }
    shared_options = ("weights", "freq")
    methods = ("irls",)
    takes_random_terms = True
    modelled_errors = "from the mixed model"

    @classmethod
    def from_options(cls, **options: Any) -> Model:
        glm = cast(GlmModel, GlmModel.from_options(**options))
        if type(glm.family) not in _FAMILIES:
            raise ModelError(
                f"A mixed model needs a likelihood, and has none for the {glm.family.name} family. "
                f"Use {listing(family.name for family in _FAMILIES)}; or ⟦gee()⟧."
            )
        links = _FAMILIES[type(glm.family)][1]
        if type(glm.link) not in [type(LINKS[name]) for name in links]:
            raise ModelError(
                f"Normal effects do not suit the {glm.link.name} link. Use {listing(links)}, "
                "with standardize() for risk ratios and differences; or ⟦gee()⟧."
            )
        check_whole("quadrature", quadrature := options.get("quadrature", 1), 1, 100)
        check_choice("reml", reml := options.get("reml", True), (True, False))
        model = cls(family=glm.family, link=glm.link, quadrature=int(quadrature), reml=bool(reml))
        if "factors" not in options:
            return model
        stored = (Component(*c[:3], *map(float, c[3:])) for c in options["components"])
        effects = [Effects(None, np.array(factor, float)) for factor in options["factors"]]  # type: ignore[arg-type]
        return replace(
            model, components=tuple(stored), effects=effects, root=np.array(options["root"], float)
        )

    def saved_options(self) -> dict[str, Any]:
        """The spread of the effects, and no cluster's identifier or effect."""
        fitted = {"factors": [each.factor for each in self.effects], "root": self.root}
        return (
            super().saved_options() | fitted | {"components": list(map(astuple, self.components))}
        )

    @property
    def _density(self) -> type[densities.Density]:
        logistic = isinstance(self.link, Logit)
        return densities.LogisticDensity if logistic else _FAMILIES[type(self.family)][0]

    @property
    def restricted(self) -> bool:
        return self.reml and self._density.quadratic

    @property
    def approximation(self) -> int:
        return 0 if self._density.quadratic else self.quadrature

    @cached_property
    def capabilities(self) -> Collection[Capability]:
        kept = {has.FIT_STATISTICS, has.RESIDUALS, has.MEANS, has.RATIOS, has.RELATIVE_RISKS}
        kept = {*kept, has.RISKS, has.EVENTS, has.TWO_OUTCOMES}.intersection(super().capabilities)
        return {
            *kept,
            has.COMPONENTS,
            has.RANDOM_EFFECTS,
            *[has.LIKELIHOOD] * (not self.restricted),
        }

    def removes(self) -> Lacks:
        cause = "a mixed model's likelihood has no expected information"
        lacks = {has.INFORMATION: Lack(cause, "Use likelihood ratio or Wald tests.")}
        cause = "it would judge each cluster by an effect that was fitted to its own outcomes"
        checks = (has.RANKING, has.CALIBRATION, has.PROBABILITIES)
        lacks |= dict.fromkeys(checks, Lack(cause, "Judge the same terms with ⟦gee()⟧."))
        cause = "a mixed model has no sandwich, and takes weights as precisions or as people"
        lacks[has.UNIT_SCORES] = Lack(cause, "Use ⟦gee()⟧.")
        cause = "the rows of a cluster are no independent sample"
        lacks[has.SAMPLED_UNITS] = Lack(cause, "Leave it out, or use ⟦gee()⟧.")
        if self.restricted:
            cause = "restricted likelihoods with different fixed effects cannot be compared"
            lacks[has.LIKELIHOOD] = Lack(cause, "Use Wald tests, or refit with ⟦reml=False⟧.")
        return lacks

    def bind(self, info: DesignInfo) -> Self:
        if not info.random:
            raise FormulaError(
                "A mixed model needs a random term. Add one, as in y ~ x + (1 | group)."
            )
        if self.approximation > 1 and sum(term.effects.width for term in info.random) > 1:
            raise ModelError(
                "⟦quadrature=⟧ is for a single random intercept. Leave it out for Laplace's "
                "approximation, or keep one term (1 | group)."
            )
        effects = [replace(e, group=g) for e, g in zip(self.effects, groups_of(info), strict=False)]
        return replace(self, info=info, effects=effects)

    def prepare(
        self, spec: ModelFrameSpec, frames: Parts[ModelFrame], data: Parts[ModelData]
    ) -> tuple[Self, Parts[ModelData], list[Note]]:
        groups = [group for term in self.info.random for group in term.groups]
        return self, data, missing_clusters(frames.whole("⟦mixed()⟧").flow, groups)

    def estimate(
        self, data: Parts[ModelData], rows: int, control: Control, penalised: bool
    ) -> tuple[Model, Estimation]:
        density, shaped = self._density, isinstance(self.family, NegativeBinomial)
        posed = pose_groupings(self.info, data.whole("⟦mixed()⟧")[:], density.quadratic)
        model = replace(self, family=NegativeBinomial()) if shaped else self
        optimum = without_effects(model, data, rows, control)
        plain = Estimation(optimum, optimum.problem.on(data))
        found = fit_mixed(
            plain, posed, density, max(self.approximation, 1), self.restricted, control
        )
        latent = LATENT_VARIANCES.get(self.link.name)
        components, (effects, root) = (
            found.components(latent, self.effect == ODDS_RATIO),
            found.effects(),
        )
        model = replace(self, components=tuple(components), effects=effects, root=root)
        if shaped:
            model = replace(model, family=NegativeBinomial(1 / np.float64(found.mode.shape) ** 2))
        factors = [each.expression.column for each in self.info.variables if each.levels]
        return model, replace(found, notes=(*model._notes(), *found.diagnose(components, factors)))

    def _notes(self) -> Iterator[Note]:
        within = "within a cluster, at the same random effects"
        how = ", and not averaged over the population"
        how = ", and also holds on average over the population" if self._collapsible else how
        yield Note("conditional", self.reading(within + how), scope="reading")
        least = _FEW_FOR_T if self.restricted else _FEW_LEVELS
        for each in self.effects:
            if each.known and (count := len(each.known.modes)) < least:
                name = self.info.column_label(each.group.name)
                cause = f"{name} has only {count} clusters, so its variance is imprecise, "
                cause += (
                    "and tests of predictors that differ only between them may reject too often."
                )
                remedy = 'Compare with ⟦gee()⟧ and ⟦vcov="CR2"⟧.'
                yield Note("few_levels", cause, remedy, scope="caveat")
        if self.theta == np.inf:
            cause = "Given the random effects, the counts vary no more than Poisson counts do, so "
            cause += "theta is infinite and this is the Poisson fit."
            yield Note("no_overdispersion", cause, 'Use ⟦family="poisson"⟧.', scope="caveat")

    @property
    def _collapsible(self) -> bool:
        """Whether averaging over the random effects changes only the intercept."""
        intercepts = all(term.names == [INTERCEPT] for term in self.info.random)
        return self._density.quadratic or (self.link.name == "log" and intercepts)

    def checks(self, estimation: Estimation, robust: bool) -> Iterator[Note]:
        """Pearson's statistic about the modes is biased down, so a large one is sure."""
        if self.effect == RISK_RATIO:
            cause = (
                "A binary outcome varies less than a count, so the standard errors are too large."
            )
            yield Note("binary_poisson", cause, "For risk ratios use ⟦gee()⟧.", scope="caveat")
        by_person = self.info.outcome.levels and self.info.outcome.form in ("category", "number")
        if self._density.shapes or by_person:
            return
        pearson = self.likelihood.pearson
        total = estimation.total(
            lambda eta, _, b: pearson(eta + random_part(self.effects, b), b).sum()
        )
        if (df := estimation.rows - estimation.rank) > 0 and total > max(
            1.5 * df, df + 3 * np.sqrt(2 * df)
        ):
            cause = "The counts vary more than the model allows, so its errors may be too small."
            remedy = 'Add a random intercept for each row, or use ⟦family="negative_binomial"⟧.'
            yield Note("overdispersion", cause, remedy, scope="caveat")

    @property
    def other_parameters(self) -> int:
        return len(self.info.covariances) + self._density.shapes

    def predictor(self, estimate: Estimate, rows: int, times: Any = None) -> Predictor:
        super().predictor(estimate, rows, times)
        return MixedPredictor(self, estimate, rows, effects=self.effects, root=self.root)

    def residuals(self, kind: str, eta: Floats, rows: ModelData) -> Floats:
        return super().residuals(kind, eta + random_part(self.effects, rows), rows)

    def group_effects(self) -> list[GroupEffects]:
        return [
            GroupEffects(
                each.group.name,
                each.group.effects,
                known.levels.names,
                known.modes,
                np.sqrt(np.diagonal(known.covariances, axis1=1, axis2=2)),
            )
            for each in self.effects
            if (known := each.known)
        ]

    @property
    def title(self) -> str:
        return f"Mixed-effects {self.within_sentence(super().title)}"

    @property
    def procedure(self) -> Procedure:
        return _MIXED if self._density.quadratic else _GENLINMIXED

    @property
    def estimator(self) -> str:
        if self.approximation > 1:
            return f"maximum likelihood with {self.quadrature}-point adaptive quadrature"
        laplace = " with Laplace's approximation" * self.approximation
        return f"{'restricted ' * self.restricted}maximum likelihood{laplace}"

    @property
    def component_notes(self) -> list[str]:
        measures = {each.measure for each in self.components}
        latent = ", on the scale of the latent variable" * (not self._density.quadratic)
        sentences = {
            "Wald intervals, on the scale of the log, Fisher's z or the logit. ⟪To test whether a "
            "variance is 0, use compare().⟫": True,
            f"The intraclass correlation is that of two rows in one cluster{latent}.": "icc"
            in measures,
            "The median odds ratio is that between like people in two clusters drawn at random, "
            "the higher against the lower.": "median_odds_ratio" in measures,
            "An estimate at the end of its range has no interval.": any(
                np.isnan(each.error) for each in self.components
            ),
        }
        return [text for text, applies in sentences.items() if applies]

    def design_sentences(self, roles: Mapping[str, Expression]) -> list[str]:
        described = []
        for term in self.info.random:
            info, intercept = term.effects, ["a random intercept"] * term.effects.has_intercept
            slopes = [f"a random slope of {info.term_label(each)}" for each in info.effects]
            joined = ", correlated," * (info.width > 1)
            name = " by ".join(self.info.column_label(g.column or g.text) for g in term.groups)
            described.append(f"{listed([*intercept, *slopes])}{joined} for {name}")
        return [f"The model had {listed(described)}."]


def _whole(text: str) -> int | str:
    return int(text) if text.isdecimal() else text
