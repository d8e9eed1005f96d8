"""The columns of the tables of raw records, and the tidy table that each becomes."""

from lobster_assess.io import cells
from lobster_assess.io.heading_names import plain_name
from lobster_assess.io.sheets import Cell
from lobster_assess.io.tables.table import Layout
from lobster_assess.stock.raw_records.size_conversions import MEASURES
from lobster_assess.stock.tables.layouts import CATCH, LAYOUTS, SIZE

TIDY_TABLE_BY_RAW_TABLE = {"measurements": "length_frequencies", "tag_records": "tags"}

_UNSEXED = ("", "u", "unk", "unknown", "unsexed", "undetermined", "indeterminate", "not_sexed", "not_recorded", "nd")


def tidy_table_name(name: str) -> str:
    """Return the name of the tidy table that a raw table becomes. Any other table keeps its name."""
    return TIDY_TABLE_BY_RAW_TABLE.get(name, name)


def _allow_unsexed(read_sex: cells.Reader) -> cells.Reader:
    """Return a reader of sexes for which U, unknown or ? is a blank."""

    def read_sex_or_blank(cell: Cell, spelling: cells.Spelling) -> str | None:
        """Return the sex in a cell, or None if it says that the animal was not sexed."""
        if plain_name(cell) in _UNSEXED:
            return None
        try:
            return str(read_sex(cell, spelling))
        except cells.CellError as remedy:
            raise cells.CellError(f"{remedy}; or leave it blank, or write U, to drop the record") from None

    return read_sex_or_blank


_MEASURE = cells.choice(MEASURES)
_SAMPLED_SEX = _allow_unsexed(LAYOUTS["length_frequencies"].columns["sex"])
_TAGGED_SEX = _allow_unsexed(LAYOUTS["tags"].columns["sex"])

RAW_LAYOUTS = {
    "measurements": Layout(
        {
            "date": cells.date,
            "area": cells.code,
            "source": cells.label,
            "sex": _SAMPLED_SEX,
            "size": SIZE,
            "measure": _MEASURE,
            "count": cells.number("a number of animals, above 0", lambda value: value > 0),
            "sexes_measured": LAYOUTS["length_frequencies"].columns["sexes_measured"],
        },
        optional=("area", "measure", "count", "sexes_measured"),
        may_be_blank=("date", "sex", "size"),
        sizes=("size",),
    ),
    "area_catch": Layout(
        {"calendar_year": cells.year, "month": cells.month, "area": cells.code, "catch": CATCH},
        key=("calendar_year", "month", "area"),
        catches=("catch",),
    ),
    "tag_records": Layout(
        {
            "tag": cells.code,
            "sex": _TAGGED_SEX,
            "recapture_sex": _TAGGED_SEX,
            "release_date": cells.date,
            "recapture_date": cells.date,
            "release_size": SIZE,
            "recapture_size": SIZE,
            "measure": _MEASURE,
        },
        optional=("tag", "recapture_sex", "measure"),
        may_be_blank=("sex", "release_date", "recapture_date", "release_size", "recapture_size"),
        sizes=("release_size", "recapture_size"),
    ),
}
