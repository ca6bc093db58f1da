"""Tell an error that sums others from its parts, by the numbers, so that nothing counts twice."""

import math

from kperp.data.readers.labels import Label
from kperp.data.readers.sizes import Errors
from kperp.data.table import Table
from kperp.errors import KperpError
from kperp.io.text import excerpt

# A total is usually rounded to two digits, apart from its parts.
TOLERANCE = 0.04


def names(labels: list[str]) -> str:
    """The first dozen labels, for a message."""
    return ", ".join(map(excerpt, labels[:12])) + (", …" if labels[12:] else "")


def _excess(row: Errors, total: str, parts: list[str]) -> int:
    """The sign of a total less its parts in quadrature; 0 within rounding."""
    sizes = [row[label] for label in (total, *parts) if label in row]
    slack = TOLERANCE * abs(sizes[0]) + 2 * min(size.rounding for size in sizes)
    # One-digit errors would otherwise pass for the sum of almost anything.
    slack = min(slack, 4 * TOLERANCE * abs(sizes[0]))
    difference = abs(sizes[0]) - math.hypot(*map(abs, sizes[1:]))
    return 0 if abs(difference) <= slack else int(math.copysign(1, difference))


def holds(rows: list[Errors], total: str, parts: list[str], partly: bool = False) -> bool:
    """Whether an error is its parts in quadrature or, with `partly`, at least that."""
    return all(_excess(row, total, parts) in ((0, 1) if partly else (0,)) for row in rows)


def unclear(source: str, doubt: str) -> KperpError:
    """The error that asks the user to give the columns their roles."""
    return KperpError(
        f"{source}: {doubt}; say what each is with `errors` (--error LABEL=ROLE): uncorrelated, "
        "correlated, norm or ignore"
    )


def without_sums(
    errors: list[Errors], labels: dict[str, Label], norms: list[str], table: Table
) -> list[Errors]:
    """The errors less those that others already hold. Only `labels` are open to question."""
    errors = [dict(row) for row in errors]
    # Subtotals go first, so that a grand total meets each part once.
    for total in sorted(labels, key=lambda label: labels[label].kind in ("total", "plain")):
        label = labels[total]
        if not (label.is_sum or label.kind in ("plain", "sys")):
            continue
        groups: dict[tuple[str, ...], list[int]] = {}
        for n, row in enumerate(errors):
            if total in row:
                groups.setdefault(tuple(other for other in row if other != total), []).append(n)
        for others, members in groups.items():
            rows = [errors[n] for n in members]
            source = table.rows[members[0]].source
            for held in _redundant(rows, total, list(others), labels, norms, source, table):
                for row in rows:
                    del row[held]
    return errors


def _redundant(
    rows: list[Errors],
    total: str,
    others: list[str],
    labels: dict[str, Label],
    norms: list[str],
    source: str,
    table: Table,
) -> list[str]:
    """Which of `total` and the errors beside it must go."""
    label = labels[total]
    kinds = {other: labels[other].kind if other in labels else "sys" for other in others}
    norm = [other for other in others if other in norms]
    parts = [other for other in others if other not in norms]
    if label.kind != "total":
        parts = [other for other in parts if kinds[other] != "total"]
    stat = [other for other in parts if kinds[other] in ("stat", "plain")]
    syst = [other for other in parts if other not in stat]
    alike = [other for other in parts if kinds[other] == label.kind]
    # Beside a statistical error alone, a total that is barely larger is still the one to keep.
    with_norm = [parts + norm] if norm else []
    candidates = {
        "total": [parts + norm, parts, syst + norm, syst] if syst else with_norm,
        "plain": [parts + norm, parts],
        "sys": [syst + norm, syst],
        "norm": [norm],
    }.get(label.kind, [alike])
    for candidate in candidates:
        # Two errors can be equal by chance, and neither says that it is a sum.
        enough = len(candidate) > 1 or (label.is_sum and candidate != norm)
        evident = label.is_sum or label.kind == "plain" or len(rows) > 2
        if enough and evident and candidate and holds(rows, total, candidate):
            table.note(f"{excerpt(total)} is not used: it is {names(candidate)} in quadrature")
            return [total]

    if label.kind == "total" and not syst and holds(rows, total, stat, partly=True):
        if stat:
            table.note(f"{excerpt(total)} is used, and not {names(stat)}, which it holds")
        return stat
    doubtful = {
        "total": parts,
        "plain": parts if label.is_sum else [other for other in stat if kinds[other] == "stat"],
        "sys": syst if label.is_sum else [],
        "norm": norm,
    }.get(label.kind, alike)
    if doubtful:
        raise unclear(
            source,
            f"{excerpt(total)} is not the sum in quadrature of {names(doubtful)}, so it is "
            "unclear whether it holds them",
        )
    return []
