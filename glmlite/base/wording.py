"""One message for three readers: Python's keyword arguments are the command line's flags, and a
paper prints no advice.

A message marks each mention of an option, so that nothing has to guess at its prose:

    Marked                    Python            Command line
    ⟦method="firth"⟧          method="firth"    --method firth
    ⟦freq=⟧, ⟦na_values⟧      freq=, na_values  --freq, --na-values
    ⟦ordinal()⟧               ordinal()         --model ordinal
    ⟦one way‖another⟧         one way           another

What stands between ⟪ and ⟫ is advice to the analyst.
"""

from collections.abc import Callable
from typing import Self


class Message(str):
    """A message in Python's words, which remembers how it was `marked`.

    >>> message = Message('Use ⟦method="firth"⟧, or give ⟦cluster=⟧.')
    >>> message, for_command_line(message)
    ('Use method="firth", or give cluster=.', 'Use --method firth, or give --cluster.')
    """

    marked: str

    def __new__(cls, text: object) -> Self:
        message = super().__new__(cls, _worded(marked(text), lambda part: part.partition("‖")[0]))
        message.marked = marked(text)
        return message


def marked(message: object) -> str:
    """A message, or that of an error or warning, with its marks: for use within another."""
    if isinstance(message, Exception) and len(message.args) == 1:
        message = getattr(message.args[0], "marked", message)
    return str(getattr(message, "marked", message))


def for_command_line(message: object) -> str:
    """The message with flags for its options."""
    return _worded(marked(message), _as_flag)


def for_paper(message: object) -> str:
    """The message without its advice.

    >>> for_paper(Message("There are few events. ⟪Consider fewer terms.⟫"))
    'There are few events.'
    """
    first, *rest = marked(message).split("⟪")
    kept = [first, *(piece.partition("⟫")[2] for piece in rest)]
    return str(Message(" ".join(filter(None, map(str.strip, kept)))))


def _worded(text: str, word: Callable[[str], str]) -> str:
    first, *rest = text.replace("⟪", "").replace("⟫", "").split("⟦")
    pieces = (piece.partition("⟧") for piece in rest)
    return first + "".join(word(part) + after if end else f"⟦{part}" for part, end, after in pieces)


def _as_flag(part: str) -> str:
    if "‖" in part:
        return part.partition("‖")[2]
    name, equals, value = part.partition("=")
    if not equals and name.endswith("()"):
        return f"--model {name.removesuffix('()')}"
    if value.startswith(("'", '"')):
        value = value[1:-1] if value[1:-1].replace("_", "").isalnum() else f'"{value[1:-1]}"'
    return f"--{name.replace('_', '-')} {value}".rstrip()
