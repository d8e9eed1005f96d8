import gc
import os
import shutil
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

from lobster_assess import Result
from tests.support import team
from tests.support.cli import lobster_assess
from tests.support.stocks import SHORT, SMALL

gc.set_threshold(100_000)  # As the command line does.
pytest_plugins = ["tests.support.browser"]
settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test is slow if it waits for the example's whole run, or is one that only `.ci/run --all` takes."""
    for item in items:
        if "example_run" in item.fixturenames or any(item.get_closest_marker(name) for name in ("study", "hardware")):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def shared_folder(tmp_path_factory):
    """One folder for all the workers of this test run, or the one that .ci/run keeps from one run to the next."""
    if kept := os.environ.get("LOBSTER_ASSESS_TEST_RESULTS"):
        return Path(kept)
    own = tmp_path_factory.getbasetemp()
    return own.parent if "PYTEST_XDIST_WORKER" in os.environ else own


@pytest.fixture(scope="session", autouse=True)
def compile_each_model_once(shared_folder):
    import jax

    cache = os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(shared_folder / "compiled"))
    jax.config.update("jax_compilation_cache_dir", cache)
    os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0.1"
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)


@pytest.fixture(scope="session")
def result_of(shared_folder):
    """Runs a command once, for all the tests that read its folder."""

    def result(name, *command, status=0):
        folder = shared_folder / name
        with FileLock(shared_folder / f"{name}.lock"):
            finished = lobster_assess(*command, "--out", folder)
        assert finished.returncode == status, finished.stdout + finished.stderr
        return folder

    return result


@pytest.fixture(scope="session")
def example_run(result_of):
    return result_of("example", "run")


@pytest.fixture(scope="session")
def example_evaluation(result_of, example_run):
    return result_of("example rules", "evaluate", "example-rules", "--run", example_run)


@pytest.fixture(scope="session")
def example_review(result_of, example_run):
    return Result(result_of("example review", "review", example_run))


@pytest.fixture(scope="session")
def small_fit(result_of):
    return result_of("small fit é", "fit", SMALL)


@pytest.fixture(scope="session")
def capped(result_of):
    return result_of("capped", *SHORT, status=3)


@pytest.fixture
def small(tmp_path):
    """A copy of the small stock that a test may edit."""
    return shutil.copytree(SMALL, tmp_path / "stock")


@pytest.fixture(scope="session")
def cra5():
    if not team.CONTROL.exists():
        reason = f"the CRA 5 files are not in {team.CRA5}; set LOBSTER_ASSESS_REFERENCE_DATA"
        (pytest.fail if os.environ.get("LOBSTER_ASSESS_NO_SKIPS") else pytest.skip)(reason)
    return team.CONTROL


@pytest.fixture(scope="session")
def st_matthew():
    folder = team.REFERENCE_DATA / "smbkc-2024"
    if not folder.exists():
        reason = f"the St Matthew files are not in {folder}; set LOBSTER_ASSESS_REFERENCE_DATA"
        (pytest.fail if os.environ.get("LOBSTER_ASSESS_NO_SKIPS") else pytest.skip)(reason)
    return folder
