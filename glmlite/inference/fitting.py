"""The one road from rows to a `Fitted`, which every refit takes too."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from glmlite.base.errors import DataError, ModelError, counted
from glmlite.base.notes import Note
from glmlite.base.threads import one_blas_thread
from glmlite.data.columns import as_categories
from glmlite.data.partitions import InMemory, Parts
from glmlite.design.learning import check_coefficients, learn_design, with_terms
from glmlite.design.model_data import ModelData, code_rows, patterns
from glmlite.design.model_frame import Flow, ModelFrame
from glmlite.design.spec import ModelFrameSpec
from glmlite.formula.parsing import Product
from glmlite.inference.diagnosis import diagnose
from glmlite.inference.freezing import build_estimate
from glmlite.inference.recipe import FitOptions
from glmlite.inference.result import Fitted
from glmlite.inference.sampling import SurveyDesign, survey_design
from glmlite.likelihoods.conditional import Conditional, informative_sets
from glmlite.likelihoods.families import Gaussian
from glmlite.likelihoods.glm import Glm
from glmlite.likelihoods.links import Identity
from glmlite.models.model import Model
from glmlite.solvers.optimum import Optimum, solve


@one_blas_thread()
def fit_samples(spec: ModelFrameSpec, recipe: FitOptions, samples: Parts[ModelFrame]) -> Fitted:
    """Learn the specification, code the rows and fit them."""
    info, flow, notes = learn_design(spec, samples)
    model = recipe.model(info)
    check_coefficients(model.layout.size)
    if not model.layout.size:
        raise ModelError("Matched sets absorb the intercept. Add a predictor to the formula.")
    designs = samples.map(partial(_checked_rows, spec, model))
    survey = None
    if recipe.sampling == "survey":
        survey = survey_design(spec, samples.whole("A survey design"))
        designs = designs.map(partial(_as_surveyed, survey))
    if recipe.kind == "conditional":
        model, designs, note = _matched(spec, model, samples.whole("conditional()"), designs)
        notes.append(note)
    return fit_designs(spec, recipe, model, samples, designs, flow, survey, notes)


def fit_designs(
    spec: ModelFrameSpec,
    recipe: FitOptions,
    model: Model,
    samples: Parts[ModelFrame],
    designs: Parts[ModelData],
    flow: Flow,
    survey: SurveyDesign | None,
    notes: Sequence[Note] = (),
) -> Fitted:
    """Fit rows that are already coded."""
    with np.errstate(all="ignore"):  # results are tested instead, and reported in words
        if recipe.method == "empirical":
            optimum, note = _least_squares(model, designs.whole('method="empirical"'), recipe)
            notes = [*notes, note]
        else:
            optimum = solve(model, designs, flow.analysed, recipe.method, recipe.control)
            model = replace(model, likelihood=optimum.problem.likelihood)
        estimate, frozen_notes = build_estimate(model, recipe, optimum, designs, survey)
        found, converged = diagnose(recipe, estimate, optimum)
    return Fitted(
        spec,
        recipe,
        estimate,
        flow,
        (*notes, *found, *frozen_notes),
        converged,
        len(optimum.run.path) - 1,
        bool(optimum.on_bounds),
        samples,
        designs,
        optimum,
        survey,
    )


def refit(
    fitted: Fitted,
    terms: Sequence[Product],
    renamed: Mapping[str, str] | None = None,
    samples: Parts[ModelFrame] | None = None,
    recipe: FitOptions | None = None,
) -> Fitted:
    """The same model and rows with other terms. `renamed` gives a new term's old name."""
    if recipe is None:
        recipe = fitted.recipe
        if not isinstance(recipe.parallel, bool):
            names = [":".join(variable.text for variable in term) for term in terms]
            shared = [n for n in names if (renamed or {}).get(n, n) in fitted.model.parallel]
            recipe = replace(recipe, parallel=tuple(shared))
    recipe = replace(recipe, control=replace(recipe.control, start=None))
    return fit_samples(with_terms(fitted.spec, terms), recipe, samples or fitted.samples)


def _checked_rows(spec: ModelFrameSpec, model: Model, sample: ModelFrame) -> ModelData | None:
    design = code_rows(spec, model.info, sample)
    likelihood = model.likelihood
    if design is not None and isinstance(likelihood, Glm) and not model.is_binomial:
        y = design[:].y
        impossible, described = likelihood.family.impossible(y)
        sample.refuse(
            impossible,
            f"For the {likelihood.name} family the outcome {model.info.outcome.name} cannot be "
            f"{described}, but it is",
            "Correct those rows, or choose another family: quasipoisson takes fractions and "
            "zeros, and gaussian any number.",
            y,
        )
    return design


def _as_surveyed(survey: SurveyDesign, design: ModelData) -> ModelData:
    """The PSUs as clusters, and the weights scaled to a mean of 1, as R's svyglm scales them."""
    prior = None if design.prior is None else design.prior / design.prior.mean()
    return replace(design, cluster=survey.psu, prior=prior)


def _matched(
    spec: ModelFrameSpec, model: Model, sample: ModelFrame, designs: Parts[ModelData]
) -> tuple[Model, Parts[ModelData], Note]:
    design = designs.whole("conditional()")
    if model.info.outcome.form != "category":
        raise DataError(
            "conditional() needs one row for each person, and an outcome in one column."
        )
    strata = as_categories(sample.column(spec.roles["strata"])).codes.astype(np.int64)
    sets = informative_sets(strata, design.y, design.copies)
    used, total = sum(len(shape.members) for shape in sets), len(np.unique(strata))
    if not used:
        raise DataError(
            f"None of the {counted(total, 'matched set')} has both a case and a control. Check "
            "that strata= names the column that identifies the set, not the person."
        )
    if design.cluster is None:
        design = replace(design, cluster=strata)
    elif len(np.unique(np.c_[strata, as_categories(design.cluster).codes], axis=0)) > total:
        raise DataError("A matched set lies in more than one cluster. Each must lie within one.")
    text = f"The model conditions on {counted(used, 'matched set')}."
    if used < total:
        text += (
            f" {counted(total - used, 'uninformative set')}, with no case or no control, "
            "contributed nothing."
        )
    return replace(model, likelihood=Conditional(sets)), InMemory(design), Note("fit", text)


def _least_squares(model: Model, design: ModelData, recipe: FitOptions) -> tuple[Optimum, Note]:
    """Unweighted least squares on the link of each covariate pattern's observed proportion."""
    groups, link = patterns(design), model.likelihood.link
    transformed = link.link(groups.y)
    usable = np.isfinite(transformed)
    scale = "log odds" if link.name == "logit" else f"{link.name} of the proportions"
    if usable.sum() < model.layout.size:
        raise DataError(
            f'method="empirical" needs grouped data, but only {usable.sum()} of the '
            f"{len(groups):,} covariate patterns have both events and non-events, for "
            f'{counted(model.layout.size, "coefficient")}. Use method="irls".'
        )
    rows = replace(groups, outcome=transformed, trials=None)[usable]
    linear = replace(model, likelihood=Glm(Gaussian(), Identity()))
    text = (
        f"These are least squares estimates on the observed {scale} of {len(rows):,} groups, not "
        f"a maximum of the likelihood. {len(groups) - len(rows):,} of the {len(groups):,} groups "
        "were left out because their odds are 0 or infinite."
    )
    return solve(linear, InMemory(rows), len(rows), "irls", recipe.control), Note("fit", text)
