"""What differs between machines and versions: caches, interrupts, CUDA and XLA."""

import os
import subprocess
import sys
import threading

import jax
import pytest

from lobster_assess import InputError
from lobster_assess.cli.platforms import keep_to_the_cpu_unless_asked
from lobster_assess.compute import compilation, devices, threads


def test_arviz_is_imported_though_the_cache_folder_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "file" / "cache")}
    subprocess.run(
        [sys.executable, "-c", "import lobster_assess.inference.mcmc.draw_statistics"], env=environment, check=True
    )


def test_the_main_thread_waits_for_others_only_with_a_timeout(monkeypatch):
    """On Windows, Ctrl-C cannot interrupt any other wait."""
    wait, timeouts, is_awaited = threading.Condition.wait, [], threading.Event()

    def recorded(condition, timeout=None):
        if threading.current_thread() is threading.main_thread() and sys._getframe(2).f_code.co_name != "start":
            timeouts.append(timeout)
            is_awaited.set()
        return wait(condition, timeout)

    monkeypatch.setattr(threading.Condition, "wait", recorded)
    assert threads.in_threads(lambda item: is_awaited.wait(5) and item, [1, 2]) == [1, 2]
    assert any(timeouts)
    assert None not in timeouts


@pytest.mark.parametrize(
    ("arguments", "before", "after"),
    [
        ("fit gpu", None, "cpu"),
        ("run --device gpu", None, None),
        ("run --device=gpu", None, None),
        ("run", "tpu", "tpu"),
    ],
)
def test_a_command_for_the_cpu_does_not_start_cuda(monkeypatch, arguments, before, after):
    monkeypatch.setattr(os, "environ", {"JAX_PLATFORMS": before} if before else {})
    keep_to_the_cpu_unless_asked(arguments.split())
    assert os.environ.get("JAX_PLATFORMS") == after


def test_a_failed_start_of_cuda_gives_its_real_cause(monkeypatch):
    def failing(platform):
        raise RuntimeError("Unable to initialize backend 'cuda': CUDA driver version is insufficient")

    monkeypatch.setattr(jax, "devices", failing)
    with pytest.raises(InputError, match=r"CUDA did not start .*driver version is insufficient") as caught:
        devices.find_devices("gpu")
    assert "install" not in str(caught.value)


def test_an_untested_version_of_jax_gets_the_plain_loop(monkeypatch):
    monkeypatch.setattr(jax, "__version_info__", (0, 10, 2))
    assert compilation.as_one_kernel(abs) is not abs
    monkeypatch.setattr(jax, "__version_info__", (0, 99, 0))
    assert compilation.as_one_kernel(abs) is abs
