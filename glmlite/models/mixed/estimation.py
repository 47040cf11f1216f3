"""Fitting a mixed model, and what its maximum says of the random effects."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from glmlite.base.arrays import Floats, Mask
from glmlite.base.deferred import special
from glmlite.base.errors import ConvergenceWarning, ModelError, listed
from glmlite.base.notes import Note
from glmlite.design.info import INTERCEPT
from glmlite.likelihoods.densities import Density
from glmlite.models.mixed.groupings import Group, Posed
from glmlite.models.mixed.prediction import Effects, Known
from glmlite.results.components import Component
from glmlite.results.degrees_of_freedom import Satterthwaite
from glmlite.results.estimation import Estimation
from glmlite.solvers.control import Control
from glmlite.solvers.linear import inverse_root
from glmlite.solvers.mixed.blocks import Blocks, Modes
from glmlite.solvers.mixed.marginal import Marginal
from glmlite.solvers.mixed.precision import RandomMatrix
from glmlite.solvers.mixed.problem import Curvature, MixedProblem, profiled
from glmlite.solvers.optimum import Optimum

# The variance of the error of the latent variable whose sign is a binary outcome.
LATENT_VARIANCES = {
    "logit": np.pi**2 / 3,
    "probit": 1.0,
    "cloglog": np.pi**2 / 6,
    "loglog": np.pi**2 / 6,
}
# An approximation is too coarse if a finer one would move an estimate by this many of its errors.
_MOST_BIAS = 0.2
# Where there is no finer one: if the data leave a row's random part with this variance.
_MOST_VARIANCE = 0.5
# The bias, in errors, grows as that variance times the root of the number of clusters.
_NEGLIGIBLE = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class MixedEstimation(Estimation):
    """The `curvature` is in the coefficients and then the problem's `nuisance`. The `mode` moves
    against the coefficients by its `drift`."""

    problem: MixedProblem = field(kw_only=False)
    posed: Sequence[Posed]
    curvature: Curvature
    mode: Modes
    drift: Floats

    @property
    def _marginal(self) -> Blocks:
        return self.problem.joint.marginal

    @property
    def dispersion(self) -> float:
        return float(np.exp(2 * self.mode.shape)) if self.problem.density.quadratic else 1.0

    @property
    def deviance_scale(self) -> tuple[float, float]:
        return 1.0, np.inf  # the residual variance is a parameter of the likelihood

    @cached_property
    def root(self) -> Floats:
        """That of all the parameters' covariance. A Gaussian model's coefficients have the errors
        of generalised least squares, and its variances' error goes into the degrees of freedom."""
        root, width = self.curvature.root.copy(), self._marginal.width
        if self.problem.density.quadratic:
            root[:width, width:] = 0
        return root

    def bread(self, observed: bool = False) -> tuple[Floats, Floats]:
        width = self._marginal.width
        flat = self.optimum.inverse_root(self.optimum.run.sums.information)[1]
        return self.root[:width] / np.sqrt(self.dispersion), flat[:, :0] if self.root.size else flat

    def _slopes(self, function: Callable[[Floats], Floats], step: float = 1e-6) -> Floats:
        """Those of a function of the variances, along the last axis."""
        at, steps = self.problem.nuisance, step * np.eye(len(self.problem.nuisance))
        return np.stack(
            [(function(at + h) - function(at - h)) / (2 * step) for h in steps], axis=-1
        )

    @cached_property
    def degrees(self) -> Satterthwaite | None:
        if not self.problem.density.quadratic:
            return None

        def covariance(variances: Floats) -> Floats:
            mode = self._marginal.mode(np.r_[self.optimum.point, variances], self.mode.effects)
            information = self._marginal.information(mode or self.mode, Marginal.elimination)[0]
            root = inverse_root(information)[0]
            return np.asarray(root @ root.T)

        width = self._marginal.width
        moves = self._slopes(covariance, 1e-4) @ self.root[width:, width:]
        return Satterthwaite(np.eye(width), np.moveaxis(moves, -1, 0))

    def _factors(self, variances: Floats) -> list[Floats]:
        factors = self._marginal.unpack(variances)[0]
        return [each.to_model @ factor for each, factor in zip(self.posed, factors, strict=True)]

    def effects(self) -> tuple[list[Effects], Floats]:
        """Each grouping's, in the order of the formula; and the root of the covariance of the
        model's coefficients and the factors."""
        mode, random, coordinates = self.mode, self.problem.random, self.optimum.coordinates
        drift = self.drift @ coordinates.from_model
        parts = (
            random.by_level(mode.effects),
            self._marginal.covariances(mode),
            random.by_level(drift),
        )
        found = [
            Effects(each.group, f, Known(each.levels, u @ f.T, f @ blocks @ f.T, f @ moves))
            for each, f, u, blocks, moves in zip(
                self.posed, self._factors(self.problem.nuisance), *parts, strict=True
            )
        ]
        order, width = self._order, self._marginal.width
        slopes = self._slopes(
            lambda v: np.concatenate([self._factors(v)[k].ravel() for k in order])
        )
        root = np.vstack([coordinates.to_model @ self.root[:width], slopes @ self.root[width:]])
        return [found[k] for k in order], root

    @property
    def _order(self) -> list[int]:
        return sorted(range(len(self.posed)), key=lambda k: self.posed[k].group.terms)

    @cached_property
    def _enclosing(self) -> dict[str, list[str]]:
        """For each grouping, those that any two rows of one of its clusters share."""
        return {
            one.group.name: [
                o.group.name for o in self.posed if one.grouping.levels.within(o.grouping.levels)
            ]
            for one in self.posed
        }

    def components(self, latent: float | None, odds: bool) -> list[Component]:
        """With errors by the delta method. One at the end of its range, or not determined, has
        none. `latent` is the variance of a binary outcome on the scale of its link."""

        def at(variances: Floats) -> list[Component]:
            factors, shape = self._factors(variances), self._marginal.unpack(variances)[1]
            residual = np.exp(2 * shape) if self.problem.density.quadratic else latent
            groups = [
                (self.posed[k].group, self.posed[k].grouping.free, factors[k]) for k in self._order
            ]
            found = [each for group in groups for each in _spreads(*group)]
            if self.problem.density.quadratic:
                found.append(Component("residual_sd", "", "", float(np.exp(shape))))
            if all(group.effects == (INTERCEPT,) for group, _, _ in groups):
                variances_of = {g.name: f.item() ** 2 for g, _, f in groups}
                found += _shares(variances_of, self._enclosing, residual, odds)
            return found

        slopes = self._slopes(lambda variances: np.array([each.value for each in at(variances)]))
        errors = np.linalg.norm(slopes @ self.root[self._marginal.width :], axis=1)
        flat = np.linalg.norm(slopes @ self.curvature.flat, axis=1) > 1e-3 * np.linalg.norm(
            slopes, axis=1
        )
        return [
            replace(each, error=np.nan if lost or _at_edge(each) else float(error))
            for each, error, lost in zip(at(self.problem.nuisance), errors, flat, strict=True)
        ]

    def diagnose(
        self, components: Sequence[Component], factors: Collection[str | None]
    ) -> Iterator[Note]:
        """Notes on the variances, and on the approximation. `factors` are the fixed ones."""
        if not self.optimum.run.converged:
            return
        undetermined = [
            c for c in components if c.measure == "sd" and c.value and np.isnan(c.error)
        ]
        if names := listed(list(dict.fromkeys(each.variable for each in undetermined))):
            cause = f"The data do not determine the variance of {names}: other values fit as well."
            remedy = (
                "Remove a term that repeats another, such as a grouping that is also a predictor."
            )
            yield Note("flat_variance", cause, remedy, ConvergenceWarning, "caveat")
        for each, factor in zip(self.posed, self.mode.factors, strict=True):
            name, remedy = each.group.name, "The fit is valid, and needs no change."
            if not factor.any() and name in factors:
                cause = f"{name} is also a predictor, which leaves its random effects nothing."
                yield Note(
                    "flat_variance", cause, "Remove one of the two.", ConvergenceWarning, "caveat"
                )
            elif not factor.any():
                cause = (
                    f"The variance of {name} is estimated as 0: its clusters differ no more than "
                )
                yield Note(
                    "zero_variance", f"{cause}chance would make them.", remedy, scope="caveat"
                )
            elif np.linalg.matrix_rank(factor) < len(factor):
                cause = f"The covariance of the effects of {name} is singular: a variance is 0, or "
                remedy = "The fit is valid, but one with fewer random effects may do as well."
                yield Note(
                    "zero_variance", f"{cause}a correlation is 1 or -1.", remedy, scope="caveat"
                )
        yield from () if self.problem.density.quadratic else self._on_approximation()

    def _on_approximation(self) -> Iterator[Note]:
        problem, point = self.problem, np.r_[self.optimum.point, self.problem.nuisance]
        variance = sum(m.precision.row_variances().sum() for m in self.mode.each)
        variance /= self._marginal.rows
        if variance < 0.1 and variance**2 * problem.random.size < _NEGLIGIBLE:
            return
        if len(problem.random.index) > 1:
            if variance > _MOST_VARIANCE:
                cause = "The clusters hold so little information that Laplace's approximation may "
                cause += "be biased, above all in the variances."
                remedy = "Compare with one random intercept and ⟦quadrature=15⟧, or with ⟦gee()⟧."
                yield Note("approximation", cause, remedy, ConvergenceWarning, "caveat")
            return
        nodes = max(2 * problem.nodes + 1, 9)
        step = self._marginal.evaluate(point, self.mode, nodes)[1] @ self.root
        if (bias := np.linalg.norm(step)) > _MOST_BIAS:
            name = (
                "Laplace's approximation"
                if problem.nodes == 1
                else f"{problem.nodes}-point quadrature"
            )
            cause = f"The clusters are so small, or differ so much, that {name} is biased: a finer "
            cause += f"one would move the estimates by about {bias:.1f} standard errors."
            remedy = f"Refit with ⟦quadrature={min(max(nodes, 25), 100)}⟧" * (problem.nodes < 100)
            yield Note(
                "approximation", cause, f"{remedy or 'Use ⟦gee()⟧'}.", ConvergenceWarning, "caveat"
            )


