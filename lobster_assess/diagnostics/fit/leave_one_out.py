"""The check for influential observations, by Pareto-smoothed leave-one-out cross-validation (PSIS-LOO).

An observation's Pareto k is high if the posterior would be very different without it (Vehtari, Gelman and Gabry 2017,
Statistics and Computing 27: 1413-1432).
"""

import numpy as np
import pandas as pd
from jaxtyping import Float
from scipy import special

from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.data_sets import is_catch
from lobster_assess.diagnostics.findings import Finding, ReviewPart
from lobster_assess.diagnostics.refits.variants import Variant
from lobster_assess.diagnostics.wording import data_set_title, join_names
from lobster_assess.inference.mcmc import draw_statistics

_HIGH_K = 0.7  # An observation above this is named, and the stock is refitted without it.
_EXTREME_K = 1.0  # An observation above this fails the check, whatever its effect on stock status.
_MOST_LISTED = 10
_SMALLEST_RANGE = 1e-9  # A log likelihood that varies by less over the draws is taken as constant.
_NOTE_ON_CATCHES = (
    "Catches are left out of the check of influential observations, as without one its year's F would be unknown."
)


def review_influence(base: BaseCase, log_likelihood: Float[np.ndarray, "chain draw observation"]) -> ReviewPart:
    """Return the check for influential observations, with the tables of PSIS-LOO by data set and of the highest k."""
    observations = base.observations.rows
    is_judged = ~is_catch(base.stock, observations).to_numpy()
    notes = [] if is_judged.all() else [_NOTE_ON_CATCHES]
    pointwise = _pointwise_table(observations[is_judged], log_likelihood[..., is_judged])
    tables = {"loo": _totals_by_data_set(pointwise), "influential": pointwise.nlargest(_MOST_LISTED, "k")}
    return ReviewPart(findings=[_check_influence(base, pointwise)], tables=tables, notes=notes)


def _pointwise_table(
    observations: pd.DataFrame, log_likelihood: Float[np.ndarray, "chain draw observation"]
) -> pd.DataFrame:
    """Return each observation's expected log predictive density (elpd), effective parameters (p_loo) and Pareto k.

    p_loo = log(mean likelihood over the draws) - elpd
    """
    has_likelihood = np.ptp(log_likelihood, axis=(0, 1)) > _SMALLEST_RANGE  # A sample with no weight has none.
    log_likelihood = log_likelihood[..., has_likelihood]
    elpd, pareto_k = draw_statistics.leave_one_out(log_likelihood)
    draw_count = log_likelihood[..., 0].size
    log_mean_likelihood = special.logsumexp(log_likelihood, axis=(0, 1)) - np.log(draw_count)
    rows = observations.loc[has_likelihood, ["data_set", "observation"]]
    return rows.assign(elpd=elpd, p_loo=log_mean_likelihood - elpd, k=pareto_k)


def _totals_by_data_set(pointwise: pd.DataFrame) -> pd.DataFrame:
    """Return each data set's total elpd with its standard error, its p_loo, and its highest and its count of high k."""
    groups = pointwise.assign(is_high=pointwise.k > _HIGH_K).groupby("data_set", sort=False)
    columns = {
        "n": groups.size(),
        "elpd": groups.elpd.sum(),
        "elpd_se": groups.elpd.std() * np.sqrt(groups.size()),
        "p_loo": groups.p_loo.sum(),
        "max_k": groups.k.max(),
        "high_k": groups.is_high.sum(),
    }
    return pd.DataFrame(columns).reset_index()


def _check_influence(base: BaseCase, pointwise: pd.DataFrame) -> Finding:
    """Return whether any observations sway the posterior, judged by their k and by a refit without them."""
    check = "Influential observations"
    influential = pointwise[pointwise.k > _HIGH_K].sort_values("k", ascending=False)
    if influential.empty:
        text = (
            f"No observation sways the posterior alone: the highest Pareto k is {pointwise.k.max():.2f} (any above "
            f"{_HIGH_K} would be named)."
        )
        return Finding(check=check, passed=True, text=text)

    names = join_names(
        f"{data_set_title(row.data_set)} {row.observation} (k = {row.k:.2f})" for row in influential.itertuples()
    )
    fit = base.refitter.try_fit(Variant(base.stock, omitted_rows=tuple(influential.index)))
    effect = base.effect_of("Without that data", fit)
    # Among thousands of sound observations, an estimate of k is often a little above the limit by chance.
    if influential.k.max() <= _EXTREME_K and effect.matters == "little":
        text = f"The posterior leans on {names}, but without that data status moves by only {effect.size:.1%}."
        return Finding(check=check, passed=True, text=text)
    text = f"The posterior leans hard on {names}. Check {'them' if len(influential) > 1 else 'it'} for errors."
    return Finding(check=check, passed=False, text=text, effect=effect)
