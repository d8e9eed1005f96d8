"""A kind of rule: its parameter class and its formula, with what the closed loop and `advise` must know of them."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Generic, NamedTuple

from lobster_assess.compute.arrays import Scalar
from lobster_assess.mse.rules.observations import CPUE, SUPPLIED_PARAMETERS
from lobster_assess.mse.rules.parameter_arrays import Parameters, parameters_from_arrays
from lobster_assess.mse.rules.situation import Memory, Proposal, Situation


class RuleFailure(NamedTuple):
    """A reason why a rule can give no limit. `advise` then refuses, and a simulation keeps the limit in force."""

    cause: str  # It may name parameters in braces.
    remedy: str = ""
    table: str = "history"  # Which of the user's tables is at fault.


@dataclass(frozen=True, eq=False, kw_only=True)
class RuleKind(Generic[Parameters, Memory]):
    """An entry in the registry of rules. Code that takes a rule of any kind leaves out the two type arguments.

    Attributes
    ----------
    name
        What a plan gives as `kind`.
    schema
        The class of its parameters.
    formula
        The pure function that proposes a limit. `parameter_arrays.py` says how it reads the parameters.
    branches
        What the formula does in each of its cases, as `advise` words it. A text may name parameters in braces.
    reads
        The names of the observations that it reads from `Situation.observed`.
    needs_limit
        Whether the formula reads the limit in force.
    initial_memory
        Its memory before the first observation, or None if it keeps none.
    archive_series
        The names of the series that it reads from the archive, or None if it needs no archive.
    fits
        The data to which it fits a model, if it does. The fit is made outside the compiled loop.
    failures
        The reasons why it may give no limit.
    function
        For a user's rule, its file and name, as in "my_rules.py:my_rule".
    source_hash
        For a user's rule, the hash of its code.
    """

    name: str
    schema: type[Parameters]
    formula: Callable[[Parameters, Situation[Memory]], Proposal[Memory]]
    branches: tuple[str, ...] = ()
    reads: tuple[str, ...] = (CPUE,)
    needs_limit: bool = False
    initial_memory: Memory | None = None
    archive_series: tuple[str, ...] | None = None
    fits: str = ""
    failures: tuple[RuleFailure, ...] = ()
    function: str = ""
    source_hash: str = ""

    @property
    def title(self) -> str:
        """What messages call this kind: a user's function, or else the kind's name."""
        return self.function or self.name

    @property
    def function_entry(self) -> dict[str, str]:
        """The `function` key and its value, as a plan gives them for a user's rule. It is empty for any other."""
        return {"function": self.function} if self.function else {}

    @property
    def has_memory(self) -> bool:
        """Whether the rule carries anything from one year to the next."""
        return self.initial_memory is not None

    @property
    def allows_for_discards(self) -> bool:
        """Whether the rule takes off the discard rate, unless a plan says otherwise."""
        return bool(self.schema.model_fields["discard_allowance"].default)

    def propose(self, numbers: Mapping[str, Scalar], situation: Situation[Memory]) -> Proposal[Memory]:
        """Return the formula's proposal, from a rule's encoded parameters."""
        return self.formula(parameters_from_arrays(self.schema, numbers), situation)

    def required_observations(self, given_parameters: Collection[str]) -> list[str]:
        """Return the names of all that must be observed or supplied, for a rule that is given these parameters."""
        names = [*self.reads, *(self.archive_series or ())]
        if self.fits:
            names.append(self.fits)
        names += [name for name in self._parameters_to_supply() if name not in given_parameters]
        if "post_assessment" in given_parameters:
            names.append(CPUE)
        return names

    def _parameters_to_supply(self) -> list[str]:
        """Return the parameters that the operating model supplies if a plan leaves them out."""
        if self.function or self.archive_series:
            return []  # A user's function has its own defaults, and Tier 4 finds its target in the archive.
        fields = self.schema.model_fields
        return [name for name in SUPPLIED_PARAMETERS if name in fields and fields[name].default is None]
