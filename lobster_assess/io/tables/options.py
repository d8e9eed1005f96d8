"""What a stock file or a plan may say about how a table is to be read."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field, model_validator

from lobster_assess.io.schema_fields import Number, Section


class TableFile(Section):
    file: str = Field(min_length=1)
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["day_first", "month_first"] | None = None
    # For each column named, its heading in the file, or one value for all rows.
    columns: dict[str, Annotated[str, Field(min_length=1)] | Number] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: object) -> object:
        """Accept a file's name alone in place of a table of options."""
        return {"file": value} if isinstance(value, str) else value


class Units(Section):
    """Units of the tables. This file and all results are in tonnes and mm."""

    catch: Literal["t", "kg"] = Field("t", description='"t" or "kg"')
    size: Literal["mm", "cm"] = Field("mm", description='"mm" or "cm"')


@dataclass(frozen=True)
class TableContext:
    """What the file that names a table says about it. A table given on its own has the defaults."""

    options: TableFile | None = None
    named_in: str | None = None  # Such as "the stock file".
    units: Units | None = None  # Only a stock file states these.
    last_year: int = 0  # The last year that is modelled, which settles the century of a year of two digits.

    @property
    def has_stock_file(self) -> bool:
        """Whether a remedy can point the user to a stock file."""
        return self.units is not None

    @property
    def table_units(self) -> Units:
        """The units in which the table is written: those stated, or else tonnes and mm."""
        return self.units or Units()

    @property
    def decimal(self) -> str | None:
        """The decimal mark, if it is stated."""
        return self.options.decimal if self.options else None

    @property
    def date_order(self) -> str | None:
        """The order of day and month, if it is stated."""
        return self.options.date_order if self.options else None
