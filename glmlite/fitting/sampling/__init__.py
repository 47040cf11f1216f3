"""How the rows were sampled, and so how the scores of a fit's units give its covariance."""

from glmlite.base.errors import ModelError, check_choice
from glmlite.design.spec import ModelFrameSpec
from glmlite.fitting.sampling.independent import Sampling, is_weighted
from glmlite.fitting.sampling.sandwich import Clustered, Robust
from glmlite.fitting.sampling.surveyed import Surveyed

__all__ = ["VCOVS", "Robust", "Sampling", "Surveyed", "choose_sampling", "is_weighted"]

VCOVS = ("expected", "observed", "HC0", "HC1", "HC2", "HC3")


def choose_sampling(spec: ModelFrameSpec, vcov: str, robust: bool = False) -> Sampling:
    """The sampling that the columns' roles and `vcov` describe; with `robust`, a sandwich."""
    check_choice("vcov", vcov, VCOVS)
    if spec.surveyed:
        if vcov != "expected":
            raise ModelError("A survey design brings its own standard errors. Leave out ⟦vcov=⟧.")
        return Surveyed()
    if "cluster" in spec.roles:
        return Clustered(vcov)
    if vcov.startswith("HC"):
        return Robust(vcov)
    return Robust("HC0") if robust else Sampling(vcov)
