"""Generalised estimating equations: a GLM for the mean, and a working correlation."""

import itertools
from collections.abc import Collection, Iterator, Mapping
from dataclasses import astuple, dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple, Self, cast

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats
from glmlite.base.errors import DataError, DataWarning, ModelError, check_choice, listing
from glmlite.base.notes import Note
from glmlite.data.levels import Level
from glmlite.data.partitions import Parts
from glmlite.design.clusters import Clusters
from glmlite.design.model_data import ModelData
from glmlite.design.model_frame import Flow, ModelFrame
from glmlite.design.observed_levels import ObservedLevels
from glmlite.design.spec import ModelFrameSpec
from glmlite.formula.expression import Expression
from glmlite.likelihoods.correlation import CORRELATIONS, Independence
from glmlite.models.gee_estimation import GeeEstimation
from glmlite.models.glm import GlmModel
from glmlite.models.procedures import GENLIN
from glmlite.models.protocol import Model, Option, missing_clusters
from glmlite.results.capabilities import (
    COMPONENTS,
    FIT_STATISTICS,
    HAT_MATRIX,
    INFORMATION,
    LEVERAGE,
    LIKELIHOOD,
    RESAMPLING,
    Capability,
    Lack,
    Lacks,
)
from glmlite.results.components import Component
from glmlite.results.estimation import Estimation, GroupTotals
from glmlite.solvers.control import Control
from glmlite.solvers.estimating_equations import EstimatingEquations
from glmlite.solvers.newton import MOST_ITERATIONS, TOLERANCE, maximise

_MOST_UNSTRUCTURED_VISITS = 50
_WORDS = {name: f"an {name}" for name in CORRELATIONS} | {"ar1": "a first-order autoregressive"}
_REPEATED = replace(
    GENLIN,
    module="repeated",
    tables="model_information case_processing correlated_data criteria model_effects estimates "
    "[correlation_matrix] working_correlation",
)


