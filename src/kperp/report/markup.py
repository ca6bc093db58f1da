"""Between plain text and LaTeX. Whatever a user typed stays text, and any engine compiles it."""

import re
import unicodedata

_GREEK = {
    unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}"): name
    for case, names in {
        "SMALL": "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho "
        "sigma tau upsilon phi chi psi omega",
        "CAPITAL": "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega",
    }.items()
    for name in names.split()
}
_SYMBOLS = _GREEK | {"±": "pm", "×": "times", "≤": "leq", "≥": "geq", "√": "surd", "ℓ": "ell"}
_SYMBOLS |= {"⟨": "langle", "⟩": "rangle"}
_SPELLED = {
    **{special: f"\\{special}" for special in "#$%&_"},
    # BibTeX counts braces even after a backslash, and a bracket could start an optional argument.
    **{"{": r"\textbraceleft{}", "}": r"\textbraceright{}", "[": "{[}", "]": "{]}", "*": "{*}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': "''", "`": "{`}"},
    **{"–": "--", "—": "---", "−": "$-$", "’": "'", "′": "$'$"},
    **{"¹": "$^1$", "²": "$^2$", "³": "$^3$"},
    **{"ß": r"{\ss}", "ø": r"{\o}", "Ø": r"{\O}", "ł": r"{\l}", "Ł": r"{\L}", "æ": r"{\ae}"},
    **{symbol: f"$\\{name}$" for symbol, name in _SYMBOLS.items()},
}
# LaTeX's accents by the combining character.
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def latex(text: str) -> str:
    """LaTeX in ASCII that prints `text`. A letter that plain LaTeX lacks is printed as [U+0416]."""
    pieces: list[str] = []
    for character in unicodedata.normalize("NFD", " ".join(text.split())):
        if character in _ACCENTS and pieces and pieces[-1].isalpha():
            pieces[-1] = f"{{\\{_ACCENTS[character]}{{{pieces[-1]}}}}}"
        elif character in _SPELLED:
            pieces.append(_SPELLED[character])
        elif character == "-" and pieces and pieces[-1].endswith("-"):
            pieces.append("{}-")  # two hyphens would make a dash
        elif character.isascii() and character.isprintable():
            pieces.append(character)
        else:
            pieces.append(f"{{[}}U+{ord(character):04X}{{]}}")
    return "".join(pieces)


class MathText(str):
    """A label from a Process, with mathematics between dollar signs. As a string it is plain."""

    source: str

    def __new__(cls, source: str) -> "MathText":
        symbols = {name: symbol for symbol, name in _SYMBOLS.items()} | {"sqrt": "√"}
        plain = re.sub(r"\\([A-Za-z]+)", lambda command: symbols.get(command[1], ""), source)
        label = super().__new__(cls, re.sub(r"[${}\\_]", "", plain))
        label.source = source
        return label

    def latex(self) -> str:
        """The label in LaTeX, with its mathematics as the Process wrote it."""
        parts = re.split(r"(\s*\$.*?\$\s*)", self.source)
        return "".join(part if "$" in part else latex(part) for part in parts)
