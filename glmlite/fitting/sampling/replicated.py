"""Errors from a survey's replicate weights: the model is fitted again with each of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from glmlite.base.arrays import Floats
from glmlite.base.errors import ConvergenceWarning, DataWarning, GlmliteError, ModelError, listing
from glmlite.base.notes import Note
from glmlite.base.threads import side_by_side
from glmlite.data.partitions import InMemory
from glmlite.design.model_data import ModelData
from glmlite.design.model_frame import ModelFrame
from glmlite.design.spec import ModelFrameSpec, replicate_roles
from glmlite.fitting.sampling.independent import Covariance
from glmlite.fitting.sampling.replicate_weights import REPLICATIONS, ReplicateWeights, scales_of
from glmlite.fitting.sampling.surveyed import Surveyed
from glmlite.formula.expression import Expression
from glmlite.models.protocol import Model
from glmlite.results.estimation import Estimation, sandwich
from glmlite.solvers.control import Control
from glmlite.solvers.optimum import Optimum
from glmlite.solvers.warm import start_for

# If a larger share of the replicates fails than this, the rest cannot stand for them.
_MOST_FAILED = 0.1


@dataclass(frozen=True, eq=False)
class Replicated(Surveyed):
    """The covariance is the sum over replicates of scale (b_r - b)(b_r - b)'. Any other total,
    such as that of the rows' influences on an AUC, is found again with each set of weights."""

    design: ReplicateWeights = None  # type: ignore[assignment]

    def design_of(self, spec: ModelFrameSpec, frame: ModelFrame) -> ReplicateWeights:
        return ReplicateWeights.of(spec, frame)

    def covariance(self, model: Model, fit: Estimation, bread: Floats) -> Covariance:
        """A replicate that separates or loses a level still measures what it does determine. The
        rest is `unmeasured`: leaving that replicate out would drop the largest deviation."""
        full, names = fit.optimum.newton or fit.optimum, np.array(self.design.names)
        centre = full.coordinates.to_model @ full.point
        # To coordinates in which the information is the identity, and only what the fit determines.
        standard = bread.T @ fit.optimum.information(model.observed_bread)
        standard = standard @ full.coordinates.from_model
        moves, lost = np.zeros((len(names), len(standard))), {}
        failed = np.full(len(names), full.run.converged)
        for k, found in self._refits(model, fit, centre) if full.run.converged else ():
            moves[k] = standard @ (found.coordinates.to_model @ found.point - centre)
            failed[k] = False
            if (free := _undetermined(found, full, standard)).size:
                moves[k] -= free @ (free.T @ moves[k])
                lost[self.design.names[k]] = free
        if failed.mean() > _MOST_FAILED:
            raise ModelError(
                f"The model could not be fitted in {failed.sum()} of the {len(names)} replicates "
                f"({listing(names[failed].tolist())}), so their variance is unknown. Use fewer "
                "terms or a larger subpopulation."
            )
        scales, df = self.design.scales, self._df(fit)
        meat = self.design.spread(moves) * (scales.sum() / scales[~failed].sum())
        root, void = sandwich(np.eye(len(meat)), meat, self._noise(full))
        # With too few replicates some directions must be void. Otherwise a void one lies in a PSU.
        few = len(meat) > self.design.degrees() + 1
        usual = np.sqrt(np.trace(meat) / max(len(meat), 1))
        unmeasured = np.hstack([void * (1e-5 if few else 1), *(usual * f for f in lost.values())])
        notes = [*self._notes(model, len(names), df)]
        notes += _troubles(names[failed].tolist(), list(lost), len(names), few)
        errors = Covariance(bread @ root, bread @ unmeasured, df)
        notes += self._few_units(model, fit, bread, errors, len(self.design.units))
        return replace(errors, notes=tuple(notes))

    def _refits(
        self, model: Model, fit: Estimation, start: Floats
    ) -> Iterator[tuple[int, Optimum]]:
        """Each replicate that has a maximum, with its place."""
        rows: ModelData = fit.problem.parts.whole("A survey design")[:]
        units, threads = np.asarray(rows.cluster), fit.problem.threads

        def refitted(factors: Floats) -> Optimum | None:
            factors = factors.take(units)
            own = replace(rows, prior=factors if rows.prior is None else factors * rows.prior)
            if not len(own := own if factors.all() else own[np.flatnonzero(factors)]):
                return None
            near = start_for(own, fit.optimum.newton or fit.optimum) or start.tolist()
            control = Control(start=near, threads=threads, progress=False)
            try:
                with np.errstate(all="ignore"):
                    return model.estimate(InMemory(own), len(own), control, False)[1].optimum
            except GlmliteError:
                return None

        found = enumerate(side_by_side(refitted, self.design.factors, len(rows), threads))
        return ((place, each) for place, each in found if each and each.run.converged)

    @property
    def unit(self) -> str:
        return "rows"

    def unmeasured(self) -> tuple[str, str]:
        return "some replicates cannot estimate it", "Merge sparse levels."

    def errors(self, spec: ModelFrameSpec, model: Model) -> str:
        count = len(replicate_roles(spec.roles))
        return f"from the survey's {count:,} replicate weights, by {self._method}"

    @property
    def _method(self) -> str:
        return REPLICATIONS[self.settings["replication"]].name

    def sentences(self, roles: Mapping[str, Expression]) -> list[str]:
        names = [roles[role].text for role in replicate_roles(roles)]
        scales = scales_of(self.settings, len(names))
        low, high = f"{scales.min():.4g}", f"{scales.max():.4g}"
        rho = f" with a coefficient of {self.settings['rho']:g}" if "rho" in self.settings else ""
        design, *rest = super().sentences(roles)
        return [
            design,
            f"Variances came from {len(names):,} replicate weights ({names[0]} to {names[-1]}), by "
            f"{self._method}{rho}: squared deviations from the full sample's estimate were "
            f"multiplied by {low if low == high else f'{low} to {high}'} and added up.",
            *rest,
        ]


def _undetermined(replicate: Optimum, full: Optimum, standard: Floats) -> Floats:
    """An orthonormal basis for what the full sample determines and the replicate does not."""
    own, whole = _unknown(replicate), _unknown(full)
    if (count := own.shape[1] - whole.shape[1]) <= 0:
        return standard[:, :0]
    return np.asarray(linalg.svd(standard @ own, full_matrices=False)[0][:, :count])


def _unknown(optimum: Optimum) -> Floats:
    """The changes to the model's parameters that aliasing or separation leaves open."""
    found = optimum.coordinates
    if optimum.separation is None:
        return np.asarray(found.aliases)
    return np.asarray(np.c_[found.aliases, found.to_model @ optimum.separation.span])


def _troubles(failed: list[str], lost: list[str], count: int, few: bool) -> Iterator[Note]:
    if failed:
        cause = f"The model could not be fitted in {len(failed)} of the {count} replicates "
        cause += f"({listing(failed)}). The others were scaled up to stand for them, so the "
        cause += "standard errors may be too small."
        yield Note("failed_replicates", cause, "Use fewer terms.", ConvergenceWarning, "caveat")
    if lost:
        cause = f"In {len(lost)} of the {count} replicates ({listing(lost)}), a level has no rows "
        cause += "or the outcome is separated. Whatever that leaves undetermined has no standard "
        yield Note(
            "sparse_replicates", f"{cause}error.", "Merge rare levels.", DataWarning, "caveat"
        )
    if few:
        cause = "There are more coefficients than independent replicates, so the standard errors "
        yield Note(
            "few_units", f"{cause}are unreliable.", "Use fewer terms.", DataWarning, "caveat"
        )
