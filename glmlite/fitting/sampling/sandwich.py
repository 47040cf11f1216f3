"""Robust and clustered errors."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from glmlite.base import limits
from glmlite.base.arrays import Floats
from glmlite.base.errors import DataWarning, ModelError, listing
from glmlite.base.matrices import Implicit, Matrix, hstack, row_lengths
from glmlite.base.notes import Note
from glmlite.design.spec import ModelFrameSpec
from glmlite.fitting.sampling.independent import Covariance, Sampling
from glmlite.models.protocol import Model
from glmlite.results.capabilities import (
    HAT_MATRIX,
    INDEPENDENCE,
    LIKELIHOOD,
    UNIT_SCORES,
    WORKING_MODEL,
    Capability,
    Lack,
    Lacks,
)
from glmlite.results.estimate import critical_value, standard_errors, two_sided
from glmlite.results.estimation import Estimation, GroupTotals
from glmlite.results.level_estimation import LevelEstimation
from glmlite.solvers.optimum import Optimum

_FEW_CLUSTERS = 30
# With fewer still, a skewed outcome makes even a t test reject too often.
_FEWEST_CLUSTERS = 10
# Each row's score is divided by (1 - its leverage) to this power.
_POWERS = {"HC2": 0.5, "HC3": 1.0}
# A test at the 5% level is doubtful if it is likely to reject a true null more often than this.
_MOST_REJECTIONS = 0.07


class Robust(Sampling):
    """Independent rows, or the model's own units, that vary in any way: the sandwich."""

    robust = True

    def needs(self, model: Model) -> tuple[Capability, ...]:
        if self.vcov in _POWERS and (model.units or self.grouped):
            raise ModelError(
                f"{self.vcov} is for independent rows. With groups use HC0, HC1 or CR2."
            )
        return (UNIT_SCORES, HAT_MATRIX) if self.vcov in _POWERS else (UNIT_SCORES,)

    def removes(self) -> Lacks:
        cause = "it would ignore the fit's robust or clustered standard errors"
        as_cases = Lack("it would count the weights as cases", "Use calibration().")
        lacks = {LIKELIHOOD: Lack(cause, "Use Wald tests.")}
        return lacks | {INDEPENDENCE: as_cases} if self.weighted else lacks

    def covariance(self, model: Model, fit: Estimation, bread: Matrix) -> Covariance:
        if isinstance(bread, Implicit):
            fit, bread = self._by_levels(fit, bread)
        if self.key == Clustered.key:
            meat, units = fit.cluster_meat()
            correction = _correction(units)
            meat = meat * (correction if self.vcov == "HC1" or model.corrects_clusters else 1)
        elif model.units or self.grouped:
            scores = fit.cluster_scores()
            meat, units = self.variance(scores), len(scores.labels)
        else:
            meat, units = fit.row_meat(bread, _POWERS.get(self.vcov, 0)), fit.rows
        if self.vcov == "HC1":
            size = fit.rows if self.grouped else units
            meat = meat * ((size - self.grouped) / (size - fit.rank) if size > fit.rank else np.nan)
        df = self._df(fit)
        noise = self._noise(fit.optimum) if df > 0 or self.grouped else np.inf
        root, void = fit.sandwich(bread, meat, noise)
        # A void that many units share is as it was measured, unless a quantity lies wholly in it.
        unmeasured = hstack(fit.fitted_exactly(void), 1e-5 * void) if void.size else void
        found = Covariance(root, unmeasured, df, tuple(self._notes(model, units, df)))
        if void.size and 0 < self._most_directions(units) == (row_lengths(root.T) > 0).sum():
            cause = "There are more coefficients than independent units, so the standard errors "
            note = Note(
                "few_units", f"{cause}are unreliable.", "Use fewer terms.", DataWarning, "caveat"
            )
            return replace(found, notes=(*found.notes, note))
        return replace(
            found, notes=(*found.notes, *self._few_units(model, fit, bread, found, units))
        )

    def _by_levels(self, fit: Estimation, bread: Matrix) -> tuple[Estimation, Matrix]:
        """With a large factor. Clusters that cross its levels leave the meat no structure."""
        by_levels = LevelEstimation(fit.optimum, fit.problem)
        if not self.grouped or by_levels.nested:
            return by_levels, bread
        if len(bread) > limits.COEFFICIENTS:
            raise ModelError(
                f"With more than {limits.COEFFICIENTS:,} coefficients, each cluster must lie in "
                "one level of the largest factor, or each level in one cluster. Give that "
                "factor as ⟦cluster=⟧, or merge its levels."
            )
        return fit.formed(), np.asarray(bread)

    @property
    def unit(self) -> str:
        """What has a score of its own."""
        return "clusters" if self.grouped else "rows"

    def _df(self, fit: Estimation) -> float:
        return fit.df

    def _noise(self, optimum: Optimum) -> float:
        """What is left of the score when the iterations stop is not information."""
        run = optimum.run
        return (2 * run.distance**2 * run.converged + 1e-14) * run.sums.scale

    def _most_directions(self, units: int) -> int:
        """The highest rank that the meat can have, since the scores add up to 0."""
        return units - 1

    def _notes(self, model: Model, units: int, df: float) -> Iterator[Note]:
        return iter(())

    def _few_units(
        self, model: Model, fit: Estimation, bread: Floats, found: Covariance, count: int
    ) -> Iterator[Note]:
        """On n effective units a Wald statistic is about t on n - 1 df, and the variance is too
        small by (1 - 1 / n), unless leverage or the number of groups has been allowed for."""
        outcome, likelihood = model.info.outcome, fit.problem.likelihood
        by_person = outcome.levels and outcome.form in ("category", "number", "status")
        plain = not (self.weighted or self.grouped or likelihood.in_outcome_units)
        if by_person and plain and not found.unmeasured.size:
            return  # the variance of a category follows from its mean, so is not in doubt
        units, power = np.maximum(fit.effective_units(bread), 1), _POWERS.get(self.vcov, 0)
        bias = (1 - 1 / units) ** (1 - 2 * power - 0.5 * self.grouped)
        rejections = two_sided(critical_value(0.05, found.df) * np.sqrt(bias), units - 1)
        to_model = fit.optimum.coordinates.to_model
        errors = standard_errors(to_model @ found.root, to_model @ found.unmeasured)
        doubted = (rejections > _MOST_REJECTIONS) | (self.grouped and count < _FEWEST_CLUSTERS)
        few = np.flatnonzero(doubted & (errors > 0))
        if len(few := np.intersect1d(few, model.slopes) if len(model.slopes) else few):
            names = listing(dict.fromkeys(map(model.parameter_label, few.tolist())), 4)
            kind = self.unit
            cause = f"The standard errors of {names} rest on the equivalent of few {kind} (down to "
            cause += f"{units[few].min():.0f}), so they may be too small."
            remedy = f"Read their tests with caution. {self._safer(model)}".rstrip()
            many = self.grouped and count >= _FEW_CLUSTERS
            yield Note("few_units", cause, remedy, None if many else DataWarning, "caveat")

    def _safer(self, model: Model) -> str:
        """A sentence on errors that hold with fewer units, if the model has such."""
        return '⟦vcov="HC3"⟧ is safer.' * (self.vcov != "HC3" and HAT_MATRIX in model.capabilities)

    def errors(self, spec: ModelFrameSpec, model: Model) -> str:
        return f"from the robust sandwich ({self.vcov})"


