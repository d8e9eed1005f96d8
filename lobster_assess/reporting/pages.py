"""The page of each kind of result: which figures and tables it has, and the template that lays them out.

Each page is one file that opens offline. A function here returns the page and its figures, by their paths within the
result folder.
"""

import base64
from collections.abc import Iterable, Mapping
from dataclasses import replace

import jinja2

from lobster_assess.io.formats import to_csv
from lobster_assess.io.safe_writing import Files
from lobster_assess.reporting.figures import (
    biology,
    chains,
    comparison,
    fits,
    production,
    residuals,
    rules,
    stock,
    trials,
)
from lobster_assess.reporting.figures.general.plots import GENERAL_FIT_PLOTS, GENERAL_PLOTS, GENERAL_PROJECTION_PLOTS
from lobster_assess.reporting.figures.plot import Plot, Results
from lobster_assess.reporting.model_reports import model_report
from lobster_assess.reporting.rule_explorer import explorer_data, explorer_script, script_hash
from lobster_assess.reporting.text import assessment, evaluation, evaluation_tables, review, standard_errors
from lobster_assess.reporting.text.assessment_tables import dropped_records_table, estimates_table, run_page_tables
from lobster_assess.reporting.text.comparison_tables import comparison_page_tables, stacked_tables
from lobster_assess.reporting.text.decision_table import describe_decision_table
from lobster_assess.reporting.text.formatting import report_title
from lobster_assess.reporting.text.review_tables import review_page_tables
from lobster_assess.results.contents import AnyContents, Contents, EvaluationContents, ReviewContents, RunContents
from lobster_assess.results.layout import EVALUATION, FIGURES, GROWTH, REPORT, REVIEW, Tables, table_file
from lobster_assess.results.summaries.any_kind import has_converged, states_own_fleets
from lobster_assess.results.summaries.assessment import AssessmentSummary


def result_report(results: AnyContents) -> Files:
    """Return the page and figures of a result folder of any kind."""
    summary = results.summary
    if summary["kind"] == EVALUATION:
        return evaluation_report(Contents(summary, results.tables))
    if summary["kind"] == REVIEW:
        return review_report(Contents(summary, results.tables))
    return run_report(Contents(summary, results.tables))


def run_report(results: RunContents) -> Files:
    """Return the page and figures of a fit or run."""
    summary = results.summary
    if summary["kind"] == GROWTH:
        return _growth_report(results)
    model = model_report(summary)
    sections = {name: _with_data(plots, results.tables) for name, plots in _run_sections(summary).items()}
    images = _draw(_all_plots(sections), results, summary["simulated"])
    page = _template("run.html", images).render(
        summary=summary,
        model=model,
        sections=sections,
        tables=run_page_tables(results),
        decisions=results.tables.get("decisions"),
    )
    return _report_files(page, images)


def _run_sections(summary: AssessmentSummary) -> dict[str, Iterable[Plot[RunContents]]]:
    """Return the figures that each section of a run's page can have, under its model and its form of stock file."""
    model = model_report(summary)
    is_general = states_own_fleets(summary)
    standard_plots = (*stock.HISTORY_PLOTS, *biology.BIOLOGY_PLOTS, *production.PRODUCTION_PLOTS)
    plots = {plot.name: plot for plot in (GENERAL_PLOTS if is_general else standard_plots)}
    for name, caption in model.captions.items():
        plots[name] = replace(plots[name], caption=caption)
    return {
        "history": [plots[name] for name in model.history_figures],
        "future": GENERAL_PROJECTION_PLOTS if is_general else stock.PROJECTION_PLOTS,
        "fits": GENERAL_FIT_PLOTS if is_general else fits.FIT_PLOTS,
        "biology": [plots[name] for name in model.biology_figures],
        "chains": chains.RUN_CHAIN_PLOTS,
    }


def _growth_report(results: RunContents) -> Files:
    """Return the page and figures of a fit of growth to the tags alone."""
    summary = results.summary
    sections = _run_sections(summary)
    plots = _with_data((*sections["biology"], *sections["fits"]), results.tables)
    images = _draw(plots, results, summary["simulated"])
    parameters = estimates_table(results.tables["parameters"], summary)
    page = _template("growth.html", images).render(summary=summary, plots=plots, parameters=parameters)
    return _report_files(page, images)


