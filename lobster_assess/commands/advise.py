"""The command that applies one rule to this year's data."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

from lobster_assess.io.errors import InputError
from lobster_assess.io.tables.account import described
from lobster_assess.io.tables.table import Table
from lobster_assess.mse.advice import catch_limit
from lobster_assess.mse.advice.tables import Record, archive_of, doubts_of_history, read_ages, read_history, records_of
from lobster_assess.mse.plans.plan import PlanLike, load_plan
from lobster_assess.mse.rules.archive import AGES
from lobster_assess.mse.rules.protocol import Rule
from lobster_assess.results.evaluation_folder import EvaluationFolder
from lobster_assess.results.run_options import not_negative
from lobster_assess.stock.files.loader import PathLike
from lobster_assess.stock.files.source import accounts_of


def advise(
    plan: PlanLike,
    index: float | None = None,
    current: float | None = None,
    *,
    prerecruits: float | None = None,
    history: PathLike | pd.DataFrame | None = None,
    ages: PathLike | pd.DataFrame | None = None,
    evaluation: PathLike | None = None,
    allow_python: bool = True,
) -> dict[str, Any]:
    """Next year's `catch_limit` in tonnes from a plan that holds one rule, with its `working` and any `warnings`.

    `index` is this year's index, and `current` the limit in force. `history` is a table of earlier years, with the
    columns year, index, catch_limit and perhaps prerecruits, catch and discards; without `index`, its last row is this
    year. `ages`, for Tier 3, is a table of year, age, count and perhaps fleet, region and sex. Given the folder of the
    rule's `evaluation`, `exceptional_circumstances` says whether the index is outside the range tested.
    `accounts` says how many rows of each table were used, and why any others were left out.

    A plan can name a Python file, which is named on standard error and then run. `allow_python=False` refuses it.
    """
    stated = load_plan(plan, allow_python=allow_python)
    if stated.searches or len(stated.rules) != 1:
        held = "a range to search" if stated.searches else f"{len(stated.rules)} rules"
        raise stated.places.of("rule").error(f"this plan holds {held}; advice needs one rule, so leave only that.")
    catch_limit.require_real_data(rule := stated.rules[0])
    tables = {
        "history": None if history is None else read_history(history, rule),
        AGES: read_ages(ages, rule, stated.settings.age),
    }
    records = _records(rule, tables["history"], index, current, prerecruits)
    catch_limit.require_what_it_reads(rule, records, history is not None)
    archive, now = archive_of(records, tables[AGES], stated.settings.age), records[-1]
    decision = catch_limit.replay(rule, records, archive, {name: table.file for name, table in tables.items() if table})
    working = catch_limit.working(rule, records, decision)
    found = {"catch_limit": working[-1]["value"], "rule": rule.label}
    found["lag"] = rule.parameters.lag or stated.settings.observation.lag
    found |= {
        name: None if math.isnan(value) else value for name, value in (("index", now.cpue), ("current", now.limit))
    }
    found |= {"working": working, "tested_range": None, "exceptional_circumstances": None, "warnings": []}
    if evaluation is not None:
        found |= _against_evaluation(rule, now.cpue, Path(evaluation))
    repeats = index is not None and len(records) > 1 and records[-2][:2] == now[:2]
    if (stated.settings.observation.intercept, stated.settings.observation.slope) != (0, 1):
        found["warnings"].append("The index is used as given: the plan's intercept and slope are not applied to it.")
    found["warnings"] += catch_limit.doubts(rule, records, repeats, decision)
    if tables["history"]:
        found["warnings"] += doubts_of_history(tables["history"], rule, now.limit)
    read = {name: table for name, table in tables.items() if table}
    found["warnings"] += [text for table in read.values() for text in (*table.warnings, *table.notes)]
    found["warnings"] += stated.warnings
    found["accounts"] = described(stated.accounts | accounts_of(read))
    return found


def _records(
    rule: Rule, history: Table | None, index: float | None, current: float | None, prerecruits: float | None
) -> list[Record]:
    """The history, and then this year if it is given apart."""
    records = records_of(history) if history else []
    options = {"index": index, "current": current, "prerecruits": prerecruits}
    cpue, limit, undersized = (
        math.nan if value is None else not_negative(name, value) for name, value in options.items()
    )
    if index is not None:
        return [*records, Record(cpue, limit, undersized, year=records[-1].year + 1 if records else 0)]
    if rule.kind.recalls and prerecruits is None:
        now = records.pop() if records else Record(cpue, limit)
        return [*records, now if current is None else now._replace(limit=limit)]
    if not records or current is not None or prerecruits is not None:
        raise InputError(
            "index is missing; give this year's with --index, or all of this year as the history's last row."
        )
    return records


def _against_evaluation(rule: Rule, index: float, path: Path) -> dict[str, Any]:
    folder = EvaluationFolder(path)
    summary, rows = folder.summary(), folder.table("rules")
    rows = rows[rows.label == rule.label]
    if rows.empty or summary["inputs"]["functions"].get(rule.kind.function, "") != rule.kind.source:
        return {"warnings": [f"This rule is not among those tested in {path}, so the range of its test is not known."]}
    row, warnings = rows.iloc[0], []
    found = {"lag": rule.parameters.lag or summary["settings"]["observation.lag"]["value"]}
    if summary["index_today"] is not None and not math.isnan(index):
        low, high = float(row.tested_index_low), float(row.tested_index_high)
        found |= {"tested_range": [low, high], "exceptional_circumstances": not low <= index <= high}
        if found["exceptional_circumstances"]:
            warnings.append(
                f"Exceptional circumstances: the index, {index:g}, is outside the range in which this rule was tested, "
                f"{low:.3g} to {high:.3g}. Review the assessment before using this limit."
            )
    if not summary["converged"]:
        warnings.append("This rule was evaluated on a run that had not converged.")
    if not row.passes:
        warnings.append(f"In its evaluation, this rule did not meet: {row.fails}.")
    return found | {"warnings": warnings}
