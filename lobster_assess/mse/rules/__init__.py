"""Harvest control rules: pure functions from observations to a catch limit.

To add a rule, write three things in one module of `kinds/`. The constant-catch rule, at the top of
`kinds/index_curves.py`, is the shortest example.

1. Its parameters: a subclass of `RuleParameters`.
2. Its formula: a function of those parameters and a `Situation`, which returns a `Proposal`.
3. A `RuleKind` that joins the two, in the module's `KINDS`.

Grids, the search, the modifiers, every engine and `advise` then accept it. A formula is compiled by JAX, so it cannot
use `if` on a parameter or an observation: `parameter_arrays.py` says what to write instead.
"""
