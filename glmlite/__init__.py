"""Formula-driven regression for epidemiologists.

>>> import glmlite as gl
>>> fit = gl.glm("low ~ age + lwt + C(race) + smoke", birthwt)
>>> tables = fit.summary()
"""

from glmlite import plot
from glmlite.api.checks import (
    auc,
    calibration,
    classification,
    hosmer_lemeshow,
    influence,
    linearity,
    validate,
    vif,
)
from glmlite.api.effects import contrast, e_value, interaction, pool, standardize
from glmlite.api.fit import Fit, load
from glmlite.api.models import conditional, glm, multinomial, ordinal
from glmlite.api.output import Report, Table
from glmlite.api.paper import phrase, regression_table, table1
from glmlite.api.report import report
from glmlite.api.tests import anova, compare, hypothesis, parallel_lines, stepwise, trend
from glmlite.base.errors import (
    ConvergenceWarning,
    DataError,
    DataWarning,
    FormulaError,
    GlmliteError,
    GlmliteWarning,
    ModelError,
    SeparationWarning,
)
from glmlite.base.version import __version__
from glmlite.data.reading import read
from glmlite.inference.sampling import Survey
from glmlite.models.families import Family
from glmlite.models.links import Link
from glmlite.solvers.control import Control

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
