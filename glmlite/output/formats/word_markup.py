"""Paragraphs as Word's XML. python-docx, which builds it an element at a time, takes thirty times
as long as writing it out and parsing it."""

import re
from html import escape

from glmlite.output.formats.word_text import DASH, HYPHEN

NAMESPACE = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"'
PAGE_NUMBER = f'<w:fldSimple {NAMESPACE} w:instr="PAGE"><w:r><w:t>1</w:t></w:r></w:fldSimple>'

_GLUED = re.compile(f"([{HYPHEN}{DASH}])")
_STRETCHED = '<w:w w:val="150"/>'  # per cent


def twips(points: float) -> int:
    """A length in twentieths of a point."""
    return round(20 * points)


def paragraph(content: str, style: str, keep: bool, look: str = "") -> str:
    """Runs in the `style` of this id, which may `keep` on the page of the next paragraph."""
    properties = f'<w:pStyle w:val="{style}"/>{"<w:keepNext/>" * keep}{look}'
    return f"<w:p><w:pPr>{properties}</w:pPr>{content}</w:p>"


def runs(text: str, bold: bool = False, italic: bool = False) -> str:
    """Printable text, in which `glued` may have left no-break hyphens and dashes."""
    face = "<w:b/>" * bold + "<w:i/>" * italic
    return "".join([_run(piece, face) for piece in _GLUED.split(text) if piece])


def _run(piece: str, face: str) -> str:
    if piece in (HYPHEN, DASH):
        face, content = face + _STRETCHED * (piece == DASH), "<w:noBreakHyphen/>"
    else:
        content = "<w:br/>".join(map(_text, piece.split("\n")))
    return f"<w:r><w:rPr>{face}</w:rPr>{content}</w:r>" if face else f"<w:r>{content}</w:r>"


def _text(text: str) -> str:
    padded = ' xml:space="preserve"' * (text != text.strip())
    return f"<w:t{padded}>{escape(text, quote=False)}</w:t>"