class Clustered(Robust):
    """Independent clusters of rows."""

    key = "cluster"
    grouped = True
    allowance = ", allowing for the clusters"

    @property
    def eliminates(self) -> bool:
        return type(self) is Clustered  # the others have covariances of their own

    def removes(self) -> Lacks:
        cause = "it assumes independent cases, which a survey or clustered fit does not"
        return {**super().removes(), INDEPENDENCE: Lack(cause, "Use calibration().")}

    def variance(self, totals: GroupTotals) -> Floats:
        """G / (G - 1) times the sum of squares of the G clusters' totals."""
        return super().variance(totals) * _correction(len(totals.labels))

    def _notes(self, model: Model, units: int, df: float) -> Iterator[Note]:
        text = f"Standard errors allow for {units:,} clusters"
        if units < _FEW_CLUSTERS:
            text += ", too few to be sure that they are not too small."
            yield Note("few_clusters", text, self._safer(model), scope="caveat")
        else:
            yield Note("clusters", f"{text}.")

    def _safer(self, model: Model) -> str:
        return '⟦vcov="CR2"⟧ allows for few clusters.' * (WORKING_MODEL in model.capabilities)

    def option(self) -> str:
        return "⟦cluster=⟧"

    def errors(self, spec: ModelFrameSpec, model: Model) -> str:
        return (
            f"clustered by {spec.role_label('cluster')} (sandwich{', HC1' * (self.vcov == 'HC1')})"
        )


class Modelled(Clustered):
    """Clusters whose dependence is taken to be just as the model has it."""

    def covariance(self, model: Model, fit: Estimation, bread: Floats) -> Covariance:
        cause = "The standard errors are model-based, and hold only if the model of the "
        cause += "dependence within clusters is right."
        notes = [Note("model_based", cause, "For robust ones leave out ⟦vcov=⟧.", scope="caveat")]
        if (units := fit.cluster_meat()[1]) < _FEW_CLUSTERS:
            cause = f"The dependence within clusters is estimated from only {units} of them, "
            cause += "so the standard errors may be too small."
            notes.append(Note("few_clusters", cause, self._safer(model), DataWarning, "caveat"))
        return replace(Sampling.covariance(self, model, fit, bread), notes=tuple(notes))

    needs, option, errors = Sampling.needs, Sampling.option, Sampling.errors


def _correction(clusters: int) -> float:
    if clusters < 2:
        raise ModelError("Clustered errors need at least two clusters. Check ⟦cluster=⟧.")
    return clusters / (clusters - 1)