def _spreads(group: Group, free: Mask, factor: Floats) -> Iterator[Component]:
    sds = np.linalg.norm(factor, axis=1)
    for name, sd in zip(group.effects, sds, strict=True):
        yield Component("sd", group.name, name, float(sd))
    for second, first in zip(*np.nonzero(np.tril(free, -1)), strict=True):
        value = np.clip(factor[first] @ factor[second] / (sds[first] * sds[second]), -1, 1)
        names = f"{group.effects[first]}, {group.effects[second]}"
        yield Component("correlation", group.name, names, float(value))


def _shares(
    variances: dict[str, float], enclosing: dict[str, list[str]], residual: float | None, odds: bool
) -> Iterator[Component]:
    """The log of the median odds ratio is the median of |b1 - b2| for two random clusters."""
    for name, variance in variances.items():
        if residual is not None:
            shared = sum(variances[other] for other in enclosing[name])
            yield Component("icc", name, "", shared / (residual + sum(variances.values())))
        if odds:
            value = float(np.sqrt(2 * variance) * special.ndtri(0.75))
            yield Component("median_odds_ratio", name, "", value)


def _at_edge(component: Component) -> bool:
    if component.measure == "correlation":
        return not abs(component.value) < 1 - 1e-9
    return component.value == 0


def fit_mixed(
    plain: Estimation,
    posed: Sequence[Posed],
    density: type[Density],
    nodes: int,
    restricted: bool,
    control: Control,
) -> MixedEstimation:
    """From the fit with no random effects, which has found the rank and any separation."""
    optimum, width = plain.optimum, len(plain.optimum.point)
    if optimum.separation is not None and optimum.separation.complete:
        raise ModelError(
            "Complete separation: the predictors tell every outcome, so nothing is left for the "
            "random effects. Fit ⟦glm()⟧ without them, which names the terms."
        )
    if density.quadratic and not plain.dispersion > 1e-24 * np.mean(
        plain.problem.parts.whole("").y ** 2
    ):
        raise ModelError(
            "The predictors fit the outcome exactly, so there is no variance. Remove one."
        )
    random = RandomMatrix([each.grouping for each in posed])
    # Each effect starts at an SD of about 0.7, or 0.7 residual SDs.
    entries = [0.65 * np.eye(len(each.free))[each.free] for each in random.groupings]
    shape = [np.log(plain.dispersion) / 2 if density.quadratic else 0.5] * density.shapes
    problem = MixedProblem(
        **{name: getattr(plain.problem, name) for name in plain.problem.__dataclass_fields__},
        random=random,
        density=density,
        nodes=nodes,
        restricted=restricted,
        nuisance=np.concatenate([*entries, shape]),
    )
    free = np.eye(width) if optimum.free is None else optimum.free
    run, curvature = problem.maximise(optimum, free, control)
    if (visit := problem.joint.visit(run.point)) is None:
        raise ModelError(
            "The likelihood cannot be computed near the start. Check for extreme values of the "
            "outcome or an offset, or use ⟦gee()⟧."
        )
    path, sums = [point[:width] for point in run.path], profiled(run.sums, width)
    # A restricted likelihood depends on the scale of the columns, which are to be the model's.
    to_model = np.delete(optimum.coordinates.to_model, optimum.coordinates.redundant, axis=0)
    value = sums.value + restricted * np.linalg.slogdet(to_model)[1]
    fitted = replace(problem, nuisance=run.point[width:], maximum=(path[-1], value))
    vars(fitted)["joint"] = problem.joint
    run = replace(run, path=path, sums=sums, observed=False)
    optimum = Optimum(
        fitted, optimum.coordinates, run, path[-1], separation=optimum.separation, free=optimum.free
    )
    return MixedEstimation(
        optimum,
        fitted,
        posed=posed,
        curvature=curvature,
        mode=visit.mode,
        drift=visit.drift[:, :width],
    )
