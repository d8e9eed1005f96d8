"""A review's figures of sensitivity trials, likelihood profiles, retrospectives and calibration."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lobster_assess.reporting.figures.elements import decimal_year, set_year_axes
from lobster_assess.reporting.figures.panels import (
    add_fullest_legend,
    add_legend,
    add_legend_from,
    add_legend_of_all,
    add_panel,
    add_panel_pairs,
    add_panels,
    add_panels_by,
    display_name,
)
from lobster_assess.reporting.figures.plot import Plot
from lobster_assess.reporting.figures.style import BLUE, DASHES, GREY, ORANGE, PALETTE, Z_90, LineStyle
from lobster_assess.reporting.text.formatting import quantity_label
from lobster_assess.results.contents import ReviewContents
from lobster_assess.results.summaries.any_kind import states_own_fleets
from lobster_assess.results.summaries.review import ReviewSummary

_TRIAL_COLOURS = [colour for colour in PALETTE if colour != GREY]  # Grey is too like the black of the base case.
_RECENT_YEARS = 25
_TALLEST_PROFILE = 15  # The y axis of a profile stops at this rise in the negative log-likelihood.
_FLAT_PROFILE = 0.01  # A component that changes by no more than this is not drawn.
_LARGEST_ERROR = 6  # In standard errors. A calibration fit that is further from the truth is drawn here.


def _line_style(index: int) -> LineStyle:
    """Return the style of one of many lines. The first, which is the base case or the total, is thick and black."""
    if index == 0:
        return {"color": "black", "linewidth": 2.2, "zorder": 3}
    repeat, colour_index = divmod(index - 1, len(_TRIAL_COLOURS))
    return {"color": _TRIAL_COLOURS[colour_index], "linestyle": DASHES[repeat % len(DASHES)], "linewidth": 1.2}


def _biomass_label(summary: ReviewSummary) -> str:
    """Return the label of the biomass that a review follows. That is spawning biomass under a sloping control rule."""
    return "Spawning biomass (t)" if "SSB" in summary["status"] else "Vulnerable biomass (t)"


def _reference_level(summary: ReviewSummary) -> str:
    """Return the name of the level with which that biomass is compared."""
    if "SSB" in summary["status"]:
        return "SSB_msy"
    return "B_ref" if summary["years"]["reference"] else "B0"


def _draw_trajectories(figure: Figure, results: ReviewContents) -> None:
    """Draw each trial's biomass in all years, above its relative biomass in recent years."""
    trajectories = results.tables["trajectories"]
    years = results.summary["years"]
    whole_axes, recent_axes = add_panels(figure, 2, height=3.6)
    lines = []
    for index, (_, rows) in enumerate(trajectories.groupby("trial", sort=False)):
        lines += whole_axes.plot(rows.year, rows.biomass, **_line_style(index))
        recent = rows[rows.year > years["last"] - _RECENT_YEARS]
        recent_axes.plot(recent.year, recent.relative, **_line_style(index))
    set_year_axes(whole_axes, _biomass_label(results.summary))
    set_year_axes(recent_axes, f"Recent biomass over {_reference_level(results.summary)}")
    add_legend(figure, lines, trajectories.trial.unique().tolist(), columns=3)


def _draw_profiles(figure: Figure, results: ReviewContents) -> None:
    """Draw each parameter's likelihood profile by component, beside stock status along that profile."""
    profiles = results.tables["profiles"]
    indicator = list(results.summary["status"])[-1]
    status_label = quantity_label(indicator, "t" if indicator == "OFL" else "")
    components = ["total", *profiles.data_set[profiles.data_set != "total"].unique()]
    by_parameter = profiles.groupby("name", sort=False)
    pairs = add_panel_pairs(figure, len(by_parameter), height=2.5, width_ratios=(3, 2))
    for (parameter, rows), (profile_axes, status_axes) in zip(by_parameter, pairs, strict=True):
        _draw_components(profile_axes, rows, components)
        total = rows[rows.data_set == "total"]
        base_value = total.value[total.change.abs().idxmin()]
        for axes in (profile_axes, status_axes):
            axes.axvline(base_value, color=GREY, linewidth=0.8)
        _, top = profile_axes.get_ylim()
        profile_axes.set(xlabel=parameter, ylabel="−ln L, less its lowest", ylim=(0, min(top, _TALLEST_PROFILE)))

        status_axes.plot(total.value, total[indicator], "o-", color=BLUE)
        status_axes.set(xlabel=parameter, ylabel=status_label, ylim=(0, 1.1 * total[indicator].max()))

    add_legend_of_all(figure)  # A panel leaves out its flat components.


