"""The sinh-arcsinh transform (Jones and Pewsey 2009, Biometrika 96), which straightens the posterior's ridges.

The data see sums of recruitments, not of their logarithms, and selectivity at a size, not its peak and width. So ridges
that are straight on some scale are curved on the sampler's. Warm-up learns that scale, as a smooth, increasing
transform of each coordinate. The posterior is unchanged, since the sampler's density carries the Jacobian.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from lobster_assess.compute.arrays import Array, array_module
from lobster_assess.inference.vectors import Vector

_WIDTH_IN_SDS = 2.5  # Further out than this, the transform's slope settles.


class TransformedPoints(NamedTuple):
    """The transform of each coordinate x, with its derivatives."""

    value: Float[Array, "*draws sampled"]  # u.
    slope: Float[Array, "*draws sampled"]  # du / dx.
    log_slope_gradient: Float[Array, "*draws sampled"]  # d ln(slope) / dx.


class PointsWithGradients(NamedTuple):
    """Points, and the gradient of the potential energy at each, on one scale."""

    points: Float[Array, "*draws sampled"]
    gradients: Float[Array, "*draws sampled"]


class SinhArcsinh(NamedTuple):
    """The transform of each coordinate x to u, which has a slope of 1 at the centre.

        u = width (sinh(tail asinh((x - centre) / width) + skew) - sinh(skew)) / (tail cosh(skew))

    Its methods take NumPy's arrays or JAX's.
    """

    centre: Float[Array, " sampled"]
    width: Float[Array, " sampled"]
    skew: Float[Array, " sampled"]  # 0 for a symmetric transform.
    tail: Float[Array, " sampled"]  # Above 1 it stretches the tails, and below 1 it shrinks them.

    @classmethod
    def linear(cls, centre: Vector, sd: Vector) -> "SinhArcsinh":
        """Return the transform u = x - centre, with a width that suits draws of this SD."""
        return cls(centre=centre, width=_WIDTH_IN_SDS * sd, skew=np.zeros_like(sd), tail=np.ones_like(sd))

    def forward(self, x: Float[Array, "*draws sampled"]) -> TransformedPoints:
        """Return u, with its derivatives."""
        xp = array_module(x)
        standardised = (x - self.centre) / self.width
        hypotenuse = xp.sqrt(1 + standardised**2)
        cosh_skew = xp.cosh(self.skew)
        sinh = xp.sinh(self.tail * xp.arcsinh(standardised) + self.skew)
        cosh = xp.sqrt(1 + sinh**2)
        return TransformedPoints(
            value=self.width * (sinh - xp.sinh(self.skew)) / (self.tail * cosh_skew),
            slope=cosh / (cosh_skew * hypotenuse),
            log_slope_gradient=(self.tail * sinh / cosh - standardised / hypotenuse) / (hypotenuse * self.width),
        )

    def inverse(self, u: Float[Array, "*draws sampled"]) -> Float[Array, "*draws sampled"]:
        """Return the x that is transformed to `u`."""
        xp = array_module(u)
        inner = xp.arcsinh(u * self.tail * xp.cosh(self.skew) / self.width + xp.sinh(self.skew))
        return self.centre + self.width * xp.sinh((inner - self.skew) / self.tail)

    def forward_with_gradients(
        self, x: Float[Array, "*draws sampled"], gradients: Float[Array, "*draws sampled"]
    ) -> PointsWithGradients:
        """Return u, and the gradient against u of the potential energy with its Jacobian, from that against x."""
        transformed = self.forward(x)
        return PointsWithGradients(transformed.value, (gradients + transformed.log_slope_gradient) / transformed.slope)
