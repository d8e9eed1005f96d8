"""Next year's limit from one rule, with its working, through the code that the simulations use."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from lobster_assess.compute.compilation import in_double_precision
from lobster_assess.io.errors import InputError
from lobster_assess.mse.advice.tables import Record
from lobster_assess.mse.rules.archive import AGES, CATCH, DISCARDS, Archive
from lobster_assess.mse.rules.decision import decide, first_memory
from lobster_assess.mse.rules.kinds import tier_3
from lobster_assess.mse.rules.modifiers import ModifiedLimits as Modified
from lobster_assess.mse.rules.protocol import CPUE, PRERECRUITS, SUPPLIED, Proposal, Rule, Situation, differs
from lobster_assess.mse.rules.recent_years import ratio
from lobster_assess.mse.rules.user_function import failure_of

_FAR = 10
_FEW_AGED = 200  # The SESSF's provisional least sample (Wayte 2009, section 5.9.2).
_DECIMALS = 6  # Tonnes to the gram, which hides the last binary digits.


class Decision(NamedTuple):
    proposal: Proposal
    steps: Modified


def require_real_data(rule: Rule) -> None:
    for name in rule.kind.needs(rule.stated):
        if name in SUPPLIED:
            raise InputError(f"{name} is missing: outside a simulation, {rule.kind.name} needs it in the plan. Add it.")
        if rule.reads_truth or name not in (CPUE, PRERECRUITS, CATCH, AGES):
            what = tier_3.TRUE_F if rule.parameters.reads_truth else name
            raise InputError(f"{rule.kind.name} reads {what}, so it serves only in simulation; use another rule.")


def require_what_it_reads(rule: Rule, records: list[Record], has_history: bool) -> None:
    stated, now = rule.parameters, records[-1]
    if not has_history and rule.kind.recalls:
        raise InputError(
            "history is missing: this rule reads earlier years. Give --history, a table of year, catch and index."
        )
    if not has_history and (rule.kind.memory is not None or stated.latent_year != "none" or rule.data_delay):
        raise InputError(
            "history is missing: this rule depends on earlier years. Give --history, a table of year, index and "
            "catch_limit since the rule began. In its first year, that is one row, and --index is left out."
        )
    if np.isnan(now.limit) and (
        rule.kind.needs_limit or stated.min_change or stated.max_change or stated.latent_year != "none"
    ):
        raise InputError(
            "current is missing: this rule depends on the limit in force. Give it in tonnes, with --current."
        )
    if stated.latent_year != "none" and len(records) > 1 and np.isnan(records[-2].limit):
        raise InputError("history: a latent year needs last year's limit; give it in the column catch_limit.")
    if np.isnan(now.prerecruits) and PRERECRUITS in rule.kind.reads:
        raise InputError("prerecruits is missing: this rule reads that index. Give it with --prerecruits.")
    if rule.data_delay and (len(records) < 2 or not (records[-2].cpue > 0 and now.cpue >= 0)):
        raise InputError("history: post_assessment needs the index of the last two years; add them.")


def doubts(rule: Rule, records: list[Record], repeats_history: bool, decision: Decision) -> Iterator[str]:
    """What may be a slip in the inputs."""
    now, stated = records[-1], dict(rule.parameters)
    found = {k: float(v) for k, v in decision.proposal.working}
    if repeats_history:
        yield (
            "--index and --current equal the history's last row, and have been taken as the year after it. If that row "
            "is this year, leave them out."
        )
    if (scale := stated.get("plateau_right") or stated.get("target_index")) and now.cpue > _FAR * scale:
        yield f"The index, {now.cpue:g}, is over {_FAR} times the rule's {scale:g}. Check its unit and decimal point."
    if (usual := stated.get("plateau_catch") or stated.get("target_catch")) and now.limit > _FAR * usual:
        yield f"The limit in force, {now.limit:g}, is over {_FAR} times the rule's {usual:g}. Give it in tonnes."
    if found.get(tier_3.ESTIMATED_F, 0) < found.get(tier_3.F_USED, 0):
        yield (
            f"F is estimated at under {tier_3.LEAST_F_OVER_M:g} of M, and was raised to that. The limit is then many "
            "times the catch. Check M and the ages, and give the rule a max_change."
        )
    if found.get(tier_3.FISH_AGED, _FEW_AGED) < _FEW_AGED:
        yield f"Only {found[tier_3.FISH_AGED]:g} fish were aged, so F is very uncertain. Counts must be of fish."
    for what, years in _spans(rule, records, found):
        known = {record.year for record in records if not np.isnan(getattr(record, what))}
        if missing := sorted(set(years) - known):
            yield (
                f"Of the years {years[0]} to {years[-1]}, {len(missing)} have no {'index' if what == CPUE else what}, "
                f"the first being {missing[0]}. The rule used the others."
            )
    if (
        "discard_allowance" in rule.stated
        and stated["discard_allowance"]
        and np.isnan([getattr(own, DISCARDS) for own in records]).all()
    ):
        yield "The history has no discards, so no allowance was made for them."


def _spans(rule: Rule, records: list[Record], found: Mapping[str, float]) -> Iterator[tuple[str, range]]:
    """The years over which a rule that looks far back takes each of its means."""
    p, after = dict(rule.parameters), records[-1].year + 1 - rule.data_delay
    recalled = rule.kind.recalls or ()
    reference = range(p.get("reference_first") or 0, (p.get("reference_last") or 0) + 1)
    if AGES in recalled:
        yield CATCH, range(int(found[tier_3.FIRST_CATCH_YEAR]), int(found[tier_3.LAST_CATCH_YEAR]) + 1)
    elif recalled:
        yield CPUE, range(after - p["cpue_years"], after)
        if p.get("target_index", 1) is None:
            yield CPUE, reference
        if p.get("target_catch") is None:
            yield CATCH, reference if p.get("catch_period") == "reference" else range(after - p["catch_years"], after)


@in_double_precision
def replay(rule: Rule, records: list[Record], archive: Archive, files: Mapping[str, str]) -> Decision:
    """The decision of the last year, with the memory that the years before it leave. `files` names the tables."""
    memory = first_memory(rule.kind)
    delay = rule.data_delay
    limits = np.nan_to_num([own.limit for own in records])
    for at in range(len(records) - 1 if rule.kind.memory is None else delay, len(records)):
        read = records[at - delay]
        observed = {CPUE: read.cpue, PRERECRUITS: read.prerecruits, CATCH: read.catch}
        changed, known = differs(limits[at], limits[max(at - 1, 0)]), archive._replace(latest=read.year)
        proposal, steps = decide(
            rule, Situation(observed, limits[at], changed, memory, known, ratio(records[at].cpue, read.cpue))
        )
        if np.isnan(proposal.limit) and rule.kind.function:
            raise InputError(failure_of(rule.kind, rule.label))
        memory = memory if rule.kind.memory is None else proposal.memory
    if proposal.failure:
        cause, remedy, table = rule.kind.failures[int(proposal.failure) - 1]
        raise InputError(f"{files[table]}: {cause.format(**dict(rule.parameters))}. {remedy}")
    if np.isnan(proposal.limit):
        raise InputError("history: this rule reads the catch; give a column catch, with each past year's.")
    if not proposal.ready:
        raise InputError(
            f"history is too short: {len(records)} years do not fill this rule's means. Add earlier years."
        )
    return Decision(proposal, steps)


def working(rule: Rule, records: list[Record], decision: Decision) -> list[dict[str, Any]]:
    """Each step, with its value. The last is the new limit."""
    (proposal, steps), now, stated = decision, records[-1], rule.parameters
    lines: list[tuple[str, Any]] = [("Index", now.cpue)]
    if rule.data_delay:
        lines.append(("Index of the year before, up to which the rule reads", records[-2].cpue))
    if PRERECRUITS in rule.kind.reads:
        lines.append(("Pre-recruit index", now.prerecruits))
    lines.append(("Limit in force (t)", now.limit))
    if len(records) > 1:
        lines.append(("Limit of the year before (t), from the history", records[-2].limit))
    lines += proposal.working
    lines.append(
        (f"The rule's limit (t): {rule.kind.branches[int(proposal.branch)].format(**dict(stated))}", proposal.limit)
    )
    texts = {
        "discount": (stated.discount, f"{100 * stated.discount:g}% is taken off"),
        "discard_allowance": (stated.discard_allowance, "the expected discards are taken off"),
        "post_assessment": (rule.data_delay, "it follows the latest change in the index"),
        "min_change": (stated.min_change, f"a change of under {100 * stated.min_change:g}% is not made"),
        "max_change": (stated.max_change, f"the change is held to {100 * stated.max_change:g}%"),
        "catch_up": (stated.catch_up, "the limit is raised to half of the rule's"),
        "latent_year": (stated.latent_year != "none", "the limit changed last year, so it stays"),
    }
    before = proposal.limit
    for name, after in zip(texts, steps, strict=True):
        if texts[name][0]:
            lines.append(
                (f"After {name} (t): {texts[name][1] if differs(float(after), float(before)) else 'no effect'}", after)
            )
        before = after
    lines.append(("Catch limit (t)", before))
    return [{"step": step, "value": round(float(value), _DECIMALS)} for step, value in lines if not np.isnan(value)]
