"""Tables that the tests of every format share."""

import math
from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure

from glmlite.output.documents import Report, Table
from glmlite.output.items import SPSS_STYLE, Column, Number, Row

HOSTILE = [
    "<25",
    "a_1 & 5%",
    "x|y",
    "=1+1",
    "<b>bold</b>",
    "[a](b)",
    "*star* `code` ~~gone~~",
    "back\\slash \\input{x}",
    "$x^2$ #1 {y}",
    "&amp; a--b",
    "{=1+1}",
    "<r>x</r>",
    "007",
    "1e5",
    "Não é Müller",
    "吸烟者",
]
CONTROLS = "one\ntwo\x1b[31m\x00\u202e"
SHOWN = [*HOSTILE, "one two\\x1b[31m\\x00\\u202e"]
LONG_LABEL = (
    "Mother's weight at the last menstrual period, as recalled at the first antenatal visit"
)
LABEL = Column("", align="left")


def coefficient(name, b, error, wald, p, indent=0):
    ratios = (Number(math.exp(b + z * error)) for z in (0, -1.96, 1.96))
    tests = (Number(wald), Number(1, kind="count"), Number(p, kind="p"))
    return Row((name, Number(b), Number(error), *tests, *ratios), indent)


def interval(estimate, low, high):
    return (Number(estimate, 2), " (", Number(low, 2), "–", Number(high, 2), ")")


EQUATION = Table(
    "Variables in the Equation",
    (
        LABEL,
        *map(Column, ["B", "S.E.", "Wald", "df", "Sig.", "Exp(B)"]),
        Column("Lower", "95% C.I. for Exp(B)"),
        Column("Upper", "95% C.I. for Exp(B)"),
    ),
    (
        Row(("race",), kind="strong"),
        Row(("White", "Reference"), indent=1),
        coefficient("Black", 1.0841234, 0.49, 4.8951, 0.0269, indent=1),
        coefficient("Constant", -1.8405, 0.3529, 27.205, 1.8e-7),
    ),
    pd.DataFrame({"term": ["Black", "Constant"], "estimate": [1.0841234, -1.8405]}),
    ("Wald intervals.",),
    SPSS_STYLE,
)
BLACK = ["Black", "1.084", ".490", "4.895", "1", ".027", "2.957", "1.132", "7.725"]
CONSTANT = ["Constant", "-1.841", ".353", "27.205", "1", "<.001", ".159", ".079", ".317"]

PAPER = Table(
    "Crude and adjusted odds ratios",
    (
        Column("Characteristic", align="left"),
        Column("n (%)"),
        *(Column(head, span) for span in ("Crude", "Adjusted") for head in ("OR (95% CI)", "p")),
    ),
    (
        Row(("Severe against none",), kind="group"),
        Row((LONG_LABEL,), kind="strong"),
        Row(
            (
                "≥30",
                (Number(1200, kind="count"), " (", Number(12.345, 1, "percent"), ")"),
                interval(2.3456, 1.0123, 5.2345),
                Number(0.0412, kind="p"),
                "Not estimable",
            ),
            indent=1,
        ),
        Row(("Mild against none",), kind="group"),
        Row(("Age × smoking", "", interval(-0.35, -0.5, -0.2), Number(math.nan), Number(math.inf))),
    ),
    footnotes=("OR, odds ratio; CI, confidence interval. " + "Adjusted for age and parity. " * 5,),
)

NAMES = Table(
    "Names <i> & 5%_",
    (Column("<u>", align="left"), Column("x|y_1", "=A1 & <s>")),
    tuple(Row((name, Number(place, 0))) for place, name in enumerate([*HOSTILE, CONTROLS])),
    pd.DataFrame({"level": [*HOSTILE, CONTROLS]}),
    ("<script>document.title = 'ran'</script> 100% _sure_",),
)


TALL = replace(
    EQUATION,
    title="Many rows",
    rows=(*EQUATION.rows * 18, coefficient("a_long_name_" * 8, 1, 1, 1, 0.5, indent=1)),
)


def wide(columns=12, rows=3):
    """Models side by side. Row i of column j holds the estimate i + j / 100."""
    return Table(
        "Many models",
        (LABEL, *(Column("OR (95% CI)", f"Model {j // 2 + 1}") for j in range(columns))),
        tuple(
            Row((f"Level {i}", *(interval(i + j / 100, 0.5, 99) for j in range(columns))))
            for i in range(rows)
        ),
        footnotes=("The only note.",),
    )


def figure(slope=1):
    drawing = Figure(figsize=(3, 2))
    drawing.add_subplot().plot([0, slope])
    return drawing


def report():
    picture = (figure(), "Risk & <age>")
    return Report(["## Results", "1. Plain *text*", EQUATION, PAPER, NAMES, picture], title="Study")
