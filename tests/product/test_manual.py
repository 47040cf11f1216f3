"""Every code block of the README and the manual runs, and prints what the page says it prints.

A page's blocks run in order, in a scratch folder that holds a copy of `examples`. Of a `sh` block,
the `glmlite` commands are run. A `text` block straight after a code block is part of its output.
"""

import inspect
import re
import shlex
import warnings
from operator import attrgetter

import pytest
from numpydoc.docscrape import NumpyDocString

import glmlite as gl
from glmlite.cli import main
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.M | re.S)
each_page = pytest.mark.parametrize(
    "page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix()
)


def run_commands(code):
    for line in code.replace("\\\n", " ").splitlines():
        if line.startswith("glmlite "):
            assert main(shlex.split(line, comments=True)[1:]) == 0, line


@each_page
def test_code_blocks(page, scratch, capsys):
    names = {"__name__": "manual"}
    for language, code, shown in BLOCK.findall(page.read_text(encoding="utf-8")):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", gl.GlmliteWarning)
            if language == "python":
                exec(compile(code, page.name, "exec"), names)
            else:
                run_commands(code)
        output = " ".join(" ".join(capsys.readouterr()).split())
        for line in shown.splitlines():
            assert line.strip() == "..." or " ".join(line.split()) in output, line


@each_page
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for path, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def public_names():
    names = [*gl.__all__, *(f"plot.{name}" for name in gl.plot.__all__)]
    return {name: each for name in names if callable(each := attrgetter(name)(gl))}


def test_the_site_has_a_page_for_every_public_name():
    listed = re.findall(r"^   ([\w.]+)$", (ROOT / "docs" / "api.rst").read_text("utf-8"), re.M)
    assert sorted(listed) == sorted(public_names())


def public_callables():
    """What users call: the functions, the methods, and the classes that they make themselves."""
    yield from filter(inspect.isfunction, public_names().values())
    yield from (gl.Control, gl.Imputed, gl.Report, gl.Survey)
    for owner in (gl.Fit, gl.Imputed, gl.Table, gl.Weights):
        methods = inspect.getmembers(owner, inspect.isfunction)
        yield from (method for name, method in methods if name[0] != "_")


@pytest.mark.parametrize("function", list(public_callables()), ids=attrgetter("__qualname__"))
def test_a_docstring_describes_every_argument(function):
    entries = NumpyDocString(inspect.getdoc(function))["Parameters"]
    described = [name.strip(" *") for each in entries if each.desc for name in each.name.split(",")]
    assert sorted(described) == sorted(inspect.signature(function).parameters.keys() - {"self"})
