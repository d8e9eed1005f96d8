"""The keys of a review file, which `docs/review.md` describes for users."""

from typing import Annotated, Literal

from pydantic import Field

from lobster_assess.io.schema_fields import NonNegative, Number, Positive, Section

FORMAT = 1

# The names of trials that the review itself makes, and that a review file may not use.
BASE_CASE = "Base case"
REWEIGHTING_TITLES = {"sdnr": "Reweighted to SDNR 1", "francis": "Reweighted by Francis's method"}

CATCHABILITY_TREND = "catchability_trend"  # A profile may be on this, as on a parameter.
STEEPEST_TREND = 0.2  # In catchability, up or down, as a share a year.

ReviewStep = Literal["chains", "residuals", "predictions", "weights", "sensitivities", "profiles"]


class CatchMultiplier(Section):
    """The factor by which a trial multiplies the catch of each fishery, past and projected."""

    size_limited: Annotated[Number, Field(gt=0)] = 1.0
    unrestricted: NonNegative = 1.0


class TrialEntry(Section):
    """One `[[trial]]` of a review file: a sensitivity trial of the user's own."""

    name: str = Field(min_length=1, max_length=80)
    drop: tuple[str, ...] = ()  # Data sets to leave out.
    catch_multiplier: CatchMultiplier = CatchMultiplier()
    catchability_trend: Annotated[Number, Field(ge=-STEEPEST_TREND, le=STEEPEST_TREND)] = 0.0
    set: dict[str, object] = Field({})  # Keys of the stock file. They are checked once they are merged into it.
    remove: tuple[str, ...] = ()  # Dotted keys to take out of the stock file.


class ProfileEntry(Section):
    """One `[[profile]]` of a review file."""

    parameter: str  # A parameter's label, or "catchability_trend".
    values: tuple[Number, ...] | None = Field(None, min_length=1, max_length=50)  # None asks for the standard grid.


class ReviewFile(Section):
    """A whole review file."""

    format: Literal[1] = 1
    skip: tuple[ReviewStep, ...] = ()
    peels: int = Field(5, strict=True, ge=0, le=30)  # The number of retrospectives.
    jitters: int = Field(10, strict=True, ge=0, le=1000)  # The number of scattered starts.
    calibrate: int = Field(0, strict=True, ge=0, le=5000)  # The number of data sets to simulate and refit.
    mcmc: tuple[str, ...] = ()  # The names of the trials to sample in full.
    trial: tuple[TrialEntry, ...] = Field((), max_length=100)
    profile: tuple[ProfileEntry, ...] = Field((), max_length=30)


class GeneralTrialEntry(TrialEntry):
    """A `[[trial]]` of a stock that states its own fleets. Its catches are multiplied by the fleet's name."""

    catch_multiplier: dict[str, Positive] = Field({})  # type: ignore[assignment]


class GeneralReviewFile(ReviewFile):
    """A whole review file, for such a stock."""

    trial: tuple[GeneralTrialEntry, ...] = Field((), max_length=100)
