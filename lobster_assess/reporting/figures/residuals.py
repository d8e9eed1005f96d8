"""A review's figures of residuals and of posterior predictions."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lobster_assess.reporting.figures.elements import decimal_year, draw_band, draw_zero_line, set_year_axes
from lobster_assess.reporting.figures.panels import (
    Panel,
    add_fullest_legend,
    add_legend_of_all,
    add_panels,
    add_panels_by,
    display_name,
)
from lobster_assess.reporting.figures.plot import Plot
from lobster_assess.reporting.figures.style import BLUE, GREY, SEASON_STYLES
from lobster_assess.results.contents import ReviewContents
from lobster_assess.results.summaries.any_kind import states_own_fleets
from lobster_assess.results.summaries.common import YearsSummary

_RESIDUAL_LABEL = "Residual (SDs)"
_SIZE_LABELS = {"tags": "Size at release (mm)", "tag_counts": "Size at recapture (mm)"}  # By data set.


def _add_panels_by_data_set(figure: Figure, rows: pd.DataFrame, *, columns: int, height: float) -> list[Panel]:
    """Return a titled panel for each data set, or for each sex in a data set whose `group` is the sex."""
    titles = rows.data_set.map(display_name) + rows.group.map(_group_suffix)
    by_title = rows.groupby(titles.to_numpy(), sort=False)
    grid = add_panels(figure, len(by_title), columns=columns, height=height)
    panels = []
    for axes, (title, panel_rows) in zip(grid, by_title, strict=True):
        axes.set_title(title)
        panels.append(Panel(axes, panel_rows))
    return panels


def _group_suffix(group: str) -> str:
    return f", {display_name(group).lower()}" if group else ""


def _draw_quantile_bars(axes: Axes, bands: pd.DataFrame) -> None:
    """Draw the median, the middle half and the middle 90% of the residuals in each year or size class."""
    axes.vlines(bands["at"], bands.q05, bands.q95, color=BLUE, linewidth=0.7)
    axes.vlines(bands["at"], bands.q25, bands.q75, color=BLUE, linewidth=3, alpha=0.6)
    axes.plot(bands["at"], bands["median"], "o", color=GREY, markersize=2.5)


def _draw_residuals_by_year(figure: Figure, results: ReviewContents) -> None:
    """Draw each residual of an index as a point, and the many residuals of tags and lengths as bars."""
    index_residuals = results.tables["residuals"].query("group == ''")
    bands = results.tables["residual_bands"]
    year_bands = bands[bands.by == "year"]
    both = pd.concat([rows for rows in (index_residuals, year_bands) if len(rows)])
    for axes, rows in _add_panels_by_data_set(figure, both, columns=2, height=2.1):
        if rows.group.iloc[0]:
            _draw_quantile_bars(axes, rows)
        if "season" in rows:
            _draw_seasonal_residuals(axes, rows, results.summary["years"])
        draw_zero_line(axes)
        set_year_axes(axes, _RESIDUAL_LABEL, from_zero=False)
    if not (index_residuals.season > 1).any():
        return
    if states_own_fleets(results.summary):  # Each series may have its own seasons.
        add_legend_of_all(figure)
    else:
        add_fullest_legend(figure)


def _draw_seasonal_residuals(axes: Axes, rows: pd.DataFrame, years: YearsSummary) -> None:
    """Draw a point for each row that has a season. The rows of bars have none."""
    for season, season_rows in rows.groupby("season"):
        style = SEASON_STYLES[season]
        label = f"Season {season:.0f}"
        places = decimal_year(season_rows, years)
        axes.plot(places, season_rows.residual, style.marker, color=style.colour, label=label)


def _draw_residuals_by_size(figure: Figure, results: ReviewContents) -> None:
    """Draw the spread of the residuals of tags and lengths in each size class."""
    size_bands = results.tables["residual_bands"].query("by == 'size'")
    for axes, rows in _add_panels_by_data_set(figure, size_bands, columns=2, height=2.1):
        _draw_quantile_bars(axes, rows)
        draw_zero_line(axes)
        axes.set(xlabel=_SIZE_LABELS.get(rows.data_set.iloc[0], "Size (mm)"), ylabel=_RESIDUAL_LABEL)


def _draw_residual_quantiles(figure: Figure, results: ReviewContents) -> None:
    """Draw a normal quantile-quantile plot of the residuals of each data set."""
    for axes, rows in _add_panels_by_data_set(figure, results.tables["residual_quantiles"], columns=3, height=2.4):
        draw_band(axes, rows.expected, rows.lower, rows.upper, GREY)
        axes.plot(rows.expected, rows.residual, "o", color=BLUE, markersize=2.5)
        axes.set(xlabel="Normal quantile", ylabel=_RESIDUAL_LABEL)


def _draw_predictive_indices(figure: Figure, results: ReviewContents) -> None:
    """Draw each observation of an index on its posterior predictive 90% interval."""
    for axes, rows in add_panels_by(figure, results.tables["predictive_indices"], "series", height=2.3):
        years = decimal_year(rows, results.summary["years"])
        axes.vlines(years, rows.q05, rows.q95, color=BLUE, alpha=0.4, linewidth=3, label="90% of simulated values")
        axes.plot(years, rows.observed, "o", color=GREY, label="Observed")
        set_year_axes(axes, "Index (its own unit)")
    add_fullest_legend(figure)


_ABOUT_BARS = (
    "Bars span the middle half and the middle 90% of residuals, which should be near ±0.7 and ±1.6, around a "
    "median of 0."
)

RESIDUAL_PLOTS = (
    Plot(
        name="residuals_by_year",
        title="Residuals by year",
        caption=f"A good fit shows no trend or long run. {_ABOUT_BARS} Those of multinomial lengths are one step "
        "ahead.",
        tables=("residuals", "residual_bands"),
        draw=_draw_residuals_by_year,
    ),
    Plot(
        name="residuals_by_size",
        title="Residuals by size and sex",
        caption=f"{_ABOUT_BARS} A curve points to the wrong shape of growth or selectivity.",
        tables=("residual_bands",),
        draw=_draw_residuals_by_size,
    ),
    Plot(
        name="residual_quantiles",
        title="Q–Q plots",
        caption="Standard normal residuals keep mostly inside the grey band. A steeper line means too much weight, "
        "and bent ends mean outliers.",
        tables=("residual_quantiles",),
        draw=_draw_residual_quantiles,
    ),
)

PREDICTIVE_PLOTS = (
    Plot(
        name="predictive_indices",
        title="Indices beside data simulated from the posterior",
        caption="About nine in ten points should lie on their bars.",
        tables=("predictive_indices",),
        draw=_draw_predictive_indices,
    ),
)
