"""Every model, method, kind of sampling and analysis, found from the package's own registries."""

import inspect
import warnings
from dataclasses import fields
from functools import cache

import dask.dataframe as dd
import numpy as np

import glmlite as gl
from glmlite.analysis.needs import result_of
from glmlite.api.fitting import fit_model
from glmlite.models.registry import MODELS
from glmlite.results.capabilities import TIMELESS
from tests.support import simulated

DATA = simulated(180).assign(
    x=lambda frame: (2 * frame["x"]).round() / 2,  # least squares needs groups
    g=lambda frame: frame["g"].astype("category").cat.as_ordered(),
    w=np.random.default_rng(1).uniform(0.5, 3, 180),
    stratum=lambda frame: frame["set"] // 10,
    days=np.random.default_rng(2).integers(1, 60, 180),
    visits=lambda frame: frame["count"] + 1,
)
REPLICATES = {f"w{k}": DATA["w"] * np.random.default_rng(k).gamma(9, 1 / 9, 180) for k in range(8)}
DATA = DATA.assign(**REPLICATES)
# Each model is tried on every outcome, and is given these for any column that it requires.
OUTCOMES = {
    "y": "0 or 1",
    "cbind(count, n)": "counts of two kinds",
    "grade": "three categories",
    "visits": "a count",
    "amount": "a measurement",
    "Surv(days, y)": "a time",
    "Surv(days / 2, days, y)": "start-stop times",
    "Surv(days, grade)": "competing events",
}
COLUMNS = {"strata": "set", "cluster": "set"}
RANDOM = " + (1 | set)"
SAMPLINGS = {
    "model-based errors": {},
    "robust errors": {"vcov": "HC1"},
    "weights with robust errors": {"weights": "w", "vcov": "HC3"},
    "clusters": {"cluster": "set"},
    "few clusters": {"cluster": "set", "vcov": "CR2"},
    "a survey": {"survey": gl.Survey(weights="w", strata="stratum", psu="set")},
    "replicate weights": {
        "survey": gl.Survey(weights="w", replicates=list(REPLICATES), replication="bootstrap")
    },
    "estimated weights": {"weights": gl.ipw("e ~ z", DATA)},
    "imputed data": {"data": gl.Imputed([DATA, DATA.assign(x=DATA["x"].mask(DATA["set"] < 2, 0))])},
}
# An analysis is given these for the arguments that it requires.
ARGUMENTS = {"variable": "x", "exposure": "e", "term": "e", "first": "g", "second": "e"}
ARGUMENTS |= {"equations": "e = 0.25", "by": ["z > 3"]}
# Where those, or the defaults, would not do.
OPTIONS = {"trend": {"variable": "g"}, "validate": {"resamples": 2}}
OPTIONS |= {"stepwise": {"criterion": "wald", "keep": ["g", "e"]}}


def fit_cell(key, outcome, options, terms="x + g + e"):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gl.GlmliteWarning)
        random = RANDOM * MODELS[key].takes_random_terms
        return fit_model(key, f"{outcome} ~ {terms}{random}", **{"data": DATA} | options)


def option_sets(model):
    """The defaults, and then each other value of each option by itself."""
    required = {name: COLUMNS[name] for name, option in model.options.items() if option.required}
    changes = [{name: v} for name, option in model.options.items() for v in option.choices]
    switches = [f for f in fields(model) if f.name in model.options and type(f.default) is bool]
    changes += [{switch.name: not switch.default} for switch in switches]
    return [required | change for change in [{}, *changes]]


