"""Figures of the leading rules of a management strategy evaluation, and of its search."""

import math
from functools import partial
from itertools import cycle
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lobster_assess.reporting.figures.elements import draw_band, rows_for, set_year_axes
from lobster_assess.reporting.figures.panels import add_legend_from, add_panel, add_panels
from lobster_assess.reporting.figures.plot import Plot
from lobster_assess.reporting.figures.style import BLUE, DASHES, GREY, ORANGE, PALETTE
from lobster_assess.reporting.text.evaluation_tables import case_names
from lobster_assess.reporting.text.formatting import quantity_label
from lobster_assess.results.contents import EvaluationContents
from lobster_assess.results.summaries.evaluation import ReferenceSummary

_MOST_FAN_COLUMNS = 4
_LOWEST_FAN_TOP = 0.1  # This gives the y axis a height when every future is at zero.
_RECENT_YEARS = 25


class StockMeasure(NamedTuple):
    """How an operating model measures the size of its stock."""

    quantity: str  # Its name in the table `fans`.
    label: str
    reference_level: float
    safe_rule: str  # What a safe rule does, in the words of the caption.


def evaluation_plots(results: EvaluationContents) -> list[Plot[EvaluationContents]]:
    """Return the figures that an evaluation's page can have, including one of biomass and catch for each case."""
    return [_CURVES_PLOT, _INDEX_PLOT, *_fan_plots(results), _SEARCH_PLOT]


def _fan_plots(results: EvaluationContents) -> list[Plot[EvaluationContents]]:
    """Return a figure of the leading rules' biomass and catch in each case."""
    fans = results.tables["fans"]
    references = {run["label"]: run["reference"] for run in results.summary["runs"]}
    plots = []
    for number, (case, rows) in enumerate(fans.groupby(case_names(fans), sort=False), 1):
        run_label = rows.run.iloc[0] if "run" in rows else ""
        reference = references[run_label]
        measure = _stock_measure(reference)
        plot: Plot[EvaluationContents] = Plot(
            name=f"fans_{number}",
            title=f"Biomass and catch in the scenario {case}",
            caption=f"The median, with the middle 50% and 90% of futures. The dashed line is {reference['name']}. A "
            f"safe rule {measure.safe_rule}. One future swings more than these bands suggest.",
            tables=("fans",),
            draw=partial(_draw_fans, rows, measure),
        )
        plots.append(plot)
    return plots


def _stock_measure(reference: ReferenceSummary) -> StockMeasure:
    """Return biomass or depletion, whichever an operating model's reference level is stated in."""
    if "biomass" in reference:
        return StockMeasure(
            quantity="biomass",
            label="Vulnerable biomass (t)",
            reference_level=reference["biomass"],
            safe_rule="keeps the whole fan of biomass above it",
        )
    return StockMeasure(
        quantity="depletion",
        label="Spawners / unfished",
        reference_level=reference["depletion"],
        safe_rule="settles there, and stays above 20%",
    )


def _draw_fans(case: pd.DataFrame, measure: StockMeasure, figure: Figure, results: EvaluationContents) -> None:
    """Draw two panels for each rule in the rows of one case: the stock above, and the catch below."""
    # The y axes are the same in every scenario of a run, so that the figures can be compared.
    fans = results.tables["fans"]
    if "run" in fans:
        fans = fans[fans.run == case.run.iloc[0]]
    stock_top = max(rows_for(fans, measure.quantity).q95.max(), measure.reference_level, _LOWEST_FAN_TOP)
    catch_top = max(rows_for(fans, "catch").q95.max(), _LOWEST_FAN_TOP)

    by_rule = case.groupby("rule", sort=False)
    columns = min(len(by_rule), _MOST_FAN_COLUMNS)
    rows_of_rules = math.ceil(len(by_rule) / columns)
    panels = add_panels(figure, 2 * rows_of_rules * columns, columns=columns, height=2.3)
    for index, (rule, rows) in enumerate(by_rule):
        row, column = divmod(index, columns)
        stock_axes = panels[2 * row * columns + column]
        _draw_fan(stock_axes, rows_for(rows, measure.quantity), BLUE)
        stock_axes.set_title(f"Rule {rule}")
        stock_axes.axhline(measure.reference_level, color=GREY, linestyle="--", linewidth=0.9)
        _set_fan_axes(stock_axes, measure.label if column == 0 else "", stock_top)

        catch_axes = panels[(2 * row + 1) * columns + column]
        _draw_fan(catch_axes, rows_for(rows, "catch"), ORANGE)
        _set_fan_axes(catch_axes, "Catch (t)" if column == 0 else "", catch_top)
    for axes in panels:
        if not axes.has_data():
            axes.remove()


