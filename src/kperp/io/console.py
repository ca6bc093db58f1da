"""Printing in a locale that lacks the symbols of physics."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "kperp.substitute"
_PLAIN = {
    **{"≤": "<=", "≥": ">=", "≈": "~", "≠": "!=", "±": "+-", "×": "x", "·": "*", "√": "sqrt "},
    **{"−": "-", "–": "-", "—": "-", "→": "->", "⟨": "<", "⟩": ">", "∞": "inf", "λ": "lambda"},
}


def substitute_unprintable() -> None:
    """From now on, print χ as chi and so on wherever the output's encoding lacks it."""
    codecs.register_error(_HANDLER, _substitute)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _substitute(error: UnicodeError) -> tuple[str | bytes, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    symbol, after = error.object[error.start], error.start + 1
    if "\udc80" <= symbol <= "\udcff":  # a byte of a file name that the locale could not decode
        return symbol.encode("ascii", "surrogateescape"), after
    return _PLAIN.get(symbol) or _spelled_out(symbol), after


def _spelled_out(symbol: str) -> str:
    name = unicodedata.name(symbol, "").split()
    if name[:1] == ["GREEK"] and name[-2] == "LETTER":
        return name[-1].lower() if symbol.islower() else name[-1].title()
    return unicodedata.normalize("NFKD", symbol).encode("ascii", "ignore").decode() or "?"
