"""Figures of the stock's history, future and biology."""

from itertools import cycle

from matplotlib.figure import Figure

from lobster_assess.reporting.figures.style import (
    BLUE,
    DASHES,
    GREEN,
    GREY,
    ORANGE,
    PALETTE,
    RED,
    Plot,
    against_years,
    band,
    of,
    panels,
    panels_by,
    spoken,
)
from lobster_assess.reporting.text.assessment import catch_names
from lobster_assess.results.contents import Contents

_SEASONS = {1: ("Season 1, or the whole year", BLUE, "-"), 2: ("Season 2", ORANGE, "--")}
_RECENT_YEARS = 15
_REFERENCE_LINES = {
    "vulnerable_biomass": (("B_ref", 1, ORANGE, "--"), ("B_msy", 1, GREEN, "-."), ("B_min", 1, RED, ":")),
    "spawning_biomass": (("SSB0", 0.2, RED, ":"), ("SSB0_now", 0.2, ORANGE, "--")),
}


def _biomasses(results: Contents) -> list[str]:
    return [quantity for quantity in _REFERENCE_LINES if len(of(results.tables["biomass"], quantity))]


def _level(results: Contents, name: str) -> float:
    row = results.tables["indicators"].set_index("name").loc[name]
    return row.get("median", row["mode"])


def _biomass(figure: Figure, results: Contents) -> None:
    rows, quantities = results.tables["biomass"], _biomasses(results)
    for axes, quantity in zip(panels(figure, len(quantities), height=2.9), quantities, strict=True):
        band(axes, of(rows, quantity).year, of(rows, quantity))
        against_years(axes, f"{spoken(quantity)} (t)")
        for name, share, colour, dashes in _REFERENCE_LINES[quantity]:
            if name in set(results.tables["indicators"].name):
                label = name if share == 1 else f"{share:.0%} of {name}"
                if name == "SSB0" and (open_share := results.summary.get("open_share", 1)) < 1:
                    share, label = share * open_share, f"{label} on open ground"
                axes.axhline(share * _level(results, name), color=colour, linestyle=dashes, label=label)
        axes.legend(loc="upper right", ncols=3)


def _exploitation(figure: Figure, results: Contents) -> None:
    catches, rates = panels(figure, 2, height=2.7)
    yearly, (governed, other) = results.tables["catch"].groupby("year").sum(), catch_names(results.summary)
    catches.bar(yearly.index, yearly.size_limited, color=GREY, label=governed.capitalize())
    catches.bar(yearly.index, yearly.unrestricted, bottom=yearly.size_limited, color=GREEN, label=other.capitalize())
    against_years(catches, "Catch (t)")
    for season, rows in results.tables["exploitation"].groupby("season"):
        label, colour, dashes = _SEASONS[season]
        band(rates, rows.year, rows, colour, label=label, linestyle=dashes)
    against_years(rates, "Exploitation rate (share a period)")
    rates.sharex(catches)
    catches.legend()
    if results.tables["exploitation"].season.nunique() > 1:
        rates.legend()


def _recruitment(figure: Figure, results: Contents) -> None:
    (axes,), rows = panels(figure, height=3), results.tables["recruitment"]
    band(axes, rows.year, rows[["estimate", "lower", "upper"]] / 1e6, marker="o")
    against_years(axes, "Recruits of each sex (millions)")


def _phase(figure: Figure, results: Contents) -> None:
    (axes,) = panels(figure, height=4.6)
    x, y = (of(results.tables["phase"], name).set_index("year") for name in ("relative_biomass", "relative_fishing"))
    axes.axhline(1, color=GREY, linestyle="--", linewidth=0.8)
    axes.axvline(1, color=GREY, linestyle="--", linewidth=0.8)
    axes.plot(x.estimate, y.estimate, color="0.7", linewidth=0.8, zorder=1)
    points = axes.scatter(x.estimate, y.estimate, c=x.index, cmap="viridis", s=22, zorder=2)
    across, up = x.iloc[-1], y.iloc[-1]
    axes.plot([across.lower, across.upper], [up.estimate] * 2, color=RED)
    axes.plot([across.estimate] * 2, [up.lower, up.upper], color=RED)
    for year in x.index[[0, -1]]:
        axes.annotate(str(year), (x.estimate[year], y.estimate[year]), xytext=(5, 6), textcoords="offset points")
    figure.colorbar(points, label="Fishing year", format="%d")
    axes.set(xlabel="Vulnerable biomass / B_msy", ylabel="Catch per biomass / that at MSY", xlim=0, ylim=0)


