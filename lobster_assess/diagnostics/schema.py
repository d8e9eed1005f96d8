"""What a review file may say."""

from typing import Annotated, Any, Literal

from pydantic import Field

from lobster_assess.io.schema_fields import NonNegative, Number, Section

FORMAT = 1
BASE = "Base case"
TREND = "catchability_trend"  # A profile may be on this, as on a parameter.
REWEIGHTINGS = {"sdnr": "Reweighted to SDNR 1", "francis": "Reweighted by Francis's method"}
Step = Literal["chains", "residuals", "predictions", "weights", "sensitivities", "profiles"]


class CatchMultiplier(Section):
    size_limited: Annotated[Number, Field(gt=0)] = 1.0
    unrestricted: NonNegative = 1.0


class Trial(Section):
    name: str = Field(min_length=1, max_length=80)
    drop: tuple[str, ...] = ()
    catch_multiplier: CatchMultiplier = CatchMultiplier()
    catchability_trend: Annotated[Number, Field(ge=-0.2, le=0.2)] = 0.0
    set: dict[str, Any] = Field({})
    remove: tuple[str, ...] = ()


class Profile(Section):
    parameter: str
    values: tuple[Number, ...] | None = Field(None, min_length=1, max_length=50)


class Settings(Section):
    format: Literal[1] = 1
    skip: tuple[Step, ...] = ()
    peels: int = Field(5, strict=True, ge=0, le=30)
    jitters: int = Field(10, strict=True, ge=0, le=1000)
    calibrate: int = Field(0, strict=True, ge=0, le=5000)
    mcmc: tuple[str, ...] = ()
    trial: tuple[Trial, ...] = Field((), max_length=100)
    profile: tuple[Profile, ...] = Field((), max_length=30)
