"""Backpropagation through `FilmNetwork.head`."""

from collections.abc import Iterator

from kperp.arrays import Tensor
from kperp.models.film import BLOCKS, FilmNetwork
from kperp.networks.stacked_backend import StackedBackend
from kperp.numerics.library import library_of, sigmoid, softplus


def by_outputs(
    network: FilmNetwork, backend: StackedBackend, by_head: Tensor
) -> Iterator[tuple[str, Tensor]]:
    """Each layer's name, and the derivative by its output: (replicas, places, n, outputs).

    `backend` has computed the head, and `by_head` is (replicas, places, n). Nothing is summed over
    the places or over n, so ones give the derivative of each entry of the head. The layers come
    from the last to the first, so that a caller can stop at those that it needs.
    """
    xp, (inputs, outputs, activated) = library_of(by_head), backend.trace
    gates, width = outputs["gates"], network.gate_width
    for_gains, for_shifts = gates[..., : BLOCKS * width], gates[..., BLOCKS * width :]
    gains = softplus(for_gains)

    def by_gate(by_inner: Tensor, factor: Tensor) -> Tensor:
        if width > 1:
            return by_inner * factor
        return xp.einsum("...w,...w->...", by_inner, factor)[..., None]

    yield "head", by_head[..., None]
    by_hidden, hidden = backend.back("head", by_head[..., None]), inputs["head"]
    by_gains: list[Tensor] = []
    by_shifts: list[Tensor] = []
    for n in reversed(range(BLOCKS)):
        first, second = f"block_{n}_a", f"block_{n}_b"
        by_sum = by_hidden * (1 - hidden * hidden)
        yield second, by_sum
        by_inner, bent = backend.back(second, by_sum), activated[first]
        by_gains.insert(0, by_gate(by_inner, bent))
        by_shifts.insert(0, by_gate(by_inner, xp.ones_like(bent[:1, :1, :1])))
        if n == 0:
            slopes = xp.concatenate([sigmoid(for_gains), 1 - xp.tanh(for_shifts) ** 2], axis=-1)
            yield from _context(network, backend, xp.concatenate(by_gains + by_shifts, -1) * slopes)
        by_first = by_inner * ((1 - bent * bent) * gains[..., n * width : (n + 1) * width])
        yield first, by_first
        by_hidden, hidden = by_sum + backend.back(first, by_first), inputs[first]
    yield "embedding", by_hidden * (1 - hidden * hidden)


def _context(
    network: FilmNetwork, backend: StackedBackend, by_output: Tensor
) -> Iterator[tuple[str, Tensor]]:
    """The same for the layers that make the gates, from the derivative by the gates."""
    yield "gates", by_output
    activation = network.settings.context_activation
    for name, reader in (("context_1", "gates"), ("context_0", "context_1")):
        by_output = backend.back(reader, by_output) * backend.slope(name, activation)
        yield name, by_output
