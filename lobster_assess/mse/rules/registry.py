"""Every built-in kind of rule, by the name that a plan gives it."""

from lobster_assess.mse.rules.kind import RuleKind
from lobster_assess.mse.rules.kinds import (
    assessment_based,
    bentley,
    harvest_rates,
    index_curves,
    index_trends,
    sloping,
    tier_3,
    tier_4,
)

# Messages list the kinds in this order. A new module of rules needs a line here.
_ALL_KINDS: tuple[RuleKind, ...] = (
    *index_curves.KINDS,
    *bentley.KINDS,
    *harvest_rates.KINDS,
    *index_trends.KINDS,
    *assessment_based.KINDS,
    *tier_3.KINDS,
    *tier_4.KINDS,
    *sloping.KINDS,
)
KINDS = {kind.name: kind for kind in _ALL_KINDS}
