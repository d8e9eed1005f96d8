"""What a rule's formula is given each year, and what it gives back."""

from collections.abc import Mapping
from typing import Generic, NamedTuple, TypeVar

import jax.numpy as jnp
from jaxtyping import Float

from lobster_assess.compute.arrays import Array, Flag, Scalar, WholeNumber
from lobster_assess.mse.rules.archive import Archive
from lobster_assess.mse.rules.parameter_arrays import given_or

# What a rule carries from one year to the next: an array, a named tuple of arrays, or None if it carries nothing.
Memory = TypeVar("Memory")


class AssessedStock(NamedTuple):
    """What a fit estimated for the start of the coming year. All is 0 in a year with no fit.

    A formula is given one number for each field. A block of rules holds them by rule and year.
    """

    status: Float[Array, "..."] | float = 0.0  # Biomass over the rule's reference level.
    biomass: Float[Array, "..."] | float = 0.0  # In tonnes.
    rate: Float[Array, "..."] | float = 0.0  # The exploitation rate that holds the stock at the rule's target, if any.
    converged: Float[Array, "..."] | float = 0.0  # 1 if the fit converged.
    gradients: Float[Array, "..."] | float = 0.0  # How many gradients the fit evaluated.


class Situation(NamedTuple, Generic[Memory]):
    """All that a rule knows when it decides."""

    observed: Mapping[str, Float[Array, "..."] | float]  # The latest values, by the names in `observations.py`.
    limit: Scalar  # The limit in force, in tonnes: the latest one set. With a lag over 1, it is yet to be fished.
    changed: Flag  # Whether that limit differs from the year before's.
    memory: Memory  # As the rule left it last year.
    archive: Archive | None = None  # For a rule that looks far back.
    index_ratio: Scalar = 1.0  # Under a post-assessment rule: the index of the year after `observed`, over its own.
    assessment: AssessedStock | None = None  # For a rule that fits a model.

    def given_or_supplied(self, parameter: Scalar | None, name: str) -> Scalar:
        """Return a parameter's value if the plan gives one, or else the value that the operating model supplies.

        `name` is one of `SUPPLIED_PARAMETERS`. A rule that has neither value is refused before it runs.
        """
        return given_or(parameter, self.observed.get(name, jnp.nan))

    def require_archive(self) -> Archive:
        """Return the archive, for a rule whose `RuleKind` has `archive_series`."""
        assert self.archive is not None, "a rule that reads the archive must name its archive_series"
        return self.archive

    def require_assessment(self) -> AssessedStock:
        """Return this year's estimates, for a rule whose `RuleKind` has `fits`."""
        assert self.assessment is not None, "a rule that reads an assessment must name the data that it fits"
        return self.assessment


class WorkingStep(NamedTuple):
    """One intermediate value of a formula, which `advise` shows so that the limit can be checked by hand."""

    label: str
    value: Scalar | WholeNumber


class Proposal(NamedTuple, Generic[Memory]):
    """A rule's answer for one year, before its modifiers. Most formulas set only the first few fields."""

    limit: Scalar  # In tonnes.
    branch: WholeNumber = 0  # Which of its kind's `branches` applied, counted from 0.
    on_plateau: Flag = False
    memory: Memory | None = None  # For next year.
    working: tuple[WorkingStep, ...] = ()
    ready: Flag = True  # False until the rule has seen the years that it needs.
    keeps_limit: Flag = False  # Whether the limit in force stays, whatever the modifiers.
    failure: WholeNumber = 0  # If it stays for want of an estimate: which of its kind's `failures`, counted from 1.


def first_failure(*failed: Flag) -> WholeNumber:
    """Return a proposal's `failure`, from a condition for each of its kind's `failures`, in the same order."""
    failure: WholeNumber = 0
    for number, condition in reversed(list(enumerate(failed, start=1))):
        failure = jnp.where(condition, number, failure)
    return failure
