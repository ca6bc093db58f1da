"""The derivative of a Model's head by its polished weights θ, kept in factors."""

from typing import NamedTuple

from kperp.arrays import Tensor
from kperp.numerics.library import library_of, transposed


class Block(NamedTuple):
    """∂head[place, n]/∂θ[c, g] = of_place[place, c] · local[place, n, g], for a block of θ.

    A dense layer that reads the place alone has this shape: c is its input and g its output.
    Without `of_place`, `local` is the derivative itself. Both start with the replica's axis.
    """

    local: Tensor
    of_place: Tensor | None = None

    def dense(self) -> Tensor:
        """The derivative written out: (replicas, places, n, θ)."""
        if self.of_place is None:
            return self.local
        outer = self.of_place[:, :, None, :, None] * self.local[:, :, :, None]
        return library_of(outer).reshape(outer, (*outer.shape[:3], -1))

    def chained(self, by_head: Tensor) -> Tensor:
        """From derivatives (replicas, places, n, rows) by the head, to (replicas, θ, rows)."""
        xp = library_of(by_head)
        count, places, n, rows = by_head.shape
        if self.of_place is None:
            local = xp.reshape(self.local, (count, places * n, -1))
            return transposed(local) @ xp.reshape(by_head, (count, -1, rows))
        by_output = xp.reshape(transposed(self.local) @ by_head, (count, places, -1))
        return xp.reshape(transposed(self.of_place) @ by_output, (count, -1, rows))


class HeadJacobian:
    """∂head/∂θ, for the θ of one block after another. Each θ is in widths of its prior."""

    def __init__(self, *blocks: Block) -> None:
        self._blocks, self._library = blocks, library_of(blocks[0].local)
        self.size = sum(
            block.local.shape[-1] * (1 if block.of_place is None else block.of_place.shape[-1])
            for block in blocks
        )

    def dense(self) -> Tensor:
        """The derivative written out: (replicas, places, n, θ)."""
        return self._library.concatenate([block.dense() for block in self._blocks], axis=-1)

    def chained(self, by_head: Tensor) -> Tensor:
        """From derivatives (replicas, places, n, rows) by the head, to (replicas, θ, rows)."""
        return self._library.concatenate([block.chained(by_head) for block in self._blocks], axis=1)
