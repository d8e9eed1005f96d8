"""The command that applies one rule to this year's data."""

import math
from pathlib import Path
from typing import TypedDict

import pandas as pd

from lobster_assess.io.tables.account import AccountJson, accounts_as_json
from lobster_assess.mse.advice.age_samples import read_ages
from lobster_assess.mse.advice.exceptional_circumstances import EvaluationCheck, check_against_evaluation
from lobster_assess.mse.advice.history import collect_years, read_history
from lobster_assess.mse.advice.input_warnings import decision_warnings, history_warnings, repeated_year_warnings
from lobster_assess.mse.advice.replay import build_archive, replay
from lobster_assess.mse.advice.requirements import require_inputs, require_real_data
from lobster_assess.mse.advice.working import WorkingLine, show_working
from lobster_assess.mse.plans.plan import Plan, PlanLike, load_plan
from lobster_assess.mse.rules.rule import Rule
from lobster_assess.stock.files.loader import PathLike
from lobster_assess.stock.files.reading_log import table_accounts


class Advice(TypedDict):
    """What `advise` returns. Its docstring explains each key."""

    catch_limit: float
    rule: str
    lag: int
    index: float | None
    current: float | None
    working: list[WorkingLine]
    tested_range: list[float] | None
    exceptional_circumstances: bool | None
    warnings: list[str]
    accounts: dict[str, AccountJson]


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
) -> Advice:
    """Return the next catch limit from a plan that holds one harvest control rule, with its working.

    The limit comes from the same code that `evaluate` simulates. Nothing is written to disk.

    Parameters
    ----------
    plan : str, path or dict
        A plan's TOML file, the name of a bundled plan, or the plan as a dictionary. It must hold exactly one rule, as
        the `leading_rule.toml` of an evaluation does.
    index : float, optional
        This year's index, as the rule reads it. If it is left out, the last row of `history` is this year.
    current : float, optional
        The catch limit in force, in tonnes. It is needed if the rule or its modifiers start from that limit.
    prerecruits : float, optional
        This year's pre-recruit index, for a rule that reads one.
    history : str, path or pandas.DataFrame, optional
        A table with a row for each earlier year, for a rule that depends on them. Its columns are `year`, `index` and
        `catch_limit`, and perhaps `prerecruits`, `catch` and `discards`. Tiers 3 and 4 need `catch` in place of
        `catch_limit`. Catches and limits are in tonnes.
    ages : str, path or pandas.DataFrame, optional
        For Tier 3, a table of the fish that were aged. Its columns are `year`, `age` and `count`, and perhaps `fleet`,
        `region` and `sex`.
    evaluation : str or path, optional
        The folder that `evaluate` wrote for this rule. The index is then compared with the range that was tested.
    allow_python : bool, default True
        A plan can name a Python file, which is named on standard error and then run. False refuses such a plan.

    Returns
    -------
    dict
        With these keys:

        - `catch_limit`: the new limit, in tonnes.
        - `rule`: the rule's kind, and its parameters that are not at their defaults.
        - `lag`: the years from the index to the limit that it sets.
        - `index`, `current`: this year's index and the limit in force, or None where one was not given.
        - `working`: a list of the steps from the data to the limit, each with its `step` and its `value`.
        - `tested_range`: the lowest and highest index in the rule's `evaluation`, or None if that is not known.
        - `exceptional_circumstances`: whether the index is outside that range, or None if that is not known.
        - `warnings`: a list of sentences on likely slips in the inputs, and on the rule's evaluation.
        - `accounts`: for each table, how many rows were used, and why any others were left out.

    Raises
    ------
    InputError
        If the plan or a table is faulty, if the plan does not hold exactly one rule, if the rule serves only in
        simulation, or if it can give no limit from these data. The message gives the cause and the remedy.

    Examples
    --------
    >>> import lobster_assess as la
    >>> rule = {"kind": "power", "target_catch": 200, "target_index": 1.0, "max_change": 0.1}
    >>> advice = la.advise({"rule": [rule]}, index=1.3, current=200)
    >>> advice["catch_limit"]
    220.0
    >>> for line in advice["working"]:
    ...     print(line["value"], line["step"])
    1.3 Index
    200.0 Limit in force (t)
    260.0 The rule's limit (t): the index is on the curve through 200 t at 1
    220.0 After max_change (t): the change is held to 10%
    220.0 Catch limit (t)
    """
    loaded = load_plan(plan, allow_python=allow_python)
    observation = loaded.settings.observation
    rule = _only_rule(loaded)
    require_real_data(rule)

    history_table = None if history is None else read_history(history, rule)
    ages_table = read_ages(ages, rule, loaded.settings.age)
    tables = {name: table for name, table in (("history", history_table), ("ages", ages_table)) if table is not None}
    years = collect_years(rule, history_table, index, current, prerecruits)
    require_inputs(rule, years, has_history=history is not None)
    this_year = years[-1]

    archive = build_archive(years, ages_table, loaded.settings.age)
    decision = replay(rule, years, archive, files={name: table.file for name, table in tables.items()})
    working = show_working(rule, years, decision)
    tested = EvaluationCheck()
    if evaluation is not None:
        tested = check_against_evaluation(rule, this_year.cpue, Path(evaluation))

    warnings = list(tested.warnings)
    if observation.intercept != 0 or observation.slope != 1:
        warnings.append("The index is used as given: the plan's intercept and slope are not applied to it.")
    if index is not None:
        warnings += repeated_year_warnings(years)
    warnings += decision_warnings(rule, years, decision.proposal.working)
    if history_table is not None:
        warnings += history_warnings(history_table, rule, this_year.limit)
    for table in tables.values():
        warnings += [*table.warnings, *table.notes]
    warnings += loaded.warnings

    return Advice(
        catch_limit=working[-1]["value"],
        rule=rule.label,
        lag=tested.lag or rule.parameters.lag or observation.lag,
        index=None if math.isnan(this_year.cpue) else this_year.cpue,
        current=None if math.isnan(this_year.limit) else this_year.limit,
        working=working,
        tested_range=tested.tested_range,
        exceptional_circumstances=tested.is_exceptional,
        warnings=warnings,
        accounts=accounts_as_json(loaded.accounts | table_accounts(tables)),
    )


def _only_rule(plan: Plan) -> Rule:
    """Return a plan's one rule, or raise an `InputError` if it holds any other number of them."""
    if plan.searches or len(plan.rules) != 1:
        contents = "a range to search" if plan.searches else f"{len(plan.rules)} rules"
        raise plan.places.of("rule").error(f"this plan holds {contents}; advice needs one rule, so leave only that.")
    return plan.rules[0]
