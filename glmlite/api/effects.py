"""Effects beyond a single coefficient."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from glmlite.api.fit import Fit, table_of
from glmlite.base.errors import ModelError, check_choice
from glmlite.design.spec import as_mapping
from glmlite.inference import confounding, contrasts, pooling, standardization
from glmlite.inference.exposures import chosen_exposure, find_column
from glmlite.inference.result import result_of, results_of
from glmlite.output.documents import Table
from glmlite.tables import effects


def contrast(
    fit: Fit,
    variable: str,
    values: Any = None,
    *,
    at: Mapping[str, Any] | None = None,
    alpha: float = 0.05,
) -> Table:
    """The ratio between values of a variable, through any splines and interactions.

    `values` is a pair such as `(50, 60)`, for 60 against 50; a step such as `10`; `"iqr"`; or left
    out, for each level against the reference. `at` fixes the variables that modify the effect.

    >>> fit = gl.glm("low ~ lwt + smoke", birthwt)
    >>> gl.contrast(fit, "lwt", 10).to_frame()["ratio"].round(3).item()
    0.875
    """
    result = result_of(fit)
    found = contrasts.contrast(result, variable, values, as_mapping("at", at), alpha)
    return table_of(effects.contrast_table(result, found, alpha), fit)


def standardize(
    fit: Fit,
    exposure: str,
    *,
    values: Sequence[Any] | None = None,
    by: str | None = None,
    data: Any = None,
    population: bool = False,
    alpha: float = 0.05,
) -> Table:
    """The risk had everyone had each level of the exposure, with differences and ratios.

    `values` are those to set a numeric exposure to, the reference first. `by` gives the results
    within subgroups, and `data` averages over other rows than the fit's. The intervals are for
    people with these rows' predictors; with `population`, for all those whom the rows sample.

    >>> table = gl.standardize(gl.glm("low ~ smoke", birthwt), "smoke").to_frame()
    >>> table.query("measure == 'risk_difference'")["estimate"].round(3).item()
    0.153
    """
    result = result_of(fit)
    check_choice("population", population, (True, False))
    standardization.check_has_risks(result)
    chosen = chosen_exposure(result, exposure, values)
    found = standardization.standardize(result, chosen, by, data, population, alpha)
    return table_of(effects.standardization_table(result, found, by, alpha), fit)


def interaction(
    fit: Fit,
    first: str,
    second: str,
    *,
    values: Mapping[str, Sequence[Any]] | None = None,
    at: Mapping[str, Any] | None = None,
    alpha: float = 0.05,
) -> Table:
    """Joint effects of two exposures, their effects within strata, and measures of interaction.

    `values` gives, by name, the values to compare of a numeric exposure, the reference first.

    >>> table = gl.interaction(gl.glm("low ~ smoke * ui", birthwt), "smoke", "ui").to_frame()
    >>> table["measure"].tolist()[-4:]
    ['multiplicative', 'reri', 'attributable_proportion', 'synergy_index']
    """
    result = result_of(fit)
    columns = [find_column(result.info, name) for name in (first, second)]
    chosen = {find_column(result.info, k): v for k, v in as_mapping("values", values).items()}
    if stray := sorted(chosen.keys() - columns):
        raise ModelError(f"values= names {stray[0]}, which is neither exposure. Fix it with at=.")
    pair = [chosen_exposure(result, column, chosen.get(column)) for column in columns]
    found = contrasts.interaction(result, pair[0], pair[1], as_mapping("at", at), alpha)
    return table_of(effects.interaction_table(result, found, pair[0], pair[1], alpha), fit)


def e_value(
    fit: Fit,
    variable: str,
    values: Any = None,
    *,
    at: Mapping[str, Any] | None = None,
    rare: bool | None = None,
    alpha: float = 0.05,
) -> Table:
    """How strong unmeasured confounding would have to be to explain away a `contrast`.

    `rare` says whether an odds or hazard ratio may stand for the risk ratio; by default it may if
    under 15% of the people have the outcome.

    >>> gl.e_value(gl.glm("low ~ smoke", birthwt), "smoke").to_frame()["e_value"].round(2).item()
    2.2
    """
    result = result_of(fit)
    found = confounding.e_value(result, variable, values, as_mapping("at", at), rare, alpha)
    return table_of(effects.e_value_table(result, found, alpha), fit)


def pool(fits: Iterable[Fit], *, alpha: float = 0.05) -> Table:
    """Combine fits to multiply imputed data by Rubin's rules.

    >>> unknown = birthwt["age"] > 35
    >>> imputed = [birthwt.assign(lwt=birthwt["lwt"].mask(unknown, w)) for w in (110, 150)]
    >>> gl.pool([gl.glm("low ~ lwt", frame) for frame in imputed]).to_frame()["term"].tolist()
    ['Intercept', 'lwt']
    """
    results = results_of(fits)
    found = pooling.pool(results, alpha)
    return table_of(effects.pooled_table(results[0], found, alpha))
