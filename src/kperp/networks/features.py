"""Fixed rescalings that bring fixed-target kinematics to order one."""

from kperp.arrays import Tensor
from kperp.networks.layers import Backend


def scaled_x(backend: Backend, x: Tensor) -> Tensor:
    """2 ln(x / 0.3). Stored weights depend on it: see NETWORK_VERSION."""
    return backend.apply("log", x / 0.3) * 2.0


def scaled_mass(backend: Backend, Q: Tensor) -> Tensor:
    """2 ln(Q / 8 GeV). Stored weights depend on it: see NETWORK_VERSION."""
    return backend.apply("log", Q / 8.0) * 2.0
