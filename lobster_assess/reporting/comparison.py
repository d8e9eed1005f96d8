"""Several runs side by side."""

from collections.abc import Mapping
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from lobster_assess.reporting.figures.style import DASHES, PALETTE, Plot, against_years, band, key_below, of, panels
from lobster_assess.reporting.text import assessment
from lobster_assess.results.contents import Contents

Runs = Mapping[str, Contents]
_SHARED_TABLES = ("indicators", "parameters", "likelihoods", "biomass", "exploitation", "recruitment")


def stacked_tables(runs: Runs) -> dict[str, pd.DataFrame]:
    """Each table of every run, one above another, with a column that names the run."""
    return {
        name: pd.concat(held, names=["run"]).reset_index("run")
        for name in _SHARED_TABLES
        if (held := {label: run.tables[name] for label, run in runs.items() if name in run.tables})
    }


def side_by_side(runs: Runs, table: str) -> pd.DataFrame:
    """A column of text for each run."""
    columns = {}
    for label, run in runs.items():
        rows = run.tables[table]
        if table == "likelihoods":
            columns[label] = pd.Series([assessment.number(value, 2) for value in rows.value], rows.name)
            continue
        rows = rows[~rows.name.str.endswith("]")]
        cells = [
            assessment.interval(row.q05, row.median, row.q95)
            if "median" in rows and getattr(row, "prior", "") != "fixed"
            else assessment.number(row.mode)
            + ("" if pd.isna(row.se) else f" ± {assessment.standard_error(row.se, run.summary)}")
            for row in rows.itertuples()
        ]
        columns[label] = pd.Series(cells, list(map(assessment.label, rows.name, rows.unit)))
    return pd.concat(columns, axis=1, sort=False).fillna("-").rename_axis("Name").reset_index(allow_duplicates=True)


def _overlay(table: str, quantity: str, y_label: str, unit: float, figure: Figure, runs: Runs) -> None:
    (axes,), lines = panels(figure, height=3.8), []
    for at, run in enumerate(runs.values()):
        rows = of(run.tables[table], quantity)
        rows = rows[rows.season == 1] if "season" in rows else rows
        colour, dashes = PALETTE[at % len(PALETTE)], DASHES[at % len(DASHES)]
        lines.append(band(axes, rows.year, rows[["estimate", "lower", "upper"]] / unit, colour, linestyle=dashes))
    against_years(axes, y_label)
    key_below(figure, lines, list(runs), columns=3)


def overlays(runs: Runs) -> list[Plot]:
    """Of what all the runs have."""
    return [
        plot
        for plot in _OVERLAYS
        if all(plot.applies_to(run) and len(of(run.tables[plot.tables[0]], plot.name)) for run in runs.values())
    ]


_OVERLAYS = tuple(
    Plot(
        quantity,
        y_label.partition(" (")[0],
        "Each run's estimate, with its 90% interval. Runs that agree have lines inside each other's bands.",
        (table,),
        partial(_overlay, table, quantity, y_label, unit),
    )
    for table, quantity, y_label, unit in (
        ("biomass", "vulnerable_biomass", "Vulnerable biomass (t)", 1),
        ("biomass", "spawning_biomass", "Spawning biomass (t)", 1),
        ("exploitation", "exploitation_rate", "Exploitation rate (season 1, or the whole year)", 1),
        ("recruitment", "recruitment", "Recruits of each sex (millions)", 1e6),
    )
)
