"""Seeded random files."""

import csv
import io
import random

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from glmlite.base.errors import GlmliteError
from glmlite.data.reading import read
from glmlite.data.text.regular import RegularTable

pytestmark = pytest.mark.filterwarnings("ignore::glmlite.base.errors.DataWarning")

PIECES = [
    *(b"1", b"2", b"07", b"2.5", b"1,250", b"1.250", b"-", b"1e999", b"-inf", b"9" * 20, b"NA"),
    *(b"", b" ", b"a", b"No", b"True", b"Total", b"sep=", b"#", b"nan", b'""', b'"x,y"', b'"3"'),
    *(b'"', b",", b";", b"\t", b"\n", b"\r", b"\xef\xbb\xbf", b"\xc2\xa0", b"\xfc", b"\x00"),
]


def random_file(generator):
    sep = generator.choice([b",", b";", b"\t"])
    pools = [generator.sample(PIECES[:2] + PIECES, 3) for _ in range(generator.randint(1, 3))]
    rows = [[b"a", b"b", b"c"][: len(pools)]] if generator.random() < 0.9 else []
    rows += [[generator.choice(pool) for pool in pools] for _ in range(generator.randint(0, 5))]
    return b"\n".join(sep.join(row) for row in rows)


def outcome(path):
    try:
        return read(path)
    except GlmliteError as error:
        return str(error)


@pytest.mark.parametrize("seed", range(4))
def test_any_file_gives_one_frame_or_one_error_by_both_parsers(saved, monkeypatch, seed):
    generator = random.Random(seed)
    for _ in range(150):
        path = saved(content := random_file(generator))
        quick = outcome(path)
        with monkeypatch.context() as patch:
            patch.setattr(RegularTable, "find", lambda *_: None)
            careful = outcome(path)
        if isinstance(careful, str):
            assert quick == careful, content
        else:
            assert_frame_equal(quick, careful, obj=repr(content).replace("{", ""))
            assert quick.attrs == careful.attrs, content


@pytest.mark.parametrize("seed", range(40))
def test_what_was_written_is_read_back(saved, seed):
    generator = random.Random(seed)
    rows = generator.choice([3, 30, 500])
    words = ["yes", "None", "a, b", "x;y", 'the "best"', "é|ü"]
    frame = pd.DataFrame(
        {
            "count": generator.choices(range(-5, 5000), k=rows),
            "level": generator.choices(words, k=rows),
            "dose": [generator.randrange(99_900) / 100 + 0.0025 for _ in range(rows)],
        }
    )
    sep = generator.choice(",;\t|")
    text = io.StringIO(generator.choice(["", "Study 7\n\n"]))
    text.seek(0, io.SEEK_END)
    frame.to_csv(
        text,
        index=False,
        sep=sep,
        decimal="." if sep == "," else generator.choice(".,"),
        quoting=generator.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=generator.choice(["\n", "\r\n", "\r"]),
    )
    content = text.getvalue().encode(generator.choice(["utf-8", "utf-8-sig", "utf-16"]))
    assert_frame_equal(read(saved(content)), frame, rtol=1e-13)
