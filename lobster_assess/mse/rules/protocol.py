"""What a rule is given, what it gives back, and how a kind of rule is described."""

import json
import zlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from itertools import pairwise
from types import SimpleNamespace
from typing import Annotated, Any, Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
from pydantic import BeforeValidator, Field

from lobster_assess.io.schema_fields import NonNegative, Section, Switch
from lobster_assess.mse.rules.archive import CATCH, DISCARDS

CPUE, PRERECRUITS, ESTIMATE = "cpue", "prerecruits", "estimate"
BIOMASS = "the true biomass"  # Only a simulation knows it.
# A rule that has one of these parameters, and is not given it, takes the operating model's.
SUPPLIED = CATCHABILITY, TARGET = "catchability", "target_index"
LATENT_YEARS = ("none", "symmetric", "asymmetric")
NO_THRESHOLD = 1e12
# A limit is a legal quantity, so a decimal on a boundary must fall where the formula says, whatever binary makes of it.
TOLERANCE = 1e-9


def exceeds(value: Any, threshold: Any) -> Any:
    """value > threshold, by more than rounding."""
    return value > threshold + TOLERANCE * abs(threshold)


def differs(limit: Any, earlier: Any) -> Any:
    return abs(limit - earlier) > TOLERANCE * earlier


class Situation(NamedTuple):
    observed: Mapping[str, Any]  # The latest value of each index.
    limit: Any  # The limit in force.
    changed: Any  # Whether that differs from the year before's.
    memory: Any
    archive: Any = None  # If the rule looks far back.
    index_ratio: Any = 1.0  # Under a post-assessment rule: the index of the year after `observed`, over its own.


class Proposal(NamedTuple):
    limit: Any
    part: Any = 0  # Which of its kind's `parts` applied.
    on_plateau: Any = False
    memory: Any = ()
    working: tuple[Any, ...] = ()  # A value for each of its kind's `working`.
    ready: Any = True  # False until it has seen the years that it needs.
    holds: Any = False  # Whether the limit in force stays, whatever the modifiers.
    failure: Any = 0  # If that is for want of an estimate: which of its kind's `failures`, counted from 1.


class Failure(NamedTuple):
    """Why a rule could give no limit. `advise` refuses, and a simulation keeps the limit in force."""

    cause: str  # It may name parameters in braces.
    remedy: str = ""
    table: str = "history"


def _latent_year(value: Any) -> Any:
    return LATENT_YEARS[int(value)] if not isinstance(value, str) and value in (0, 1, 2) else value


Lag = Annotated[int, Field(strict=True, ge=1, le=5)]
LatentYear = Annotated[Literal["none", "symmetric", "asymmetric"], BeforeValidator(_latent_year)]


class Modifiers(Section):
    """The parameters that every rule has."""

    discount: Annotated[NonNegative, Field(lt=1)] = 0.0
    discard_allowance: Switch = False
    post_assessment: Literal["none", "linear", "geometric"] = "none"
    post_assessment_response: NonNegative | None = None
    post_assessment_cap: NonNegative = 0.25
    post_assessment_direction: Literal["both", "up", "down"] = "both"
    min_change: Annotated[NonNegative, Field(lt=1)] = 0.0
    max_change: Annotated[NonNegative, Field(le=10)] = 0.0
    catch_up: bool = Field(False, strict=True)
    latent_year: LatentYear = "none"
    lag: Lag | None = None  # If shorter than the plan's.

    def model_post_init(self, _: Any) -> None:
        if 0 < self.max_change < self.min_change:
            raise ValueError("thresholds are out of order: min_change must not be above max_change, unless that is 0")
        if self.catch_up and not self.max_change:
            raise ValueError("catch_up acts only with a max_change; give one, or remove catch_up")

    @property
    def reads_truth(self) -> bool:
        return False

    @property
    def delay(self) -> int:
        """Years by which the rule's own data trail the latest index."""
        return int(self.post_assessment != "none")


