"""How a run samples, with the defaults that the command line and Python share."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from numbers import Integral, Real
from typing import Any, Self

from lobster_assess.io.errors import InputError

SEED = 1
CHAINS = 4
MAX_DRAWS = 5000
TARGET_ACCEPT = 0.95


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} is {value!r}; give a whole number from {least} to {most}.")
    return int(value)


def not_negative(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{name} is {value!r}; give a number, 0 or more.")
    return float(value)


def checked_seed(seed: Any) -> int:
    return whole_number("seed", seed, 0, 2**63 - 1)


@dataclass(frozen=True)
class Sampling:
    seed: int
    chains: int
    draws: int | None  # A fixed number for each chain. None samples until convergence, up to max_draws.
    max_draws: int
    target_accept: float
    profile_starts: bool = False

    def __post_init__(self) -> None:
        checked_seed(self.seed)
        whole_number("chains", self.chains, 1, 64)
        whole_number("max_draws" if self.draws is None else "draws", self.limit, 4, 1_000_000)
        if not isinstance(self.target_accept, Real) or not 0.5 <= self.target_accept < 1:
            raise InputError(f"target_accept is {self.target_accept!r}; give a number from 0.5 to below 1.")

    @classmethod
    def of(cls, identity: Mapping[str, Any]) -> Self:
        return cls(max_draws=MAX_DRAWS, **identity)

    @property
    def limit(self) -> int:
        return self.max_draws if self.draws is None else self.draws

    @property
    def identity(self) -> dict[str, Any]:
        """What decides the draws. The cap does not, so raising it carries a run on."""
        return {key: value for key, value in asdict(self).items() if key != "max_draws"}
