"""What each command prints. The sentences and tables that a report also has come from `reporting/text`."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pandas as pd

from lobster_assess.cli.accounts import account_lines
from lobster_assess.cli.terminal import show
from lobster_assess.reporting.text import assessment, evaluation, review
from lobster_assess.reporting.text.assessment_tables import dropped_records_table, estimates_table, headline_rows
from lobster_assess.reporting.text.control_rule import control_rule_sentences
from lobster_assess.reporting.text.decision_table import decision_table, describe_decision_table
from lobster_assess.reporting.text.evaluation_tables import leading_rules_table, unmet_constraints
from lobster_assess.reporting.text.formatting import report_title
from lobster_assess.reporting.text.standard_errors import standard_error_notes
from lobster_assess.results.evaluation_folder import EvaluationFolder
from lobster_assess.results.layout import GROWTH, REPORT
from lobster_assess.results.result import Result
from lobster_assess.results.review_folder import ReviewFolder
from lobster_assess.results.run_folder import RunFolder
from lobster_assess.results.summaries.any_kind import has_control_rule
from lobster_assess.results.summaries.assessment import AssessmentSummary
from lobster_assess.stock.description import StockDescription, StructureDescription, TableDescription

if TYPE_CHECKING:  # That module is slow to import.
    from lobster_assess.commands.advise import Advice

_RULES_SHOWN = 4


def show_result(result: Result) -> None:
    """Print the main estimates of a fit or a run, whether it converged, and its warnings."""
    summary = RunFolder(result).summary()
    if summary["kind"] == GROWTH:
        rows = result.table("parameters").drop(columns="prior")
    else:
        rows = headline_rows(result.table("indicators"), summary)
    show(
        report_title(summary),
        *(control_rule_sentences(summary) if has_control_rule(summary) else ()),
        estimates_table(rows, summary).drop(columns="Meaning"),
        *standard_error_notes(summary),
        assessment.verdict(summary),
        *_warning_lines(summary["warnings"]),
        _report_line(result),
    )


def show_decisions(summary: AssessmentSummary, decisions: pd.DataFrame) -> None:
    """Print the main columns of a decision table, given the summary of the run that was projected."""
    show(report_title(summary), describe_decision_table(summary, decisions), decision_table(decisions))


def show_evaluation(result: Result) -> None:
    """Print the verdict of an evaluation, its leading rules, and its warnings."""
    summary = EvaluationFolder(result).summary()
    rules = result.table("rules")
    show(
        report_title(summary),
        evaluation.verdict(summary),
        leading_rules_table(summary, rules, _RULES_SHOWN),
        *unmet_constraints(summary, rules, _RULES_SHOWN),
        *account_lines(summary.get("accounts", {})),  # Release 0.1.0 kept none.
        *_warning_lines(summary["warnings"]),
        _report_line(result),
    )


def show_review(result: Result) -> None:
    """Print the verdict of a review, the checks that failed, and what stock status depends on."""
    summary = ReviewFolder(result).summary()
    show(
        report_title(summary),
        review.verdict(summary),
        *(f"- {check['check']}: {review.describe_check(check)}" for check in review.failed_checks(summary)),
        *review.sensitivity_sentences(summary),
        *_warning_lines(summary["warnings"]),
        _report_line(result),
    )


def show_advice(advice: "Advice") -> None:
    """Print a rule's working, any warnings, and last the catch limit."""
    working = [(line["step"], _without_trailing_zeros(line["value"])) for line in advice["working"]]
    when = "the year after" if advice["lag"] == 1 else f"{advice['lag']} years later"
    show(
        f"Rule: {advice['rule']}",
        f"The index of one year sets the limit of {when}.",
        pd.DataFrame(working, columns=["Step", "Value"]),
    )
    # Both are None if no evaluation was given.
    if advice["exceptional_circumstances"] is False and advice["tested_range"] is not None:
        lowest, highest = advice["tested_range"]
        show(f"The index is within the range in which this rule was tested, {lowest:.3g} to {highest:.3g}.")
    show(
        *account_lines(advice["accounts"]),
        *_warning_lines(advice["warnings"]),
        f"Catch limit: {_without_trailing_zeros(advice['catch_limit'])} t",
    )


