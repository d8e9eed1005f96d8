"""The scores and assumptions of a management strategy evaluation, as tables of text."""

import pandas as pd

from lobster_assess.reporting.text.formatting import MISSING, format_score, format_setting, quantity_label
from lobster_assess.results.summaries.evaluation import EvaluationSummary

# A trade-off needs this many performance statistics. The defaults fill the places that a plan leaves.
_FEWEST_STATISTICS = 3
_DEFAULT_STATISTICS = ("mean_catch", "mean_biomass", "aav")


def shown_statistics(summary: EvaluationSummary) -> list[str]:
    """Return the performance statistics of the objectives and constraints, and enough others to show a trade-off."""
    names = [objective["indicator"] for objective in summary["objectives"]]
    names += [constraint["indicator"] for constraint in summary["constraints"]]
    names = list(dict.fromkeys(names))
    for name in _DEFAULT_STATISTICS:
        if len(names) < _FEWEST_STATISTICS and name not in names:
            names.append(name)
    return names


def case_names(rows: pd.DataFrame) -> pd.Series:
    """Return the name of each row's case: its scenario, followed by its run if the evaluation had several."""
    if "run" in rows:
        return rows.scenario + ", " + rows.run
    return rows.scenario


def leading_rules_table(summary: EvaluationSummary, rules: pd.DataFrame, count: int) -> pd.DataFrame:
    """Return the scores of the `count` best rules in the base case of the table `rules`, with a column for each."""
    rows = _leading_rules(summary, rules, count)
    passes = rows.passes.map({True: "yes", False: "no"})
    doubt_marks = rows.pass_in_doubt.map({True: "?", False: ""})
    lines = {"Passes all scenarios": passes + doubt_marks, "Utility": rows.utility.map("{:.3f}".format)}
    for name in shown_statistics(summary):
        lines[quantity_label(name, summary["indicators"][name]["unit"])] = rows[name].map(format_score)
    by_rule = pd.DataFrame(lines).set_axis([f"Rule {rule}" for rule in rows.rule])
    return by_rule.T.reset_index(names="Base case")


def unmet_constraints(summary: EvaluationSummary, rules: pd.DataFrame, count: int) -> list[str]:
    """Return a note for each of the `count` best rules that fails a constraint, to go below their table."""
    rows = _leading_rules(summary, rules, count)
    return [f"Rule {row.rule} does not meet: {row.fails}." for row in rows.itertuples() if row.fails]


def _leading_rules(summary: EvaluationSummary, rules: pd.DataFrame, count: int) -> pd.DataFrame:
    """Return the rows of the best rules in the base case, which is the first case in the table."""
    base_case = rules[: summary["rules"]]
    return base_case.sort_values("rank").head(count)


def comparison_tables(comparison: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the table `comparison` as a table of text for each case, with a column for each rule.

    Each value is followed by its differences from the benchmark's value and from the same rule's in the base case.
    """
    cells = list(map(_comparison_cell, comparison.value, comparison.against_benchmark, comparison.against_base))
    labelled = comparison.assign(cell=cells, column=_rule_headings(comparison))
    tables = {}
    for case, rows in labelled.groupby(case_names(comparison), sort=False):
        wide = rows.pivot(index="indicator", columns="column", values="cell")
        in_first_order = wide.loc[rows.indicator.unique(), rows.column.unique()]
        tables[case] = in_first_order.reset_index(names="Indicator")
    return tables


def _comparison_cell(value: float, against_benchmark: float, against_base: float) -> str:
    return f"{format_score(value)} ({_format_difference(against_benchmark)}, {_format_difference(against_base)})"


def _format_difference(share: float) -> str:
    return MISSING if pd.isna(share) else f"{share:+.0%}"


def rank_sums_table(rank_sums: pd.DataFrame) -> pd.DataFrame:
    """Return the table `rank_sums` as text, with a column for each rule that was ranked, best first."""
    ranked = rank_sums.dropna(subset="total").sort_values("total")
    sums = ranked.drop(columns=["rule", "kind", "p_collapse"]).map("{:g}".format)
    sums["mean p_collapse"] = ranked.p_collapse.map(format_score)
    return sums.set_axis(_rule_headings(ranked)).T.reset_index(names="Indicator")


def _rule_headings(rows: pd.DataFrame) -> list[str]:
    return [f"{number}: {kind}" for number, kind in zip(rows.rule, rows.kind, strict=True)]


def settings_table(summary: EvaluationSummary) -> pd.DataFrame:
    """Return a table of text with each assumption of an evaluation, and where it came from."""
    rows = [(key, format_setting(setting["value"]), setting["from"]) for key, setting in summary["settings"].items()]
    return pd.DataFrame(rows, columns=["Setting", "Value", "From"])


def statistics_table(summary: EvaluationSummary) -> pd.DataFrame:
    """Return a table of text with the meaning of each performance statistic."""
    statistics = summary["indicators"]
    rows = [(quantity_label(name, statistic["unit"]), statistic["meaning"]) for name, statistic in statistics.items()]
    return pd.DataFrame(rows, columns=["Name", "Meaning"])
