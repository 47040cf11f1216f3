"""The cells of an .xlsx sheet that calamine gives as empty: errors, and formulas with no result."""

import re
import zipfile
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

# Patterns pick out these few cells in a fraction of the time that parsing every cell would take.
_CELL = rb'<c r="([A-Z]+)(\d+)"'
_FORMULA = rb"<f\b[^>]*(?:/>|>[^<]*</f>)"
_ERROR = re.compile(rb'%s[^>]* t="e"[^>]*>(?:%s)?<v>(#[^<]*)</v>' % (_CELL, _FORMULA))
_NO_RESULT = re.compile(rb'%s(?![^>]* t="str")[^>/]*>%s(?:<v ?/>|<v></v>)?</c>' % (_CELL, _FORMULA))


class Unread(NamedTuple):
    """`errors` are by (row, column) from 0. `uncalculated` are references such as B7."""

    errors: dict[tuple[int, int], str]
    uncalculated: list[str]


def unread_cells(path: Path, sheet: str) -> Unread:
    """Those of the named sheet; none for another kind of workbook."""
    content = _sheet_xml(path, sheet)
    errors = {
        (int(row) - 1, _column_number(letters) - 1): text.decode()
        for letters, row, text in _ERROR.findall(content)
    }
    return Unread(errors, [b"".join(cell).decode() for cell in _NO_RESULT.findall(content)])


def _sheet_xml(path: Path, sheet: str) -> bytes:
    try:
        with zipfile.ZipFile(path) as archive:
            book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
            links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            entries = {entry.get("name"): entry for entry in book.iterfind(".//{*}sheet")}
            ids = [value for key, value in entries[sheet].items() if key.endswith("}id")]
            target = {link.get("Id"): link.attrib["Target"] for link in links}[ids[0]]
            return archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    except (zipfile.BadZipFile, LookupError, ElementTree.ParseError):
        return b""


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(letters)))
