"""What the commands print."""

from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from lobster_assess.cli.accounts import account_lines
from lobster_assess.reporting.text import assessment, evaluation, review
from lobster_assess.results.layout import GROWTH, REPORT
from lobster_assess.results.result import Result

_RULES_SHOWN = 4


def _show(*parts: str | pd.DataFrame) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    for part in parts:
        if isinstance(part, str):
            console.print(part, soft_wrap=True)
            continue
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
        rows_title = part.columns[0]
        for (name, column), width in zip(part.items(), _column_widths(part, console.width), strict=True):
            is_text = name == rows_title or all(any(map(str.isalpha, cell)) for cell in column)
            table.add_column(name, justify="left" if is_text else "right", overflow="fold", width=width)
        for row in part.itertuples(index=False):
            table.add_row(*row)
        console.print(table)


def _column_widths(table: pd.DataFrame, room: int) -> list[int | None]:
    """Return widths that wrap only the headings, if that is needed and is enough. None leaves a width to Rich."""
    unwrapped = [max(map(len, [name, *cells])) for name, cells in table.items()]
    headings_wrapped = [max(map(len, [*name.split(), *cells, ""])) for name, cells in table.items()]
    gaps = 2 * len(table.columns)
    if sum(headings_wrapped) + gaps <= room < sum(unwrapped) + gaps:
        return list(headings_wrapped)
    return [None] * len(table.columns)


def show_result(result: Result) -> None:
    summary = result.summary
    rows = result.table("parameters" if summary["kind"] == GROWTH else "indicators")
    shown = rows[rows.name.isin(assessment.HEADLINE)] if "prior" not in rows else rows.drop(columns="prior")
    _show(
        assessment.title(summary),
        assessment.estimates(shown, summary).drop(columns="Meaning"),
        *assessment.held_note(summary),
        assessment.verdict(summary),
        *(f"Warning: {warning}" for warning in summary["warnings"]),
        f"Report: {result.folder / REPORT}",
    )


def show_decisions(summary: dict[str, Any], decisions: pd.DataFrame) -> None:
    _show(assessment.title(summary), assessment.about_decisions(summary, decisions), assessment.decisions(decisions))


def show_evaluation(result: Result) -> None:
    summary = result.summary
    _show(
        assessment.title(summary),
        evaluation.verdict(summary),
        evaluation.leading(summary, result.table("rules"), _RULES_SHOWN),
        *evaluation.failures(summary, result.table("rules"), _RULES_SHOWN),
        *account_lines(summary.get("accounts", {})),  # Release 0.1.0 kept none.
        *(f"Warning: {warning}" for warning in summary["warnings"]),
        f"Report: {result.folder / REPORT}",
    )


def show_review(result: Result) -> None:
    summary = result.summary
    _show(
        assessment.title(summary),
        review.verdict(summary),
        *(f"- {check['check']}: {review.finding(check)}" for check in review.failed(summary)),
        *review.dependence(summary),
        *(f"Warning: {warning}" for warning in summary["warnings"]),
        f"Report: {result.folder / REPORT}",
    )


def show_advice(found: dict[str, Any]) -> None:
    def exactly(value: float) -> str:
        return f"{value:f}".rstrip("0").rstrip(".")

    steps = pd.DataFrame(
        [(line["step"], exactly(line["value"])) for line in found["working"]], columns=["Step", "Value"]
    )
    later = "the year after" if found["lag"] == 1 else f"{found['lag']} years later"
    _show(f"Rule: {found['rule']}", f"The index of one year sets the limit of {later}.", steps)
    if found["exceptional_circumstances"] is False:
        _show(
            "The index is within the range in which this rule was tested, {:.3g} to {:.3g}.".format(
                *found["tested_range"]
            )
        )
    _show(*account_lines(found["accounts"]))
    _show(*(f"Warning: {warning}" for warning in found["warnings"]), f"Catch limit: {exactly(found['catch_limit'])} t")


def show_examples(examples: pd.DataFrame) -> None:
    _show(examples[["name", "kind", "description"]].rename(columns=str.capitalize))


def show_check(found: dict[str, Any]) -> None:
    years, sizes, parameters = found["years"], found["sizes"], found["parameters"]
    seasons = f"two seasons from {years['two_seasons_from']}" if years["two_seasons_from"] else "one season"
    tables = [(name, f"{facts['rows']:,}", _holds(name, facts)) for name, facts in found["tables"].items()]
    _show(
        assessment.title(found),
        f"Years {years['first']} to {years['last']}, with {seasons}.",
        "{bins} size bins from {first:g} to {last:g} mm.".format(**sizes) if sizes else "A production model.",
        f"{parameters['free']} free parameters and {parameters['fixed']} fixed.",
        pd.DataFrame(tables, columns=["Table", "Rows", "Holds"]),
        *account_lines(found["accounts"]),
        *([assessment.dropped(found["dropped"])] if found["dropped"] else []),
        *(f"Note: {note}" for note in found["notes"]),
        *(f"Warning: {warning}" for warning in found["warnings"]),
        "The inputs can be fitted.",
    )


def _holds(name: str, facts: dict[str, Any]) -> str:
    parts = ["{} to {}".format(*facts["years"])] if "years" in facts else []
    if name == "catch":
        parts += [f"{total:,.1f} t {fishery.replace('_', '-')}" for fishery, total in facts["totals"].items()]
    if "samples" in facts:
        parts.append(f"{facts['samples']} samples")
    else:
        parts += [
            f"{count:,} {key}" for key, count in facts.get("rows_by_series", facts.get("rows_by_sex", {})).items()
        ]
    return "; ".join(parts)
