"""Where an evaluation's work is done."""

from collections.abc import Sequence
from typing import Any

from lobster_assess.compute.devices import Devices, devices_of
from lobster_assess.io.errors import InputError, raise_if_any
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.simulation.engines.cores import OnCores
from lobster_assess.mse.simulation.engines.devices import OnDevices, device_problems
from lobster_assess.mse.simulation.experiment import Experiment
from lobster_assess.mse.simulation.simulator import Engine
from lobster_assess.results.run_folder import RunFolder


def engine_for(
    experiment: Experiment, plan: Plan, runs: Sequence[RunFolder], device: str | Devices, client: Any
) -> Engine:
    if client is not None:
        if device != "cpu":
            raise InputError("a cluster's workers use their CPUs; leave out --device, or --scheduler.")
        from lobster_assess.mse.simulation.engines.cluster import OnCluster  # It needs Dask's own packages.

        return OnCluster(client, plan, runs, experiment.precision)
    if devices := devices_of(device):
        raise_if_any(device_problems(experiment, plan))
        return OnDevices(experiment, devices)
    return OnCores(experiment)
