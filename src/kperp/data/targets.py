"""Targets by name: a nucleon, an element, an isotope or a compound, and the nuclei in each."""

import re
from collections import Counter
from functools import lru_cache
from typing import Any, NamedTuple

import periodictable
from pyparsing import ParseBaseException

from kperp.errors import KperpError
from kperp.io.text import excerpt

# The A and Z of those that have a name of their own.
_LIGHTEST = {"p": (1, 1), "n": (1, 0), "D": (2, 1), "T": (3, 1)}
_SYNONYMS = {"proton": "p", "neutron": "n", "deuteron": "D", "d": "D", "triton": "T"}
_LONGEST_NAME = 40
_REMEDY = (
    "give p, n, D, an element such as W, an isotope such as He3, or a compound such as NH3 or "
    "Li[6]D; or leave the name out and give `z_over_a`"
)


class Nucleus(NamedTuple):
    """One kind of nucleus in a target.

    Attributes:
        symbol: Its own name as a target, such as `p`, `D`, `W` or `He3`.
        A: Its number of nucleons.
        Z: Its number of protons.
        share: The fraction of the target's nucleons that are in nuclei of this kind.
    """

    symbol: str
    A: int
    Z: int
    share: float


class Target(NamedTuple):
    """What a beam strikes. Cross-sections are per nucleon, so they add by the nuclei's shares."""

    name: str
    nuclei: list[Nucleus]

    @property
    def z_over_a(self) -> float:
        """The share of protons among its nucleons."""
        return sum(nucleus.share * (nucleus.Z / nucleus.A) for nucleus in self.nuclei)


@lru_cache(maxsize=256)
def target(name: str) -> Target:
    """The target of this name. An element stands for its most abundant isotope.

    >>> target("tungsten").nuclei
    [Nucleus(symbol='W', A=184, Z=74, share=1.0)]
    >>> round(target("NH3").z_over_a, 3)
    0.588
    """
    text = name.strip()
    text = _SYNONYMS.get(text.lower(), text)
    counts = {_LIGHTEST[text]: 1.0} if text in _LIGHTEST else _counts(text)
    nucleons = sum(A * count for (A, _), count in counts.items())
    nuclei = [Nucleus(_symbol(A, Z), A, Z, A * n / nucleons) for (A, Z), n in counts.items()]
    if len(nuclei) == 1:
        return Target(nuclei[0].symbol, nuclei)
    return Target("".join(_in_formula(*kind, count) for kind, count in counts.items()), nuclei)


def _counts(text: str) -> dict[tuple[int, int], float]:
    """How many nuclei of each (A, Z) a formula has."""
    unknown = KperpError(f"the target {excerpt(text)} is unknown; {_REMEDY}")
    formula = _as_formula(text)
    if len(text) > _LONGEST_NAME or not re.fullmatch(r"[A-Z(][A-Za-z0-9()\[\]]*", formula):
        raise unknown
    try:
        atoms = periodictable.formula(formula).atoms
    except (ParseBaseException, ValueError, KeyError):
        raise unknown from None
    counts: Counter[tuple[int, int]] = Counter()
    for atom, count in atoms.items():
        counts[getattr(atom, "isotope", 0) or _usual_A(atom), atom.number] += count
    if not counts or not all(counts.values()):
        raise unknown
    return dict(counts)


def _as_formula(text: str) -> str:
    """The name in periodictable's notation. One that could mean two targets is refused."""
    elements = {element.symbol: element for element in periodictable.elements if element.number}
    by_name = {element.name: symbol for symbol, element in elements.items()}
    by_name |= {"deuterium": "D", "tritium": "T", "aluminium": "Al"}
    if text.lower() in by_name:
        return str(by_name[text.lower()])
    if text == "P":
        raise KperpError("the target 'P' is ambiguous; write p for the proton, or phosphorus")
    if text not in elements and (symbol := text.capitalize()) in elements:
        raise KperpError(f"the target {text!r} is ambiguous; for the element write {symbol}")
    # 6LiD and 3He; then He3 and W-184, while H2 and N2 are molecules.
    text = re.sub(r"^([0-9]+)([A-Z][a-z]?)", r"\2[\1]", text)
    if (alone := re.fullmatch(r"([A-Z][a-z]?)-?([0-9]+)", text)) and int(alone[2]) > 2:
        return f"{alone[1]}[{alone[2]}]"
    for symbol, count in re.findall(r"([A-Z][a-z]?)([0-9]{1,3})", text):
        if symbol != "H" and int(count) in _abundances(elements.get(symbol)):
            raise KperpError(
                f"the target {excerpt(text)} is ambiguous; write {symbol}[{count}] for the "
                f"isotope, or ({symbol}){count} for so many atoms"
            )
    return text


def _abundances(element: Any) -> dict[int, float]:
    """The natural abundance of each of an element's isotopes that has one, by its A."""
    return {isotope.isotope: isotope.abundance for isotope in element or () if isotope.abundance}


def _usual_A(element: Any) -> int:
    abundances = _abundances(element)
    return max(abundances, key=abundances.__getitem__) if abundances else round(element.mass)


def _symbol(A: int, Z: int) -> str:
    for symbol, numbers in _LIGHTEST.items():
        if numbers == (A, Z):
            return symbol
    element = periodictable.elements[Z]
    is_usual = _usual_A(element) == A and element.symbol != "P"
    return str(element.symbol) if is_usual else f"{element.symbol}{A}"


def _in_formula(A: int, Z: int, count: float) -> str:
    element = periodictable.elements[Z]
    atom = {(2, 1): "D", (3, 1): "T"}.get((A, Z)) or element.symbol
    if Z > 1 and _usual_A(element) != A:
        atom += f"[{A}]"
    elif Z > 1 and count in _abundances(element):
        atom = f"({atom})"
    return atom if count == 1 else f"{atom}{count:g}"
