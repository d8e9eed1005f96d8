"""Figures of the fit to each data set, at the mode."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lobster_assess.reporting.figures.elements import decimal_year, draw_zero_line, set_year_axes
from lobster_assess.reporting.figures.panels import add_fullest_legend, add_panel_pairs, add_panels_by, display_name
from lobster_assess.reporting.figures.plot import Plot
from lobster_assess.reporting.figures.style import BLUE, GREY, ORANGE, SEASON_STYLES, Z_90, LineStyle
from lobster_assess.results.contents import RunContents

_BUBBLE_AREA = 22  # Of a residual of 1, in square points.
_LARGEST_BUBBLE = 4  # The residual beyond which circles stop growing.
_MANY_TAGS = 200  # More points than this are drawn fainter, so that their density shows.


def _draw_observed_and_predicted(axes: Axes, rows: pd.DataFrame) -> None:
    """Draw each season's observations and predictions by year, with bars from `low` to `high` if the rows have them."""
    has_seasons = rows.season.nunique() > 1
    for season, season_rows in rows.groupby("season"):
        style = SEASON_STYLES[season]
        suffix = f", season {season}" if has_seasons else ""
        years = decimal_year(season_rows)
        if "low" in season_rows:
            axes.vlines(years, season_rows.low, season_rows.high, color=style.colour, alpha=0.4, linewidth=1)
        axes.plot(years, season_rows.observed, style.marker, color=style.colour, label=f"Observed{suffix}")

        line: LineStyle = {"color": style.colour, "label": f"Predicted{suffix}"}
        if season_rows.year.nunique() == 1:  # A line through one point would not show.
            line["marker"] = "_"
            line["markersize"] = 10
        axes.plot(years, season_rows.predicted, style.dashes, **line)


def _draw_indices(figure: Figure, results: RunContents) -> None:
    """Draw the fit to each abundance index, beside its standardised residuals."""
    by_series = results.tables["fit_indices"].groupby("series", sort=False)
    pairs = add_panel_pairs(figure, len(by_series), height=2.7, width_ratios=(3, 2))
    for (series, rows), (fit_axes, residual_axes) in zip(by_series, pairs, strict=True):
        factor = np.exp(Z_90 * rows.sigma)  # The errors are lognormal.
        _draw_observed_and_predicted(fit_axes, rows.assign(low=rows.observed / factor, high=rows.observed * factor))
        set_year_axes(fit_axes, "Index (the series' own unit)")

        # Very long bars are cut off, so that they do not flatten the series.
        _, top = fit_axes.get_ylim()
        highest_value = rows[["observed", "predicted"]].max().max()
        fit_axes.set(title=display_name(series), ylim=(0, min(top, 2 * highest_value)))

        for season, season_rows in rows.groupby("season"):
            style = SEASON_STYLES[season]
            residual_axes.plot(decimal_year(season_rows), season_rows.residual, style.marker, color=style.colour)
        draw_zero_line(residual_axes)
        set_year_axes(residual_axes, "Residual (SDs)", from_zero=False)
    add_fullest_legend(figure)


def _draw_tags(figure: Figure, results: RunContents) -> None:
    """Draw each sex's observed growth against its predicted growth, beside the residuals by size at release."""
    by_sex = results.tables["fit_tags"].groupby("sex", sort=False)
    pairs = add_panel_pairs(figure, len(by_sex), height=2.9)
    for (sex, rows), (fit_axes, residual_axes) in zip(by_sex, pairs, strict=True):
        _draw_tag_points(fit_axes, rows.predicted - rows.release_size, rows.observed - rows.release_size)
        fit_axes.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
        fit_axes.set(title=display_name(sex), xlabel="Predicted growth (mm)", ylabel="Observed growth (mm)")

        _draw_tag_points(residual_axes, rows.release_size, rows.residual)
        draw_zero_line(residual_axes)
        residual_axes.set(xlabel="Size at release (mm)", ylabel="Residual (SDs)")


def _draw_tag_points(axes: Axes, x: pd.Series, y: pd.Series) -> None:
    alpha = 0.3 if len(x) > _MANY_TAGS else 0.8
    axes.scatter(x, y, s=6, color=BLUE, alpha=alpha, linewidths=0)


