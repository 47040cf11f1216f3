"""Files that are damaged, newer, of another kind, or written to do harm."""

import json
import random

import pytest
from pandas.testing import assert_frame_equal

import glmlite as gl
from glmlite.fitting.saving import checksum
from tests.saving.cases import fit_case


@pytest.fixture(scope="module")
def text(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "model.json"
    fit_case("centres").save(path)
    return path.read_text()


@pytest.fixture
def load(tmp_path):
    def load(content):
        if isinstance(content, dict):  # a careful forger mends the checksum
            content = json.dumps(content | {"sha256": checksum(content)})
        (tmp_path / "model.json").write_bytes(content.encode())
        return gl.load(tmp_path / "model.json")

    return load


@pytest.mark.parametrize("content", ["", "a,b\n1,2\n", "[]", '{"format": "x"}', "[" * 100_000])
def test_another_kind_of_file(load, content):
    with pytest.raises(gl.DataError, match="not a saved glmlite model"):
        load(content)


def test_no_file(tmp_path):
    with pytest.raises(gl.DataError, match="Cannot read"):
        gl.load(tmp_path / "absent.json")


def test_a_newer_version(load):
    with pytest.raises(gl.DataError, match=r"version 99, from a newer glmlite.*Upgrade"):
        load('{"format": "glmlite-model", "version": 99}')


def test_a_file_cut_short(load, text):
    for length in range(40, len(text) - 2, 97):
        with pytest.raises(gl.DataError, match="damaged"):
            load(text[:length])


def test_a_changed_character_is_refused_or_changes_nothing(load, text):
    generator, expected = random.Random(0), load(text).tidy()
    for _ in range(300):
        place = generator.randrange(len(text))
        try:
            loaded = load(text[:place] + generator.choice('17-e.,"[}x') + text[place + 1 :])
        except gl.DataError:
            continue
        assert_frame_equal(loaded.tidy(), expected, check_exact=True)


def test_other_line_ends_indentation_and_key_order_do_no_harm(load, text):
    again = json.dumps(json.loads(text), indent=4, sort_keys=True).replace("\n", "\r\n")
    assert_frame_equal(load("\ufeff" + again).tidy(), load(text).tidy(), check_exact=True)


def test_any_key_may_be_lost_or_of_another_type(load, text):
    for section in ("design", "model", "estimate", "fit"):
        for key in json.loads(text)[section]:
            for value in (None, "x", [[]], 7):
                document = json.loads(text)
                document[section][key] = value
                try:
                    assert isinstance(load(document), gl.Fit)
                except gl.GlmliteError:
                    continue


def test_parameters_in_another_order(load, text):
    document = json.loads(text)
    document["estimate"]["names"].reverse()
    with pytest.raises(gl.DataError, match="damaged"):
        load(document)


@pytest.mark.parametrize(
    "code",
    [
        "open({mark!r}, 'w')",
        "__import__('pathlib').Path({mark!r}).touch()",
        "np.save({mark!r}, x)",
        "x.tofile({mark!r})",
        "[open({mark!r}, 'w') for _ in x]",
    ],
)
def test_loading_runs_no_code(load, text, tmp_path, code):
    document = json.loads(text)
    document["design"]["variables"][0]["code"] = code.format(mark=str(tmp_path / "mark"))
    with pytest.raises(gl.DataError, match="damaged"):
        load(document)
    assert not list(tmp_path.glob("mark*"))
