"""Cells that calamine loses: it gives errors and formulas with no result as empty, and rounds
whole numbers of more than 15 digits. They are rewritten as text, in a copy that it reads again."""

import io
import re
import struct
import zipfile
from collections.abc import Iterator
from pathlib import Path

from glmlite.data.cells.spelling import SHEET_ERRORS

NO_RESULT = "\ue000"  # a private-use character, which is followed by the cell's reference
_ERRORS = dict(zip((0, 7, 15, 23, 29, 36, 42), SHEET_ERRORS, strict=False))  # by binary code
_OTHER_ERROR = "#ERROR!"

# Patterns pick out these few cells in a fraction of the time that parsing every cell would take.
_FORMULA = rb"<f\b[^>]*(?:/>|>[^<]*</f>)"
_AS_TEXT = {
    rb' t="e"(?=[^<>]*>)': rb' t="str"',
    rb'<c r="(\w+)"(?![^>]* t="str")[^>/]*>%s(?:<v ?/>|<v></v>)?</c>' % _FORMULA: (
        rb'<c r="\1" t="str"><v>%s\1</v></c>' % NO_RESULT.encode()
    ),
    rb'<c( r="\w+")(?: s="\d+"| t="n")*>(?=<v>-?\d{16,}</v>)': rb'<c\1 t="str">',
    rb'"float" office:value=(?="-?\d{16,}")': rb'"string" office:string-value=',
}
_ODS_ERROR = re.compile(rb'(<[^<>]*value-type="error"[^<>]*?)(?=/?>(?:\s*<text:p>([^<]*))?)')
_XLS_SHEET = re.compile(rb"\x09\x08[\x08\x10]\x00\x00[\x05\x06][\x10\x20\x40]\x00")
# A BoolErr or Formula record: its type and length, the row, column and style, then the value.
_XLS_ERROR = re.compile(
    rb"\x05\x02\x08\x00(....)..(.)\x01|\x06\x00..(....)..\x02.(.)...\xff\xff", re.DOTALL
)
_XLSB_RECORD = re.compile(rb"([\x80-\xff]?.)([\x80-\xff]{0,3}.)", re.DOTALL)


def with_cells_as_text(path: Path) -> io.BytesIO | None:
    """A copy of an xlsx, xlsb or ods file, or None if it has no such cells."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    changed = {name: _rewritten(name, content) for name, content in parts.items()}
    if changed == parts:
        return None
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as archive:
        for name, content in changed.items():
            archive.writestr(name, content)
    copy.seek(0)
    return copy


def xls_errors(path: Path, sheet: int) -> Iterator[tuple[int, int, str]]:
    """The row, column and text of each error in an xls sheet, where records cannot be resized."""
    for content in _XLS_SHEET.split(path.read_bytes())[sheet + 1 : sheet + 2]:
        for found in _XLS_ERROR.findall(content):
            row, column, code = struct.unpack("<HHB", b"".join(found))
            yield row, column, _ERRORS.get(code, _OTHER_ERROR)


def _rewritten(name: str, content: bytes) -> bytes:
    if name.endswith(".bin") and content.startswith(b"\x81\x01\x00"):  # BrtBeginSheet
        return b"".join(_xlsb_records(content))
    if b"sheetData" in content or name == "content.xml":
        for pattern, text in _AS_TEXT.items():
            content = re.sub(pattern, text, content)
    return _ODS_ERROR.sub(_ods_text, content) if b'value-type="error"' in content else content


def _ods_text(cell: re.Match[bytes]) -> bytes:
    """An error's stored value is empty or zero, and its text may be in the writer's language."""
    text = cell[2] if (cell[2] or b"").decode() in SHEET_ERRORS else _OTHER_ERROR.encode()
    tag = re.sub(rb' (office|calcext):[\w-]+="[^"]*"', b"", cell[1])
    return b'%s office:value-type="string" office:string-value="%s"' % (tag, text)


def _xlsb_records(content: bytes) -> Iterator[bytes]:
    """Each record, with BrtCellError (3) and BrtFmlaError (11) turned into BrtCellSt (6)."""
    end = 0
    while head := _XLSB_RECORD.match(content, end):
        start = head.end()
        end = start + sum((byte & 127) << 7 * place for place, byte in enumerate(head[2]))
        if head[1] in (b"\x03", b"\x0b"):
            text = _ERRORS.get(content[start + 8], _OTHER_ERROR)
            cell = struct.pack("<8sI", content[start : start + 8], len(text))
            yield bytes([6, 12 + 2 * len(text)]) + cell + text.encode("utf-16-le")
        else:
            yield content[head.start() : end]
