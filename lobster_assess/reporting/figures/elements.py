"""What many panels have in common: bands, zero lines, and an axis of fishing years."""

from typing import Unpack

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from lobster_assess.reporting.figures.style import BLUE, GREY, LineStyle
from lobster_assess.results.summaries.common import YearsSummary


def draw_estimate(axes: Axes, x: pd.Series, rows: pd.DataFrame, **style: Unpack[LineStyle]) -> Line2D:
    """Draw the column `estimate` as a line, in a band from `lower` to `upper`, and return the line.

    Both are blue unless `color` is given.
    """
    style.setdefault("color", BLUE)
    draw_band(axes, x, rows.lower, rows.upper, style["color"])
    (line,) = axes.plot(x, rows.estimate, **style)
    return line


def draw_band(axes: Axes, x: pd.Series, lower: pd.Series, upper: pd.Series, colour: str, alpha: float = 0.2) -> None:
    """Shade the interval between two curves."""
    axes.fill_between(x, lower, upper, color=colour, alpha=alpha, linewidth=0)


def draw_zero_line(axes: Axes) -> None:
    """Draw a thin horizontal line at zero."""
    axes.axhline(0, color=GREY, linewidth=0.8)


def set_year_axes(axes: Axes, y_label: str, from_zero: bool = True) -> None:
    """Label a panel whose x axis is the fishing year. Call it after drawing, since the y limits depend on the data."""
    axes.set(xlabel="Fishing year", ylabel=y_label)
    axes.xaxis.set_major_locator(whole_years())
    if from_zero:
        _, top = axes.get_ylim()
        axes.set_ylim(0, max(top, 1.05 * axes.dataLim.ymax))


def whole_years() -> MaxNLocator:
    """Return a locator that puts ticks at round years."""
    return MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10])


def decimal_year(rows: pd.DataFrame, years: YearsSummary | None = None) -> pd.Series:
    """Return the place of each row on an axis of years: the year itself for season 1, and later in it for the others.

    The seasons are evenly spaced. There are two, unless the stock's `years` give another number.
    """
    seasons = 2 if years is None else years.get("seasons", 2)
    return rows.year + (rows.season - 1) / seasons


def rows_for(rows: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """Return the rows of a long table that hold one quantity, such as "vulnerable_biomass"."""
    return rows[rows.quantity == quantity]
