"""Figures of the fit to each fleet's catches, each index, each source of lengths, and the counts of tags."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lobster_assess.reporting.figures.elements import draw_zero_line, set_year_axes
from lobster_assess.reporting.figures.fits import draw_bubbles
from lobster_assess.reporting.figures.general.classes import title_with_classes
from lobster_assess.reporting.figures.panels import add_legend_of_all, add_panel_pairs, add_titled_panels, display_name
from lobster_assess.reporting.figures.style import (
    BLUE,
    DASHES,
    GREY,
    PALETTE,
    SEASON_STYLES,
    SMALL_FONT_SIZE,
    Z_90,
)
from lobster_assess.results.contents import RunContents

_CATCH_LABELS = {"weight": "Catch (t)", "numbers": "Catch (animals)"}
_FEW_SIZES = 6  # With no more sizes than this, each has its own tick.
_LONGEST_LIBERTY = 5  # In years. Tags at liberty for longer are drawn with those of this time.


def _places(rows: pd.DataFrame) -> pd.Series:
    """Return the place of each row on an axis of years. The seasons that the rows have divide each year evenly."""
    return rows.year + (rows.season.rank(method="dense") - 1) / rows.season.nunique()


def _draw_observed_and_predicted(axes: Axes, rows: pd.DataFrame) -> None:
    """Draw observations as points, with bars from `low` to `high` if the rows have them, and predictions as lines.

    A line breaks where a year has no observation. If the rows have several seasons, each has its own colour.
    """
    has_seasons = rows.season.nunique() > 1
    for season, of_season in rows.assign(place=_places(rows)).sort_values("year").groupby("season"):
        style = SEASON_STYLES[season if has_seasons else 1]
        point_colour = style.colour if has_seasons else GREY
        if "low" in of_season:
            axes.vlines(of_season.place, of_season.low, of_season.high, color=point_colour, alpha=0.4, linewidth=1)
        label = f"Season {season}" if has_seasons else "Observed"
        axes.plot(of_season.place, of_season.observed, style.marker, color=point_colour, label=label)

        run_of_years = (of_season.year.diff() > 1).cumsum()
        for _, run in of_season.groupby(run_of_years):
            if len(run) > 1:
                axes.plot(run.place, run.predicted, color=style.colour)
            else:  # A line through one point would not show.
                axes.plot(run.place, run.predicted, "_", color=style.colour, markersize=8, markeredgewidth=1.5)
    if not has_seasons:
        axes.plot([], [], color=BLUE, label="Predicted")


def _draw_lognormal_fit(axes: Axes, rows: pd.DataFrame, y_label: str) -> None:
    """Draw a series whose errors are lognormal. Very long bars are cut off, so that they do not flatten it."""
    factor = np.exp(Z_90 * rows.sigma)
    _draw_observed_and_predicted(axes, rows.assign(low=rows.observed / factor, high=rows.observed * factor))
    set_year_axes(axes, y_label)
    _, top = axes.get_ylim()
    axes.set_ylim(0, min(top, 2 * rows[["observed", "predicted"]].max().max()))


def draw_catches(figure: Figure, results: RunContents) -> None:
    """Draw the fit to each measure of a fleet's catch."""
    by_title = {}
    for _, rows in results.tables["fit_catches"].groupby("series", sort=False):
        first = rows.iloc[0]
        in_numbers = ", in numbers" if first.unit == "numbers" else ""
        by_title[f"{first.fleet}: {first.fate}{in_numbers}"] = rows
    for axes, rows in add_titled_panels(figure, by_title, columns=2, height=2.4):
        _draw_lognormal_fit(axes, rows, _CATCH_LABELS[rows.unit.iloc[0]])
    add_legend_of_all(figure, columns=7)


def draw_indices(figure: Figure, results: RunContents) -> None:
    """Draw the fit to each abundance index, beside its standardised residuals."""
    by_series = results.tables["fit_indices"].groupby("series", sort=False)
    pairs = add_panel_pairs(figure, len(by_series), height=2.7, width_ratios=(3, 2))
    for (series, rows), (fit_axes, residual_axes) in zip(by_series, pairs, strict=True):
        _draw_lognormal_fit(fit_axes, rows, "Index (the series' own unit)")
        fit_axes.set_title(series)

        has_seasons = rows.season.nunique() > 1
        for season, of_season in rows.assign(place=_places(rows)).groupby("season"):
            style = SEASON_STYLES[season if has_seasons else 1]
            colour = style.colour if has_seasons else GREY
            residual_axes.plot(of_season.place, of_season.residual, style.marker, color=colour)
        draw_zero_line(residual_axes)
        set_year_axes(residual_axes, "Residual (SDs)", from_zero=False)
    add_legend_of_all(figure, columns=7)