def _draw_fan(axes: Axes, quantiles: pd.DataFrame, colour: str) -> None:
    """Draw a quantity's median by year, within the middle 50% and 90% of futures."""
    draw_band(axes, quantiles.year, quantiles.q05, quantiles.q95, colour)
    draw_band(axes, quantiles.year, quantiles.q25, quantiles.q75, colour, alpha=0.35)
    axes.plot(quantiles.year, quantiles["median"], color=colour)


def _set_fan_axes(axes: Axes, y_label: str, highest_value: float) -> None:
    set_year_axes(axes, y_label)
    axes.locator_params("x", nbins=4)
    axes.set_ylim(0, 1.05 * highest_value)


def _index_label(results: EvaluationContents) -> str:
    """Return the label of an axis of the index that rules read. That is CPUE, unless the stock has its own fleets."""
    series = results.summary.get("index_series")
    return "Index (the CPUE series' own unit)" if series is None else f"Index ({series}, in its own unit)"


def _draw_curves(figure: Figure, results: EvaluationContents) -> None:
    """Draw the catch limit that each leading rule proposes, as a function of the index."""
    axes = add_panel(figure, height=3.8)
    by_rule = results.tables["curves"].groupby("rule", sort=False)
    for (rule, rows), colour, dashes in zip(by_rule, cycle(PALETTE), cycle(DASHES)):
        axes.plot(rows["index"], rows.limit, color=colour, linestyle=dashes, label=f"Rule {rule}")
    index_today = results.summary["index_today"]
    if index_today is not None:
        axes.axvline(index_today, color="0.7", linewidth=1, label="Today's index", zorder=0)
    axes.set(xlabel=_index_label(results), ylabel="Catch limit (t)", xlim=0, ylim=0)
    add_legend_from(figure, axes)


def _first_case(rows: pd.DataFrame) -> pd.DataFrame:
    cases = case_names(rows)
    return rows[cases == cases.iloc[0]]


def _draw_index(figure: Figure, results: EvaluationContents) -> None:
    """Draw the recent observed index, followed by the index simulated under the leading rule in the first case."""
    axes = add_panel(figure, height=3.4)
    observed = results.tables["observed_index"]
    recent = observed[observed.run == observed.run.iloc[0]].tail(_RECENT_YEARS)
    axes.plot(recent.year, recent["index"], "o", color=GREY, label="Observed")

    fans = _first_case(results.tables["fans"])
    leader = fans.rule.iloc[0]
    simulated = rows_for(fans[fans.rule == leader], "index")
    draw_band(axes, simulated.year, simulated.q05, simulated.q95, BLUE)
    axes.plot(simulated.year, simulated["median"], color=BLUE, label=f"Simulated under rule {leader}")
    set_year_axes(axes, _index_label(results))
    add_legend_from(figure, axes)


def _draw_search(figure: Figure, results: EvaluationContents) -> None:
    """Draw the first objective of each rule that a search tried, in order, with a panel for each search."""
    statistic = results.summary["objectives"][0]["indicator"]
    y_label = quantity_label(statistic, results.summary["indicators"][statistic]["unit"])
    by_search = _first_case(results.tables["search"]).groupby("search")
    panels = add_panels(figure, len(by_search), height=2.8)
    for axes, (_, tried) in zip(panels, by_search, strict=True):
        failing = tried[~tried.passes]
        passing = tried[tried.passes]
        axes.plot(failing.trial, failing[statistic], "x", color=GREY, label="Fails a constraint")
        axes.plot(passing.trial, passing[statistic], "o", color=BLUE, label="Passes")
        axes.set(title=tried.kind.iloc[0], xlabel="Trial", ylabel=y_label)
    add_legend_from(figure, panels[-1])


_CURVES_PLOT = Plot(
    name="curves",
    title="What each rule does",
    caption="The limit that each rule proposes, before its modifiers, if the index moves after years at today's "
    "value. A cautious rule cuts the limit well before the index nears zero.",
    tables=("curves",),
    draw=_draw_curves,
)

_INDEX_PLOT = Plot(
    name="index",
    title="The index, observed and simulated",
    caption="The index that rules read, with the median and the middle 90% of futures in the first scenario. In a "
    "sound operating model the simulated index carries on from the observed one, with no step between them.",
    tables=("observed_index", "fans"),
    draw=_draw_index,
)

_SEARCH_PLOT = Plot(
    name="search",
    title="The search",
    caption="The first objective of each rule tried, on the search's own random numbers. A search that has settled "
    "ends in a level band; if it is still climbing, raise its evaluations. The finalists were scored again on new "
    "random numbers, and those are the scores shown everywhere else.",
    tables=("search",),
    draw=_draw_search,
)
