"""Figures that overlay the histories of several runs."""

from collections.abc import Mapping
from functools import partial
from itertools import cycle
from typing import NamedTuple, TypeAlias

from matplotlib.figure import Figure

from lobster_assess.reporting.figures.elements import draw_estimate, rows_for, set_year_axes
from lobster_assess.reporting.figures.panels import add_legend, add_panel
from lobster_assess.reporting.figures.plot import Plot
from lobster_assess.reporting.figures.style import DASHES, PALETTE
from lobster_assess.results.contents import RunContents
from lobster_assess.results.summaries.any_kind import states_own_fleets

RunsByLabel: TypeAlias = Mapping[str, RunContents]


class ComparedSeries(NamedTuple):
    """A yearly quantity that is drawn for every run in one panel."""

    table: str
    quantity: str
    title: str
    note: str  # What follows the title in brackets on the y axis, such as the unit.
    divisor: float = 1


_VULNERABLE = ComparedSeries(table="biomass", quantity="vulnerable_biomass", title="Vulnerable biomass", note="t")
_SPAWNING = ComparedSeries(table="biomass", quantity="spawning_biomass", title="Spawning biomass", note="t")
_GENERAL_RATES = (  # Of stocks that state their own fleets.
    ComparedSeries(table="exploitation", quantity="exploitation_rate", title="Exploitation rate", note="share a year"),
    ComparedSeries(table="recruitment", quantity="recruitment", title="Recruits", note="millions", divisor=1e6),
)
_STANDARD_RATES = (
    ComparedSeries(
        table="exploitation",
        quantity="exploitation_rate",
        title="Exploitation rate",
        note="season 1, or the whole year",
    ),
    ComparedSeries(
        table="recruitment", quantity="recruitment", title="Recruits of each sex", note="millions", divisor=1e6
    ),
)


def comparison_plots(runs: RunsByLabel) -> list[Plot[RunsByLabel]]:
    """Return a figure for each yearly quantity that all of the runs have."""
    are_general = [states_own_fleets(run.summary) for run in runs.values()]
    candidates: tuple[ComparedSeries, ...]
    if all(are_general):
        candidates = (_SPAWNING, _VULNERABLE, *_GENERAL_RATES)
    elif any(are_general):  # The two forms of stock do not mean the same by exploitation or recruitment.
        candidates = (_SPAWNING, _VULNERABLE)
    else:
        candidates = (_VULNERABLE, _SPAWNING, *_STANDARD_RATES)
    return [_overlay_plot(series) for series in candidates if all(_has(run, series) for run in runs.values())]


def _has(run: RunContents, series: ComparedSeries) -> bool:
    rows = run.tables.get(series.table)
    return rows is not None and len(rows) > 0 and len(rows_for(rows, series.quantity)) > 0


def _overlay_plot(series: ComparedSeries) -> Plot[RunsByLabel]:
    """Return the figure of one quantity in all the runs."""
    return Plot(
        name=series.quantity,
        title=series.title,
        caption="Each run's estimate, with its 90% interval. Runs that agree have lines inside each other's bands.",
        tables=(series.table,),
        draw=partial(_draw_overlay, series),
    )


def _draw_overlay(series: ComparedSeries, figure: Figure, runs: RunsByLabel) -> None:
    """Draw each run's estimate and interval by year. Of a seasonal quantity, only season 1 is drawn."""
    axes = add_panel(figure, height=3.8)
    lines = []
    for run, colour, dashes in zip(runs.values(), cycle(PALETTE), cycle(DASHES)):
        rows = rows_for(run.tables[series.table], series.quantity)
        if "season" in rows:
            rows = rows[rows.season == 1]
        scaled = rows[["estimate", "lower", "upper"]] / series.divisor
        lines.append(draw_estimate(axes, rows.year, scaled, color=colour, linestyle=dashes))
    set_year_axes(axes, f"{series.title} ({series.note})")
    add_legend(figure, lines, list(runs), columns=3)
