"""The NumPy arrays of the optimisers and the sampler, which hold a model's free parameters as one flat vector."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]  # Picks out some elements of a vector.

# A function to be minimised, which returns its value and its gradient, as SciPy takes them. Where the model is
# undefined, the value is infinite and the gradient is 0.
ValueAndGradient: TypeAlias = tuple[float, Vector]
ObjectiveFunction: TypeAlias = Callable[[Vector], ValueAndGradient]
