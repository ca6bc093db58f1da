"""What a paper takes from a fit, as the LaTeX and BibTeX files of `latex/`."""

import textwrap
from collections.abc import Sequence
from typing import Any

from kperp.report.citations import bibtex, key, sources
from kperp.report.markup import MathText, latex
from kperp.report.statement import Phrase
from kperp.report.tables import Listing, cell, headings
from kperp.run.steps import LATEX_FILES
from kperp.theory.description import Description

_DOCUMENT = r"""% Run pdflatex, bibtex, and pdflatex twice more on `analysis`, in this folder.
\documentclass{article}
\usepackage{longtable}
\addtolength{\textwidth}{4cm}
\addtolength{\oddsidemargin}{-2cm}
\begin{document}
\sloppy
%s

\begin{center}\small
\input{chi2}
\end{center}
{\small\input{chi2_panels}}
\bibliographystyle{unsrt}
\bibliography{references}
\end{document}
"""
# Longer headings are broken, so that a table fits a page.
_HEADING_WIDTH = 11


def cited_sources(phrases: Sequence[Phrase]) -> dict[str, str]:
    """The text of every source that the phrases cite, by its BibTeX key."""
    return sources(citation for phrase in phrases for citation in phrase.citations)


def keys_of(phrase: Phrase) -> list[str]:
    """The BibTeX keys of a phrase's sources."""
    return list(dict.fromkeys(map(key, phrase.citations)))


def latex_files(
    phrases: Sequence[Phrase], parts: Sequence[Description], datasets: Listing, panels: Listing
) -> dict[str, str]:
    """The content of each of LATEX_FILES: a document, the two χ² tables, and the references."""
    paragraphs = ["\n".join(map(_phrase, phrases))]
    for part in parts:
        equations = [f"\\begin{{equation}}\n{each}\n\\end{{equation}}" for each in part.formulas]
        paragraphs.append("\n".join([*equations, latex(part.symbols)]))
    contents = (
        _DOCUMENT.replace("%s", "\n\n".join(paragraphs)),
        table(datasets, "tabular"),
        table(panels, "longtable"),
        bibtex(cited_sources(phrases)),
    )
    return dict(zip(LATEX_FILES, contents, strict=True))


def _phrase(phrase: Phrase) -> str:
    cite = f"~\\cite{{{','.join(keys_of(phrase))}}}" if phrase.citations else ""
    return latex(phrase.text) + cite + phrase.after


def table(listing: Listing, environment: str) -> str:
    """A `tabular` or `longtable` whose last row is a total. Only the latter needs a package."""
    columns = headings(listing["rows"])
    alignment = "".join("r" if numeric else "l" for numeric in columns.values())
    *rows, total = ([_cell(row.get(name)) for name in columns] for row in listing["rows"])
    header = [_heading(name, side) for name, side in zip(columns, alignment, strict=True)]
    blocks = [
        "".join(" & ".join(cells) + " \\\\\n" for cells in block)
        for block in ([header], rows, [total])
    ]
    body = "\\hline\n".join(["", *blocks, ""])
    return f"\\begin{{{environment}}}{{{alignment}}}\n{body}\\end{{{environment}}}\n"


def _cell(value: Any) -> str:
    if isinstance(value, MathText):
        return value.latex()
    return "" if value is None else latex(cell(value))


def _heading(name: str, side: str) -> str:
    lines = [latex(line) for line in textwrap.wrap(name, _HEADING_WIDTH, break_long_words=False)]
    stacked = r" \\ ".join(lines)
    return stacked if len(lines) == 1 else f"\\shortstack[{side}]{{{stacked}}}"
