"""Arrays over size. That axis is padded to fill the processor's vectors, with bins that no animal can grow into."""

import numpy as np
from jaxtyping import ArrayLike, Float

from lobster_assess.compute.arrays import Array
from lobster_assess.stock.length.schema import LengthSettings
from lobster_assess.stock.length.size_bins import bin_edges, midpoints

_VECTOR_WIDTH = 4


def padded(by_size: Float[Array, "... bins"], fill: float = 0.0) -> Float[Array, "... size"]:
    spare = -by_size.shape[-1] % _VECTOR_WIDTH
    return np.concatenate([by_size, np.full((*by_size.shape[:-1], spare), fill)], axis=-1)


def legal_share(limit: ArrayLike, settings: LengthSettings) -> Float[Array, "... size"]:
    """L = 1 where the midpoint is strictly above the limit, or else the share of the bin that is above it."""
    limit = np.asarray(limit, float)[..., None]
    if settings.fishery.size_limit_rule == "midpoint":
        return (midpoints(settings.sizes) > limit) * 1.0
    return np.clip((bin_edges(settings.sizes)[1:] - limit) / settings.sizes.width, 0, 1)
