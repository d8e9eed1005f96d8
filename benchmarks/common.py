"""What the benchmarks share: where the CRA 5 files are, one core, and the memory of a command."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

REFERENCE_DATA = Path(os.environ.get("LOBSTER_ASSESS_REFERENCE_DATA", Path(__file__).parents[2] / "shared" / "data"))
CRA5 = REFERENCE_DATA / "cra5-2015"
CONTROL = CRA5 / "base011CRA5.ctl"


def keep_to_one_core() -> None:
    """Child processes inherit this. Call it before JAX is imported."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


class Usage(NamedTuple):
    status: int
    seconds: float
    cpu_seconds: float
    peak_gb: float


def measured(*arguments: object) -> Usage:
    """Run a lobster-assess command in a process of its own."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "lobster_assess", *map(str, arguments), "--quiet"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    cpu = usage.ru_utime + usage.ru_stime
    return Usage(os.waitstatus_to_exitcode(status), time.perf_counter() - start, cpu, usage.ru_maxrss * 1024 / 1e9)
