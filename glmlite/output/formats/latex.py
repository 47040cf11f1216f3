"""LaTeX: a fragment for the user's manuscript, or a document that compiles alone."""

import re
from collections.abc import Sequence

from glmlite.output.formats import figures
from glmlite.output.formats.grid import Grid
from glmlite.output.formats.latex_table import ARTICLE_PAGE, REPORT_PAGE, table
from glmlite.output.formats.latex_text import prose
from glmlite.output.items import Heading, Item, Paragraph, Picture

_PREAMBLE = r"""\documentclass{article}
\usepackage[a4paper, margin=25mm]{geometry}
\usepackage{booktabs, caption, float, graphicx, iftex, longtable, parskip}
\ifPDFTeX
  \usepackage[T1]{fontenc}
  \usepackage{lmodern}
\else
  \usepackage{fontspec}
\fi
\floatplacement{table}{H}
\floatplacement{figure}{!htbp}
\captionsetup{labelformat=empty}
\captionsetup[table]{font={normalsize, bf}, position=top, skip=2pt}
\setlength{\emergencystretch}{3em}
\makeatletter
\setlength{\@fptop}{0pt}
\newcommand{\fitwidth}{\ifdim\Gin@nat@width>\linewidth\linewidth\else\Gin@nat@width\fi}
\makeatother
\setkeys{Gin}{width=\fitwidth, height=0.85\textheight, keepaspectratio}
"""

# Letters and symbols that TeX's own fonts lack: all but Latin letters and punctuation.
_OTHER_SCRIPT = re.compile(r"[^\x00-\u024f\u1e00-\u1eff\u2010-\u2027\u20ac]+")
_OTHER_SCRIPT_PREAMBLE = r"""\newcommand{\otherscript}{}
\ifPDFTeX
  \makeatletter
  \def\UTFviii@undefined@err#1{\PackageWarning{glmlite}{Use XeLaTeX for this character}[?]}
  \makeatother
\else
  \newcommand{\tryfont}[2]{\IfFontExistsTF{#1}{\renewfontfamily\otherscript{#1}}{#2}}
  \tryfont{Noto Serif CJK SC}{\tryfont{Songti SC}{\tryfont{SimSun}{\tryfont{Times New Roman}{}}}}
  \ifXeTeX\XeTeXlinebreaklocale "zh"\fi
\fi
"""


def fragment(items: Sequence[Item], locate: figures.Locate | None = None) -> str:
    r"""The items, to `\input`. A figure is an empty frame unless `locate` gives it a file."""
    return f"% Needs \\usepackage{{booktabs, longtable}}\n{_body(items, locate, ARTICLE_PAGE)}"


def document(items: Sequence[Item], locate: figures.Locate | None = None) -> str:
    """The items as a complete document."""
    body, runs = _OTHER_SCRIPT.subn(r"{\\otherscript \g<0>}", _body(items, locate, REPORT_PAGE))
    preamble = (
        f"% !TEX program = xelatex\n{_PREAMBLE}{_OTHER_SCRIPT_PREAMBLE}" if runs else _PREAMBLE
    )
    return f"{preamble}\\begin{{document}}\n\n{body}\n\n\\end{{document}}"


def _body(items: Sequence[Item], locate: figures.Locate | None, page: int) -> str:
    return "\n\n".join(_item(item, locate, page) for item in items)


def _item(item: Item, locate: figures.Locate | None, page: int) -> str:
    match item:
        case Heading():
            heading = rf"\{'sub' * min(item.level - 1, 2)}section*{{{prose(item.text)}}}"
            return "\\clearpage\n" * item.new_page + heading
        case Paragraph():
            return prose(item.text)
        case Picture():
            drawing = rf"\includegraphics{{{locate(item)}}}" if locate else r"\fbox{Figure}"
            caption = [rf"\caption{{{prose(item.caption)}}}"] if item.caption else []
            return "\n".join([r"\begin{figure}", r"\centering", drawing, *caption, r"\end{figure}"])
        case _:
            return table(Grid.of(item), page)
