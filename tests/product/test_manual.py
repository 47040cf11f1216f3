"""Every code block of the README and the manual runs, and prints what the page says it prints.

A page's blocks run in order, in a scratch folder that holds a copy of `examples`. Of a `sh` block,
the `glmlite` commands are run. A `text` block straight after a code block is part of its output.
"""

import inspect
import re
import shlex
import warnings

import pytest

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


def test_the_reference_names_every_function_and_option():
    page = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    words = set(re.findall(r"\w+", page))
    members = {name: getattr(gl.Fit, name) for name in dir(gl.Fit) if name[0] != "_"}
    public = {name: getattr(gl, name) for name in gl.__all__ if name[0] != "_"} | members
    assert {*public, *gl.plot.__all__} <= words
    for function in filter(inspect.isfunction, public.values()):
        assert set(inspect.signature(function).parameters) - {"self"} <= words, function.__name__
