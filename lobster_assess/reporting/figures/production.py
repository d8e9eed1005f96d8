"""Figures of a production model: its history, and the production that the data imply (Breen 2009, section 3)."""

from dataclasses import replace

from matplotlib.figure import Figure

from lobster_assess.reporting.figures.fits import FITS
from lobster_assess.reporting.figures.stock import FUTURE, HISTORY
from lobster_assess.reporting.figures.style import BLUE, GREY, ORANGE, Plot, against_years, key_below, panels
from lobster_assess.results.contents import Contents


def _observed_biomass(figure: Figure, results: Contents) -> None:
    rows, (biomass, rates) = results.tables["fit_production"], panels(figure, 2, 2, height=3)
    biomass.plot(rows.year, rows.biomass, "o", color=GREY, label="Observed")
    biomass.plot(rows.year, rows.model_biomass, color=BLUE, label="Model")
    against_years(biomass, "Biomass (t)")
    rates.plot(rows.year, rows.exploitation_rate, "o", color=GREY)
    rates.plot(rows.year, rows.catch / rows.model_biomass, color=BLUE)
    against_years(rates, "Exploitation rate (share a year)")
    key_below(figure, *biomass.get_legend_handles_labels())


def _observed_production(figure: Figure, results: Contents) -> None:
    every, curve = results.tables["fit_production"], results.tables["production_curve"]
    views = [("All years", every, curve)]
    if (every.production.notna() & ~every.resampled).any():
        recent = every[every.resampled]
        near = curve[curve.biomass.between(0.8 * recent.biomass.min(), 1.2 * recent.biomass.max())]
        views.append((f"The years resampled, {recent.year.min()} to {recent.year.max()}", recent, near))
    grid = panels(figure, 2 * len(views), 2, height=2.9)
    for (title, rows, line), by_year, by_biomass in zip(views, grid[::2], grid[1::2], strict=True):
        by_year.plot(rows.year, rows.production, "o", color=GREY, label="Observed")
        by_year.plot(rows.year, rows.model_production, color=BLUE, label="Model")
        against_years(by_year, "Production (t a year)", from_zero=False)
        by_biomass.plot(rows.biomass, rows.production, "o", color=GREY)
        by_biomass.plot(line.biomass, line.production, color=BLUE)
        by_biomass.set(xlabel="Biomass (t)", ylabel="Production (t a year)")
        by_biomass.locator_params("x", nbins=5)
        for axes in (by_year, by_biomass):
            axes.axhline(0, color=GREY, linewidth=0.8)
            axes.set_title(title)
    key_below(figure, *grid[0].get_legend_handles_labels())


def _deviations(figure: Figure, results: Contents) -> None:
    rows, (deviations, removals) = results.tables["fit_production"], panels(figure, 2, 2, height=3)
    for resampled, own in rows.dropna(subset="deviation").groupby("resampled"):
        colour, label = (BLUE, "The years resampled") if resampled else (ORANGE, "Other years")
        deviations.bar(own.year, own.deviation, color=colour, label=label)
        removals.plot(own.net_removals, own.biomass, "o" if resampled else "s", color=colour)
    deviations.axhline(0, color=GREY, linewidth=0.8)
    against_years(deviations, "Observed less model production (t)", from_zero=False)
    removals.set(xlabel="Catch so far, less mean production so far (t)", ylabel="Observed biomass (t)", ylim=0)
    key_below(figure, *deviations.get_legend_handles_labels())


_CAPTIONS = {
    "biomass": "Biomass at the start of each year. A healthy stock stays above the reference lines.",
    "exploitation": "The exploitation rate is a year's whole catch over the biomass at its start. Rates at the model's "
    "cap mean that it cannot supply the catch.",
    "phase": "Each year's biomass and exploitation rate, relative to those at MSY. The lower right is the safe corner. "
    "The cross is the last year's 90% interval.",
}
SECTIONS = {
    "history": tuple(replace(plot, caption=_CAPTIONS[plot.name]) for plot in HISTORY if plot.name in _CAPTIONS),
    "future": FUTURE,
    "fits": FITS,
    "biology": (
        Plot(
            "observed_biomass",
            "Observed biomass and exploitation",
            "Observed biomass is CPUE over its catchability at the mode. In a good fit the lines follow the points.",
            ("fit_production",),
            _observed_biomass,
        ),
        Plot(
            "observed_production",
            "Observed production",
            "The change in observed biomass, plus the catch. The model is not fitted to it, and it holds the noise of "
            "two years' CPUE. Where no points lie under a part of the curve, that part, and so MSY, is an assumption.",
            ("fit_production", "production_curve"),
            _observed_production,
        ),
        Plot(
            "production_deviations",
            "Production deviations",
            "Left: deviations should centre on zero in the years resampled, or projections inherit their bias. Right: "
            "the points lie on a straight line if production has been steady at its mean over those years.",
            ("fit_production",),
            _deviations,
        ),
    ),
}
