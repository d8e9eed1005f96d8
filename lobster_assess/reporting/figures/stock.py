"""Figures of the stock's history and of its projected future."""

from collections.abc import Sequence
from functools import partial
from itertools import cycle
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lobster_assess.reporting.figures.elements import draw_estimate, rows_for, set_year_axes
from lobster_assess.reporting.figures.panels import add_panel, add_panels, display_name
from lobster_assess.reporting.figures.plot import Plot
from lobster_assess.reporting.figures.style import DASHES, GREEN, GREY, ORANGE, PALETTE, RED, SEASON_STYLES
from lobster_assess.reporting.model_reports import model_report
from lobster_assess.results.contents import RunContents


class ReferenceLine(NamedTuple):
    """A horizontal line that marks a reference level of biomass."""

    indicator: str
    share: float  # The line is at this share of the indicator.
    colour: str
    dashes: str


# The kinds of biomass that are drawn, each with its reference lines.
_REFERENCE_LINES = {
    "vulnerable_biomass": (
        ReferenceLine("B_ref", share=1, colour=ORANGE, dashes="--"),
        ReferenceLine("B_msy", share=1, colour=GREEN, dashes="-."),
        ReferenceLine("B_min", share=1, colour=RED, dashes=":"),
    ),
    "spawning_biomass": (
        ReferenceLine("SSB0", share=0.2, colour=RED, dashes=":"),
        ReferenceLine("SSB0_now", share=0.2, colour=ORANGE, dashes="--"),
    ),
}
_SEASON_LABELS = {1: "Season 1, or the whole year", 2: "Season 2"}
_YEARS_BEFORE_PROJECTION = 15
_MILLION = 1e6


def _biomass_quantities(results: RunContents) -> list[str]:
    """Return the kinds of biomass that the model has. A production model has no spawning biomass."""
    return [quantity for quantity in _REFERENCE_LINES if len(rows_for(results.tables["biomass"], quantity))]


def _draw_biomass(figure: Figure, results: RunContents) -> None:
    """Draw each kind of biomass by year, with the reference levels that the run has."""
    quantities = _biomass_quantities(results)
    indicators = set(results.tables["indicators"].name)
    for axes, quantity in zip(add_panels(figure, len(quantities), height=2.9), quantities, strict=True):
        rows = rows_for(results.tables["biomass"], quantity)
        draw_estimate(axes, rows.year, rows)
        set_year_axes(axes, f"{display_name(quantity)} (t)")
        for line in _REFERENCE_LINES[quantity]:
            if line.indicator in indicators:
                draw_reference_line(axes, line, results)
        axes.legend(loc="upper right", ncols=3)


def draw_reference_line(axes: Axes, line: ReferenceLine, results: RunContents) -> None:
    """Draw a reference level at its posterior median, or else at its mode."""
    share = line.share
    label = line.indicator if share == 1 else f"{share:.0%} of {line.indicator}"
    open_share = results.summary.get("open_share", 1)
    if line.indicator == "SSB0" and open_share < 1:
        share *= open_share
        label += " on open ground"
    estimates = results.tables["indicators"].set_index("name").loc[line.indicator]
    level = estimates.get("median", estimates["mode"])
    axes.axhline(share * level, color=line.colour, linestyle=line.dashes, label=label)


def _draw_exploitation(figure: Figure, results: RunContents) -> None:
    """Draw the catch of each year, above the exploitation rate of each season."""
    catch_axes, rate_axes = add_panels(figure, 2, height=2.7)
    model = model_report(results.summary)

    catch = results.tables["catch"].groupby("year").sum()
    catch_axes.bar(catch.index, catch.size_limited, color=GREY, label=model.limited_catch.capitalize())
    catch_axes.bar(
        catch.index, catch.unrestricted, bottom=catch.size_limited, color=GREEN, label=model.other_catch.capitalize()
    )
    set_year_axes(catch_axes, "Catch (t)")

    rates = results.tables["exploitation"]
    for season, rows in rates.groupby("season"):
        style = SEASON_STYLES[season]
        label = _SEASON_LABELS[season]
        draw_estimate(rate_axes, rows.year, rows, color=style.colour, label=label, linestyle=style.dashes)
    set_year_axes(rate_axes, "Exploitation rate (share a period)")
    rate_axes.sharex(catch_axes)

    catch_axes.legend()
    if rates.season.nunique() > 1:
        rate_axes.legend()


def draw_recruitment(label: str, figure: Figure, results: RunContents) -> None:
    """Draw recruitment by year. `label` says which recruits the model counts."""
    axes = add_panel(figure, height=3)
    rows = results.tables["recruitment"]
    draw_estimate(axes, rows.year, rows[["estimate", "lower", "upper"]] / _MILLION, marker="o")
    set_year_axes(axes, f"{label} (millions)")


