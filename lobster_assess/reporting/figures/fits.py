"""Figures of the fit to each data set, at the mode."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lobster_assess.reporting.figures.style import (
    BLUE,
    GREY,
    ORANGE,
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

_Z_90 = 1.645
_BUBBLE_AREA = 22
_LARGEST_BUBBLE = 4  # The residual beyond which circles stop growing.


def _observed_and_predicted(axes: Axes, rows: pd.DataFrame) -> None:
    """By season and year, with a bar from `low` to `high` where the rows have them."""
    for season, part in rows.groupby("season"):
        (colour, marker, dashes), suffix = SEASONS[season], f", season {season}" * (rows.season.nunique() > 1)
        if "low" in part:
            axes.vlines(mid_season(part), part.low, part.high, color=colour, alpha=0.4, linewidth=1)
        axes.plot(mid_season(part), part.observed, marker, color=colour, label=f"Observed{suffix}")
        alone: dict[str, Any] = {"marker": "_", "markersize": 10} if part.year.nunique() == 1 else {}
        axes.plot(mid_season(part), part.predicted, dashes, color=colour, label=f"Predicted{suffix}", **alone)


def _indices(figure: Figure, results: Contents) -> None:
    groups = results.tables["fit_indices"].groupby("series", sort=False)
    grid = panels(figure, 2 * len(groups), 2, height=2.7, width_ratios=(3, 2))
    for (series, rows), fit, residuals in zip(groups, grid[::2], grid[1::2], strict=True):
        factor = np.exp(_Z_90 * rows.sigma)
        _observed_and_predicted(fit, rows.assign(low=rows.observed / factor, high=rows.observed * factor))
        against_years(fit, "Index (the series' own unit)")
        fit.set(title=spoken(series), ylim=(0, min(fit.get_ylim()[1], 2 * rows[["observed", "predicted"]].max().max())))
        for season, part in rows.groupby("season"):
            residuals.plot(mid_season(part), part.residual, SEASONS[season][1], color=SEASONS[season][0])
        zero_line(residuals)
        against_years(residuals, "Residual (SDs)", from_zero=False)
    fullest_key(figure)


def _tags(figure: Figure, results: Contents) -> None:
    groups = results.tables["fit_tags"].groupby("sex", sort=False)
    grid = panels(figure, 2 * len(groups), 2, height=2.9)
    for (sex, rows), fit, residuals in zip(groups, grid[::2], grid[1::2], strict=True):
        dots: dict[str, Any] = {"s": 6, "color": BLUE, "alpha": 0.3 if len(rows) > 200 else 0.8, "linewidths": 0}
        fit.scatter(rows.predicted - rows.release_size, rows.observed - rows.release_size, **dots)
        fit.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
        fit.set(title=spoken(sex), xlabel="Predicted growth (mm)", ylabel="Observed growth (mm)")
        residuals.scatter(rows.release_size, rows.residual, **dots)
        zero_line(residuals)
        residuals.set(xlabel="Size at release (mm)", ylabel="Residual (SDs)")


def _pooled_lengths(figure: Figure, results: Contents) -> None:
    for axes, rows in panels_by(figure, results.tables["fit_lengths_pooled"], "sex", columns=3, height=3):
        axes.plot(rows["size"], rows.observed, "o", color=GREY, label="Observed")
        axes.plot(rows["size"], rows.predicted, color=BLUE, label="Predicted")
        axes.set(xlabel="Size (mm)", ylabel="Share of the sex", ylim=0)
    fullest_key(figure)


def _mean_lengths(figure: Figure, results: Contents) -> None:
    for axes, rows in panels_by(figure, results.tables["fit_mean_lengths"], "sex", height=2.2):
        margin = _Z_90 * rows.se
        _observed_and_predicted(axes, rows.assign(low=rows.observed - margin, high=rows.observed + margin))
        against_years(axes, "Mean size (mm)", from_zero=False)
    fullest_key(figure)


def _length_residuals(figure: Figure, results: Contents) -> None:
    for axes, rows in panels_by(figure, results.tables["fit_lengths"], "sex", height=2.7):
        for above, part in rows.groupby(rows.residual > 0):
            area = _BUBBLE_AREA * part.residual.abs().clip(upper=_LARGEST_BUBBLE)
            colour = BLUE if above else ORANGE
            axes.scatter(mid_season(part), part["size"], area, colour, alpha=0.6, linewidths=0)
        for colour, label in ((BLUE, "+2: more seen than predicted"), (ORANGE, "−2: fewer seen than predicted")):
            axes.scatter([], [], 2 * _BUBBLE_AREA, colour, alpha=0.6, linewidths=0, label=label)
        against_years(axes, "Size (mm)", from_zero=False)
    fullest_key(figure)


def _sex_ratio(figure: Figure, results: Contents) -> None:
    for axes, rows in panels_by(figure, results.tables["fit_sex_ratio"], "sex", height=2):
        _observed_and_predicted(axes, rows)
        against_years(axes, "Share of the sample")
    fullest_key(figure)


FITS = (
    Plot(
        "fit_indices",
        "Abundance indices",
        "Bars are 90% intervals at the weight given to each series. In a good fit the line passes through most bars, "
        "and residuals lie mostly within 2 of zero, with no long runs on one side.",
        ("fit_indices",),
        _indices,
    ),
    Plot(
        "fit_tags",
        "Tag recaptures",
        "Growth between release and recapture. In a good fit the points follow the diagonal, and residuals centre on "
        "zero at every size. The robust likelihood discounts residuals beyond about 3.",
        ("fit_tags",),
        _tags,
    ),
    Plot(
        "fit_lengths_pooled",
        "Length frequencies, all samples together",
        "In a good fit the line follows the points on both limbs. The first and last points include the tails beyond.",
        ("fit_lengths_pooled",),
        _pooled_lengths,
    ),
    Plot(
        "fit_mean_lengths",
        "Mean size in each sample",
        "Bars are 90% intervals at each sample's effective size. The line should pass through about nine in ten; if it "
        "misses many more, the samples have too much weight.",
        ("fit_mean_lengths",),
        _mean_lengths,
    ),
    Plot(
        "fit_length_residuals",
        "Length residuals",
        f"A circle's area is its standardised residual, up to {_LARGEST_BUBBLE}. A good fit shows no pattern. "
        "Horizontal bands point to selectivity, and diagonal ones to growth or recruitment.",
        ("fit_lengths",),
        _length_residuals,
    ),
    Plot(
        "fit_sex_ratio",
        "Sex ratio",
        "Each sex's share of each sample. In a good fit, each season's points scatter evenly around its line.",
        ("fit_sex_ratio",),
        _sex_ratio,
    ),
)
