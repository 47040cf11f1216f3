"""The commands and their flags, which mirror the keyword arguments."""

import argparse
import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NoReturn

from glmlite.base.errors import GlmliteError, listing
from glmlite.base.version import __version__
from glmlite.cli import flags
from glmlite.cli.values import expressions, listed, numbers, starting_values
from glmlite.fitting.methods import METHODS
from glmlite.fitting.propensity import ESTIMANDS
from glmlite.fitting.sampling import VCOVS
from glmlite.models.protocol import Model, Option
from glmlite.models.registry import MODELS

_FIT_EXAMPLES = """\
  glmlite fit birthwt.csv "low ~ age + lwt + C(race) + smoke"
  glmlite fit study.sav "ed ~ age + smoker + bmi" --reference bmi="<25" -o report.docx
  glmlite fit claims.xlsx "n ~ district + offset(log(years))" --family poisson
  glmlite fit pain.csv "pain ~ dose" --model ordinal --levels pain=none,mild,severe
"""
_PREDICT_EXAMPLES = """\
  glmlite fit birthwt.csv "low ~ lwt + smoke" --save model.json
  glmlite predict model.json mothers.xlsx --keep id --interval -o risks.csv
"""
_DESCRIBE_EXAMPLES = """\
  glmlite describe study.sav
  glmlite describe birthwt.csv --by low --columns age,race,smoke -o table1.docx
"""
_CROSSTAB_EXAMPLES = """\
  glmlite crosstab supper.csv "ill ~ ham + cakes + milk"
  glmlite crosstab supper.csv "ill ~ cakes" --strata sex --ci exact -o table.docx
"""
_RATES_EXAMPLES = """\
  glmlite rates cohort.csv "Surv(years, died) ~ smoker" --strata age_group
  glmlite rates counts.csv "deaths ~ region" --time person_years --per 100000
"""
_SURVIVAL_EXAMPLES = """\
  glmlite survival trial.csv "Surv(days, died) ~ arm" --times 365,730 --plot curves.png
"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options
        )

    def error(self, message: str) -> NoReturn:
        raise GlmliteError(f"{message}. See: {self.prog} --help")


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """The command and its flags. With no arguments at all, the help is printed."""
    top, commands = _parsers()
    options, unknown = top.parse_known_args(arguments or ["--help"])
    if typed := [word.partition("=")[0] for word in unknown if word.startswith("--")]:
        known = re.findall(r"--[a-z-]+", commands[options.command].format_help())
        nearest = difflib.get_close_matches(typed[0], known, n=1, cutoff=0.7)
        hint = f" (did you mean {nearest[0]}?)" if nearest else ""
        commands[options.command].error(f"there is no flag {typed[0]}{hint}")
    if unknown:
        commands[options.command].error(
            f"did not expect {listing(unknown, 3)}. Put quotes around a formula, a pattern of "
            "files, and any value with spaces"
        )
    return options


def _parsers() -> tuple[_Parser, Mapping[str, _Parser]]:
    top = _Parser(
        prog="glmlite",
        description="Regression from a formula, with SPSS-like tables and reports.",
        epilog="For a command's options: glmlite COMMAND --help",
    )
    top.add_argument("--version", action="version", version=f"glmlite {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, operands: str, purpose: str, examples: str) -> _Parser:
        return commands.add_parser(
            name,
            usage=f"%(prog)s {operands} [options]",
            help=purpose,
            description=f"{purpose.capitalize()}.",
            epilog=f"examples:\n{examples}",
        )

    _fit(command("fit", "FILE FORMULA", "fit a model and print its tables", _FIT_EXAMPLES))
    _predict(command("predict", "MODEL FILE", "predict from a saved model", _PREDICT_EXAMPLES))
    purpose = "list a file's columns, or tabulate them by group"
    _describe(command("describe", "FILE", purpose, _DESCRIBE_EXAMPLES))
    purpose = "tabulate an outcome by exposure, with ratios and tests"
    _crosstab(command("crosstab", "FILE FORMULA", purpose, _CROSSTAB_EXAMPLES))
    _rates(command("rates", "FILE FORMULA", "compare incidence rates", _RATES_EXAMPLES))
    purpose = "estimate and compare survival curves"
    _survival(command("survival", "FILE FORMULA", purpose, _SURVIVAL_EXAMPLES))
    return top, commands.choices


def _fit(fit: argparse.ArgumentParser) -> None:
    fit.add_argument("file", metavar="FILE", help=flags.FILE)
    fit.add_argument("formula", metavar="FORMULA", help='in quotes, such as "y ~ age + C(race)"')
    add = fit.add_argument_group("model").add_argument
    flags.choice(add, "--model", list(MODELS))
    fit.set_defaults(model=next(iter(MODELS)))
    for name, option in model_options().items():
        takers = ", ".join(key for key, model in MODELS.items() if name in model.options)
        offered = f"{', '.join(option.choices)}; " * bool(option.choices)
        add(
            f"--{name.replace('_', '-')}",
            action="append" if option.parse else "store",
            choices=option.choices or None,
            metavar="COLUMN" if option.column else "NAME" if option.choices else "VALUE",
            help=f"{takers}: {offered}{option.help}",
        )
    flags.reference(add)
    flags.naming(add)

    add = fit.add_argument_group("weights and standard errors").add_argument
    add("--freq", metavar="COLUMN", help="the number of cases that each row stands for")
    add("--weights", metavar="COLUMN", help="prior weights, as in R")
    flags.choice(add, "--vcov", list(VCOVS))
    add("--cluster", metavar="COLUMN", help="clusters, for gee or for robust standard errors")
    flags.survey(add)

    add = fit.add_argument_group("missing values and confounding").add_argument
    add(
        "--impute",
        type=int,
        nargs="?",
        const=20,
        metavar="M",
        help="impute missing values M times, by default 20, and pool the fits",
    )
    add("--impute-columns", type=listed, metavar="A,B", help="more columns for the imputation")
    add("--impute-iterations", type=int, metavar="N", help="default: 10")
    add("--ipw", metavar="FORMULA", help='weight by a model of treatment: "treated ~ age + sex"')
    add("--treated", metavar="VALUE", help="the level that counts as treated")
    flags.choice(add, "--estimand", list(ESTIMANDS))
    add("--stabilize", action=argparse.BooleanOptionalAction, help="the weights; default: yes")
    add("--truncate", type=numbers, metavar="A,B", help="the weights, at quantiles: 0.01,0.99")
    add("--censoring", metavar="FORMULA", help='also weight for loss: "lost ~ treated + age"')

    add = fit.add_argument_group("fitting").add_argument
    flags.choice(add, "--method", list(METHODS))
    add("--tol", type=float, metavar="X", help="stop within X standard errors of the maximum")
    add("--max-iter", type=int, metavar="N", help="the most iterations")
    add(
        "--start",
        type=starting_values,
        metavar="VALUES",
        help="zeros, or a number for each coefficient: --start=-1,0.5",
    )
    add("--learning-rate", type=float, metavar="X", help="gradient and sgd: a fixed rate")
    add("--batch-size", type=int, metavar="N", help="sgd: the rows in each update")
    add("--seed", type=int, metavar="N", help="of the imputations, and of the order of rows in sgd")
    add("--threads", type=int, metavar="N", help="the most threads to use")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="default: for long work on a terminal",
    )
    flags.engine(add)

    add = fit.add_argument_group("an exposure").add_argument
    add("--exposure", metavar="COLUMN", help="the predictor that the results are about")
    add(
        "--subgroups",
        type=expressions,
        action="extend",
        metavar="A,B",
        help='columns or expressions to repeat its estimate within: "sex, age >= 65"',
    )
    add("--times", type=numbers, metavar="A,B", help="cox: the times by which risks are wanted")

    add = fit.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="write a report: .docx, .html, .xlsx, .tex, .md or .txt; or the coefficients: .csv",
    )
    add("--json", action="store_true", help="print one JSON object instead of the tables")
    add("--save", metavar="FILE", help="save the model as JSON, for glmlite predict")
    add("--full", action="store_true", help="also print SPSS's optional tables")
    add(
        "--ci",
        choices=["wald", "profile"],
        help="the method of intervals and p-values; default: wald, or profile for Firth's tables",
    )
    flags.thresholds(add)
    flags.reading(fit)


def _predict(predict: argparse.ArgumentParser) -> None:
    add = predict.add_argument
    add("model", metavar="MODEL", help="a model that fit --save wrote")
    add("file", metavar="FILE", help=flags.FILE)
    add("-o", "--output", metavar="FILE", help="write this .csv file instead of printing")
    add(
        "--kind",
        choices=["response", "link", "class", "survival", "cumulative_hazard"],
        default="response",
        help="default: response",
    )
    add("--times", type=numbers, metavar="A,B", help="cox: the times by which risks are wanted")
    add("--interval", action="store_true", help="add standard errors and confidence limits")
    add(
        "--keep",
        action="append",
        default=[],
        metavar="A,B",
        help="columns to copy, such as an ID",
    )
    flags.thresholds(add)
    flags.reading(predict)


def _describe(describe: argparse.ArgumentParser) -> None:
    add = describe.add_argument
    add("file", metavar="FILE", help=flags.FILE)
    add("--by", metavar="COLUMN", help="print Table 1, with a column for each of its values")
    add("--columns", metavar="A,B,C", help="only these columns")
    flags.table_output(add)
    add = describe.add_argument_group("Table 1").add_argument
    add("--freq", metavar="COLUMN", help="the number of cases that each row stands for")
    add("--weights", metavar="COLUMN", help="weights, which the tests take as known")
    flags.survey(add)
    add("--categorical", metavar="A,B", help="columns to show as categories")
    add("--continuous", metavar="A,B", help="columns to show as numbers")
    add("--median", action="store_true", help="median (IQR) instead of mean (SD)")
    add("--smd", action="store_true", help="add standardised differences")
    add("--tests", action="store_true", help="add p-values")
    flags.naming(add)
    flags.engine(describe.add_argument)
    flags.reading(describe)


def _table(command: argparse.ArgumentParser, formula: str, strata: str) -> Any:
    """The flags of a command that tabulates a formula; and the way to add its own."""
    add = command.add_argument
    add("file", metavar="FILE", help=flags.FILE)
    add("formula", metavar="FORMULA", help=f'in quotes, such as "{formula}"')
    add("--strata", type=expressions, action="extend", metavar="A,B", help=strata)
    add("--event", metavar="VALUE", help="the value of the outcome that is the event")
    add("--freq", metavar="COLUMN", help="the number of cases that each row stands for")
    flags.reference(add)
    flags.naming(add)
    flags.alpha(add)
    flags.table_output(add)
    flags.engine(add)
    flags.reading(command)
    return add


def _crosstab(crosstab: argparse.ArgumentParser) -> None:
    add = _table(crosstab, "ill ~ ham + cakes", "columns to adjust for, or the pairs")
    flags.choice(add, "--ci", ["wald", "exact", "mid-p"])
    flags.survey(crosstab.add_argument_group("a survey").add_argument)


def _rates(rates: argparse.ArgumentParser) -> None:
    add = _table(rates, "Surv(years, died) ~ smoker", "columns to adjust for")
    add("--censored", metavar="VALUE", help="the value of the status that means no event")
    add("--time", metavar="COLUMN", help='the person-time of counts, as in "deaths ~ region"')
    add("--per", type=float, metavar="X", help="the person-time that a rate is per; default: 1000")
    add(
        "--standard",
        action="append",
        metavar="LEVEL=SIZE",
        help="a standard population's size in one stratum; repeat it for each",
    )


def _survival(survival: argparse.ArgumentParser) -> None:
    add = _table(survival, "Surv(days, died) ~ arm", "columns that stratify the log-rank test")
    add("--censored", metavar="VALUE", help="the value of the status that means no event")
    add("--times", type=numbers, metavar="A,B", help="the times to show; default: round ones")
    add("--weights", metavar="COLUMN", help="sampling weights; there is then no test")
    flags.choice(add, "--ci", ["log", "log-log", "plain"])
    add("--rho", type=float, metavar="X", help="0 for the log-rank test (default), 1 for Peto's")
    add("--plot", metavar="FILE", help="draw the curves: .png, .pdf or .svg")


def model_options() -> dict[str, Option]:
    """The options of all the models. One that several share has all their choices."""
    merged: dict[str, Option] = {}
    for model in MODELS.values():
        for name in (name for name in model.options if name not in Model.shared_options):
            option = model.options[name]
            first = merged.get(name, option)
            merged[name] = replace(
                first, choices=[*dict.fromkeys([*first.choices, *option.choices])]
            )
    return merged