def _projection(figure: Figure, results: Contents) -> None:
    names = {"q05": "lower", "median": "estimate", "q95": "upper"}
    for axes, quantity in zip(
        panels(figure, len(_biomasses(results)), 2, height=3.8), _biomasses(results), strict=True
    ):
        past = of(results.tables["biomass"], quantity).tail(_RECENT_YEARS)
        band(axes, past.year, past, GREY)
        by_catch = of(results.tables["projection"], quantity).rename(columns=names).groupby("size_limited")
        for (catch, rows), colour, dashes in zip(by_catch, cycle(PALETTE), cycle(DASHES)):
            if catch == results.summary["projection"]["size_limited"]:
                band(axes, rows.year, rows, colour, label=f"{catch:g} t (stated)", linewidth=2.2)
            else:
                axes.plot(rows.year, rows.estimate, color=colour, linestyle=dashes, label=f"{catch:g} t")
        against_years(axes, f"{spoken(quantity)} (t)")
    axes.legend(title=f"{catch_names(results.summary)[0].capitalize()} catch a year", ncols=2, loc="lower left")


def _growth(figure: Figure, results: Contents) -> None:
    for axes, rows in panels_by(figure, results.tables["growth"], "sex", columns=2, height=3.2, sharey=True):
        for (era, own), colour in zip(rows.groupby("era"), cycle(PALETTE)):
            mean = of(own, "growth_increment")
            sd = of(own, "growth_sd")
            when = f", from {era}" * (rows.era.nunique() > 1)
            band(axes, mean["size"], mean, colour, label=f"Mean{when}")
            band(axes, sd["size"], sd, colour, label=f"SD between animals{when}", linestyle="--")
        axes.set(xlabel="Size (mm)", ylabel="Growth in a year (mm)")
    axes.legend()


def _selectivity(figure: Figure, results: Contents) -> None:
    for axes, rows in panels_by(figure, results.tables["selectivity"], "sex", columns=2, height=3.2):
        for (epoch, curve), colour, dashes in zip(rows.groupby("epoch"), cycle(PALETTE), cycle(DASHES)):
            band(axes, curve["size"], curve, colour, label=f"From {epoch}", linestyle=dashes)
        axes.set(xlabel="Size (mm)", ylabel="Selectivity (share of the peak)", ylim=(0, 1.03))
    axes.legend()


def _maturity(figure: Figure, results: Contents) -> None:
    (axes,), rows = panels(figure, height=2.8), results.tables["maturity"]
    band(axes, rows["size"], rows)
    axes.set(xlabel="Size (mm)", ylabel="Share maturing in a year", ylim=(0, 1.03))


HISTORY = (
    Plot(
        "biomass",
        "Biomass",
        "Biomass at the start of each year. Vulnerable biomass is what the size-limited fishery could take in season 1 "
        "under the last year's selectivity and size limits. A healthy stock stays above the reference lines.",
        ("biomass", "indicators"),
        _biomass,
    ),
    Plot(
        "exploitation",
        "Catch and exploitation",
        "The exploitation rate is a period's size-limited catch over the vulnerable biomass at its start. Rates near 1 "
        "mean that the model can barely supply the catch, and deserve doubt.",
        ("exploitation", "catch"),
        _exploitation,
    ),
    Plot(
        "recruitment",
        "Recruitment",
        "Recruits entering the model. Good estimates vary around a steady mean; a long trend may be standing in for "
        "something that the model lacks. The earliest and latest years rest mostly on the prior.",
        ("recruitment",),
        _recruitment,
    ),
    Plot(
        "phase",
        "Phase plot",
        "Each year's biomass and size-limited fishing intensity, relative to those at MSY. The lower right is the safe "
        "corner. The cross is the last year's 90% interval.",
        ("phase",),
        _phase,
    ),
)
FUTURE = (
    Plot(
        "projection",
        "Projected biomass",
        "Median biomass at each constant catch, with the 90% interval at the stated one. A catch that can be sustained "
        "gives a level or rising line.",
        ("projection", "biomass"),
        _projection,
    ),
)
BIOLOGY = (
    Plot(
        "growth",
        "Growth",
        "Yearly growth by size. It should fall smoothly with size; beyond the sizes tagged it is extrapolated.",
        ("growth",),
        _growth,
    ),
    Plot(
        "selectivity",
        "Selectivity",
        "The relative chance of capture by size, in each epoch. A curve that the data support has a narrow band, and "
        "its peak within the sizes sampled.",
        ("selectivity",),
        _selectivity,
    ),
    Plot(
        "maturity",
        "Maturation",
        "The share of immature females that mature in a year. It should rise over the sizes at which samples turn from "
        "immature to mature.",
        ("maturity",),
        _maturity,
    ),
)
