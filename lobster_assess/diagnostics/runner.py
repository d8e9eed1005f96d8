"""One review from start to end: each part in turn, and the summary of them all."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from lobster_assess.assessment.posterior_sample import by_label
from lobster_assess.assessment.warnings import about_mode_and_draws
from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.findings import Effect, Finding, Part
from lobster_assess.diagnostics.fit.predictive_checks import review_predictions
from lobster_assess.diagnostics.fit.residuals import review_residuals
from lobster_assess.diagnostics.mcmc.chains import review_chains
from lobster_assess.diagnostics.review_settings import Agenda
from lobster_assess.diagnostics.sensitivity.calibration import review_calibration
from lobster_assess.diagnostics.sensitivity.data_weights import review_weights
from lobster_assess.diagnostics.sensitivity.jitter import review_starts
from lobster_assess.diagnostics.sensitivity.profiles import review_profiles, usual_profiles
from lobster_assess.diagnostics.sensitivity.retrospectives import review_retrospectives
from lobster_assess.diagnostics.sensitivity.trials import review_trials
from lobster_assess.io.progress import Progress
from lobster_assess.results.folder import ResultFolder
from lobster_assess.results.layout import FORMAT, REVIEW, converged, versions
from lobster_assess.results.netcdf import read_discarded, read_draws, read_sampler_record
from lobster_assess.results.run_folder import RunFolder

_FEWEST_DRAWS = 100  # Of all chains, for importance sampling.


def review_run(
    run: RunFolder, agenda: Agenda, folder: ResultFolder, progress: Progress, client: Any
) -> tuple[dict[str, Any], list[Part]]:
    base = BaseCase(run, folder, client)
    with threadpool_limits(1):
        parts = list(_parts(base, agenda, progress))
    own, status = base.summary, run.table("indicators").set_index("name").loc[base.status]
    heading = {key: own[key] for key in ("name", "simulated", "model", "years")}
    heading |= {"converged": converged(own), "draws": own.get("convergence", {}).get("draws")}
    heading["status"] = status.filter(["unit", "mode", "se", "q05", "median", "q95"]).to_dict("index")
    heading["standard_errors_hold"] = [*own["mode"]["on_bounds"], *own["mode"]["unidentified"]]
    return _summary(parts, heading), parts


def review_draws(name: str, draws: dict[str, Any], notes: list[str]) -> tuple[dict[str, Any], list[Part]]:
    """Review another program's draws: by quantity, with the axes chain and draw. `notes` are those of their file."""
    part = review_chains(draws, list(draws))
    part.notes.extend(notes)
    heading = {"name": name, "simulated": False, "converged": all(finding.passed for finding in part.findings)}
    heading |= {"draws": next(iter(draws.values())).size, "status": {}}
    return _summary([part], heading), [part]


def _parts(base: BaseCase, agenda: Agenda, progress: Progress) -> Iterator[Part]:
    asked, trials = agenda.settings, dict(agenda.trials)
    draws = read_draws(base.run) if "posterior" in base.summary else None
    if draws is None:
        yield Part(notes=["This folder holds the mode alone, so the checks that need draws were left out."])
    elif "chains" not in asked.skip:
        progress.say("Reviewing the chains.")
        parameters = [label for parameter in base.stock.parameters if parameter.free for label in parameter.labels]
        discarded = [
            _quantities(base, part) | {"diverging": part.diverging.to_numpy()} for part in read_discarded(base.run)
        ]
        part = review_chains(_quantities(base, draws), parameters, read_sampler_record(base.run), discarded)
        part.tables["prior_posterior"] = _worst_first(
            base.run.table("prior_posterior"), part.tables["chain_summary"].name
        )
        units = pd.concat([base.estimates, base.run.table("indicators")]).groupby("name").unit.first()
        part.tables["chain_summary"].insert(1, "unit", part.tables["chain_summary"].name.map(units))
        yield part
    if draws is not None:
        yield Part([_mode_against_draws(base)])
    if outdated := base.run.outdated():
        yield Part([Finding("Release", "", False, outdated[0])])
    progress.say("Compiling the model for all trials.")
    if not base.fit.mode.converged:
        text = "The base case: the search stopped short of the mode, so trials may differ from it by that alone."
        yield Part(failures=[text])
    if "residuals" not in asked.skip:
        progress.say("Reviewing the residuals.")
        yield review_residuals(base)
    if draws is not None and "predictions" not in asked.skip:
        progress.say("Checking each draw's predictions.")
        enough = draws.sizes["chain"] * draws.sizes["draw"] >= _FEWEST_DRAWS
        yield (
            review_predictions(base, draws)
            if enough
            else Part(notes=[f"The checks of predictions need {_FEWEST_DRAWS} draws, and were left out."])
        )
    if "weights" not in asked.skip:
        progress.say("Reweighting.")
        part, reweighted = review_weights(base)
        trials |= reweighted
        yield part
    if trials or asked.mcmc:
        progress.say(f"Fitting {len(trials)} sensitivities.")
        yield review_trials(base, trials, list(dict.fromkeys(asked.mcmc)), progress)
    profiles: dict[str, Sequence[float] | None] = dict.fromkeys(
        [] if "profiles" in asked.skip else usual_profiles(base)
    )
    if profiles := profiles | {own.parameter: own.values for own in asked.profile}:
        progress.say(f"Profiling {', '.join(profiles)}.")
        yield review_profiles(base, profiles)
    for count, text, work in (
        (asked.peels, "Fitting {} retrospectives.", review_retrospectives),
        (asked.jitters, "Searching from {} scattered starts.", review_starts),
        (asked.calibrate, "Refitting {} simulated data sets.", review_calibration),
    ):
        if count:
            progress.say(text.format(count))
            yield work(base, count)


def _quantities(base: BaseCase, draws: xr.Dataset) -> dict[str, np.ndarray]:
    """Return the draws of every free parameter and every indicator."""
    parameters = by_label([parameter for parameter in base.stock.parameters if parameter.free], draws)
    return parameters | {name: draws[name].to_numpy() for name in base.run.table("indicators").name}


def _mode_against_draws(base: BaseCase) -> Finding:
    """Check that the mode, at which every trial is made, is typical of the posterior."""
    check, indicators = "Mode and posterior", base.run.table("indicators")
    if not (warnings := list(about_mode_and_draws(indicators))):
        return Finding(check, "", True, "For each main indicator, the mode is within the posterior's 90% interval.")
    status = indicators.set_index("name").loc[base.status]
    changes = (status["median"] / status["mode"] - 1).to_dict()
    return Finding(check, "", False, warnings[0], Effect("At the posterior's median in place of the mode", changes))


def _worst_first(rows: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    return rows.sort_values("name", key=pd.Index(names).get_indexer, kind="stable")


def _summary(parts: Sequence[Part], heading: dict[str, Any]) -> dict[str, Any]:
    effects = sorted((effect for part in parts for effect in part.effects), key=lambda effect: -effect.size)
    return {
        "format": FORMAT,
        "kind": REVIEW,
        **heading,
        "checks": [finding.as_dict() for part in parts for finding in part.findings],
        "sensitivities": [effect.as_dict() for effect in effects],
        "warnings": [f"Failed. {text}" for part in parts for text in part.failures],
        "notes": [text for part in parts for text in part.notes],
        "versions": versions(),
    }
