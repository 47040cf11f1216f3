"""SPSS's procedures: which tables a summary has, and how it lays out the estimates."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Procedure:
    """`tables` are functions of `reporting.spss`, in order. One in brackets is optional in SPSS.

    A fit gets those that it supports. The other fields word the table of estimates: `odds_ratio`
    heads that column, and with `by_term` each factor has a joint test and the constant comes last.
    """

    tables: str
    title: str = "Parameter Estimates"
    estimate: str = "B"
    error: str = "Std. Error"
    odds_ratio: str = "Exp(B)"
    constant: str = "Intercept"
    by_term: bool = False


GENLIN = Procedure(
    "model_information case_processing [iteration_history] goodness_of_fit omnibus model_effects "
    "estimates [correlation_matrix]"
)
LOGISTIC = Procedure(
    "case_processing encoding [codings] [block_zero] [iteration_history] coefficient_tests "
    "model_summary hosmer_lemeshow classification estimates [correlation_matrix] [casewise]",
    title="Variables in the Equation",
    error="S.E.",
    constant="Constant",
    by_term=True,
)
_FITTING = "marginal_counts [iteration_history] model_fitting pattern_tests pseudo_r_square"
NOMREG = Procedure(f"{_FITTING} effect_tests estimates classification [correlation_matrix]")
PLUM = Procedure(
    f"{_FITTING} estimates parallel_lines [classification] [correlation_matrix]",
    estimate="Estimate",
    odds_ratio="OR",
    constant="Threshold",
)
