"""Write the workbooks of `files/` that hold error cells. Needs xlwt and pyxlsbwriter.

python tests/reading/make_workbooks.py
"""

import struct
import zipfile
from pathlib import Path

import xlwt
from pyxlsbwriter import XlsbWriter

FILES = Path(__file__).parent / "files"
ROWS = [["x", "g"], [1.5, "a"], ["#DIV/0!", "b"], [2.5, "#N/A"], ["#REF!", "a"], [None, "b"]]
CODES = {"#DIV/0!": 7, "#N/A": 42, "#REF!": 23}


def write_xls(path):
    """#REF! is the result of a formula, and the others are constants."""
    book = xlwt.Workbook()
    book.add_sheet("other").row(5).set_cell_error(0, 36)
    sheet = book.add_sheet("data")
    for row, cells in enumerate(ROWS):
        for column, cell in enumerate(cells):
            if cell in ("#DIV/0!", "#N/A"):
                sheet.row(row).set_cell_error(column, CODES[cell])
            else:
                sheet.write(row, column, xlwt.Formula("1/0") if cell == "#REF!" else cell)
    book.save(path)
    empty_result, error = b"\x03\0\0\0\0\0\xff\xff", b"\x02\0\x17\0\0\0\xff\xff"
    path.write_bytes(path.read_bytes().replace(empty_result, error))


def write_xlsb(path):
    """The writer knows no errors, so each is written as a number whose record is then replaced."""
    with XlsbWriter(str(path)) as book:
        book.add_sheet("data")
        book.write_sheet([[CODES[c] + 0.1 if c in CODES else c for c in row] for row in ROWS])
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = parts["xl/worksheets/sheet1.bin"]
    for text, code in CODES.items():
        at = sheet.index(struct.pack("<d", code + 0.1))
        formula = struct.pack("<HIBBI", 0, 2, 0x1C, code, 0) if text == "#REF!" else b""
        cell = sheet[at - 8 : at] + bytes([code]) + formula
        sheet = sheet[: at - 10] + bytes([11 if formula else 3, len(cell)]) + cell + sheet[at + 8 :]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (parts | {"xl/worksheets/sheet1.bin": sheet}).items():
            archive.writestr(name, content)


if __name__ == "__main__":
    write_xls(FILES / "errors.xls")
    write_xlsb(FILES / "errors.xlsb")
