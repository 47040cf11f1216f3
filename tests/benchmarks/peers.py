"""Each peer, from a frame to the estimates by name and their standard errors."""

import formulaic
import glum
import numpy as np
import pandas as pd
import pyfixest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from firthmodels import FirthLogisticRegression
from sklearn.linear_model import LogisticRegression
from statsmodels.miscmodels.ordinal_model import OrderedModel

from tests.benchmarks.workloads import LARGE, formula


def statsmodels_logit(frame):
    fit = smf.logit(formula(frame), frame).fit(disp=0)
    return fit.params, fit.bse


def statsmodels_glm(frame):
    fit = smf.glm(formula(frame), frame, family=sm.families.Binomial()).fit()
    return fit.params, fit.bse


def statsmodels_mnlogit(frame):
    fit = smf.mnlogit(formula(frame), frame).fit(disp=0)
    return tuple(
        each.rename(columns=lambda k: str(k + 1)).unstack() for each in (fit.params, fit.bse)
    )


def statsmodels_ordered(frame):
    x = formulaic.model_matrix(formula(frame), frame).rhs.drop(columns="Intercept")
    model = OrderedModel(frame["y"], pd.DataFrame(x).astype(float), distr="logit")
    fit = model.fit(method="newton", disp=0)
    return fit.params[x.columns], None  # its errors are from the observed information


def glum_irls(frame):
    model = glum.GeneralizedLinearRegressor(
        family="binomial",
        alpha=0,
        drop_first=True,
        gradient_tol=1e-8,
        formula=formula(frame),
        categorical_format="{name}[T.{category}]",
    ).fit(frame)
    errors = model.std_errors(
        frame, frame["y"], robust=False, expected_information=True, dispersion=1
    )
    names = ["Intercept", *model.feature_names_]
    # glum scales the covariance by n / (n - p).
    errors = errors * np.sqrt(1 - len(names) / len(frame))
    return pd.Series(np.r_[model.intercept_, model.coef_], names), pd.Series(errors, names)


def scikit_learn(frame):
    y, x = formulaic.model_matrix(formula(frame), frame, output="numpy")
    model = LogisticRegression(C=np.inf, solver="newton-cholesky", fit_intercept=False, tol=1e-8)
    p = model.fit(np.asarray(x), np.ravel(y)).predict_proba(np.asarray(x))[:, 1]
    errors = np.sqrt(np.diag(np.linalg.inv(x.T @ (x * (p * (1 - p))[:, None]))))
    return tuple(pd.Series(each, x.model_spec.column_names) for each in (model.coef_[0], errors))


def pyfixest_feglm(frame):
    """The largest factor is absorbed, and gets no estimates."""
    absorbed = next((name for name in LARGE if name in frame), "f1")
    terms = formula(frame.drop(columns=absorbed))
    small_sample = pyfixest.ssc(k_adj=False, G_adj=False)
    fit = pyfixest.feglm(
        f"{terms} | {absorbed}", frame, family="logit", vcov="iid", ssc=small_sample, iwls_tol=1e-10
    )
    return fit.coef(), fit.se()


def firthmodels(matrices):
    """On a ready matrix. Its errors are from the augmented information, so are not compared."""
    y, x, names = matrices
    model = FirthLogisticRegression(fit_intercept=False, gtol=1e-6, xtol=1e-6).fit(x, y)
    return pd.Series(model.coef_, names), None


def ready_matrix(frame):
    y, x = formulaic.model_matrix(formula(frame), frame, output="numpy")
    return np.ravel(y), np.asarray(x), x.model_spec.column_names
