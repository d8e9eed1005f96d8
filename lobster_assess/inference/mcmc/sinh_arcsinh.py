"""A smooth, rising map of each coordinate, which straightens the posterior's ridges.

The data see sums of recruitments, not of their logarithms, and selectivity at a size, not its peak and width. So ridges
that are straight on some scale are curved on the sampler's. Warm-up learns that scale. The posterior is unchanged,
since the sampler's density carries the Jacobian.
"""

from typing import Any, NamedTuple

import numpy as np

_REACH = 2.5  # In standard deviations. Further out than this, the map's slope settles.


class Warp(NamedTuple):
    """u = width (sinh(tail asinh((x - centre) / width) + skew) - sinh(skew)) / (tail cosh(skew)).

    It is the sinh-arcsinh family, with a slope of 1 at the centre. `xp` is NumPy, or JAX's.
    """

    centre: Any
    width: Any
    skew: Any
    tail: Any

    @classmethod
    def straight(cls, centre: np.ndarray, sd: np.ndarray) -> "Warp":
        return cls(centre, _REACH * sd, np.zeros_like(sd), np.ones_like(sd))

    def forward(self, x: Any, xp: Any = np) -> tuple[Any, Any, Any]:
        """u, its slope, and the slope of the log of that."""
        t = (x - self.centre) / self.width
        root, level = xp.sqrt(1 + t**2), xp.cosh(self.skew)
        sinh = xp.sinh(self.tail * xp.arcsinh(t) + self.skew)
        cosh = xp.sqrt(1 + sinh**2)
        u = self.width * (sinh - xp.sinh(self.skew)) / (self.tail * level)
        return u, cosh / (level * root), (self.tail * sinh / cosh - t / root) / (root * self.width)

    def inverse(self, u: Any, xp: Any = np) -> Any:
        inner = xp.arcsinh(u * self.tail * xp.cosh(self.skew) / self.width + xp.sinh(self.skew))
        return self.centre + self.width * xp.sinh((inner - self.skew) / self.tail)

    def carried(self, x: Any, gradient: Any, xp: Any = np) -> tuple[Any, Any]:
        """u, and the gradient there of the potential with its Jacobian."""
        u, slope, bend = self.forward(x, xp)
        return u, (gradient + bend) / slope
