"""Released attributes, which the classes that had them inherit from here."""

from typing import Any


class ReleasedConfig:
    """Of `kperp.config.run.Config`."""

    @property
    def evolved(self: Any) -> bool:
        """Whether the TMDs are those of the resummed theory."""
        return self.theory.order is not None


class ReleasedTheory:
    """Of `fit.theory`."""

    def network_inputs(self: Any, pid: int, x: Any, Q: Any) -> tuple[Any, Any]:
        """The first and the last input of an exported `slope` network, for this quark."""
        proton = self.setup.proton
        if not proton.domain.labels:
            return x, Q
        first, second = proton.places(pid, x, 1.0), proton.places(pid, 0.5, Q)
        return first.coordinate, second.label + 1.0
