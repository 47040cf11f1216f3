"""The words of a fit that are the user's own, which no change of decimal mark may touch."""

from glmlite.fitting.result import Result


def user_text(*results: Result) -> list[str]:
    """The formulas, and the names, labels and levels of all that is in them."""
    texts: list[object] = []
    for result in results:
        spec, info = result.spec, result.info
        texts += [info.formula, *spec.columns, *info.labels.values(), *info.outcome.levels]
        texts += [each.text for each in (*spec.formula.expressions, *spec.roles.values())]
        texts += [level for each in info.variables + info.strata for level in each.levels]
    return list(map(str, texts))
