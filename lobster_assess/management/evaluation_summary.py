"""The content of an evaluation's `summary.json`, and the plan of its leading rule."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
import tomlkit

from lobster_assess.management.evaluation import Evaluation
from lobster_assess.management.performance import INDICATORS
from lobster_assess.management.plans import schema
from lobster_assess.management.rules.base import Rule
from lobster_assess.runs.folder import EVALUATION, FORMAT, INPUTS, versions

_STATED_SECTIONS = ("observation", "catches", "recruitment", "indicators")
_FEW_FUTURES = 200
_NOTABLE_SHARE = 0.01


def evaluation_summary(
    evaluation: Evaluation, rules: pd.DataFrame, run: Mapping[str, Any], seed: int
) -> dict[str, Any]:
    """`run` is the summary of the run that gave the draws."""
    settings, chooser = evaluation.plan.settings, evaluation.chooser
    base = rules[rules.scenario == schema.BASE].sort_values("rank")
    leader, first = base.iloc[0], evaluation.model.first_year + settings.observation.lag
    return {
        "format": FORMAT,
        "kind": EVALUATION,
        "name": run["name"],
        "simulated": run["simulated"],
        "converged": run["convergence"]["converged"],
        "plan": {"name": settings.name, "description": settings.description},
        "years": [first, first + settings.years - 1],
        "futures": len(evaluation.futures.numbers),
        "rules": len(base),
        "passing": int(base.passes.sum()),
        "leader": {"rule": leader.rule, "label": leader.label, "utility": leader.utility} if leader.passes else None,
        "index_today": evaluation.model.index_today,
        "reference": dict(zip(("name", "biomass"), evaluation.model.reference, strict=True)),
        "scenarios": [scenario.model_dump(exclude_defaults=True) for scenario in settings.scenarios],
        "objectives": [objective.model_dump() for objective in chooser.objectives],
        "constraints": [constraint.model_dump(exclude_none=True) for constraint in settings.constraint],
        "indicators": {
            name: {key: getattr(INDICATORS[name], key) for key in ("meaning", "unit", "scaling")}
            for name in evaluation.simulator.names
        },
        "settings": dict(_settings(evaluation)),
        "warnings": list(_cautions(evaluation, base, run)),
        "seed": seed,
        "versions": versions(),
        "inputs": {
            "plan": evaluation.plan.fingerprint,
            "stock": run["inputs"]["fingerprint"],
            "functions": {f.kind.function: f.kind.source for f in evaluation.plan.families if f.kind.function},
        },
    }


def _settings(evaluation: Evaluation) -> Iterator[tuple[str, dict[str, Any]]]:
    assumed = evaluation.model.assumed
    for name in _STATED_SECTIONS:
        section = getattr(evaluation.plan.settings, name)
        for field, value in section:
            key, stated = f"{name}.{field}", field in section.model_fields_set and value is not None
            source = "plan" if stated else "stock" if key in assumed else "default"
            yield key, {"value": value if stated else assumed.get(key, value), "from": source}


def _cautions(evaluation: Evaluation, base: pd.DataFrame, run: Mapping[str, Any]) -> Iterator[str]:
    leader = base.iloc[0]
    if not run["convergence"]["converged"]:
        yield "The run that gave the draws has not converged, so nothing here is to be relied on."
    if not leader.passes:
        yield "No rule meets every constraint. Try other rules, or ease a constraint."
    elif leader.utility == 0:
        yield (
            "Every rule that passes has a utility of 0, so the order means little. Lower a minimum, or try other rules."
        )
    elif tied := int(base.tied_with_leader.sum()) - 1:
        yield f"Rules that simulation noise cannot tell from the leader: {tied}. More draws would separate them better."
    if leader.passes and leader.pass_in_doubt:
        yield (
            f"Rule {leader.rule} meets a constraint by less than two standard errors; other random numbers might "
            "fail it."
        )
    if leader.p_catch_not_taken > _NOTABLE_SHARE:
        yield f"Under rule {leader.rule}, the limit cannot be caught in {leader.p_catch_not_taken:.0%} of years."
    if (count := len(evaluation.futures.numbers)) < _FEW_FUTURES:
        yield f"With only {count} futures, rare events may be missed, and standard errors are rough. Raise draws."
    if missing := [number for number in evaluation.plan.settings.trajectories if number > len(base)]:
        yield f"There is no rule {missing[0]}, so its trajectories are not kept."
    yield from evaluation.model.cautions


def plan_of(rule: Rule) -> str:
    """A plan that holds this rule alone, for `advise`."""
    values = {"kind": rule.kind.name, **rule.stated}
    if "function" in values:
        values["function"] = f"{INPUTS}/{values['function']}"
    return tomlkit.dumps({"format": schema.FORMAT, "rule": [values]})
