"""What each row of a table collides with: the target that its cells, or its data set, name."""

from kperp.config.datasets import Dataset
from kperp.data.collider import MIN_SQRT_S
from kperp.data.table import Row, Table
from kperp.data.targets import target
from kperp.errors import KperpError
from kperp.io.text import excerpt

# Tables round Z/A, or take it from the natural mixture of isotopes.
_SAME_Z_OVER_A = 0.01
_UNSET = Dataset.model_fields["z_over_a"].default


def canonical(name: str, where: str) -> str:
    """The usual spelling of a target's name, or "" for none. An error begins with `where`."""
    try:
        return target(name).name if name else ""
    except KperpError as error:
        raise KperpError(f"{where}: {error}") from None


def read_target(cell: str, source: str, dataset: Dataset, table: Table) -> str:
    """The target that a cell names. It may be unknown if the entry says what the target is."""
    try:
        return canonical(cell, source)
    except KperpError:
        if not dataset.target and dataset.z_over_a == _UNSET:
            raise
    table.note(f"the table's target, {excerpt(cell)}, is unknown; the entry's is used")
    return ""


def struck(row: Row, dataset: Dataset, table: Table) -> dict[str, str | float]:
    """The `target` and `z_over_a` of a row. A target that is known by Z/A alone has no name.

    The entry's `target` or `z_over_a` overrules the table's. With none of them, a row over a range
    of rapidity has a proton target.
    """
    name = _chosen_name(row, dataset, table) or _implied_name(row, dataset, table)
    if (row.observable == "ratio") != bool(row.reference):
        raise row.refusal("a `reference` and the observable `ratio` go together; give both")
    if row.reference and name in ("", row.reference):
        raise row.refusal(f"a ratio to {row.reference} needs another nucleus as its `target`")
    if not name:
        return {"target": "", "z_over_a": dataset.z_over_a}
    z_over_a = target(name).z_over_a
    is_given = dataset.z_over_a != _UNSET and abs(dataset.z_over_a - z_over_a) < _SAME_Z_OVER_A
    return {"target": name, "z_over_a": dataset.z_over_a if is_given else z_over_a}


def _chosen_name(row: Row, dataset: Dataset, table: Table) -> str:
    """The name that the entry or the row gives, unless the entry's Z/A contradicts it."""
    if dataset.target:
        name = canonical(dataset.target, f"{dataset.name}: target")
        if row.target and row.target != name:
            if any(other.target not in ("", row.target) for other in table.rows):
                raise row.refusal(
                    "the table has several targets, which the one `target` of its entry would "
                    "replace; leave that out"
                )
            table.note(f"the table's target is {row.target}, but the entry's {name} is used")
        return name
    if not row.target or abs(dataset.z_over_a - target(row.target).z_over_a) < _SAME_Z_OVER_A:
        return row.target
    if dataset.z_over_a == _UNSET or row.reference or row.collider:
        if dataset.z_over_a != _UNSET or (dataset.file and "z_over_a" in dataset.model_fields_set):
            table.note(f"Z/A is that of the table's `target`, not z_over_a = {dataset.z_over_a:g}")
        return row.target
    table.note(
        f"the table's target is {row.target}, but the entry's z_over_a = {dataset.z_over_a:g} "
        "is used"
    )
    return ""


def _implied_name(row: Row, dataset: Dataset, table: Table) -> str:
    if not row.collider:
        return dataset.built_in_target or ("p" if dataset.z_over_a == 1 else "")
    if dataset.z_over_a not in (1, _UNSET):
        raise row.refusal(
            f"rows over a range of rapidity have a proton target, but z_over_a = "
            f"{dataset.z_over_a:g}; name a nucleus with `target` instead"
        )
    target_matters = row.sqrt_s < MIN_SQRT_S or "z_over_a" in dataset.model_fields_set
    if target_matters and dataset.z_over_a != 1:
        table.note(
            f"z_over_a = {dataset.z_over_a:g} is not used: rows over a range of rapidity are "
            "taken to have a proton target; if that is right, set z_over_a to 1, or else name "
            "the `target`"
        )
    return "p"
