"""The command that projects a stored run."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from lobster_assess.assessment.model_families import family_of, model_of
from lobster_assess.assessment.projections.settings import default_outlook
from lobster_assess.assessment.status_indicators import Ground, decision_table, projection_table
from lobster_assess.io.errors import InputError
from lobster_assess.io.formats import to_csv
from lobster_assess.io.progress import Progress
from lobster_assess.io.safe_writing import write_files
from lobster_assess.results.netcdf import read_draws
from lobster_assess.results.run_folder import RunFolder
from lobster_assess.results.run_options import checked_seed, not_negative, whole_number
from lobster_assess.stock.files.loader import PathLike
from lobster_assess.stock.schema import MOST_YEARS, FutureRecruitment


def project(
    run: PathLike,
    out: PathLike | None = None,
    *,
    catch: float | Sequence[float] | None = None,
    unrestricted: float | None = None,
    years: int | None = None,
    recruitment: FutureRecruitment | None = None,
    from_settlement: bool = False,
    season_1_share: float | None = None,
    reserve: float = 0.0,
    seed: int | None = None,
    force: bool = False,
    quiet: bool = False,
) -> pd.DataFrame:
    """Project a run's draws, and return a decision table with a row for each size-limited catch.

    Catches are in tonnes a year. `years` counts from the last fitted year: `B_projected` is at the start of the last of
    them, and `B_after` follows its catch. What is left out is as in the run. With `out`, the table and the yearly
    quantiles are also written there, as decisions.csv and projection.csv.

    Three trials: `from_settlement` takes recruitment from observed settlement where that is known, `season_1_share`
    splits both catches another way, and a new `reserve` takes that share of the stock and its recruitment.
    """
    folder = RunFolder(run)
    draws, summary, stock = read_draws(folder), folder.summary(), folder.stock()
    outlook = default_outlook(stock.settings, checked_seed(summary["seed"] if seed is None else seed))
    if catch is not None:
        catches = {not_negative("catch", value) for value in np.ravel(np.asarray(catch, object))}
        if not catches:
            raise InputError("catch is empty; give one or more catches, in tonnes a year.")
        outlook = replace(outlook, size_limited=sorted(catches))
    if unrestricted is not None:
        outlook = replace(outlook, unrestricted=not_negative("unrestricted", unrestricted))
    if years is not None:
        outlook = replace(outlook, last_year=stock.settings.years.last + whole_number("years", years, 1, MOST_YEARS))
    if recruitment not in (None, *get_args(FutureRecruitment)):
        raise InputError(f"recruitment is {recruitment!r}; give resample, lognormal or autocorrelated.")
    if not_negative("reserve", reserve) >= 1:
        raise InputError(f"reserve is {reserve!r}; give a share below 1.")
    if season_1_share is not None and not_negative("season_1_share", season_1_share) > 1:
        raise InputError(f"season_1_share is {season_1_share!r}; give a share from 0 to 1.")
    trials: dict[str, Any] = {"from_settlement": from_settlement, "season_1_share": season_1_share, "reserve": reserve}
    outlook = replace(outlook, recruitment=recruitment, **trials)
    projector = family_of(stock).projector(model_of(stock), outlook)
    progress = Progress(quiet)
    if not summary["convergence"]["converged"]:
        progress.say("Warning: this run has not converged, so its projections are not to be relied on.")
    for warning in (*folder.outdated(), *projector.warnings(draws)):
        progress.warn(warning)
    if reserve:
        progress.say(
            "Projected biomass is that outside the new reserve. It is compared with the same share of B_msy and SSB0, "
            "but with the whole of B_current, B_ref and B_min, which the fishery had."
        )
    progress.say(f"Projecting {summary['convergence']['draws']} draws to {outlook.last_year}.")
    projection = projector(draws)
    decisions = decision_table(draws, projection, outlook.unrestricted, Ground(stock.open_share, reserve))
    if out is not None:
        files = {"decisions.csv": to_csv(decisions), "projection.csv": to_csv(projection_table(projection))}
        write_files(Path(out), files, replace=force)
    return decisions
