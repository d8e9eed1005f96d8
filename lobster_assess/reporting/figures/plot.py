"""A figure of a report: its words, its data, and the function that draws it.

To add a figure, write a function that draws on a Matplotlib figure, and add a `Plot` to one of the lists at the foot of
a module in this folder. `pages.py` says which lists each page shows.
"""

import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import matplotlib.style
import pandas as pd
from matplotlib.figure import Figure

from lobster_assess.reporting.figures.style import DOTS_PER_INCH, MATPLOTLIB_SETTINGS, RED
from lobster_assess.results.layout import Tables

# What a figure is drawn from: the contents of a result folder, or of several. It is contravariant, so a figure that can
# be drawn from any folder may be listed among those of one kind of folder.
Results = TypeVar("Results", contravariant=True)


@dataclass(frozen=True)
class Plot(Generic[Results]):
    """One figure of a report."""

    name: str  # The name of its file without the ending, and its anchor on the page.
    title: str
    caption: str  # What it shows, and what a good result looks like.
    tables: tuple[str, ...]  # The tables that hold its data. It is drawn if the first of them has any rows.
    draw: Callable[[Figure, Results], None]
    only_if: Callable[[pd.DataFrame], bool] | None = None  # A further test of that first table.

    def has_data(self, tables: Tables) -> bool:
        """Return whether these result tables have anything for this figure to show."""
        rows = tables.get(self.tables[0])
        if rows is None or rows.empty:
            return False
        return self.only_if is None or self.only_if(rows)

    def png(self, results: Results, stamp: str) -> bytes:
        """Return the figure as a PNG image, with any `stamp` in red at its top right.

        The user's own Matplotlib settings are neither used nor changed.
        """
        file = io.BytesIO()
        with matplotlib.style.context(["default", MATPLOTLIB_SETTINGS]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # A user's names may be in any script.
            figure = Figure(layout="constrained")
            self.draw(figure, results)
            if stamp:
                figure.suptitle(stamp, x=0.995, ha="right", color=RED, fontsize=9)
            figure.savefig(file, format="png", dpi=DOTS_PER_INCH)
        return file.getvalue()
