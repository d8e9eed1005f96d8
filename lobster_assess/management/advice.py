"""Next year's limit from one rule, with its working, through the code that the simulations use."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lobster_assess._errors import InputError, raise_if_any
from lobster_assess.management.rules.base import (
    BIOMASS,
    CATCH,
    CPUE,
    PRERECRUITS,
    SUPPLIED,
    Proposal,
    Rule,
    Situation,
    differs,
)
from lobster_assess.management.rules.custom import failure_of
from lobster_assess.management.rules.deciding import decide, first_memory
from lobster_assess.management.rules.modifiers import Modified
from lobster_assess.models.compilation import in_double_precision
from lobster_assess.stock import cells
from lobster_assess.stock.loading import PathLike
from lobster_assess.stock.tables import Layout, Table, read_any_table

_NOT_NEGATIVE = cells.number("a number, 0 or more", lambda value: value >= 0)
_HISTORY = Layout(
    {"year": cells.year, **dict.fromkeys(("index", "catch_limit", "prerecruits", "catch"), _NOT_NEGATIVE)},
    key=("year",),
    optional=("prerecruits", "catch"),
)
_FAR = 10
_DECIMALS = 6  # Tonnes to the gram, which hides the last binary digits.


class Record(NamedTuple):
    """What was known in one year."""

    cpue: float
    limit: float | None
    prerecruits: float | None = None
    catch: float | None = None


def read_history(history: PathLike | pd.DataFrame) -> Table:
    table = read_any_table(_HISTORY, history if isinstance(history, pd.DataFrame) else Path(history), "history")
    rows = table.rows.sort_values("year").reindex(columns=list(_HISTORY.columns))
    raise_if_any(
        table.at(line).says(f"there is a gap in the years before {rows.year[line]}; add a row for each year.")
        for line in rows.index[rows.year.diff() > 1]
    )
    return Table(table.file, rows, table.notes)


def records_of(history: Table, rule: Rule) -> list[Record]:
    if PRERECRUITS in rule.kind.reads and len(blank := history.rows.index[history.rows.prerecruits.isna()]):
        raise history.at(blank[0]).error("this rule reads prerecruits; give that column a value in every year.")
    if CATCH in rule.kind.reads and len(blank := history.rows.index[:-1][history.rows.catch.isna()[:-1]]):
        raise history.at(blank[0]).error("this rule reads the catch; give a column catch, with each past year's.")
    return [
        Record(*row) for row in history.rows[["index", "catch_limit", "prerecruits", "catch"]].to_numpy(float).tolist()
    ]


def require_what_it_reads(rule: Rule, now: Record, has_history: bool) -> None:
    stated = rule.parameters
    for name in rule.kind.needs(rule.stated):
        if name == BIOMASS:
            raise InputError(f"{rule.kind.name} reads {BIOMASS}, so it serves only in simulation; use another rule.")
        if name in SUPPLIED:
            raise InputError(f"{name} is missing: outside a simulation, {rule.kind.name} needs it in the plan. Add it.")
    if not has_history and (rule.kind.memory is not None or stated.latent_year != "none"):
        raise InputError(
            "history is missing: this rule depends on earlier years. Give --history, a table of year, index and "
            "catch_limit since the rule began. In its first year, that is one row, and --index is left out."
        )
    if now.limit is None and (
        rule.kind.needs_limit or stated.min_change or stated.max_change or stated.latent_year != "none"
    ):
        raise InputError(
            "current is missing: this rule depends on the limit in force. Give it in tonnes, with --current."
        )
    if now.prerecruits is None and PRERECRUITS in rule.kind.reads:
        raise InputError("prerecruits is missing: this rule reads that index. Give it with --prerecruits.")


def doubts(rule: Rule, records: list[Record], repeats_history: bool) -> Iterator[str]:
    """What may be a slip in the inputs."""
    now, stated = records[-1], dict(rule.parameters)
    if repeats_history:
        yield (
            "--index and --current equal the history's last row, and have been taken as the year after it. If that row "
            "is this year, leave them out."
        )
    if (scale := stated.get("plateau_right") or stated.get("target_index")) and now.cpue > _FAR * scale:
        yield f"The index, {now.cpue:g}, is over {_FAR} times the rule's {scale:g}. Check its unit and decimal point."


@in_double_precision
def replay(rule: Rule, records: list[Record]) -> tuple[Proposal, Modified]:
    """The decision of the last year, with the memory that the years before it leave."""
    memory, earlier = first_memory(rule.kind), records[0].limit or 0.0
    for record in records:
        limit, observed = record.limit or 0.0, {CPUE: record.cpue, PRERECRUITS: record.prerecruits or 0.0}
        observed[CATCH] = record.catch or 0.0
        proposal, steps = decide(rule, Situation(observed, limit, differs(limit, earlier), memory))
        if np.isnan(proposal.limit) and rule.kind.function:
            raise InputError(failure_of(rule.kind, rule.label))
        memory, earlier = memory if rule.kind.memory is None else proposal.memory, limit
    if np.isnan(proposal.limit):
        raise InputError("history: this rule reads the catch; give a column catch, with each past year's.")
    if not proposal.ready:
        raise InputError(
            f"history is too short: {len(records)} years do not fill this rule's means. Add earlier years."
        )
    return proposal, steps


def working(rule: Rule, records: list[Record]) -> list[dict[str, Any]]:
    """Each step, with its value. The last is the new limit."""
    (proposal, steps), now, stated = replay(rule, records), records[-1], rule.parameters
    lines: list[tuple[str, Any]] = [("Index", now.cpue)]
    if PRERECRUITS in rule.kind.reads:
        lines.append(("Pre-recruit index", now.prerecruits))
    if now.limit is not None:
        lines.append(("Limit in force (t)", now.limit))
    if len(records) > 1:
        lines.append(("Limit of the year before (t), from the history", records[-2].limit))
    lines += zip(rule.kind.working, proposal.working, strict=True)
    lines.append(
        (f"The rule's limit (t): {rule.kind.parts[int(proposal.part)].format(**dict(stated))}", proposal.limit)
    )
    texts = {
        "min_change": (stated.min_change, f"a change of under {100 * stated.min_change:g}% is not made"),
        "max_change": (stated.max_change, f"the change is held to {100 * stated.max_change:g}%"),
        "catch_up": (stated.catch_up, "the limit is raised to half of the rule's"),
        "latent_year": (stated.latent_year != "none", "the limit changed last year, so it stays"),
    }
    before = proposal.limit
    for name, after in steps._asdict().items():
        if texts[name][0]:
            lines.append(
                (f"After {name} (t): {texts[name][1] if differs(float(after), float(before)) else 'no effect'}", after)
            )
        before = after
    lines.append(("Catch limit (t)", before))
    return [{"step": step, "value": round(float(value), _DECIMALS)} for step, value in lines]
