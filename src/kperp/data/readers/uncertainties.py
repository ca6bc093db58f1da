"""Give each labelled error a role, and each row its uncorrelated and correlated errors."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from statistics import median

from kperp.config.datasets import Dataset
from kperp.data.readers.labels import Label, read_label
from kperp.data.readers.sizes import Errors
from kperp.data.readers.totals import TOLERANCE, names, without_sums
from kperp.data.table import MAX_ERRORS, Table, tidy
from kperp.errors import KperpError
from kperp.io.text import excerpt

MAX_ERROR_CELLS = 500_000


def check_error_count(rows: int, labels: Collection[str], name: str) -> None:
    """Refuse more errors than can be read in seconds."""
    if len(labels) > MAX_ERRORS:
        raise KperpError(f"{name} has more than the limit of {MAX_ERRORS} kinds of error")
    if rows * len(labels) > MAX_ERROR_CELLS:
        raise KperpError(f"{name} has more than the limit of {MAX_ERROR_CELLS:,} errors")


def assign_errors(
    table: Table,
    errors: list[Errors],
    dataset: Dataset,
    known: Mapping[str, str | Label] | None = None,
    move_syst: bool = True,
) -> list[float]:
    """Set the errors of `table.rows`. Returns the part of each that a matrix would correlate.

    A role comes from the entry's `errors`, else from what the format is `known` to mean, else
    from the label and the numbers. With `move_syst`, a fixed target's systematic error of one
    percentage is left to the entry's `syst`.
    """
    present = list(dict.fromkeys(label for row in errors for label in row))
    check_error_count(len(errors), present, str(dataset.location))
    chosen: dict[str, str] = dict(dataset.errors or {})
    for label in chosen.keys() - set(present):
        raise KperpError(
            f"{dataset.location}: `errors` names {excerpt(label)}, but the table has "
            f"{names(present) or 'no errors'}"
        )
    said = {label: (known or {}).get(label) or read_label(label) for label in present} | chosen
    given = {label: role for label, role in said.items() if isinstance(role, str)}
    labels = {label: kind for label, kind in said.items() if isinstance(kind, Label)}
    errors = [{k: size for k, size in row.items() if given.get(k) != "ignore"} for row in errors]
    norms = [k for k in present if given.get(k, k in labels and labels[k].kind) == "norm"]
    errors = without_sums(errors, labels, norms, table)

    roles = {}
    for label in present:
        if given.get(label) == "ignore":
            table.note(f"{excerpt(label)} is not used")
        elif any(label in row for row in errors):
            role = given.get(label) or _guess(label, labels[label], errors, table)
            role = "uncorrelated" if role == "syst" and not move_syst else role
            roles[label] = _settle(label, role, label in chosen, errors, table)
    # A matrix covers the errors with its role, or else all uncorrelated ones.
    covered = "matrix" if "matrix" in roles.values() else "uncorrelated"
    effect = {covered: "matrix" if dataset.matrices else "uncorrelated", None: "ignore"}
    table.roles = {label: effect.get(roles.get(label)) or roles[label] for label in present}
    return _fill(table, errors, roles, _held_norm(labels, roles, dataset, table))


def common_share(label: str, errors: list[Errors], table: Table, exact: bool) -> float | None:
    """The share of the value that an error is in every row, if there is one."""
    pairs = [(row.get(label), abs(r.value)) for row, r in zip(errors, table.rows, strict=True)]
    sizes = [(size, value) for size, value in pairs if size and value > 0]
    if not sizes or len(sizes) < sum(value > 0 for _, value in pairs):
        return None
    signs = {
        row[label].signed > 0 for row, r in zip(errors, table.rows, strict=True) if r.value > 0
    }
    if len(signs) > 1:
        return None
    shares = {float(f"{abs(size) / value:.6g}") for size, value in sizes}
    if len(shares) == 1:
        # One or two absolute errors are in proportion by chance.
        return shares.pop() if not exact or len(sizes) > 2 or sizes[0][0].percent else None
    share = median(abs(size) / value for size, value in sizes)
    close = all(
        abs(abs(size) - share * value) <= min(size.rounding, abs(size) / 4) + TOLERANCE * abs(size)
        for size, value in sizes
    )
    return float(f"{share:.3g}") if close and not exact else None


def _guess(name: str, label: Label, errors: list[Errors], table: Table) -> str:
    flips = any(row[name].signed < 0 for row in errors if name in row)
    # Only an error that moves the points together has a sign.
    shared = label.kind in ("correlated", "norm") or (flips and label.kind in ("sys", "other"))
    if label.kind == "norm" and common_share(name, errors, table, exact=False) is not None:
        return "norm"
    collider = any(row.collider for row in table.rows)
    if not shared and (label.kind == "other" or (collider and label.kind == "sys")):
        table.note(f"{excerpt(name)} is taken as uncorrelated, which its label does not say")
    if collider:
        return "correlated" if shared else "uncorrelated"
    if not flips and common_share(name, errors, table, exact=True) is not None:
        if shared:
            return "norm"
        if label.kind in ("sys", "uncorrelated") and re.search("(?i)sys", name):
            return "syst"
    if shared:
        table.note(
            f"{excerpt(name)} varies from point to point and is taken as uncorrelated; with "
            "`errors` it can be `correlated`, for `preset: global`"
        )
    return "uncorrelated"


def _settle(label: str, role: str, chosen: bool, errors: list[Errors], table: Table) -> str:
    """Move an error that is one percentage throughout to the entry's `norm` or `syst`."""
    if role not in ("norm", "syst"):
        return role
    share = common_share(label, errors, table, exact=False)
    if share is None and chosen:
        raise table.rows[0].refusal(
            f"{excerpt(label)} is not one percentage of every value, so it cannot be `norm`; "
            "make it `correlated`"
        )
    if share is None:
        return "correlated"
    table.stated[role] = tidy(math.hypot(table.stated.get(role, 0), share))
    table.note(f"{excerpt(label)} of {100 * share:g}% is not in `error`: it is for `{role}`")
    return role


