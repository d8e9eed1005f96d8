"""Figures of a production model: its fit, and the production that the data imply (Breen 2009, section 3)."""

from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from lobster_assess.reporting.figures.elements import draw_zero_line, set_year_axes
from lobster_assess.reporting.figures.panels import add_legend_from, add_panel_pairs, add_panels
from lobster_assess.reporting.figures.plot import Plot
from lobster_assess.reporting.figures.style import BLUE, GREY, ORANGE
from lobster_assess.results.contents import RunContents


class ProductionView(NamedTuple):
    """What one row of the figure of observed production shows."""

    title: str
    years: pd.DataFrame  # Rows of the table `fit_production`.
    curve: pd.DataFrame  # Rows of the table `production_curve`.


def _draw_observed_biomass(figure: Figure, results: RunContents) -> None:
    """Draw the biomass and the exploitation rate that CPUE implies, with those of the model."""
    rows = results.tables["fit_production"]
    biomass_axes, rate_axes = add_panels(figure, 2, columns=2, height=3)

    biomass_axes.plot(rows.year, rows.biomass, "o", color=GREY, label="Observed")
    biomass_axes.plot(rows.year, rows.model_biomass, color=BLUE, label="Model")
    set_year_axes(biomass_axes, "Biomass (t)")

    rate_axes.plot(rows.year, rows.exploitation_rate, "o", color=GREY)
    rate_axes.plot(rows.year, rows.catch / rows.model_biomass, color=BLUE)
    set_year_axes(rate_axes, "Exploitation rate (share a year)")
    add_legend_from(figure, biomass_axes)


def _production_views(results: RunContents) -> list[ProductionView]:
    """Return a view of all years and, if projections resample only some of them, a closer view of those."""
    years = results.tables["fit_production"]
    curve = results.tables["production_curve"]
    views = [ProductionView("All years", years, curve)]
    if (years.production.notna() & ~years.resampled).any():
        resampled = years[years.resampled]
        is_near = curve.biomass.between(0.8 * resampled.biomass.min(), 1.2 * resampled.biomass.max())
        title = f"The years resampled, {resampled.year.min()} to {resampled.year.max()}"
        views.append(ProductionView(title, resampled, curve[is_near]))
    return views


def _draw_observed_production(figure: Figure, results: RunContents) -> None:
    """Draw observed and modelled production against the year, and against biomass."""
    views = _production_views(results)
    pairs = add_panel_pairs(figure, len(views), height=2.9)
    for view, (year_axes, biomass_axes) in zip(views, pairs, strict=True):
        rows = view.years
        year_axes.plot(rows.year, rows.production, "o", color=GREY, label="Observed")
        year_axes.plot(rows.year, rows.model_production, color=BLUE, label="Model")
        set_year_axes(year_axes, "Production (t a year)", from_zero=False)

        biomass_axes.plot(rows.biomass, rows.production, "o", color=GREY)
        biomass_axes.plot(view.curve.biomass, view.curve.production, color=BLUE)
        biomass_axes.set(xlabel="Biomass (t)", ylabel="Production (t a year)")
        biomass_axes.locator_params("x", nbins=5)

        for axes in (year_axes, biomass_axes):
            draw_zero_line(axes)
            axes.set_title(view.title)
    add_legend_from(figure, pairs[0].left)


def _draw_deviations(figure: Figure, results: RunContents) -> None:
    """Draw the production deviations by year, and observed biomass against cumulative net removals."""
    deviation_axes, removal_axes = add_panels(figure, 2, columns=2, height=3)
    years = results.tables["fit_production"].dropna(subset="deviation")
    for is_resampled, rows in years.groupby("resampled"):
        colour = BLUE if is_resampled else ORANGE
        label = "The years resampled" if is_resampled else "Other years"
        marker = "o" if is_resampled else "s"
        deviation_axes.bar(rows.year, rows.deviation, color=colour, label=label)
        removal_axes.plot(rows.net_removals, rows.biomass, marker, color=colour)
    draw_zero_line(deviation_axes)
    set_year_axes(deviation_axes, "Observed less model production (t)", from_zero=False)
    removal_axes.set(xlabel="Catch so far, less mean production so far (t)", ylabel="Observed biomass (t)", ylim=0)
    add_legend_from(figure, deviation_axes)


PRODUCTION_PLOTS = (
    Plot(
        name="observed_biomass",
        title="Observed biomass and exploitation",
        caption="Observed biomass is CPUE over its catchability at the mode. In a good fit the lines follow the "
        "points.",
        tables=("fit_production",),
        draw=_draw_observed_biomass,
    ),
    Plot(
        name="observed_production",
        title="Observed production",
        caption="The change in observed biomass, plus the catch. The model is not fitted to it, and it holds the "
        "noise of two years' CPUE. Where no points lie under a part of the curve, that part, and so MSY, is an "
        "assumption.",
        tables=("fit_production", "production_curve"),
        draw=_draw_observed_production,
    ),
    Plot(
        name="production_deviations",
        title="Production deviations",
        caption="Left: deviations should centre on zero in the years resampled, or projections inherit their bias. "
        "Right: the points lie on a straight line if production has been steady at its mean over those years.",
        tables=("fit_production",),
        draw=_draw_deviations,
    ),
)