class ClusterSizes(NamedTuple):
    """How many `clusters` there are, and the observations in them. They are `split` if one has rows
    in several partitions."""

    clusters: int
    observations: float
    smallest: float
    largest: float
    split: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class GeeModel(GlmModel):
    """`structure` is found among the rows, with the cluster's name, the clusters' `sizes` and the
    `visits` in order."""

    correlation: str = "exchangeable"
    structure: Independence = None  # type: ignore[assignment]
    cluster_name: str = ""
    sizes: ClusterSizes = None  # type: ignore[assignment]
    visits: tuple[Level, ...] = ()

    key = "gee"
    options: ClassVar = {
        **GlmModel.options,
        "cluster": Option("the column that identifies each cluster", column=True, required=True),
        "correlation": Option("default: exchangeable", list(CORRELATIONS)),
        "time": Option("the column of visits, for ar1 and unstructured", column=True),
    }
    shared_options = ("weights", "freq")
    methods = ("irls",)
    needs_sandwich = True
    corrects_clusters = False
    proper_names = (*Model.proper_names, "GEE")
    modelled_errors = "from the working correlation (model-based)"
    procedure = _REPEATED

    @classmethod
    def from_options(cls, **options: Any) -> Model:
        glm = cast(GlmModel, GlmModel.from_options(**options))
        check_choice(
            "correlation", name := options.get("correlation", cls.correlation), [*CORRELATIONS]
        )
        components = tuple(itertools.starmap(Component, options.get("components", ())))
        return cls(family=glm.family, link=glm.link, correlation=name, components=components)

    def saved_options(self) -> dict[str, Any]:
        return super().saved_options() | {"components": [astuple(c)[:4] for c in self.components]}

    @cached_property
    def capabilities(self) -> Collection[Capability]:
        lost = {LIKELIHOOD, FIT_STATISTICS, LEVERAGE, HAT_MATRIX}
        return {*super().capabilities, COMPONENTS} - lost

    def removes(self) -> Lacks:
        return {
            INFORMATION: Lack("estimating equations have no likelihood", "Leave out ⟦vcov=⟧."),
            RESAMPLING: Lack("it has not been shown valid for GEE", "Use glm() with cluster=."),
        }

    def prepare(
        self, spec: ModelFrameSpec, frames: Parts[ModelFrame], data: Parts[ModelData]
    ) -> tuple[Self, Parts[ModelData], list[Note]]:
        cluster, kind = spec.roles["cluster"], CORRELATIONS[self.correlation]
        flow, totals, pieces, uneven = frames.total(partial(_census, spec))
        counts = totals.totals[:, 0]
        sizes = ClusterSizes(
            len(counts), counts.sum(), counts.min(), counts.max(), pieces > len(counts)
        )
        if sizes.clusters < 2:
            raise DataError(
                f"{cluster.text} has only one cluster, and GEE needs many. Check that ⟦cluster=⟧ "
                "names the right column."
            )
        if sizes.split and kind is not Independence:
            raise DataError(
                f"Some clusters of {cluster.text} have rows in more than one partition, and "
                f"{_WORDS[self.correlation]} working correlation needs each cluster whole. "
                f"⟦Bring them together with data.shuffle({cluster.text!r}).persist()‖Leave out "
                '--engine dask⟧, or use ⟦correlation="independence"⟧.'
            )
        notes = missing_clusters(flow, [cluster])
        visits: tuple[Level, ...] = ()
        if "time" in spec.roles:
            observed = frames.total(partial(_visits, spec))
            notes += self._on_visits(spec.roles["time"], observed, visits := observed.levels)
        elif kind.needs_visits:
            raise ModelError(
                f'⟦correlation="{self.correlation}"⟧ needs the visit of each row. Name that column '
                "with ⟦time=⟧."
            )
        if sizes.clusters == sizes.observations:
            cause = f"Every row is a cluster of its own in {cluster.text}, so there is no "
            cause += "correlation to estimate, and this is the GLM with robust errors."
            remedy = "Check that ⟦cluster=⟧ names the right column."
            notes, kind = (
                [*notes, Note("no_pairs", cause, remedy, DataWarning, "caveat")],
                Independence,
            )
        if uneven and kind is not Independence:
            raise ModelError(
                "Weights that vary within a cluster bias a GEE, unless its working correlation "
                'is independence. Use ⟦correlation="independence"⟧.'
            )
        found = replace(
            self, structure=kind(), cluster_name=cluster.text, sizes=sizes, visits=visits
        )
        return found, data, notes

    def _on_visits(
        self, time: Expression, observed: ObservedLevels, visits: tuple[Level, ...]
    ) -> Iterator[Note]:
        if self.correlation == "unstructured" and len(visits) > _MOST_UNSTRUCTURED_VISITS:
            raise ModelError(
                f"{time.text} has {len(visits):,} values, and an unstructured correlation takes at "
                f'most {_MOST_UNSTRUCTURED_VISITS}. Number the visits, or use ⟦correlation="ar1"⟧.'
            )
        if self.correlation != "ar1" or len(visits) < 3:
            return
        if not (observed.order_is_known or observed.origin == "dates"):
            cause = f"The order of {time.text} is not known, and is taken as {listing(visits)}."
            yield Note("visit_order", cause, "Give it with ⟦levels=⟧.", DataWarning)
        elif not isinstance(visits[0], str) and np.ptp(steps := np.diff(visits)) > 1e-6 * steps[0]:
            cause = f"The values of {time.text} are unevenly spaced, and the working correlation "
            yield Note("uneven_visits", f"{cause}takes each next one as one step.", scope="method")

    def estimate(
        self, data: Parts[ModelData], rows: int, control: Control, penalised: bool
    ) -> tuple[Model, Estimation]:
        glm = GlmModel.from_options(family=self.family, link=self.link).bind(self.info)
        glm, plain = glm.estimate(data, rows, control, penalised)
        plain = plain.formed()
        optimum, kind = plain.optimum, type(self.structure)
        notes = [
            Note(
                "averaged",
                self.reading("averaged over the population, not within a cluster"),
                scope="reading",
            )
        ]
        if kind is not Independence and (optimum.free is not None or _fitted_exactly(plain, rows)):
            cause = "The working correlation was taken as independent, because no other can be "
            cause += "estimated under separation, on a boundary or with a perfect fit."
            notes, kind = [*notes, Note("independent", cause, scope="caveat")], Independence
        equations = EstimatingEquations(plain.problem, kind, self.visits)
        if kind is not Independence:
            limits = control.tol or TOLERANCE, control.max_iter or MOST_ITERATIONS
            run = maximise(equations, optimum.point, *limits, control.progress)
            if equations.stale:
                run = replace(run, sums=equations.sums(run.point, observed=True))
            optimum = replace(optimum, run=run, point=run.point)
        estimation = GeeEstimation(
            optimum,
            plain.problem,
            tuple(notes),
            equations=equations,
            independent=plain,
            split=self.sizes.split,
        )
        structure, family = estimation.working.correlation, cast(GlmModel, glm).family
        components = tuple(self._components(structure))
        return replace(self, family=family, structure=structure, components=components), estimation

    def _components(self, structure: Independence) -> Iterator[Component]:
        if (alpha := structure.alpha).ndim == 1:
            name = self.correlation if len(alpha) else "independence"
            yield Component("correlation", self.cluster_name, name, float(alpha.sum()))
            return
        for pair in itertools.combinations(range(len(alpha)), 2):
            if np.isfinite(alpha[pair]):
                visits = ", ".join(str(self.visits[place]) for place in pair)
                yield Component("correlation", self.cluster_name, visits, float(alpha[pair]))

    def checks(self, estimation: Estimation, robust: bool) -> Iterator[Note]:
        return iter(())

    @property
    def title(self) -> str:
        return f"GEE {self.within_sentence(super().title)}"

    @property
    def estimator(self) -> str:
        return f"generalised estimating equations with {_WORDS[self.used]} working correlation"

    @property
    def used(self) -> str:
        """The working correlation, which is independence where no other could be estimated."""
        fell_back = [each.term for each in self.components] == ["independence"]
        return "independence" if fell_back else self.correlation

    @property
    def component_notes(self) -> list[str]:
        return ["The working correlation is a moment estimate that only weights the rows."]

    def design_sentences(self, roles: Mapping[str, Expression]) -> list[str]:
        visits = f", and their visits by {roles['time'].text}" if "time" in roles else ""
        theta = "Theta was held at its estimate from independent rows."
        return [
            f"Clusters were defined by {self.info.column_label(roles['cluster'].text)}{visits}.",
            *[theta] * bool(self.theta),
        ]


