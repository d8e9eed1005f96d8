"""The colours, line styles and Matplotlib settings that all figures share."""

from itertools import cycle
from typing import NamedTuple, TypedDict

from matplotlib.rcsetup import cycler

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
PINK = "#CC79A7"
SKY = "#56B4E9"
RED = "#D55E00"
GREY = "#444444"
PALETTE = (BLUE, ORANGE, GREEN, PINK, SKY, RED, GREY)

DASHES = ("-", "--", "-.", ":")

FONT_SIZE = 9.5  # In points.
SMALL_FONT_SIZE = 8.5
FIGURE_WIDTH = 9.5  # In inches.
DOTS_PER_INCH = 130

Z_90 = 1.645  # A normal 90% interval spans this many standard deviations on each side of its mean.

MATPLOTLIB_SETTINGS = {
    "text.parse_math": False,  # A user's dollar signs stay text.
    "font.size": FONT_SIZE,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 7),
    "axes.prop_cycle": cycler(color=PALETTE),
    "legend.frameon": False,
    "lines.markersize": 3.5,
}


class LineStyle(TypedDict, total=False):
    """The keywords of Matplotlib's `plot` that figures pass from one function to another."""

    color: str
    label: str
    linestyle: str
    linewidth: float
    marker: str
    markersize: float
    zorder: int


class SeasonStyle(NamedTuple):
    """How one season's points and lines look."""

    colour: str
    marker: str
    dashes: str


_MARKERS = "os^DvP<X>ph*"  # One for each season that a year can have.
SEASON_STYLES = {
    season: SeasonStyle(colour, marker, dashes)
    for season, (colour, marker, dashes) in enumerate(zip(cycle(PALETTE), _MARKERS, cycle(DASHES)), start=1)
}
