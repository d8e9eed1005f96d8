"""The public function that projects a stored run at other catches."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from lobster_assess.assessment.decision_table import decision_table, projection_table
from lobster_assess.assessment.model_families import family_of, model_of
from lobster_assess.assessment.projections.settings import default_projection_settings
from lobster_assess.assessment.status_indicators import OpenGround
from lobster_assess.io.errors import InputError
from lobster_assess.io.formats import to_csv
from lobster_assess.io.progress import Progress
from lobster_assess.io.safe_writing import write_files
from lobster_assess.results.netcdf import read_draws
from lobster_assess.results.run_folder import RunFolder
from lobster_assess.results.run_options import checked_non_negative, checked_seed, checked_whole_number
from lobster_assess.stock.common_schema import MOST_YEARS
from lobster_assess.stock.files.loader import PathLike
from lobster_assess.stock.length.schema import FutureRecruitment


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
    """Project a run's draws at constant catches, and return a decision table with a row for each catch.

    Any option that is left out is as in the run. `recruitment`, `from_settlement`, `season_1_share` and `reserve` apply
    only to the length model.

    Parameters
    ----------
    run : str, path or Result
        A folder that `run` has written.
    out : str or path, optional
        A folder in which to write the table as decisions.csv, and the yearly quantiles as projection.csv. By default,
        nothing is written.
    catch : float or sequence of float, optional
        The size-limited catches to compare, in tonnes a year. By default, the stock file's projected catch, and 0.5,
        0.75, 1.25 and 1.5 times that.
    unrestricted : float, optional
        The unrestricted catch, in tonnes a year.
    years : int, optional
        The number of years after the last fitted year. `B_projected` is at the start of the last of them, and
        `B_after` follows its catch.
    recruitment : {"resample", "lognormal", "autocorrelated"}, optional
        How future recruitment deviations are drawn.
    from_settlement : bool, default False
        Take recruitment from observed settlement, in the years for which that is known.
    season_1_share : float, optional
        The share of both catches that is taken in season 1, from 0 to 1. By default, each fishery's share in the last
        year that it fished.
    reserve : float, default 0.0
        The share of the stock and its recruitment that a new marine reserve takes, from 0 to below 1.
    seed : int, optional
        The seed of future recruitment or production.
    force : bool, default False
        Replace files in `out` that differ from the new ones.
    quiet : bool, default False
        Show no progress.

    Returns
    -------
    pandas.DataFrame
        A row for each size-limited catch. The columns give the median and 90% interval of projected biomass (tonnes)
        and exploitation rate, and probabilities such as `p_B_projected_above_B_current`.

    Raises
    ------
    InputError
        If the folder holds no posterior draws; if an option is out of its range, or does not apply to this stock; or
        if `out` holds other files of the same names, and `force` is not set.

    Examples
    --------
    >>> import lobster_assess as la
    >>> result = la.run("cra6-constant", "cra6", quiet=True)
    >>> decisions = la.project(result, catch=[300, 400], years=5, quiet=True)
    >>> decisions.size_limited.tolist()
    [300.0, 400.0]
    >>> decisions.B_projected_median.is_monotonic_decreasing
    True
    """
    folder = RunFolder(run)
    draws = read_draws(folder)
    summary = folder.summary()
    stock = folder.stock()

    settings = default_projection_settings(stock, checked_seed(summary["seed"] if seed is None else seed))
    if catch is not None:
        settings = replace(settings, size_limited=_checked_catches(catch))
    if unrestricted is not None:
        settings = replace(settings, unrestricted=checked_non_negative("unrestricted", unrestricted))
    if years is not None:
        settings = replace(
            settings, last_year=stock.settings.years.last + checked_whole_number("years", years, 1, MOST_YEARS)
        )
    _check_trials(recruitment, reserve, season_1_share)
    settings = replace(
        settings,
        recruitment=recruitment,
        from_settlement=from_settlement,
        season_1_share=season_1_share,
        reserve=reserve,
    )
    projector = family_of(stock).projector(model_of(stock), settings)

    progress = Progress(quiet)
    if not summary["convergence"]["converged"]:
        progress.say("Warning: this run has not converged, so its projections are not to be relied on.")
    for warning in (*folder.release_warnings(), *projector.warnings(draws)):
        progress.warn(warning)
    if reserve:
        progress.say(
            "Projected biomass is that outside the new reserve. It is compared with the same share of B_msy and SSB0, "
            "but with the whole of B_current, B_ref and B_min, which the fishery had."
        )
    progress.say(f"Projecting {summary['convergence']['draws']} draws to {settings.last_year}.")

    projection = projector(draws)
    decisions = decision_table(draws, projection, settings.unrestricted, OpenGround(stock.open_share, reserve))
    if out is not None:
        files = {"decisions.csv": to_csv(decisions), "projection.csv": to_csv(projection_table(projection))}
        write_files(Path(out), files, replace=force)
    return decisions


def _checked_catches(catch: object) -> list[float]:
    """Return the distinct catches in increasing order, from one number or several as the user gave them."""
    catches = {checked_non_negative("catch", value) for value in np.ravel(np.asarray(catch, object))}
    if not catches:
        raise InputError("catch is empty; give one or more catches, in tonnes a year.")
    return sorted(catches)


def _check_trials(recruitment: object, reserve: object, season_1_share: object) -> None:
    """Raise `InputError` if one of these options has a value that no stock allows."""
    if recruitment not in (None, *get_args(FutureRecruitment)):
        raise InputError(f"recruitment is {recruitment!r}; give resample, lognormal or autocorrelated.")
    if checked_non_negative("reserve", reserve) >= 1:
        raise InputError(f"reserve is {reserve!r}; give a share below 1.")
    if season_1_share is not None and checked_non_negative("season_1_share", season_1_share) > 1:
        raise InputError(f"season_1_share is {season_1_share!r}; give a share from 0 to 1.")
