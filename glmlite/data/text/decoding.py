"""Bytes in any encoding, with any line ends, to UTF-8 with line feeds."""

import codecs
import io
import re

import numpy as np

from glmlite.base.errors import DataError
from glmlite.data.notes import Notes

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# What Windows writes in scripts other than Latin. Offered every code page, a detector picks
# rare ones on short texts.
_CODE_PAGES = [
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
    "cp932",
    "cp949",
    "cp950",
    "gb18030",
]
_FOREIGN_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*[\x80-\xff][@-~\x80-\xff]*")
_LETTERS_ONLY = bytes.maketrans(bytes([*range(ord("@")), 0x7F]), b" " * (ord("@") + 1))
_MOST_WORDS = 2000
_BLOCK_BYTES = 1 << 19


def to_utf8(data: bytes, encoding: str | None, notes: Notes) -> bytes:
    """The text as UTF-8. If it already is, the very same bytes."""
    encoding = _marked_encoding(data, encoding) or encoding
    if encoding is None and not _is_utf8(data):
        encoding = _guess_encoding(data, notes)
    if encoding is not None and not (codecs.lookup(encoding).name == "utf-8" and _is_utf8(data)):
        data = _recode(data, encoding)
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(0)) + 1
        raise DataError(
            f"It holds zero bytes, first in line {line}, so it is damaged, in an unknown format, "
            "or text that needs ⟦the option encoding‖--encoding⟧. Save it again as CSV."
        )
    return data


def plain_lines(data: bytes) -> bytes:
    """UTF-8 with no byte order mark, and every line, the last too, ended by a line feed."""
    data = data.removeprefix(codecs.BOM_UTF8)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n") if _has_lone_returns(data) else data.replace(b"\r", b"")
        data = data.replace(b"\r", b"\n")
    if not data.endswith(b"\n") or data.endswith(b"\n\n"):
        data = data.rstrip(b"\n\x1a") + b"\n"  # DOS programs end a file with Ctrl-Z
    return data


def _has_lone_returns(data: bytes) -> bool:
    """Whether a carriage return ends a line by itself, as on old Macs."""
    text = np.frombuffer(data, np.uint8)
    for start in range(0, len(text), _BLOCK_BYTES):  # a regular expression is five times slower
        block = text[start : start + _BLOCK_BYTES + 1]
        returns = block == ord("\r")
        if (returns[:-1] > (returns | (block == ord("\n")))[1:]).any():
            return True
    return False


def _marked_encoding(data: bytes, given: str | None) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            if given and not codecs.lookup(given).name.startswith(encoding):
                raise DataError(f"The file marks itself as {encoding}. Leave out encoding.")
            return encoding
    # Without a mark, UTF-16 shows as a zero in every second byte of Latin text.
    even, odd = data[0:400:2], data[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if given is None and 2 * high.count(0) > len(high) and 10 * low.count(0) < len(low):
            return encoding
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _recode(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise DataError(
            f"Line {line} is not valid {encoding}: the file is damaged, mixes encodings or has "
            "another one. Save it again as UTF-8, or give ⟦the option encoding‖--encoding⟧."
        ) from error


def _guess_encoding(data: bytes, notes: Notes) -> str:
    words = _foreign_words(data)
    valid = [word for word in words if _is_utf8(word)]
    if 2 * len(valid) >= len(words) or any(re.search(rb"[a-z]\xc3", word) for word in valid):
        return "utf-8"  # with stray bytes; as a code page, one level would be spelled two ways
    sample = b" ".join(words)
    in_long_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    accents_only = 2 * in_long_runs < len(re.findall(rb"[\x80-\xff]", sample))
    encoding = "cp1252" if accents_only and _is_western(data) else _detect(sample)
    notes.add(
        f"The file is not UTF-8 and was read as {encoding}. Set ⟦encoding⟧ to confirm or change "
        "that.",
        doubt=True,
        evidence=f"It gives {words[0].decode(encoding, 'replace')[:40]!r}.",
    )
    return encoding


def _foreign_words(data: bytes) -> list[bytes]:
    """The first distinct words that are not ASCII. Most recur, and are then searched only once."""
    words: dict[bytes, None] = {}
    lines = io.BytesIO(data)
    while len(words) < _MOST_WORDS and (block := lines.read(_BLOCK_BYTES) + lines.readline()):
        if not block.isascii():
            runs = b" ".join(dict.fromkeys(block.translate(_LETTERS_ONLY).split()))
            words |= dict.fromkeys(_FOREIGN_WORD.findall(runs))
    return list(words)[:_MOST_WORDS]


def _is_western(data: bytes) -> bool:
    return not any(byte in data for byte in b"\x81\x8d\x8f\x90\x9d")  # unused in cp1252


def _detect(sample: bytes) -> str:
    from charset_normalizer import from_bytes  # slow to import, and seldom needed

    best = from_bytes(sample, cp_isolation=[*_CODE_PAGES, "cp1250"]).best()
    if best is None:
        raise DataError(
            "It is not text in an encoding that can be recognised. Save it as CSV in UTF-8, or "
            "give ⟦the option encoding‖--encoding⟧."
        )
    return best.encoding
