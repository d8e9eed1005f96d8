"""The kinds of value that stock files, plans and review files share."""

import unicodedata
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field


def plain_label(text: str) -> str:
    """So that `Logbook.` and `logbook` are one source."""
    return " ".join(unicodedata.normalize("NFKC", text).lower().split()).rstrip(". ") or text


def _ordered(pair: tuple[Any, Any]) -> tuple[Any, Any]:
    if pair[0] > pair[1]:
        raise ValueError("put the smaller value first")
    return pair


Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[NonNegative, Field(le=1)]
ErrorSd = Annotated[NonNegative, Field(le=3)]
Correlation = Annotated[Number, Field(gt=-1, lt=1)]
Year = Annotated[int, Field(strict=True, ge=0, le=9999)]
YearRange = Annotated[tuple[Year, Year], AfterValidator(_ordered)]
SizeRange = Annotated[tuple[Positive, Positive], AfterValidator(_ordered)]
BY_SEASON = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value] * 2)
SizeLimits = Annotated[tuple[NonNegative, NonNegative], BY_SEASON]
Label = Annotated[str, AfterValidator(plain_label)]
Switch = Annotated[bool, Field(strict=True)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
