"""Write data/ed.csv: a simulated cohort of older men, with and without erectile dysfunction.

No row is a real person. The coefficients are those published for a study of 1,688 Dutch men, whose
rows are not public. The intercept and the share of men at each level are assumed, and the
predictors are drawn independently of one another.
"""

from pathlib import Path

import numpy as np
import pandas as pd

INTERCEPT = -4.8
# For each level: its share of the men, and its log odds ratio against the first.
PREDICTORS = {
    "age": {
        "50-54": (0.21, 0.0),
        "55-59": (0.25, 0.83),
        "60-64": (0.23, 1.53),
        "65-69": (0.19, 2.19),
        "70-78": (0.12, 2.66),
    },
    "smoker": {"Nonsmoker": (0.74, 0.0), "Smoker": (0.26, 0.47)},
    "bmi": {"<25": (0.33, 0.0), "25-30": (0.57, 0.41), ">30": (0.10, 1.10)},
    "luts": {
        "None": (0.10, 0.0),
        "Mild": (0.66, 0.59),
        "Moderate": (0.20, 1.22),
        "Severe": (0.04, 2.01),
    },
    "cardiac": {"No": (0.92, 0.0), "Yes": (0.08, 0.92)},
    "copd": {"No": (0.93, 0.0), "Yes": (0.07, 0.64)},
}


def simulate(rows, seed):
    """A simulated cohort of this many men, with every column as text."""
    random = np.random.default_rng(seed)
    columns, log_odds = {}, np.full(rows, INTERCEPT)
    for name, levels in PREDICTORS.items():
        shares, effects = np.array(list(levels.values())).T
        drawn = random.choice(len(levels), size=rows, p=shares)
        columns[name] = np.array(list(levels))[drawn]
        log_odds += effects[drawn]
    affected = random.random(rows) < 1 / (1 + np.exp(-log_odds))
    return pd.DataFrame({"ed": np.where(affected, "Yes", "No"), **columns})


if __name__ == "__main__":
    path = Path(__file__).parent / "data" / "ed.csv"
    men = simulate(rows=1688, seed=1)
    men.to_csv(path, index=False, lineterminator="\n")
    print(f"Wrote {len(men):,} simulated rows to {path}")