def _without_trailing_zeros(value: float) -> str:
    """Return a number to six decimal places at most, and never with an exponent."""
    return f"{value:f}".rstrip("0").rstrip(".")


def show_examples(examples: pd.DataFrame) -> None:
    """Print the table of bundled stocks and plans."""
    show(examples[["name", "kind", "description"]].rename(columns=str.capitalize))


def show_check(description: StockDescription) -> None:
    """Print what was understood of a stock: its dimensions and tables, what was left out, and any warnings."""
    years = description["years"]
    sizes = description["sizes"]
    parameters = description["parameters"]
    if sizes:
        structure = f"{sizes['bins']} size bins from {sizes['first']:g} to {sizes['last']:g} mm."
    else:
        structure = "A production model."
    tables = [
        (name, f"{table['rows']:,}", _table_contents(name, table)) for name, table in description["tables"].items()
    ]
    show(
        report_title(description),
        f"Years {years['first']} to {years['last']}, with {_seasons_in_words(description)}.",
        structure,
        *(_structure_lines(description["structure"]) if "structure" in description else ()),
        f"{parameters['free']} free parameters and {parameters['fixed']} fixed.",
        pd.DataFrame(tables, columns=["Table", "Rows", "Holds"]),
        *account_lines(description["accounts"]),
    )
    if description["dropped"]:
        show(dropped_records_table(description["dropped"]))
    show(
        *(f"Note: {note}" for note in description["notes"]),
        *_warning_lines(description["warnings"]),
        "The inputs can be fitted.",
    )


def _seasons_in_words(description: StockDescription) -> str:
    """Return how many seasons a stock's year has, such as "4 seasons" or "two seasons from 1979"."""
    if "structure" in description and description["structure"]["seasons"] > 1:
        return f"{description['structure']['seasons']} seasons"
    first_with_two = description["years"]["two_seasons_from"]
    return f"two seasons from {first_with_two}" if first_with_two else "one season"


def _structure_lines(structure: StructureDescription) -> list[str]:
    """Return lines that name the classes, fisheries and surveys of a stock that states its own."""
    under_limit = ", ".join(structure["under_limit"])
    return [
        f"Classes: {', '.join(structure['classes'])}.",
        f"Fisheries: {', '.join(structure['fisheries'])}. A catch limit applies to {under_limit}.",
        f"Surveys: {', '.join(structure['surveys']) or 'none'}.",
    ]


def _table_contents(name: str, table: TableDescription) -> str:
    """Return a few words on what one of a stock's tables holds: its years, and its totals or counts."""
    phrases = []
    if "years" in table:
        first, last = table["years"]
        phrases.append(f"{first} to {last}")
    if "numbers" in table:  # A catch by fleet, whose names are the user's own.
        phrases += [f"{total:,.1f} t {measure}" for measure, total in table["totals"].items()]
        phrases += [f"{total:,.0f} animals {measure}" for measure, total in table["numbers"].items()]
    elif name == "catch":
        phrases += [f"{total:,.1f} t {fishery.replace('_', '-')}" for fishery, total in table["totals"].items()]
    if "samples" in table:
        phrases.append(f"{table['samples']} samples")
    else:
        counts = table.get("rows_by_series", table.get("rows_by_sex", {}))
        phrases += [f"{count:,} {group}" for group, count in counts.items()]
    return "; ".join(phrases)


def _warning_lines(warnings: Iterable[str]) -> list[str]:
    return [f"Warning: {warning}" for warning in warnings]


def _report_line(result: Result) -> str:
    return f"Report: {result.folder / REPORT}"
