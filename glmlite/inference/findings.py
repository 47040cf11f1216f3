"""What an analysis returns to the tables."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False)
class Findings:
    """Numbers in the standard columns, and sentences on how they were obtained."""

    frame: pd.DataFrame
    notes: tuple[str, ...] = ()
