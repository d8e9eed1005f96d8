"""Where an evaluation's work is done."""

from collections.abc import Sequence
from typing import Any

from lobster_assess._errors import InputError, raise_if_any
from lobster_assess.management.engines.experiment import Experiment
from lobster_assess.management.engines.on_cores import OnCores
from lobster_assess.management.engines.on_devices import OnDevices, device_problems
from lobster_assess.management.plans.loading import Plan
from lobster_assess.management.simulator import Engine
from lobster_assess.models.devices import Devices, devices_of
from lobster_assess.runs.assessments import RunFolder


def engine_for(
    experiment: Experiment, plan: Plan, runs: Sequence[RunFolder], device: str | Devices, client: Any
) -> Engine:
    if client is not None:
        if device != "cpu":
            raise InputError("a cluster's workers use their CPUs; leave out --device, or --scheduler.")
        from lobster_assess.management.engines.on_cluster import OnCluster  # It needs Dask's own packages.

        return OnCluster(client, plan, runs, experiment.precision)
    if devices := devices_of(device):
        raise_if_any(device_problems(experiment, plan))
        return OnDevices(experiment, devices)
    return OnCores(experiment)
