"""Figures of a length-based model's growth, selectivity and maturation, each as a function of size."""

from itertools import cycle

from matplotlib.figure import Figure

from lobster_assess.reporting.figures.elements import draw_estimate, rows_for
from lobster_assess.reporting.figures.panels import add_panel, add_panels_by
from lobster_assess.reporting.figures.plot import Plot
from lobster_assess.reporting.figures.style import DASHES, PALETTE
from lobster_assess.results.contents import RunContents

_SHARE_LIMITS = (0, 1.03)  # These leave room for a line at 1.


def _draw_growth(figure: Figure, results: RunContents) -> None:
    """Draw the mean and standard deviation of a year's growth, for each sex and era."""
    panels = add_panels_by(figure, results.tables["growth"], "sex", columns=2, height=3.2, sharey=True)
    for axes, rows in panels:
        has_eras = rows.era.nunique() > 1
        for (era, era_rows), colour in zip(rows.groupby("era"), cycle(PALETTE)):
            mean = rows_for(era_rows, "growth_increment")
            sd = rows_for(era_rows, "growth_sd")
            suffix = f", from {era}" if has_eras else ""
            draw_estimate(axes, mean["size"], mean, color=colour, label=f"Mean{suffix}")
            draw_estimate(axes, sd["size"], sd, color=colour, label=f"SD between animals{suffix}", linestyle="--")
        axes.set(xlabel="Size (mm)", ylabel="Growth in a year (mm)")
    panels[-1].axes.legend()


def _draw_selectivity(figure: Figure, results: RunContents) -> None:
    """Draw selectivity at size, for each sex and epoch."""
    panels = add_panels_by(figure, results.tables["selectivity"], "sex", columns=2, height=3.2)
    for axes, rows in panels:
        for (epoch, curve), colour, dashes in zip(rows.groupby("epoch"), cycle(PALETTE), cycle(DASHES)):
            draw_estimate(axes, curve["size"], curve, color=colour, label=f"From {epoch}", linestyle=dashes)
        axes.set(xlabel="Size (mm)", ylabel="Selectivity (share of the peak)", ylim=_SHARE_LIMITS)
    panels[-1].axes.legend()


def _draw_maturity(figure: Figure, results: RunContents) -> None:
    """Draw the share of immature females of each size that mature in a year."""
    axes = add_panel(figure, height=2.8)
    rows = results.tables["maturity"]
    draw_estimate(axes, rows["size"], rows)
    axes.set(xlabel="Size (mm)", ylabel="Share maturing in a year", ylim=_SHARE_LIMITS)


BIOLOGY_PLOTS = (
    Plot(
        name="growth",
        title="Growth",
        caption="Yearly growth by size. It should fall smoothly with size; beyond the sizes tagged it is extrapolated.",
        tables=("growth",),
        draw=_draw_growth,
    ),
    Plot(
        name="selectivity",
        title="Selectivity",
        caption="The relative chance of capture by size, in each epoch. A curve that the data support has a narrow "
        "band, and its peak within the sizes sampled.",
        tables=("selectivity",),
        draw=_draw_selectivity,
    ),
    Plot(
        name="maturity",
        title="Maturation",
        caption="The share of immature females that mature in a year. It should rise over the sizes at which "
        "samples turn from immature to mature.",
        tables=("maturity",),
        draw=_draw_maturity,
    ),
)
