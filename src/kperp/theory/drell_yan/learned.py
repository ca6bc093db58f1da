"""The learned factor of trained replicas on the nodes of a tabulation."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.numerics.b_grid import b_grid
from kperp.theory.drell_yan.nodes import Nodes
from kperp.theory.tabulated_process import learned_factor

if TYPE_CHECKING:
    from kperp.theory.replicas import Replicas


def learned_on_nodes(
    replicas: "Replicas", nodes: Nodes, rows: slice = slice(None), mean_of_labels: bool = False
) -> Array:
    """The product N of both hadrons' factors, of shape (replicas in `rows`, nodes, b).

    With `mean_of_labels`, each hadron has the mean over its labels, whichever a node names.
    """
    product = np.ones((len(range(len(replicas))[rows]), len(nodes.Q), len(b_grid())))
    legs = (nodes.hadron1, nodes.label1, nodes.x1), (nodes.hadron2, nodes.label2, nodes.x2)
    for hadrons, label, x in legs:
        for hadron in pd.unique(hadrons):
            factor, at = learned_factor(replicas, hadron), hadrons == hadron
            if mean_of_labels:
                labels = np.unique(replicas.distribution(hadron).domain.grid.label)
                of_labels = [factor.on_grid(each, x[at], nodes.Q[at], rows) for each in labels]
                product[:, at] *= np.mean(of_labels, axis=0)
            else:
                product[:, at] *= factor.on_grid(label[at], x[at], nodes.Q[at], rows)
    return product
