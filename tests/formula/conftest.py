import numpy as np
import pandas as pd
import pytest

from glmlite.data.frames import select
from glmlite.design.learning import learn_design
from glmlite.design.model_data import code_predictors
from glmlite.design.model_frame import model_frame
from glmlite.design.spec import OutcomeType, make_spec
from tests.support import simulated


@pytest.fixture(scope="session")
def frame():
    return simulated(80).assign(h=lambda f: np.where(f["set"] % 2, "odd", "even"))


@pytest.fixture(scope="session")
def matrix(frame):
    """The design matrix of a right side: of the frame, or of `new` rows coded as the frame was."""

    def build(right, new=None, data=frame, context=None, **roles):
        spec = make_spec(
            f"amount ~ {right}", list(data), OutcomeType(), roles=roles, context=context
        )
        info = learn_design(spec, select(data, spec.columns).map(lambda f: model_frame(spec, f)))[0]
        rows = code_predictors(info, model_frame(spec, data if new is None else new))
        products = [product for term in info.terms for product in term.products]
        columns = np.vstack([info.product_columns(p, rows.values, len(rows)) for p in products])
        return pd.DataFrame(columns.T, columns=[heading.name for heading in info.headings])

    return build
