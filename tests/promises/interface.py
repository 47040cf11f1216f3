"""The interface as a program sees it: names, signatures, flags, and tables' titles and columns.

To record a release, check it out and run: python -m tests.promises.interface COMMIT
A record is never written again.
"""

import contextlib
import inspect
import io
import json
import re
import sys
import warnings
from pathlib import Path

import glmlite as gl
from glmlite.cli import main
from tests.support import MODELS, fit_model, simulated

FOLDER = Path(__file__).parent
DATA = simulated(180).assign(w=lambda frame: frame["z"], stratum=lambda frame: frame["set"] // 10)
SAMPLINGS = {
    "plain": {},
    "robust": {"vcov": "HC1"},
    "survey": {"survey": gl.Survey(weights="w", strata="stratum", psu="set")},
}
TABLES = {
    "summary": lambda fit: fit.summary(full=True),
    "regression_table": lambda fit: gl.regression_table(fit, crude=True, coefficients=True),
    "report": gl.report,
    "anova": gl.anova,
    "wald": lambda fit: gl.anova(fit, "wald"),
    "compare": lambda fit: gl.compare(fit, fit),
    "hypothesis": lambda fit: gl.hypothesis(fit, "x = 0.25"),
    "trend": lambda fit: gl.trend(fit, "g", scores=[0, 1, 2]),
    "contrast": lambda fit: gl.contrast(fit, "x", "iqr"),
    "standardize": lambda fit: gl.standardize(fit, "e", by="g"),
    "interaction": lambda fit: gl.interaction(fit, "g", "e"),
    "e_value": lambda fit: gl.e_value(fit, "e"),
    "pool": lambda fit: gl.pool([fit, fit]),
    "validate": lambda fit: gl.validate(fit, 2),
    **{
        name: getattr(gl, name)
        for name in "parallel_lines hosmer_lemeshow classification auc calibration influence vif "
        "linearity".split()
    },
}


def signatures():
    """Each public name, with the name, kind and default of each of its parameters."""
    found = {name: getattr(gl, name) for name in gl.__all__}
    found |= {f"plot.{name}": getattr(gl.plot, name) for name in gl.plot.__all__}
    for name in ("Fit", "Table", "Report", "Link", "Family"):
        members = inspect.getmembers(getattr(gl, name))
        found |= {f"{name}.{member}": value for member, value in members if member[0] != "_"}
    return {
        name: [
            [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
            for p in inspect.signature(value).parameters.values()
        ]
        if inspect.isfunction(value) or name in ("Control", "Survey", "Report")
        else []
        for name, value in found.items()
    }


def flags():
    found = {}
    for command in ("fit", "predict", "describe"):
        with contextlib.redirect_stdout(io.StringIO()) as text:
            main([command, "--help"])
        found[command] = sorted(set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", text.getvalue())))
    return found


def tables(model, sampling):
    """For each analysis that answers: its tables' titles, headers and frames' columns."""
    found = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gl.GlmliteWarning)
        fit = fit_model(model, DATA, **SAMPLINGS[sampling])
        for name, analysis in TABLES.items():
            with contextlib.suppress(gl.GlmliteError):
                result = analysis(fit)
                found[name] = [
                    " | ".join(
                        [t.title, ", ".join(c.header for c in t.columns), ", ".join(t.frame)]
                    )
                    for t in getattr(result, "tables", [result])
                ]
    return found


def record(commit):
    # Firth's method with a sandwich was answered, but not validly.
    cases = [(m, s) for m in MODELS for s in SAMPLINGS if m != "firth" or s == "plain"]
    cases = [case for case in cases if case != ("conditional", "survey")]
    found = {" ".join(case): tables(*case) for case in cases}
    layouts = sorted({text for each in found.values() for texts in each.values() for text in texts})
    numbered = {
        case: {name: list(map(layouts.index, texts)) for name, texts in each.items()}
        for case, each in found.items()
    }
    parts = {"signatures": signatures(), "flags": flags(), "cases": numbered}
    parts["layouts"] = dict(enumerate(layouts))
    sections = [
        f'"{name}": {{\n' + ",\n".join(f'"{k}": {json.dumps(v)}' for k, v in part.items()) + "\n}"
        for name, part in parts.items()
    ]
    with (FOLDER / f"{commit}.json").open("x") as file:
        file.write("{" + ",\n".join(sections) + "}\n")


if __name__ == "__main__":
    record(sys.argv[1])
