"""How the rows were sampled, and so how the scores of a fit's units give its covariance."""

from glmlite.base.errors import ModelError, check_choice
from glmlite.design.spec import ModelFrameSpec, replicate_roles
from glmlite.fitting.sampling.bias_reduced import BiasReduced
from glmlite.fitting.sampling.independent import Sampling, is_weighted
from glmlite.fitting.sampling.replicated import Replicated
from glmlite.fitting.sampling.sandwich import Clustered, Modelled, Robust
from glmlite.fitting.sampling.stacked import Stacked
from glmlite.fitting.sampling.surveyed import Surveyed
from glmlite.models.protocol import Model

__all__ = ["VCOVS", "Robust", "Sampling", "Stacked", "Surveyed", "choose_sampling", "is_weighted"]

VCOVS = ("expected", "observed", "HC0", "HC1", "HC2", "HC3", "CR2")


def choose_sampling(
    spec: ModelFrameSpec, vcov: str | None, model: Model | None = None, estimated: bool = False
) -> Sampling:
    """The sampling that the columns' roles and `vcov` describe, as the `model` needs it. With
    `estimated` weights, any sandwich that is asked for by name takes them as known."""
    if estimated and vcov in (None, "expected"):
        return Stacked()
    robust = estimated or (model is not None and model.needs_sandwich)
    vcov = ("HC0" if robust and "cluster" in spec.roles else "expected") if vcov is None else vcov
    check_choice("vcov", vcov, VCOVS)
    if spec.surveyed:
        if vcov != "expected":
            raise ModelError("A survey design brings its own standard errors. Leave out ⟦vcov=⟧.")
        kind = Replicated if replicate_roles(spec.roles) else Surveyed
        return kind(settings=spec.survey_settings)
    if "cluster" in spec.roles:
        if model is not None and model.modelled_errors and vcov in ("expected", "observed"):
            return Modelled(vcov)
        return BiasReduced(vcov) if vcov == "CR2" else Clustered(vcov)
    if vcov == "CR2":
        raise ModelError('⟦vcov="CR2"⟧ is for clusters. Name them with ⟦cluster=⟧, or use "HC2".')
    if vcov.startswith("HC"):
        return Robust(vcov)
    return Robust("HC0") if robust else Sampling(vcov)
