"""Formula text to its outcome, terms and offsets."""

import ast
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from glmlite.base import limits
from glmlite.base.errors import DataWarning, FormulaError
from glmlite.base.notes import Note
from glmlite.formula.algebra import expand
from glmlite.formula.expression import TOKEN, Expression, Names, called, parse, unquote

Token = re.Match[str]
Product = tuple[Expression, ...]

_OPERATORS = {"+", "-", "*", ":", "/", "^", "**", "%in%", "(", ")"}
_BRACKETS = {"(": ")", "[": "]", "{": "}"}
_MOST_MENTIONS = 2 * limits.TERMS  # as when every interaction is written out as a:b


@dataclass(frozen=True)
class RandomTerm:
    """`(terms | groups)`: correlated effects for each combination of the groups' values."""

    terms: tuple[Product, ...]
    groups: Product

    @property
    def expressions(self) -> list[Expression]:
        return [*(variable for term in self.terms for variable in term), *self.groups]

    @property
    def code(self) -> str:
        return f"({_written(self.terms)} | {_written([(), self.groups])})"


@dataclass(frozen=True)
class Formula:
    """A parsed formula. The intercept is the term with no variables; `cbind` gives outcomes."""

    text: str
    outcomes: tuple[Expression, ...]
    terms: tuple[Product, ...]
    offsets: tuple[Expression, ...] = ()
    notes: tuple[Note, ...] = ()
    # Of Surv(): the stop time, after any start. Its status is then the outcome.
    times: tuple[Expression, ...] = ()
    strata: tuple[Expression, ...] = ()
    random: tuple[RandomTerm, ...] = ()

    @property
    def variables(self) -> list[Expression]:
        return list(dict.fromkeys(variable for term in self.terms for variable in term))

    @property
    def expressions(self) -> list[Expression]:
        random = [expression for term in self.random for expression in term.expressions]
        return [*self.outcomes, *self.times, *self.variables, *self.offsets, *self.strata, *random]

    @property
    def columns(self) -> list[str]:
        return columns_of(self.expressions)

    def with_terms(self, terms: Iterable[Product]) -> "Formula":
        """The same outcome and offsets with other terms."""
        ordered = tuple(sorted(dict.fromkeys(terms), key=len))
        others = [f"offset({ast.unparse(offset.tree)})" for offset in self.offsets]
        others += [f"strata({stratum.code})" for stratum in self.strata]
        right = _written(ordered, *others, *(term.code for term in self.random))
        left = ", ".join(ast.unparse(outcome.tree) for outcome in self.times + self.outcomes)
        left = f"Surv({left})" if self.times else f"cbind({left})" if self.outcomes[1:] else left
        return replace(self, text=f"{left} ~ {right}", terms=ordered, notes=())


def _written(terms: Sequence[Product], *others: str) -> str:
    written = [*(":".join(variable.code for variable in term) for term in terms if term), *others]
    return " + ".join(written if () in terms else ["0", *written]) or "1"


def columns_of(expressions: Iterable[Expression]) -> list[str]:
    """The columns that the expressions use, each once."""
    return list(dict.fromkeys(name for expression in expressions for name in expression.columns))


def parse_formula(text: str, names: Names, reserved: Collection[str] = ()) -> Formula:
    """Read and check a formula. A `.` stands for the columns that have no other part to play."""
    tokens = _tokens(text)
    _check_unquoted_names(text, tokens, names.columns)
    tildes = [place for place, token in enumerate(tokens) if token[0] == "~"]
    if len(tildes) != 1 or tildes[0] in (0, len(tokens) - 1):
        raise FormulaError(
            "A formula is an outcome, one ~ and the predictors, as in y ~ a + b; not "
            f"{text[:80]!r}."
        )
    outcomes, times = _outcomes(text[: tokens[tildes[0]].start()], names)
    pieces = list(_pieces(tokens[tildes[0] + 1 :], names))
    specials = [piece for piece in pieces if isinstance(piece, _Special)]
    taken = {*columns_of([*outcomes, *times, *specials]), *reserved}
    dotted = names.columns if "." in pieces else ()  # a file may have thousands
    others = [Expression.of_column(name) for name in dotted if name not in taken]
    terms, notes = _terms(pieces, others)
    inner: dict[str, tuple[Any, ...]] = {"offset": (), "strata": (), "random": ()}
    for term in terms:
        for special in (each for each in term if isinstance(each, _Special)):
            if len(term) > 1:
                raise FormulaError(
                    f"{special.text} must be a term of its own. Write x + {special.text}."
                )
            inner[special.role] += special.inner
    formula = Formula(
        " ".join(text.split()) if "\n" in text else text.strip(),
        outcomes,
        tuple(term for term in terms if not (term and isinstance(term[0], _Special))),
        inner["offset"],
        notes,
        times,
        inner["strata"],
        tuple(dict.fromkeys(inner["random"])),
    )
    _check_sides(formula)
    return formula


