"""What we know of particular HEPData records that they omit or get wrong."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Record:
    citation: str = ""
    remarks: tuple[str, ...] = ()
    sqrt_s: float | None = None
    mass_width: float | None = None
    units: str | None = None
    forward: bool = False  # xF is positive, whatever sign the record gives it


# By the record's DOI, without its version.
RECORDS = {
    "10.17182/hepdata.24076": Record(
        "E288: A. S. Ito et al., Phys. Rev. D 23 (1981) 604",
    ),
    "10.17182/hepdata.22831": Record(
        "E605: G. Moreno et al., Phys. Rev. D 43 (1991) 2815",
        ("the built-in E605 has syst = 0.10, as Fernando and Keller do, for the record's 5%",),
        forward=True,
    ),
    "10.17182/hepdata.42501": Record(
        "E772: P. L. McGaughey et al., Phys. Rev. D 50 (1994) 3038; erratum D 60 (1999) 119903",
        ("the record gives no normalisation error; the built-in E772 has artemide's 10%",),
        sqrt_s=38.8,
        mass_width=1.0,
        units="pb",
    ),
}
