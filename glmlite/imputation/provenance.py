"""What a fit must say of how its data were imputed."""

from collections.abc import Iterator

from glmlite.base.errors import DataError, DataWarning, counted, listed
from glmlite.base.notes import Note
from glmlite.data.imputed import Imputed, Provenance
from glmlite.design.spec import ModelFrameSpec
from glmlite.formula.parsing import columns_of

_WORDS = {
    "pmm": "predictive mean matching",
    "logistic": "logistic regression",
    "nominal": "multinomial regression",
    "ordinal": "ordinal regression",
}


def imputation_notes(imputed: Imputed, spec: ModelFrameSpec) -> Iterator[Note]:
    """A paper's account of the imputation, and whatever in it would bias this model."""
    made, pooled = imputed._provenance, "the fits were pooled by Rubin's rules."
    if made is None:
        text = f"Missing values had been imputed {len(imputed)} times, and {pooled}"
        yield Note("imputed", text, scope="method")
        return

    def label(name: str) -> str:
        return spec.labels.get(name, name)

    filled = [
        f"{label(name)} ({counted(made.missing[name], 'value')}, by {_WORDS[method]})"
        for name, method in made.methods.items()
    ]
    text = (
        f"Missing values of {listed(filled)} were imputed {len(imputed)} times by chained "
        f"equations ({counted(made.iterations, 'iteration')}), taking them to be missing at "
        f"random given {listed(list(map(label, made.used)))}; {pooled}"
    )
    yield Note("imputed", text, scope="method")
    yield from _omissions(made, spec)


def _omissions(made: Provenance, spec: ModelFrameSpec) -> Iterator[Note]:
    """Imputed values are unrelated to whatever their model left out."""
    formula = spec.formula
    needed = columns_of([*formula.outcomes, *formula.times, *formula.variables])
    derived = [name for name in needed if name not in made.original]
    filled = [name for name in made.methods if name in needed or derived]
    absent = [
        name
        for name in needed
        if name not in derived
        and any(name != each and name not in made.predictors[each] for each in filled)
    ]
    if absent:
        outcome = set(absent) & set(columns_of([*formula.outcomes, *formula.times]))
        cause = f"The imputation model left out {listed(absent)}"
        cause += ", and so the outcome" * bool(outcome)
        cause += ", which biases associations with the imputed variables towards none."
        remedy = "Impute again with every column of this model."
        yield Note("not_imputed_with", cause, remedy, DataWarning, "caveat")
    yield from _on_clusters(made, spec, filled)
    if any(len(term) > 1 and set(columns_of(term)) & set(filled) for term in formula.terms):
        cause = "An interaction has an imputed variable, so it is biased towards none unless the "
        remedy = "Give that model such terms with formulas=, or impute within subgroups."
        yield Note(
            "interaction_imputed", f"{cause}imputation model had it too.", remedy, scope="caveat"
        )


def _on_clusters(made: Provenance, spec: ModelFrameSpec, filled: list[str]) -> Iterator[Note]:
    """Imputation takes the rows as independent, and must not decide who belongs where."""
    named = [column for role, column in spec.roles.items() if role in ("cluster", "strata", "psu")]
    clusters = columns_of(
        [*named, *(group for term in spec.formula.random for group in term.groups)]
    )
    if invented := [name for name in clusters if name in made.methods]:
        raise DataError(
            f"{listed(invented)} says which rows belong together, and its missing values were "
            "imputed. Leave out the rows that lack it, and then impute."
        )
    if clusters and filled:
        ignored = any(name not in made.predictors[each] for name in clusters for each in filled)
        how = "left out" if ignored else "has no random effects for"
        cause = f"The imputation model {how} {listed(clusters)}, so the imputed values may be "
        cause += "less alike within clusters than real ones, and the errors too small."
        remedy = "Impute with the cluster as a factor, or with repeated measures in one row."
        yield Note("imputed_clusters", cause, remedy, DataWarning if ignored else None, "caveat")