@dataclass(frozen=True)
class _Special(Expression):
    """`offset()`, `strata()` or `(1 | g)`, which is written as a term but has no coefficient."""

    role: str
    inner: tuple[Expression | RandomTerm, ...]


def _tokens(text: str) -> list[Token]:
    if not isinstance(text, str):
        raise FormulaError(
            f'The formula must be text such as "y ~ x", not {type(text).__name__}. '
            "It comes first, before the data."
        )
    if len(text) > limits.FORMULA_CHARACTERS:
        raise FormulaError(
            f"The formula is longer than the limit of {limits.FORMULA_CHARACTERS:,} characters. "
            "Write y ~ . for all the other columns."
        )
    tokens, open_brackets = [], []
    for token in TOKEN.finditer(text):
        tokens.append(token)
        if token[0] in ("'", '"', "`"):
            raise _at(
                token,
                f"This {token[0]} is never closed. Add its partner; or, if it is part of a "
                "column's name, put the name in backticks.",
            )
        if token[0] in _BRACKETS:
            open_brackets.append(token)
            if len(open_brackets) > limits.FORMULA_NESTING:
                raise _at(token, f"Brackets nest deeper than the limit, {limits.FORMULA_NESTING}.")
        elif token[0] in _BRACKETS.values() and (
            not open_brackets or _BRACKETS[open_brackets.pop()[0]] != token[0]
        ):
            raise _at(token, "This bracket closes nothing. Remove it, or add its partner.")
    if open_brackets:
        raise _at(open_brackets[-1], "This bracket is never closed. Add its partner.")
    return tokens


def _at(token: Token, message: str) -> FormulaError:
    """An error that points at the token."""
    start = max(token.start() - 40, 0)
    shown = re.sub(r"\s", " ", token.string[start : token.end() + 30])
    return FormulaError(f"{message}\n  {shown}\n  {' ' * (token.start() - start)}^")


def _check_unquoted_names(text: str, tokens: Sequence[Token], columns: Collection[str]) -> None:
    """Catch `age group` or `a-b` without backticks, before they are read as something else."""
    ends = {token.end() for token in tokens}
    starts = {token.start() for token in tokens}
    for name in columns:
        if name.isidentifier() or name not in text:
            continue
        parts = list(TOKEN.finditer(name))
        if len(parts) < 2 or not any(part.lastgroup == "name" for part in parts):
            continue
        # A column called log(x) beside the column x does not stop anyone from writing log(x).
        if "(" in name and any(part[0] in columns for part in parts[1:]):
            continue
        for found in re.finditer(re.escape(name), text):
            if found.start() in starts and found.end() in ends:
                raise _at(found, f"Put the column name {name!r} in backticks: `{name}`.")


def _outcomes(source: str, names: Names) -> tuple[tuple[Expression, ...], tuple[Expression, ...]]:
    """The left side's outcomes, and its times."""
    tree = parse(source)
    parts, count = [tree], 0
    if isinstance(tree, ast.Call) and called(tree) == "Surv":
        named = {option.arg: option.value for option in tree.keywords}
        parts = [
            *tree.args,
            *(named.pop(name) for name in ("time", "time2", "event") if name in named),
        ]
        if named or not 1 <= (count := len(parts) - 1) <= 2:
            raise FormulaError(
                "Surv() takes a time and a status. Write Surv(time, status), or for delayed entry "
                "Surv(start, stop, status)."
            )
    elif isinstance(tree, ast.Call) and called(tree) == "cbind":
        parts = [*tree.args, *(option.value for option in tree.keywords)]
        if len(parts) < 2:
            raise FormulaError("cbind() needs two or more columns: cbind(events, non_events).")
    elif isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.Add):
        raise FormulaError(
            "The left side has a +. For counts of each outcome write cbind(a, b); for their sum, "
            "I(a + b)."
        )
    checked = tuple(_of_columns(names.checked(part)) for part in parts)
    return checked[count:], checked[:count]


