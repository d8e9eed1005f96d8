"""The base class of every rule's parameters, which holds the modifiers that all rules share."""

from itertools import pairwise
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, model_validator

from lobster_assess.io.schema_fields import NonNegative, Section, Switch

LONGEST_WINDOW = 10  # The most years over which a rule can take a running mean.
_LATENT_YEAR_CODES = ("none", "symmetric", "asymmetric")  # The assessment team's lists give these as 0, 1 and 2.


def _latent_year_as_word(value: object) -> object:
    """Return the word for a numeric code of a latent year. Leave any other input for pydantic to judge."""
    for code, word in enumerate(_LATENT_YEAR_CODES):
        if value == code:
            return word
    return value


Lag = Annotated[int, Field(strict=True, ge=1, le=5)]
Window = Annotated[int, Field(strict=True, ge=1, le=LONGEST_WINDOW)]
LatentYear = Annotated[Literal["none", "symmetric", "asymmetric"], BeforeValidator(_latent_year_as_word)]
ShareBelowOne = Annotated[NonNegative, Field(lt=1)]
LargestChange = Annotated[NonNegative, Field(le=10)]


class RuleParameters(Section):
    """The parameters that every rule has: its modifiers, which `modifiers.py` applies, and its lag.

    A kind of rule adds its own parameters in a subclass. Each is a number, a switch, an option (a `Literal` of words),
    or a number that may be left out (`| None`). Its name is its key in a plan.
    """

    discount: ShareBelowOne = 0.0  # The share that is taken off the proposed limit.
    discard_allowance: Switch = False  # Whether the recent discard rate is taken off too.
    post_assessment: Literal["none", "linear", "geometric"] = "none"  # How the latest index adjusts the limit.
    post_assessment_response: NonNegative | None = None
    post_assessment_cap: NonNegative = 0.25  # The largest adjustment, as a share. 0 means that there is no cap.
    post_assessment_direction: Literal["both", "up", "down"] = "both"
    min_change: ShareBelowOne = 0.0  # A change of less than this share of the limit is not made.
    max_change: LargestChange = 0.0  # A larger change is cut to this share. 0 means that there is no maximum.
    catch_up: Switch = False  # Whether a limit that max_change held down is raised to half of the proposal.
    latent_year: LatentYear = "none"  # Which changes are barred in the year after a change.
    lag: Lag | None = None  # Years from an index to its limit, if fewer than the plan's.

    @model_validator(mode="after")
    def _run_checks(self) -> "RuleParameters":
        self._check()
        return self

    def _check(self) -> None:
        """Raise a ValueError if the parameters do not fit together. An override first calls `super()._check()`."""
        if 0 < self.max_change < self.min_change:
            raise ValueError("thresholds are out of order: min_change must not be above max_change, unless that is 0")
        if self.catch_up and not self.max_change:
            raise ValueError("catch_up acts only with a max_change; give one, or remove catch_up")

    def _require_in_order(self, *names: str, strictly: bool = True) -> None:
        """Raise a ValueError unless the named thresholds rise in this order. One that is left out is not compared."""
        for lower_name, upper_name in pairwise(names):
            lower = getattr(self, lower_name)
            upper = getattr(self, upper_name)
            if lower is None or upper is None:
                continue
            if lower > upper or (strictly and lower == upper):
                must = "be below" if strictly else "not be above"
                raise ValueError(
                    f"thresholds are out of order: {lower_name} ({lower:g}) must {must} {upper_name} ({upper:g})"
                )

    @property
    def reads_truth(self) -> bool:
        """Whether these parameters make the rule read something that only a simulation knows."""
        return False
