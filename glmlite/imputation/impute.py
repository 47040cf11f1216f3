"""Multiple imputation of a frame."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.errors import (
    DataError,
    DataWarning,
    FormulaError,
    ModelError,
    check_whole,
    listing,
)
from glmlite.base.notes import Note
from glmlite.base.progress import progress as counting
from glmlite.base.threads import one_blas_thread, side_by_side
from glmlite.data.frames import column_names
from glmlite.data.imputed import Imputed, Provenance, as_pandas
from glmlite.design.spec import as_mapping, check_keys
from glmlite.formula.expression import TOKEN, unquote
from glmlite.imputation.chains import Chain, Equations
from glmlite.imputation.survival import SURV, Survival, survivals
from glmlite.imputation.variables import choose_variables


def impute(
    data: Any,
    *,
    columns: Sequence[str] | None = None,
    m: int = 20,
    iterations: int = 10,
    methods: Mapping[str, str] | None = None,
    formulas: Mapping[str, str] | None = None,
    seed: int = 0,
    progress: bool | None = None,
) -> Imputed:
    """Fill in missing values several times, by chained equations.

    The method assumes that values are missing at random, given the other columns.

    Parameters
    ----------
    data : frame
        The rows, with their gaps.
    columns : list of str, optional
        The columns to impute and to impute from. They must include the outcome of the analysis. By
        default they are all but identifiers, dates and free text, and the others are kept as they
        are. An entry such as `"Surv(time, status)"` enters as the status and the cumulative hazard.
    m : int
        The number of imputed sets.
    iterations : int
        The number of rounds over the columns, for each set.
    methods : dict, optional
        The method for a column: `"pmm"` (predictive mean matching), `"logistic"`, `"nominal"` or
        `"ordinal"`. By default numbers are matched, a column of two values is logistic, and an
        ordered categorical is ordinal. Other categories, and numbers with up to five whole values,
        are nominal.
    formulas : dict, optional
        The predictors for a column, such as `"rcs(age, 4) * sex"`. By default they are all the
        other columns.
    seed : int
        The seed of the random draws. One seed gives one result, on any number of threads.
    progress : bool, optional
        Whether to show a progress bar. By default, long runs on a terminal do.

    Returns
    -------
    Imputed
        The sets. Give them as `data` to a fitting function, which pools its results.

    Examples
    --------
    >>> columns = ["Surv(time, status)", "age", "sex", "wt.loss"]
    >>> imputed = gl.impute(lung, columns=columns, m=5, seed=1)
    >>> len(imputed), int(imputed[0]["wt.loss"].isna().sum())
    (5, 0)
    """
    for option, value, least in (("m", m, 2), ("iterations", iterations, 1), ("seed", seed, 0)):
        check_whole(option, value, least)
    if isinstance(data, Imputed):
        raise DataError("These data are already imputed. Give impute() the frame with its gaps.")
    frame, available = as_pandas(data, "impute()"), column_names(data)
    if frame.empty:
        raise DataError("The data have no rows or no columns. Check any filter on them.")
    named = frame.set_axis(available, axis="columns")
    entries = available if columns is None else _entries(columns)
    methods, formulas = as_mapping("methods", methods), as_mapping("formulas", formulas)
    right_sides = {name: _right_side(name, text) for name, text in formulas.items()}
    names = [entry for entry in entries if entry in available or not SURV.fullmatch(entry)]
    check_keys("⟦columns⟧", dict.fromkeys(names), available)
    mentioned = _mentioned(methods, right_sides, names, available)

    timed = survivals([*(e for e in entries if e not in names), *right_sides.values()], named)
    asked = mentioned if columns is None else names
    variables, notes = choose_variables(named, names, asked, methods)
    if not variables:
        reasons = " ".join(note.cause for note in notes)
        raise DataError(f"No column can be imputed. Name some with ⟦columns=⟧. {reasons}".strip())
    first, *streams = np.random.default_rng(seed).spawn(m + 1)
    with one_blas_thread():
        equations = Equations.of(
            variables,
            {name: column for each in timed.values() for name, column in each.columns.items()},
            {n: SURV.sub(lambda call: timed[call[0]].terms, t) for n, t in right_sides.items()},
            first,
        )
        notes += [*equations.notes, *(note for each in timed.values() for note in each.notes)]
        if not equations.equations:
            cause = "No value was imputed, since the columns in use are complete."
            notes.append(Note("nothing_imputed", cause, "Analyse the frame itself.", DataWarning))
        notes = _issued(notes)  # before the wait, so that the user can stop and put things right
    running = side_by_side(partial(equations.run, iterations), streams, len(frame), None)
    chains = list(counting(running, "Imputing", progress, m))
    notes += _issued(equations.stuck(chains) if iterations > 1 else ())
    record = _provenance(equations, chains, timed.values(), available, iterations, seed)
    return Imputed._of((_completed(frame, equations, chain) for chain in chains), record, notes)


def _entries(columns: Sequence[str]) -> list[str]:
    if not isinstance(columns, Iterable):
        raise ModelError(f"⟦columns=⟧ takes a list of column names, not {columns!r}.")
    return [columns] if isinstance(columns, str) else list(dict.fromkeys(map(str, columns)))


def _right_side(name: str, formula: object) -> str:
    """`"age + sex"`, which may also be written `"~ age + sex"` or `"bmi ~ age + sex"`."""
    if isinstance(formula, str):
        tildes = [token.start() for token in TOKEN.finditer(formula) if token[0] == "~"]
        cut = tildes[0] if tildes else -1
        if unquote(formula[: max(cut, 0)].strip()) in ("", name) and formula[cut + 1 :].strip():
            return formula[cut + 1 :]
    raise FormulaError(
        f'The formula for {name} must be its predictors, such as "age + sex", not {formula!r}. To '
        "impute on another scale, make the transformed values a column."
    )


def _mentioned(
    methods: Mapping[str, str],
    right_sides: Mapping[str, str],
    names: Sequence[str],
    available: Sequence[str],
) -> list[str]:
    """The columns that the options name, which must be among the `names` in use."""
    check_keys("⟦methods⟧", methods, available)
    check_keys("⟦formulas⟧", right_sides, available)
    words = [
        unquote(token[0])
        for text in right_sides.values()
        for token in TOKEN.finditer(SURV.sub("", text))
        if not token.string.startswith("(", token.end())
    ]
    mentioned = [n for n in dict.fromkeys([*methods, *right_sides, *words]) if n in available]
    if outside := [name for name in mentioned if name not in names]:
        raise ModelError(
            f"⟦methods⟧ or ⟦formulas⟧ names {listing(outside)}, but ⟦columns⟧ does not. Add it "
            "there."
        )
    return mentioned


def _issued(notes: Iterable[Note]) -> list[Note]:
    distinct = list(dict.fromkeys(notes))
    for note in distinct:
        note.issue()
    return distinct


def _completed(frame: pd.DataFrame, equations: Equations, chain: Chain) -> pd.DataFrame:
    """A frame that shares its complete columns with the other sets."""
    completed, names = frame.copy(deep=False), column_names(frame)
    for each in equations.equations:
        rows, place = np.arange(len(frame)), names.index(each.name)
        rows[each.missing] = chain.last[each.name]
        completed.isetitem(place, frame.iloc[rows, place].set_axis(frame.index))
    return completed


def _provenance(
    equations: Equations,
    chains: Sequence[Chain],
    timed: Iterable[Survival],
    original: Sequence[str],
    iterations: int,
    seed: int,
) -> Provenance:
    sources = {name: each.sources for each in timed for name in each.columns}
    by_name = {each.name: each for each in equations.equations}
    imputed = {name: by_name[name] for name in original if name in by_name}

    def in_the_frame(names: Iterable[str]) -> tuple[str, ...]:
        found = {source for name in names for source in sources.get(name, [name])}
        return tuple(name for name in original if name in found)

    predictors = {name: in_the_frame(each.predictors.sources) for name, each in imputed.items()}
    used = [*imputed, *(name for names in predictors.values() for name in names)]
    return Provenance(
        in_the_frame(used or equations.columns),
        {name: each.variable.method for name, each in imputed.items()},
        {name: len(each.missing) for name, each in imputed.items()},
        predictors,
        tuple(original),
        iterations,
        seed,
        {name: _trace(name, chains) for name in imputed},
    )


def _trace(name: str, chains: Sequence[Chain]) -> dict[str, Any]:
    return {
        statistic: np.array([[step[statistic] for step in chain.trace[name]] for chain in chains])
        for statistic in chains[0].trace[name][0]
    }
