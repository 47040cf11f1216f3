from . import plot
from .analysis.checks.auc import auc
from .analysis.checks.balance import balance
from .analysis.checks.calibration import calibration
from .analysis.checks.classification import classification
from .analysis.checks.hosmer_lemeshow import hosmer_lemeshow
from .analysis.checks.influence import influence
from .analysis.checks.linearity import linearity
from .analysis.checks.net_benefit import net_benefit
from .analysis.checks.proportional_hazards import proportional_hazards
from .analysis.checks.validate import validate
from .analysis.checks.vif import vif
from .analysis.descriptive.crosstab import crosstab
from .analysis.descriptive.cumulative_incidence import cumulative_incidence
from .analysis.descriptive.kaplan_meier import kaplan_meier
from .analysis.descriptive.log_rank import log_rank
from .analysis.descriptive.missing import missing
from .analysis.descriptive.rates import rates
from .analysis.descriptive.table1 import table1
from .analysis.effects.contrast import contrast
from .analysis.effects.e_value import e_value
from .analysis.effects.interaction import interaction
from .analysis.effects.pool import pool
from .analysis.effects.random_effects import random_effects
from .analysis.effects.standardize import standardize
from .analysis.effects.subgroups import subgroups
from .analysis.effects.variance_components import variance_components
from .analysis.tests.anova import anova
from .analysis.tests.compare import compare
from .analysis.tests.hypothesis import hypothesis
from .analysis.tests.parallel_lines import parallel_lines
from .analysis.tests.stepwise import stepwise
from .analysis.tests.trend import trend
from .api.fit import Fit, load
from .api.ipw import ipw
from .api.models import conditional, cox, gee, glm, mixed, multinomial, ordinal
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
from .data.imputed import Imputed
from .data.reading import read
from .fitting.survey import Survey
from .fitting.weights import Weights
from .imputation.impute import impute
from .likelihoods.families import Family
from .likelihoods.links import Link
from .output.documents import Report, Table
from .reporting.phrase import phrase
from .reporting.regression_table import regression_table
from .reporting.report import report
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
    "Imputed",
    "Link",
    "ModelError",
    "Report",
    "SeparationWarning",
    "Survey",
    "Table",
    "Weights",
    "__version__",
    "anova",
    "auc",
    "balance",
    "calibration",
    "classification",
    "compare",
    "conditional",
    "contrast",
    "cox",
    "crosstab",
    "cumulative_incidence",
    "e_value",
    "gee",
    "glm",
    "hosmer_lemeshow",
    "hypothesis",
    "impute",
    "influence",
    "interaction",
    "ipw",
    "kaplan_meier",
    "linearity",
    "load",
    "log_rank",
    "missing",
    "mixed",
    "multinomial",
    "net_benefit",
    "ordinal",
    "parallel_lines",
    "phrase",
    "plot",
    "pool",
    "proportional_hazards",
    "random_effects",
    "rates",
    "read",
    "regression_table",
    "report",
    "standardize",
    "stepwise",
    "subgroups",
    "table1",
    "trend",
    "validate",
    "variance_components",
    "vif",
]