def _fitted_exactly(plain: Estimation, rows: int) -> bool:
    if not plain.problem.likelihood.in_outcome_units:
        return False
    squares = plain.problem.parts.total(lambda data: float(np.sum(data[:].y ** 2)))
    return plain.optimum.run.sums.scale <= 1e-24 * squares / rows


def _copies(spec: ModelFrameSpec, frame: ModelFrame) -> Floats:
    return frame.numbers(spec.roles["freq"]) if "freq" in spec.roles else np.ones(len(frame))


def _census(spec: ModelFrameSpec, frame: ModelFrame) -> tuple[Flow, Any, int, int]:
    """The flow of the rows, each cluster's size, the number of clusters, and whether estimated
    weights vary within one."""
    if not len(frame):
        return frame.flow, None, 0, 0
    column, uneven = frame.column(spec.roles["cluster"]), False
    sizes = GroupTotals.of(column, _copies(spec, frame)[:, None])
    if frame.weights is not None:
        clusters, weights = Clusters.of(column), frame.numbers(spec.roles["weights"])
        uneven = not np.allclose(weights, (clusters.sums(weights) / clusters.sizes)[clusters.codes])
    return frame.flow, sizes, len(sizes.labels), uneven


def _visits(spec: ModelFrameSpec, frame: ModelFrame) -> ObservedLevels | None:
    """The visits, of which no cluster may have one twice."""
    if not len(frame):
        return None
    time, clusters = spec.roles["time"], Clusters.of(frame.column(spec.roles["cluster"]))
    column = frame.categories(time)
    twice = pd.Index(clusters.codes * len(column.levels) + column.codes).duplicated()
    remedy = "Give each cluster one row for each visit, or leave out ⟦time=⟧ and use "
    remedy += '⟦correlation="exchangeable"⟧.'
    frame.refuse(
        twice | (_copies(spec, frame) > 1), f"A cluster has the same {time.text} twice", remedy
    )
    return ObservedLevels.of(column)
