"""Which model to fit and how: the options that outlast the data, checked against each other."""

from dataclasses import dataclass, field

from glmlite.base.errors import ModelError, check_choice, listing, suggestion
from glmlite.data.levels import find_level
from glmlite.design.info import DesignInfo, Term
from glmlite.design.spec import OutcomeType
from glmlite.likelihoods.conditional import Conditional
from glmlite.likelihoods.cumulative import Cumulative
from glmlite.likelihoods.families import FAMILIES, Binomial, Family, Poisson
from glmlite.likelihoods.glm import glm_likelihood
from glmlite.likelihoods.links import CUMULATIVE_LINKS, LINKS, Link
from glmlite.likelihoods.softmax import Softmax
from glmlite.models.model import Model
from glmlite.solvers.control import Control

METHODS = ("irls", "firth", "gradient", "sgd", "empirical")
SANDWICHES = ("HC0", "HC1", "HC2", "HC3")
COVARIANCES = ("expected", "observed", *SANDWICHES)


@dataclass(frozen=True)
class FitOptions:
    """`kind` is `glm`, `multinomial`, `cumulative`, `adjacent` or `conditional`.

    `sampling` is `independent`, `cluster` or `survey`.
    """

    kind: str
    family: Family = FAMILIES["binomial"]
    link: Link = LINKS["logit"]
    baseline: object = None
    parallel: bool | tuple[str, ...] = True
    sign: str = "minus"
    vcov: str = "expected"
    sampling: str = "independent"
    method: str = "irls"
    control: Control = field(default_factory=Control)

    @property
    def outcome_kind(self) -> OutcomeType:
        if self.kind in ("glm", "conditional"):
            return self.family.outcome_type
        return OutcomeType(categories=True, ordered=self.kind != "multinomial")

    @property
    def is_robust(self) -> bool:
        """Whether the covariance does not rest on the likelihood being right."""
        return self.vcov in SANDWICHES or self.sampling != "independent"

    def check(self) -> None:
        """Refuse options that are unknown, or that make no sense together."""
        check_choice("vcov", self.vcov, COVARIANCES)
        check_choice("method", self.method, METHODS)
        check_choice("sign", self.sign, ("minus", "plus"))
        if not isinstance(self.control, Control):
            raise ModelError("control= takes a Control, as in control=gl.Control(max_iter=200).")
        self._check_method()
        if self.sampling == "survey" and self.vcov != "expected":
            raise ModelError("A survey design brings its own standard errors. Leave out vcov=.")
        grouped = self.sampling == "cluster" or self.kind == "conditional"
        if grouped and self.vcov in ("HC2", "HC3"):
            raise ModelError(f"{self.vcov} is for independent rows. With groups use HC0 or HC1.")

    def _check_method(self) -> None:
        family, control = type(self.family), self.control
        binary = self.kind == "glm" and family is Binomial
        multinomial = self.kind == "multinomial"
        gradient = (binary and self.link.name in CUMULATIVE_LINKS) or multinomial
        suits, models = {
            "irls": (True, ""),
            "firth": (
                binary or multinomial or family is Poisson,
                "binomial, Poisson and multinomial",
            ),
            "gradient": (gradient, "multinomial models, and logit, probit and similar binomial"),
            "sgd": (gradient, "multinomial models, and logit, probit and similar binomial"),
            "empirical": (binary, "binomial"),
        }[self.method]
        if not suits:
            raise ModelError(f'method="{self.method}" is for {models} models. Leave it out here.')
        if self.method == "empirical" and (self.is_robust or self.vcov != "expected"):
            raise ModelError('method="empirical" has least squares errors only. Use method="irls".')
        if control.learning_rate is not None and self.method not in ("gradient", "sgd"):
            raise ModelError('learning_rate is for method="gradient" or "sgd". Name one of them.')
        if control.batch_size is not None and self.method != "sgd":
            raise ModelError('batch_size is for method="sgd". Name it, or leave batch_size out.')

    def model(self, info: DesignInfo) -> Model:
        """The model for this specification. A conditional one is still without its sets."""
        categories = len(info.outcome.levels)
        if self.kind == "glm":
            return Model(info, glm_likelihood(self.family, self.link))
        if self.kind == "conditional":
            return Model(info, Conditional([]))
        if self.kind == "multinomial":
            if info.offsets:
                raise ModelError("A multinomial model takes no offset. Make it a predictor.")
            levels, name = info.outcome.levels, info.outcome.name
            place = (
                0 if self.baseline is None else find_level(self.baseline, levels, "baseline", name)
            )
            return Model(info, Softmax.baseline(categories, place), baseline=place)
        if not info.has_intercept:
            raise ModelError(
                "The thresholds are an ordinal model's intercepts. Remove the 0 or -1."
            )
        if isinstance(self.parallel, bool):
            parallel = frozenset(term.name for term in info.effects if self.parallel)
        else:
            parallel = frozenset(find_term(info, name, "parallel").name for name in self.parallel)
        if self.kind == "adjacent":
            rising = self.sign == "minus"
            return Model(info, Softmax.adjacent(categories, rising), parallel, sign=self.sign)
        may_cross = len(parallel) < len(info.effects)
        return Model(info, Cumulative(categories, self.link, may_cross), parallel, sign=self.sign)


def find_term(info: DesignInfo, name: object, option: str) -> Term:
    """The term with this name, written with or without `C()` and in any order of its variables."""

    def squeezed(text: object) -> str:
        return "".join(str(text).replace("`", "").replace('"', "'").replace("^", "**").split())

    wanted = squeezed(name)
    for spell in (lambda e: e.text, lambda e: e.column, lambda e: ",".join(e.columns)):
        matches = [
            term
            for term in info.effects
            if (parts := [squeezed(spell(info.variables[v].expression)) for v in term.variables])
            and (wanted == ":".join(parts) or sorted(wanted.split(":")) == sorted(parts))
        ]
        if len(matches) == 1:
            return matches[0]
    known = [term.name for term in info.effects]
    raise ModelError(
        f"{option} names {listing([name])}, which is not a term of the model. "
        f"{suggestion(name, known)}"
    )


def choose_family(family: str | Family, link: str | Link | None) -> tuple[Family, Link]:
    """The family and link, by name or as given."""
    if not isinstance(family, Family):
        check_choice("family", family, list(FAMILIES))
        family = FAMILIES[family]
    return family, choose_link(family.links[0] if link is None else link, family.links)


def choose_link(link: str | Link, names: tuple[str, ...]) -> Link:
    """A link by one of `names`, or the user's own."""
    if isinstance(link, type) and issubclass(link, Link):
        raise ModelError(f"Give an instance of the link: link={link.__name__}().")
    if isinstance(link, Link):
        return link
    check_choice("link", link, names)
    return LINKS[link]
