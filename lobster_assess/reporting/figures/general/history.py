"""Figures of the history and projected future of a stock that states its own fleets."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lobster_assess.reporting.figures.elements import draw_estimate, rows_for, set_year_axes, whole_years
from lobster_assess.reporting.figures.general.classes import classes_alike
from lobster_assess.reporting.figures.panels import (
    Panel,
    add_legend_of_all,
    add_panel,
    add_panels,
    add_titled_panels,
    display_name,
)
from lobster_assess.reporting.figures.stock import (
    ReferenceLine,
    draw_phase_path,
    draw_projected_paths,
    draw_reference_line,
)
from lobster_assess.reporting.figures.style import BLUE, GREEN, GREY, ORANGE, RED, SKY
from lobster_assess.results.contents import RunContents

_SPAWNING_TARGET = ReferenceLine("SSB_msy", share=1, colour=GREEN, dashes="-.")
_VULNERABLE_LEVELS = (
    ReferenceLine("B_ref", share=1, colour=ORANGE, dashes="--"),
    ReferenceLine("B_msy", share=1, colour=GREEN, dashes="-."),
    ReferenceLine("B_min", share=1, colour=RED, dashes=":"),
)
_BIOMASS_QUANTITIES = ("spawning_biomass", "vulnerable_biomass")


def draw_biomass(figure: Figure, results: RunContents) -> None:
    """Draw spawning biomass against its target and its unfished path, above vulnerable biomass."""
    biomass = results.tables["biomass"]
    spawning_axes, vulnerable_axes = add_panels(figure, 2, height=3, sharex=True)

    spawning = rows_for(biomass, "spawning_biomass")
    unfished = rows_for(biomass, "unfished_spawning_biomass")
    draw_estimate(spawning_axes, spawning.year, spawning, label="Estimate")
    label = f"With no fishing from {unfished.year.min()}"
    spawning_axes.plot(unfished.year, unfished.estimate, "--", color=GREY, linewidth=1, label=label)
    draw_reference_line(spawning_axes, _SPAWNING_TARGET, results)

    vulnerable = rows_for(biomass, "vulnerable_biomass")
    draw_estimate(vulnerable_axes, vulnerable.year, vulnerable, label="Estimate")
    for line in _VULNERABLE_LEVELS:
        if line.indicator in results.summary["mode"]["indicators"]:
            draw_reference_line(vulnerable_axes, line, results)

    for axes, quantity in zip((spawning_axes, vulnerable_axes), _BIOMASS_QUANTITIES, strict=True):
        set_year_axes(axes, f"{display_name(quantity)} (t)")
        axes.tick_params(labelbottom=True)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderaxespad=0)


def draw_phase(figure: Figure, results: RunContents) -> None:
    """Draw each year's directed fishing against its vulnerable biomass, both relative to their values at MSY."""
    axes = draw_phase_path(figure, results)
    _set_phase_axes(figure, axes, "Vulnerable biomass / B_msy", "Directed landings per biomass / that at MSY")


def draw_control_rule(figure: Figure, results: RunContents) -> None:
    """Draw each year's F against its spawning biomass, both relative to their targets, with the control rule."""
    axes = draw_phase_path(figure, results)
    corners = results.tables["control_rule"]
    _, right = axes.get_xlim()
    axes.plot([*corners.relative_biomass, right], [*corners.relative_fishing, 1], color=GREEN, zorder=1)
    axes.set_xlim(right=right)
    _set_phase_axes(figure, axes, "Spawning biomass / SSB_msy", "F / F_msy")


def _set_phase_axes(figure: Figure, axes: Axes, x_label: str, y_label: str) -> None:
    """Label a phase plot, keep years with no fishing clear of its axis, and mark whole years on its colour bar."""
    _, top = axes.get_ylim()
    axes.set(xlabel=x_label, ylabel=y_label, xlim=0, ylim=(-0.02 * top, top))
    figure.axes[-1].yaxis.set_major_locator(whole_years())


def _add_panels_by_fleet(figure: Figure, rows: pd.DataFrame) -> list[Panel]:
    """Return a panel for each fleet, under its name as the stock file has it."""
    by_fleet = {str(fleet): of_fleet for fleet, of_fleet in rows.groupby("fleet", sort=False)}
    return add_titled_panels(figure, by_fleet, columns=2, height=2.4)


def draw_catches(figure: Figure, results: RunContents) -> None:
    """Draw each fleet's yearly catch: what it retained, and its discards that died and that lived."""
    for axes, rows in _add_panels_by_fleet(figure, results.tables["fleets"]):
        catch = rows.pivot(index="year", columns="quantity", values="estimate")
        # The median of a sum is not quite the sum of the medians, so the dead are kept within what was caught.
        dead_discards = (catch.dead_catch - catch.retained_catch).clip(0, catch.discarded_catch)
        live_discards = catch.discarded_catch - dead_discards
        axes.bar(catch.index, catch.retained_catch, color=GREY, label="Retained")
        axes.bar(catch.index, dead_discards, bottom=catch.retained_catch, color=RED, label="Discarded, and died")
        killed = catch.retained_catch + dead_discards
        axes.bar(catch.index, live_discards, bottom=killed, color=SKY, label="Discarded, and lived")
        set_year_axes(axes, "Catch (t)")
    add_legend_of_all(figure)


def draw_fishing_mortality(figure: Figure, results: RunContents) -> None:
    """Draw each fleet's F by year."""
    by_fleet = rows_for(results.tables["fleets"], "fishing_mortality")
    for axes, rows in _add_panels_by_fleet(figure, by_fleet):
        draw_estimate(axes, rows.year, rows, marker="o", markersize=2.5)
        set_year_axes(axes, "F (a year)")


def draw_exploitation(figure: Figure, results: RunContents) -> None:
    """Draw the directed fleets' exploitation rate by year."""
    axes = add_panel(figure, height=2.6)
    rows = results.tables["exploitation"]
    draw_estimate(axes, rows.year, rows)
    set_year_axes(axes, "Exploitation rate (share a year)")


def mortality_varies(rows: pd.DataFrame) -> bool:
    """Return whether the natural mortality of any class differs between years."""
    return bool((rows.groupby("sex")["mode"].nunique() > 1).any())


def draw_natural_mortality(figure: Figure, results: RunContents) -> None:
    """Draw M by year, with a panel for each set of classes that share it."""
    groups = classes_alike(results.tables["natural_mortality"])
    by_title = {(names or "all animals").capitalize(): rows for names, rows in groups.items()}
    for axes, rows in add_titled_panels(figure, by_title, columns=2, height=2.4):
        axes.fill_between(rows.year, rows.lower, rows.upper, step="mid", color=BLUE, alpha=0.2, linewidth=0)
        axes.step(rows.year, rows.estimate, where="mid", color=BLUE)
        set_year_axes(axes, "M (a year)")


def draw_projection(figure: Figure, results: RunContents) -> None:
    """Draw spawning and vulnerable biomass in recent years and at each constant catch, with the spawning target."""
    spawning_axes, _ = draw_projected_paths(_BIOMASS_QUANTITIES, figure, results)
    draw_reference_line(spawning_axes, _SPAWNING_TARGET._replace(colour="black"), results)
    spawning_axes.autoscale(axis="y")
    set_year_axes(spawning_axes, spawning_axes.get_ylabel())
    add_legend_of_all(figure, columns=6)
