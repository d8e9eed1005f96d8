"""The layout of a figure: its grid of panels, and the legend below them."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lobster_assess.reporting.figures.style import FIGURE_WIDTH

_MARGIN = 0.3  # Inches of height beyond those of the panels.
_LEGEND_COLUMNS = 5
_TITLE_CHARACTERS = 84  # As many as fit across the panels of one row.

AxisSharing: TypeAlias = bool | Literal["row", "col"]  # As Matplotlib's `subplots` takes it.


class Panel(NamedTuple):
    """One panel of a figure, and the rows of a table that it shows."""

    axes: Axes
    rows: pd.DataFrame


class PanelPair(NamedTuple):
    """The two panels in one row of a figure."""

    left: Axes
    right: Axes


def add_panels(
    figure: Figure,
    count: int,
    *,
    height: float,
    columns: int = 1,
    sharex: AxisSharing = False,
    sharey: AxisSharing = False,
    width_ratios: Sequence[float] | None = None,
) -> list[Axes]:
    """Size a figure, and divide it into a grid of panels.

    Parameters
    ----------
    figure
        An empty figure.
    count
        The number of panels. Any spare places in the last row are left blank.
    height
        The height of each row, in inches.
    columns
        The most panels in a row.
    sharex, sharey, width_ratios
        As for Matplotlib's `subplots`.

    Returns
    -------
    list of Axes
        The panels, row by row.
    """
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure.set_size_inches(FIGURE_WIDTH, rows * height + _MARGIN)
    grid = figure.subplots(rows, columns, squeeze=False, sharex=sharex, sharey=sharey, width_ratios=width_ratios)
    panels = list(grid.flat)
    for spare in panels[count:]:
        spare.remove()
    return panels[:count]


def add_panel(figure: Figure, *, height: float) -> Axes:
    """Size a figure that has one panel, whose height is in inches, and return that panel."""
    return add_panels(figure, 1, height=height)[0]


def add_panel_pairs(
    figure: Figure, count: int, *, height: float, width_ratios: Sequence[float] | None = None
) -> list[PanelPair]:
    """Divide a figure into `count` rows of two panels, and return each row. See `add_panels` for the rest."""
    panels = add_panels(figure, 2 * count, columns=2, height=height, width_ratios=width_ratios)
    return [PanelPair(left, right) for left, right in zip(panels[::2], panels[1::2], strict=True)]


def add_panels_by(
    figure: Figure, rows: pd.DataFrame, column: str, *, height: float, columns: int = 1, sharey: bool = False
) -> list[Panel]:
    """Return a titled panel for each value in a column of a table. See `add_panels` for the layout."""
    groups = rows.groupby(column, sort=False)
    grid = add_panels(figure, len(groups), columns=columns, height=height, sharey=sharey)
    panels = []
    for axes, (name, group) in zip(grid, groups, strict=True):
        axes.set_title(display_name(str(name)))
        panels.append(Panel(axes, group))
    return panels


def add_titled_panels(
    figure: Figure, rows_by_title: Mapping[str, pd.DataFrame], *, height: float, columns: int = 1, sharey: bool = False
) -> list[Panel]:
    """Return a panel for each set of rows, under its title, wrapped to fit. See `add_panels` for the layout."""
    grid = add_panels(figure, len(rows_by_title), columns=columns, height=height, sharey=sharey)
    width = _TITLE_CHARACTERS // min(columns, len(grid))
    for axes, title in zip(grid, rows_by_title, strict=True):
        axes.set_title(textwrap.fill(title, width))
    return [Panel(axes, rows) for axes, rows in zip(grid, rows_by_title.values(), strict=True)]


def display_name(name: str) -> str:
    """Return a name from a table as a figure shows it, such as "Mature female" for "mature_female"."""
    return "CPUE" if name == "cpue" else name.replace("_", " ").capitalize()


def add_legend(
    figure: Figure, handles: Sequence[Artist], labels: Sequence[str], columns: int = _LEGEND_COLUMNS
) -> None:
    """Put a legend of these lines and labels below a figure's panels."""
    figure.legend(handles, labels, loc="outside lower center", ncols=columns)


def add_legend_from(figure: Figure, axes: Axes, columns: int = _LEGEND_COLUMNS) -> None:
    """Put a legend below a figure's panels, of everything that is labelled in one of them."""
    handles, labels = axes.get_legend_handles_labels()
    add_legend(figure, handles, labels, columns)


def add_fullest_legend(figure: Figure) -> None:
    """Put a legend below a figure's panels, from the panel that has the most labels."""
    add_legend_from(figure, max(figure.axes, key=_count_labels))


def add_legend_of_all(figure: Figure, columns: int = _LEGEND_COLUMNS) -> None:
    """Put a legend below a figure's panels, of each label that any of them has."""
    handle_by_label: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        handle_by_label.update(zip(labels, handles, strict=True))
    add_legend(figure, list(handle_by_label.values()), list(handle_by_label), columns)


def _count_labels(axes: Axes) -> int:
    _, labels = axes.get_legend_handles_labels()
    return len(labels)
