"""The sources of a fit's data and collinear sets, and BibTeX for any source.

A citation is free text, as a data file or a set gives it. Nothing is added to it.
"""

import re
from collections.abc import Iterable
from contextlib import suppress

from kperp.analysis.fit import Fit
from kperp.config.datasets import Dataset
from kperp.errors import KperpError
from kperp.figures.curves import CITE
from kperp.io.files import hash_values
from kperp.io.text import read_text
from kperp.pdf.table import PdfTable
from kperp.report.markup import latex
from kperp.theory.points import read

METHOD = (
    "I. P. Fernando and D. Keller, Deep Neural Network extraction of Unpolarized Transverse "
    "Momentum Distributions, arXiv:2510.17243"
)
_ARXIV = re.compile(r"(?:arXiv:|(?=(?:hep|nucl)-))(\d{4}\.\d{4,5}|[a-z-]+/\d{7})", re.ASCII)
_DOI = re.compile(r"doi:(10\.\d+/[\w./()-]*\w)", re.ASCII)
# A comment that is indented further continues the one above.
_CITED = re.compile(rf"^{CITE}(.*(?:\n#  .*)*)", re.MULTILINE)
_TEXT_TABLES = (".csv", ".tsv", ".txt", ".dat")


def data_citations(fit: Fit, datasets: Iterable[Dataset]) -> dict[str, list[str]]:
    """By data set, the `# Cite:` comments of its file, or else what its reader finds."""
    cited: dict[str, list[str]] = {}
    for dataset in datasets:
        comments = []
        if dataset.location.suffix.lower() in _TEXT_TABLES:
            with suppress(KperpError):  # the reader below then says what is wrong
                comments = _CITED.findall(read_text(dataset.location, dataset.encoding))
        given = comments or read(dataset, fit.theory.setup)[0].citations
        tidied = (" ".join(text.replace("\n#", "").split()) for text in given)
        cited[dataset.name] = _with_remarks_attached(filter(None, tidied))
    return cited


def _with_remarks_attached(texts: Iterable[str]) -> list[str]:
    """A text such as "the copy in …" says how the source before it was read, and is none itself."""
    citations: list[str] = []
    for text in texts:
        is_remark = text.startswith("the ") and not (_ARXIV.search(text) or _DOI.search(text))
        citations.append(f"{citations.pop()}; {text}" if is_remark and citations else text)
    return citations


def set_citation(table: PdfTable) -> str:
    """A collinear set's name, authors and reference, without what it says of its errors."""
    return re.split(r"\. (?:Errors:|Member 0)", table.description)[0] or table.name


def key(citation: str) -> str:
    """The citation's BibTeX key: its arXiv number or DOI, or else its first words and a hash.

    Citations with one key, such as several tables of one HEPData record, are one source.
    """
    if number := _ARXIV.search(citation):
        return f"arXiv:{number[1]}"
    if doi := _DOI.search(citation):
        return "doi:" + re.sub(r"[_()]", "-", doi[1])
    words = re.findall(r"[A-Za-z0-9]{2,}", citation)[:2]
    return "-".join([*words, hash_values(citation)[:4]])


def sources(citations: Iterable[str]) -> dict[str, str]:
    """The text of each source by its key, in the order in which they are first cited."""
    texts: dict[str, list[str]] = {}
    for citation in dict.fromkeys(citations):
        texts.setdefault(key(citation), []).append(citation)
    return {name: _merged(of_source) for name, of_source in texts.items()}


def _merged(citations: list[str]) -> str:
    """Several citations of one source as one text, in which their common start stands once."""
    first, *others = (citation.split(", ") for citation in citations)
    for parts in others:
        first += [part for part in parts if part not in first]
    return ", ".join(first)


def bibtex(texts: dict[str, str]) -> str:
    """An entry for each source. Every style prints `howpublished`, which holds the whole text."""
    entries = []
    for name, text in texts.items():
        fields = {"key": name, "howpublished": f"{{{latex(text)}}}"}
        if number := _ARXIV.search(text):
            fields |= {"eprint": number[1], "archivePrefix": "arXiv"}
        if doi := _DOI.search(text):
            fields["doi"] = doi[1]
        lines = "".join(f"  {field} = {{{value}}},\n" for field, value in fields.items())
        entries.append(f"@misc{{{name},\n{lines}}}\n")
    return "\n".join(entries)