def in_order(rule: Modifiers, *names: str, strictly: bool = True) -> None:
    for lower, upper in pairwise(names):
        low, high = getattr(rule, lower), getattr(rule, upper)
        if low is not None and high is not None and (low > high or (strictly and low == high)):
            must = "be below" if strictly else "not be above"
            raise ValueError(f"thresholds are out of order: {lower} ({low:g}) must {must} {upper} ({high:g})")


def stated_or_supplied(p: Any, now: Situation, name: str) -> Any:
    stated = getattr(p, name)
    return jnp.where(stated < NO_THRESHOLD, stated, now.observed.get(name, stated))


@dataclass(frozen=True, eq=False)
class Kind:
    name: str
    schema: type[Modifiers]
    propose: Callable[[Any, Situation], Proposal]  # Of the parameters, as attributes, and the situation.
    parts: tuple[str, ...]  # What it does in each case, for the working. They may name parameters in braces.
    working: tuple[str, ...] = ()
    reads: tuple[str, ...] = (CPUE,)
    needs_limit: bool = False
    memory: Any = None  # Before the first observation. None if it keeps none.
    recalls: tuple[str, ...] | None = None  # The series that it reads from the archive. None if it needs no archive.
    fits: str = ""  # The data to which it fits a model, outside the compiled loop.
    failures: tuple[Failure, ...] = ()
    function: str = ""  # A user's rule: its file and name.
    source: str = ""  # And the hash of its code.

    @property
    def title(self) -> str:
        return self.function or self.name

    def needs(self, stated: Collection[str]) -> list[str]:
        """What must be observed, for a rule that is given these parameters."""
        fields = {} if self.function or self.recalls else self.schema.model_fields
        optional = (name for name in SUPPLIED if name in fields and fields[name].default is None)
        own = [*self.reads, *(self.recalls or ()), *filter(None, [self.fits])]
        return [
            *own,
            *(name for name in optional if name not in stated),
            *([CPUE] if "post_assessment" in stated else []),
        ]

    def archived(self, stated: Collection[str]) -> tuple[str, ...] | None:
        """What the archive must hold for a rule that is given these parameters, or None if it needs none."""
        allows = "discard_allowance" in stated or self.schema.model_fields["discard_allowance"].default
        return (*(self.recalls or ()), CATCH, DISCARDS) if allows else self.recalls

    @property
    def stated(self) -> dict[str, str]:
        return {"function": self.function} if self.function else {}


@dataclass(frozen=True)
class Rule:
    kind: Kind
    parameters: Modifiers

    @property
    def stated(self) -> dict[str, Any]:
        """The parameters that are not at their defaults, the rule's own first."""
        values = self.parameters.model_dump(exclude_defaults=True)
        return self.kind.stated | dict(sorted(values.items(), key=lambda item: item[0] in Modifiers.model_fields))

    @property
    def reads_truth(self) -> bool:
        """So that it serves only in simulation, as a yardstick."""
        return BIOMASS in self.kind.reads or self.parameters.reads_truth

    @property
    def label(self) -> str:
        """Text that is the same only for the same rule."""
        shown = (f"{value:.12g}" if type(value) is float else json.dumps(value) for value in self.stated.values())
        return f"{self.kind.name}({', '.join(map('{} = {}'.format, self.stated, shown))})"

    def retuned(self, changes: Mapping[str, Mapping[str, Any]]) -> "Rule":
        """With a scenario's changes to each kind of rule."""
        if self.kind.name not in changes:
            return self
        values = self.parameters.model_dump(exclude_unset=True) | dict(changes[self.kind.name])
        return Rule(self.kind, self.kind.schema.model_validate(values))

    @property
    def numbers(self) -> dict[str, np.float64]:
        return {name: as_number(value) for name, value in self.parameters}


def as_number(value: Any) -> np.float64:
    """A word becomes a checksum, which is exact in 32 bits."""
    return np.float64(
        NO_THRESHOLD if value is None else zlib.crc32(value.encode()) >> 8 if type(value) is str else value
    )


def says(number: Any, word: str) -> Any:
    return number == as_number(word)


def propose(kind: Kind, numbers: Mapping[str, Any], situation: Situation) -> Proposal:
    return kind.propose(SimpleNamespace(**numbers), situation)
