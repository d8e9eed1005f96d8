"""The observations of a GMACS run as the tidy tables of a general stock."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from lobster_assess.io.errors import Place
from lobster_assess.io.sheets import Cell
from lobster_assess.io.tables.account import Account
from lobster_assess.io.tables.grid import grid_of_records
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.general.layouts import GENERAL_LAYOUTS
from lobster_assess.stock.importers.gmacs.data_file import GmacsData, TagRow
from lobster_assess.stock.importers.gmacs.observation_controls import SampleKind
from lobster_assess.stock.importers.gmacs.population_controls import CLASS, YearWeights
from lobster_assess.stock.tables.reader import read_table


class Record(NamedTuple):
    """One row of a tidy table."""

    line: int
    cells: dict[str, Cell]  # By the name of the table's column. One that is left out is blank.


def build_table(name: str, file: str, records: Sequence[Record], left_out: Mapping[str, Sequence[int]]) -> Table:
    """Return the named table from its records, whose cells are checked as those of any other file are.

    `left_out` has the lines of the file's other rows, by the reason that they are not used.
    """
    layout = GENERAL_LAYOUTS[name]
    header = [column for column in layout.columns if any(column in record.cells for record in records)]
    rows = [(record.line, [record.cells.get(column, "") for column in header]) for record in records]
    table = read_table(layout, grid_of_records(file, header, rows))

    rows_left_out = sum(len(lines) for lines in left_out.values())
    account = Account(file, rows=len(records) + rows_left_out, rows_used=len(records))
    for why, lines in left_out.items():
        account = account.leaving_out("rows", lines, why, noted=True)
    return replace(table, account=account)


def catch_records(data: GmacsData, emphases: Sequence[float], animals_per_unit: int) -> list[Record]:
    """Return the catches, in tonnes or single animals. `emphases` are by series."""
    records = []
    for row in data.catches:
        cells: dict[str, Cell] = {
            "year": row.year,
            "season": row.season,
            "fleet": row.fleet,
            "fate": row.fate,
            "cv": row.cv,
        }
        if row.unit == "weight":
            cells["catch"] = row.value
        else:
            cells["numbers"] = row.value * animals_per_unit
        if set(emphases) != {1}:
            cells["emphasis"] = emphases[row.series]
        records.append(Record(row.line, cells))
    return records


def index_records(data: GmacsData, names: Mapping[int, str]) -> list[Record]:
    """Return the indices, with each CV as an SD on the log scale. Only a timing unlike its series' first is given."""
    records = []
    timings: dict[int, float] = {}
    for row in data.indices:
        if row.cv < 0:
            raise Place(data.file, row.line).error(f"the CV of this index is {row.cv:g}; give one of 0 or more.")
        cells: dict[str, Cell] = {
            "series": names[row.series],
            "year": row.year,
            "season": row.season,
            "value": row.value,
            "se": math.sqrt(math.log1p(row.cv * row.cv)),
        }
        if timings.setdefault(row.series, row.timing) != row.timing:
            cells["timing"] = row.timing
        records.append(Record(row.line, cells))
    return records


def size_records(data: GmacsData, names: Mapping[SampleKind, str]) -> list[Record]:
    """Return a record for each bin of each sample whose source is fitted."""
    records = []
    for row in data.sizes:
        if source := names.get(SampleKind(row.series, row.fleet, row.fate)):
            sample: dict[str, Cell] = {
                "year": row.year,
                "season": row.season,
                "source": source,
                "weight": row.sample_size,
                "sex": CLASS,
            }
            for size, share in zip(data.dimensions.midpoints, row.shares, strict=True):
                records.append(Record(row.line, sample | {"size": size, "frequency": share}))
    return records


def tag_records(data: GmacsData) -> list[Record]:
    """Return the counts of tags. Rows that differ only in their count are added together."""
    midpoints = data.dimensions.midpoints
    first_lines: dict[TagRow, int] = {}
    counts: dict[TagRow, int] = {}
    for row in data.tags:
        kind = row._replace(line=0, recaptures=0)
        first_lines.setdefault(kind, row.line)
        counts[kind] = counts.get(kind, 0) + row.recaptures
    records = []
    for kind, line in first_lines.items():
        cells: dict[str, Cell] = {
            "year": kind.year,
            "fleet": kind.fleet,
            "sex": CLASS,
            "release_size": midpoints[kind.release_bin],
            "recapture_size": midpoints[kind.recapture_bin],
            "years_at_liberty": kind.years_at_liberty,
            "count": counts[kind],
        }
        if counts[kind]:
            records.append(Record(line, cells))
    return records


def weight_records(weights: Mapping[int, YearWeights], midpoints: Sequence[float]) -> list[Record]:
    """Return the weight of each bin in each year."""
    return [
        Record(row.line, {"year": year, "sex": CLASS, "size": size, "weight": kg})
        for year, row in weights.items()
        for size, kg in zip(midpoints, row.kg, strict=True)
    ]


def mortality_share_records(data: GmacsData) -> list[Record]:
    """Return each season's share of M in each year, or nothing if all years are alike."""
    by_year = data.dimensions.mortality_shares
    if len({tuple(shares) for shares in by_year.values()}) == 1:
        return []
    return [
        Record(data.dimensions.share_lines[year], {"year": year, "season": season, "share": share})
        for year, shares in by_year.items()
        for season, share in enumerate(shares, start=1)
    ]
