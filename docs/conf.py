"""Sphinx's settings for the manual. Nothing here, or in the pages, needs a network."""

import sys
from pathlib import Path

from numpydoc.xref import DEFAULT_LINKS

import glmlite

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "glmlite"
author = "The glmlite developers"
copyright = f"2026 {author}"
release = glmlite.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_copybutton",
    "gallery",
]
exclude_patterns = ["_site"]
templates_path = ["_site/templates"]

# The pages link to each other's headings as they do in the repository.
myst_heading_anchors = 3
# Quotation marks and dashes are often typed into formulas and commands.
smartquotes = False

default_role = "code"
autodoc_typehints = "none"
autodoc_member_order = "groupwise"
numpydoc_show_class_members = False
# In the type of an argument or a result, glmlite's own classes become links. numpydoc's usual links
# lead to Python's online manual, so they are turned off.
numpydoc_xref_param_type = True
numpydoc_xref_aliases = {name: f"~glmlite.{name}" for name in glmlite.__all__ if name.istitle()}
numpydoc_xref_aliases |= {name: f":code:`{name}`" for name in DEFAULT_LINKS}
numpydoc_xref_ignore = "all"
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "glmlite"
html_static_path = ["_site/static"]
html_css_files = ["manual.css"]
html_copy_source = False
copybutton_selector = "div:not(.highlight-text) > div.highlight > pre"
copybutton_exclude = ".gp, .go"
