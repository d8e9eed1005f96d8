"""The check of priors, on a normal mean whose posterior and sensitivities are known."""

import numpy as np
import pytest
from scipy import stats

from lobster_assess.diagnostics.fit.power_scaling import ALL_DATA, PRIORS, check_priors, sensitivity_table


def finding_for(prior_sd, conflict):
    """The data alone give 0 with an SD of 1. The prior's mean is `conflict` SDs of the difference away."""
    prior_mean = conflict * np.hypot(prior_sd, 1)
    precision = 1 + prior_sd**-2
    quantiles = np.random.default_rng(0).permutation((np.arange(4000) + 0.5) / 4000).reshape(4, -1)
    draws = {"x": stats.norm.ppf(quantiles, prior_mean / prior_sd**2 / precision, precision**-0.5)}
    parts = {PRIORS: stats.norm.logpdf(draws["x"], prior_mean, prior_sd), ALL_DATA: stats.norm.logpdf(draws["x"])}
    return check_priors(sensitivity_table(draws, parts), draws, [])


@pytest.mark.parametrize(("prior_sd", "conflict"), [(0.15, 5), (0.1, 8), (1, 5), (7, 5), (10, 8)])
def test_a_conflict_is_found_whether_the_prior_is_tight_or_weak(prior_sd, conflict):
    assert not finding_for(prior_sd, conflict).passed


def test_a_weak_prior_that_agrees_bears_on_nothing():
    assert finding_for(5, 0.5).text == "Nothing is sensitive to the priors."


def test_a_tight_prior_that_agrees_is_no_conflict():
    finding = finding_for(0.2, 0.5)
    assert finding.passed
    assert "of which the data say little" in finding.text
