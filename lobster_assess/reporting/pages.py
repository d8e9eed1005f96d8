"""Puts figures and tables into pages. Each page is one file that opens offline."""

import base64
import hashlib
from collections.abc import Iterable
from typing import Any

import jinja2
import pandas as pd

from lobster_assess.io.formats import to_csv
from lobster_assess.io.safe_writing import Files
from lobster_assess.reporting import comparison
from lobster_assess.reporting.figures import production, residuals, trials
from lobster_assess.reporting.figures.chains import CHAINS, REVIEWED_CHAINS
from lobster_assess.reporting.figures.fits import FITS
from lobster_assess.reporting.figures.rules import CURVES, INDEX, SEARCH, fan_plots
from lobster_assess.reporting.figures.stock import BIOLOGY, FUTURE, HISTORY
from lobster_assess.reporting.figures.style import Plot
from lobster_assess.reporting.text import assessment, evaluation, review
from lobster_assess.results.contents import Contents
from lobster_assess.results.layout import GROWTH, REPORT

_SECTIONS = {"history": HISTORY, "future": FUTURE, "fits": FITS, "biology": BIOLOGY, "chains": CHAINS}
_LOADER = jinja2.PackageLoader(__package__)
_SCRIPTS = ("ranking.js", "matrix.js", "choosing.js")
_SIMULATED = "Simulated data"


def run_report(results: Contents) -> Files:
    """The page and the figures of one run, by their paths within its folder."""
    summary, tables = results.summary, results.tables
    if summary["kind"] == GROWTH:
        plots = [plot for plot in (*BIOLOGY, *FITS) if plot.applies_to(results)]
        estimates = assessment.estimates(tables["parameters"], summary)
        return _page(
            "growth.html", plots, results, summary["simulated"], summary=summary, plots=plots, parameters=estimates
        )
    every = _SECTIONS | (production.SECTIONS if assessment.is_production(summary) else {})
    sections = {name: [plot for plot in plots if plot.applies_to(results)] for name, plots in every.items()}
    indicators, parameters, likelihoods = tables["indicators"], tables["parameters"], tables["likelihoods"]
    yearly = parameters.name.str.endswith("]")
    shown = {
        "headline": assessment.estimates(indicators[indicators.name.isin(assessment.HEADLINE)], summary),
        "indicators": assessment.estimates(indicators, summary, diagnostics=True),
        "parameters": assessment.estimates(parameters[~yearly], summary, diagnostics=True),
        "deviations": assessment.estimates(parameters[yearly], summary, diagnostics=True).drop(columns="Meaning"),
        "likelihoods": pd.DataFrame({"Part": likelihoods.name, "Value": likelihoods.value.map("{:,.2f}".format)}),
    }
    if "posterior" in summary:
        events = tables["probabilities"]
        shown["decisions"] = assessment.decisions(tables["decisions"])
        shown["events"] = pd.DataFrame(
            {"Event": events.meaning, "Probability": events.probability.map(assessment.percent)}
        )
    plots = [plot for section in sections.values() for plot in section]
    content = {"summary": summary, "sections": sections, "tables": shown, "decisions": tables.get("decisions")}
    return _page("run.html", plots, results, summary["simulated"], **content)


def comparison_report(runs: comparison.Runs) -> Files:
    summaries = {label: run.summary for label, run in runs.items()}
    tables = {name: comparison.side_by_side(runs, name) for name in ("indicators", "parameters", "likelihoods")}
    simulated = any(summary["simulated"] for summary in summaries.values())
    plots = comparison.overlays(runs)
    data = {f"tables/{name}.csv": to_csv(rows) for name, rows in comparison.stacked_tables(runs).items()}
    return {**data, **_page("comparison.html", plots, runs, simulated, summaries=summaries, plots=plots, tables=tables)}


def evaluation_report(results: Contents) -> Files:
    summary, rules = results.summary, results.tables["rules"]
    plots = [plot for plot in (CURVES, INDEX, *fan_plots(results), SEARCH) if plot.applies_to(results)]
    labels = dict(zip(rules.rule, rules.label, strict=True))
    settings = [(key, evaluation.setting(item["value"]), item["from"]) for key, item in summary["settings"].items()]
    meanings = [(assessment.label(name, item["unit"]), item["meaning"]) for name, item in summary["indicators"].items()]
    script = "\n".join(_LOADER.get_source(jinja2.Environment(), name)[0] for name in _SCRIPTS).replace("\r", "")
    content = {
        "summary": summary,
        "plots": plots,
        "per_recruit": results.tables.get("per_recruit"),
        "cases": evaluation.case_names(rules).unique(),
        "compared": evaluation.comparisons(results.tables) if "comparison" in results.tables else {},
        "rank_sums": evaluation.rank_sums(results.tables["rank_sums"]) if "comparison" in results.tables else None,
        "shown": [f"Rule {rule}: {labels[rule]}" for rule in results.tables["fans"].rule.unique()],
        "tables": {
            "settings": pd.DataFrame(settings, columns=["Setting", "Value", "From"]),
            "indicators": pd.DataFrame(meanings, columns=["Name", "Meaning"]),
        },
        "data": evaluation.page_data(summary, rules),
        "script": script,
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    }
    return _page("evaluation.html", plots, results, summary["simulated"], **content)


def review_report(results: Contents) -> Files:
    every = {"chains": REVIEWED_CHAINS, **residuals.SECTIONS, **trials.SECTIONS}
    sections = {name: [plot for plot in plots if plot.applies_to(results)] for name, plots in every.items()}
    plots, summary = [plot for section in sections.values() for plot in section], results.summary
    content = {"summary": summary, "sections": sections, "tables": review.page_tables(summary, results.tables)}
    return _page("review.html", plots, results, summary["simulated"], review=review, **content)


def _page(template: str, figures: Iterable[Plot], results: Any, simulated: bool, /, **content: Any) -> Files:
    images = {plot.name: plot.png(results, _SIMULATED if simulated else "") for plot in figures}
    environment = jinja2.Environment(
        loader=_LOADER, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    encoded = {name: base64.b64encode(image).decode() for name, image in images.items()}
    environment.globals.update(wording=assessment, rule_wording=evaluation, images=encoded)
    environment.filters.update(constraint=evaluation.constraint, scenario=evaluation.scenario)
    page = environment.get_template(template).render(content)
    return {f"figures/{name}.png": image for name, image in images.items()} | {REPORT: page}
