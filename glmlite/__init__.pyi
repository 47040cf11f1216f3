from . import plot
from .api.checks import (
    auc,
    calibration,
    classification,
    hosmer_lemeshow,
    influence,
    linearity,
    validate,
    vif,
)
from .api.effects import contrast, e_value, interaction, pool, standardize
from .api.fit import Fit, load
from .api.models import conditional, glm, multinomial, ordinal
from .api.paper import phrase, regression_table, table1
from .api.report import report
from .api.tests import anova, compare, hypothesis, parallel_lines, stepwise, trend
from .base.errors import (
    ConvergenceWarning,
    DataError,
    DataWarning,
    FormulaError,
    GlmliteError,
    GlmliteWarning,
    ModelError,
    SeparationWarning,
)
from .base.version import __version__
from .data.reading import read
from .inference.sampling import Survey
from .likelihoods.families import Family
from .likelihoods.links import Link
from .output.documents import Report, Table
from .solvers.control import Control

__all__ = [
    "Control",
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "Family",
    "Fit",
    "FormulaError",
    "GlmliteError",
    "GlmliteWarning",
    "Link",
    "ModelError",
    "Report",
    "SeparationWarning",
    "Survey",
    "Table",
    "__version__",
    "anova",
    "auc",
    "calibration",
    "classification",
    "compare",
    "conditional",
    "contrast",
    "e_value",
    "glm",
    "hosmer_lemeshow",
    "hypothesis",
    "influence",
    "interaction",
    "linearity",
    "load",
    "multinomial",
    "ordinal",
    "parallel_lines",
    "phrase",
    "plot",
    "pool",
    "read",
    "regression_table",
    "report",
    "standardize",
    "stepwise",
    "table1",
    "trend",
    "validate",
    "vif",
]
