"""Reading one expression of a formula, such as `log(x + 1)`, and checking it is allowed."""

import ast
import keyword
import re
import threading
import warnings
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from glmlite.base import limits
from glmlite.base.errors import FormulaError, suggestion
from glmlite.formula.functions import CONSTANTS, FACTOR_FUNCTIONS, FUNCTIONS
from glmlite.formula.transforms import LEARNED

TOKEN = re.compile(
    r"""(?P<string>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
      | (?P<quoted>`[^`]+`)
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<name>[^\W\d][\w.]*)
      | (?P<symbol>%in%|%/%|%%|\*\*|&&|\|\||[!=<>]=|//|\S)""",
    re.VERBOSE,
)
# R's operators become Python's before parsing, because `^`, `&` and `|` bind differently.
_R_OPERATORS = {"^": "**", "%in%": "in", "%%": "%", "%/%": "//", "!": "not"}
_R_OPERATORS |= {"&": "and", "&&": "and", "|": "or", "||": "or"}
_PATSY_QUOTE = re.compile(r"""(?<![\w.`"'])Q\((["'])([^`"']+)\1\)""")
_KEYWORDS = {"and", "or", "not", "in", "True", "False", "None"}
_ALLOWED = (
    *(ast.Name, ast.Constant, ast.Call, ast.keyword, ast.List, ast.Tuple, ast.Dict, ast.Load),
    *(ast.BinOp, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow),
    *(ast.UnaryOp, ast.UAdd, ast.USub, ast.Not, ast.BoolOp, ast.And, ast.Or),
    *(ast.Compare, ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.In, ast.NotIn),
)
_DEEPEST_TREE = 100
# The filters of warnings belong to the process, so threads must take turns to change them.
_FILTERS = threading.Lock()
_INSTEAD = {
    "ns": "For a natural spline use rcs(x, 4).",
    "s": "For a smooth curve use rcs(x, 4).",
    "strata": "For matched sets use ⟦conditional()⟧ with ⟦strata=⟧.",
    "cluster": "For clustered errors use ⟦the option cluster=‖--cluster⟧.",
    "offset": "offset() must be a term of its own: y ~ x + offset(log(t)).",
    "cbind": "cbind() must be the whole left side.",
    "ordered": "Use C(x), and ⟦the option levels=‖--levels⟧ for the order.",
    **dict.fromkeys(
        ["quantile", "quartiles", "ntile", "qcut", "pd.qcut"], "For quartiles use quantiles(x, 4)."
    ),
    "interaction": "For an interaction write a * b.",
    "as.numeric": "Numbers need no conversion; for the scores of categories, make a column.",
    **dict.fromkeys(["mean", "sd", "np.mean", "np.std"], "Use center(x) or scale(x)."),
}
_COMMON = ("C", "I", "log", "sqrt", "cut", "quantiles", "rcs", "poly", "center", "scale", "ifelse")
_R_SPECIALS = re.compile(r"%(in|/)?%")


@dataclass(frozen=True)
class Expression:
    """A checked expression. Two are equal when their canonical `text` is."""

    text: str
    tree: ast.expr = field(compare=False, repr=False)
    columns: tuple[str, ...] = field(compare=False)

    @classmethod
    def of_column(cls, name: str) -> "Expression":
        """The expression that is just this column."""
        return cls(name, ast.Name(quote(name)), (name,))

    @cached_property
    def code(self) -> str:
        """The expression as a formula would spell it."""
        if isinstance(self.tree, ast.Name | ast.Call):
            return ast.unparse(self.tree)
        return f"{{{self.text}}}"

    @property
    def core(self) -> ast.expr:
        """The tree without any `C()` or the like around it."""
        node = self.tree
        while isinstance(node, ast.Call) and called(node) in FACTOR_FUNCTIONS and node.args:
            node = node.args[0]
        return node

    @property
    def column(self) -> str | None:
        """The column, if the expression is one unchanged or only marked as categorical."""
        return unquote(self.core.id) if isinstance(self.core, ast.Name) and self.columns else None

    def learning_calls(self, context: Collection[str]) -> list[ast.Call]:
        """The calls that learn from the data, inner ones first."""
        calls = [node for node in ast.walk(self.tree) if isinstance(node, ast.Call)]
        return [c for c in reversed(calls) if called(c) in LEARNED and called(c) not in context]

    def names(self) -> set[str]:
        """Every name in the expression: columns, functions and constants."""
        return {unquote(node.id) for node in ast.walk(self.tree) if isinstance(node, ast.Name)}


