"""Limits far above real use, checked before the time or memory is spent."""

FORMULA_CHARACTERS = 50_000
FORMULA_NESTING = 30
TERMS = 2_000
VARIABLES_IN_A_TERM = 8
# Of all the groupings but the largest, which has no limit.
RANDOM_EFFECTS = 5_000
COEFFICIENTS = 5_000
# Of one factor whose levels are eliminated, and so do not count among the coefficients.
LEVELS = 50_000
LEVELS_BY_COEFFICIENTS = 25_000_000
# Of any matrix with a row for each such level that is formed.
ENTRIES = 200_000_000
EXPONENT = 100
DEGREE = 20
SPLINE_COLUMNS = 100
QUANTILE_GROUPS = 100
# Exact quantiles of several partitions need the distinct values in one place.
QUANTILE_VALUES = 10_000_000
OUTCOME_CATEGORIES = 50
