"""The decision table: the projected status of the stock at each catch, and the probabilities that managers ask for."""

from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from lobster_assess.assessment.quantiles import posterior_quantiles
from lobster_assess.assessment.status_indicators import RATIOS_WITH_PROBABILITIES, OpenGround, status_indicators

TAKEN_IN_FULL = 0.99  # A catch counts as taken if this share of it is.
_SPAWNING_LIMITS = (20, 10)  # Percentages of SSB0: New Zealand's soft and hard limits.
_ROUNDING_ERROR = 1e-9
_WITH_QUANTILES = ("B_projected", "B_projected_over_B_current", "B_projected_over_B_ref", "U_projected")


def event_probabilities(indicators: xr.Dataset, ground: OpenGround) -> xr.Dataset:
    """Return the share of draws in which each event holds, such as `p_B_current_above_B_ref`.

    `indicators` has the axes chain and draw, and includes the projected ones. A probability is NaN where its two sides
    are one and the same quantity.
    """
    events = {}
    for ratio in RATIOS_WITH_PROBABILITIES:
        if ratio.indicator in indicators and ratio.level in indicators:
            threshold = ground.share(ratio.indicator, ratio.level) * indicators[ratio.level]
            events[f"p_{ratio.indicator}_above_{ratio.level}"] = indicators[ratio.indicator] > threshold
    for level, name, percent in product(("SSB0", "SSB0_now"), ("SSB", "SSB_projected"), _SPAWNING_LIMITS):
        if level in indicators:
            threshold = percent / 100 * ground.share(name, level) * indicators[level]
            events[f"p_{name}_below_{percent}_percent_{level}"] = indicators[name] < threshold
    probabilities = xr.Dataset(events).mean(("chain", "draw"))

    # A projection of one year ends before its first catch, where rounding alone would decide which side is larger.
    relative_change = abs(indicators.B_projected / indicators.B_current - 1)
    is_same = (relative_change < _ROUNDING_ERROR).all(("chain", "draw"))
    p_increase = probabilities.p_B_projected_above_B_current.where(~is_same)
    return probabilities.assign(p_B_projected_above_B_current=p_increase)


def probability_table(indicators: xr.Dataset, ground: OpenGround) -> pd.DataFrame:
    """Return a row for each event that has a probability, given the draws of the indicators at one catch."""
    return pd.DataFrame(
        {"name": name, "meaning": _meaning_of_event(str(name)), "probability": float(probability)}
        for name, probability in event_probabilities(indicators, ground).items()
        if not np.isnan(probability)
    )


def _meaning_of_event(name: str) -> str:
    event = name.removeprefix("p_").replace("_percent_", "% of ")
    return event.replace("_above_", " is above ").replace("_below_", " is below ")


def decision_table(
    draws: xr.Dataset, projection: xr.Dataset, unrestricted: float | None, ground: OpenGround
) -> pd.DataFrame:
    """Return a row for each size-limited catch, with the quantiles of projected status and the probability of events.

    Parameters
    ----------
    draws
        The posterior draws of the model's outputs.
    projection
        Their projection, by chain, draw, size-limited catch and year.
    unrestricted
        The unrestricted catch of that projection, in tonnes a year, or None if other fleets fish as they lately have.
    ground
        How much of the ground is open to fishing.
    """
    indicators = status_indicators(draws, ground, projection)
    catches = projection.size_limited
    falls_short = projection.catch_taken < TAKEN_IN_FULL * catches
    columns = {
        "unrestricted": xr.full_like(catches, np.nan if unrestricted is None else unrestricted, float),
        "year": xr.full_like(catches, projection.year[-1], int),
        "mean_catch_taken": projection.catch_taken.mean(("chain", "draw", "year")),
        "p_catch_not_taken": falls_short.any("year").mean(("chain", "draw")),
    }
    for name in _WITH_QUANTILES:
        if name in indicators:
            columns |= _quantile_columns(name, indicators)

    # An event of the present does not depend on the catch, so it has no column.
    probabilities = {str(name): p for name, p in event_probabilities(indicators, ground).items() if np.ndim(p)}
    # The columns about B_after and today's unfished levels come last, so that the others keep their released places.
    columns |= {name: p for name, p in probabilities.items() if "B_after" not in name and "_now" not in name}
    columns["years_of_catch"] = xr.full_like(catches, len(projection.year) - 1, int)
    columns |= _quantile_columns("B_after", indicators)
    if "OFL" in indicators:
        columns |= _quantile_columns("SSB_projected", indicators)
    columns |= probabilities
    return xr.Dataset(columns).to_dataframe().reset_index()


def _quantile_columns(name: str, indicators: xr.Dataset) -> dict[str, xr.DataArray]:
    return {f"{name}_{quantile}": values for quantile, values in posterior_quantiles(indicators[name]).items()}


def projection_table(projection: xr.Dataset) -> pd.DataFrame:
    """Return the quantiles of each projected quantity, by catch and year."""
    by_quantity = {name: posterior_quantiles(values).to_dataframe() for name, values in projection.items()}
    return pd.concat(by_quantity, names=["quantity"]).reset_index()
