"""The title, caption and tables of each figure of a stock that states its own fleets."""

from dataclasses import replace
from functools import partial

from lobster_assess.reporting.figures.fits import FIT_PLOTS
from lobster_assess.reporting.figures.general import curves, fits, history
from lobster_assess.reporting.figures.plot import Plot
from lobster_assess.reporting.figures.stock import HISTORY_PLOTS, draw_recruitment

# The figures of New Zealand's preset, some of whose words serve here too.
_STANDARD = {plot.name: plot for plot in (*HISTORY_PLOTS, *FIT_PLOTS)}

GENERAL_PLOTS = (
    Plot(
        name="biomass",
        title="Biomass",
        caption="A healthy stock's spawning biomass stays near or above its target, SSB_msy. The gap to the dashed "
        "curve is what fishing has removed. Vulnerable biomass is what the first directed fleet could land at the "
        "start of each year, with the selectivity and retention that projections assume.",
        tables=("biomass", "indicators"),
        draw=history.draw_biomass,
    ),
    Plot(
        name="phase",
        title="Phase plot",
        caption="Each year's vulnerable biomass and directed fishing, relative to those at MSY. The lower right is the "
        "safe corner. The cross is the last year's 90% interval.",
        tables=("phase",),
        draw=history.draw_phase,
    ),
    Plot(
        name="control_rule",
        title="Status and fishing, against the control rule",
        caption="Each year's spawning biomass and the F of the first directed fleet, relative to their targets. The "
        "green line is the control rule: the F that sets the OFL at each level of biomass. A well-managed stock lies "
        "below it, and near or to the right of 1. The cross is the last year's 90% interval.",
        tables=("phase", "control_rule"),
        draw=history.draw_control_rule,
    ),
    Plot(
        name="catches",
        title="Catch of each fleet",
        caption="The model's catches, with the discards that its selectivity and retention imply. Each panel has its "
        "own scale. Only what is retained or dies is lost to the stock.",
        tables=("fleets",),
        draw=history.draw_catches,
    ),
    Plot(
        name="fishing_mortality",
        title="Fishing mortality of each fleet",
        caption="F at a selectivity of 1, summed over the seasons of each year. Each panel has its own scale. An F "
        "far above its neighbours means that the model can barely supply that year's catch, and deserves doubt.",
        tables=("fleets",),
        draw=history.draw_fishing_mortality,
    ),
    Plot(
        name="exploitation",
        title="Exploitation rate",
        caption="The directed fleets' landings in a year, over vulnerable biomass at its start. It can pass 1 where "
        "animals grow into the fishery during the year.",
        tables=("exploitation",),
        draw=history.draw_exploitation,
    ),
    replace(_STANDARD["recruitment"], draw=partial(draw_recruitment, "Recruits")),
    Plot(
        name="natural_mortality",
        title="Natural mortality",
        caption="M in each year. A change should have a known cause, as it can stand in for one in catchability, "
        "recruitment or unreported catch.",
        tables=("natural_mortality",),
        draw=history.draw_natural_mortality,
        only_if=history.mortality_varies,
    ),
    Plot(
        name="selectivity",
        title="Selectivity",
        caption="The relative chance of capture by size, for each fleet and survey. Classes with the same curve share "
        "a panel. Where a fleet's curve differs by season, this is the first in which it fishes. A curve that the data "
        "support has a narrow band, and one that is fixed has none.",
        tables=("fleet_curves",),
        draw=curves.draw_selectivity,
    ),
    Plot(
        name="retention",
        title="Retention",
        caption="The share of the animals caught that each fleet keeps, in the first season in which it fishes. The "
        "rest are discarded. It should agree with the fishery's size limits and closures.",
        tables=("fleet_curves",),
        draw=curves.draw_retention,
    ),
    Plot(
        name="growth",
        title="Growth",
        caption="A year's growth by size, counting animals that do not moult. It should change smoothly with size. "
        "Growth that comes from a matrix or a probability of moulting is 0 in the last bin, which no animal can leave.",
        tables=("growth",),
        draw=curves.draw_growth,
    ),
    Plot(
        name="maturity",
        title="Maturity",
        caption="The share of each class that counts towards spawning biomass and, for a class that matures into "
        "another, the share that does so in a year. Neither should fall with size.",
        tables=("maturity",),
        draw=curves.draw_maturity,
        only_if=curves.has_maturity,
    ),
)

GENERAL_PROJECTION_PLOTS = (
    Plot(
        name="projection",
        title="Projected biomass",
        caption="Median biomass if the directed fleets land each constant catch, with the 90% interval at the stated "
        "one. A catch that can be sustained keeps spawning biomass near or above SSB_msy.",
        tables=("projection", "biomass"),
        draw=history.draw_projection,
    ),
)

GENERAL_FIT_PLOTS = (
    Plot(
        name="fit_catches",
        title="Catches that are data",
        caption="Points are recorded catches, with 90% intervals from their CVs, and lines are the model's. Discards "
        "count whether they live or die. The line should pass through most bars, and through any precise landings.",
        tables=("fit_catches",),
        draw=fits.draw_catches,
    ),
    replace(_STANDARD["fit_indices"], draw=fits.draw_indices),
    _STANDARD["fit_tags"],
    Plot(
        name="fit_tag_counts",
        title="Tags counted from bin to bin",
        caption="The number recaptured at each size, and their mean growth between the midpoints of bins. Points are "
        "observed, and lines predicted. In a good fit the lines follow the points at every size and time at liberty.",
        tables=("fit_tag_counts",),
        draw=fits.draw_tag_counts,
    ),
    replace(
        _STANDARD["fit_lengths_pooled"],
        title="Length frequencies of each source, all its samples together",
        draw=fits.draw_pooled_lengths,
    ),
    replace(_STANDARD["fit_mean_lengths"], draw=fits.draw_mean_lengths),
    replace(_STANDARD["fit_length_residuals"], draw=fits.draw_length_residuals),
    Plot(
        name="fit_sex_ratio",
        title="Sex ratio",
        caption="Each class's share of each sample. In a good fit, the points scatter evenly around the "
        "line of their colour.",
        tables=("fit_sex_ratio",),
        draw=fits.draw_class_shares,
    ),
)
