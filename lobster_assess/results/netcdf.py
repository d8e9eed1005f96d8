"""The NetCDF files: `posterior.nc`, in the layout that ArviZ opens, and `trajectories.nc`."""

from collections.abc import Sequence
from typing import Final

import xarray as xr

from lobster_assess.inference.mcmc.nuts_kernel import Transition
from lobster_assess.io.errors import Place
from lobster_assess.results.layout import FORMAT, POSTERIOR, damaged_file_error
from lobster_assess.results.run_folder import RunFolder

_ENGINE: Final = "h5netcdf"


def posterior_file(
    posterior: xr.Dataset, state: xr.Dataset, draws: Transition, discarded: Sequence[xr.Dataset]
) -> bytes:
    """Return the content of a run's `posterior.nc`.

    Parameters
    ----------
    posterior
        The draws of each parameter and derived quantity.
    state
        What projections and evaluations need of each draw, such as the numbers at size in the last year.
    draws
        The sampler's record of each transition, with the axes chain and draw.
    discarded
        The draws that came before each restart of the sampler.

    Returns
    -------
    bytes
        A NetCDF file with the groups `posterior`, `sample_stats` and `state`, and a group for each restart.
    """
    statistics_by_arviz_name = {
        "lp": -draws.potential,
        "energy": draws.energy,
        "diverging": draws.diverging,
        "n_steps": draws.steps,
        "step_size": draws.step_size,
        "acceptance_rate": draws.acceptance,
    }
    sample_stats = xr.Dataset(
        {name: (("chain", "draw"), values) for name, values in statistics_by_arviz_name.items()},
        coords={"chain": posterior.chain, "draw": posterior.draw},
    )
    groups = {"posterior": posterior, "sample_stats": sample_stats, "state": state}
    for restart, discarded_draws in enumerate(discarded, 1):
        groups[_discarded_group(restart)] = discarded_draws
    tree = xr.DataTree.from_dict(groups)
    tree.attrs["format"] = FORMAT
    return bytes(tree.to_netcdf(engine=_ENGINE))


def trajectories_file(paths: xr.Dataset) -> bytes:
    """Return the content of an evaluation's `trajectories.nc`, which holds each simulated future of some rules."""
    return bytes(paths.assign_attrs(format=FORMAT).to_netcdf(engine=_ENGINE))


def read_draws(folder: RunFolder) -> xr.Dataset:
    """Return a run's posterior draws together with the state of the stock in each, or refuse a fit that has none."""
    if "posterior" not in folder.summary():
        raise Place(str(folder.path)).error("this folder holds the mode alone; sample it with run first.")
    return _read_groups(folder, "posterior", "state")


def read_sampler_record(folder: RunFolder) -> xr.Dataset:
    """Return the sampler's statistics for each draw of a run, such as its energy and whether it diverged."""
    return _read_groups(folder, "sample_stats")


def read_discarded(folder: RunFolder) -> list[xr.Dataset]:
    """Return the draws that came before each restart of the sampler, each with `diverging`."""
    restart_count = len(folder.summary()["convergence"].get("restarts", ()))
    return [_read_groups(folder, _discarded_group(restart)) for restart in range(1, restart_count + 1)]


def _discarded_group(restart: int) -> str:
    """Return the name of the group that holds the draws discarded at a restart, counted from 1."""
    return f"discarded_{restart}"


def _read_groups(folder: RunFolder, *groups: str) -> xr.Dataset:
    """Return some groups of a run's `posterior.nc`, merged into one data set."""
    path = folder.file(POSTERIOR)
    try:
        return xr.merge([xr.load_dataset(path, group=group, engine=_ENGINE) for group in groups])
    except (OSError, ValueError, KeyError):
        raise damaged_file_error(path) from None
