"""Write the manual's page of what works with what: python -m tests.contract.manual"""

import dask

import glmlite as gl
from glmlite.analysis.needs import result_of, supports
from glmlite.fitting.methods import METHODS
from tests.contract.cells import (
    SAMPLINGS,
    all_variants,
    analyses,
    declared,
    on_dask,
    outcomes,
    parameters,
)
from tests.support import ROOT

PAGE = ROOT / "docs" / "what-works.md"
USUAL = next(iter(METHODS)), next(iter(SAMPLINGS))
TEXT = """# What works with what

glmlite refuses any combination of model, method, sampling and analysis that it has not shown to be
valid. The error gives the reason and a remedy. A test fits every combination, and this page is
written from the same code.

## Models

Logistic regression has every analysis but these, which are for other models: {special}.

The table shows how each model differs from it. Another link, or another family of the same kind,
behaves as the nearest row does.

{models}

## Methods and sampling

A method or a kind of sampling takes some more away. The table shows what it takes from a logistic
regression. It takes the same from any other model that has those analyses.

{options}

`anova` is refused only with its likelihood ratio and score tests: `anova(fit, "wald")` works on
every fit, and is the default where the model has no likelihood.
Profile intervals are refused wherever those tests are.

## On Dask

A [Dask frame](dask.md) takes away whatever needs all the rows in one place. An analysis that has
`data=` may still be given other rows as a pandas frame.

{dask}

## What each analysis needs

A [saved model](saved-models.md) lacks the rows of data, and a fit on [Dask](dask.md) does not have
them in one place.

{needs}
"""


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def code(names):
    return ", ".join(f"`{name}`" for name in names) or "none"


def refused(variant, method, sampling, also=()):
    """The analyses that a fit refuses, and the fit's model; or `None` if there is no fit. Those in
    `also` are tried, whatever they say they need."""
    tried = [name for name in analyses() if name in also or not declared(name)]
    found = outcomes(variant, method, sampling, tried)
    if isinstance(found["fit"], gl.GlmliteError):
        return None, None
    result = result_of(found["fit"])
    return [
        name
        for name, function in analyses().items()
        if (isinstance(found[name], Exception) if name in tried else not supports(result, function))
    ], result.model


def lost_on_dask(usual):
    """Whether an analysis needs the rows in one place may depend on the model, and on `data=`."""
    with_data = [name for name in analyses() if "data" in parameters(name)]
    for name, variant in on_dask().items():
        with dask.config.set(scheduler="synchronous"):
            lost = refused(variant, *USUAL, with_data)[0]
        more = "the fit" if lost is None else code([n for n in lost if n not in usual[name][0]])
        yield [name.partition(",")[0], more]


def page():
    usual = {name: refused(variant, *USUAL) for name, variant in all_variants().items()}
    first, alike = next(iter(usual.values()))[0], {}
    for name, (lost, model) in usual.items():
        gained, more = [n for n in first if n not in lost], [n for n in lost if n not in first]
        alike.setdefault(tuple(map(code, (model.methods, gained, more))), []).append(name)
    models = [["; ".join(names), *cells] for cells, names in alike.items()]
    (name, variant), options = next(iter(all_variants().items())), []
    for method in METHODS:
        found = {sampling: refused(variant, method, sampling)[0] for sampling in SAMPLINGS}
        texts = {
            sampling: "the fit"
            if lost is None
            else code([n for n in lost if n not in usual[name][0]])
            for sampling, lost in found.items()
        }
        for text in dict.fromkeys(texts.values()):
            alike = [sampling for sampling in texts if texts[sampling] == text]
            options.append([f"`{method}`", "; ".join(alike), text])
    needs = [
        [f"`{name}`", "; ".join(need.meaning for need in function.needs)]
        for name, function in analyses().items()
        if getattr(function, "needs", None)
    ]
    return TEXT.format(
        special=code(first),
        models=table(["Model", "Methods", "Also has", "Refuses"], models),
        options=table(["Method", "Sampling", "Also refused"], options),
        dask=table(["Model", "Also refused"], lost_on_dask(usual)),
        needs=table(["Analysis", "Needs"], needs),
    )


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
