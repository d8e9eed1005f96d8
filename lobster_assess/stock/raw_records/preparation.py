"""The preparation of length frequencies and tags from raw records, with a count of all that is dropped.

The method is that of Breen, Kim, Starr and Bentley (2002), New Zealand Fisheries Assessment Report 2002/27.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from lobster_assess.io.errors import raise_if_any, suggestion
from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.base_stock import DroppedRecords
from lobster_assess.stock.length.schema import LengthSettings, RecordsSection
from lobster_assess.stock.raw_records.layouts import RAW_LAYOUTS, TIDY_TABLE_BY_RAW_TABLE
from lobster_assess.stock.raw_records.measurements import build_length_frequencies
from lobster_assess.stock.raw_records.record_filter import RecordFilter
from lobster_assess.stock.raw_records.tag_records import groom_tag_records
from lobster_assess.stock.tables.days_at_liberty import with_days_at_liberty
from lobster_assess.stock.tables.layouts import LAYOUTS

_OPTIONS_OF_MEASUREMENTS = ("size_offsets", "weight_range")  # The other keys of [records] act on tag records.


class PreparedTables(NamedTuple):
    """A stock's tables after its raw records have been prepared."""

    tidy: dict[str, Table]  # The tables that the model fits.
    as_read: dict[str, Table]  # The tables of the files, with their accounts and warnings brought up to date.
    dropped: list[DroppedRecords]  # What each rule dropped.


def prepare_tables(
    tables: Mapping[str, Table], settings: LengthSettings, options: RecordsSection, places: KeyPlaces
) -> PreparedTables:
    """Return a stock's tables, with each raw one made into the tidy one that it stands for."""
    raise_if_any(_raw_table_problems(tables, options, places))
    tidy = {name: table for name, table in tables.items() if name in LAYOUTS}
    as_read = dict(tables)
    dropped = []

    if measurements := tables.get("measurements"):
        records = RecordFilter(measurements, RAW_LAYOUTS["measurements"].columns)
        rows = build_length_frequencies(records, tables.get("area_catch"), settings, options)
        tidy["length_frequencies"] = Table(measurements.file, rows)
        as_read["measurements"] = records.table_with_warnings()
        dropped += records.dropped

    if tag_records := tables.get("tag_records"):
        records = RecordFilter(tag_records, RAW_LAYOUTS["tag_records"].columns)
        rows = groom_tag_records(records, settings.years, options)
        tidy["tags"] = with_days_at_liberty(Table(tag_records.file, rows))
        as_read["tag_records"] = records.table_with_warnings()
        dropped += records.dropped

    return PreparedTables(tidy=tidy, as_read=as_read, dropped=dropped)


def _raw_table_problems(tables: Mapping[str, Table], options: RecordsSection, places: KeyPlaces) -> Iterator[str]:
    """Yield a problem for each way in which the raw tables and their options do not fit together."""
    for raw_name, tidy_name in TIDY_TABLE_BY_RAW_TABLE.items():
        if raw_name in tables and tidy_name in tables:
            yield places.of("tables", raw_name).says(
                f"{raw_name} takes the place of {tidy_name}; name only one of them."
            )

    measurements = tables.get("measurements")
    has_areas = measurements is not None and "area" in measurements.rows
    if has_areas != ("area_catch" in tables):
        yield places.of("tables").says("area_catch weights measurements by their area column; give both, or neither.")

    for key in options.model_fields_set:
        raw_name = "measurements" if key in _OPTIONS_OF_MEASUREMENTS else "tag_records"
        if raw_name not in tables:
            yield places.of("records", key).says(f"{key} acts only on a table of {raw_name}; name one, or remove this.")

    if measurements is not None and options.size_offsets:
        sources = set(measurements.rows.source.unique())
        for source in options.size_offsets:
            if source not in sources:
                yield places.of("records", "size_offsets").says(
                    f"no measurement has the source {source}; {suggestion(source, sources)}"
                )
