"""Write docs/reference.md from the commands' help and the docstrings: `make reference`."""

import inspect
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import click

import kperp
from kperp.analysis import intervals
from kperp.analysis.fit import Fit
from kperp.analysis.total import Total
from kperp.cli import main
from kperp.pdf import sets
from kperp.pdf.table import PdfTable
from kperp.resources import ROOT

PAGE = ROOT / "docs" / "reference.md"
_CONFIG_OPTIONS = ("configfile", "assignments", "settings")
_OF_A_FIT = (
    *("tmd", "tmd_b", "collins_soper", "collinear", "profile", "profile_b", "central_profile"),
    *("kernel", "moment", "moments", "sigma_k", "supported", "predict", "total"),
)
_CALLS = {
    "kperp": (kperp, ("load", "KperpError")),
    "fit": (Fit, _OF_A_FIT),
    "fit.total": (Total, ("predict", "of")),
    "kperp.analysis.intervals": (intervals, ("band", "probability")),
    "kperp.pdf.sets": (sets, ("load_pdf", "load_wide_pdf")),
    "pdf": (PdfTable, ("xf", "alpha_s")),
}


def _options(options: list[click.Option], context: click.Context) -> Iterator[str]:
    rows = []
    for option in options:
        record = option.get_help_record(context) or ("", "")
        names, meaning = (cell.replace("|", r"\|") for cell in record)
        rows.append(f"| `{names}` | {meaning} |")
    if rows:
        yield "\n".join(["| Option | Meaning |", "|---|---|", *rows])


def _commands() -> Iterator[str]:
    check = main.commands["check"]
    yield "## Commands"
    yield "Those marked `[CONFIG]` read `config.yaml`, and take these options:"
    shared = [own for own in check.params if isinstance(own, click.Option)]
    yield from _options(shared, click.Context(check))
    for name, command in sorted(main.commands.items()):
        context = click.Context(command)
        options = [own for own in command.params if isinstance(own, click.Option)]
        special = [own for own in options if own.name not in _CONFIG_OPTIONS]
        usage = [piece for own in command.params for piece in own.get_usage_pieces(context)]
        usage += ["[OPTIONS]"] * bool(special) + ["[CONFIG]"] * (special != options)
        yield f"### kperp {name}"
        yield " ".join(["    kperp", name, *usage])
        yield inspect.cleandoc(command.help or "")
        yield from _options(special, context)


def _signature(member: Any) -> str:
    if isinstance(member, property | cached_property | type):
        return ""
    parameters = inspect.signature(member).parameters.values()
    plain = [own.replace(annotation=own.empty) for own in parameters if own.name != "self"]
    return f"({', '.join(map(str, plain))})"


def _calls() -> Iterator[str]:
    yield "## Python"
    yield (
        "`fit` is what `kperp.load` returns, and `pdf` what `load_pdf` does. "
        "[api.md](api.md) gives the conventions, and a fit's attributes."
    )
    for prefix, (owner, names) in _CALLS.items():
        for name in names:
            member = getattr(owner, name)
            yield f"### `{prefix}.{name}{_signature(member)}`"
            yield inspect.cleandoc(member.__doc__)


def text() -> str:
    """The whole page."""
    opening = ["# Reference", "`make reference` writes this page from the code."]
    return "\n\n".join([*opening, *_commands(), *_calls()]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
