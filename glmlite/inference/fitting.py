"""The one road from rows to a `Fitted`, which every refit takes too."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from glmlite.base.errors import DataError, ModelError, counted
from glmlite.base.notes import Note
from glmlite.base.threads import one_blas_thread
from glmlite.data.partitions import InMemory, Parts
from glmlite.design.columns import as_categories
from glmlite.design.design import Design, code_rows, patterns
from glmlite.design.formula import Product
from glmlite.design.learning import check_coefficients, learn_spec, with_terms
from glmlite.design.request import Request
from glmlite.design.sample import Flow, Sample
from glmlite.inference.diagnosis import diagnose
from glmlite.inference.freezing import freeze
from glmlite.inference.recipe import Recipe
from glmlite.inference.result import Fitted
from glmlite.inference.sampling import SurveyDesign, survey_design
from glmlite.models.conditional import Conditional, informative_sets
from glmlite.models.families import Gaussian
from glmlite.models.glm import Glm
from glmlite.models.links import Identity
from glmlite.models.model import Model
from glmlite.solvers.solution import Solution, solve


@one_blas_thread()
def fit_samples(request: Request, recipe: Recipe, samples: Parts[Sample]) -> Fitted:
    """Learn the specification, code the rows and fit them."""
    spec, flow, notes = learn_spec(request, samples)
    model = recipe.model(spec)
    check_coefficients(model.layout.size)
    if not model.layout.size:
        raise ModelError("Matched sets absorb the intercept. Add a predictor to the formula.")
    designs = samples.map(partial(_checked_rows, request, model))
    survey = None
    if recipe.sampling == "survey":
        survey = survey_design(request, samples.whole("A survey design"))
        designs = designs.map(partial(_as_surveyed, survey))
    if recipe.kind == "conditional":
        model, designs, note = _matched(request, model, samples.whole("conditional()"), designs)
        notes.append(note)
    return fit_designs(request, recipe, model, samples, designs, flow, survey, notes)


def fit_designs(
    request: Request,
    recipe: Recipe,
    model: Model,
    samples: Parts[Sample],
    designs: Parts[Design],
    flow: Flow,
    survey: SurveyDesign | None,
    notes: Sequence[Note] = (),
) -> Fitted:
    """Fit rows that are already coded."""
    with np.errstate(all="ignore"):  # results are tested instead, and reported in words
        if recipe.method == "empirical":
            solution, note = _least_squares(model, designs.whole('method="empirical"'), recipe)
            notes = [*notes, note]
        else:
            solution = solve(model, designs, flow.analysed, recipe.method, recipe.control)
            model = replace(model, likelihood=solution.problem.likelihood)
        estimate, frozen_notes = freeze(model, recipe, solution, designs, survey)
        found, converged = diagnose(recipe, estimate, solution)
    return Fitted(
        request,
        recipe,
        estimate,
        flow,
        (*notes, *found, *frozen_notes),
        converged,
        len(solution.ascent.path) - 1,
        bool(solution.on_walls),
        samples,
        designs,
        solution,
        survey,
    )


def refit(
    fitted: Fitted,
    terms: Sequence[Product],
    renamed: Mapping[str, str] | None = None,
    samples: Parts[Sample] | None = None,
    recipe: Recipe | None = None,
) -> Fitted:
    """The same model and rows with other terms. `renamed` gives a new term's old name."""
    if recipe is None:
        recipe = fitted.recipe
        if not isinstance(recipe.parallel, bool):
            names = [":".join(variable.text for variable in term) for term in terms]
            shared = [n for n in names if (renamed or {}).get(n, n) in fitted.model.parallel]
            recipe = replace(recipe, parallel=tuple(shared))
    recipe = replace(recipe, control=replace(recipe.control, start=None))
    return fit_samples(with_terms(fitted.request, terms), recipe, samples or fitted.samples)


def _checked_rows(request: Request, model: Model, sample: Sample) -> Design | None:
    design = code_rows(request, model.spec, sample)
    likelihood = model.likelihood
    if design is not None and isinstance(likelihood, Glm) and not model.is_binomial:
        y = design[:].y
        impossible, described = likelihood.family.impossible(y)
        sample.refuse(
            impossible,
            f"For the {likelihood.name} family the outcome {model.spec.outcome.name} cannot be "
            f"{described}, but it is",
            "Correct those rows, or choose another family: quasipoisson takes fractions and "
            "zeros, and gaussian any number.",
            y,
        )
    return design


def _as_surveyed(survey: SurveyDesign, design: Design) -> Design:
    """The PSUs as clusters, and the weights scaled to a mean of 1, as R's svyglm scales them."""
    prior = None if design.prior is None else design.prior / design.prior.mean()
    return replace(design, cluster=survey.psu, prior=prior)


def _matched(
    request: Request, model: Model, sample: Sample, designs: Parts[Design]
) -> tuple[Model, Parts[Design], Note]:
    design = designs.whole("conditional()")
    if model.spec.outcome.form != "category":
        raise DataError(
            "conditional() needs one row for each person, and an outcome in one column."
        )
    strata = as_categories(sample.column(request.roles["strata"])).codes.astype(np.int64)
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
    return replace(model, likelihood=Conditional(sets)), InMemory(design), Note(text)


def _least_squares(model: Model, design: Design, recipe: Recipe) -> tuple[Solution, Note]:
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
    return solve(linear, InMemory(rows), len(rows), "irls", recipe.control), Note(text)
