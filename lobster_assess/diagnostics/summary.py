"""The content of a review's `summary.json`."""

from collections.abc import Sequence

from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.findings import Effect, Finding, ReviewPart
from lobster_assess.inference.mcmc.draw_statistics import Draws
from lobster_assess.results.layout import FORMAT, package_versions
from lobster_assess.results.summaries.any_kind import has_converged
from lobster_assess.results.summaries.review import CheckSummary, EffectSummary, ReviewSummary, StatusSummary


def summarise_review_of_run(base: BaseCase, parts: Sequence[ReviewPart]) -> ReviewSummary:
    """Return the summary of the review of a fit or a run."""
    run = base.summary
    return ReviewSummary(
        format=FORMAT,
        kind="review",
        name=run["name"],
        simulated=run["simulated"],
        model=run["model"],
        years=run["years"],
        converged=has_converged(run),
        draws=run["convergence"]["draws"] if "convergence" in run else None,
        status=_status(base),
        standard_errors_hold=[*run["mode"]["on_bounds"], *run["mode"]["unidentified"]],
        checks=_checks(parts),
        sensitivities=_sensitivities(parts),
        warnings=[f"Failed. {text}" for part in parts for text in part.failures],
        notes=[text for part in parts for text in part.notes],
        versions=package_versions(),
    )


def summarise_review_of_draws(name: str, draws: Draws, part: ReviewPart) -> ReviewSummary:
    """Return the summary of the review of another program's draws. They have converged if every check passed."""
    return ReviewSummary(
        format=FORMAT,
        kind="review",
        name=name,
        simulated=False,
        converged=all(finding.passed for finding in part.findings),
        draws=next(iter(draws.values())).size,
        status={},
        checks=_checks([part]),
        sensitivities=[],  # Nothing is refitted, so there are no trials, and none can fail.
        warnings=[],
        notes=list(part.notes),
        versions=package_versions(),
    )


def _status(base: BaseCase) -> dict[str, StatusSummary]:
    """Return the run's estimate of each status indicator, with its quantiles if the run has draws."""
    rows = base.run.table("indicators").set_index("name").loc[base.status_names]
    return rows.filter(["unit", "mode", "se", "q05", "median", "q95"]).to_dict("index")


def _checks(parts: Sequence[ReviewPart]) -> list[CheckSummary]:
    return [_summarise_finding(finding) for part in parts for finding in part.findings]


def _sensitivities(parts: Sequence[ReviewPart]) -> list[EffectSummary]:
    """Return the effect of each trial on stock status, the largest first."""
    effects = [effect for part in parts for effect in part.effects]
    effects.sort(key=lambda effect: -effect.size)
    return [_summarise_effect(effect) for effect in effects]


def _summarise_finding(finding: Finding) -> CheckSummary:
    """Return a finding as the summary records it."""
    return CheckSummary(
        check=finding.check,
        subject=finding.subject,
        passed=finding.passed,
        found=finding.text,
        effect=None if finding.effect is None else _summarise_effect(finding.effect),
    )


def _summarise_effect(effect: Effect) -> EffectSummary:
    return EffectSummary(how=effect.how, changes=dict(effect.changes), size=effect.size, matters=effect.matters)
