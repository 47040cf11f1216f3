"""The flags that several commands share."""

import argparse
from typing import Any

from glmlite.cli.values import listed

FILE = "a CSV, Excel, OpenDocument, SPSS, Stata, SAS, Parquet or Feather file"


def choice(add: Any, flag: str, choices: list[str]) -> None:
    """A flag whose first choice is the default."""
    add(flag, choices=choices, metavar="NAME", help=f"{', '.join(choices)}; default: {choices[0]}")


def survey(add: Any) -> None:
    """The parts of a `Survey`."""
    for part, meaning in (
        ("weights", "weights"),
        ("strata", "strata"),
        ("psu", "primary sampling units"),
    ):
        add(f"--survey-{part}", metavar="COLUMN", help=f"a survey's {meaning}")
    add("--survey-fpc", metavar="COLUMN", help="its population sizes or sampling fractions")
    add(
        "--survey-replicates",
        type=listed,
        metavar="A,B",
        help="its replicate weights, or a pattern: 'rep*'",
    )
    add("--survey-replication", metavar="NAME", help="brr, fay, jackknife, bootstrap or successive")
    for part, meaning in (
        ("rho", "Fay's coefficient"),
        ("scale", "what multiplies the replicates' sum of squares"),
        ("df", "the degrees of freedom of the tests"),
    ):
        add(f"--survey-{part}", type=float, metavar="X", help=meaning)
    add("--survey-subset", metavar="CONDITION", help='its subpopulation, such as "age >= 18"')


def naming(add: Any) -> None:
    """`levels` and `labels`."""
    add(
        "--levels",
        action="append",
        default=[],
        metavar="COLUMN=A,B,C",
        help="the order of a column's values; may be repeated",
    )
    add(
        "--labels",
        action="append",
        default=[],
        metavar="COLUMN=TEXT",
        help="a column's name in the tables; may be repeated",
    )


def thresholds(add: Any) -> None:
    """`alpha` and `cut`."""
    alpha(add)
    add(
        "--cut",
        type=float,
        default=0.5,
        metavar="X",
        help="the risk from which a case is classed as an event; default: 0.5",
    )


def reading(command: argparse.ArgumentParser) -> None:
    """The options of `read`."""
    add = command.add_argument_group(
        "reading the file (found from its content unless given)"
    ).add_argument
    add("--sheet", metavar="NAME", help="a workbook's sheet, by name or by position from 0")
    add("--sep", metavar="CHARACTER", help="what separates the cells")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", metavar="NAME", help="such as cp1252")
    add("--header", type=int, metavar="ROW", help="the row of the column names, from 0")
    add(
        "--na-values",
        action="append",
        metavar="A,B",
        help="the values that mean missing; may be repeated",
    )


def reference(add: Any) -> None:
    """The reference levels."""
    add(
        "--reference",
        action="append",
        metavar="COLUMN=LEVEL",
        help="a reference level; may be repeated. Or: first, last",
    )


def table_output(add: Any) -> None:
    """The file that a table is written to."""
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="write the table: .docx, .html, .xlsx, .tex, .md, .txt or .csv",
    )


def alpha(add: Any) -> None:
    """The confidence level."""
    add("--alpha", type=float, default=0.05, metavar="X", help="default: 0.05, for 95%% intervals")


def engine(add: Any) -> None:
    """Whether the rows are read into memory, or by Dask."""
    add(
        "--engine",
        choices=["pandas", "dask"],
        default="pandas",
        help="dask: FILE is Parquet or CSV parts, such as 'parts/*.parquet'",
    )
    add("--scheduler", metavar="ADDRESS", help="dask: a cluster's scheduler; default: this machine")
