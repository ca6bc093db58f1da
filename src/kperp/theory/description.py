"""What a Process or a Distribution says of itself, for the verdict and for a paper."""

from typing import NamedTuple


class Description(NamedTuple):
    """The part of the theory that one Process or Distribution adds, under the fit's settings.

    Attributes:
        formulas: Equations without dollar signs, in the LaTeX that matplotlib's mathtext knows too.
        symbols: Sentences that say what their symbols mean.
        statement: Sentences for the paragraph that states the analysis.
        citations: The sources of that statement, as free text with an arXiv number or a DOI.
        caveat: What the verdict must say, since the results cannot be read without it.
    """

    formulas: tuple[str, ...] = ()
    symbols: str = ""
    statement: str = ""
    citations: tuple[str, ...] = ()
    caveat: str = ""
