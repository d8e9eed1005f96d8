"""The other tests run with each call's annotations checked. These show that a wrong shape would fail them."""

import numpy as np
import pytest
from jaxtyping import TypeCheckError

from lobster_assess.mse.operating_models.error_distributions import continued_errors


def test_arguments_whose_axes_disagree_are_refused():
    three = np.ones(3)
    assert continued_errors(three, np.zeros((3, 5)), three, 0.5).shape == (3, 5)
    with pytest.raises(TypeCheckError, match="future"):
        continued_errors(three, np.zeros((1, 5)), three, 0.5)  # NumPy would broadcast this without a word.