def _draw_phase(figure: Figure, results: RunContents) -> None:
    """Draw each year's fishing intensity against its biomass, both relative to their values at MSY."""
    axes = draw_phase_path(figure, results)
    axes.set(xlabel="Vulnerable biomass / B_msy", ylabel="Catch per biomass / that at MSY", xlim=0, ylim=0)


def draw_phase_path(figure: Figure, results: RunContents) -> Axes:
    """Draw the stock's path through relative biomass and relative fishing, and return the panel to be labelled."""
    axes = add_panel(figure, height=4.6)
    biomass = rows_for(results.tables["phase"], "relative_biomass").set_index("year")
    fishing = rows_for(results.tables["phase"], "relative_fishing").set_index("year")
    axes.axhline(1, color=GREY, linestyle="--", linewidth=0.8)
    axes.axvline(1, color=GREY, linestyle="--", linewidth=0.8)
    axes.plot(biomass.estimate, fishing.estimate, color="0.7", linewidth=0.8, zorder=1)
    points = axes.scatter(biomass.estimate, fishing.estimate, c=biomass.index, cmap="viridis", s=22, zorder=2)

    # The last year's intervals make a cross.
    last_biomass = biomass.iloc[-1]
    last_fishing = fishing.iloc[-1]
    axes.plot([last_biomass.lower, last_biomass.upper], [last_fishing.estimate, last_fishing.estimate], color=RED)
    axes.plot([last_biomass.estimate, last_biomass.estimate], [last_fishing.lower, last_fishing.upper], color=RED)

    for year in (biomass.index[0], biomass.index[-1]):
        point = (biomass.estimate[year], fishing.estimate[year])
        axes.annotate(str(year), point, xytext=(5, 6), textcoords="offset points")
    figure.colorbar(points, label="Fishing year", format="%d")
    return axes


def _draw_projection(figure: Figure, results: RunContents) -> None:
    """Draw each kind of biomass in recent years, and then projected at each constant catch."""
    panels = draw_projected_paths(_biomass_quantities(results), figure, results)
    catch_name = model_report(results.summary).limited_catch.capitalize()
    panels[-1].legend(title=f"{catch_name} catch a year", ncols=2, loc="lower left")


def draw_projected_paths(quantities: Sequence[str], figure: Figure, results: RunContents) -> list[Axes]:
    """Draw the recent and projected values of some kinds of biomass, and return the panel of each."""
    projection = results.tables["projection"].rename(columns={"q05": "lower", "median": "estimate", "q95": "upper"})
    stated_catch = results.summary["projection"]["size_limited"]
    panels = add_panels(figure, len(quantities), columns=2, height=3.8)
    for axes, quantity in zip(panels, quantities, strict=True):
        past = rows_for(results.tables["biomass"], quantity).tail(_YEARS_BEFORE_PROJECTION)
        draw_estimate(axes, past.year, past, color=GREY)
        by_catch = rows_for(projection, quantity).groupby("size_limited")
        for (catch, rows), colour, dashes in zip(by_catch, cycle(PALETTE), cycle(DASHES)):
            if catch == stated_catch:
                draw_estimate(axes, rows.year, rows, color=colour, label=f"{catch:g} t (stated)", linewidth=2.2)
            else:
                axes.plot(rows.year, rows.estimate, color=colour, linestyle=dashes, label=f"{catch:g} t")
        set_year_axes(axes, f"{display_name(quantity)} (t)")
    return panels


HISTORY_PLOTS = (
    Plot(
        name="biomass",
        title="Biomass",
        caption="Biomass at the start of each year. Vulnerable biomass is what the size-limited fishery could take "
        "in season 1 under the last year's selectivity and size limits. A healthy stock stays above the reference "
        "lines.",
        tables=("biomass", "indicators"),
        draw=_draw_biomass,
    ),
    Plot(
        name="exploitation",
        title="Catch and exploitation",
        caption="The exploitation rate is a period's size-limited catch over the vulnerable biomass at its start. "
        "Rates near 1 mean that the model can barely supply the catch, and deserve doubt.",
        tables=("exploitation", "catch"),
        draw=_draw_exploitation,
    ),
    Plot(
        name="recruitment",
        title="Recruitment",
        caption="Recruits entering the model. Good estimates vary around a steady mean; a long trend may be "
        "standing in for something that the model lacks. The earliest and latest years rest mostly on the prior.",
        tables=("recruitment",),
        draw=partial(draw_recruitment, "Recruits of each sex"),
    ),
    Plot(
        name="phase",
        title="Phase plot",
        caption="Each year's biomass and size-limited fishing intensity, relative to those at MSY. The lower right "
        "is the safe corner. The cross is the last year's 90% interval.",
        tables=("phase",),
        draw=_draw_phase,
    ),
)

PROJECTION_PLOTS = (
    Plot(
        name="projection",
        title="Projected biomass",
        caption="Median biomass at each constant catch, with the 90% interval at the stated one. A catch that can "
        "be sustained gives a level or rising line.",
        tables=("projection", "biomass"),
        draw=_draw_projection,
    ),
)
