"""The data of the figures of chains."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from lobster_assess.assessment.status_indicators import QUANTILES
from lobster_assess.inference.mcmc.draw_statistics import Draws, comparable

_WORST, _MOST_DRAWS, _BINS, _STAGES = 6, 1000, 20, 50


def of_worst(
    draws: Draws, worst: Sequence[str], status: Sequence[str], diverging: np.ndarray
) -> dict[str, pd.DataFrame]:
    """Of the first few parameters, and then of stock status."""
    shown = {name: draws[name] for name in dict.fromkeys((*worst[:_WORST], *status))}
    chain, draw = np.indices(diverging.shape)
    kept = (draw % -(-diverging.shape[1] // _MOST_DRAWS) == 0) | diverging
    columns: dict[str, Any] = {"chain": chain, "draw": draw, **shown, "diverging": diverging}
    return {
        "traces": pd.DataFrame({name: own[kept] for name, own in columns.items()}),
        "ranks": pd.concat(_ranks(comparable(own)).assign(name=name) for name, own in shown.items()),
        "running_quantiles": pd.concat(_running(own).assign(name=name) for name, own in shown.items()),
    }


def _ranks(chains: np.ndarray) -> pd.DataFrame:
    """The share of each chain that falls in each twentieth of all the draws."""
    bins = ((stats.rankdata(chains).reshape(chains.shape) - 0.5) * _BINS // chains.size).astype(int)
    middles = (np.arange(_BINS) + 0.5) / _BINS
    return pd.concat(
        pd.DataFrame({"chain": at, "quantile": middles, "share": np.bincount(own, minlength=_BINS) / len(own)})
        for at, own in enumerate(bins)
    )


def _running(chains: np.ndarray) -> pd.DataFrame:
    ends = np.unique(np.linspace(0, chains.shape[1], _STAGES + 1)[2:].astype(int).clip(min=1))
    return pd.DataFrame(
        {"chain": at, "draws": end, **dict(zip(QUANTILES, np.quantile(own[:end], [*QUANTILES.values()]), strict=True))}
        for at, own in enumerate(chains)
        for end in ends
    )


def energy(by_chain: np.ndarray) -> pd.DataFrame:
    levels, changes = by_chain - by_chain.mean(), np.diff(by_chain)
    edges = np.histogram_bin_edges(np.append(levels, changes), 2 * _BINS)
    levels, changes = (np.histogram(own, edges, density=True)[0] for own in (levels, changes))
    return pd.DataFrame({"energy": (edges[1:] + edges[:-1]) / 2, "levels": levels, "changes": changes})
