"""Text as Word sets it: how wide it is in Times New Roman, and where a line of it may end."""

import re
import unicodedata
from functools import lru_cache

from glmlite.output.prose import pieces

# The widths of the regular and the bold characters, in hundredths of the type's size.
_WIDTHS = [
    {character: width for width, characters in face.items() for character in characters}
    for face in (
        {25: " \xa0,.·'|", 28: "/:;\\ijlt", 33: "!()-\u2011I[]`fr²", 41: 'Js"', 44: "?acez"}
        | {50: "^{}#$*0123456789_bdghknopquvxy–\u2012", 56: "~≤≥±+<=>FPS−×", 61: "ELTZ", 67: "BCR"}
        | {72: "∞ADGHKNOQUVXYw", 78: "&m", 83: "%", 94: "M@W"},
        {25: " \xa0,.·|", 28: "'/\\il", 33: "!()-\u2011:;[]`fjt²", 40: "Is{}", 44: "cerz"}
        | {50: "#$*0123456789?J_agovxy–\u2012", 57: '~≤≥±"Sbdhknpqu+<=>−×', 61: "^FP", 67: "BELTZ"}
        | {72: "∞ACDNRUVXYw", 78: "GHKOQ", 83: "&m", 100: "@M%W"},
    )
]
# Word breaks after any dash or hyphen, whatever joiner follows, but not after a true minus sign or
# its own no-break hyphen. These stand for that hyphen, and for it stretched to a dash.
HYPHEN, DASH = "\u2011", "\u2012"
_GLUE = str.maketrans({" ": "\xa0", "–": DASH, "-": HYPHEN})
_MINUS = re.compile(r"(?<![\d%])-")
LEADING = 1.15  # the distance between lines, in units of the type's size


def glued(text: str) -> str:
    """Text that looks the same, but that no line can break within a number, range or p-value."""
    return "".join(
        _MINUS.sub("−", piece).translate(_GLUE) if whole else piece for piece, whole in pieces(text)
    )


@lru_cache(maxsize=4096)
def ems(text: str, bold: bool = False) -> float:
    """The text's width, in units of the type's size. An unknown letter is taken to be wide."""
    known = _WIDTHS[bold]
    return sum([known.get(c) or _guess(c) for c in unicodedata.normalize("NFD", text)]) / 100


def _guess(character: str) -> int:
    return 0 if unicodedata.combining(character) else 100 if is_wide(character) else 75


def is_wide(character: str) -> bool:
    """Whether it is of a script, such as Chinese, in which a line may end anywhere."""
    return unicodedata.east_asian_width(character) in "WF"


def line_count(text: str, room: float, bold: bool = False) -> int:
    """The lines that the text takes in a `room` of so many ems."""
    count, used = 1, 0.0
    for word in text.split(" "):
        if used and used + ems(word, bold) > room:
            count, used = count + 1, 0
        full, used = divmod(used + ems(word, bold), room + 1e-9)
        count, used = count + int(full), used + ems(" ")
    return count
