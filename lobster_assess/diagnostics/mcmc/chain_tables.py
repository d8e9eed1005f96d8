"""The tables from which the figures of chains are drawn."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float
from scipy import stats

from lobster_assess.assessment.quantiles import QUANTILES
from lobster_assess.inference.mcmc.draw_statistics import Draws, comparable

_PARAMETERS_SHOWN = 6
_LONGEST_TRACE = 1000  # A longer chain is thinned to this many draws or fewer.
_RANK_BINS = 20
_ENERGY_BINS = 40
_RUNNING_STAGES = 50


def trace_tables(
    draws: Draws, worst_first: Sequence[str], status_names: Sequence[str], diverging: Bool[np.ndarray, "chain draw"]
) -> dict[str, pd.DataFrame]:
    """Return the traces, rank histograms and running quantiles of the worst few parameters and of stock status."""
    shown = {name: draws[name] for name in (*worst_first[:_PARAMETERS_SHOWN], *status_names)}
    ranks = [_rank_histograms(comparable(chains)).assign(name=name) for name, chains in shown.items()]
    running = [_running_quantiles(chains).assign(name=name) for name, chains in shown.items()]
    return {"traces": _traces(shown, diverging), "ranks": pd.concat(ranks), "running_quantiles": pd.concat(running)}


def energy_histograms(energy: Float[np.ndarray, "chain draw"]) -> pd.DataFrame:
    """Return the densities of the centred energy and of its change from draw to draw, which should be about as wide."""
    levels = energy - energy.mean()
    changes = np.diff(energy)
    edges = np.histogram_bin_edges(np.append(levels, changes), _ENERGY_BINS)
    level_density, _ = np.histogram(levels, edges, density=True)
    change_density, _ = np.histogram(changes, edges, density=True)
    return pd.DataFrame({"energy": (edges[1:] + edges[:-1]) / 2, "levels": level_density, "changes": change_density})


def _traces(draws: Draws, diverging: Bool[np.ndarray, "chain draw"]) -> pd.DataFrame:
    """Return a row for each of the thinned draws, and for every draw that diverged."""
    _, length = diverging.shape
    thinning = math.ceil(length / _LONGEST_TRACE)
    is_kept = (np.arange(length) % thinning == 0) | diverging
    chain, draw = np.nonzero(is_kept)
    kept_draws = {name: chains[is_kept] for name, chains in draws.items()}
    return pd.DataFrame({"chain": chain, "draw": draw, **kept_draws, "diverging": diverging[is_kept]})


def _rank_histograms(chains: Float[np.ndarray, "chain draw"]) -> pd.DataFrame:
    """Return the share of each chain that falls in each twentieth of all the draws. It is level if the chains agree."""
    ranks = stats.rankdata(chains).reshape(chains.shape)
    bins = ((ranks - 0.5) * _RANK_BINS // chains.size).astype(int)
    midpoints = (np.arange(_RANK_BINS) + 0.5) / _RANK_BINS
    histograms = []
    for index, bins_of_chain in enumerate(bins):
        shares = np.bincount(bins_of_chain, minlength=_RANK_BINS) / len(bins_of_chain)
        histograms.append(pd.DataFrame({"chain": index, "quantile": midpoints, "share": shares}))
    return pd.concat(histograms)


def _running_quantiles(chains: Float[np.ndarray, "chain draw"]) -> pd.DataFrame:
    """Return each chain's quantiles over its first draws, at evenly spaced lengths from the second stage on."""
    stages = np.linspace(0, chains.shape[1], _RUNNING_STAGES + 1)[2:]
    lengths = np.unique(stages.astype(int).clip(min=1))
    rows = []
    for index, chain in enumerate(chains):
        for length in lengths:
            quantiles = np.quantile(chain[:length], list(QUANTILES.values()))
            rows.append({"chain": index, "draws": length, **dict(zip(QUANTILES, quantiles, strict=True))})
    return pd.DataFrame(rows)
