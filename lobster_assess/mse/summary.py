"""The content of an evaluation's `summary.json`, and the plan of its leading rule."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
import tomlkit

from lobster_assess.io.safe_writing import Files
from lobster_assess.io.tables.account import described
from lobster_assess.mse.evaluation import Evaluation
from lobster_assess.mse.operating_models.sources import Source
from lobster_assess.mse.performance.statistics import indicator_of
from lobster_assess.mse.plans import schema
from lobster_assess.mse.plans.cases import TOGETHER
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.rules.archive import AGES
from lobster_assess.mse.rules.decision import KINDS
from lobster_assess.mse.rules.kinds.tier_3 import FromAges
from lobster_assess.mse.rules.protocol import Rule
from lobster_assess.mse.selection.ranking import ERRORS_APART
from lobster_assess.results.layout import EVALUATION, FORMAT, INPUTS, LEADING_RULE, versions

_STATED_SECTIONS = ("observation", "catches", "recruitment", "production", "indicators")
_OTHER_UNIT = 2
_MISFIT = 0.15  # Of the last observed index.
_FEW_FUTURES = 200
_NOTABLE_SHARE = 0.01
_MOST_NAMED = 8


def evaluation_summary(
    evaluation: Evaluation, rules: pd.DataFrame, sources: Mapping[str, Source], seed: int
) -> dict[str, Any]:
    settings, chooser = evaluation.plan.settings, evaluation.chooser
    base = rules[: rules.rule.max()].sort_values("rank")
    leader, first = base.iloc[0], evaluation.first_year + settings.unscored_years
    warnings = [*evaluation.plan.warnings, *_cautions(evaluation, rules, base, sources), *_fallbacks(evaluation, rules)]
    return {
        "format": FORMAT,
        "kind": EVALUATION,
        "name": " and ".join(dict.fromkeys(source.name for source in sources.values())),
        "simulated": any(source.simulated for source in sources.values()),
        "converged": all(source.converged for source in sources.values()),
        "plan": {"name": settings.name, "description": settings.description},
        "years": [first, first + settings.years - 1],
        "futures": evaluation.futures.size,
        "rules": len(base),
        "passing": int(base.passes.sum()),
        "leader": {"rule": leader.rule, "label": leader.label, "utility": leader.utility} if leader.passes else None,
        "index_today": evaluation.simulator.index_today,
        "runs": [
            {"label": label if len(sources) > 1 else "", "name": source.name, **source.inputs}
            | {"reference": {"name": (own := source.model.reference).name, own.quantity: own.value}}
            for label, source in sources.items()
        ],
        "scenarios": [scenario.model_dump(exclude_defaults=True) for scenario in settings.scenarios],
        "objectives": [objective.model_dump() for objective in chooser.objectives],
        "constraints": [constraint.model_dump(exclude_none=True) for constraint in settings.constraint],
        "indicators": {
            name: {key: getattr(indicator_of(name), key) for key in ("meaning", "unit", "scaling")}
            for name in evaluation.simulator.names
        },
        "settings": dict(_settings(evaluation)),
        "warnings": list(dict.fromkeys(warnings)),
        "accounts": described(evaluation.plan.accounts),
        "seed": seed,
        "precision": evaluation.simulator.experiment.precision,
        "versions": versions(),
        "inputs": {
            "plan": evaluation.plan.fingerprint,
            "functions": {f.kind.function: f.kind.source for f in evaluation.plan.families if f.kind.function},
        },
    }


def _settings(evaluation: Evaluation) -> Iterator[tuple[str, dict[str, Any]]]:
    """Where runs differ in what they assume, the value is a list with that of each."""
    models = evaluation.models.values()
    assumed = [model.assumed for model in models]
    for name in _STATED_SECTIONS:
        section = getattr(evaluation.plan.settings, name)
        for field, value in section.model_dump().items():
            key, stated = f"{name}.{field}", field in section.model_fields_set and value is not None
            if not all(key in model.unused for model in models):
                values = [value if stated else own.get(key, value) for own in assumed]
                source = "plan" if stated else "stock" if any(key in own for own in assumed) else "default"
                yield key, {"value": values[0] if values.count(values[0]) == len(values) else values, "from": source}
    for name, table in evaluation.plan.settings.stated_models.items():
        yield from _flattened(name, table.model_dump(mode="json", exclude_unset=True, exclude_none=True))


def _flattened(key: str, value: Any) -> Iterator[tuple[str, dict[str, Any]]]:
    """A table of the plan, with a line for each key of each of its entries."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        for at, entry in enumerate(value, 1):
            yield from ((f"{key}[{at}].{name}", {"value": own, "from": "plan"}) for name, own in entry.items())
    elif isinstance(value, dict):
        for name, own in value.items():
            yield from _flattened(f"{key}.{name}", own)
    elif value is not None:
        yield key, {"value": value, "from": "plan"}


