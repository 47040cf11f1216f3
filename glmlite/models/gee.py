"""Generalised estimating equations: a GLM for the mean, and a working correlation."""

import itertools
from collections.abc import Collection, Iterator, Mapping
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self, cast

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats, Integers
from glmlite.base.errors import DataError, DataWarning, ModelError, check_choice, listing
from glmlite.base.notes import Note
from glmlite.data.columns import as_categories
from glmlite.data.levels import Level
from glmlite.data.partitions import Parts
from glmlite.design.clusters import Clusters
from glmlite.design.model_data import ModelData
from glmlite.design.model_frame import ModelFrame
from glmlite.design.observed_levels import ObservedLevels
from glmlite.design.spec import ModelFrameSpec
from glmlite.formula.expression import Expression
from glmlite.likelihoods.correlation import CORRELATIONS, Independence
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
from glmlite.results.estimation import Estimation, GroupTotals, WorkingModel
from glmlite.solvers.control import Control
from glmlite.solvers.estimating_equations import EstimatingEquations, Working
from glmlite.solvers.newton import MOST_ITERATIONS, TOLERANCE, maximise

_MOST_UNSTRUCTURED_VISITS = 50
_WORDS = {name: f"an {name}" for name in CORRELATIONS} | {"ar1": "a first-order autoregressive"}
_REPEATED = replace(
    GENLIN,
    module="repeated",
    tables="model_information case_processing correlated_data criteria model_effects estimates "
    "[correlation_matrix] working_correlation",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class _GeeEstimation(Estimation):
    """`independent` is the fit with no correlation."""

    equations: EstimatingEquations
    independent: Estimation

    @cached_property
    def working(self) -> Working:
        with np.errstate(all="ignore"):
            return self.equations.working(self.equations.derivatives(self.optimum.point))

    @property
    def dispersion(self) -> float:
        """geepack's scale, which every family has."""
        return float(self.working.correlation.copies @ self.working.residuals**2 / self.rows)

    @property
    def df(self) -> float:
        return np.inf

    def cluster_scores(self) -> GroupTotals:
        column = self.equations.rows.cluster
        assert column is not None
        clusters = Clusters.of(column)
        totals = self.problem.matrix.combined(
            self.equations.z, clusters.adding(self.working.scores)
        )
        return GroupTotals(np.arange(clusters.count), totals)

    def working_model(self, purpose: str) -> WorkingModel:
        model, correlation = super().working_model(purpose), self.working.correlation
        if not correlation.alpha.size:
            return model
        visits = correlation.visits[model.rows]
        return replace(model, correlation=lambda members: correlation.of_visits(visits[members]))

    @cached_property
    def criteria(self) -> dict[str, float]:
        """Pan's QIC is -2 Q + 2 trace(I V), for the quasi-likelihood Q and the information I of
        independent rows and the robust covariance V. QICu counts the parameters instead."""
        bread, plain = self.bread()[0], self.independent
        moves = self.cluster_scores().totals @ bread @ bread.T
        scale = plain.pearson_dispersion * (plain.rows - plain.rank) / plain.rows
        penalty = np.sum((moves @ plain.optimum.information()) * moves) / scale
        loss = -2 * self.equations.derivatives(self.optimum.point).value
        return {"qic": float(loss + 2 * penalty), "qicu": loss + 2 * self.rank}


@dataclass(frozen=True, eq=False, kw_only=True)
class GeeModel(GlmModel):
    """`structure` is found among the rows, with the `cluster`'s name and the `visits` in order."""

    correlation: str = "exchangeable"
    structure: Independence = None  # type: ignore[assignment]
    cluster_name: str = ""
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
        frame, rows, cluster = frames.whole("⟦gee()⟧"), data.whole("⟦gee()⟧"), spec.roles["cluster"]
        clusters, kind = Clusters.of(frame.column(cluster)), CORRELATIONS[self.correlation]
        if clusters.count < 2:
            raise DataError(
                f"{cluster.text} has only one cluster, and GEE needs many. Check that ⟦cluster=⟧ "
                "names the right column."
            )
        notes, places = missing_clusters(frame, [cluster]), np.zeros(len(rows), int)
        visits: tuple[Level, ...] = ()
        if "time" in spec.roles:
            visits, places = _visits(spec.roles["time"], frame, clusters, rows.copies)
            notes += self._on_visits(spec.roles["time"], frame, visits)
        elif kind.needs_visits:
            raise ModelError(
                f'⟦correlation="{self.correlation}"⟧ needs the visit of each row. Name that column '
                "with ⟦time=⟧."
            )
        if clusters.count == rows.copies.sum():
            cause = f"Every row is a cluster of its own in {cluster.text}, so there is no "
            cause += "correlation to estimate, and this is the GLM with robust errors."
            remedy = "Check that ⟦cluster=⟧ names the right column."
            notes, kind = (
                [*notes, Note("no_pairs", cause, remedy, DataWarning, "caveat")],
                Independence,
            )
        if frame.weights is not None and kind is not Independence:
            weights = rows[:].weight / rows.copies
            means = (clusters.sums(weights) / clusters.sizes)[clusters.codes]
            if not np.allclose(weights, means):
                raise ModelError(
                    "Weights that vary within a cluster bias a GEE, unless its working correlation "
                    'is independence. Use ⟦correlation="independence"⟧.'
                )
        structure = kind(clusters, rows.copies, places)
        return (
            replace(self, structure=structure, cluster_name=cluster.text, visits=visits),
            data,
            notes,
        )

    def _on_visits(
        self, time: Expression, frame: ModelFrame, visits: tuple[Level, ...]
    ) -> Iterator[Note]:
        if self.correlation == "unstructured" and len(visits) > _MOST_UNSTRUCTURED_VISITS:
            raise ModelError(
                f"{time.text} has {len(visits):,} values, and an unstructured correlation takes at "
                f'most {_MOST_UNSTRUCTURED_VISITS}. Number the visits, or use ⟦correlation="ar1"⟧.'
            )
        if self.correlation != "ar1" or len(visits) < 3:
            return
        observed = ObservedLevels.of(as_categories(frame.column(time)))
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
        optimum, structure = plain.optimum, self.structure
        notes = [
            Note(
                "averaged",
                self.reading("averaged over the population, not within a cluster"),
                scope="reading",
            )
        ]
        fitted_exactly = optimum.run.sums.scale <= 1e-24 * np.mean(data.whole("⟦gee()⟧").y ** 2)
        if optimum.free is not None or fitted_exactly:
            cause = "The working correlation was taken as independent, because no other can be "
            cause += "estimated under separation, on a boundary or with a perfect fit."
            notes += [Note("independent", cause, scope="caveat")] * (
                type(structure) is not Independence
            )
            structure = Independence(structure.clusters, structure.copies, structure.visits)
        equations = EstimatingEquations(plain.problem, structure)
        if type(structure) is not Independence:
            limits = control.tol or TOLERANCE, control.max_iter or MOST_ITERATIONS
            run = maximise(equations, optimum.point, *limits, control.progress)
            optimum = replace(optimum, run=run, point=run.point)
        estimation = _GeeEstimation(
            optimum, plain.problem, tuple(notes), equations=equations, independent=plain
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


def _visits(
    time: Expression, frame: ModelFrame, clusters: Clusters, copies: Floats
) -> tuple[tuple[Level, ...], Integers]:
    """The visits in order, and the place of each row's."""
    column = as_categories(frame.column(time))
    visits = ObservedLevels.of(column).levels
    places = column.recoded(visits).astype(np.int64)
    twice = pd.Index(clusters.codes * len(visits) + places).duplicated() | (copies > 1)
    remedy = "Give each cluster one row for each visit, or leave out ⟦time=⟧ and use "
    remedy += '⟦correlation="exchangeable"⟧.'
    frame.refuse(twice, f"A cluster has the same {time.text} twice", remedy)
    return visits, places
