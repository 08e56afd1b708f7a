"""Each lane runs a chain of its own, so a chain of a result is spliced from several subchains."""

import math
from dataclasses import dataclass

import numpy as np

from ..compiled.functions import Array
from ..compiled.vector_ir import WIDTH


@dataclass(frozen=True)
class Splicing:
    chains: int
    draws: int
    """In each chain."""

    @property
    def per_chain(self) -> int:
        return max(1, WIDTH // self.chains)

    @property
    def count(self) -> int:
        """Whole blocks, so the last few may belong to no chain."""
        return WIDTH * math.ceil(self.chains / WIDTH)

    @property
    def length(self) -> int:
        return math.ceil(self.draws / self.per_chain)

    def spliced(self, trace: Array) -> Array:
        """From (rows, subchains, at least `length`) to (rows, chains, draws), thinning evenly.

        The subchains' early halves come first, so that split R-hat still compares early draws with late ones.
        """
        if trace.shape[2] > self.length:
            trace = trace.take(np.arange(1, self.length + 1) * trace.shape[2] // self.length - 1, axis=2)
        used = trace[:, : self.chains * self.per_chain].reshape(len(trace), self.chains, self.per_chain, -1)
        half, out = self.length // 2, np.empty((*used.shape[:2], self.per_chain * self.length), trace.dtype)
        early, late = out[:, :, : self.per_chain * half], out[:, :, self.per_chain * half :]
        # Splitting a contiguous axis gives a view, so each draw is copied once.
        early.reshape(*used.shape[:3], -1)[:] = used[..., :half]
        late.reshape(*used.shape[:3], -1)[:] = used[..., half:]
        return out[:, :, : self.draws]
