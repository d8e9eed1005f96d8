"""Figures of the leading rules of an evaluation, and of its search."""

from functools import partial
from itertools import cycle

import pandas as pd
from matplotlib.figure import Figure

from lobster_assess.reporting.figures.style import (
    BLUE,
    DASHES,
    GREY,
    ORANGE,
    PALETTE,
    Plot,
    against_years,
    key_below,
    of,
    panels,
)
from lobster_assess.reporting.text.assessment import label
from lobster_assess.reporting.text.evaluation import case_names
from lobster_assess.results.contents import Contents

_COLUMNS = 4
_RECENT_YEARS = 25
_STOCK = {"biomass": "Vulnerable biomass (t)", "depletion": "Spawners / unfished"}


def _curves(figure: Figure, results: Contents) -> None:
    (axes,), curves = panels(figure, height=3.8), results.tables["curves"].groupby("rule", sort=False)
    for (number, rows), colour, dashes in zip(curves, cycle(PALETTE), cycle(DASHES)):
        axes.plot(rows["index"], rows.limit, color=colour, linestyle=dashes, label=f"Rule {number}")
    axes.axvline(results.summary["index_today"], color="0.7", linewidth=1, label="Today's index", zorder=0)
    axes.set(xlabel="Index (the CPUE series' own unit)", ylabel="Catch limit (t)", xlim=0, ylim=0)
    key_below(figure, *axes.get_legend_handles_labels())


def _fans(own: pd.DataFrame, stock: str, reference: float, figure: Figure, results: Contents) -> None:
    fans = results.tables["fans"]
    fans = fans[fans.run == own.run.iloc[0]] if "run" in fans else fans
    by_rule = list(own.groupby("rule", sort=False))
    columns = min(len(by_rule), _COLUMNS)
    grid = panels(figure, 2 * columns * -(-len(by_rule) // columns), columns, height=2.3)
    for offset, (quantity, name, colour) in enumerate(((stock, _STOCK[stock], BLUE), ("catch", "Catch (t)", ORANGE))):
        for at, (number, rows) in enumerate(by_rule):
            axes, rows = grid[(2 * (at // columns) + offset) * columns + at % columns], of(rows, quantity)
            axes.fill_between(rows.year, rows.q05, rows.q95, color=colour, alpha=0.2, linewidth=0)
            axes.fill_between(rows.year, rows.q25, rows.q75, color=colour, alpha=0.35, linewidth=0)
            axes.plot(rows.year, rows["median"], color=colour)
            if quantity == stock:
                axes.set_title(f"Rule {number}")
                axes.axhline(reference, color=GREY, linestyle="--", linewidth=0.9)
            against_years(axes, "" if at % columns else name)
            axes.locator_params("x", nbins=4)
            axes.set_ylim(0, 1.05 * max(of(fans, quantity).q95.max(), reference * (quantity == stock), 0.1))
    for spare in (axes for axes in grid if not axes.has_data()):
        spare.remove()


def _index(figure: Figure, results: Contents) -> None:
    (axes,), fans, observed = panels(figure), results.tables["fans"], results.tables["observed_index"]
    leader = of(fans[(case_names(fans) == case_names(fans).iloc[0]) & (fans.rule == fans.rule.iloc[0])], "index")
    observed = observed[observed.run == observed.run.iloc[0]].tail(_RECENT_YEARS)
    axes.plot(observed.year, observed["index"], "o", color=GREY, label="Observed")
    axes.fill_between(leader.year, leader.q05, leader.q95, color=BLUE, alpha=0.2, linewidth=0)
    axes.plot(leader.year, leader["median"], color=BLUE, label=f"Simulated under rule {fans.rule.iloc[0]}")
    against_years(axes, "Index (the CPUE series' own unit)")
    key_below(figure, *axes.get_legend_handles_labels())


def _search(figure: Figure, results: Contents) -> None:
    summary, rows = results.summary, results.tables["search"]
    name = summary["objectives"][0]["indicator"]
    groups = rows[case_names(rows) == case_names(rows).iloc[0]].groupby("search")
    for axes, (_, tried) in zip(panels(figure, len(groups), height=2.8), groups, strict=True):
        axes.plot(tried.trial[~tried.passes], tried[name][~tried.passes], "x", color=GREY, label="Fails a constraint")
        axes.plot(tried.trial[tried.passes], tried[name][tried.passes], "o", color=BLUE, label="Passes")
        axes.set(title=tried.kind.iloc[0], xlabel="Trial", ylabel=label(name, summary["indicators"][name]["unit"]))
    key_below(figure, *axes.get_legend_handles_labels())


def fan_plots(results: Contents) -> list[Plot]:
    fans, references = results.tables["fans"], {run["label"]: run["reference"] for run in results.summary["runs"]}
    plots: list[Plot] = []
    for name, rows in fans.groupby(case_names(fans), sort=False):
        reference = references[rows.run.iloc[0] if "run" in rows else ""]
        stock = next(quantity for quantity in _STOCK if quantity in reference)
        good = "keeps the whole fan of biomass above it" if stock == "biomass" else "settles there, and stays above 20%"
        caption = (
            f"The median, with the middle 50% and 90% of futures. The dashed line is {reference['name']}. A safe rule "
            f"{good}. One future swings more than these bands suggest."
        )
        draw = partial(_fans, rows, stock, reference[stock])
        plots.append(
            Plot(f"fans_{len(plots) + 1}", f"Biomass and catch in the scenario {name}", caption, ("fans",), draw)
        )
    return plots


CURVES = Plot(
    "curves",
    "What each rule does",
    "The limit that each rule proposes, before its modifiers, if the index moves after years at today's value. A "
    "cautious rule cuts the limit well before the index nears zero.",
    ("curves",),
    _curves,
)
INDEX = Plot(
    "index",
    "The index, observed and simulated",
    "The index that rules read, with the median and the middle 90% of futures in the first scenario. In a sound "
    "operating model the simulated index carries on from the observed one, with no step between them.",
    ("observed_index", "fans"),
    _index,
)
SEARCH = Plot(
    "search",
    "The search",
    "The first objective of each rule tried, on the search's own random numbers. A search that has settled ends in a "
    "level band; if it is still climbing, raise its evaluations. The finalists were scored again on new random "
    "numbers, and those are the scores shown everywhere else.",
    ("search",),
    _search,
)
