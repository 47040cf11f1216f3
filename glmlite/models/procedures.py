"""SPSS's procedures: which tables a summary has, and how it lays out the estimates."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Procedure:
    """`tables` are functions, in order, of a `module` in `reporting.spss` or else of those that the
    procedures share. One in brackets is optional in SPSS. A fit gets those that it supports.

    The other fields word the table of estimates. The `exponentials` are the ratios that it calls
    Exp(B), and with `by_term` each factor has a joint test and the constant comes last.
    """

    module: str
    tables: str
    title: str = "Parameter Estimates"
    estimate: str = "B"
    error: str = "Std. Error"
    exponentials: tuple[str, ...] = ("OR",)
    constant: str = "Intercept"
    by_term: bool = False


GENLIN = Procedure(
    "genlin",
    "model_information case_processing [iteration_history] goodness_of_fit omnibus model_effects "
    "estimates [correlation_matrix]",
)
LOGISTIC = Procedure(
    "logistic",
    "case_processing encoding [codings] [block_zero] [iteration_history] coefficient_tests "
    "model_summary hosmer_lemeshow classification estimates [correlation_matrix] [casewise]",
    title="Variables in the Equation",
    error="S.E.",
    constant="Constant",
    by_term=True,
)
_FITTING = "marginal_counts [iteration_history] model_fitting pattern_tests pseudo_r_square"
NOMREG = Procedure(
    "categories", f"{_FITTING} effect_tests estimates classification [correlation_matrix]"
)
PLUM = Procedure(
    "categories",
    f"{_FITTING} estimates parallel_lines [classification] [correlation_matrix]",
    estimate="Estimate",
    exponentials=(),
    constant="Threshold",
)
