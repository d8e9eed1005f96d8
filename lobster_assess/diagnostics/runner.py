"""The diagnostics runner: it calls each part of a review in turn.

To add a check, write a function from the `BaseCase` to a `ReviewPart`, and call it from one of the three stages here.
The order of the parts is the order of the checks in the summary.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import xarray as xr
from threadpoolctl import threadpool_limits

from lobster_assess.compute.cluster import DaskClient
from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.findings import Finding, ReviewPart
from lobster_assess.diagnostics.fit.predictions import review_predictions
from lobster_assess.diagnostics.fit.residuals import review_residuals
from lobster_assess.diagnostics.mcmc.chains import review_chains
from lobster_assess.diagnostics.mcmc.run_draws import check_mode_against_posterior, review_chains_of_run
from lobster_assess.diagnostics.review_settings import ReviewSettings
from lobster_assess.diagnostics.sensitivity.calibration import review_calibration
from lobster_assess.diagnostics.sensitivity.data_weights import review_weights
from lobster_assess.diagnostics.sensitivity.jitter import review_jitter
from lobster_assess.diagnostics.sensitivity.profiles import review_profiles, standard_profiles
from lobster_assess.diagnostics.sensitivity.retrospectives import review_retrospectives
from lobster_assess.diagnostics.sensitivity.trials import review_trials
from lobster_assess.diagnostics.summary import summarise_review_of_draws, summarise_review_of_run
from lobster_assess.inference.mcmc.draw_statistics import Draws
from lobster_assess.io.progress import Progress
from lobster_assess.results.folder import ResultFolder
from lobster_assess.results.netcdf import read_draws
from lobster_assess.results.run_folder import RunFolder
from lobster_assess.results.summaries.review import ReviewSummary


class CompletedReview(NamedTuple):
    """The results of a review, ready to be written."""

    summary: ReviewSummary
    parts: list[ReviewPart]  # These hold its tables and other files.


def review_run(
    run: RunFolder, settings: ReviewSettings, folder: ResultFolder, progress: Progress, client: DaskClient | None
) -> CompletedReview:
    """Carry out the review of a fit or a run.

    Parameters
    ----------
    run
        The folder of the fit or run.
    settings
        What the review is asked to do.
    folder
        The review's own folder. Each refit is saved there, so that a review that is stopped can carry on.
    progress
        Where to say what is being done.
    client
        The client of a Dask cluster, or None to keep all work local.

    Returns
    -------
    CompletedReview
        The summary, and the parts that it sums up.
    """
    base = BaseCase(run, folder, client)
    with threadpool_limits(1):
        draws = read_draws(run) if "posterior" in base.summary else None
        parts = [
            *_review_sampling(base, draws, settings, progress),
            *_review_fit(base, draws, settings, progress),
            *_review_sensitivity(base, settings, progress),
        ]
    return CompletedReview(summarise_review_of_run(base, parts), parts)


def review_draws(name: str, draws: Draws, notes: Sequence[str]) -> CompletedReview:
    """Carry out the checks of chains on the draws that another program made.

    Parameters
    ----------
    name
        What the report is to call the draws.
    draws
        The draws of each quantity, with the axes chain and draw.
    notes
        Notes on how their file was read.

    Returns
    -------
    CompletedReview
        The summary, and the one part that it sums up.
    """
    part = review_chains(draws, list(draws))
    part.notes.extend(notes)
    return CompletedReview(summarise_review_of_draws(name, draws, part), [part])


def _review_sampling(
    base: BaseCase, draws: xr.Dataset | None, settings: ReviewSettings, progress: Progress
) -> Iterator[ReviewPart]:
    """Yield the parts that read only the run's stored results, and need no model."""
    if draws is None:
        yield ReviewPart(notes=["This folder holds the mode alone, so the checks that need draws were left out."])
    else:
        if "chains" not in settings.options.skip:
            progress.say("Reviewing the chains.")
            yield review_chains_of_run(base, draws)
        yield ReviewPart(findings=[check_mode_against_posterior(base)])
    if release_warnings := base.run.release_warnings():
        yield ReviewPart(findings=[Finding(check="Release", passed=False, text=release_warnings[0])])


def _review_fit(
    base: BaseCase, draws: xr.Dataset | None, settings: ReviewSettings, progress: Progress
) -> Iterator[ReviewPart]:
    """Yield the parts that compare the base case's predictions with the data."""
    skipped = settings.options.skip
    progress.say("Compiling the model for all trials.")
    if not base.fit.mode.converged:
        text = "The base case: the search stopped short of the mode, so trials may differ from it by that alone."
        yield ReviewPart(failures=[text])
    if "residuals" not in skipped:
        progress.say("Reviewing the residuals.")
        yield review_residuals(base)
    if draws is not None and "predictions" not in skipped:
        progress.say("Checking each draw's predictions.")
        yield review_predictions(base, draws)


def _review_sensitivity(base: BaseCase, settings: ReviewSettings, progress: Progress) -> Iterator[ReviewPart]:
    """Yield the parts that refit the stock with other weights, settings, data or starting values."""
    options = settings.options
    trials = dict(settings.trials)
    if "weights" not in options.skip:
        progress.say("Reweighting.")
        weights = review_weights(base)
        trials |= weights.trials
        yield weights.part
    if trials or options.mcmc:
        progress.say(f"Fitting {len(trials)} sensitivities.")
        names_to_sample = list(dict.fromkeys(options.mcmc))
        yield review_trials(base, trials, names_to_sample, progress)

    profiles: dict[str, Sequence[float] | None] = {}
    if "profiles" not in options.skip:
        profiles = dict.fromkeys(standard_profiles(base))
    profiles |= {profile.parameter: profile.values for profile in options.profile}
    if profiles:
        progress.say(f"Profiling {', '.join(profiles)}.")
        yield review_profiles(base, profiles)

    if options.peels:
        progress.say(f"Fitting {options.peels} retrospectives.")
        yield review_retrospectives(base, options.peels)
    if options.jitters:
        progress.say(f"Searching from {options.jitters} scattered starts.")
        yield review_jitter(base, options.jitters)
    if options.calibrate:
        progress.say(f"Refitting {options.calibrate} simulated data sets.")
        yield review_calibration(base, options.calibrate)