def comparison_report(runs: Mapping[str, RunContents]) -> Files:
    """Return the page, figures and tables that compare some runs, which are given by their labels."""
    summaries = {label: run.summary for label, run in runs.items()}
    plots = comparison.comparison_plots(runs)
    images = _draw(plots, runs, simulated=any(summary["simulated"] for summary in summaries.values()))
    tables = comparison_page_tables(runs)
    page = _template("comparison.html", images).render(summaries=summaries, plots=plots, tables=tables)
    csv_files = {table_file(name): to_csv(rows) for name, rows in stacked_tables(runs).items()}
    return {**csv_files, **_report_files(page, images)}


def evaluation_report(results: EvaluationContents) -> Files:
    """Return the page and figures of a management strategy evaluation."""
    summary = results.summary
    tables = results.tables
    scores = tables["rules"]
    plots = _with_data(rules.evaluation_plots(results), tables)
    images = _draw(plots, results, summary["simulated"])

    rule_labels = dict(zip(scores.rule, scores.label, strict=True))
    has_comparison = "comparison" in tables
    script = explorer_script()
    page = _template("evaluation.html", images).render(
        summary=summary,
        plots=plots,
        plotted_rules=[f"Rule {rule}: {rule_labels[rule]}" for rule in tables["fans"].rule.unique()],
        cases=evaluation_tables.case_names(scores).unique(),
        comparisons=evaluation_tables.comparison_tables(tables["comparison"]) if has_comparison else {},
        rank_sums=evaluation_tables.rank_sums_table(tables["rank_sums"]) if has_comparison else None,
        per_recruit=tables.get("per_recruit"),
        settings=evaluation_tables.settings_table(summary),
        statistics=evaluation_tables.statistics_table(summary),
        data=explorer_data(summary, scores),
        script=script,
        script_hash=script_hash(script),
    )
    return _report_files(page, images)


def review_report(results: ReviewContents) -> Files:
    """Return the page and figures of a review."""
    summary = results.summary
    possible_sections: dict[str, Iterable[Plot[ReviewContents]]] = {
        "chains": chains.REVIEW_CHAIN_PLOTS,
        "residuals": residuals.RESIDUAL_PLOTS,
        "predictions": residuals.PREDICTIVE_PLOTS,
        "trials": trials.TRIAL_PLOTS,
        "profiles": trials.profile_plots(summary),
        "retrospectives": trials.retrospective_plots(summary),
        "calibration": trials.CALIBRATION_PLOTS,
    }
    sections = {name: _with_data(plots, results.tables) for name, plots in possible_sections.items()}
    images = _draw(_all_plots(sections), results, summary["simulated"])
    tables = review_page_tables(results)
    page = _template("review.html", images).render(summary=summary, sections=sections, tables=tables)
    return _report_files(page, images)


def _with_data(plots: Iterable[Plot[Results]], tables: Tables) -> list[Plot[Results]]:
    return [plot for plot in plots if plot.has_data(tables)]


def _all_plots(sections: Mapping[str, list[Plot[Results]]]) -> list[Plot[Results]]:
    return [plot for plots in sections.values() for plot in plots]


def _draw(plots: Iterable[Plot[Results]], results: Results, simulated: bool) -> dict[str, bytes]:
    """Return each figure as a PNG image, by its name. A figure of simulated data is stamped as such."""
    stamp = "Simulated data" if simulated else ""
    return {plot.name: plot.png(results, stamp) for plot in plots}


def _template(name: str, images: Mapping[str, bytes]) -> jinja2.Template:
    """Return a template, with the images to embed in it and the functions that it may call.

    All text is escaped, since names and descriptions come from users' files.
    """
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.globals.update(
        images={figure: base64.b64encode(image).decode() for figure, image in images.items()},
        assessment=assessment,
        evaluation=evaluation,
        review=review,
        standard_errors=standard_errors,
        report_title=report_title,
        has_converged=has_converged,
        describe_decision_table=describe_decision_table,
        dropped_records_table=dropped_records_table,
    )
    environment.filters.update(
        describe_constraint=evaluation.describe_constraint, describe_scenario=evaluation.describe_scenario
    )
    return environment.get_template(name)


def _report_files(page: str, images: Mapping[str, bytes]) -> Files:
    figure_files = {f"{FIGURES}/{name}.png": image for name, image in images.items()}
    return {**figure_files, REPORT: page}
