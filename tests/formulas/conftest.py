import numpy as np
import pandas as pd
import pytest

from glmlite.data.frames import select
from glmlite.design.design import code_predictors
from glmlite.design.learning import learn_spec
from glmlite.design.request import make_request
from glmlite.design.sample import draw_sample
from tests.support import simulated


@pytest.fixture(scope="session")
def frame():
    return simulated(80).assign(h=lambda f: np.where(f["set"] % 2, "odd", "even"))


@pytest.fixture(scope="session")
def matrix(frame):
    """The design matrix of a right side: of the frame, or of `new` rows coded as the frame was."""

    def build(right, new=None, data=frame, context=None, **roles):
        request = make_request(
            f"amount ~ {right}", list(data), "number", roles=roles, context=context
        )
        spec = learn_spec(
            request, select(data, request.columns).map(lambda f: draw_sample(request, f))
        )[0]
        rows = code_predictors(spec, draw_sample(request, data if new is None else new))
        products = [product for term in spec.terms for product in term.products]
        columns = np.vstack([spec.product_columns(p, rows.values, len(rows)) for p in products])
        return pd.DataFrame(columns.T, columns=[heading.name for heading in spec.headings])

    return build