def _of_columns(expression: Expression) -> Expression:
    if not expression.columns:
        raise FormulaError(f"{expression.text} uses no column. Make it a column of the data.")
    return expression


def _pieces(tokens: Sequence[Token], names: Names) -> Iterator[Expression | str]:
    """The right side as variables and, between them, the text of operators, 0, 1 and `.`."""
    place, after_operand = 0, False
    while place < len(tokens):
        token, last = tokens[place], place
        is_name = token.lastgroup in ("name", "quoted")
        if after_operand and (token[0] not in _OPERATORS or token[0] == "("):
            raise _unexpected(token)
        if is_name and place + 1 < len(tokens) and tokens[place + 1][0] == "(":
            last = _closing(tokens, place + 1)
            yield _call(token.string[token.start() : tokens[last].end()], names)
        elif is_name:
            yield _of_columns(names.checked(ast.Name(Expression.of_column(unquote(token[0])).code)))
        elif token[0] == "(" and (bar := _bar(tokens, place)):
            last = _closing(tokens, place)
            yield _random(tokens[place : last + 1], bar - place, names)
        elif token[0] == "{":
            last = _closing(tokens, place)
            yield _of_columns(names.expression(token.string[token.end() : tokens[last].start()]))
        elif token.lastgroup == "number":
            yield _number(token, tokens[place - 1][0] if place else "+", tokens[place + 1 :][:1])
        elif token[0] in _OPERATORS or token[0] == ".":
            if not after_operand and token[0] not in ("(", "+", "-", "."):
                raise _at(token, f"There is no term before this {token[0]}.")
            yield token[0]
        else:
            raise _unexpected(token)
        after_operand = tokens[last][0] not in _OPERATORS or tokens[last][0] == ")"
        place = last + 1


def _closing(tokens: Sequence[Token], opening: int) -> int:
    depth = 0
    for place in range(opening, len(tokens)):
        depth += (tokens[place][0] in _BRACKETS) - (tokens[place][0] in _BRACKETS.values())
        if depth == 0:
            break
    return place


def _bar(tokens: Sequence[Token], opening: int) -> int | None:
    """The place of a | that stands directly within this bracket."""
    place, end = opening + 1, _closing(tokens, opening)
    while place < end and tokens[place][0] not in ("|", "||"):
        place = 1 + (_closing(tokens, place) if tokens[place][0] in _BRACKETS else place)
    return place if place < end else None


def _random(tokens: Sequence[Token], bar: int, names: Names) -> Expression:
    """The terms that `(effects | groups)` stands for. With || the effects are independent."""
    sides = []
    for side in (tokens[1:bar], tokens[bar + 1 : -1]):
        pieces = list(_pieces(side, names))
        if not pieces or "." in pieces or any(isinstance(each, _Special) for each in pieces):
            raise _at(tokens[bar], "Write a random term as (1 | group), or (1 + slope | group).")
        sides.append(_terms(pieces, [])[0])
    effects, groupings = sides[0], list(filter(None, sides[1]))
    if not (effects and groupings):
        raise _at(tokens[bar], "A random term needs an effect and a group, as in (1 | group).")
    sets = [tuple(effects)] if tokens[bar][0] == "|" else [(effect,) for effect in effects]
    inner = tuple(RandomTerm(terms, groups) for groups in groupings for terms in sets)
    columns = columns_of(expression for term in inner for expression in term.expressions)
    text = tokens[0].string[tokens[0].start() : tokens[-1].end()]
    return _Special(text, ast.Constant(text), tuple(columns), "random", inner)


