"""Errors that several data sets share, because their entries name the same source.

A shared source is one nuisance, which moves each data set by that set's own error.
"""

from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from kperp.config.datasets import Dataset
from kperp.data.table import Table
from kperp.errors import KperpError
from kperp.features import CORRELATED_ERRORS
from kperp.theory.measurements import NORM_SOURCE, SHARED
from kperp.theory.process import Process


def with_shared_sources(
    points: pd.DataFrame, table: Table, dataset: Dataset, process: Process
) -> pd.DataFrame:
    """One data set's points, with the errors that its entry shares named after their sources.

    The column NORM_SOURCE names the source of the normalisation, and `corr_<error>` becomes
    `corr_<SHARED><source>`. It raises a KperpError if the points do not have such an error.
    """
    entry = f"datasets: {dataset.name}"
    for error in table.correlated():
        if error.startswith(SHARED):
            raise KperpError(
                f"{entry}: the name of the error {error!r} is reserved; rename the column, and "
                "share it with `corr_sources`"
            )
    if dataset.norm_source:
        if not points["norm"].any():
            raise KperpError(
                f"{entry} has no normalisation error for `norm_source` to share: give its size as "
                "`norm`. A normalised spectrum has none"
            )
        if points.filter(["reference"]).any(axis=None):
            raise KperpError(
                f"{entry} has ratios, with a normalisation for each target, so `norm_source` "
                "cannot name one; share a correlated error with `corr_sources`"
            )
        points = points.assign(**{NORM_SOURCE: SHARED + dataset.norm_source})
    sources = dataset.corr_sources or {}
    if sources and CORRELATED_ERRORS not in process.provides:
        raise KperpError(
            f"{entry}: `corr_sources` has no meaning here, since this fit uses no correlated "
            f"errors; {CORRELATED_ERRORS.remedy}"
        )
    for error in sources:
        if error not in table.correlated():
            raise KperpError(
                f"{entry}: `corr_sources` names the correlated error {error!r}, but its table has "
                f"{', '.join(map(repr, table.correlated()[:10])) or 'none'}"
            )
    renamed = {f"corr_{error}": f"corr_{SHARED}{source}" for error, source in sources.items()}
    return points.rename(columns=renamed)


def lone_sources(datasets: Sequence[Dataset]) -> list[str]:
    """A warning for each source that only one entry names, as happens if it is misspelt.

    It is no error, since a study may leave the other data set out.
    """
    users = defaultdict(list)
    for dataset in datasets:
        for source in dataset.sources():
            users[source].append(dataset.name)
    return [
        f"{names[0]}: no other data set names the source {source!r}, so it is shared with none"
        for source, names in users.items()
        if len(names) == 1
    ]
