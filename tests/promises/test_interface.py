"""A program written against any release keeps working. If one of these fails, mend the package."""

import json

import pytest

from tests.promises.interface import FOLDER, flags, signatures, tables

RELEASES = {path.stem: json.loads(path.read_text()) for path in FOLDER.glob("*.json")}


@pytest.mark.parametrize("release", RELEASES)
def test_names_and_signatures(release):
    now = signatures()
    for name, before in RELEASES[release]["signatures"].items():
        assert all(parameter in now[name] for parameter in before), name
        positional = [parameter for parameter in before if parameter[1] != "KEYWORD_ONLY"]
        assert now[name][: len(positional)] == positional, name
        required = [p for p in now[name] if p[2] is None and p[1] != "VAR_POSITIONAL"]
        assert all(parameter in before for parameter in required), f"{name} needs more"


@pytest.mark.parametrize("release", RELEASES)
def test_flags(release):
    for command, before in RELEASES[release]["flags"].items():
        assert set(before) <= set(flags()[command])


@pytest.mark.parametrize(
    ("release", "case"), [(name, case) for name, each in RELEASES.items() for case in each["cases"]]
)
def test_what_was_answered_keeps_its_titles_and_columns(release, case):
    recorded, now = RELEASES[release], tables(*case.split())
    for name, numbers in recorded["cases"][case].items():
        assert {recorded["layouts"][str(number)] for number in numbers} <= set(now[name]), name
