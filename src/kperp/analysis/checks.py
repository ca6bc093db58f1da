"""Values that a fit stores of its own TMDs, by which later code knows that it still gives them.

The TMDs of a stored fit are computed from its weights by whichever kperp opens it. A change to the
theory's code must not alter a published result unseen.
"""

import numpy as np

from kperp.arrays import Array
from kperp.theory.replicas import Replicas

# Of the first replica and of the last.
ENDS = np.array([0, -1])
# Each place pairs an x and a Q that the fitted points probe with one of these b, in GeV⁻¹.
_B = np.array([0.2, 0.7, 1.5, 3.0])


def check_places(replicas: Replicas, hadron: str) -> Array:
    """The x, b and Q of a few places across a hadron's data, of shape (3, places)."""
    probes = replicas.theory.probes_of(hadron).sort_values(["x", "Q"])
    chosen = probes.iloc[np.linspace(0, len(probes) - 1, len(_B)).astype(int)]
    return np.array([chosen["x"], _B, chosen["Q"]])


def check_values(replicas: Replicas, hadron: str, places: Array) -> Array:
    """f̃ of every parton at the places, of shape (partons, 2, places), in the end replicas."""
    # A plain `Replicas`, so that the calls of a subclass that checks them do not recur.
    # Weights that are still in their file cannot give a lone replica's row twice.
    ends = Replicas.part(replicas, np.unique(ENDS % len(replicas)), float).part(ENDS)
    tmds = ends.tmds(hadron)
    return np.array([tmds.b_space(pid, *places) for pid in ends.distribution(hadron).flavours])


def stored_checks(replicas: Replicas) -> dict[str, dict[str, Array]]:
    """What the group `checks` of a fit holds, for each hadron."""
    places = {hadron: check_places(replicas, hadron) for hadron in replicas.theory.distributions}
    return {
        hadron: {"places": where, "tmd_b": check_values(replicas, hadron, where)}
        for hadron, where in places.items()
    }
