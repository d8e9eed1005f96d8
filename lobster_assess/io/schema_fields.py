"""The kinds of value that stock files, plans and review files share."""

import unicodedata
from typing import Annotated, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

_Range = TypeVar("_Range", bound=tuple[float, float])


def plain_label(text: str) -> str:
    """Return a label in lower case with single spaces, so that `Logbook.` and `logbook` are one source."""
    words = unicodedata.normalize("NFKC", text).lower().split()
    return " ".join(words).rstrip(". ") or text


def _require_ascending(limits: _Range) -> _Range:
    """Return the two ends of a range, or refuse them if the larger comes first."""
    lower, upper = limits
    if lower > upper:
        raise ValueError("put the smaller value first")
    return limits


def _repeat_for_each_season(value: object) -> object:
    """Return a list as it was written, and a single value once for each of the two seasons."""
    return value if isinstance(value, list | tuple) else [value, value]


def expecting(forms: str) -> WrapValidator:
    """Make the validator of a field of several forms, which refuses a value once, and not once for each form."""

    def validate(value: object, validate_forms: ValidatorFunctionWrapHandler) -> object:
        try:
            return validate_forms(value)
        except ValidationError:
            raise ValueError(f"expected {forms}") from None

    return WrapValidator(validate)


def at_most(limit: int) -> BeforeValidator:
    """Make the validator of a table of named tables, of which there may be only so many."""

    def validate(value: object) -> object:
        if isinstance(value, dict) and len(value) > limit:
            raise ValueError(f"it has {len(value)} entries; the limit is {limit}, so pool some")
        return value

    return BeforeValidator(validate)


# A strict field refuses a value of another type, such as a number in quotes, which pydantic would otherwise convert.
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[NonNegative, Field(le=1)]
ErrorSd = Annotated[NonNegative, Field(le=3)]
Correlation = Annotated[Number, Field(gt=-1, lt=1)]
Year = Annotated[int, Field(strict=True, ge=0, le=9999)]
Label = Annotated[str, AfterValidator(plain_label)]
Switch = Annotated[bool, Field(strict=True)]

YearRange = Annotated[tuple[Year, Year], AfterValidator(_require_ascending)]
SizeRange = Annotated[tuple[Positive, Positive], AfterValidator(_require_ascending)]

BY_SEASON = BeforeValidator(_repeat_for_each_season)
SizeLimits = Annotated[tuple[NonNegative, NonNegative], BY_SEASON]


# The base of every table of settings. It has no docstring, as those of its subclasses are printed for users.
class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
