"""What a stock file or a plan may say about how a table is to be read."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from lobster_assess.io.schema_fields import Number, Section


class TableFile(Section):
    file: str = Field(min_length=1)
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["day_first", "month_first"] | None = None
    columns: dict[str, Annotated[str, Field(min_length=1)] | Number] | None = None  # A heading, or one value for all.

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value


class Units(Section):
    """Units of the tables. This file and all results are in tonnes and mm."""

    catch: Literal["t", "kg"] = Field("t", description='"t" or "kg"')
    size: Literal["mm", "cm"] = Field("mm", description='"mm" or "cm"')
