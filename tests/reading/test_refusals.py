"""Files and options that cannot give a right result give a cause and a remedy."""

import gzip
import subprocess
import sys
import zipfile

import pytest

from glmlite.base.errors import DataError
from glmlite.data.reading import read

LONG = "a,b,c\n" + "1,2,3\n" * 1000


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (" \n\n", "is empty"),
        ("a,b\n", "no rows"),
        ("a,b, a\n1,2,3\n", "More than one column is named 'a'"),
        ("1,yes,3.5\n2,no,4.5\n", "looks like data.*header=0"),
        ("a,b\n1,70,5\n2,80,1\n", "Line 2 .* 3 cells where 2"),
        ("a,b,c\n1,2,3\n1,70,5,\n4,5,6\n", "Line 3 .* 4 cells where 3"),
        (LONG + "4,5", "Line 1002 .* 2 cells where 3.*cut short"),
        (LONG + '4,5,"si', "quotation mark on line 1002"),
        ('a,b\n1,"x\n2,y\n3,"z"\n', "quotation mark on line 2"),
        ("a,b\n1,2\na,b\n3,4\n", "names come again"),
        ("a;b,c\n1;2,3\n", "option sep"),
        (b"a,b\n1,Z\xc3\xbcrich\n2,Z\xfcrich\n", "Line 3 .* mixes encodings"),
        (LONG.encode() + bytes(100), "zero bytes"),
        (gzip.compress(LONG.encode())[:-12], "cut short"),
        (gzip.compress(gzip.compress(LONG.encode())), "inside an archive"),
        (b"PK\x03\x04 and no more", "damaged"),
        ("<!DOCTYPE html><title>Sign in</title>", "HTML"),
        ('[{"a": 1, "b": 2}]', "JSON"),
    ],
    # An archive holds the time when it was made, which must not reach the name of its test.
    ids=lambda value: "bytes" if isinstance(value, bytes) else repr(value[-24:]),
)
def test_a_bad_file(saved, content, message):
    with pytest.raises(DataError, match=f"data.csv.*{message}"):
        read(saved(content))


def test_ragged_rows_are_found_in_columns_that_are_not_read(saved):
    with pytest.raises(DataError, match="Line 1002"):
        read(saved(LONG + "1,2,3,4\n1,2\n1,2,3\n"), columns=["a"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ["wieght"]}, "no column 'wieght'. Did you mean 'weight'"),
        ({"columns": "age"}, "list of names"),
        ({"columns": []}, "at least one"),
        ({"sheet": 0}, "sheet does not apply to a text file"),
        ({"sep": "::"}, "one character"),
        ({"decimal": ";"}, "must be '.' or ','"),
        ({"encoding": "klingon"}, "not known"),
        ({"encoding": "cp1252"}, "marks itself as utf-8"),
        ({"header": -1}, "counted from 0"),
        ({"header": 9}, "empty row"),
        ({"na_values": {"age": [9]}}, "list of texts or numbers"),
    ],
)
def test_a_bad_option(saved, options, message):
    with pytest.raises(DataError, match=message):
        read(saved("\ufeffage,weight\n30,70\n"), **options)


def test_a_bad_path(saved, tmp_path):
    saved(LONG, "cohort.csv")
    with pytest.raises(DataError, match=r"no such file. Did you mean 'cohort\.csv'"):
        read(tmp_path / "cohrot.csv")
    with pytest.raises(DataError, match="folder"):
        read(tmp_path)
    with pytest.raises(DataError, match="Only local files"):
        read((tmp_path / "cohort.csv").as_uri())


def test_an_archive_of_several_files(tmp_path):
    with zipfile.ZipFile(tmp_path / "both.zip", "w") as archive:
        archive.writestr("a.csv", LONG)
        archive.writestr("b.csv", LONG)
    with pytest.raises(DataError, match="2 files"):
        read(tmp_path / "both.zip")


def test_text_needs_no_extra_and_other_formats_name_theirs(saved):
    script = """
import sys
for name in ("pyarrow", "pyreadstat", "python_calamine", "charset_normalizer"):
    sys.modules[name] = None
from glmlite.data.reading import read
print(read(sys.argv[1]).shape)
read(sys.argv[2])
"""
    files = [saved("a,b\n1,x\n"), saved("$FL2", "data.sav")]
    run = subprocess.run([sys.executable, "-c", script, *files], capture_output=True, text=True)
    assert run.stdout.strip() == "(1, 2)"
    assert 'pip install "glmlite[files]"' in run.stderr
