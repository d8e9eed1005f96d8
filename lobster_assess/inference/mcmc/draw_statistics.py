"""Statistics of draws, from ArviZ. No other module uses ArviZ, and its versions 0 and 1 both work here."""

import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias  # noqa: TID251
from unittest import mock

import numpy as np
import pandas as pd
import xarray as xr
from jaxtyping import Float, Shaped

# On import, ArviZ 0.23 announces its next version and records that in the user's cache, which may not be writable.
with (
    warnings.catch_warnings(),
    tempfile.TemporaryDirectory() as _scratch,
    mock.patch("platformdirs.user_cache_dir", return_value=_scratch),
):
    warnings.simplefilter("ignore", FutureWarning)
    import arviz

Draws: TypeAlias = Mapping[str, np.ndarray]  # Each quantity by name, with the axes chain and draw.
_ArvizData: TypeAlias = Any  # An InferenceData in ArviZ 0, which ArviZ 1 replaces with xarray's DataTree.

_IS_ARVIZ_0 = arviz.__version__.startswith("0.")
_TAIL_QUANTILES = (0.05, 0.95)


class LeaveOneOut(NamedTuple):
    """How well each observation is predicted from all the others."""

    elpd: Float[np.ndarray, " observation"]  # Its log predictive density when it is left out.
    pareto_k: Float[np.ndarray, " observation"]  # Above 0.7, that estimate is unreliable.


@contextmanager
def _quietly() -> Iterator[None]:
    """Silence ArviZ's warnings. The callers judge the results, and warn in their own words."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


def comparable(chains: Shaped[np.ndarray, "chain draw"]) -> Shaped[np.ndarray, "_ _"]:
    """Return two or more chains that can be compared with each other. A single chain is split into halves."""
    if len(chains) > 1:
        return chains
    half = chains.size // 2
    return chains[0, : 2 * half].reshape(2, -1)


@_quietly()
def diagnostics(draws: Draws) -> pd.DataFrame:
    """Return rank-normalised R-hat, and bulk and tail ESS (Vehtari et al. 2021, Bayesian Analysis 16).

    The table has a row for each quantity, with NaN where there are too few draws or chains.
    """
    stacked = _as_one_variable(draws)
    columns = {
        "rhat": arviz.rhat(stacked).x.to_numpy() if stacked.sizes["chain"] > 1 else np.nan,
        "ess_bulk": arviz.ess(stacked, method="bulk").x.to_numpy(),
        "ess_tail": arviz.ess(stacked, method="tail", prob=_TAIL_QUANTILES).x.to_numpy(),
    }
    return pd.DataFrame(columns, index=list(draws))


@_quietly()
def quantile_errors(draws: Draws, share: float) -> Float[np.ndarray, " quantity"]:
    """Return the Monte Carlo standard error of each quantity's quantile that has this `share` of the draws below it."""
    return arviz.mcse(_as_one_variable(draws), method="quantile", prob=share).x.to_numpy()


@_quietly()
def fraction_of_missing_information(energy: Float[np.ndarray, "chain draw"]) -> Float[np.ndarray, " chain"]:
    """Return each chain's Bayesian fraction of missing information, or BFMI (Betancourt 2016, arXiv 1604.00695)."""
    return np.asarray(arviz.bfmi(energy))


@_quietly()
def leave_one_out(log_likelihood: Float[np.ndarray, "chain draw observation"]) -> LeaveOneOut:
    """Return leave-one-out cross-validation, by Pareto-smoothed importance sampling.

    See Vehtari, Gelman and Gabry (2017, Statistics and Computing 27).
    """
    unread_posterior = {"x": log_likelihood[..., 0]}  # ArviZ needs one, for the numbers of chains and draws.
    result = arviz.loo(_with_likelihood(unread_posterior, log_likelihood), pointwise=True, reff=1.0)
    elpd = result.loo_i if _IS_ARVIZ_0 else result.elpd_i
    return LeaveOneOut(elpd=np.asarray(elpd), pareto_k=np.asarray(result.pareto_k))


@_quietly()
def power_sensitivity(draws: Draws, log_density: Float[np.ndarray, "chain draw"]) -> Float[np.ndarray, " quantity"]:
    """Return how much each quantity's distribution changes as a part of the posterior is raised to a power near 1.

    `log_density` is the log of that part, such as the priors, at each draw. The method is power-scaling (Kallioinen et
    al. 2024, Statistics and Computing 34).
    """
    data = _with_likelihood(draws, log_density[..., None])
    result = arviz.psens(data, component="likelihood") if _IS_ARVIZ_0 else arviz.psense(data, group="likelihood")
    return np.array([float(result[name]) for name in draws])


def _as_one_variable(draws: Draws) -> xr.Dataset:
    return xr.Dataset({"x": (("chain", "draw", "name"), np.stack(list(draws.values()), axis=-1))})


def _with_likelihood(draws: Draws, log_likelihood: Float[np.ndarray, "chain draw observation"]) -> _ArvizData:
    groups = {"posterior": dict(draws), "log_likelihood": {"y": log_likelihood}}
    return arviz.from_dict(**groups) if _IS_ARVIZ_0 else arviz.from_dict(groups)
