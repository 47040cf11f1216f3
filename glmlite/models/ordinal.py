"""Cumulative link and adjacent-category models, for an outcome whose categories are in order."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar, Self, cast

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError, check_choice
from glmlite.design.info import DesignInfo, Term
from glmlite.design.spec import OutcomeType
from glmlite.design.terms import find_term
from glmlite.formula.expression import Expression
from glmlite.likelihoods.cumulative import Cumulative, SeparateCuts
from glmlite.likelihoods.likelihood import Likelihood
from glmlite.likelihoods.links import CUMULATIVE_LINKS, LINKS, Link, choose_link
from glmlite.likelihoods.softmax import Softmax
from glmlite.models.multinomial import OF_CATEGORIES
from glmlite.models.procedures import PLUM
from glmlite.models.protocol import ALL_OUTCOMES, Model, Option
from glmlite.results.capabilities import PARALLEL_SLOPES, RATIOS, RELATIVE_RISKS, Capability

_KINDS, _SIGNS = ("cumulative", "adjacent"), ("minus", "plus")


def _parallel_flag(values: list[str]) -> object:
    words = {"all": True, "true": True, "none": False, "false": False}
    terms = re.split(r",(?![^(]*\))", ",".join(values))  # not within a call
    return words.get(",".join(terms).lower(), terms)


@dataclass(frozen=True, eq=False, kw_only=True)
class OrdinalModel(Model):
    """With `separate_cuts`, each cut is a binary model by itself, as Brant's test needs."""

    kind: str = "cumulative"
    link: Link = LINKS["logit"]
    parallel: bool | tuple[str, ...] = True
    sign: str = "minus"
    separate_cuts: bool = False

    key = "ordinal"
    options: ClassVar = {
        "kind": Option("default: cumulative", _KINDS),
        "link": Option("default: the model's usual one", CUMULATIVE_LINKS),
        "parallel": Option("all (default), none, or some terms, with commas", parse=_parallel_flag),
        "sign": Option("a_j - x'b (default) or a_j + x'b", _SIGNS),
    }
    outcome_type = OutcomeType(categories=True, ordered=True)
    has_thresholds = True
    procedure = PLUM
    boundary = (
        "with free slopes the cumulative curves would cross and give negative probabilities, so "
        "they are held where they touch",
        'Keep more terms parallel, merge sparse categories, or use ⟦kind="adjacent"⟧.',
    )
    beyond_bounds = "the cumulative curves cross there, which would give negative probabilities"

    @classmethod
    def from_options(cls, **options: Any) -> Model:
        given = cast(OrdinalModel, super().from_options(**options))
        check_choice("kind", given.kind, _KINDS)
        check_choice("sign", given.sign, _SIGNS)
        link, parallel = choose_link(given.link, CUMULATIVE_LINKS), options.get("parallel", True)
        if given.kind == "adjacent" and link is not LINKS["logit"]:
            raise ModelError(
                'Adjacent categories have the logit link only. Use ⟦kind="cumulative"⟧.'
            )
        if not isinstance(parallel, bool | str | Sequence):
            raise ModelError("⟦parallel=⟧ takes True, False, or a list of the terms that stay so.")
        if not isinstance(parallel, bool):
            parallel = (parallel,) if isinstance(parallel, str) else tuple(parallel)
        return replace(given, link=link, parallel=parallel)

    def saved_options(self) -> dict[str, Any]:
        parallel = [term.name for term in self.info.effects if term.name in self.shared]
        return super().saved_options() | {"parallel": parallel}

    def bind(self, info: DesignInfo) -> Self:
        if not info.has_intercept:
            raise ModelError(
                "The thresholds are an ordinal model's intercepts. Remove the 0 or -1."
            )
        return super().bind(info)

    def for_terms(self, origins: Mapping[str, str]) -> Self:
        kept = tuple(name for name, origin in origins.items() if origin in self.shared)
        return self if isinstance(self.parallel, bool) else replace(self, parallel=kept)

    def freed(self, terms: Sequence[Term], separate_cuts: bool = False) -> Self:
        parallel = tuple(self.shared - {term.name for term in terms})
        return replace(self, parallel=parallel, separate_cuts=separate_cuts and self._cumulative)

    @property
    def _cumulative(self) -> bool:
        return self.kind == "cumulative"

    @cached_property
    def shared(self) -> frozenset[str]:
        if isinstance(self.parallel, bool):
            return frozenset(term.name for term in self.info.effects if self.parallel)
        return frozenset(find_term(self.info, name, "⟦parallel⟧").name for name in self.parallel)

    @cached_property
    def likelihood(self) -> Likelihood:
        if not self._cumulative:
            return Softmax.adjacent(len(self.categories), rising=self.sign == "minus")
        if self.separate_cuts:
            return SeparateCuts(len(self.categories), self.link)
        return Cumulative(len(self.categories), self.link, may_cross=self.slopes_differ)

    @property
    def capabilities(self) -> Collection[Capability]:
        ratios = (RATIOS, RELATIVE_RISKS) * self.effect.is_ratio
        parallel = (PARALLEL_SLOPES,) * (len(self.categories) > 2 and bool(self.shared))
        return OF_CATEGORIES + ratios + parallel

    @property
    def slope_sign(self) -> float:
        return -1.0 if self._cumulative and self.sign == "minus" else 1.0

    @property
    def observed_bread(self) -> bool:
        return self._cumulative  # as R's sandwich package has it for polr and clm

    @property
    def equations(self) -> list[str]:
        return [f"{low}|{high}" for low, high in pairwise(self.categories)]

    @property
    def free_terms(self) -> list[Term]:
        return [term for term in self.info.effects if term.name not in self.shared]

    @cached_property
    def slopes_differ(self) -> bool:
        return bool(self.free_terms)

    @property
    def zero_start(self) -> Floats:
        start, count = super().zero_start, len(self.categories)
        if self._cumulative:  # thresholds cannot all be equal
            start[self.layout.places[:, 0]] = self.likelihood.start(np.full(count, 1 / count))
        return start

    def informative_cases(self, cases: Floats) -> float:
        if self.slopes_differ:
            return super().informative_cases(cases)
        return float(cases.sum() - cases.max())  # shared slopes draw on every category

    @property
    def title(self) -> str:
        if not self._cumulative:
            return "Ordinal regression (adjacent-category logits)"
        odds = self.link.name == "logit" and not self.slopes_differ
        form = "proportional odds" if odds else f"cumulative {self.link.name}"
        return f"Ordinal regression ({form})"

    def outcome_phrase(self, label: str, roles: Mapping[str, Expression]) -> str:
        return f"{label}, in the order {' < '.join(map(str, self.categories))}"

    def group_title(self, outcome: str) -> str:
        return "All cuts" if outcome == ALL_OUTCOMES else f"Cut {outcome}"

    @property
    def equation(self) -> str:
        slopes, minus = "x'b_j" if self.slopes_differ else "x'b", self.sign == "minus"
        written = f"{self.link.name} P(Y <= j) = a_j {'-' if minus else '+'} {slopes}"
        if not self._cumulative:
            odds = "P(Y = j + 1) / P(Y = j)" if minus else "P(Y = j) / P(Y = j + 1)"
            written = f"log({odds}) = a_j + {slopes}"
        favoured = "higher" if minus else "lower"
        return f"Model: {written}. A positive slope favours {favoured} categories."
