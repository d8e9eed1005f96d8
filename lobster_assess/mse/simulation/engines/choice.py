"""The choice of the engine that a user's options ask for."""

from collections.abc import Sequence

from lobster_assess.compute.cluster import DaskClient
from lobster_assess.compute.devices import Devices, find_devices
from lobster_assess.io.errors import InputError, raise_if_any
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.simulation.engines.cores import CoresEngine
from lobster_assess.mse.simulation.engines.devices import DevicesEngine, device_problems
from lobster_assess.mse.simulation.engines.protocol import Engine
from lobster_assess.mse.simulation.experiment import Experiment
from lobster_assess.results.run_folder import RunFolder


def engine_for(
    experiment: Experiment, plan: Plan, runs: Sequence[RunFolder], device: str | Devices, client: DaskClient | None
) -> Engine:
    """Return the engine of a Dask `client` if there is one, or else that of the `device`: "cpu", "gpu" or a list."""
    if client is not None:
        if device != "cpu":
            raise InputError("a cluster's workers use their CPUs; leave out --device, or --scheduler.")
        from lobster_assess.mse.simulation.engines.cluster import ClusterEngine  # It needs Dask's own packages.

        return ClusterEngine(client, plan, runs, experiment.precision)
    if devices := find_devices(device):
        raise_if_any(device_problems(experiment, plan))
        return DevicesEngine(experiment, devices)
    return CoresEngine(experiment)
