"""A block of rules of mixed kinds, held as arrays so that one compiled program decides for them all."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias  # noqa: TID251

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Integer

from lobster_assess.compute.arrays import Array, Scalar, WholeNumber
from lobster_assess.mse.rules.kind import RuleKind
from lobster_assess.mse.rules.modifiers import apply_modifiers
from lobster_assess.mse.rules.observations import CATCH, DISCARDS
from lobster_assess.mse.rules.parameter_arrays import (
    encode_parameters,
    given_or,
    is_chosen,
    parameters_from_arrays,
    placeholder_for,
)
from lobster_assess.mse.rules.parameters import RuleParameters
from lobster_assess.mse.rules.rule import Rule
from lobster_assess.mse.rules.situation import AssessedStock, Proposal, Situation

# The memory of each kind in a block. Each is a JAX pytree of its own class, and JAX has no static type for a pytree.
BlockMemory: TypeAlias = tuple[Any, ...]

# These modifiers are compiled in only if a plan uses them.
_SELDOM_USED = ("discount", "discard_allowance", "post_assessment")


class RuleBlock(NamedTuple):
    """Several rules as arrays, each with a leading axis of rules.

    The closed loop is mapped over that axis, so inside the loop a block holds one rule and has no such axis. Each rule
    runs the formula of every kind in the block, which costs little beside the model, and uses the result of its own.
    """

    kind_index: Integer[Array, "*rule"]  # Where each rule's kind stands among the block's kinds.
    parameters: tuple[Mapping[str, Float[Array, "*rule"]], ...]  # For each kind, its encoded parameters by name.
    modifiers: Mapping[str, Float[Array, "*rule"]]  # Encoded, by name.
    estimates: AssessedStock | None = None  # For rules that fit a model. Each field is by rule and year.

    @property
    def size(self) -> int:
        """The number of rules."""
        return self.kind_index.size

    @property
    def may_adjust_after_assessment(self) -> bool:
        """Whether the block carries post-assessment modifiers. This is known before compiling."""
        return "post_assessment" in self.modifiers

    @property
    def data_delay(self) -> WholeNumber:
        """Inside the loop: 1 for a rule under a post-assessment adjustment, or else 0.

        It is a plain 0 if the block carries no such modifiers.
        """
        if not self.may_adjust_after_assessment:
            return 0
        return 1 - is_chosen(self.modifier_arrays().post_assessment, "none")

    def lag_within(self, plan_lag: int) -> Scalar:
        """Return, inside the loop, the rule's own lag or the plan's, whichever is shorter."""
        return jnp.minimum(given_or(self.modifier_arrays().lag, plan_lag), plan_lag)

    def modifier_arrays(self) -> RuleParameters:
        """Return, inside the loop, the rule's modifiers in the form that a formula reads."""
        return parameters_from_arrays(RuleParameters, self.modifiers)


def build_block(rules: Sequence[Rule], kinds: Sequence[RuleKind], given_parameters: Collection[str]) -> RuleBlock:
    """Return some rules as a block.

    Parameters
    ----------
    rules
        The rules.
    kinds
        The kinds for which the block's program is compiled. Each rule's kind is among them.
    given_parameters
        The name of each parameter that any rule or scenario of the plan gives. A kind's other parameters are left out
        of the block, and so are compiled in at their defaults.
    """
    encoded = [encode_parameters(rule.parameters) for rule in rules]

    parameters = []
    for kind in kinds:
        columns = {}
        for name in kind.schema.model_fields:
            if name in given_parameters:
                placeholder = placeholder_for(kind.schema, name)
                pairs = zip(rules, encoded, strict=True)
                columns[name] = np.array([row[name] if rule.kind is kind else placeholder for rule, row in pairs])
        parameters.append(columns)

    in_use = set(given_parameters)
    if any(kind.allows_for_discards for kind in kinds):
        in_use.add("discard_allowance")
    modifier_names = [name for name in RuleParameters.model_fields if name in in_use or name not in _SELDOM_USED]
    return RuleBlock(
        kind_index=np.array([kinds.index(rule.kind) for rule in rules]),
        parameters=tuple(parameters),
        modifiers={name: np.array([row[name] for row in encoded]) for name in modifier_names},
    )


def archived_series(kinds: Sequence[RuleKind], block: RuleBlock) -> tuple[str, ...] | None:
    """Return the names of the series that the archive must hold for a block, or None if it needs no archive.

    The names may be none at all, for a rule that reads only the stock's biology from the archive.
    """
    needed = [kind.archive_series for kind in kinds if kind.archive_series is not None]
    if "discard_allowance" in block.modifiers:
        needed.append((CATCH, DISCARDS))
    if not needed:
        return None
    return tuple(sorted({name for names in needed for name in names}))


def initial_block_memory(kinds: Sequence[RuleKind]) -> BlockMemory:
    """Return the memory of a block of these kinds before its first observation."""
    return tuple(kind.initial_memory for kind in kinds)


def decide_in_block(
    kinds: Sequence[RuleKind], rule: RuleBlock, situation: Situation[BlockMemory]
) -> Proposal[BlockMemory]:
    """Return the decision of one rule of a block, inside the closed loop.

    Parameters
    ----------
    kinds
        The kinds for which the block was built.
    rule
        The block, as the loop sees it: with no axis of rules.
    situation
        What the rule knows.

    Returns
    -------
    The proposal of the rule's own kind, but with the limit after its modifiers and with the new memory of every kind.
    The limit is NaN if the formula gave none.
    """
    chosen: Proposal[BlockMemory] = Proposal(limit=jnp.zeros(()))
    memories = []
    for index, (kind, numbers, memory) in enumerate(zip(kinds, rule.parameters, situation.memory, strict=True)):
        proposal = kind.propose(numbers, situation._replace(memory=memory))
        memories.append(proposal.memory if kind.has_memory else None)
        comparable = proposal._replace(branch=0, memory=None, working=())  # These differ in form between kinds.
        chosen = jax.tree.map(partial(jnp.where, rule.kind_index == index), comparable, chosen)

    limit = apply_modifiers(rule.modifier_arrays(), chosen, situation).final
    gave_no_limit = jnp.isnan(chosen.limit) & ~chosen.keeps_limit  # A modifier must not hide that.
    return chosen._replace(limit=jnp.where(gave_no_limit, chosen.limit, limit), memory=tuple(memories))