def _draw_components(axes: Axes, profile: pd.DataFrame, components: list[str]) -> None:
    """Draw each component of one parameter's profile that is not flat, less its own minimum."""
    for index, component in enumerate(components):
        rows = profile[profile.data_set == component]
        if rows.change.abs().max() > _FLAT_PROFILE:
            axes.plot(rows.value, rows.change - rows.change.min(), label=display_name(component), **_line_style(index))


def _draw_retrospectives(figure: Figure, results: ReviewContents) -> None:
    """Draw the recent biomass of the base case and of each peel, with a point at its end."""
    axes = add_panel(figure, height=3.6)
    peels = results.tables["retrospectives"]
    recent = peels[peels.year > peels.last_year.min() - _RECENT_YEARS]
    for index, (last_year, rows) in enumerate(recent.groupby("last_year", sort=False)):
        style: LineStyle = {**_line_style(index), "label": f"Data to {last_year}", "marker": "o", "markersize": 6}
        axes.plot(rows.year, rows.biomass, markevery=[-1], **style)
    set_year_axes(axes, _biomass_label(results.summary))
    add_legend_from(figure, axes, columns=6)


def _draw_hindcasts(figure: Figure, results: ReviewContents) -> None:
    """Draw each index with its predictions a year ahead, by the model and by a naive forecast."""
    for axes, rows in add_panels_by(figure, results.tables["hindcasts"], "series", height=2.6):
        years = decimal_year(rows, results.summary["years"])
        axes.plot(years, rows.observed, "o-", color=GREY, markersize=6, label="Observed")
        axes.plot(years, rows.predicted, "D", color=BLUE, markersize=6, label="Predicted a year before")
        axes.plot(years, rows.naive, "x", color=ORANGE, markersize=7, label="The year before's value")
        set_year_axes(axes, "Index (its own unit)")
        if states_own_fleets(results.summary):  # A survey may have just one year, which would give its axis no range.
            all_years = results.tables["hindcasts"].year
            axes.set_xlim(all_years.min() - 0.5, all_years.max() + 1)
    add_fullest_legend(figure)


def _draw_calibration(figure: Figure, results: ReviewContents) -> None:
    """Draw the standardised error of each estimate from simulated data, with a row for each quantity."""
    rows = results.tables["calibration_fits"].dropna()
    by_name = rows.groupby("name", sort=False)
    count = len(by_name)
    axes = add_panel(figure, height=0.8 + 0.2 * count)
    axes.axvspan(-Z_90, Z_90, color=GREY, alpha=0.15, linewidth=0)
    errors = rows.z.clip(-_LARGEST_ERROR, _LARGEST_ERROR)
    axes.scatter(errors, by_name.ngroup(), s=14, c=BLUE, alpha=0.4, linewidths=0)
    axes.set_yticks(range(count), [quantity_label(name) for name in rows.name.unique()])
    axes.set(xlabel=f"Estimate less truth (standard errors, up to {_LARGEST_ERROR})", ylim=(count - 0.5, -0.5))


TRIAL_PLOTS = (
    Plot(
        name="trajectories",
        title="Biomass in each trial",
        caption="At each trial's mode. Where the lines stay close to the base case, the result does not rest on "
        "that choice.",
        tables=("trajectories",),
        draw=_draw_trajectories,
    ),
)


def profile_plots(summary: ReviewSummary) -> list[Plot[ReviewContents]]:
    """Return the figure of a review's likelihood profiles."""
    caption = (
        "All other parameters are estimated again at each value, and the upright line is the base case. The total "
        "should be lowest near it. Data sets that are lowest far apart are in conflict; a rise of 2 is notable."
    )
    series = "index" if states_own_fleets(summary) else "CPUE series"
    caption += f" catchability_trend is a yearly gain in the catchability of the main {series}."
    return [
        Plot(
            name="profiles",
            title="Profiles, by component",
            caption=caption,
            tables=("profiles",),
            draw=_draw_profiles,
        )
    ]


def retrospective_plots(summary: ReviewSummary) -> list[Plot[ReviewContents]]:
    """Return the figures of a review's retrospectives, and of the predictions that they make."""
    indices = "Indices" if states_own_fleets(summary) else "CPUE"
    return [
        Plot(
            name="retrospectives",
            title="Retrospectives",
            caption="Each fit lacks the data after one year. Their ends should scatter on both sides of the base case.",
            tables=("retrospectives",),
            draw=_draw_retrospectives,
        ),
        Plot(
            name="hindcasts",
            title=f"{indices} predicted a year ahead",
            caption="A model with skill lies closer to what was observed than the year before's value does.",
            tables=("hindcasts",),
            draw=_draw_hindcasts,
        ),
    ]


CALIBRATION_PLOTS = (
    Plot(
        name="calibration",
        title="Estimates from simulated data",
        caption="A point for each simulated data set. Nine in ten should lie in the grey band, evenly around 0.",
        tables=("calibration_fits",),
        draw=_draw_calibration,
    ),
)