def _draw_pooled_lengths(figure: Figure, results: RunContents) -> None:
    """Draw each sex's observed and predicted length frequencies, over all samples."""
    for axes, rows in add_panels_by(figure, results.tables["fit_lengths_pooled"], "sex", columns=3, height=3):
        axes.plot(rows["size"], rows.observed, "o", color=GREY, label="Observed")
        axes.plot(rows["size"], rows.predicted, color=BLUE, label="Predicted")
        axes.set(xlabel="Size (mm)", ylabel="Share of the sex", ylim=0)
    add_fullest_legend(figure)


def _draw_mean_lengths(figure: Figure, results: RunContents) -> None:
    """Draw the observed and predicted mean size of each sex in each sample."""
    for axes, rows in add_panels_by(figure, results.tables["fit_mean_lengths"], "sex", height=2.2):
        margin = Z_90 * rows.se
        _draw_observed_and_predicted(axes, rows.assign(low=rows.observed - margin, high=rows.observed + margin))
        set_year_axes(axes, "Mean size (mm)", from_zero=False)
    add_fullest_legend(figure)


def _draw_length_residuals(figure: Figure, results: RunContents) -> None:
    """Draw a bubble plot of each sex's length residuals, by year and size."""
    for axes, rows in add_panels_by(figure, results.tables["fit_lengths"], "sex", height=2.7):
        draw_bubbles(axes, decimal_year(rows), rows)
    add_fullest_legend(figure)


def draw_bubbles(axes: Axes, years: pd.Series, rows: pd.DataFrame) -> None:
    """Draw a circle for each length residual in some rows, whose places on the axis of years are given."""
    for is_positive, cells in rows.assign(place=years).groupby(rows.residual > 0):
        area = _BUBBLE_AREA * cells.residual.abs().clip(upper=_LARGEST_BUBBLE)
        colour = BLUE if is_positive else ORANGE
        axes.scatter(cells.place, cells["size"], s=area, c=colour, alpha=0.6, linewidths=0)
    # These draw nothing, but give the legend a bubble of a known size in each colour.
    for colour, label in ((BLUE, "+2: more seen than predicted"), (ORANGE, "−2: fewer seen than predicted")):
        axes.scatter([], [], s=2 * _BUBBLE_AREA, c=colour, alpha=0.6, linewidths=0, label=label)
    set_year_axes(axes, "Size (mm)", from_zero=False)


def _draw_sex_ratio(figure: Figure, results: RunContents) -> None:
    """Draw each sex's observed and predicted share of each sample."""
    for axes, rows in add_panels_by(figure, results.tables["fit_sex_ratio"], "sex", height=2):
        _draw_observed_and_predicted(axes, rows)
        set_year_axes(axes, "Share of the sample")
    add_fullest_legend(figure)


FIT_PLOTS = (
    Plot(
        name="fit_indices",
        title="Abundance indices",
        caption="Bars are 90% intervals at the weight given to each series. In a good fit the line passes through "
        "most bars, and residuals lie mostly within 2 of zero, with no long runs on one side.",
        tables=("fit_indices",),
        draw=_draw_indices,
    ),
    Plot(
        name="fit_tags",
        title="Tag recaptures",
        caption="Growth between release and recapture. In a good fit the points follow the diagonal, and residuals "
        "centre on zero at every size. The robust likelihood discounts residuals beyond about 3.",
        tables=("fit_tags",),
        draw=_draw_tags,
    ),
    Plot(
        name="fit_lengths_pooled",
        title="Length frequencies, all samples together",
        caption="In a good fit the line follows the points on both limbs. The first and last points include the "
        "tails beyond.",
        tables=("fit_lengths_pooled",),
        draw=_draw_pooled_lengths,
    ),
    Plot(
        name="fit_mean_lengths",
        title="Mean size in each sample",
        caption="Bars are 90% intervals at each sample's effective size. The line should pass through about nine in "
        "ten; if it misses many more, the samples have too much weight.",
        tables=("fit_mean_lengths",),
        draw=_draw_mean_lengths,
    ),
    Plot(
        name="fit_length_residuals",
        title="Length residuals",
        caption=f"A circle's area is its standardised residual, up to {_LARGEST_BUBBLE}. A good fit shows no "
        "pattern. Horizontal bands point to selectivity, and diagonal ones to growth or recruitment.",
        tables=("fit_lengths",),
        draw=_draw_length_residuals,
    ),
    Plot(
        name="fit_sex_ratio",
        title="Sex ratio",
        caption="Each sex's share of each sample. In a good fit, each season's points scatter evenly around its line.",
        tables=("fit_sex_ratio",),
        draw=_draw_sex_ratio,
    ),
)
