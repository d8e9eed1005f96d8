"""A review's figures of residuals and predictions."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lobster_assess.reporting.figures.style import (
    BLUE,
    GREY,
    SEASONS,
    Plot,
    against_years,
    fullest_key,
    mid_season,
    panels,
    panels_by,
    spoken,
    zero_line,
)
from lobster_assess.results.contents import Contents

_RESIDUAL = "Residual (SDs)"


def _by_group(figure: Figure, rows: pd.DataFrame, **layout: Any) -> Iterator[tuple[Axes, pd.DataFrame]]:
    titles = rows.data_set.map(spoken) + rows.group.map(lambda group: group and f", {spoken(group).lower()}")
    groups = rows.groupby(titles.to_numpy(), sort=False)
    for axes, (title, own) in zip(panels(figure, len(groups), **layout), groups, strict=True):
        axes.set_title(title)
        yield axes, own


def _bars(axes: Axes, rows: pd.DataFrame) -> None:
    axes.vlines(rows["at"], rows.q05, rows.q95, color=BLUE, linewidth=0.7)
    axes.vlines(rows["at"], rows.q25, rows.q75, color=BLUE, linewidth=3, alpha=0.6)
    axes.plot(rows["at"], rows["median"], "o", color=GREY, markersize=2.5)


def _by_year(figure: Figure, results: Contents) -> None:
    indices, bands = results.tables["residuals"].query("group == ''"), results.tables["residual_bands"]
    rows = pd.concat([own for own in (indices, bands[bands.by == "year"]) if len(own)])
    for axes, own in _by_group(figure, rows, columns=2, height=2.1):
        if own.group.iloc[0]:
            _bars(axes, own)
        for season, part in own.groupby("season") if "season" in own else ():
            colour, marker, _ = SEASONS[season]
            axes.plot(mid_season(part), part.residual, marker, color=colour, label=f"Season {season:.0f}")
        zero_line(axes)
        against_years(axes, _RESIDUAL, from_zero=False)
    if (indices.season > 1).any():
        fullest_key(figure)


def _by_size(figure: Figure, results: Contents) -> None:
    for axes, rows in _by_group(figure, results.tables["residual_bands"].query("by == 'size'"), columns=2, height=2.1):
        _bars(axes, rows)
        zero_line(axes)
        axes.set(xlabel="Size at release (mm)" if rows.data_set.iloc[0] == "tags" else "Size (mm)", ylabel=_RESIDUAL)


def _against_normal(figure: Figure, results: Contents) -> None:
    for axes, rows in _by_group(figure, results.tables["residual_quantiles"], columns=3, height=2.4):
        axes.fill_between(rows.expected, rows.lower, rows.upper, color=GREY, alpha=0.2, linewidth=0)
        axes.plot(rows.expected, rows.residual, "o", color=BLUE, markersize=2.5)
        axes.set(xlabel="Normal quantile", ylabel=_RESIDUAL)


def _predicted_indices(figure: Figure, results: Contents) -> None:
    for axes, rows in panels_by(figure, results.tables["predictive_indices"], "series", height=2.3):
        axes.vlines(
            mid_season(rows), rows.q05, rows.q95, color=BLUE, alpha=0.4, linewidth=3, label="90% of simulated values"
        )
        axes.plot(mid_season(rows), rows.observed, "o", color=GREY, label="Observed")
        against_years(axes, "Index (its own unit)")
    fullest_key(figure)


_BARS = (
    "Bars span the middle half and the middle 90% of residuals, which should be near ±0.7 and ±1.6, around a "
    "median of 0."
)
SECTIONS = {
    "residuals": (
        Plot(
            "residuals_by_year",
            "Residuals by year",
            f"A good fit shows no trend or long run. {_BARS} Those of multinomial lengths are one step ahead.",
            ("residuals", "residual_bands"),
            _by_year,
        ),
        Plot(
            "residuals_by_size",
            "Residuals by size and sex",
            f"{_BARS} A curve points to the wrong shape of growth or selectivity.",
            ("residual_bands",),
            _by_size,
        ),
        Plot(
            "residual_quantiles",
            "Q–Q plots",
            "Standard normal residuals keep mostly inside the grey band. A steeper line means too much weight, and "
            "bent ends mean outliers.",
            ("residual_quantiles",),
            _against_normal,
        ),
    ),
    "predictions": (
        Plot(
            "predictive_indices",
            "Indices beside data simulated from the posterior",
            "About nine in ten points should lie on their bars.",
            ("predictive_indices",),
            _predicted_indices,
        ),
    ),
}