def _by_source_and_class(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the rows of each class in each source of length samples, by the title of their panel."""
    by_title = {}
    for source, of_source in rows.groupby("source", sort=False):
        for name, of_class in of_source.groupby("sex", sort=False):
            classes = "both sexes" if name == "both" else display_name(name).lower()
            by_title[title_with_classes(source, classes if rows.sex.nunique() > 1 else "")] = of_class
    return by_title


def draw_pooled_lengths(figure: Figure, results: RunContents) -> None:
    """Draw the observed and predicted length frequencies of each source and class, over all its samples."""
    by_title = _by_source_and_class(results.tables["fit_lengths_pooled"])
    columns = 2 if len(by_title) in (2, 4) else 3
    for axes, rows in add_titled_panels(figure, by_title, columns=columns, height=2.4):
        axes.plot(rows["size"], rows.observed, "o", color=GREY, label="Observed")
        axes.plot(rows["size"], rows.predicted, color=BLUE, label="Predicted")
        axes.set(xlabel="Size (mm)", ylabel="Share", ylim=(0, 1.1 * rows[["observed", "predicted"]].max().max()))
        if len(rows) <= _FEW_SIZES:
            axes.set_xticks(rows["size"])
    add_legend_of_all(figure)


def draw_mean_lengths(figure: Figure, results: RunContents) -> None:
    """Draw the observed and predicted mean size of each class in each sample."""
    by_title = _by_source_and_class(results.tables["fit_mean_lengths"])
    for axes, rows in add_titled_panels(figure, by_title, columns=2, height=2.3):
        margin = Z_90 * rows.se
        _draw_observed_and_predicted(axes, rows.assign(low=rows.observed - margin, high=rows.observed + margin))
        set_year_axes(axes, "Mean size (mm)", from_zero=False)
    add_legend_of_all(figure, columns=7)


def draw_length_residuals(figure: Figure, results: RunContents) -> None:
    """Draw a bubble plot of the length residuals of each source and class, by year and size."""
    residuals = results.tables["fit_lengths"]
    sizes = residuals["size"].unique()
    has_few_sizes = len(sizes) <= _FEW_SIZES
    panels = add_titled_panels(figure, _by_source_and_class(residuals), height=1.7 if has_few_sizes else 2.7)
    for axes, rows in panels:
        axes.margins(y=0.25 if has_few_sizes else 0.05)
        draw_bubbles(axes, _places(rows), rows)
        axes.set_xlim(residuals.year.min() - 1, residuals.year.max() + 1)  # So that a cohort lines up between sources.
        if has_few_sizes:
            axes.set_yticks(rows["size"].unique())
    add_legend_of_all(figure)


def draw_class_shares(figure: Figure, results: RunContents) -> None:
    """Draw each class's observed and predicted share of each sample."""
    by_title = _by_source_and_class(results.tables["fit_sex_ratio"])
    for axes, rows in add_titled_panels(figure, by_title, columns=2, height=2.1):
        _draw_observed_and_predicted(axes, rows)
        set_year_axes(axes, "Share of the sample")
    add_legend_of_all(figure, columns=7)


def draw_tag_counts(figure: Figure, results: RunContents) -> None:
    """Draw each growth group's recaptures by size, beside their mean growth by size at release."""
    shares = results.tables["fit_tag_counts"]
    counts = shares.assign(observed=shares.observed * shares.n, predicted=shares.predicted * shares.n)
    by_group = counts.groupby("sex", sort=False)
    pairs = add_panel_pairs(figure, len(by_group), height=2.9)
    for (group, rows), (size_axes, growth_axes) in zip(by_group, pairs, strict=True):
        by_size = rows.groupby("recapture_size")[["observed", "predicted"]].sum()
        size_axes.plot(by_size.index, by_size.observed, "o", color=GREY, label="Observed")
        size_axes.plot(by_size.index, by_size.predicted, color=BLUE, label="Predicted")
        size_axes.set(title=display_name(group), xlabel="Size at recapture (mm)", ylabel="Recaptures")
        size_axes.set_ylim(0, 1.1 * by_size.max().max())
        size_axes.legend(fontsize=SMALL_FONT_SIZE)
        _draw_mean_growth(growth_axes, rows)


def _draw_mean_growth(axes: Axes, counts: pd.DataFrame) -> None:
    """Draw the observed and predicted mean growth of the tags released in each bin, for each time at liberty."""
    by_liberty = counts.groupby(counts.years_at_liberty.clip(upper=_LONGEST_LIBERTY))
    for (years, rows), colour, dashes in zip(by_liberty, cycle(PALETTE), cycle(DASHES)):
        animals = rows[["observed", "predicted"]]
        growth = animals.mul(rows.recapture_size - rows.release_size, axis=0)
        mean = growth.groupby(rows.release_size).sum() / animals.groupby(rows.release_size).sum()
        label = f"{years:g} or more" if years == _LONGEST_LIBERTY else f"{years:g}"
        axes.plot(mean.index, mean.observed, "o", color=colour)
        marker = "_" if len(mean) == 1 else ""  # A line through one point would not show.
        axes.plot(mean.index, mean.predicted, color=colour, linestyle=dashes, marker=marker, label=label)
    axes.set(xlabel="Size at release (mm)", ylabel="Mean growth (mm)")
    axes.legend(title="Years at liberty", fontsize=SMALL_FONT_SIZE, title_fontsize=SMALL_FONT_SIZE)