def _call(source: str, names: Names) -> Expression:
    tree = parse(source)
    if isinstance(tree, ast.Call) and tree.args and not tree.keywords:
        role = called(tree)
        if (role == "offset" and len(tree.args) == 1) or (
            role == "strata" and role not in names.context
        ):
            inner = tuple(map(names.checked, tree.args))
            return _Special(ast.unparse(tree), tree, tuple(columns_of(inner)), str(role), inner)
    return _of_columns(names.checked(tree))


def _number(token: Token, before: str, following: Sequence[Token]) -> str:
    if before in ("^", "**"):
        if token[0].isdecimal() and len(token[0]) < 4 and 0 < int(token[0]) <= limits.EXPONENT:
            return str(int(token[0]))
        raise _at(
            token,
            f"A power of terms is a whole number from 1 to {limits.EXPONENT}. For arithmetic "
            "write it inside I(), as in I(x^0.5).",
        )
    after = following[0][0] if following else "+"
    if after in ("|", "||"):
        raise _unexpected(following[0])
    if token[0] in ("0", "1") and before in ("+", "-", "(") and after in ("+", "-", ")"):
        return token[0]
    raise _at(token, "A number is not a term. Write arithmetic inside I(), as in I(age / 10).")


def _unexpected(token: Token) -> FormulaError:
    if token[0] in ("|", "||"):
        return _at(
            token,
            "A | belongs in a random term, in brackets of its own. For ⟦mixed()⟧ write "
            "y ~ x + (1 | group); for matched sets use ⟦conditional()⟧.",
        )
    if token.lastgroup in ("name", "quoted", "number") or token[0] in "({.":
        return _at(token, "A + is missing here, or a column's name needs backticks: `age group`.")
    return _at(
        token,
        f"{token[0][:20]} has no meaning between terms. Join terms with +, and write arithmetic "
        "or a comparison inside I(), as in I(age > 30).",
    )


def _terms(
    pieces: Sequence[Expression | str], others: Sequence[Expression]
) -> tuple[list[Product], tuple[Note, ...]]:
    """Expand the pieces to terms, with a note on whatever was written but has no effect."""
    mentioned = [piece for piece in pieces if isinstance(piece, Expression)]
    dots = pieces.count(".")
    if dots and not others:
        raise FormulaError("The . stands for the other columns, but there are none.")
    if len(mentioned) + dots * len(others) > _MOST_MENTIONS:
        raise FormulaError(
            f"The formula has more than the limit of {limits.TERMS:,} terms. Use fewer columns."
        )
    mentioned += list(others) * dots
    variables = list(dict.fromkeys(mentioned))
    written: dict[Expression | str, str] = {v: f"v{place}" for place, v in enumerate(variables)}
    if dots:
        written["."] = f"( {' + '.join(written[column] for column in others)} )"
    right_side = " ".join(written.get(piece) or str(piece) for piece in pieces)
    terms = [tuple(variables[place] for place in term) for term in expand(right_side)]

    notes = []
    squared = r"(?:\( (v\d+) \)|(v\d+)) (?:\^|\*\*) (\d+)|(v\d+) [:*] \4\b"
    for found in re.finditer(squared, right_side):
        code = variables[int((found[1] or found[2] or found[4])[1:])].code
        power = found[3] or "2"
        cause = f"In a formula {code}^{power} is only {code}."
        notes.append(Note("bare_power", cause, f"Write I({code}^{power}).", DataWarning))
    kept = {variable for term in terms for variable in term}
    for variable, count in Counter(mentioned).items():
        if count == 1 and variable not in kept:
            cause = f"- {variable.code} removes a term that is not there, so it has no effect."
            remedy = f"For a difference write I(a - {variable.code})."
            notes.append(Note("nothing_removed", cause, remedy, DataWarning))
    return terms, tuple(dict.fromkeys(notes))


def _check_sides(formula: Formula) -> None:
    if not formula.terms:
        raise FormulaError("The formula has no terms. For the constant alone write y ~ 1.")
    single = formula.outcomes[0].columns if len(formula.outcomes) == 1 else ()
    for variable in [*formula.variables, *(e for term in formula.random for e in term.expressions)]:
        if variable in formula.outcomes + formula.times[-1:] or (
            len(single) == 1 and single[0] in variable.columns
        ):
            raise FormulaError(
                f"The outcome is also among the predictors, in {variable.text}. Remove it from "
                "the right side."
            )