def variants(key):
    """A model's variants by name: one for each way in which its options make it behave."""
    found = {}
    for given in option_sets(MODELS[key]):
        for outcome in OUTCOMES:
            options = given | ({"event": 1} if outcome == "Surv(days, grade)" else {})
            try:
                model = result_of(fit_cell(key, outcome, options)).model
            except gl.GlmliteError:
                continue
            kind = model.outcome_type
            if (outcome == "grade") != kind.categories or (outcome == "amount" and kind.binary):
                continue
            likelihood = model.likelihood
            behaviour = (type(model), type(likelihood), frozenset(model.capabilities))
            behaviour += (model.methods, model.slopes_differ, likelihood.bounds is None)
            behaviour += (likelihood.estimates_dispersion, outcome.startswith("cbind"))
            behaviour += (frozenset(model.removes()), model.title if kind.timed else "")
            if not options.keys() - {"family"} or not outcome.startswith("cbind"):
                name = f"{model.title}{' with free slopes' * bool(model.free_terms)}"
                found.setdefault(behaviour, (f"{name}, of {OUTCOMES[outcome]}", outcome, options))
    return {name: (key, outcome, options) for name, outcome, options in found.values()}


@cache
def all_variants():
    return {name: cell for key in list(MODELS) for name, cell in variants(key).items()}


def on_dask():
    """Each model's first variant, with its rows in two partitions."""
    parts, found = dd.from_pandas(DATA, 2).persist(scheduler="synchronous"), {}
    for name, (key, outcome, options) in all_variants().items():
        found.setdefault(key, (name, (key, outcome, options | {"data": parts})))
    return dict(found.values())


@cache
def analyses():
    """Every public function of a fit, and the members of `Fit` that compute something."""
    public = {name: getattr(gl, name) for name in gl.__all__}
    public |= {f"plot.{name}": getattr(gl.plot, name) for name in gl.plot.__all__}
    found = {
        name: function
        for name, function in public.items()
        if inspect.isfunction(function)
        and next(iter(inspect.signature(function).parameters)) in ("fit", "fits")
    }
    return found | {name: getattr(gl.Fit, name) for name in ("summary", "predict", "residuals")}


def declared(name):
    """Whether an analysis is refused only for what it says it needs. The test of `anova` is an
    option whose default needs a likelihood, the rows of `standardize` must be people, and those of
    `calibration` one data set."""
    special = ("anova", "standardize", "calibration")
    return hasattr(analyses().get(name), "needs") and name not in special


@cache
def parameters(name):
    return inspect.signature(analyses()[name]).parameters


def run(name, fit, smaller):
    """An analysis of the fit. One that compares fits is given a `smaller` one too."""
    function = analyses()[name]
    first, *others = parameters(name).values()
    required = [p for p in others if p.default is p.empty and p.kind != p.VAR_POSITIONAL]
    options = {p.name: ARGUMENTS[p.name] for p in required}
    options |= OPTIONS.get(name, {})
    timed = isinstance(fit, gl.Fit) and not result_of(fit).has(TIMELESS)
    if timed and name != "auc" and any(p.name == "times" for p in others):
        options["times"] = [20, 40]
    if name == "phrase" and result_of(fit).model.slopes_differ:
        options["outcome"] = result_of(fit).model.equations[0]
    fits = [[fit, fit]] if name == "pool" else [smaller, fit] if first.name == "fits" else [fit]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gl.GlmliteWarning)
        return function(*fits, **options)


def outcomes(variant, method, sampling, names=None):
    """What each analysis gives, or the error that refuses it; or the fit's own refusal."""
    key, outcome, options = variant
    options = options | SAMPLINGS[sampling] | {"method": method}
    names = analyses() if names is None else names
    try:
        fit = fit_cell(key, outcome, options)
        second = any(name == "auc" or "fits" in parameters(name) for name in names)
        smaller = fit_cell(key, outcome, options, "x + g") if second else None
    except gl.GlmliteError as error:
        return {"fit": error}
    found = {"fit": fit}
    for name in names:
        try:
            found[name] = run(name, fit, smaller)
        except gl.GlmliteError as error:
            found[name] = error
    if isinstance(found.get("auc"), gl.Table):  # whatever has an AUC can be compared by it
        rows = DATA if isinstance(options.get("data"), dd.DataFrame) else None
        found["auc(against=)"] = gl.auc(fit, rows, against=smaller)
    return found
