"""One year's decision, for one rule or for a block of rules of mixed kinds."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from lobster_assess.mse.rules.archive import DISCARDS
from lobster_assess.mse.rules.kinds import (
    assessment_based,
    bentley,
    harvest_rates,
    index_curves,
    index_trends,
    tier_3,
    tier_4,
)
from lobster_assess.mse.rules.modifiers import SELDOM_USED, Modified, modified
from lobster_assess.mse.rules.protocol import Kind, Modifiers, Proposal, Rule, Situation, as_number, propose

KINDS = {
    kind.name: kind
    for module in (index_curves, bentley, harvest_rates, index_trends, assessment_based, tier_3, tier_4)
    for kind in module.KINDS
}


def first_memory(kind: Kind) -> Any:
    return np.zeros(0) if kind.memory is None else kind.memory


def decide(rule: Rule, situation: Situation) -> tuple[Proposal, Modified]:
    numbers, situation = jax.tree.map(jnp.asarray, (rule.numbers, situation))
    proposal = propose(rule.kind, numbers, situation)
    return proposal, modified(numbers, proposal, situation)


class Block(NamedTuple):
    """Rules as arrays. Each has numbers for every kind, which cost little beside the model, and uses one."""

    kind: Any
    numbers: tuple[Mapping[str, Any], ...]
    modifiers: Mapping[str, Any]
    estimates: Any = None  # For rules that fit a model: an `Estimate` whose fields are by year.


def block_of(rules: Sequence[Rule], kinds: Sequence[Kind], stated: Collection[str]) -> Block:
    """A kind's own parameter that is not among those `stated` is left out, and so compiled in at its default."""
    numbers = [rule.numbers for rule in rules]

    def columns(names: Any) -> dict[str, np.ndarray]:
        return {name: np.array([own.get(name, 1.0) for own in numbers]) for name in names}

    which = np.array([kinds.index(rule.kind) for rule in rules])
    used = {*stated, *(["discard_allowance"] if any(DISCARDS in (kind.archived(()) or ()) for kind in kinds) else [])}
    return Block(
        which,
        tuple(columns(filter(stated.__contains__, kind.schema.model_fields)) for kind in kinds),
        columns(name for name in Modifiers.model_fields if name in used or name not in SELDOM_USED),
    )


def decide_in_block(kinds: Sequence[Kind], rule: Block, situation: Situation) -> Proposal:
    """After its modifiers, and with the memory of each kind."""
    chosen, memories = Proposal(jnp.zeros(())), []
    for at, (kind, numbers, memory) in enumerate(zip(kinds, rule.numbers, situation.memory, strict=True)):
        defaults = {
            name: as_number(field.default) for name, field in kind.schema.model_fields.items() if name not in numbers
        }
        proposal = propose(kind, {**defaults, **numbers}, situation._replace(memory=memory))
        memories.append(memory if kind.memory is None else proposal.memory)
        own = proposal._replace(part=0, memory=(), working=())
        chosen = jax.tree.map(partial(jnp.where, rule.kind == at), own, chosen)
    new = modified(rule.modifiers, chosen, situation).latent_year
    limit = jnp.where(jnp.isnan(chosen.limit) & ~chosen.holds, chosen.limit, new)
    return chosen._replace(limit=limit, memory=tuple(memories))
