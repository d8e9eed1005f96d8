"""How a run samples, with the defaults and the checks of numbers that the command line and Python share."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import NotRequired, Self, TypedDict

from lobster_assess.io.errors import InputError

SEED = 1
CHAINS = 4
MAX_DRAWS = 5000
TARGET_ACCEPT = 0.95

_LARGEST_SEED = 2**63 - 1
_MOST_CHAINS = 64
_FEWEST_DRAWS = 4
_MOST_DRAWS = 1_000_000


def checked_whole_number(name: str, value: object, least: int, most: int) -> int:
    """Return the value of an option as an int, or raise an `InputError` unless it is a whole number in the range."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} is {value!r}; give a whole number from {least} to {most}.")
    return int(value)


def checked_non_negative(name: str, value: object) -> float:
    """Return the value of an option as a float, or raise an `InputError` unless it is a finite number, 0 or more."""
    if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{name} is {value!r}; give a number, 0 or more.")
    return float(value)


def checked_seed(seed: object) -> int:
    """Return a seed as an int, or raise an `InputError` unless it is a whole number that can serve as one."""
    return checked_whole_number("seed", seed, 0, _LARGEST_SEED)


class SamplingIdentity(TypedDict):
    """The sampling options that decide the draws, as a run's manifest records them. See `Sampling` for each."""

    seed: int
    chains: int
    draws: int | None
    target_accept: float
    profile_starts: NotRequired[bool]


@dataclass(frozen=True)
class Sampling:
    """The options of a run's MCMC, which are checked as this is made.

    A review names some checkpoints by a hash of this object's `repr`. If the class or a field is renamed, a review
    that was stopped will repeat that work.
    """

    seed: int
    chains: int
    draws: int | None  # A fixed number for each chain. None samples until convergence, up to max_draws.
    max_draws: int  # For each chain.
    target_accept: float  # The acceptance rate to which warm-up tunes the step size.
    profile_starts: bool = False  # Whether the chains start along the likelihood profile of ln_R0, or of B0.

    def __post_init__(self) -> None:
        """Raise an `InputError` for the first option that is out of range."""
        checked_seed(self.seed)
        checked_whole_number("chains", self.chains, 1, _MOST_CHAINS)
        checked_whole_number("max_draws" if self.draws is None else "draws", self.limit, _FEWEST_DRAWS, _MOST_DRAWS)
        if not isinstance(self.target_accept, Real) or not 0.5 <= self.target_accept < 1:
            raise InputError(f"target_accept is {self.target_accept!r}; give a number from 0.5 to below 1.")

    @classmethod
    def from_identity(cls, identity: SamplingIdentity) -> Self:
        """Return the options that a manifest records, with the default for `max_draws`."""
        return cls(max_draws=MAX_DRAWS, **identity)

    @property
    def limit(self) -> int:
        """The most draws that each chain may make."""
        return self.max_draws if self.draws is None else self.draws

    @property
    def identity(self) -> SamplingIdentity:
        """The options that decide the draws. `max_draws` does not, so raising it carries a run on."""
        return {
            "seed": self.seed,
            "chains": self.chains,
            "draws": self.draws,
            "target_accept": self.target_accept,
            "profile_starts": self.profile_starts,
        }
