"""A run's posterior draws, as the futures of an operating model."""

import numpy as np
import xarray as xr
from jaxtyping import Float, Integer

from lobster_assess.compute.arrays import Array

# The name of each reference level in the closed loop, and in a run's draws.
_STORED_LEVELS = {
    "b_ref": "B_ref",
    "b_min": "B_min",
    "b_msy": "B_msy",
    "msy": "MSY",
    "b0": "B0",
    "ssb0": "SSB0",
    "ssb0_now": "SSB0_now",
    "ssb_msy": "SSB_msy",
}


class PosteriorDraws:
    """The draws of all chains, end to end. Future n takes draw n, and after the last draw they are taken again."""

    def __init__(self, draws: xr.Dataset) -> None:
        self.pooled = draws.stack(sample=("chain", "draw")).transpose("sample", ...)
        self.count: int = self.pooled.sizes["sample"]
        self._chain_and_draw = np.column_stack([self.pooled.chain, self.pooled.draw])

    def positions(self, numbers: Integer[Array, " future"]) -> Integer[Array, " future"]:
        """Return the position, among the pooled draws, of the draw that each future takes."""
        return numbers % self.count

    def keys(self, numbers: Integer[np.ndarray, " future"]) -> Integer[np.ndarray, "future 3"]:
        """Return each future's chain, draw and repeat. A draw's first future has the key that `project` gives it."""
        repeat = numbers // self.count
        return np.column_stack([self._chain_and_draw[self.positions(numbers)], repeat])

    def reference_levels(self, *names: str) -> dict[str, Float[np.ndarray, " draw"]]:
        """Return those of these reference levels that the run has, by draw."""
        stored = {name: _STORED_LEVELS[name] for name in names}
        return {name: self.pooled[stored[name]].to_numpy() for name in names if stored[name] in self.pooled}
