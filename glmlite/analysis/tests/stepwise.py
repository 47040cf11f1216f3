"""Stepwise selection among the terms of a fit, on that fit's rows."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from glmlite.analysis.joint_tests import joint_test, usual_test
from glmlite.analysis.needs import Fit, analysis, fitted_of
from glmlite.base.errors import ConvergenceWarning, ModelError, SeparationWarning, check_choice
from glmlite.base.notes import Note
from glmlite.design.info import Term
from glmlite.design.terms import find_term
from glmlite.fitting.pipeline import each_refit, refit
from glmlite.fitting.result import Fitted
from glmlite.results.capabilities import INFORMATION, LIKELIHOOD, ROWS, UNPENALISED
from glmlite.results.estimate import Test

Terms = frozenset[Term]


@analysis(ROWS)
def stepwise(
    fit: Fit,
    direction: str = "backward",
    criterion: str = "lr",
    *,
    enter: float = 0.05,
    remove: float = 0.10,
    keep: Sequence[str] = (),
) -> Fit:
    """Choose among a model's terms, one step at a time.

    The chosen model's p-values and intervals ignore the selection, and so are too optimistic.

    Parameters
    ----------
    fit : Fit
        The model with every candidate term. Each step uses its rows.
    direction : {"backward", "forward"}
        Whether to start from every term, or from those in `keep`.
    criterion : {"lr", "wald", "aic"}
        With `"lr"` or `"wald"`, a term leaves by that test and enters by its score test, as in
        SPSS. With `"aic"`, each step is the one that lowers AIC most.
    enter, remove : float
        A term enters if its p-value is below `enter`, and leaves if it is above `remove`.
    keep : list of str
        Terms that always stay in the model, such as the exposure.

    Returns
    -------
    Fit
        The chosen model, whose `notes` list the steps.

    Examples
    --------
    >>> gl.stepwise(gl.glm("low ~ lwt + smoke + ftv", birthwt)).formula
    'low ~ lwt + smoke'
    """
    check_choice("direction", direction, ("backward", "forward"))
    check_choice("criterion", criterion, ("lr", "wald", "aic"))
    fitted = fitted_of(fit)
    if criterion != "wald":
        fitted.require(f'criterion="{criterion}"', LIKELIHOOD, remedy='Use criterion="wald".')
    if criterion == "aic" and not (np.isfinite(fitted.aic) and fitted.has(UNPENALISED)):
        raise ModelError('A quasi-likelihood or Firth fit has no AIC. Use criterion="lr".')
    if not (isinstance(enter, float) and isinstance(remove, float) and 0 < enter <= remove < 1):
        raise ModelError(
            f"enter and remove are p-values, and enter may not be above remove: not {enter!r} "
            f"and {remove!r}."
        )
    names = keep if pd.api.types.is_list_like(keep) else [keep]
    search = _Search(fitted, [find_term(fitted.info, name, "keep") for name in names])
    current = search.forced if direction == "forward" else frozenset(fitted.info.effects)
    visited, steps = {current}, []
    while True:
        move = (
            search.by_aic(current)
            if criterion == "aic"
            else search.by_tests(current, criterion, enter, remove)
        )
        if move is None or current ^ {move[0]} in visited:
            break
        steps.append(f"{'removed' if move[0] in current else 'entered'} {move[0].name} ({move[1]})")
        current ^= {move[0]}
        visited.add(current)
    if not current and not fitted.model.has_constant:
        raise ModelError(
            "No term was good enough to enter, and this model has no intercept to fit by itself. "
            "Name the exposure in keep=."
        )
    rule = "AIC"
    if criterion != "aic":
        ways = {"lr": "likelihood ratio", "wald": "Wald", "score": "score"}
        rule = f"to enter, p < {enter:g} in the {ways[search.entry_test]} test; to be removed, "
        rule += f"p > {remove:g} in the {ways[criterion]} test"
    text = (
        f"The terms were chosen by {direction} stepwise selection ({rule}) from "
        f"{fitted.info.formula}: {'; '.join(steps) or 'no step was taken'}. The p-values and "
        "intervals take no account of the selection, and are optimistic."
    )
    if search.untested:
        names = ", ".join(search.untested)
        text += f" At some steps {names} had no test, as under separation, and could not move."
    selected = search.fit(current, as_asked=True)
    for note in selected.found:
        if note.warning in (SeparationWarning, ConvergenceWarning):
            note.issue()
    return type(fit)(
        replace(selected, found=(*selected.found, Note("stepwise", text, scope="method")))
    )


class _Search:
    """The moves open to a model. A term moves whole, and never without the terms it contains."""

    def __init__(self, fitted: Fitted, kept: Sequence[Term]) -> None:
        self._full, self._terms = fitted, fitted.info.effects
        self.forced = frozenset(
            t for t in self._terms if t in kept or any(k.contains(t) for k in kept)
        )
        self.fit = cache(self._fit)
        # Without an intercept, the last term cannot go: nothing would be left to fit.
        self.may_be_empty = fitted.model.has_constant
        self.entry_test = "score" if fitted.has(LIKELIHOOD, INFORMATION) else usual_test(fitted)
        # A test holds any dispersion as it is. And where a term lacks one of its margins, leaving
        # out another may change its columns.
        present = {frozenset(term.variables) for term in fitted.info.terms}
        margins = {term - {variable} for term in present for variable in term}
        self._tests_give_aic = margins <= present and not fitted.model.other_parameters
        self.untested: dict[str, None] = {}

    def _fit(self, terms: Terms, as_asked: bool = False) -> Fitted:
        info = self._full.info
        chosen = [term for term in info.terms if term in terms or not term.variables]
        products = [tuple(info.variables[v].expression for v in t.variables) for t in chosen]
        return refit(self._full, products, as_asked=as_asked)

    def _removable(self, current: Terms) -> list[Term]:
        free = [t for t in self._terms if t in current - self.forced]
        return [
            t
            for t in free
            if not any(o.contains(t) for o in current) and (len(current) > 1 or self.may_be_empty)
        ]

    def _enterable(self, current: Terms) -> list[Term]:
        absent = [term for term in self._terms if term not in current]
        return [term for term in absent if not any(term.contains(other) for other in absent)]

    def _test(self, terms: Terms, term: Term, test: str) -> Test:
        fitted = self.fit(terms)
        own = next(each for each in fitted.info.terms if each.name == term.name)
        return joint_test(fitted, fitted.model.places_of(own), test)

    def _removals(self, current: Terms, test: str) -> list[tuple[Test, Term]]:
        if not (terms := self._removable(current)):
            return []
        tests = self.fit(current).submodels.each(partial(self._test, current, test=test), terms)
        return list(zip(tests, terms, strict=True))

    def _entries(self, current: Terms) -> list[tuple[Test, Term]]:
        terms, test = self._enterable(current), self.entry_test
        tests = each_refit(self._full, lambda t: self._test(current | {t}, t, test), terms)
        return list(zip(tests, terms, strict=True))

    def _p_value(self, found: Test, term: Term) -> float:
        if found.df and np.isnan(found.p_value):
            self.untested[term.name] = None
        return found.p_value if found.df else 1.0

    def by_tests(
        self, current: Terms, test: str, enter: float, remove: float
    ) -> tuple[Term, str] | None:
        """SPSS's rules: remove the weakest term if it is weak enough; or else enter the strongest,
        by its score test, if it is strong enough."""
        weakest = [(self._p_value(found, t), t) for found, t in self._removals(current, test)]
        if weak := [pair for pair in weakest if pair[0] > remove]:
            p, term = max(weak, key=lambda pair: pair[0])
            return term, f"p = {p:.3g}"
        strongest = [(self._p_value(found, t), t) for found, t in self._entries(current)]
        if strong := [pair for pair in strongest if pair[0] < enter]:
            p, term = min(strong, key=lambda pair: pair[0])
            return term, f"p = {p:.3g}"
        return None

    def by_aic(self, current: Terms) -> tuple[Term, str] | None:
        """The one entry or removal that lowers AIC most. A tie goes to the fewer terms."""
        now = np.inf
        if current or self.may_be_empty:
            now = self.fit(current).aic
        elif self._full.model.absorbs_intercept:
            now = self._full.null_deviance
        terms, known = self._removable(current) + self._enterable(current), {}
        if self._tests_give_aic:
            known = {t: now + lr.chi_square - 2 * lr.df for lr, t in self._removals(current, "lr")}
        rest = [term for term in terms if not np.isfinite(known.get(term, np.nan))]
        refits = each_refit(self._full, lambda term: self.fit(current ^ {term}).aic, rest)
        known |= dict(zip(rest, refits, strict=True))
        moves = [(known[term], term) for term in terms]
        aic, term = min(moves, key=lambda pair: pair[0], default=(np.inf, None))
        if term is None or not aic < now + (1e-7 if term in current else -1e-7):
            return None
        return term, f"AIC {aic:.2f}"
