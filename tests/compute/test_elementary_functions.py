"""The vectorised logarithm and exponential, against NumPy's."""

import jax
import numpy as np

from lobster_assess.compute import elementary_functions
from lobster_assess.compute.compilation import compiled


def test_they_match_numpy_over_the_whole_range_with_their_slopes():
    x = np.append(np.linspace(-700, 700, 20_001), np.random.default_rng(0).normal(size=5000))
    value, slope = compiled(jax.vmap(jax.value_and_grad(elementary_functions.exp)))(x)
    np.testing.assert_allclose([value, slope], [np.exp(x)] * 2, rtol=1e-15)
    positive = np.exp(x)
    value, slope = compiled(jax.vmap(jax.value_and_grad(elementary_functions.log)))(positive)
    np.testing.assert_allclose([value, slope], [np.log(positive), 1 / positive], rtol=1e-15)


def test_what_is_undefined_stays_so():
    assert np.isnan(compiled(elementary_functions.log)(np.array([0, -1, np.nan]))).all()
    low, undefined = compiled(elementary_functions.exp)(np.array([-1e9, np.nan]))
    assert 0 < low < 1e-300
    assert np.isnan(undefined)
