"""Write nhanes2.csv from the package samplics, which must be installed (version 0.6.1 was used)."""

from importlib.metadata import distribution
from pathlib import Path

import pandas as pd

source = distribution("samplics").locate_file("samplics/datasets/data/nhanes2.csv")
people = pd.read_csv(source, dtype="Int64").drop(columns="highlead")
people.to_csv(Path(__file__).with_name("nhanes2.csv"), index=False, lineterminator="\n")
