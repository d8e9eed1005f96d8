from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from lobster_assess.diagnostics.fit.residual_statistics import one_step_ahead_residuals, runs_test
from lobster_assess.diagnostics.fit.residual_tables import band_table


def test_the_runs_test_against_every_order():
    residuals = np.array([1, 2, 1, -1, -2, -1, -3, 1, -1, -2])
    every = [1 + np.count_nonzero(np.diff(np.isin(np.arange(10), above))) for above in combinations(range(10), 4)]
    assert runs_test(residuals) == pytest.approx((4, np.mean(every), np.mean(np.array(every) <= 4)))


def samples(shares, predicted, n):
    rows = pd.MultiIndex.from_product([range(len(shares)), range(len(predicted))], names=["year", "size"]).to_frame(
        False
    )
    return rows.assign(
        season=1, source="", sex="male", n=n, observed=shares.ravel(), predicted=np.tile(predicted, len(shares))
    )


@pytest.mark.parametrize("n", [4, 60])
def test_one_step_ahead_residuals_are_independent_and_normal_only_if_the_model_is_right(n):
    random, shares = np.random.default_rng(0), np.array([0.02, 0.2, 0.4, 0.25, 0.1, 0.03])
    observed = random.multinomial(n, shares, 800) / n
    right = one_step_ahead_residuals(samples(observed, shares, n), random)
    assert stats.kstest(right.residual, "norm").pvalue > 0.05
    assert abs(right.pivot(index="year", columns="size", values="residual").corr().loc[1, 2]) < 0.1
    assert one_step_ahead_residuals(samples(observed, shares, 5 * n), random).residual.std() > 1.5
    assert (
        one_step_ahead_residuals(samples(observed, np.roll(shares, 1), n), random).query("size == 1").residual.mean()
        > 1
    )


def test_one_sample_has_bands_by_size_as_well_as_by_year():
    rows = pd.DataFrame(
        {"data_set": "lengths_pot", "group": "male", "year": 2001, "size": [55, 65, 75], "residual": 0.5}
    )
    assert band_table(rows).by.tolist() == ["year", "size", "size", "size"]
