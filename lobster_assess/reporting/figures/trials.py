"""A review's figures of sensitivities, profiles, retrospectives and calibration."""

from itertools import product
from typing import Any

from matplotlib.figure import Figure

from lobster_assess.reporting.figures.style import (
    BLUE,
    DASHES,
    GREY,
    ORANGE,
    PALETTE,
    Plot,
    against_years,
    fullest_key,
    key_below,
    mid_season,
    panels,
    panels_by,
    spoken,
)
from lobster_assess.reporting.text.assessment import label
from lobster_assess.results.contents import Contents

_STYLES: list[dict[str, Any]] = [
    {"color": colour, "linestyle": dashes} for dashes, colour in product(DASHES, PALETTE[:-1])
]
_BASE: dict[str, Any] = {"color": "black", "linewidth": 2.2, "zorder": 3}
_RECENT, _TALLEST_PROFILE = 25, 15


def _style(at: int) -> dict[str, Any]:
    """The first is the base case."""
    return _STYLES[(at - 1) % len(_STYLES)] | {"linewidth": 1.2} if at else _BASE


def _trajectories(figure: Figure, results: Contents) -> None:
    rows, years = results.tables["trajectories"], results.summary["years"]
    groups, (whole, recent), lines = rows.groupby("trial", sort=False), panels(figure, 2, height=3.6), []
    for at, (_, own) in enumerate(groups):
        lines += whole.plot(own.year, own.biomass, **_style(at))
        own = own[own.year > years["last"] - _RECENT]
        recent.plot(own.year, own.relative, **_style(at))
    against_years(whole, "Vulnerable biomass (t)")
    against_years(recent, f"Recent biomass over {'B_ref' if years['reference'] else 'B0'}")
    key_below(figure, lines, rows.trial.unique().tolist(), columns=3)


def _profiles(figure: Figure, results: Contents) -> None:
    rows, status = results.tables["profiles"], list(results.summary["status"])[-1]
    groups, parts = rows.groupby("name", sort=False), ["total", *rows.data_set[rows.data_set != "total"].unique()]
    grid = panels(figure, 2 * len(groups), 2, height=2.5, width_ratios=(3, 2))
    for (name, own), changes, effect in zip(groups, grid[::2], grid[1::2], strict=True):
        for at, part in enumerate(parts):
            if (line := own[own.data_set == part]).change.abs().max() > 0.01:
                changes.plot(line.value, line.change - line.change.min(), label=spoken(part), **_style(at))
        total = own[own.data_set == "total"]
        for axes in (changes, effect):
            axes.axvline(total.value[total.change.abs().idxmin()], color=GREY, linewidth=0.8)
        changes.set(
            xlabel=name, ylabel="−ln L, less its lowest", ylim=(0, min(changes.get_ylim()[1], _TALLEST_PROFILE))
        )
        effect.plot(total.value, total[status], "o-", color=BLUE)
        effect.set(xlabel=name, ylabel=label(status, ""), ylim=(0, 1.1 * total[status].max()))
    key = {text: line for axes in grid for line, text in zip(*axes.get_legend_handles_labels(), strict=True)}
    key_below(figure, list(key.values()), list(key))


def _retrospectives(figure: Figure, results: Contents) -> None:
    rows, (axes,) = results.tables["retrospectives"], panels(figure, height=3.6)
    for at, (year, own) in enumerate(rows[rows.year > rows.last_year.min() - _RECENT].groupby("last_year", sort=False)):
        axes.plot(
            own.year, own.biomass, marker="o", markevery=[-1], markersize=6, label=f"Data to {year}", **_style(at)
        )
    against_years(axes, "Vulnerable biomass (t)")
    key_below(figure, *axes.get_legend_handles_labels(), columns=6)


def _hindcasts(figure: Figure, results: Contents) -> None:
    for axes, rows in panels_by(figure, results.tables["hindcasts"], "series", height=2.6):
        axes.plot(mid_season(rows), rows.observed, "o-", color=GREY, markersize=6, label="Observed")
        axes.plot(mid_season(rows), rows.predicted, "D", color=BLUE, markersize=6, label="Predicted a year before")
        axes.plot(mid_season(rows), rows.naive, "x", color=ORANGE, markersize=7, label="The year before's value")
        against_years(axes, "Index (its own unit)")
    fullest_key(figure)


def _calibration(figure: Figure, results: Contents) -> None:
    rows = results.tables["calibration_fits"].dropna()
    groups = rows.groupby("name", sort=False)
    (axes,) = panels(figure, height=0.8 + 0.2 * len(groups))
    axes.axvspan(-1.645, 1.645, color=GREY, alpha=0.15, linewidth=0)
    axes.scatter(rows.z.clip(-6, 6), groups.ngroup(), 14, BLUE, alpha=0.4, linewidths=0)
    axes.set_yticks(range(len(groups)), [label(name, "") for name in rows.name.unique()])
    axes.set(xlabel="Estimate less truth (standard errors, up to 6)", ylim=(len(groups) - 0.5, -0.5))


SECTIONS = {
    "trials": (
        Plot(
            "trajectories",
            "Biomass in each trial",
            "At each trial's mode. Where the lines stay close to the base case, the result does not rest on "
            "that choice.",
            ("trajectories",),
            _trajectories,
        ),
    ),
    "profiles": (
        Plot(
            "profiles",
            "Profiles, by component",
            "All other parameters are estimated again at each value, and the upright line is the base case. The total "
            "should be lowest near it. Data sets that are lowest far apart are in conflict; a rise of 2 is notable. "
            "catchability_trend is a yearly gain in the catchability of the main CPUE series.",
            ("profiles",),
            _profiles,
        ),
    ),
    "retrospectives": (
        Plot(
            "retrospectives",
            "Retrospectives",
            "Each fit lacks the data after one year. Their ends should scatter on both sides of the base case.",
            ("retrospectives",),
            _retrospectives,
        ),
        Plot(
            "hindcasts",
            "CPUE predicted a year ahead",
            "A model with skill lies closer to what was observed than the year before's value does.",
            ("hindcasts",),
            _hindcasts,
        ),
    ),
    "calibration": (
        Plot(
            "calibration",
            "Estimates from simulated data",
            "A point for each simulated data set. Nine in ten should lie in the grey band, evenly around 0.",
            ("calibration_fits",),
            _calibration,
        ),
    ),
}
