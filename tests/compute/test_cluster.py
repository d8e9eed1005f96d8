"""A real Dask scheduler, with two worker processes on the loopback address."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pandas as pd
import pytest
from distributed import Client, LocalCluster

from lobster_assess import InputError, evaluate, review
from lobster_assess.compute import cluster
from lobster_assess.results.evaluation_folder import EvaluationFolder
from tests.support.reviewing import only
from tests.support.stocks import PRODUCTION_RUN, SMALL_RUN

RULES = [{"kind": "constant", "catch": [30, 50]}, {"kind": "python", "function": lambda cpue, slope=60: slope * cpue}]
PLAN = {"years": 5, "futures": 20, "rule": RULES, "indicators": {"percentiles": ["min_biomass_q20"]}}


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        Client(cluster, set_as_default=False) as connection,
    ):
        yield connection


def same(here, there, *names):
    for name in names:
        pd.testing.assert_frame_equal(here.table(name), there.table(name), check_exact=True)


@pytest.mark.hardware
def test_an_evaluation_equals_the_local_one_though_a_worker_is_killed(client, tmp_path, monkeypatch):
    plan = PLAN | {"rule": [RULES[1], {"kind": "length_assessment", "exploitation_rate": 0.2}]}
    here, save, killed = evaluate(plan, tmp_path / "here", run=SMALL_RUN, quiet=True), EvaluationFolder.save, []

    def save_then_kill(folder, name, arrays):
        save(folder, name, arrays)
        if not killed:
            assert len(arrays["sums"]) < 20
            busy = next(worker for worker, tasks in client.processing().items() if tasks)
            killed.append(client.run(os.getpid, workers=[busy])[busy])
            os.kill(killed[0], getattr(signal, "SIGKILL", signal.SIGTERM))

    monkeypatch.setattr(EvaluationFolder, "save", save_then_kill)
    there = evaluate(plan, tmp_path / "there", run=SMALL_RUN, scheduler=client.scheduler.address, quiet=True)
    same(here, there, "rules", "fans")
    assert killed[0] not in client.run(os.getpid).values()


@pytest.mark.hardware
def test_sampled_trials_and_calibration_equal_the_local_ones(client, tmp_path):
    trial = {"name": "Twice", "catch_multiplier": {"size_limited": 2}}
    asked = {"trials": only("residuals", trial=[trial]), "mcmc": "Twice", "calibrate": 10, "quiet": True}
    here = review(PRODUCTION_RUN, tmp_path / "here", **asked)
    there = review(PRODUCTION_RUN, tmp_path / "there", scheduler=client, **asked)
    same(here, there, "sampled_trials", "calibration_fits")
    assert len(list((tmp_path / "there").rglob("calibration_*.npz"))) == 10


@pytest.mark.hardware
def test_a_worker_of_another_release_is_refused(client, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_SAME_EVERYWHERE", ("numpy",))
    with pytest.raises(InputError, match="install the same on each"):
        evaluate(PLAN, tmp_path, run=SMALL_RUN, scheduler=client, quiet=True)


def test_no_scheduler_and_no_dask_are_named(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(InputError, match=f"no Dask scheduler answers at {address}"):
            evaluate(PLAN, tmp_path / "out", run=SMALL_RUN, scheduler=address)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="install the extra"):
        evaluate(PLAN, tmp_path / "out", run=SMALL_RUN, scheduler=address)
    assert not (tmp_path / "out").exists()


@contextmanager
def scheduler_process(tmp_path, preamble=""):
    """A scheduler of its own on the loopback address, with no workers. Yields the process and its address."""
    file = tmp_path / "scheduler.json"
    options = ["--host", "127.0.0.1", "--port", "0", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file]
    program = f"import sys; {preamble}from distributed.cli.dask_scheduler import main; main()"
    with subprocess.Popen([sys.executable, "-c", program, *options], stderr=subprocess.DEVNULL) as process:
        try:
            for _ in range(600):
                if file.exists() and file.read_text().endswith("}"):
                    break
                time.sleep(0.1)
            yield process, json.loads(file.read_text())["address"]
        finally:
            process.kill()


@pytest.mark.hardware
def test_a_scheduler_that_lacks_the_package_is_named(tmp_path):
    with (
        scheduler_process(tmp_path, "sys.modules['lobster_assess'] = None; ") as (_, address),
        pytest.raises(InputError, match=r"cannot load this job.* where the scheduler runs"),
    ):
        evaluate(PLAN, tmp_path / "out", run=SMALL_RUN, scheduler=address, quiet=True)


@pytest.mark.hardware
def test_a_scheduler_that_dies_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 2)
    with scheduler_process(tmp_path) as (process, address):
        wait = cluster._wait_for
        monkeypatch.setattr(cluster, "_wait_for", lambda task: process.kill() or wait(task))
        with pytest.raises(InputError, match="scheduler: it stopped"):
            evaluate(PLAN, tmp_path / "out", run=SMALL_RUN, scheduler=address, quiet=True)