def _cautions(
    evaluation: Evaluation, rules: pd.DataFrame, base: pd.DataFrame, sources: Mapping[str, Source]
) -> Iterator[str]:
    leader = base.iloc[0]
    if not all(source.converged for source in sources.values()):
        yield "The run that gave the draws has not converged, so nothing here is to be relied on."
    if not leader.passes:
        yield "No rule meets every constraint. Try other rules, or ease a constraint."
    elif leader.utility == 0:
        yield (
            "Every rule that passes has a utility of 0, so the order means little. Lower a minimum, or try other rules."
        )
    elif tied := int(base.tied_with_leader.sum()) - 1:
        yield f"Rules that simulation noise cannot tell from the leader: {tied}. More futures may separate them."
    if leader.passes and leader.pass_in_doubt:
        close = "; ".join(_close_calls(evaluation, rules[rules.rule == leader.rule]))
        yield f"Rule {leader.rule} passes by under two standard errors, so other random numbers might fail it: {close}."
    if leader.p_catch_not_taken > _NOTABLE_SHARE:
        yield f"Under rule {leader.rule}, the limit cannot be caught in {leader.p_catch_not_taken:.0%} of years."
    if (count := evaluation.futures.size) < _FEW_FUTURES:
        yield f"With only {count} futures, rare events may be missed, and standard errors are rough. Raise futures."
    if missing := [number for number in evaluation.plan.settings.trajectories if number > len(base)]:
        yield f"There is no rule {missing[0]}, so its trajectories are not kept."
    today = [model.index_today or 0 for model in evaluation.models.values()]
    if max(today) > _OTHER_UNIT * min(today):
        yield f"Today's index differs over {_OTHER_UNIT}-fold between the runs. Check that its unit is the same."
    for label, past in evaluation.observed_pasts.items():
        if abs(past.today - past.predicted_today) > _MISFIT * past.today:
            yield (f"{label}: " if len(sources) > 1 else "") + (
                f"The index observed in {past.last_year} was {past.today:.3g}, but the model predicts "
                f"{past.predicted_today:.3g}. The simulated index returns toward the model's, so a rule's early limits "
                "may differ from those that the real index will give."
            )
    yield from _biased_tier_3(evaluation)
    for label, source in sources.items():
        for text in source.model.cautions:
            yield text if all(text in other.model.cautions for other in sources.values()) else f"{label}: {text}"


def _biased_tier_3(evaluation: Evaluation) -> Iterator[str]:
    """Warn of Tier 3 rules whose equilibrium fit, by default, assumes another fishery than the one simulated."""
    for number, rule in enumerate(evaluation.plan.rules, 1):
        stated = rule.parameters
        is_fit = isinstance(stated, FromAges) and stated.estimator == "equilibrium"
        if is_fit and not {"selectivity_by", "fishing"} & stated.model_fields_set:
            yield (
                f"Rule {number} fits selectivity by age and fishing all year, but this stock is selected by length and "
                'fished in mid-year. That biases F. Set selectivity_by = "length" and fishing = "mid_year" to remove '
                "the bias, or state the defaults to test a rule that has it."
            )
            return


def _close_calls(evaluation: Evaluation, by_case: pd.DataFrame) -> Iterator[str]:
    for bound in evaluation.chooser.bounds:
        row, name = by_case.iloc[bound.scenario], evaluation.simulator.names[bound.indicator]
        if bound.sign * (row[name] - bound.level) + ERRORS_APART * row[f"{name}_se"] > 0:
            yield f"{bound.text}, at {row[name]:.3g}"


def _fallbacks(evaluation: Evaluation, rules: pd.DataFrame) -> Iterator[str]:
    if "fallbacks" not in rules:
        return
    rows = rules[rules.run != TOGETHER] if "run" in rules else rules
    tried = rows.get("refits", 0 * rows.fallbacks).replace(0, evaluation.plan.settings.years)
    counts = rows.assign(tried=tried).groupby(["rule", "kind"])[["fallbacks", "tried"]].sum() * evaluation.futures.size
    failed = counts[counts.fallbacks > 0].sort_values("fallbacks", ascending=False)
    for (number, kind), (count, total) in failed.head(_MOST_NAMED).iterrows():
        what = "fits, which did not converge" if KINDS[kind].fits else "decisions, for want of data or of an estimate"
        yield f"Rule {number} fell back on the limit in force in {count:,.0f} of {total:,.0f} {what}."
    if len(failed) > _MOST_NAMED:
        yield f"So did {len(failed) - _MOST_NAMED} more rules; see fallbacks in rules.csv."


def leading_rule_file(rule: Rule, stated: Plan) -> Files:
    """A plan that holds this rule alone, for `advise`, with what it needs of the plan that it came from."""
    values, plan = {"kind": rule.kind.name, **rule.stated}, stated.settings
    if "function" in values:
        if rule.kind.function.partition(":")[0] not in stated.files:
            return {}  # A function passed from Python has no file for a plan to name.
        values["function"] = f"{INPUTS}/{values['function']}"
    needed: dict[str, Any] = {}
    if plan.observation.lag != 1:
        needed["observation"] = {"lag": plan.observation.lag}
    if plan.age is not None and AGES in rule.kind.needs(()):
        needed["age"] = plan.age.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    return {LEADING_RULE: tomlkit.dumps({"format": schema.FORMAT, **needed, "rule": [values]})}
