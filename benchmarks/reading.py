"""Times `check` on large and awkward simulated files: `python benchmarks/reading.py OLD_COMMAND`. For Linux.

OLD_COMMAND is the `lobster-assess` of release 0.1.0. Exits 1 unless 300,000 raw lengths take under a fifth of its CPU
time, and each file at a limit ends in a result or a refusal under a cap of 2 GB.
"""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
from common import Usage

BASES = Path(__file__).parents[1] / "tests" / "stock" / "cases" / "base"
THIS_RELEASE = [sys.executable, "-m", "lobster_assess"]
RAW_LENGTHS = 300_000
LEAST_RATIO = 5
CAP_BYTES = 2 * 10**9
REFUSED = 2  # The exit status for bad input.


def checked(command: list[str], folder: Path) -> Usage:
    """Run `check` in a process of its own, under the cap."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH" or command == THIS_RELEASE}
    start = time.perf_counter()
    with subprocess.Popen(
        [*command, "check", str(folder)],
        env=environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES)),
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    cpu = usage.ru_utime + usage.ru_stime
    return Usage(os.waitstatus_to_exitcode(status), time.perf_counter() - start, cpu, usage.ru_maxrss * 1024 / 1e9)


def raw_lengths(folder: Path) -> None:
    random = np.random.default_rng(0)
    months = pd.read_csv(folder / "area_catch.csv").sample(RAW_LENGTHS, replace=True, random_state=0)
    days = {"year": months.calendar_year, "month": months.month, "day": random.integers(1, 29, RAW_LENGTHS)}
    rows = {
        "date": pd.to_datetime(pd.DataFrame(days)),
        "area": months.area,
        "source": random.choice(["observer", "logbook"], RAW_LENGTHS),
        "sex": random.choice(["male", "immature_female", "mature_female"], RAW_LENGTHS),
        "size": random.uniform(36, 78, RAW_LENGTHS).round(1),
    }
    pd.DataFrame(rows).to_csv(folder / "measurements.csv", index=False)


def empty_columns(folder: Path) -> None:
    (folder / "data.csv").write_text((folder / "data.csv").read_text().replace("\n", "," * 16_381 + "\n"))


def far_cell(folder: Path) -> None:
    book = openpyxl.load_workbook(folder / "data.xlsx")
    book.active["XFD1048576"] = "checked"
    book.save(folder / "data.xlsx")


def wide_table(rows: int) -> Callable[[Path], None]:
    def write(folder: Path) -> None:
        sizes = ",".join(f"{36 + 0.2 * at:.1f}" for at in range(200))
        sexes = ("male", "immature_female", "mature_female")
        lines = (f"2005,1,boat {at // 3},80,{sexes[at % 3]}{',7' * 200}" for at in range(rows))
        (folder / "length_frequencies.csv").write_text("\n".join([f"year,season,source,weight,sex,{sizes}", *lines]))

    return write


def stock_file(text: str) -> Callable[[Path], object]:
    return lambda folder: (folder / "stock.toml").write_text(text)


LIMITS = {
    "a clean stock": ("length", lambda folder: None),
    "16,384 columns, all but 3 empty": ("production", empty_columns),
    "a stray cell in XFD1048576": ("workbook", far_cell),
    "4,998 rows by 200 sizes": ("length", wide_table(4998)),
    "10,000 rows by 200 sizes": ("length", wide_table(10_000)),
    "TOML nested 100,000 deep": ("production", stock_file("x = " + "[" * 100_000 + "]" * 100_000)),
    "an integer of 100,000 digits": ("production", stock_file("x = " + "9" * 100_000)),
}


def report(name: str, usage: Usage) -> None:
    outcome = {0: "read", REFUSED: "refused"}.get(usage.status, f"failed with status {usage.status}")
    print(f"{name}: {outcome}, {usage.cpu_seconds:.1f} CPU s, {usage.peak_gb:.2f} GB.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        statuses = []
        for at, (name, (base, edit)) in enumerate(LIMITS.items()):
            edit(folder := shutil.copytree(BASES / base, Path(scratch, str(at))))
            report(name, usage := checked(THIS_RELEASE, folder))
            statuses.append(usage.status)
        raw_lengths(folder := shutil.copytree(BASES / "raw", Path(scratch, "raw")))
        new, old = checked(THIS_RELEASE, folder), checked([sys.argv[1]], folder)
    report(f"{RAW_LENGTHS:,} raw lengths", new)
    report("The same, by release 0.1.0", old)
    print(f"0.1.0 / now: {(ratio := old.cpu_seconds / new.cpu_seconds):.1f}.")
    sys.exit(bool(new.status or old.status or ratio < LEAST_RATIO or set(statuses) - {0, REFUSED}))