@dataclass(frozen=True)
class Names:
    """What a formula's names can refer to, beyond the allow-list."""

    columns: Collection[str]
    context: Mapping[str, Any]

    def expression(self, source: str) -> Expression:
        """Parse and check `source`."""
        return self.checked(parse(source))

    def checked(self, tree: ast.expr) -> Expression:
        """Refuse whatever is not a column, a literal, arithmetic or an allowed function."""
        columns = tuple(dict.fromkeys(self._columns(tree, depth=0)))
        text = unquote(tree.id) if isinstance(tree, ast.Name) else ast.unparse(tree)
        return Expression(text, tree, columns)

    def _columns(self, node: ast.AST, depth: int) -> Iterator[str]:
        if depth > _DEEPEST_TREE:
            raise FormulaError(
                f"An expression chains more than {_DEEPEST_TREE} operations. "
                "Compute it as a column first."
            )
        _check_syntax(node)
        if isinstance(node, ast.Name):
            name = unquote(node.id)
            if name in self.columns:
                yield name
            elif name not in self.context and (name not in CONSTANTS or depth == 0):
                raise FormulaError(
                    f"There is no column named {name[:80]!r}. {suggestion(name[:80], self.columns)}"
                )
        children = list(ast.iter_child_nodes(node))
        if isinstance(node, ast.Call):
            self._check_function(called(node))
            children = children[1:]
        for child in children:
            yield from self._columns(child, depth + 1)

    def _check_function(self, name: str) -> None:
        if name in self.context or name in FUNCTIONS or name in LEARNED:
            return
        plain = [known for known in (*_COMMON, *FUNCTIONS, *LEARNED) if "." not in known]
        hint = _INSTEAD.get(name) or suggestion(name, dict.fromkeys(plain))
        raise FormulaError(
            f"A formula cannot call {name[:80] or 'that'}(). {hint}⟦ A function of your own must "
            'be named in context={"f": f}.‖⟧'
        )


def _check_syntax(node: ast.AST) -> None:
    odd_constant = isinstance(node, ast.Constant) and not isinstance(
        node.value, str | int | float | None
    )
    unpacking = (isinstance(node, ast.keyword) and not (node.arg or "_")[0].isalpha()) or (
        isinstance(node, ast.Dict) and None in node.keys
    )
    if not isinstance(node, _ALLOWED) or odd_constant or unpacking:
        raise FormulaError(
            f"A formula cannot use {ast.unparse(node)[:60] or type(node).__name__}: only columns, "
            "literals, arithmetic, comparisons and the listed functions. Compute it as a column "
            "first."
        )
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
        power = node.right.value if isinstance(node.right, ast.Constant) else 0
        if isinstance(power, int | float) and power > limits.EXPONENT:
            raise FormulaError(f"The exponent {power} is above the limit of {limits.EXPONENT}.")


def parse(source: str) -> ast.expr:
    """Parse with Python's grammar, names set aside so that `class` and `bmi.kg` can be names."""
    names: dict[str, str] = {}
    pieces = []
    for token in TOKEN.finditer(_PATSY_QUOTE.sub(r"`\2`", source)):
        text = token[0]
        if token.lastgroup == "quoted" or (token.lastgroup == "name" and text not in _KEYWORDS):
            alias = f"n{len(names)}"
            names[alias] = quote(unquote(text)) if token.lastgroup == "quoted" else text
            text = alias
        elif text in "#`'\"\\":
            raise FormulaError(f"There is a stray or unclosed {text} in {source.strip()[:80]}.")
        pieces.append(_R_OPERATORS.get(text, text))
    try:
        with _FILTERS, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Python's remarks on escapes in strings
            tree = ast.parse(" ".join(pieces), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        if re.search(r"\d\s*:\s*\d", source):
            raise FormulaError(
                f"Cannot read {source.strip()[:80]!r}. Write a range in full: c(1, 2, 3), not 1:3."
            ) from error
        raise FormulaError(
            f"Cannot read {source.strip()[:80]!r}. Check its commas, brackets and operators, and "
            "put a column's name in backticks if it has spaces or symbols: `age group`."
        ) from error
    if _R_SPECIALS.search(source) and any(map(_is_grouped_otherwise_in_r, ast.walk(tree))):
        raise FormulaError(
            f"R and Python would group {source.strip()[:80]} differently. Add brackets, as in "
            "a * (b %in% c(1, 2)) or (a * b) %% 2."
        )
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)
        elif isinstance(node, ast.keyword) and node.arg:
            node.arg = names.get(node.arg, node.arg)
        elif isinstance(node, ast.Attribute):
            node.attr = names.get(node.attr, node.attr)
    return tree


def _is_grouped_otherwise_in_r(node: ast.AST) -> bool:
    """R's `%in%`, `%%` and `%/%` bind more tightly than `*`, and Python's equivalents do not."""
    looser: tuple[type, ...]
    match node:
        case ast.Compare(left, signs) if any(isinstance(sign, ast.In) for sign in signs):
            if len(signs) > 1:
                return True
            looser = (ast.Add, ast.Sub, ast.Mult, ast.Div)
        case ast.BinOp(left, ast.Mod() | ast.FloorDiv()):
            looser = (ast.Mult, ast.Div)
        case _:
            return False
    unbracketed = left.col_offset == node.col_offset
    return unbracketed and isinstance(left, ast.BinOp) and isinstance(left.op, looser)


def called(node: ast.AST) -> str:
    """The name of the function that `node` calls, or "" if it is no such call."""
    named = isinstance(node, ast.Call) and node.func
    return named.id if isinstance(named, ast.Name) else ""


def quote(name: str) -> str:
    """A column's name as a formula must spell it."""
    return name if name.isidentifier() and not keyword.iskeyword(name) else f"`{name}`"


def unquote(name: str) -> str:
    """A name without its backticks."""
    return name[1:-1] if name.startswith("`") else name