def _held_norm(
    labels: dict[str, Label], roles: dict[str, str], dataset: Dataset, table: Table
) -> float:
    """The relative normalisation error that the uncorrelated errors hold."""
    norm = table.stated.get("norm", 0) if "norm" in roles.values() else 0
    used = {k: label for k, label in labels.items() if roles.get(k) == "uncorrelated"}
    held = dataset.included_norm
    if held is None and any(label.holds_norm for label in used.values()):
        held = norm
        if not norm:
            table.note("the error holds the normalisation error; `included_norm` takes it out")
    if held:
        table.stated.setdefault("norm", held)
        table.note(f"a normalisation error of {100 * held:g}% is taken out of `error`, for `norm`")
    for name, label in used.items():
        if held is None and norm and label.kind == "total" and label.holds_norm is None:
            table.note(
                f"{excerpt(name)} is assumed not to hold the normalisation error of "
                f"{100 * norm:g}%; if it does, set `included_norm`"
            )
    return held or 0.0


def _fill(table: Table, errors: list[Errors], roles: dict[str, str], held: float) -> list[float]:
    summed = [label for label, role in roles.items() if role in ("uncorrelated", "matrix")]
    covered = [label for label, role in roles.items() if role == "matrix"]
    shared = _column_names([label for label, role in roles.items() if role == "correlated"])
    if any(len(row.keys() & summed) > 1 for row in errors):
        table.note(f"the errors {names(summed)} are added in quadrature")
    if renamed := [label for label, name in shared.items() if label != f"corr_{name}"]:
        table.note(f"fully correlated among all points: {names(renamed)}")
    parts = []
    for n, (row, sizes) in enumerate(zip(table.rows, errors, strict=True)):
        found = [abs(sizes[label]) for label in summed if label in sizes]
        error = math.hypot(*found) if found else math.nan
        if held and error <= held * abs(row.value):
            raise row.refusal(f"the error {error:g} cannot hold {100 * held:g}% of {row.value:g}")
        if held:
            error = math.sqrt(error**2 - (held * row.value) ** 2)
        corr = {name: tidy(sizes[k].signed) for k, name in shared.items() if k in sizes}
        table.rows[n] = replace(row, error=tidy(error), corr=row.corr | corr)
        part = math.hypot(*(abs(sizes[label]) for label in covered if label in sizes))
        parts.append(part if covered else error)
    return parts


def _column_names(labels: list[str]) -> dict[str, str]:
    """Names for `corr_<name>` that stay distinct whatever their case and punctuation."""
    found = {label: label[5:] for label in labels if re.fullmatch(r"corr_[\w+-]+", label)}
    taken = {name.replace("_", "").lower() for name in found.values()}
    for label in [label for label in labels if label not in found]:
        words = re.findall("[a-z0-9]+", label.lower())
        idle = r"(corr?|correlated|err|error|uncertainty|c)"
        stem = "_".join(word for word in words if not re.fullmatch(idle, word))[:40] or "sys"
        name, count = stem, 1
        while name.replace("_", "") in taken:
            count += 1
            name = f"{stem}_{count}"
        taken.add(name.replace("_", ""))
        found[label] = name
    return {label: found[label] for label in labels}
