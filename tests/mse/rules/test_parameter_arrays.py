"""Options and absent parameters, as a formula reads them inside compiled code."""

import jax
import numpy as np
import pytest

from lobster_assess.mse.rules.block import archived_series, build_block
from lobster_assess.mse.rules.parameter_arrays import encode_parameters, given_or, is_chosen, parameters_from_arrays
from lobster_assess.mse.rules.parameters import RuleParameters
from lobster_assess.mse.rules.registry import KINDS
from lobster_assess.mse.rules.rule import Rule


def rule_of(name, **values):
    return Rule(KINDS[name], KINDS[name].schema(**values))


def test_a_word_that_is_not_a_choice_is_refused():
    rule = parameters_from_arrays(RuleParameters, {})
    assert is_chosen(rule.latent_year, "none")
    with pytest.raises(ValueError, match="'symetric' is not among this option's choices"):
        is_chosen(rule.latent_year, "symetric")


def test_options_and_absent_values_are_read_in_32_bits():
    def read(numbers):
        rule = parameters_from_arrays(RuleParameters, numbers)
        return is_chosen(rule.latent_year, "asymmetric"), given_or(rule.lag, 4.0)

    rows = [encode_parameters(RuleParameters()), encode_parameters(RuleParameters(latent_year="asymmetric", lag=2))]
    columns = {name: np.array([row[name] for row in rows], np.float32) for name in rows[0]}
    is_asymmetric, lags = jax.vmap(read)(columns)
    assert is_asymmetric.tolist() == [False, True]
    assert lags.tolist() == [4, 2]


def test_a_block_says_what_the_closed_loop_must_provide():
    kinds = [KINDS["constant"]]
    plain = build_block([rule_of("constant", catch=1)], kinds, {"catch"})
    assert (plain.size, plain.may_adjust_after_assessment, plain.data_delay) == (1, False, 0)
    assert archived_series(kinds, plain) is None

    rules = [rule_of("constant", catch=1, lag=1), rule_of("constant", catch=1, post_assessment="linear")]
    block = build_block(rules, kinds, {"catch", "lag", "post_assessment", "discard_allowance"})
    delays, lags = jax.vmap(lambda rule: (rule.data_delay, rule.lag_within(3)))(block)
    assert (block.size, delays.tolist(), lags.tolist()) == (2, [0, 1], [1, 3])
    assert archived_series(kinds, block) == ("catch", "discards")
