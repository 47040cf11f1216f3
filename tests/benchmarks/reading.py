"""Time `read` against pandas' own readers, on long files and on wide ones.

python -m tests.benchmarks.reading        # or name some: clean untidy wide formats
"""

import csv
import gzip
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat

from glmlite.data.reading import read
from tests.benchmarks import measuring

ROWS = 1_000_000
WIDE = (200, 20_000)
TWO = ["g5", "g900"]


def cohort():
    random = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "id": np.arange(1, ROWS + 1),
            "case": random.integers(0, 2, ROWS),
            "age": random.integers(18, 90, ROWS),
            "sex": random.choice(["female", "male"], ROWS),
            "smoker": random.choice(["never", "former", "current"], ROWS),
            "region": random.choice([f"region {number}" for number in range(40)], ROWS),
            "bmi": np.where(
                random.random(ROWS) < 0.05, np.nan, random.normal(26, 4, ROWS).round(1)
            ),
            "pressure": random.normal(130, 15, ROWS).round(),
            "cholesterol": random.normal(5, 1, ROWS).round(2),
            "weight": random.lognormal(size=ROWS).round(6),
        }
    )


def genes(columns):
    values = np.random.default_rng(1).normal(size=(WIDE[0], columns)).round(3)
    return pd.DataFrame(values).add_prefix("g")


def compare(name, path, peer, target=None, columns=None):
    runs = [partial(peer, path), partial(read, path, columns=columns)]
    (expected, found), (theirs, ours) = measuring.best_times(runs)
    for column in expected.columns[:20]:
        own = expected[column]
        own = own if own.dtype.kind in "if" else own.str.replace("\n", " ")
        pd.testing.assert_series_equal(found[column], own, check_dtype=False, check_index=False)
    goal = f"target {target}" if target else ""
    print(f"{name:40} pandas {theirs:.2f} s  glmlite {ours:.2f} s  x{ours / theirs:.2f}  {goal}")


def as_csv(name, folder, content, target=None, columns=None, **options):
    (path := folder / "data").write_bytes(content.encode() if isinstance(content, str) else content)
    compare(name, path, partial(pd.read_csv, usecols=columns, **options), target, columns)


def clean(folder):
    data = cohort()
    quoted = {"quoting": csv.QUOTE_NONNUMERIC, "na_rep": "NA", "lineterminator": "\r\n"}
    for name, frame, options in (
        ("numbers and text", data, {}),
        ("numbers only", data.select_dtypes("number"), {}),
        ("quoted text, NA, CRLF", data, quoted),
        ("a text identifier", data.assign(id="P" + data["id"].astype(str)), {}),
    ):
        as_csv(name, folder, frame.to_csv(index=False, **options))


def untidy(folder):
    text = cohort().to_csv(index=False, na_rep="NA").replace("region ", "region_")
    case = partial(as_csv, folder=folder, target=4)
    case("line breaks in cells", content=text.replace("former", '"gave up\nlast year"'))
    case("spaces", content=text.replace(",", " "), sep=" ")
    case("runs of spaces", content=text.replace(",", "   "), sep=r"\s+")
    case("tabs", content=text.replace(",", "\t"), sep="\t")
    european = text.replace(",", ";").replace(".", ",")
    case("semicolons, decimal commas", content=european, sep=";", decimal=",")
    case("dots for missing values", content=text.replace("NA", "."), na_values=".")
    titled = f"Study\n\n{text}\nSource: simulated\n"
    case("a title and a footnote", content=titled, skiprows=2, nrows=ROWS)
    case("gzip", content=gzip.compress(text.encode(), 1), compression="gzip")
    accented = text.replace("region_", "région_").encode("cp1252")
    case("a Windows code page", content=accented, encoding="cp1252")


def wide(folder):
    names = ",".join(f"g{place}" for place in range(WIDE[1]))

    def text_of(values):
        return "\n".join([names, *(",".join(map(str, row)) for row in values.tolist())]) + "\n"

    text = text_of(genes(WIDE[1]).to_numpy())
    codes = np.random.default_rng(1).integers(3, size=WIDE)
    case = partial(as_csv, folder=folder, target=3, columns=TWO)
    case("2 of 20,000 columns", content=text)
    case("  of whole numbers", content=text_of(codes))
    case("  of text", content=text_of(np.array(["AA", "AG", "GG"])[codes]))
    european = text.replace(",", ";").replace(".", ",")
    case("  with semicolons", content=european, sep=";", decimal=",")
    case("  with spaces", content=text.replace(",", " "), sep=" ")
    case(
        "  with a title and a footnote",
        content=f"Study\n\n{text}\nSimulated\n",
        skiprows=2,
        nrows=WIDE[0],
    )


def formats(folder):
    frame = genes(2000)
    excel = partial(pd.read_excel, engine="calamine")
    to_csv, to_excel = (partial(f, index=False) for f in (frame.to_csv, frame.to_excel))
    for suffix, write, peer, keyword in (
        ("csv", to_csv, pd.read_csv, "usecols"),
        ("xlsx", to_excel, excel, "usecols"),
        ("parquet", frame.to_parquet, pd.read_parquet, "columns"),
        ("sav", partial(pyreadstat.write_sav, frame), pd.read_spss, "usecols"),
        ("dta", partial(pyreadstat.write_dta, frame), pd.read_stata, "columns"),
    ):
        write(path := folder / f"data.{suffix}")
        compare(f"{suffix}, 2,000 columns", path, peer)
        compare("  2 of them", path, partial(peer, **{keyword: TWO}), columns=TWO)


def main():
    measuring.ROUNDS = 2  # there are many files
    parts = {part.__name__: part for part in (clean, untidy, wide, formats)}
    print(f"pandas {pd.__version__}; a million rows, or {WIDE[0]} in the wide files")
    warnings.filterwarnings("ignore", "The file is not UTF-8")
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
