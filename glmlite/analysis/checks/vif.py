"""Which columns a fit can hardly tell apart."""

import numpy as np

from glmlite.analysis.needs import Fit, analysis, result_of
from glmlite.base.arrays import Integers
from glmlite.fitting.result import Result
from glmlite.output.building import Field, build, label
from glmlite.output.documents import Table
from glmlite.results.capabilities import Lack
from glmlite.results.correlations import log_determinant
from glmlite.results.estimate import Estimate


@analysis()
def vif(fit: Fit) -> Table:
    """Variance inflation factors, generalised for terms with several columns.

    Fox and Monette's factor is det(R_term) det(R_rest) / det(R), where R holds the correlations
    of the slopes' estimates.

    Parameters
    ----------
    fit : Fit
        The model whose predictors may be collinear.

    Returns
    -------
    Table
        A row for each `term`.

    Examples
    --------
    >>> gl.vif(gl.glm("low ~ lwt + C(race)", birthwt)).to_frame()["df"].tolist()
    [1, 2]
    """
    result = result_of(fit)
    if lack := vif_obstacle(result):
        raise lack.error("vif()")
    model, records = result.model, []
    whole = _log_determinant(result.estimate, model.slopes)
    for term in model.info.effects:
        own = model.places_of(term)
        parts = (
            _log_determinant(result.estimate, p) for p in (own, np.setdiff1d(model.slopes, own))
        )
        gvif = np.exp(sum(parts) - whole)
        record = {"term": term.name, "_label": model.info.term_label(term), "estimate": gvif}
        records.append(record | {"df": len(own), "adjusted": gvif ** (1 / (2 * len(own)))})
    fields = [label("Term"), Field("GVIF", "estimate"), Field("df", "df", "count")]
    notes = [
        "The last column is the factor by which collinearity widens an interval; above about 2.2 "
        "(a VIF of 5) is high."
    ]
    if any(len(term.variables) > 1 for term in model.info.terms):
        notes.append(
            "With interactions the values depend on the coding, and high ones are expected."
        )
    if not (model.has_constant or model.absorbs_intercept):
        notes.append("Without an intercept, the values also reflect the predictors' means.")
    return build(
        "Variance Inflation", records, [*fields, Field("GVIF^(1/(2 df))", "adjusted")], notes
    )


def vif_obstacle(result: Result) -> Lack | None:
    """Why these estimates have no inflation factors, if they have none."""
    slopes = result.model.slopes
    if not len(slopes):
        return Lack("the model has no predictors", "Add some to the formula.")
    if not (result.estimate.errors[slopes] > 0).all():
        cause = "some coefficients are redundant or infinite, or have no standard error"
        return Lack(cause, "Remove the terms that fit.notes names.")
    if np.isnan(_log_determinant(result.estimate, slopes)):
        cause = "the slopes' covariance is singular, as it is with fewer clusters than slopes"
        return Lack(cause, "Use the fit without cluster= or survey=.")
    return None


def _log_determinant(estimate: Estimate, places: Integers) -> float:
    return log_determinant(
        estimate.unit_rows(places) @ estimate.root * (1 / estimate.errors[places, None])
    )
