"""The calls whose growth `scaling.py` measures. Each is of something in `FITS`, and of a study."""

import inspect
import io
import re

import glmlite as gl

SURVEY = gl.Survey(weights="w", psu="id")
SURV = "Surv(days, y)"

FITS = {
    "data": lambda s: s.data,
    "glm": lambda s: gl.glm(f"y ~ {s.terms}", s.data),
    "ordinal": lambda s: gl.ordinal(f"grade ~ {s.terms}", s.data),
    "multinomial": lambda s: gl.multinomial(f"grade ~ {s.terms}", s.data),
    "conditional": lambda s: gl.conditional(f"y ~ {s.terms}", s.data, strata="id"),
    "cox": lambda s: gl.cox(f"{SURV} ~ {s.terms}", s.data),
    "gee": lambda s: gl.gee(f"y ~ {s.terms}", s.data, cluster="id"),
    "mixed": lambda s: gl.mixed(f"y ~ {s.terms} + (1 | id)", s.data),
    "survey": lambda s: gl.glm(f"y ~ {s.terms}", s.data, survey=SURVEY),
    "CR2": lambda s: gl.glm(f"y ~ {s.terms}", s.data, cluster="id", vcov="CR2"),
    "ipw": lambda s: gl.ipw("e ~ " + s.terms[4:], s.data),
    "impute": lambda s: gl.impute(s.gaps, m=2, iterations=2),
}


def drawn(axes):
    axes.figure.savefig(io.BytesIO(), format="png", dpi=50)


def saved(fit, s):
    fit.save(s.path("fit.json"))
    return gl.load(s.path("fit.json"))


def read(data, s):
    return gl.read(s.path("data.csv"))


def written(s):
    s.data.to_csv(s.path("data.csv"), index=False)


def described(data, s, **options):
    return gl.table1(data, "e", ["g", *s.numbers], smd=True, tests=True, **options)


