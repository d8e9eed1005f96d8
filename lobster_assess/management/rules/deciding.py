"""One year's decision, for one rule or for a block of rules of mixed kinds."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from lobster_assess.management.rules import bentley, curves, rates, trends
from lobster_assess.management.rules.base import Kind, Modifiers, Proposal, Rule, Situation, as_number, propose
from lobster_assess.management.rules.modifiers import Modified, modified

KINDS = {kind.name: kind for kind in (*curves.KINDS, *bentley.KINDS, *rates.KINDS, *trends.KINDS)}


def first_memory(kind: Kind) -> Any:
    return np.zeros(0) if kind.memory is None else kind.memory


def decide(rule: Rule, situation: Situation) -> tuple[Proposal, Modified]:
    numbers, situation = jax.tree.map(jnp.asarray, (rule.numbers, situation))
    proposal = propose(rule.kind, numbers, situation)
    return proposal, modified(numbers, proposal.limit, situation.limit, situation.changed)


class Block(NamedTuple):
    """Rules as arrays. Each has numbers for every kind, which cost little beside the model, and uses one."""

    kind: Any
    numbers: tuple[Mapping[str, Any], ...]
    modifiers: Mapping[str, Any]


def block_of(rules: Sequence[Rule], kinds: Sequence[Kind], stated: Collection[str]) -> Block:
    """A kind's own parameter that is not among those `stated` is left out, and so compiled in at its default."""
    numbers = [rule.numbers for rule in rules]

    def columns(names: Any) -> dict[str, np.ndarray]:
        return {name: np.array([own.get(name, 1.0) for own in numbers]) for name in names}

    which = np.array([kinds.index(rule.kind) for rule in rules])
    return Block(
        which,
        tuple(columns(filter(stated.__contains__, kind.schema.model_fields)) for kind in kinds),
        columns(Modifiers.model_fields),
    )


def decide_in_block(kinds: Sequence[Kind], rule: Block, situation: Situation) -> Proposal:
    """After its modifiers, and with the memory of each kind."""
    limit, on_plateau, ready, memories = jnp.zeros(()), jnp.array(False), jnp.array(True), []
    for at, (kind, numbers, memory) in enumerate(zip(kinds, rule.numbers, situation.memory, strict=True)):
        defaults = {
            name: as_number(field.default) for name, field in kind.schema.model_fields.items() if name not in numbers
        }
        proposal = propose(kind, {**defaults, **numbers}, situation._replace(memory=memory))
        limit = jnp.where(rule.kind == at, proposal.limit, limit)
        on_plateau = jnp.where(rule.kind == at, proposal.on_plateau, on_plateau)
        ready = jnp.where(rule.kind == at, proposal.ready, ready)
        memories.append(memory if kind.memory is None else proposal.memory)
    new = modified(rule.modifiers, limit, situation.limit, situation.changed).latent_year
    return Proposal(jnp.where(jnp.isnan(limit), limit, new), on_plateau=on_plateau, memory=tuple(memories), ready=ready)
