"""Finding a file, unpacking it, and telling its format from its content."""

import bz2
import gzip
import lzma
import re
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from glmlite.base.errors import DataError, GlmliteError, counted, listing, suggestion

# The first bytes decide the format, because many a ".xls" is tab-separated text.
_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "workbook": rb"\xd0\xcf\x11\xe0",
    "sav": rb"\$FL[23]",
    "por": rb".{0,200}SPSS PORT FILE|.{400,500}SPSSPORT",
    "dta": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "sas7bdat": rb".{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "parquet": rb"PAR1[\x00-\x1f]",
    "feather": rb"ARROW1\x00|FEA1\x00",
}
_FOREIGN_SIGNATURES = {
    "an HTML or XML page": rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table|head|meta)\b",
    "JSON": rb'(\xef\xbb\xbf)?\s*(\[\s*[{\[]|\{\s*")',
    "a PDF document": rb"%PDF-",
    "an R data file": rb"RD[XA][23]\n|X\n\x00\x00",
    "a Zstandard, 7-Zip or RAR archive": rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a",
    "a tar archive": rb".{257}ustar[\x00 ][0 ]",
}
_SUFFIXES = {
    "text": (".csv", ".tsv", ".txt"),
    "workbook": (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"),
    "sav": (".sav", ".zsav"),
    "por": (".por",),
    "dta": (".dta",),
    "sas7bdat": (".sas7bdat",),
    "xport": (".xpt",),
    "parquet": (".parquet",),
    "feather": (".feather",),
}
# A package states what it is in one of these parts. The others may have any name.
_PACKAGE_TYPES = {"[Content_Types].xml", "mimetype"}
_WORKBOOK_TYPE = re.compile(rb"(spreadsheetml|ms-excel)[\w.]*\.main|opendocument\.spreadsheet")
_DECOMPRESSORS: dict[str, Callable[[Path], Any]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
}


@dataclass(frozen=True)
class Source:
    """An uncompressed local file. `misnamed` says that its suffix is another format's."""

    path: Path
    format: str
    misnamed: bool = False


@contextmanager
def opened(name: str) -> Iterator[Source]:
    """The file of that name, or for a compressed one a temporary copy of what it holds."""
    path = _locate(name)
    found = _format_of(path)
    if found in _SUFFIXES:
        promised = [key for key, suffixes in _SUFFIXES.items() if path.suffix.lower() in suffixes]
        yield Source(path, found, misnamed=promised not in ([], [found]))
        return
    with tempfile.TemporaryDirectory(prefix="glmlite-") as folder:
        unpacked = Path(folder, "unpacked")
        unpack = _only_member if found == "zip" else _DECOMPRESSORS[found]
        with damage_reported(), unpack(path) as packed, unpacked.open("wb") as target:
            shutil.copyfileobj(packed, target)
        found = _format_of(unpacked)
        if found not in _SUFFIXES:
            raise DataError("It is an archive inside an archive. Unpack it first.")
        yield Source(unpacked, found)


@contextmanager
def damage_reported(remedy: str = "Save or copy it again.") -> Iterator[None]:
    """Turn whatever another library raises on a bad file into a DataError."""
    try:
        yield
    except (GlmliteError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in a Rust library is no Exception
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise DataError(
            f"The file is damaged, cut short or protected by a password ({cause}). {remedy}"
        ) from error


def _locate(name: str) -> Path:
    if re.match(r"[A-Za-z][\w+.-]+://", name):
        raise DataError("Only local files are read. Download it first.")
    try:
        path = Path(name).expanduser()
    except RuntimeError:  # "~$study.xlsx" names no user's home
        path = Path(name)
    if path.is_dir():
        raise DataError("It is a folder. Name a data file in it.")
    if not path.exists():
        neighbours = sorted(file.name for file in path.parent.glob("*.*"))
        hint = suggestion(path.name, neighbours) or "Check the name and the folder."
        raise DataError(f"There is no such file. {hint}")
    if not path.is_file():
        raise DataError("It is a pipe or a device. Save the data to a file first.")
    return path


def _format_of(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(512)
    if not start:
        raise DataError("The file is empty. Export the data again.")
    found = _match(_SIGNATURES, start)
    if found == "zip":
        with damage_reported(), zipfile.ZipFile(path) as archive:
            names = set(archive.namelist())
            stated = b"".join(map(archive.read, _PACKAGE_TYPES & names))
        is_workbook = _WORKBOOK_TYPE.search(stated) or {"xl/workbook.xml", "content.xml"} & names
        return "workbook" if is_workbook else "zip"
    if found is None and (foreign := _match(_FOREIGN_SIGNATURES, start)):
        raise DataError(f"It is {foreign}, which glmlite does not read. Save the table as CSV.")
    return found or "text"


def _match(signatures: dict[str, bytes], start: bytes) -> str | None:
    matches = (key for key, pattern in signatures.items() if re.match(pattern, start, re.DOTALL))
    return next(matches, None)


@contextmanager
def _only_member(path: Path) -> Iterator[Any]:
    with zipfile.ZipFile(path) as archive:
        # macOS adds hidden files to every archive that it makes.
        names = [name for name in archive.namelist() if not re.search(r"/$|(^|/)\.\w", name)]
        if len(names) != 1:
            raise DataError(
                f"The archive holds {counted(len(names), 'file')} ({listing(names, 4)}), not one. "
                "Unpack it and name the data file."
            )
        with archive.open(names[0]) as member:
            yield member
