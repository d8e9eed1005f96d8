"""Statistics of draws, from ArviZ. No other module uses it, and its versions 0 and 1 both work here.

Arrays have the axes chain and draw.
"""

import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from unittest import mock

import numpy as np
import pandas as pd
import xarray as xr

# On import, ArviZ 0.23 announces its next version and records that in the user's cache, which may not be writable.
with (
    warnings.catch_warnings(),
    tempfile.TemporaryDirectory() as _scratch,
    mock.patch("platformdirs.user_cache_dir", return_value=_scratch),
):
    warnings.simplefilter("ignore", FutureWarning)
    import arviz

Draws = Mapping[str, np.ndarray]
_IS_OLD = arviz.__version__.startswith("0.")


@contextmanager
def _quietly() -> Iterator[None]:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


def comparable(chains: np.ndarray) -> np.ndarray:
    """One chain is compared with itself, in two halves."""
    return chains if len(chains) > 1 else chains[0, : chains.size // 2 * 2].reshape(2, -1)


def _stacked(draws: Draws) -> xr.Dataset:
    return xr.Dataset({"x": (("chain", "draw", "name"), np.stack(list(draws.values()), axis=-1))})


@_quietly()
def diagnostics(draws: Draws) -> pd.DataFrame:
    """Rank-normalised R-hat, and bulk and tail ESS. NaN where there are too few draws or chains."""
    stacked = _stacked(draws)
    columns = {
        "rhat": arviz.rhat(stacked).x.to_numpy() if stacked.sizes["chain"] > 1 else np.nan,
        "ess_bulk": arviz.ess(stacked, method="bulk").x.to_numpy(),
        "ess_tail": arviz.ess(stacked, method="tail", prob=(0.05, 0.95)).x.to_numpy(),
    }
    return pd.DataFrame(columns, index=list(draws))


@_quietly()
def quantile_errors(draws: Draws, share: float) -> np.ndarray:
    """The Monte Carlo standard error of a quantile."""
    return arviz.mcse(_stacked(draws), method="quantile", prob=share).x.to_numpy()


@_quietly()
def fraction_of_missing_information(energy: np.ndarray) -> np.ndarray:
    """BFMI, for each chain."""
    return np.asarray(arviz.bfmi(energy))


@_quietly()
def leave_one_out(log_likelihood: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By PSIS, for each observation on the last axis: its log predictive density when left out, and its Pareto k."""
    found = arviz.loo(_with_likelihood({"x": log_likelihood[..., 0]}, log_likelihood), pointwise=True, reff=1.0)
    return np.asarray(found.loo_i if _IS_OLD else found.elpd_i), np.asarray(found.pareto_k)


@_quietly()
def power_sensitivity(draws: Draws, log_density: np.ndarray) -> np.ndarray:
    """How much each quantity's distribution changes as a part of the posterior is raised to a power near 1."""
    data = _with_likelihood(draws, log_density[..., None])
    found = arviz.psens(data, component="likelihood") if _IS_OLD else arviz.psense(data, group="likelihood")
    return np.array([float(found[name]) for name in draws])


def _with_likelihood(draws: Draws, log_likelihood: np.ndarray) -> object:
    groups = {"posterior": dict(draws), "log_likelihood": {"y": log_likelihood}}
    return arviz.from_dict(**groups) if _IS_OLD else arviz.from_dict(groups)
