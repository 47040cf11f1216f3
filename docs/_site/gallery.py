"""Two directives that make the gallery's tables and figures by running the examples.

`example` shows a script and runs it. `show` displays the value of an expression among the script's
variables. Notebook extensions would need the scripts to be cut into cells, and a kernel for each.
"""

import ast
import contextlib
import io
import runpy
import shutil
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.util.docutils import SphinxDirective

import glmlite as gl

ROOT = Path(__file__).parents[2]
DATA_CREDITS = "examples/data/README.md"


class GalleryDirective(SphinxDirective):
    """What the two directives share."""

    has_content = True

    @property
    def folder(self):
        """The page's working folder, which lies inside the build."""
        return Path(self.env.doctreedir, "examples", self.env.docname)

    def from_sources(self, path):
        """A path as Sphinx takes it, which reads a leading slash as the folder of the pages."""
        return "/" + "../" * (len(self.env.srcdir.parts) - 1) + "/".join(path.parts[1:])


class Example(GalleryDirective):
    """Show a script, run it, and offer the Word files that it writes."""

    def run(self):
        script = self.content[0].strip()
        self.env.note_reread()  # the package may have changed, though the page has not
        shutil.rmtree(self.folder, ignore_errors=True)
        shutil.copytree(ROOT / "examples", self.folder / "examples")
        with contextlib.chdir(self.folder), contextlib.redirect_stdout(io.StringIO()):
            variables = runpy.run_path(str(self.folder / script), run_name="__main__")
        source = (ROOT / script).read_text(encoding="utf-8")
        self.env.temp_data["example"] = source, variables
        reports = map(self.download, sorted(self.folder.rglob("*.docx")))
        return [nodes.literal_block(source, source, language="python"), *reports]

    def download(self, path):
        link = addnodes.download_reference(
            reftarget=self.from_sources(path), refdoc=self.env.docname
        )
        link += nodes.literal(text=path.name)
        return nodes.paragraph("", "The script writes this Word file: ", link)


class Show(GalleryDirective):
    """Show an expression and its value. The argument describes a figure to a screen reader."""

    optional_arguments = 1
    final_argument_whitespace = True

    def run(self):
        expression = "\n".join(self.content)
        source, variables = self.env.temp_data["example"]
        with contextlib.chdir(self.folder):
            value = eval(expression, variables)
        code = assignments(source).get(expression, expression)
        return [nodes.literal_block(code, code, language="python"), self.node(value)]

    def node(self, value):
        if isinstance(value, gl.Table | gl.Report):
            return nodes.raw(text=value._repr_html_(), format="html")
        if not hasattr(value, "figure"):
            return nodes.literal_block(str(value), str(value), language="text")
        path = self.folder / f"{self.folder.name}-{self.env.new_serialno('figure')}.png"
        value.figure.savefig(path, dpi=150)
        width = f"{value.figure.get_figwidth():.1f}in"
        return nodes.image(uri=self.from_sources(path), alt=" ".join(self.arguments), width=width)


def assignments(source):
    """The statement that made each variable, which tells a reader more than its name does."""
    statements = [each for each in ast.parse(source).body if isinstance(each, ast.Assign)]
    return {ast.unparse(s.targets[0]): ast.get_source_segment(source, s) for s in statements}


def link_the_data_credits(app, page, source):
    """The credits lie beside the data, outside the site, which repeats them as `data.md`."""
    up = "../" * page.count("/")
    source[0] = source[0].replace(f"]({up}../{DATA_CREDITS}", f"]({up}data.md")


def setup(app):
    """Register the directives with Sphinx."""
    app.add_directive("example", Example)
    app.add_directive("show", Show)
    app.connect("source-read", link_the_data_credits)
    return {"parallel_read_safe": True}
