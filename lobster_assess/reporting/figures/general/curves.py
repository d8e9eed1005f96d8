"""Figures of each fleet's selectivity and retention, and of growth and maturity, as functions of size."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from lobster_assess.reporting.figures.elements import draw_estimate, rows_for, whole_years
from lobster_assess.reporting.figures.general.classes import classes_alike, title_with_classes
from lobster_assess.reporting.figures.panels import add_panel_pairs, add_titled_panels, display_name
from lobster_assess.reporting.figures.style import DASHES, PALETTE, SMALL_FONT_SIZE
from lobster_assess.results.contents import RunContents

_MOST_NAMED_CURVES = 5  # More curves than this in one panel are told apart by a scale of colours.
_FEW_BINS = 12  # With no more bins than this, each is marked by a point.
_MATURITY_TITLES = {"maturing": "Maturing in a year", "spawning_share": "Counted as spawners"}


def draw_selectivity(figure: Figure, results: RunContents) -> None:
    """Draw the selectivity of each fleet and survey."""
    _draw_fleet_curves(figure, rows_for(results.tables["fleet_curves"], "fleet_selectivity"), "Selectivity")


def draw_retention(figure: Figure, results: RunContents) -> None:
    """Draw the retention of each fleet that fishes."""
    rows = rows_for(results.tables["fleet_curves"], "fleet_retention")
    _draw_fleet_curves(figure, rows[rows.fleet.isin(results.tables["fleets"].fleet)], "Share retained")


def _draw_fleet_curves(figure: Figure, curves: pd.DataFrame, y_label: str) -> None:
    """Draw a panel for each fleet, or for each set of its classes where their curves differ."""
    by_title = {
        title_with_classes(str(fleet), classes): rows
        for fleet, of_fleet in curves.groupby("fleet", sort=False)
        for classes, rows in classes_alike(of_fleet).items()
    }
    columns = 2 if len(by_title) in (2, 4) else 3
    for axes, rows in add_titled_panels(figure, by_title, columns=columns, height=2.4):
        _draw_by_first_year(axes, rows, "epoch")
        _set_share_axes(axes, y_label, rows)


def _set_share_axes(axes: Axes, y_label: str, rows: pd.DataFrame) -> None:
    """Label a panel of a share by size, and leave room for lines at 0 and 1. A selectivity may pass 1."""
    top = max(1.0, min(rows.upper.max(), 2 * rows.estimate.max()))
    axes.set(xlabel="Size (mm)", ylabel=y_label, ylim=(-0.03 * top, 1.03 * top))


def _draw_by_first_year(axes: Axes, rows: pd.DataFrame, column: str) -> None:
    """Draw a curve by size for each year in which it changes. `column` holds the first year of each curve."""
    curves = _changes(rows, column)
    marker = "o" if rows["size"].nunique() <= _FEW_BINS else ""
    if len(curves) > _MOST_NAMED_CURVES:
        scale = ScalarMappable(Normalize(min(curves), max(curves)), colormaps["viridis"])
        for year, curve in curves.items():
            axes.plot(curve["size"], curve.estimate, color=scale.to_rgba(np.array(year)), linewidth=0.9)
        axes.figure.colorbar(scale, ax=axes, ticks=whole_years())
        return

    for (year, curve), colour, dashes in zip(curves.items(), cycle(PALETTE), cycle(DASHES)):
        draw_estimate(axes, curve["size"], curve, color=colour, linestyle=dashes, marker=marker, label=f"From {year}")
    if len(curves) > 1:
        axes.legend(fontsize=SMALL_FONT_SIZE)


def _changes(rows: pd.DataFrame, column: str) -> dict[int, pd.DataFrame]:
    """Return the first curve, and each that differs from the one before it, by their first years."""
    curves = {}
    previous: list[float] = []
    for year, curve in rows.groupby(column):
        modes = curve["mode"].tolist()
        if modes != previous:
            curves[int(year)] = curve
        previous = modes
    return curves


def draw_growth(figure: Figure, results: RunContents) -> None:
    """Draw the mean of each growth group's yearly growth, beside its standard deviation."""
    by_group = results.tables["growth"].groupby("sex", sort=False)
    pairs = add_panel_pairs(figure, len(by_group), height=2.6)
    for (group, rows), (mean_axes, sd_axes) in zip(by_group, pairs, strict=True):
        _draw_by_first_year(mean_axes, rows_for(rows, "growth_increment"), "era")
        _draw_by_first_year(sd_axes, rows_for(rows, "growth_sd"), "era")
        mean_axes.set(title=display_name(group), xlabel="Size (mm)", ylabel="Mean growth in a year (mm)")
        sd_axes.set(title=display_name(group), xlabel="Size (mm)", ylabel="SD between animals (mm)", ylim=0)


def has_maturity(rows: pd.DataFrame) -> bool:
    """Return whether any class matures or spawns."""
    return bool((rows["mode"] > 0).any())


def draw_maturity(figure: Figure, results: RunContents) -> None:
    """Draw the share of each class that matures in a year, and the share that spawns, where those are not 0."""
    by_title = {
        f"{_MATURITY_TITLES[quantity]}: {display_name(name).lower()}": rows
        for (quantity, name), rows in results.tables["maturity"].groupby(["quantity", "sex"], sort=False)
        if has_maturity(rows)
    }
    for axes, rows in add_titled_panels(figure, by_title, columns=2, height=2.4):
        draw_estimate(axes, rows["size"], rows, marker="o" if len(rows) <= _FEW_BINS else "")
        _set_share_axes(axes, "Share of the class", rows)
