"""Any text as LaTeX that prints it."""

import re
import unicodedata

from glmlite.output.formats.grid import printable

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
