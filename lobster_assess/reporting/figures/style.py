"""What all figures share: their style, and the steps from a table to a PNG file."""

import io
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib.style
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import MaxNLocator

from lobster_assess.results.contents import Contents

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, PINK, SKY, RED, GREY = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#444444"
PALETTE = (BLUE, ORANGE, GREEN, PINK, SKY, RED, GREY)
DASHES = ("-", "--", "-.", ":")
SEASONS = {1: (BLUE, "o", "-"), 2: (ORANGE, "s", "--")}
_WIDTH = 9.5  # inches
_STYLE = {
    "text.parse_math": False,  # A user's dollar signs stay text.
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 7),
    "axes.prop_cycle": cycler(color=PALETTE),
    "legend.frameon": False,
    "lines.markersize": 3.5,
}


@dataclass(frozen=True)
class Plot:
    """One figure. It is drawn if the results have its first table."""

    name: str
    title: str
    caption: str
    tables: tuple[str, ...]
    draw: Callable[[Figure, Any], None]

    def applies_to(self, results: Contents) -> bool:
        return len(results.tables.get(self.tables[0], ())) > 0

    def png(self, results: Any, stamp: str) -> bytes:
        with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure = Figure(layout="constrained")
            self.draw(figure, results)
            if stamp:
                figure.suptitle(stamp, x=0.995, ha="right", color=RED, fontsize=9)
            figure.savefig(file := io.BytesIO(), format="png", dpi=130)
        return file.getvalue()


def panels(figure: Figure, count: int = 1, columns: int = 1, height: float = 3.4, **shared: Any) -> list[Axes]:
    """`height` is that of one row, in inches."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure.set_size_inches(_WIDTH, rows * height + 0.3)
    grid = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in grid[count:]:
        spare.remove()
    return grid[:count]


def panels_by(figure: Figure, rows: pd.DataFrame, column: str, **layout: Any) -> Iterator[tuple[Axes, pd.DataFrame]]:
    """A titled panel for each value of a column."""
    groups = rows.groupby(column, sort=False)
    for axes, (name, group) in zip(panels(figure, len(groups), **layout), groups, strict=True):
        axes.set_title(spoken(str(name)))
        yield axes, group


def spoken(name: str) -> str:
    return "CPUE" if name == "cpue" else name.replace("_", " ").capitalize()


def band(axes: Axes, x: Any, rows: pd.DataFrame, colour: str = BLUE, **line: Any) -> Any:
    axes.fill_between(x, rows.lower, rows.upper, color=colour, alpha=0.2, linewidth=0)
    return axes.plot(x, rows.estimate, color=colour, **line)[0]


def against_years(axes: Axes, y_label: str, from_zero: bool = True) -> None:
    axes.set(xlabel="Fishing year", ylabel=y_label)
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if from_zero:
        axes.set_ylim(0, max(axes.get_ylim()[1], 1.05 * axes.dataLim.ymax))


def key_below(figure: Figure, handles: Sequence[Any], labels: Sequence[str], columns: int = 5) -> None:
    figure.legend(handles, labels, loc="outside lower center", ncols=columns)


def fullest_key(figure: Figure) -> None:
    key_below(figure, *max((axes.get_legend_handles_labels() for axes in figure.axes), key=lambda key: len(key[0])))


def zero_line(axes: Axes) -> None:
    axes.axhline(0, color=GREY, linewidth=0.8)


def mid_season(rows: pd.DataFrame) -> pd.Series:
    """A place on the axis of years for each season."""
    return rows.year + (rows.season - 1) / 2


def of(rows: pd.DataFrame, quantity: str) -> pd.DataFrame:
    return rows[rows.quantity == quantity]
