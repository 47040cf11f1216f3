import os
import re
import shutil
import subprocess
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import lxml.html
import pytest

from glmlite.output.documents import Report
from tests.output import samples

BROWSERS = map(shutil.which, ["chromium", "chromium-browser", "google-chrome", "chrome"])
BROWSER = next(filter(None, BROWSERS), None)
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]


def rows(table):
    return [[cell.text_content() for cell in row] for row in table.xpath(".//tbody/tr")]


def test_numbers_read_back():
    table = lxml.html.fromstring(samples.EQUATION.to_html())
    assert rows(table)[2:] == [samples.BLACK, samples.CONSTANT]


def test_structure_is_marked_for_screen_readers():
    page = lxml.html.fromstring(samples.report().to_html())
    paper = page.xpath("//table")[1]
    assert paper.findtext("caption") == samples.PAPER.title
    assert paper.xpath(".//thead//th[@colspan=2]//text()") == ["Crude", "Adjusted"]
    assert len(paper.xpath("tbody/tr[1]/th[@scope='rowgroup']")) == 2
    assert not page.xpath("//th[not(@scope)]")
    assert page.xpath("//img/@alt") == ["Risk & <age>"]


def test_notebook_styles_are_scoped_and_name_no_colour():
    style = re.search(r"<style>(.*)</style>", samples.report()._repr_html_(), re.DOTALL)[1]
    assert all(rule.strip().startswith("div.glmlite ") for rule in style.split("}")[:-1])
    assert set(re.findall(r"(?:color|background): (.*?);", style)) == {"inherit", "none"}


@pytest.fixture
def server(tmp_path):
    """The address of a server for `tmp_path`, and the paths asked of it."""
    asked = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            asked.append(self.path)

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as running:
        threading.Thread(target=running.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}", asked
        running.shutdown()


@pytest.mark.skipif(BROWSER is None, reason="no Chromium or Chrome on PATH")
def test_browser_fetches_nothing_and_keeps_text_as_text(tmp_path, server):
    address, asked = server
    bait = '"><img src="/fetched.png">'
    Report([samples.report(), (samples.figure(), bait)], title=bait).save(tmp_path / "r.html")
    profile = f"--user-data-dir={tmp_path / 'profile'}"
    command = [BROWSER, *FLAGS, profile, "--dump-dom", f"{address}/r.html"]
    shown = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout
    page = lxml.html.fromstring(shown.decode())

    assert asked == ["/r.html"]
    assert [link[:5] for _, _, link, _ in page.iterlinks()] == ["data:"] * 3
    assert page.findtext(".//title") == bait
    assert not page.xpath("//script | //b | //i | //u | //s")
    assert [row[0] for row in rows(page.xpath("//table")[2])] == samples.SHOWN
