"""One year's decision by one rule."""

from typing import Generic, NamedTuple

import jax
import jax.numpy as jnp

from lobster_assess.mse.rules.modifiers import ModifiedLimits, apply_modifiers
from lobster_assess.mse.rules.parameter_arrays import encode_parameters, parameters_from_arrays
from lobster_assess.mse.rules.parameters import RuleParameters
from lobster_assess.mse.rules.rule import Rule
from lobster_assess.mse.rules.situation import Memory, Proposal, Situation


class RuleDecision(NamedTuple, Generic[Memory]):
    """What a rule's formula proposed, and what its modifiers made of that."""

    proposal: Proposal[Memory]
    limits: ModifiedLimits


def decide(rule: Rule, situation: Situation[Memory]) -> RuleDecision[Memory]:
    """Return one rule's decision, by the same formula and modifiers that the closed loop compiles.

    Parameters
    ----------
    rule
        The rule.
    situation
        What the rule knows. In its first year, the memory is `rule.kind.initial_memory`.
    """
    numbers = jax.tree.map(jnp.asarray, encode_parameters(rule.parameters))
    situation = jax.tree.map(jnp.asarray, situation)
    proposal = rule.kind.propose(numbers, situation)
    modifiers = parameters_from_arrays(RuleParameters, numbers)
    return RuleDecision(proposal, apply_modifiers(modifiers, proposal, situation))