OF = {
    "data": {name: lambda _, s, fit=fit: fit(s) for name, fit in FITS.items() if name != "data"}
    | {
        "Firth": lambda d, s: gl.glm(f"y ~ {s.terms}", d, method="firth"),
        "negative binomial": lambda d, s: gl.glm(
            f"count ~ {s.terms}", d, family="negative_binomial"
        ),
        "log-binomial": lambda d, s: gl.glm(f"y ~ {s.terms}", d, link="log"),
        "cox, strata": lambda d, s: gl.cox(f"{SURV} ~ {s.terms}", d, strata="id"),
        "cox, clusters": lambda d, s: gl.cox(f"{SURV} ~ {s.terms}", d, cluster="id"),
        "cox, Fine-Gray": lambda d, s: gl.cox(
            f"Surv(days, grade) ~ {s.terms}", d, event=1, kind="subdistribution"
        ),
        "gee, ar1": lambda d, s: gl.gee(
            f"y ~ {s.terms}", d, cluster="id", correlation="ar1", time="visit"
        ),
        "mixed, linear": lambda d, s: gl.mixed(f"w ~ {s.terms} + (x0 | id)", d, family="gaussian"),
        "table1": described,
        "table1, medians": lambda d, s: described(d, s, median=True),
        "table1, survey": lambda d, s: described(d, s, survey=SURVEY),
        "table1, id": lambda d, s: gl.table1(d, "e", ["id"], categorical=["id"], smd=True),
        "missing": lambda _, s: gl.missing(s.gaps, by="e"),
        "crosstab": lambda d, s: gl.crosstab("y ~ g", d),
        "crosstab, categories": lambda d, s: gl.crosstab("grade ~ g", d),
        "crosstab, strata": lambda d, s: gl.crosstab("y ~ g", d, strata="id"),
        "crosstab, exact": lambda d, s: gl.crosstab("y ~ e", d, strata="id", ci="exact"),
        "crosstab, exact levels": lambda d, s: gl.crosstab("y ~ g", d, strata="e", ci="exact"),
        "crosstab, survey": lambda d, s: gl.crosstab("grade ~ g", d, survey=SURVEY),
        "crosstab, terms": lambda d, s: gl.crosstab(
            "y ~ " + " + ".join(f"I({x} > 0)" for x in s.numbers), d
        ),
        "rates": lambda d, s: gl.rates(f"{SURV} ~ g", d, strata="id"),
        "kaplan_meier": lambda d, s: gl.kaplan_meier(f"{SURV} ~ g", d),
        "kaplan_meier, weights": lambda d, s: gl.kaplan_meier(f"{SURV} ~ g", d, weights="w"),
        "log_rank": lambda d, s: gl.log_rank(f"{SURV} ~ g", d, strata="id"),
        "cumulative_incidence": lambda d, s: gl.cumulative_incidence("Surv(days, grade) ~ g", d),
        "cumulative_incidence, strata": lambda d, s: gl.cumulative_incidence(
            "Surv(days, grade) ~ g + strata(id)", d
        ),
        "plot.survival": lambda d, s: drawn(gl.plot.survival(gl.kaplan_meier(f"{SURV} ~ g", d))),
        "plot.links": lambda d, s: drawn(gl.plot.links("logit")),
    },
    "file": {"read": read},
    "glm": {
        "summary": lambda f, s: str(f.summary()),
        "summary, full": lambda f, s: str(f.summary(full=True)),
        "tidy": lambda f, s: (f.tidy(), f.cov_params()),
        "conf_int": lambda f, s: f.conf_int(method="profile"),
        "predict": lambda f, s: f.predict(s.data, interval=True),
        "residuals": lambda f, s: f.residuals(),
        "save, load": saved,
        "anova": lambda f, s: gl.anova(f),
        "anova, score": lambda f, s: gl.anova(f, "score"),
        "compare": lambda f, s: gl.compare(gl.glm("y ~ e", s.data), f),
        "hypothesis": lambda f, s: gl.hypothesis(f, "e = 0"),
        "trend": lambda f, s: gl.trend(f, "g"),
        "stepwise": lambda f, s: gl.stepwise(f),
        "contrast": lambda f, s: gl.contrast(f, "g"),
        "e_value": lambda f, s: gl.e_value(f, "g", rare=False),
        "interaction": lambda f, s: gl.interaction(f, "g", "e"),
        "pool": lambda f, s: gl.pool([f, f]),
        "standardize": lambda f, s: gl.standardize(f, "g"),
        "standardize, by": lambda f, s: gl.standardize(f, "e", by="g", population=True),
        "subgroups": lambda f, s: gl.subgroups(f, "e", ["g"]),
        "auc": lambda f, s: gl.auc(f, against=gl.glm("y ~ e", s.data)),
        "calibration": lambda f, s: gl.calibration(f),
        "classification": lambda f, s: gl.classification(f),
        "hosmer_lemeshow": lambda f, s: gl.hosmer_lemeshow(f),
        "influence": lambda f, s: gl.influence(f),
        "linearity": lambda f, s: gl.linearity(f),
        "net_benefit": lambda f, s: gl.net_benefit(f),
        "validate": lambda f, s: gl.validate(f, 5),
        "vif": lambda f, s: gl.vif(f),
        "phrase": lambda f, s: gl.phrase(f, "e"),
        "regression_table": lambda f, s: gl.regression_table(f, crude=True),
        "report": lambda f, s: gl.report(f).save(s.path("report.docx")),
        "plot.calibration": lambda f, s: drawn(gl.plot.calibration(f)),
        "plot.curve": lambda f, s: drawn(gl.plot.curve(f, x="x0")),
        "plot.dose_response": lambda f, s: drawn(gl.plot.dose_response(f, "x0")),
        "plot.forest": lambda f, s: drawn(gl.plot.forest(f)),
        "plot.influence": lambda f, s: drawn(gl.plot.influence(f)),
        "plot.likelihood": lambda f, s: drawn(gl.plot.likelihood(f, ["e", "x0"])),
        "plot.net_benefit": lambda f, s: drawn(gl.plot.net_benefit(f)),
        "plot.roc": lambda f, s: drawn(gl.plot.roc(f)),
    },
    "ordinal": {
        "summary": lambda f, s: str(f.summary()),
        "parallel_lines": lambda f, s: gl.parallel_lines(f),
    },
    "multinomial": {
        "summary": lambda f, s: str(f.summary()),
        "standardize": lambda f, s: gl.standardize(f, "g"),
    },
    "conditional": {"summary": lambda f, s: str(f.summary())},
    "cox": {
        "summary": lambda f, s: str(f.summary()),
        "predict": lambda f, s: f.predict(times=[50], interval=True),
        "residuals": lambda f, s: f.residuals(),
        "influence": lambda f, s: gl.influence(f),
        "auc": lambda f, s: gl.auc(f),
        "auc, times": lambda f, s: gl.auc(f, times=[50]),
        "calibration": lambda f, s: gl.calibration(f, times=[50]),
        "net_benefit": lambda f, s: gl.net_benefit(f, times=[50]),
        "standardize": lambda f, s: gl.standardize(f, "g", times=[50]),
        "proportional_hazards": lambda f, s: gl.proportional_hazards(f),
        "plot.proportional_hazards": lambda f, s: drawn(gl.plot.proportional_hazards(f, "e")),
        "plot.survival": lambda f, s: drawn(gl.plot.survival(f, by="e")),
    },
    "gee": {"summary": lambda f, s: str(f.summary())},
    "mixed": {
        "summary": lambda f, s: str(f.summary()),
        "standardize": lambda f, s: gl.standardize(f, "e"),
        "random_effects": lambda f, s: gl.random_effects(f),
        "variance_components": lambda f, s: gl.variance_components(f),
        "plot.random_effects": lambda f, s: drawn(gl.plot.random_effects(f)),
    },
    "survey": {"summary": lambda f, s: str(f.summary())},
    "CR2": {"summary": lambda f, s: str(f.summary())},
    "ipw": {
        "glm": lambda w, s: gl.glm("y ~ e", s.data, weights=w),
        "balance": lambda w, s: gl.balance(w),
        "plot.balance": lambda w, s: drawn(gl.plot.balance(w)),
        "plot.overlap": lambda w, s: drawn(gl.plot.overlap(w)),
    },
    "impute": {
        "summary": lambda sets, s: str(gl.glm(f"y ~ {s.terms}", sets).summary()),
        "table1": described,
        "plot.trace": lambda sets, s: drawn(gl.plot.trace(sets, ["x0"])),
    },
}
FITS["file"] = written
CALLS = {
    name if key == "data" else f"{name} ({key})": (key, call)
    for key, calls in OF.items()
    for name, call in calls.items()
}


def uncalled():
    """The public functions, and the methods of a fit, that this file never calls."""
    text = inspect.getsource(inspect.getmodule(uncalled))
    owners = {"gl": gl, "plot": gl.plot, r"(f|fit)": gl.Fit}
    return [
        name
        for prefix, owner in owners.items()
        for name in getattr(owner, "__all__", dir(owner))
        if inspect.isfunction(getattr(owner, name)) and not name.startswith("_")
        if not re.search(rf"\b{prefix}\.{name}\(", text)
    ]
