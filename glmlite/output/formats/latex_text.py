"""Any text as LaTeX that prints it."""

import re
import unicodedata

from glmlite.output.formats.grid import printable
from glmlite.output.prose import pieces

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "phi chi psi omega"
)
_MATHEMATICS = {
    **{symbol: symbol for symbol in "<>|"},
    "−": "-",
    "×": r"\times",
    "≥": r"\geq",
    "≤": r"\leq",
    "≠": r"\neq",
    "≈": r"\approx",
    "∞": r"\infty",
    "Δ": r"\Delta",
    **{
        # Unicode spells it "lamda".
        unicodedata.lookup(f"GREEK SMALL LETTER {name.replace('mb', 'm')}"): "\\" + name
        for name in _GREEK.split()
    },
}
_COMMANDS = str.maketrans(
    {
        **{symbol: "\\" + symbol for symbol in "&%$#_{}"},
        # After "\\" or a rule, a bare [ or * would be read as an option.
        **{symbol: "{" + symbol + "}" for symbol in "[]*"},
        **{symbol: f"${command}$" for symbol, command in _MATHEMATICS.items()},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "`": r"\textasciigrave{}",
        '"': "''",
    }
)
# A formula that was typed without spaces would run off the page.
_TIGHT_SUM = re.compile(r"(?<=[\w)])\+(?=[^\W\d])")
_LIGATURE = re.compile(r"([-,])(?=\1)")
_MINUS = re.compile(r"(?<![^ (=])-(?=[.,]?\d|inf\b)")


def escape(text: str) -> str:
    r"""Make every character print as itself, and a negative number's hyphen as a minus sign.

    >>> print(escape("a_1 & 5% <-0.2 (-1)"))
    a\_1 \& 5\% $<$-0.2 ($-$1)
    """
    # pdfLaTeX knows an accented letter only in its composed form.
    composed = unicodedata.normalize("NFC", printable(text))
    commands = _MINUS.sub("−", composed).translate(_COMMANDS)
    return _LIGATURE.sub(r"\1{}", commands).replace("–", "--")


def prose(text: str) -> str:
    r"""The same for text that TeX will wrap, though never within a number, range or p-value.

    >>> print(prose("from 1–2, with p = 0.3"))
    from \mbox{1--2}, with \mbox{p = 0.3}
    """
    escaped = ((escape(piece), whole) for piece, whole in pieces(printable(text)))
    joined = "".join(rf"\mbox{{{piece}}}" if whole else piece for piece, whole in escaped)
    return _TIGHT_SUM.sub(r"+\\allowbreak{}", joined)
