"""The partons of a mixture of protons and neutrons, in terms of the proton's."""

# The name of the collinear set that holds the ratios R of all nuclei.
NUCLEAR = "nuclear"
_PARTNER = {1: 2, 2: 1, -1: -2, -2: -1}


def nucleon_partons(pid: int, z_over_a: float) -> dict[int, float]:
    """The share with which each of the proton's partons is this parton of the average nucleon.

    The neutron is the proton with u ↔ d, and `z_over_a` is the share of protons.
    """
    if pid not in _PARTNER:
        return {pid: 1.0}
    shares = {pid: z_over_a, _PARTNER[pid]: 1 - z_over_a}
    return {source: share for source, share in shares.items() if share}
