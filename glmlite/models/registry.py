"""The models, by the key that `--model` takes and a saved file holds."""

from glmlite.models.conditional import ConditionalModel
from glmlite.models.cox import CoxModel
from glmlite.models.gee import GeeModel
from glmlite.models.glm import GlmModel
from glmlite.models.mixed.model import MixedModel
from glmlite.models.multinomial import MultinomialModel
from glmlite.models.ordinal import OrdinalModel
from glmlite.models.protocol import Model

MODELS: dict[str, type[Model]] = {}


def register(model: type[Model]) -> None:
    """Offer a model to the fitting functions, the command line, `load` and the contract test."""
    MODELS[model.key] = model


register(GlmModel)
register(MultinomialModel)
register(OrdinalModel)
register(ConditionalModel)
register(CoxModel)
register(GeeModel)
register(MixedModel)
