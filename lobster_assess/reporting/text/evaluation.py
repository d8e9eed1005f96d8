"""An evaluation as sentences, tables of text, and the data of its interactive page."""

from typing import Any

import pandas as pd

from lobster_assess.reporting.text.assessment import label, number
from lobster_assess.results.layout import Tables

_MOST_AXES = 6
_FALLBACK_AXES = ("mean_catch", "mean_biomass", "aav")


def shown_indicators(summary: dict[str, Any]) -> list[str]:
    """Those of the objectives and constraints, and enough others to show a trade-off."""
    names = list(dict.fromkeys(entry["indicator"] for entry in (*summary["objectives"], *summary["constraints"])))
    return list(dict.fromkeys([*names, *_FALLBACK_AXES]))[: max(len(names), 3)]


def base_case(summary: dict[str, Any], rules: pd.DataFrame) -> pd.DataFrame:
    return rules[: summary["rules"]].sort_values("rank")


def case_names(rows: pd.DataFrame) -> pd.Series:
    return rows.scenario + ", " + rows.run if "run" in rows else rows.scenario


def comparisons(tables: Tables) -> dict[str, pd.DataFrame]:
    """For each case, each rule's values, with their differences from the benchmark's and from its own base case."""

    def cell(value: float, *shares: float) -> str:
        return f"{score(value)} ({', '.join('-' if pd.isna(share) else f'{share:+.0%}' for share in shares)})"

    rows, found = tables["comparison"], {}
    cells = list(map(cell, rows.value, rows.against_benchmark, rows.against_base))
    for name, own in rows.assign(cell=cells, column=_rule_names(rows)).groupby(case_names(rows), sort=False):
        wide = own.pivot(index="indicator", columns="column", values="cell")
        found[name] = wide.loc[own.indicator.unique(), own.column.unique()].reset_index(names="Indicator")
    return found


def rank_sums(rows: pd.DataFrame) -> pd.DataFrame:
    ranked = rows.dropna(subset="total").sort_values("total")
    sums = ranked.drop(columns=["rule", "kind", "p_collapse"]).map("{:g}".format)
    sums["mean p_collapse"] = ranked.p_collapse.map(score)
    return sums.set_axis(_rule_names(ranked)).T.reset_index(names="Indicator")


def _rule_names(rows: pd.DataFrame) -> list[str]:
    return [f"{number}: {kind}" for number, kind in zip(rows.rule, rows.kind, strict=True)]


def verdict(summary: dict[str, Any]) -> str:
    counts = f"Rules tried: {summary['rules']:,}."
    if summary["constraints"]:
        counts += f" Meeting every constraint: {summary['passing']:,}."
    if (leader := summary["leader"]) is None:
        return counts
    names = ", ".join(objective["indicator"] for objective in summary["objectives"])
    return f"{counts} By the objectives ({names}), rule {leader['rule']} leads: {leader['label']}."


def constraint(stated: dict[str, Any]) -> str:
    bounds = " and ".join(
        f"{key.replace('_', ' ')} {stated[key]:g}" for key in ("at_least", "at_most") if key in stated
    )
    return (
        f"{stated['indicator']} is {bounds}, in "
        f"{'the scenario ' + stated['scenario'] if 'scenario' in stated else 'every scenario'}."
    )


def setting(value: Any) -> str:
    if isinstance(value, dict):
        stated = {key: item for key, item in value.items() if item is not None and (key != "sd" or item)}
        if list(stated) == ["mean"]:
            return setting(stated["mean"])
        return "(" + ", ".join(f"{key} {setting(item)}" for key, item in stated.items()) + ")"
    if isinstance(value, list):
        return ", ".join(map(setting, value))
    return f"{value:.4g}" if isinstance(value, float) and value < 1000 else "none" if value is None else str(value)


def scenario(stated: dict[str, Any]) -> str:
    departures = [f"{key} {setting(value)}" for key, value in stated.items() if key != "name"]
    return f"{stated['name']}: {'; '.join(departures) or 'no departures'}."


def leading(summary: dict[str, Any], rules: pd.DataFrame, count: int) -> pd.DataFrame:
    """The first rules of the base case, a column each."""
    rows, about = base_case(summary, rules).head(count), summary["indicators"]
    passes = rows.passes.map({True: "yes", False: "no"}) + rows.pass_in_doubt.map({True: "?", False: ""})
    lines = {"Passes all scenarios": passes, "Utility": rows.utility.map("{:.3f}".format)}
    lines |= {label(name, about[name]["unit"]): rows[name].map(score) for name in shown_indicators(summary)}
    return pd.DataFrame(lines).set_axis([f"Rule {rule}" for rule in rows.rule]).T.reset_index(names="Base case")


def failures(summary: dict[str, Any], rules: pd.DataFrame, count: int) -> list[str]:
    """Of the same rules."""
    rows = base_case(summary, rules).head(count)
    return [f"Rule {row.rule} does not meet: {row.fails}." for row in rows.itertuples() if row.fails]


def score(value: float) -> str:
    return number(value, 4 if abs(value) < 0.01 and value else None)


def page_data(summary: dict[str, Any], rules: pd.DataFrame) -> dict[str, Any]:
    shown, by_scenario = shown_indicators(summary), [rows for _, rows in rules.groupby(case_names(rules), sort=False)]
    first = by_scenario[0]
    return {
        "objectives": summary["objectives"],
        "indicators": [{"name": name, **summary["indicators"][name]} for name in shown],
        "axes": min(len(shown), _MOST_AXES),
        "labels": first.label.tolist(),
        "kinds": first.kind.tolist(),
        "passes": first.passes.tolist(),
        "doubtful": first.pass_in_doubt.tolist(),
        "fails": first.fails.tolist(),
        "scenarios": [
            {
                "scaled": rows[[f"scaled_{entry['indicator']}" for entry in summary["objectives"]]].to_numpy().tolist(),
                "values": rows[shown].round(6).to_numpy().tolist(),
                "errors": rows[[f"{name}_se" for name in shown]].round(6).to_numpy().tolist(),
                "frontier": rows.on_frontier.tolist(),
            }
            for rows in by_scenario
        ],
    }
